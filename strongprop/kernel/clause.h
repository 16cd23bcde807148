// A clause forbids one tuple. It is looked at only when one of two watched literals becomes false
// (Moskewicz et al., "Chaff", 2001).
#pragma once
#include "propagator.h"

namespace KERNEL {

constexpr int NO_POSITION = -2;  // makes a clause forbid nothing

// True if x takes any other position than the forbidden one.
struct Literal {
    int x, forbidden;

    bool is_true(const Store& e) const { return !e.has(x, forbidden); }
    bool is_false(const Store& e) const { return e.size(x) == 1 && e.has(x, forbidden); }
};

class Clause final : public Propagator {
public:
    vector<Literal> literals;  // the first two are watched; a wildcard has none

    Clause(vector<Literal> given, bool is_tautology) : literals(std::move(given)) {
        wakes = is_tautology ? Wakes::Never : literals.size() > 1 ? Wakes::ByWatches : Wakes::OnChange;
    }

    std::unique_ptr<Propagator> clone() const override { return std::make_unique<Clause>(*this); }
    bool propagate(Engine&) override;

    double count(const Engine& e) const override;

    bool is_entailed(const Store& e) const override {
        return wakes == Wakes::Never || std::any_of(literals.begin(), literals.end(), [&](Literal each) { return each.is_true(e); });
    }

    void describe_fixed(const Store&, vector<Word>&) const override {}  // unless it is entailed, they are all false

    void explain(Store& e, int x, size_t, Word, Reason& reason) override {
        e.meter.work += 2 * literals.size();
        for (Literal each : literals)
            if (each.x != x) reason.blame_losses(each.x);
    }

    bool is_explained(int x, size_t, Word, const Reason& reason) const override {
        return std::all_of(literals.begin(), literals.end(), [&](Literal each) {
            return each.x == x || reason.grants_all_but(each.x, each.forbidden);
        });
    }

private:
    // Without the watches.
    bool revise(Store& e) const {
        e.meter.work += literals.size();
        auto is_possible = [&](Literal each) { return !each.is_false(e); };
        auto first = std::find_if(literals.begin(), literals.end(), is_possible);
        if (first == literals.end()) return false;
        return std::any_of(first + 1, literals.end(), is_possible) || e.remove(first->x, first->forbidden);
    }
};

class ClauseWatches {
public:
    bool empty() const { return lists.empty(); }

    void add(const Store& e, Clause& clause) {
        lists.resize(2 * size_t(e.variable_count()));
        for (int i : {0, 1}) watch(clause, clause.literals[i], clause.literals[!i]);
    }

    void clear(int x) {
        if (!empty()) lists[2 * x].clear(), lists[2 * x + 1].clear();
    }

    // Calls unit(constraint, literal) for each clause that x leaves with one literal, until that fails.
    template <class Unit>
    bool on_fixed(Store& e, int x, Unit unit) {
        int a = e.first(x);
        vector<Watch>& list = list_of({x, a});
        e.meter.work += list.size();
        for (size_t k = list.size(); k-- > 0;) {
            Watch& own = list[k];
            if (own.forbidden != a || own.blocker.is_true(e)) continue;
            e.meter.work += 6;
            if (own.clause) {
                vector<Literal>& literals = own.clause->literals;
                if (literals[0].x == x) std::swap(literals[0], literals[1]);
                if ((own.blocker = literals[0]).is_true(e)) continue;
                auto other = std::find_if(literals.begin() + 2, literals.end(), [&](Literal each) { return !each.is_false(e); });
                e.meter.work += other - literals.begin();
                if (other != literals.end()) {
                    watch(*own.clause, *other, literals[0]);
                    std::swap(literals[1], *other);
                    own = list.back(), list.pop_back();
                    continue;
                }
            }
            if (!unit(own.constraint, own.blocker)) return false;
        }
        return true;
    }

private:
    // The blocker is another literal of the clause. With only two, the clause itself need not be read.
    struct Watch { int forbidden, constraint; Literal blocker; Clause* clause; };

    vector<vector<Watch>> lists;  // for each variable, one for its even positions and one for the odd

    vector<Watch>& list_of(Literal literal) { return lists[2 * literal.x + literal.forbidden % 2]; }

    void watch(Clause& clause, Literal own, Literal blocker) {
        list_of(own).push_back({own.forbidden, clause.id, blocker, clause.literals.size() > 2 ? &clause : nullptr});
    }
};

}  // namespace KERNEL
