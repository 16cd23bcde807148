// The connected sets of relations in a dual graph, and their cyclic cores.
#pragma once
#include <nanobind/nanobind.h>

#include <set>

#include "hypergraph.h"

namespace KERNEL {
namespace nb = nanobind;

// Meets each connected set up to a size once, by Wernicke's ESU (2006).
class ConnectedSets {
public:
    vector<int> members;

    ConnectedSets(const Lists& neighbours, size_t size, const nb::callable& spend)
        : neighbours(neighbours), size(size), spend(spend), reached(neighbours.size(), false) {
        require(size > 1, "a set needs two relations or more");
        for (const vector<int>& list : neighbours)
            for (int c : list) require(c >= 0 && size_t(c) < neighbours.size(), "no such relation");
    }

    // `enter` sees each set as its last member joins, and ends the walk by returning false.
    template <class Enter>
    void walk(Enter enter) {
        for (int root = 0; size_t(root) < neighbours.size(); ++root) {
            frontier = {root};
            levels = {{0, 0}};
            while (!levels.empty()) {
                if (levels.back().next == frontier.size()) {
                    leave();
                    continue;
                }
                members.push_back(frontier[levels.back().next++]);
                if (!enter()) return;
                if (members.size() < size) extend(root);
                else members.pop_back();
                count(1);
            }
        }
    }

    void count(size_t amount) {
        if ((work += amount) < WORK_PER_REPORT) return;
        spend(work / WORK_PER_STEP);
        work = 0;
    }

private:
    struct Level { size_t next, frontier_before; };
    static constexpr size_t WORK_PER_STEP = 300, WORK_PER_REPORT = 100 * WORK_PER_STEP;

    const Lists& neighbours;
    size_t size, work = 0;
    const nb::callable& spend;
    vector<uint8_t> reached;
    vector<int> frontier;  // the relations next to the set, in the order of meeting; only later ones may join
    vector<Level> levels;

    void extend(int root) {
        levels.push_back({levels.back().next, frontier.size()});
        for (int c : neighbours[members.back()])
            if (c > root && !reached[c]) reached[c] = true, frontier.push_back(c);
        count(neighbours[members.back()].size() / 4);
    }

    void leave() {
        for (; frontier.size() > levels.back().frontier_before; frontier.pop_back()) reached[frontier.back()] = false;
        levels.pop_back();
        if (!members.empty()) members.pop_back();
    }
};

inline bool has_more_connected_sets(const Lists& neighbours, size_t size, double most, const nb::callable& spend) {
    double count = 0;
    ConnectedSets(neighbours, size, spend).walk([&] { return ++count <= most; });
    return count > most;
}

// It ends early once there are more than `most`.
inline Lists connected_cores(const Lists& neighbours, const Lists& scopes, size_t size, double most, const nb::callable& spend) {
    require(scopes.size() == neighbours.size(), "one scope is needed for each relation");
    ConnectedSets sets(neighbours, size, spend);
    Hypergraph graph(scopes, {});
    std::set<vector<int>> cores;
    sets.walk([&] {
        if (sets.members.size() < size) return true;
        if (vector<int> core = graph.reduce(sets.members, -1, true); !core.empty()) cores.insert(std::move(core));
        return sets.count(std::exchange(graph.work, 0)), double(cores.size()) <= most;
    });
    return {cores.begin(), cores.end()};
}

}  // namespace KERNEL
