// Solutions that vouch for values. Most are small changes to one base solution, and cost only as much as
// the part of the network that they touch.
#pragma once
#include "search.h"

namespace KERNEL {

class Witnesses {
public:
    explicit Witnesses(Engine& engine) : e(engine), vouched(e.word_count()), guarded(e.variable_count()), marks(e.variable_count()) {}

    // Begins again from the witnesses that the domains still allow. False if a new base must be added.
    bool review() {
        std::fill(vouched.begin(), vouched.end(), 0);
        next_variable = next_position = 0;
        has_base = false;
        if (base.empty()) return false;
        begin_repair();
        for (int x = 0; x < e.variable_count(); ++x) note_if_changed(x);
        if (finish_repair()) rebase();
        return has_base;
    }

    void add(const vector<int>& solution) {
        changes.clear();
        if (base.empty()) {
            base = solution;
            for (const auto& c : e.constraints)
                if (const Clause* clause = c ? long_clause(c->id) : nullptr) find_guard(*clause);
        }
        for (int x = 0; x < e.variable_count(); ++x)
            if (has_base || solution[x] != base[x]) changes.push_back({x, solution[x]});
        if (has_base) keep({changes, true}); else rebase();
    }

    // Tries each value that lacks a witness, once, and removes it if it fails GAC.
    Outcome extend(uint64_t pause_at) {
        require(has_base, "a solution must be added first");
        for (; next_variable < e.variable_count(); ++next_variable, next_position = 0)
            for (int x = next_variable, a; (a = first_lacking(x, next_position)) >= 0; next_position = a + 1) {
                if (e.meter.work >= pause_at) return Outcome::Paused;
                begin_repair();
                bool survives = e.assign(x, a) && e.propagate();
                if (finish_repair()) keep({changes, false});
                if (!survives && !(e.remove(x, a) && e.propagate())) return Outcome::Exhausted;
            }
        return Outcome::Solution;
    }

    // How many values lack a witness, and the first variable that has one such.
    std::pair<size_t, int> lacking() const {
        size_t count = 0;
        int first = -1;
        for (int x = e.variable_count(); x-- > 0;)
            if (size_t own = e.size(x) - count_common(e.domain(x), &vouched[e.offset(x)], e.words(x))) count += own, first = x;
        e.meter.work += vouched.size();
        return {count, first};
    }

    vector<int> steering() const {
        vector<int> positions = base;
        positions.resize(e.variable_count(), -1);
        for (int x = 0; has_base && x < e.variable_count(); ++x)
            if (int a = first_lacking(x, 0); a >= 0) positions[x] = a;
        return positions;
    }

private:
    struct Change { int x, a; };
    struct Witness { vector<Change> changes; bool is_whole; };

    Engine& e;
    vector<int> base;
    bool has_base = false;  // within the domains
    vector<Word> vouched;   // laid out like the domains
    // Each long clause is listed under one variable that satisfies it in the base, so no other change can break it.
    vector<vector<int>> guarded;
    vector<Witness> kept;
    size_t room = 0;  // for more changes among those
    int next_variable = 0, next_position = 0;

    // The repair in hand.
    vector<Change> changes;
    size_t depth = 0, seen = 0;
    vector<uint64_t> marks;
    uint64_t stamp = 0;

    int first_lacking(int x, int from) const {
        for (size_t i = from / 64; i < e.words(x); ++i)
            if (Word w = e.domain(x)[i] & ~vouched[e.offset(x) + i] & range_in_word(i, from, LARGEST_DOMAIN)) return int(i * 64) + lowest(w);
        return -1;
    }

    // Only a witness that vouches for something new is kept.
    void keep(Witness witness) {
        bool is_useful = false;
        for (auto [x, a] : witness.changes) is_useful |= !test(&vouched[e.offset(x)], a), set_bit(&vouched[e.offset(x)], a);
        e.meter.work += 10 + 2 * witness.changes.size();
        if (size_t size = 8 + witness.changes.size(); is_useful && size <= room) room -= size, kept.push_back(std::move(witness));
    }

    // Applies the changes to the base. A witness outlives that if it shares no constraint with them that may yet fail.
    void rebase() {
        ++stamp;
        for (auto [x, a] : changes) {
            base[x] = a;
            for (int c : e.constraints_of[x]) {
                const Propagator& constraint = *e.constraints[c];
                e.meter.work += 4 + constraint.scope.size();
                if (e.open_among(constraint.scope) > 1 && !constraint.is_entailed(e))
                    for (int y : constraint.scope) marks[y] = stamp;
            }
        }
        for (Change change : changes)
            for (int c : std::exchange(guarded[change.x], {}))
                if (const Clause* clause = long_clause(c)) find_guard(*clause);
        for (int x = 0; x < e.variable_count(); ++x) set_bit(&vouched[e.offset(x)], base[x]);
        has_base = true;
        room = 64 * (e.word_count() + e.constraints.size());  // so they never take much more than the engine does
        for (Witness& witness : std::exchange(kept, {})) {
            auto holds = [&](Change c) { return e.has(c.x, c.a) && (witness.is_whole || marks[c.x] != stamp); };
            if (std::all_of(witness.changes.begin(), witness.changes.end(), holds)) keep(std::move(witness));
        }
    }

    void begin_repair() {
        changes.clear();
        depth = e.depth(), seen = e.journal.size(), ++stamp;
        e.meter.spend(30);
        e.push();
    }

    void note_if_changed(int x) {
        if (!e.has(x, base[x]) && std::exchange(marks[x], stamp) != stamp) changes.push_back({x, -1});
    }

    bool finish_repair() {
        bool found = !e.failed && repair();
        while (e.depth() > depth) e.pop();
        return found;
    }

    // Fixes each variable that has lost its position in the base, and those of each constraint that this may
    // break. All others keep theirs.
    bool repair() {
        for (size_t k = 0;; ++k) {
            for (; seen < e.journal.size(); ++seen)
                if (e.journal[seen] >= 0) note_if_changed(e.journal[seen]);
            if (k == changes.size()) return true;
            int x = changes[k].x;
            if (!fix(x)) return false;
            changes[k].a = e.first(x);
            e.meter.spend(4 * e.woken_by(x).size() + 10 * guarded[x].size());
            for (int c : e.woken_by(x))
                if (!fix_scope(c)) return false;
            vector<int>& own = guarded[x];
            for (size_t i = own.size(); i-- > 0;) {
                const Clause* clause = long_clause(own[i]);
                if (!clause || find_guard(*clause)) own[i] = own.back(), own.pop_back();
                else if (!clause->is_entailed(e) && !fix_scope(clause->id)) return false;
            }
        }
    }

    // GAC alone takes care of a binary one. A clause may also have been replaced by its rows.
    const Clause* long_clause(int c) const {
        const Propagator* constraint = e.constraints[c].get();
        return constraint->wakes == Propagator::Wakes::ByWatches && constraint->scope.size() > 2 ? static_cast<const Clause*>(constraint) : nullptr;
    }

    bool find_guard(const Clause& clause) {
        for (auto [x, forbidden] : clause.literals)
            if (++e.meter.work; base[x] != forbidden && e.has(x, base[x])) return guarded[x].push_back(clause.id), true;
        return false;
    }

    bool fix_scope(int c) {
        const vector<int>& scope = e.constraints[c]->scope;
        e.meter.work += scope.size();
        return std::all_of(scope.begin(), scope.end(), [&](int x) { return fix(x); });
    }

    // To its position in the base, or else to one that lacks a witness. Nothing earlier is taken back.
    bool fix(int x) {
        while (e.size(x) > 1) {
            int a = e.has(x, base[x]) ? base[x] : std::max(first_lacking(x, 0), e.first(x));
            e.push();
            if (e.assign(x, a) && e.propagate()) break;
            e.pop();
            if (!(e.remove(x, a) && e.propagate())) return false;
        }
        return true;
    }
};

}  // namespace KERNEL
