// Rewrites a set of clauses as a smaller one with the same solutions, by unit propagation alone.
#pragma once
#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "meter.h"

namespace KERNEL {

// A literal is 2x + a, and says that x has position a.
using Literals = vector<int>;

// Finds units, equivalences and exactly-one groups, and deletes implied clauses and needless literals.
class Simplifier {
public:
    vector<Literals> clauses;  // at least one literal of each holds
    vector<Literals> groups;   // exactly one does; a unit is a group of one, and an equivalence a group of two

    // Each step ends early once it has done `work`. Without a solution, what is left is one empty clause.
    Simplifier(size_t variables, vector<Literals> given, Meter& meter, uint64_t work)
        : clauses(std::move(given)), meter(meter), substitutes(2 * variables), holds(2 * variables), marks(2 * variables) {
        std::iota(substitutes.begin(), substitutes.end(), 0);
        failed = std::any_of(clauses.begin(), clauses.end(), is_deleted);
        for (bool is_last : {false, true}) {
            end = meter.after(work);
            do normalise(); while (probe());
            end = meter.after(work);
            if (is_last) find_groups();
            vivify(is_last ? 2 : 3);  // binary clauses last, since groups are found by them
        }
        clauses.erase(std::remove_if(clauses.begin(), clauses.end(), is_deleted), clauses.end());
        for (int literal : trail) groups.push_back({literal});
        for (int literal = 0; literal < int(holds.size()); literal += 2)
            if (substitute(literal) != literal) groups.push_back({substitute(literal) ^ 1, literal});
        if (failed) clauses.assign(1, {}), groups.clear();
    }

private:
    struct Watch { int blocker, clause; };

    Meter& meter;
    uint64_t end = 0, stamp = 0;
    bool failed = false;
    Literals substitutes;  // for each literal, an equivalent one that took its place, or itself
    vector<uint8_t> holds;
    Literals trail;  // those that hold, in order
    vector<uint64_t> marks;
    vector<vector<Watch>> watches;  // of the first two literals of each clause
    vector<uint8_t> in_group;       // the clauses that a group implies

    static bool is_deleted(const Literals& clause) { return clause.empty(); }
    bool may_go_on() const { return !failed && meter.work < end; }
    bool is_open(int literal) const { return !holds[literal] && !holds[literal ^ 1]; }

    // Makes a literal true, and propagates all clauses but one. False on a conflict.
    bool assume(int literal, int except = -1) {
        if (!is_open(literal)) return holds[literal];
        size_t next = trail.size();
        for (holds[literal] = true, trail.push_back(literal); next < trail.size(); ++next) {
            int lost = trail[next] ^ 1;
            vector<Watch>& watching = watches[lost];
            meter.spend(2 + watching.size());
            for (size_t k = watching.size(); k-- > 0;) {
                Watch watch = watching[k];
                if (holds[watch.blocker] || watch.clause == except) continue;
                if (Literals& clause = clauses[watch.clause]; !clause.empty()) {
                    if (clause[0] == lost) std::swap(clause[0], clause[1]);
                    if (holds[watching[k].blocker = clause[0]]) continue;
                    meter.work += clause.size();
                    auto spare = std::find_if(clause.begin() + 2, clause.end(), [&](int other) { return !holds[other ^ 1]; });
                    if (spare == clause.end()) {
                        if (holds[clause[0] ^ 1]) return false;
                        holds[clause[0]] = true, trail.push_back(clause[0]);
                        continue;
                    }
                    std::swap(clause[1], *spare);
                    watches[clause[1]].push_back({clause[0], watch.clause});
                }
                watching[k] = watching.back(), watching.pop_back();
            }
        }
        return true;
    }

    void undo(size_t length) {
        for (; trail.size() > length; trail.pop_back()) holds[trail.back()] = false;
    }

    void add_unit(int literal) { failed = failed || !assume(literal); }

    // For a clause of open literals, which is at least a unit.
    void add(Literals clause) {
        if (clause.size() == 1) return add_unit(clause[0]);
        for (int i : {0, 1}) watches[clause[i]].push_back({clause[1 - i], int(clauses.size())});
        clauses.push_back(std::move(clause));
    }

    int substitute(int literal) {
        while (substitutes[literal] != literal) literal = substitutes[literal] = substitutes[substitutes[literal]];
        return literal;
    }

    // Substitutes, and drops false literals and true or repeated clauses. The shortest clauses come first.
    void normalise() {
        vector<Literals> given = std::exchange(clauses, {});
        watches.assign(holds.size(), {});
        for (size_t k = 0; k < trail.size(); ++k) given.push_back({trail[k]});
        undo(0);
        for (Literals& clause : given) {
            meter.spend(40 + 4 * clause.size());
            for (int& literal : clause) literal = substitute(literal);
            std::sort(clause.begin(), clause.end());
            clause.erase(std::unique(clause.begin(), clause.end()), clause.end());
            if (std::adjacent_find(clause.begin(), clause.end(), [](int a, int b) { return (a ^ 1) == b; }) != clause.end()) clause.clear();
        }
        std::sort(given.begin(), given.end(), [&](const Literals& a, const Literals& b) {
            return meter.spend(2), a.size() != b.size() ? a.size() < b.size() : a < b;
        });
        given.erase(std::unique(given.begin(), given.end()), given.end());
        for (Literals& clause : given) {
            if (failed || clause.empty() || std::any_of(clause.begin(), clause.end(), [&](int literal) { return holds[literal]; })) continue;
            clause.erase(std::remove_if(clause.begin(), clause.end(), [&](int literal) { return holds[literal ^ 1]; }), clause.end());
            if (clause.empty()) failed = true;
            else add(std::move(clause));
        }
    }

    // Tries both values of each variable. True if that found units or equivalences.
    bool probe() {
        size_t units = trail.size(), equivalences = 0;
        for (int literal = 0; literal < int(holds.size()) && may_go_on(); literal += 2) {
            if (!is_open(literal) || substitutes[literal] != literal) continue;
            size_t root = trail.size();
            Literals forced;
            if (!assume(literal)) forced.push_back(literal ^ 1);
            ++stamp;
            for (size_t k = root + 1; k < trail.size(); ++k) marks[trail[k]] = stamp;
            undo(root);
            if (forced.empty() && !assume(literal ^ 1)) forced.push_back(literal), undo(root);
            for (size_t k = root + 1; k < trail.size(); ++k) {
                int other = trail[k];
                if (marks[other] == stamp) forced.push_back(other);
                else if (marks[other ^ 1] == stamp && substitutes[other] == other)
                    substitutes[other] = literal ^ 1, substitutes[other ^ 1] = literal, ++equivalences;
            }
            undo(root);
            for (int unit : forced) add_unit(unit);
        }
        return equivalences > 0 || trail.size() > units;
    }

    // Deletes each clause that the others imply, and the literals that a clause can do without (Piette et al., 2008).
    void vivify(size_t shortest) {
        for (int c = int(clauses.size()); c-- > 0 && may_go_on();) {
            if (clauses[c].size() < shortest || (size_t(c) < in_group.size() && in_group[c])) continue;
            size_t root = trail.size();
            Literals needed;
            bool is_implied = false;
            for (int literal : clauses[c]) {
                if (holds[literal ^ 1]) continue;
                needed.push_back(literal);
                if ((is_implied = !assume(literal ^ 1, c))) break;
            }
            undo(root);
            if (!is_implied && needed.size() == clauses[c].size()) continue;
            clauses[c].clear();
            if (!is_implied) add(std::move(needed));
        }
        for (size_t c = 0; c < in_group.size(); ++c)
            if (in_group[c]) clauses[c].clear();
    }

    // A clause whose literals exclude each other is a group, and stands for the clauses that say so.
    void find_groups() {
        in_group.resize(clauses.size());
        for (size_t c = clauses.size(); c-- > 0 && may_go_on();) {
            Literals members = clauses[c];
            size_t root = trail.size();
            auto excludes_others = [&](int literal) {
                bool alone = assume(literal) && std::all_of(members.begin(), members.end(), [&](int other) { return other == literal || holds[other ^ 1]; });
                return undo(root), alone;
            };
            if (members.size() < 3 || !std::all_of(members.begin(), members.end(), excludes_others)) continue;
            ++stamp;
            for (int literal : members) marks[literal ^ 1] = stamp;
            for (int literal : members)
                for (Watch watch : watches[literal ^ 1])
                    if (clauses[watch.clause].size() == 2 && marks[watch.blocker] == stamp) in_group[watch.clause] = true;
            in_group[c] = true;
            groups.push_back(std::move(members));
        }
    }
};

}  // namespace KERNEL
