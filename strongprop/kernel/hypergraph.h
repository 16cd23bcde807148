// The scopes of some relations, and which of them lie on cycles.
#pragma once
#include <iterator>

#include "bits.h"

namespace KERNEL {

using Lists = vector<vector<int>>;

class Hypergraph {
public:
    uint64_t work = 0;

    // An ignored variable still makes relations neighbours, but closes no cycle.
    Hypergraph(Lists given, const vector<int>& ignored) : whole(std::move(given)), scopes(whole), is_member(scopes.size()) {
        require(std::is_sorted(ignored.begin(), ignored.end()), "the ignored variables must be in order");
        for (size_t c = 0; c < scopes.size(); ++c) {
            vector<int>& scope = scopes[c];
            std::sort(scope.begin(), scope.end());
            require(scope.empty() || (scope[0] >= 0 && scope.back() < (1 << 27)), "no such variable");
            require(std::adjacent_find(scope.begin(), scope.end()) == scope.end(), "a scope must list distinct variables");
            if (!scope.empty()) holders.resize(std::max(holders.size(), size_t(scope.back()) + 1));
            for (int x : scope) holders[x].push_back(int(c));
            auto is_ignored = [&](int x) { return std::binary_search(ignored.begin(), ignored.end(), x); };
            scope.erase(std::remove_if(scope.begin(), scope.end(), is_ignored), scope.end());
            work += 20 + 5 * scope.size();
        }
        held.resize(holders.size());
    }

    // Graham's reduction: drops, again and again, each member but `keep` that shares at most one variable with
    // the others or, if `nested`, whose shared variables all lie in one other. What is left is in order.
    vector<int> reduce(const vector<int>& members, int keep, bool nested) {
        for (int c : members) check(c);
        vector<int> core;
        for (int c : members)
            if (!is_member[c]) hold(c, 1), core.push_back(c);
        std::sort(core.begin(), core.end());
        for (vector<int> doubtful = core; !doubtful.empty();) {
            int c = doubtful.back();
            doubtful.pop_back();
            if (c == keep || !is_member[c] || !is_dangle(c, core, nested)) continue;
            hold(c, -1);
            for (int x : scopes[c])
                if (held[x].count == 1) doubtful.push_back(held[x].last);
        }
        core.erase(std::remove_if(core.begin(), core.end(), [&](int c) { return !is_member[c]; }), core.end());
        for (int c : core) hold(c, -1);
        return core;
    }

    // The reduction of c with all that share a variable with it.
    vector<int> reduce_around(int c) {
        vector<int> members{check(c)};
        for (int x : whole[c]) members.insert(members.end(), holders[x].begin(), holders[x].end());
        work += members.size();
        return reduce(members, c, true);
    }

    // The distinct sets of two or more variables that c shares with a later relation.
    Lists wide_overlaps(int c) {
        const vector<int>& scope = scopes[check(c)];
        // Each such set has a variable other than the most common one.
        auto most_common = std::max_element(scope.begin(), scope.end(), [&](int x, int y) { return holders[x].size() < holders[y].size(); });
        vector<int> others;
        for (int x : scope)
            if (x != *most_common) others.insert(others.end(), std::upper_bound(holders[x].begin(), holders[x].end(), c), holders[x].end());
        Lists overlaps;
        for (int d : others) {
            if (std::exchange(is_member[d], true)) continue;
            shared.clear();
            std::set_intersection(scope.begin(), scope.end(), scopes[d].begin(), scopes[d].end(), std::back_inserter(shared));
            if (shared.size() > 1) overlaps.push_back(shared);
            work += 5 + scope.size() + scopes[d].size();
        }
        for (int d : others) is_member[d] = false;
        std::sort(overlaps.begin(), overlaps.end());
        overlaps.erase(std::unique(overlaps.begin(), overlaps.end()), overlaps.end());
        return overlaps;
    }

private:
    struct Held { int count = 0, last = 0; };  // by the members; `last` is their exclusive or

    Lists whole, scopes, holders;
    vector<uint8_t> is_member;
    vector<Held> held;
    vector<int> shared;

    int check(int c) const { return require(c >= 0 && size_t(c) < scopes.size(), "no such relation"), c; }

    void hold(int c, int change) {
        is_member[c] = change > 0;
        for (int x : scopes[c]) held[x].count += change, held[x].last ^= c;
        work += 4 + scopes[c].size();
    }

    bool is_dangle(int c, const vector<int>& members, bool nested) {
        shared.clear();
        const vector<int>* candidates = &members;
        for (int x : scopes[c]) {
            if (held[x].count > 1) shared.push_back(x);
            if (held[x].count > 1 && holders[x].size() < candidates->size()) candidates = &holders[x];
        }
        if (shared.size() < 2 || !nested) return shared.size() < 2;
        work += candidates->size();
        return std::any_of(candidates->begin(), candidates->end(), [&](int d) {
            return d != c && is_member[d] && std::includes(scopes[d].begin(), scopes[d].end(), shared.begin(), shared.end());
        });
    }
};

}  // namespace KERNEL
