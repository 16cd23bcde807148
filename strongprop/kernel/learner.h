// Search that learns a clause from each wipe-out, and jumps back. It always returns at the root.
#pragma once
#include <numeric>

#include "analysis.h"
#include "search.h"

namespace KERNEL {

// What a run must keep to, beyond the constraints. The clauses that it learns hold without it.
struct Assumptions {
    vector<int> variables;
    // Laid out like the domains: the values that those variables may take. Without it, each takes its hint
    // where it can, and a run gives up after a few wipe-outs among them.
    const Word* allowed = nullptr;
};

class Learner : public Brancher {
public:
    uint64_t literals = 0;  // in all the clauses so far
    vector<int> solution;

    explicit Learner(Engine& engine)
        : e(engine), clauses(engine), analysis(engine, clauses), activity(e.variable_count()),
          phase(e.variable_count(), -1), order(e.variable_count()) {
        std::iota(order.begin(), order.end(), 0);
        double most = 1e-9;
        for (double weight : e.weights) most = std::max(most, weight);
        for (int x : order) activity[x] = (e.weights[x] + 1e-3) / most;
    }

    // Pauses at the first wipe-out past the work, or past that many.
    Outcome run(uint64_t pause_at, uint64_t failures, const Assumptions& assumed) {
        require(e.depth() == 0, "learning starts at the root");
        e.trace(true);
        std::fill(analysis.reason.recent.begin(), analysis.reason.recent.end(), 0);  // a limit may have stopped an analysis
        try {
            Outcome outcome = search(pause_at, failures, assumed);
            back_to(0), e.trace(false);
            return outcome;
        } catch (...) {
            back_to(0), e.trace(false);
            throw;
        }
    }

private:
    struct Cursor { size_t assumed, order; };  // all before these are settled
    static constexpr size_t WINDOW = 200;           // open variables that a decision chooses among
    static constexpr size_t MOST_BYTES = 24 << 20;  // of clauses; more would slow propagation down
    static constexpr int WIPE_OUTS_AMONG_HINTS = 10;
    static constexpr int CAREFUL_DECISIONS = 50;  // after a wipe-out under assumptions
    static constexpr double DECAY = 0.995;  // slow, since a variable stands for many literals

    Engine& e;
    LearnedClauses clauses;
    Analysis analysis;
    vector<double> activity;
    double increment = 1, recent_glue = 0, usual_glue = 0;
    vector<int> phase, order;
    vector<Cursor> cursors;  // for each depth
    size_t clause_room = 2000, root_length = SIZE_MAX;
    uint64_t next_sort = 0, earliest_restart = 0;

    Outcome search(uint64_t pause_at, uint64_t failures, const Assumptions& assumed) {
        cursors.assign(1, {0, 0});
        uint64_t careful_until = 0;  // a count of nodes
        bool may_restart = assumed.allowed || assumed.variables.empty();
        for (int confined = 0;;) {
            if (!clauses.propagate(e)) {
                if (!learn()) return e.fail(), Outcome::Exhausted;
                careful_until = nodes + CAREFUL_DECISIONS;
                bool among_hints = !assumed.allowed && cursors.back().assumed < assumed.variables.size();
                if (!clauses.propagate(e)) continue;
                if (among_hints && ++confined > WIPE_OUTS_AMONG_HINTS) return Outcome::Confined;
                if (e.meter.work >= pause_at || --failures == 0) return Outcome::Paused;
                if (may_restart && should_restart()) back_to(0), earliest_restart = backtracks + 50;
            }
            if (e.depth() == 0) tidy_root();
            e.meter.spend(20);
            check_trail(e);
            Cursor cursor = cursors.back();
            if (int x = next_assumed(assumed, cursor.assumed); x >= 0) {
                const Word* allowed = assumed.allowed ? assumed.allowed + e.offset(x) : nullptr;
                if (allowed && !count_common(e.domain(x), allowed, e.words(x))) return Outcome::Confined;
                descend(cursor);
                if (allowed) e.keep(x, allowed); else e.assign(x, hints[x]);
                continue;
            }
            // Most questions under assumptions meet few wipe-outs, and choosing would be most of their cost.
            int x = select(cursor.order, assumed.allowed && nodes >= careful_until);
            if (x < 0) break;
            descend(cursors.back() = cursor);
            decide(x);
        }
        return solution = e.firsts(), Outcome::Solution;
    }

    // Vectors hold up to twice what they use.
    bool is_full() const { return clauses.count() > clause_room || clauses.bytes > std::min(MOST_BYTES, most_bytes / 8); }

    bool should_restart() const { return is_full() || (backtracks >= earliest_restart && recent_glue > 1.1 * usual_glue); }

    void tidy_root() {
        if (root_length != e.journal.size()) analysis.reason.root.assign(e.all_words(), e.all_words() + e.word_count());
        root_length = e.journal.size();
        if (is_full()) clauses.reduce(e), clause_room += 400;
        if (e.meter.work < next_sort) return;
        order.erase(std::remove_if(order.begin(), order.end(), [&](int x) { return e.size(x) == 1; }), order.end());
        std::stable_sort(order.begin(), order.end(), [&](int x, int y) { return activity[x] * double(e.size(y)) > activity[y] * double(e.size(x)); });
        e.meter.work += 30 * order.size();
        next_sort = e.meter.work + 300 * order.size();
        cursors[0].order = 0;
    }

    bool learn() {
        ++backtracks;
        size_t depth = e.depth();
        for (size_t k = e.losses.size(); k-- > 0 && size_t(e.losses[k].depth) + 8 > depth;)
            if (int x = e.losses[k].x; e.size(x) == 1) phase[x] = e.first(x);
        LearnedClause clause = analysis.learn();
        back_to(e.depth());
        if (clause.literals.empty()) return false;
        for (int x : analysis.reason.variables) activity[x] += increment;
        if ((increment /= DECAY) > 1e100) {
            for (double& each : activity) each = each * 1e-100 + 1e-200;
            increment *= 1e-100;
        }
        literals += clause.literals.size();
        recent_glue += (clause.glue - recent_glue) / 32;
        usual_glue += (clause.glue - usual_glue) / double(std::min<uint64_t>(backtracks, 4096));
        clauses.add(e, std::move(clause));
        return true;
    }

    void back_to(size_t depth) {
        for (size_t k = e.losses.size(); !e.failed && k-- > 0 && size_t(e.losses[k].depth) > depth;)
            if (int x = e.losses[k].x; e.size(x) == 1) phase[x] = e.first(x);
        while (e.depth() > depth) e.pop();
        clauses.after_pop(e);
        cursors.resize(depth + 1);
    }

    int next_assumed(const Assumptions& assumed, size_t& k) {
        for (; k < assumed.variables.size(); ++k) {
            int x = assumed.variables[k];
            if (assumed.allowed ? count_common(e.domain(x), assumed.allowed + e.offset(x), e.words(x)) < e.size(x) : e.size(x) > 1 && hint(e, x) >= 0) return x;
        }
        return -1;
    }

    // The most active variable for its size, among the first open ones of the order and those of the last conflict.
    int select(size_t& start, bool first_will_do) {
        while (start < order.size() && e.size(order[start]) == 1) ++start;
        if (start == order.size()) return -1;
        int best = order[start];
        if (first_will_do) return best;
        auto consider = [&](int x) {
            if (e.size(x) == 1) return false;
            if (activity[x] * double(e.size(best)) > activity[best] * double(e.size(x))) best = x;
            return true;
        };
        size_t k = start;
        for (size_t open = 0; k < order.size() && k < start + 4 * WINDOW && open < WINDOW; ++k) open += consider(order[k]);
        if (k < order.size())
            for (int x : analysis.reason.variables) consider(x);
        e.meter.work += 2 * (k - start);
        return best;
    }

    void descend(Cursor cursor) {
        cursors.push_back(cursor);
        e.push();
        ++nodes;
        e.cause = DECISION;
    }

    // A wide domain is cut at the value, one side at a time, so that clauses speak of bounds.
    void decide(int x) {
        int a = value(e, x, phase[x]);
        if (e.words(x) == 1 || a == e.last(x)) e.assign(x, a); else e.keep_range(x, 0, a);
    }
};

}  // namespace KERNEL
