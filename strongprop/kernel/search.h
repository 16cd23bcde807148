// Depth-first search that maintains GAC, with two-way branching. It can pause and resume.
#pragma once
#include <exception>

#include "nogoods.h"

namespace KERNEL {

enum class Order { WeightedDegree, Degree, DynamicDegree };

// Confined: there is no solution within what the caller asked for, but there may be others.
enum class Outcome { Solution, Exhausted, Paused, Confined };

struct TrailLimitError : std::exception {
    const char* what() const noexcept override {
        return "the search's trail would pass the memory limit; raise it with limits=Limits(memory=...)";
    }
};

inline double degree(Engine& e, int x, Order order) {
    if (order == Order::WeightedDegree) return e.weights[x];
    int count = 0;
    for (int c : e.constraints_of[x]) {
        const vector<int>& scope = e.constraints[c]->scope;
        count += std::any_of(scope.begin(), scope.end(), [&](int y) { return y != x && (order == Order::Degree || e.size(y) > 1); });
    }
    e.meter.work += e.constraints_of[x].size();
    return count;
}

// The open variable with the least size over degree, or -1, among at most `window` candidates.
// Fixed ones are moved past `end`.
inline int choose_variable(Engine& e, vector<int>& candidates, size_t& end, Order order, size_t window = SIZE_MAX) {
    int best = -1;
    double best_size = 0, best_degree = 0;
    size_t k = 0;
    while (k < end && k < window) {
        int x = candidates[k];
        if (e.size(x) == 1) { std::swap(candidates[k], candidates[--end]); continue; }
        double size = double(e.size(x)), weight = degree(e, x, order) + 1e-9;
        double excess = size * best_degree - best_size * weight;
        if (best < 0 || excess < -1e-6 || (excess <= 1e-6 && x < best)) best = x, best_size = size, best_degree = weight;
        ++k;
    }
    e.meter.work += 2 * k;
    return best;
}

// What every search has: its counts, its memory limit, and which value to try first.
struct Brancher {
    uint64_t nodes = 0, backtracks = 0;
    size_t most_bytes = SIZE_MAX;  // a quarter each for the trail, its growth twice over, and what is learned
    vector<int> hints;  // for each variable, a position or -1; may be empty
    vector<uint8_t> descending;
    bool by_rows = false;  // without a hint, the value that leaves the most rows in its tables

    void check_trail(const Store& e) const {
        if (e.trail_bytes() > most_bytes / 4) throw TrailLimitError();
    }

    bool descends(int x) const { return !descending.empty() && descending[x]; }
    int hint(const Store& e, int x) const { return !hints.empty() && hints[x] >= 0 && e.has(x, hints[x]) ? hints[x] : -1; }

    // A hint that is gone gives way to the preferred end, and not to `otherwise`.
    int value(Engine& e, int x, int otherwise = -1) {
        bool is_hinted = !hints.empty() && hints[x] >= 0;
        int a = is_hinted ? hints[x] : otherwise, end = descends(x) ? e.last(x) : e.first(x);
        return a >= 0 && e.has(x, a) ? a : by_rows && !is_hinted ? with_most_rows(e, x, end) : end;
    }

private:
    vector<double> weights;

    int with_most_rows(Engine& e, int x, int best) {
        if (e.only_arcs_on(x) || e.words(x) > 4) return best;
        weights.assign(e.capacity(x), 0);
        for (int c : e.constraints_of[x]) e.constraints[c]->weigh_values(e, x, weights.data());
        e.meter.work += e.constraints_of[x].size() + weights.size();
        e.each(x, [&](int a) { best = weights[a] > weights[best] + 1e-9 ? a : best; });
        return best;
    }
};

class Search : public Brancher {
public:
    bool restarting = false;  // and so learns nogoods, and follows its last conflict and deepest branch
    vector<int> sequence;  // variables that are branched on in this order, before any other
    // When set, a solution may leave one variable open, each of whose values completes it.
    bool leave_last_open = false;
    int left_open = -1;
    bool pauses_at_root = false;  // only

    Search(Engine& engine, vector<int> variables, Order order)
        : e(engine), candidates(std::move(variables)), order(order), end(candidates.size()) {}

    // Pops the search's own frames. What it refuted in the frame it began in stays refuted.
    void unwind() {
        for (size_t i = 0; i < path.size(); ++i) e.pop();
        if (e.depth() == 0) record_nogoods();  // those of a deeper frame would not outlive it
        refutations.clear();
        path.clear();
        end = candidates.size();
        deepest_end = SIZE_MAX;
        at_solution = false;
    }

    void reset() {
        unwind();
        cutoff = FIRST_CUTOFF;
        failures_in_run = 0;
    }

    Outcome next(uint64_t pause_at = UINT64_MAX) {
        bool consistent = !at_solution && !e.failed;
        for (at_solution = false;;) {
            while (!consistent) {
                if (path.empty()) return at_solution = true, Outcome::Exhausted;
                consistent = refute_last_decision() || failure();
            }
            if (restarting && double(failures_in_run) >= cutoff) restart();
            if (e.meter.work >= pause_at && (path.empty() || !pauses_at_root)) return Outcome::Paused;
            e.meter.spend(20);
            check_trail(e);
            int x = left_open = select();
            if (x < 0 || (leave_last_open && end == 1 && e.size(x) * candidates.size() <= MOST_OPEN_CELLS)) return at_solution = true, Outcome::Solution;
            int a = value(e, x, restarting && !phase.empty() ? phase[x] : -1);
            size_t seen = e.journal.size();
            path.push_back({{x, a}, end, refutations.size()});
            e.push();
            ++nodes;
            consistent = (e.assign(x, a) && nogoods.propagate(e, seen)) || failure();
            if (!consistent) culprit = x;
        }
    }

private:
    struct Decision { Assignment assignment; size_t end, refutations; };
    struct Refutation { Assignment assignment; size_t depth; };
    static constexpr double FIRST_CUTOFF = 30, CUTOFF_GROWTH = 1.03;  // wipe-outs in a run; nogoods make short runs cheap
    static constexpr size_t MOST_OPEN_CELLS = 1 << 17;  // in the solutions that one open variable stands for
    static constexpr size_t FIRST_WINDOW = 512;  // until something fails, a scan of every variable would cost more than all the rest

    Engine& e;
    vector<int> candidates;
    Order order;
    size_t end;
    vector<Decision> path;
    bool at_solution = false;
    double cutoff = FIRST_CUTOFF;
    uint64_t failures_in_run = 0;
    int culprit = -1;
    Nogoods nogoods;
    vector<Refutation> refutations;  // on the present branch
    vector<int> phase;               // each variable's position on the deepest branch, or -1
    size_t deepest_end = SIZE_MAX;

    bool refute_last_decision() {
        Decision last = path.back();
        path.pop_back();
        refutations.resize(last.refutations);  // first, as the pop throws if a caller has taken the frame
        e.pop();
        end = last.end;
        if (restarting && !path.empty()) {
            refutations.push_back({last.assignment, path.size()});
            if (end < deepest_end) save_phase();
        }
        size_t seen = e.journal.size();
        return e.remove(last.assignment.x, last.assignment.a) && nogoods.propagate(e, seen);
    }

    void record_nogoods() {
        for (const Refutation& refuted : refutations) {
            if (refuted.depth >= Nogoods::LONGEST) break;
            vector<Assignment> nogood{refuted.assignment};
            for (size_t i = refuted.depth; i-- > 0;) nogood.push_back(path[i].assignment);
            e.meter.work += nogood.size();
            nogoods.add(e, nogood, most_bytes / 4);
        }
    }

    void save_phase() {
        deepest_end = end;
        phase.resize(e.variable_count(), -1);
        for (int x : candidates)
            if (e.size(x) == 1) phase[x] = e.first(x);
        e.meter.work += candidates.size();
    }

    bool failure() { return ++backtracks, ++failures_in_run, false; }

    void restart() {
        unwind();
        cutoff *= CUTOFF_GROWTH;
        failures_in_run = 0;
        culprit = -1;
    }

    int select() {
        if (restarting && culprit >= 0 && e.size(culprit) > 1 && end > 1) return culprit;
        culprit = -1;
        if (!sequence.empty()) {
            int other = choose_variable(e, candidates, end, Order::WeightedDegree);  // it also counts the open ones
            auto open = std::find_if(sequence.begin(), sequence.end(), [&](int x) { return e.size(x) > 1; });
            return open == sequence.end() ? other : *open;
        }
        return choose_variable(e, candidates, end, order, restarting && backtracks == 0 ? FIRST_WINDOW : SIZE_MAX);
    }
};

}  // namespace KERNEL
