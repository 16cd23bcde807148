// From a wipe-out to a clause, by resolution on sets of values (Veksler and Strichman, "Learning general
// constraints in CSP", 2016). Constraints explain their removals on demand, in the domains of that moment.
#pragma once
#include <functional>

#include "learned_clauses.h"

namespace KERNEL {

class Analysis {
public:
    Reason reason;

    Analysis(Engine& engine, LearnedClauses& clauses) : reason(engine), e(engine), clauses(clauses) {}

    // Resolves until one variable of the last depth is left, then jumps back to where the clause prunes it.
    // The clause is empty if the root itself has no solution.
    LearnedClause learn() {
        reason.clear();
        if (e.depth() > 0) explain_wipe_out();
        while (e.depth() > 0 && !resolve_last_depth()) e.pop();
        LearnedClause clause{};
        if (e.depth() == 0) return clause;
        shorten();
        std::sort(falsified.begin(), falsified.end(), std::greater<>());
        for (size_t k = 0; k < falsified.size(); ++k) {
            clause.add(e, falsified[k].second, reason);
            clause.glue += k == 0 || falsified[k].first != falsified[k - 1].first;
        }
        e.meter.work += 10 * falsified.size() + clause.sets.size();
        while (e.depth() > size_t(falsified.size() > 1 ? falsified[1].first : 0)) e.pop();
        return clause;
    }

private:
    Engine& e;
    LearnedClauses& clauses;
    vector<std::pair<int, int>> falsified;  // for each literal, the depth at which it became false, and its variable
    vector<const Loss*> implied;

    void explain(int cause, int x, size_t i, Word values) {
        e.meter.work += 20;
        if (cause >= 0) {
            e.constraints[cause]->explain(e, x, i, values, reason);
        } else {
            LearnedClause& clause = clauses.at(cause);
            clause.used = true;
            e.meter.work += 3 * clause.literals.size() + clause.sets.size();
            for (const SetLiteral& literal : clause.literals)
                for (size_t k = 0; k < e.words(literal.x); ++k) {
                    if (literal.x == x) reason.excuse(x, k, ~clause.set_of(literal)[k]);
                    else reason.blame(literal.x, k, clause.set_of(literal)[k]);
                }
        }
        reason.excuse(x, i, values);
        reason.review(x);
    }

    void explain_wipe_out() {
        int x = e.wiped >= 0 ? e.wiped : e.constraints[e.cause]->scope[0];
        for (size_t i = 0; i < e.words(x); ++i) reason.blame(x, i, ~Word(0));
        for (size_t i = 0; i < e.words(x); ++i)
            if (Word values = reason.of(x)[i] & e.domain(x)[i]) explain(e.cause, x, i, values);
    }

    // False if the reason turns out not to need this depth.
    bool resolve_last_depth() {
        size_t begin = e.losses.size();
        for (; begin > 0 && size_t(e.losses[begin - 1].depth) == e.depth(); --begin) reason.recent[e.losses[begin - 1].word] |= e.losses[begin - 1].values;
        for (int x : reason.variables) reason.review(x);
        for (size_t k = e.losses.size(); reason.recent_variables > 1;) {
            const Loss& loss = e.losses[--k];
            e.reinstate(loss);
            if (Word values = loss.values & reason.blamed[loss.word]) explain(loss.cause, loss.x, loss.word - e.offset(loss.x), values);
        }
        for (size_t k = begin; k < e.losses.size(); ++k) reason.recent[e.losses[k].word] = 0;
        e.meter.work += 3 * (e.losses.size() - begin);
        return reason.recent_variables == 1;
    }

    bool is_implied(const Loss& loss) {
        if (loss.cause == DECISION) return false;
        if (loss.cause >= 0)
            return e.constraints[loss.cause]->is_explained(loss.x, loss.word - e.offset(loss.x), loss.values & reason.blamed[loss.word], reason);
        const LearnedClause& clause = clauses.at(loss.cause);
        return std::all_of(clause.literals.begin(), clause.literals.end(), [&](const SetLiteral& literal) {
            for (size_t i = 0; literal.x != loss.x && i < e.words(literal.x); ++i)
                if (clause.set_of(literal)[i] & ~reason.granted(literal.x, i)) return false;
            return true;
        });
    }

    // Drops the losses that follow from earlier ones in the reason, and finds when each literal became false.
    void shorten() {
        falsified.clear();
        implied.clear();
        for (int x : reason.variables) {
            int depth = 0;
            for (int k = e.latest_loss[x]; k >= 0; k = e.losses[k].previous) {
                const Loss& loss = e.losses[k];
                e.meter.work += 4;
                if (!(loss.values & reason.blamed[loss.word])) continue;
                if (size_t(loss.depth) == e.depth() || !is_implied(loss)) { depth = loss.depth; break; }
                implied.push_back(&loss);
            }
            if (depth > 0) falsified.emplace_back(depth, x);
        }
        for (const Loss* loss : implied) reason.blamed[loss->word] &= ~loss->values;
    }
};

}  // namespace KERNEL
