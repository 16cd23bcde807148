// Trying each value of a variable in turn, and removing those that fail a test.
#pragma once
#include <optional>

#include "relation.h"
#include "search.h"

namespace KERNEL {

enum class Test {
    Propagate,  // reach GAC
    OnePass,    // revise around each neighbour once, in order
    Solve,      // find a solution
};

enum class Trigger {
    Always,
    AnySingleton,      // only if forward checking leaves a neighbour with one value
    AroundSingletons,  // likewise, and only on the constraints of such neighbours
};

class Probe {
public:
    // In a Variables region the test sees x's neighbourhood; in a Constraints region, `within`.
    Probe(Engine& engine, int x, Engine::Region region, const vector<int>& within, Test test, Trigger trigger)
        : e(engine), x(x), region(region), test(test), trigger(trigger) {
        if (region == Engine::Region::Variables || test != Test::Propagate || trigger != Trigger::Always)
            neighbours = e.neighbours(x);
        if (test != Test::Propagate) std::sort(neighbours.begin(), neighbours.end());
        if (test == Test::Solve) search.emplace(e, neighbours, Order::WeightedDegree).restarting = true;
        neighbours.push_back(x);
        e.mark(region, region == Engine::Region::Variables ? neighbours : within);
        neighbours.pop_back();
    }

    // With `prune_rows`, a row of a relation on x must also outlive the test of its value of x.
    bool run(bool prune_rows) {
        if (prune_rows) prepare_notes();
        vector<int> values;
        e.each(x, [&](int a) { values.push_back(a); });
        for (int a : values) {
            if (!e.has(x, a)) continue;
            e.push();
            e.region = region;
            bool passed = e.assign(x, a) && passes();
            if (passed)
                for (const Note& note : notes) note.relation->note(e, note.column, &noted[note.offset]);
            e.meter.work += 10 + 3 * notes.size();
            if (search) search->reset();
            e.region = Engine::Region::All;
            e.pop();
            if (!passed && !(e.remove(x, a) && e.propagate())) return false;
        }
        for (const Note& note : notes) note.relation->keep_noted(e, note.column, &noted[note.offset]);
        return e.propagate();
    }

private:
    struct Note { Relation* relation; int column; size_t offset; };

    Engine& e;
    int x;
    Engine::Region region;
    Test test;
    Trigger trigger;
    vector<int> neighbours, singletons;
    std::optional<Search> search;
    vector<Note> notes;
    vector<Word> noted;

    void prepare_notes() {
        size_t offset = 0;
        e.region = region;
        for (int c : e.constraints_of[x]) {
            Relation* relation = e.constraints[c]->relation();
            if (!relation || !e.inside(c)) continue;
            notes.push_back({relation, column_of(*e.constraints[c], x), offset});
            offset += relation->note_words(notes.back().column);
        }
        e.region = Engine::Region::All;
        noted.assign(offset, 0);
        e.meter.work += offset;
    }

    bool passes() {
        if (test == Test::Solve) return e.propagate() && search->next() == Outcome::Solution;
        if (test == Test::Propagate && trigger == Trigger::Always) return e.propagate();
        if (!revise_until_stable(&x, &x + 1)) return false;  // Condition FC
        singletons.clear();
        for (int y : neighbours)
            if (e.size(y) == 1) singletons.push_back(y);
        e.meter.work += neighbours.size();
        if (trigger != Trigger::Always && singletons.empty()) return true;
        const vector<int>& visited = trigger == Trigger::AroundSingletons ? singletons : neighbours;
        if (test == Test::OnePass)
            return std::all_of(visited.begin(), visited.end(), [&](int y) { return e.revise_around(y); });
        if (trigger == Trigger::AnySingleton) return e.propagate();
        return revise_until_stable(visited.data(), visited.data() + visited.size());
    }

    // GAC on the constraints of some fixed variables. For binary constraints one pass is enough.
    bool revise_until_stable(const int* begin, const int* end) {
        bool binary = std::all_of(begin, end, [&](int y) { return e.only_arcs_on(y); });
        for (size_t changes = SIZE_MAX; changes != e.journal.size();) {
            changes = e.journal.size();
            if (!std::all_of(begin, end, [&](int y) { return e.revise_around(y); })) return false;
            if (binary) break;
        }
        return true;
    }
};

}  // namespace KERNEL
