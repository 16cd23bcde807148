// Singleton tests at a node of a search, on the variables that it might branch on. Besides removing the
// values that fail, they show which variable leaves the least to search, and which value leaves the most room.
#pragma once
#include <cmath>

#include "nogoods.h"

namespace KERNEL {

class Lookahead {
public:
    uint64_t tests = 0, work = 0;
    double saving = 0;  // an estimate, in work

    double test_work() const { return double(work + 100) / double(tests + 1); }

    // The assignment to branch on. Its variable is negative if the tests fixed those tested, or wiped one out.
    Assignment choose(Engine& e, const vector<int>& candidates, double budget, double expected_work) {
        uint64_t start = e.meter.work;
        passed.clear();
        sizes.resize(e.variable_count());
        for (int x = 0; x < e.variable_count(); ++x) sizes[x] = e.size(x);
        e.meter.work += 2 * sizes.size();
        bool consistent = test_values(e, candidates[0]);
        for (size_t k = 1; consistent && k < candidates.size() && double(e.meter.work - start) < budget; ++k) consistent = test_values(e, candidates[k]);
        work += e.meter.work - start;
        if (!consistent) saving += expected_work;
        return consistent ? best(e, expected_work) : NO_ASSIGNMENT;
    }

private:
    struct PassedTest { Assignment assignment; double shrinkage; };  // of the logarithm of the search space

    vector<PassedTest> passed;
    vector<size_t> sizes;
    vector<int> values;
    vector<uint64_t> counted;

    bool test_values(Engine& e, int x) {
        values.clear();
        e.each(x, [&](int a) { values.push_back(a); });
        for (int a : values) {
            if (e.size(x) == 1 || !e.has(x, a)) continue;
            size_t seen = e.journal.size();
            ++tests;
            e.push();
            bool holds = e.assign(x, a) && e.propagate();
            if (holds) passed.push_back({{x, a}, shrinkage_since(e, seen)});
            e.pop();
            if (holds) continue;
            if (!e.remove(x, a) || !e.propagate()) return false;
            for (; seen < e.journal.size(); ++seen) sizes[e.journal[seen]] = e.size(e.journal[seen]);
        }
        return true;
    }

    double shrinkage_since(Engine& e, size_t seen) {
        counted.resize(sizes.size());
        e.meter.work += 10 + 3 * (e.journal.size() - seen);
        double total = 0;
        for (; seen < e.journal.size(); ++seen)
            if (int y = e.journal[seen]; counted[y] != tests) counted[y] = tests, total += std::log(double(sizes[y]) / double(e.size(y)));
        return total;
    }

    // A subtree's size is taken to fall exponentially with the shrinkage.
    Assignment best(const Engine& e, double expected_work) {
        auto is_void = [&](const PassedTest& o) { return e.size(o.assignment.x) == 1 || !e.has(o.assignment.x, o.assignment.a); };
        passed.erase(std::remove_if(passed.begin(), passed.end(), is_void), passed.end());
        double shrinkage = 0, branching = 0, least = INFINITY, first = 0;
        for (const PassedTest& o : passed) shrinkage += o.shrinkage, branching += std::log(double(e.size(o.assignment.x)));
        Assignment chosen = NO_ASSIGNMENT;
        for (size_t k = 0; k < passed.size();) {
            const PassedTest* roomiest = &passed[k];
            double subtrees = 0;
            for (; k < passed.size() && passed[k].assignment.x == roomiest->assignment.x; ++k) {
                subtrees += std::exp(-passed[k].shrinkage * branching / shrinkage);
                if (passed[k].shrinkage < roomiest->shrinkage) roomiest = &passed[k];
            }
            if (chosen.x < 0) first = subtrees;
            if (subtrees < least) least = subtrees, chosen = roomiest->assignment;
        }
        if (first > 0) saving += expected_work * (1 - least / first);
        return chosen;
    }
};

}  // namespace KERNEL
