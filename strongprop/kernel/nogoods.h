// What a search has refuted, kept across its restarts (Lecoutre, Saïs, Tabary and Vidal, 2007).
#pragma once
#include "engine.h"

namespace KERNEL {

struct Assignment { int x, a; };
constexpr Assignment NO_ASSIGNMENT{-1, -1};

// Sets of assignments that cannot all hold. The first two of each are watched.
class Nogoods {
public:
    static constexpr size_t LONGEST = 100;  // a longer one would hardly ever prune

    // Every variable must be open. When the store is full, it begins afresh.
    void add(const Engine& e, const vector<Assignment>& nogood, size_t most_bytes) {
        if (cells.size() + nogood.size() >= std::min(MOST_CELLS, most_bytes / BYTES_PER_CELL)) cells.clear(), watching.clear();
        size_t start = cells.size();
        cells.insert(cells.end(), nogood.begin(), nogood.end());
        cells.push_back(NO_ASSIGNMENT);
        watching.resize(e.variable_count());
        for (int i : {0, 1}) list_of(e, cells[start + i]).push_back({cells[start + !i], start});
    }

    // Propagates the constraints and the nogoods, given that only the journal past `seen` is news.
    bool propagate(Engine& e, size_t seen) {
        while (e.propagate()) {
            if (cells.empty() || seen == e.journal.size()) return true;
            ++round;
            visited.resize(e.variable_count());
            for (size_t end = e.journal.size(); seen < end; ++seen)
                if (int x = e.journal[seen]; x >= 0 && e.size(x) == 1 && visited[x] != round)
                    if (visited[x] = round; !on_fixed(e, {x, e.first(x)})) return false;
        }
        return false;
    }

private:
    struct NogoodWatch { Assignment other; size_t start; };
    static constexpr size_t MOST_CELLS = 1 << 19, BYTES_PER_CELL = 32;  // with its share of the watches
    static constexpr int LISTS = 64;  // for each variable; further values share them

    vector<Assignment> cells;  // one nogood after another, each ended by NO_ASSIGNMENT
    vector<vector<vector<NogoodWatch>>> watching;
    vector<uint64_t> visited;
    uint64_t round = 0;

    vector<NogoodWatch>& list_of(const Engine& e, Assignment each) {
        if (watching[each.x].empty()) watching[each.x].resize(std::min(e.capacity(each.x), LISTS));
        return watching[each.x][each.a % LISTS];
    }

    bool on_fixed(Engine& e, Assignment fixed) {
        if (watching[fixed.x].empty()) return true;
        vector<NogoodWatch>& list = list_of(e, fixed);
        e.meter.work += list.size();
        for (size_t k = list.size(); k-- > 0;) {
            if (!e.has(list[k].other.x, list[k].other.a)) continue;
            Assignment *nogood = &cells[list[k].start], *other = nogood + 2;
            if (nogood[0].x == fixed.x) std::swap(nogood[0], nogood[1]);
            if (nogood[1].a != fixed.a) continue;
            e.meter.work += 8;
            while (other->x >= 0 && e.size(other->x) == 1 && e.has(other->x, other->a)) ++other;
            if (other->x < 0) {
                if (!e.remove(nogood[0].x, nogood[0].a)) return false;
                continue;
            }
            std::swap(nogood[1], *other);
            list_of(e, nogood[1]).push_back({nogood[0], list[k].start});
            list[k] = list.back();
            list.pop_back();
        }
        return true;
    }
};

}  // namespace KERNEL
