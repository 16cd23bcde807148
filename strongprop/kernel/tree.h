// One search tree without restarts, explored in pieces. A piece is a list of steps, so any engine can take it up.
#pragma once
#include <iterator>
#include <numeric>

#include "lookahead.h"
#include "search.h"

namespace KERNEL {

// x = a, or x != a once that is refuted; `size` is that of the domain when it was chosen.
struct TreeStep { int x, a, size; bool assigned; };

class Tree : public Brancher {
public:
    vector<int> solution;
    Lookahead lookahead;
    double test_share = 0;  // for singleton tests, of the work that is expected below a node

    explicit Tree(Engine& engine) : e(engine), candidates(e.variable_count()) { std::iota(candidates.begin(), candidates.end(), 0); }

    // Goes on from the steps, and leaves in them where to go on next. The first `fixed` are never undone.
    Outcome run(vector<TreeStep>& steps, size_t fixed, uint64_t work) {
        size_t root = e.depth();
        e.push();
        began = searching_work();
        Outcome outcome = explore(steps, fixed, work);
        own_work += searching_work() - began;
        while (e.depth() > root) e.pop();
        return outcome;
    }

private:
    struct Branch { size_t step, end; uint64_t work; };
    static constexpr size_t WIDEST_TESTED = 64, MOST_TESTED = 30;  // values of a variable, and variables at a node

    Engine& e;
    vector<int> candidates, shortlist;
    size_t end = 0;
    uint64_t own_work = 0, began = 0;  // without the tests: in earlier runs, and the engine's before this one
    vector<Branch> frames;         // one for each assignment
    vector<double> subtree_work;  // by depth: what refuting an assignment has lately taken

    Outcome explore(vector<TreeStep>& steps, size_t fixed, uint64_t work) {
        frames.clear();
        end = candidates.size();
        bool consistent = true;
        for (size_t k = 0; k < steps.size(); ++k)
            if (!(consistent = take(steps[k], k))) steps.resize(k + 1);
        for (Branch& frame : frames) frame.work = 0;
        for (uint64_t pause_at = e.meter.after(work);;) {
            for (; !consistent; consistent = refute_last(steps)) {
                ++backtracks;
                if (frames.empty() || frames.back().step < fixed) return Outcome::Exhausted;
            }
            if (e.meter.work >= pause_at) return Outcome::Paused;
            e.meter.spend(20);
            check_trail(e);
            Assignment next = choose();
            if (!(consistent = !e.failed)) continue;
            if (next.x < 0) return solution = e.firsts(), Outcome::Solution;
            steps.push_back({next.x, next.a, int(e.size(next.x)), true});
            ++nodes;
            consistent = take(steps.back(), steps.size() - 1);
        }
    }

    bool take(const TreeStep& step, size_t place) {
        if (step.assigned) frames.push_back({place, end, searching_work()}), e.push();
        return (step.assigned ? e.assign(step.x, step.a) : e.remove(step.x, step.a)) && e.propagate();
    }

    bool refute_last(vector<TreeStep>& steps) {
        Branch last = frames.back();
        frames.pop_back();
        e.pop();
        end = last.end;
        if (subtree_work.size() <= frames.size()) subtree_work.resize(frames.size() + 1);
        if (double& mean = subtree_work[frames.size()]; last.work) mean += (double(searching_work() - last.work) - mean) / (mean ? 16 : 1);
        steps.resize(last.step + 1);
        steps.back().assigned = false;
        return take(steps.back(), last.step);
    }

    uint64_t searching_work() const { return e.meter.work - lookahead.work; }

    // For each value at this depth. Where none has been refuted yet, the search so far is the only measure.
    double expected_work() const {
        size_t depth = frames.size();
        if (depth < subtree_work.size() && subtree_work[depth] > 0) return subtree_work[depth];
        return depth < subtree_work.size() || depth < 4 ? 2 * double(searching_work()) / double((1 + depth) * (1 + depth)) : 0;
    }

    // Of the work below this node. In all, tests get a part of the tree's work and a little of the engine's.
    double test_budget(double expected) const {
        return std::min(test_share * expected, double(own_work + searching_work() - began) / 4 + double(began) / 30 - double(lookahead.work));
    }

    Assignment choose() {
        for (;;) {
            int x = choose_variable(e, candidates, end, Order::WeightedDegree);
            if (x < 0) return NO_ASSIGNMENT;
            double size = double(e.size(x)), expected = size * expected_work(), budget = test_budget(expected);
            if (e.size(x) > WIDEST_TESTED || budget < size * lookahead.test_work()) return {x, value(e, x)};
            shortlist.clear();
            std::copy_if(candidates.begin(), candidates.begin() + end, std::back_inserter(shortlist), [&](int y) { return e.size(y) <= WIDEST_TESTED; });
            size_t count = std::min(shortlist.size(), MOST_TESTED);
            std::partial_sort(shortlist.begin(), shortlist.begin() + count, shortlist.end(), [&](int y, int z) {
                return std::pair(double(e.size(y)) / (e.weights[y] + 1e-9), y) < std::pair(double(e.size(z)) / (e.weights[z] + 1e-9), z);
            });
            shortlist.resize(count);
            Assignment next = lookahead.choose(e, shortlist, budget, expected);
            if (next.x >= 0) next.a = value(e, next.x, next.a);
            if (next.x >= 0 || e.failed) return next;
        }
    }
};

}  // namespace KERNEL
