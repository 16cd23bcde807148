// A smooth decision-DNNF over finite domains, and the passes over it that run on machine words.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <new>
#include <numeric>
#include <utility>
#include <vector>

#include "store.h"

namespace KERNEL {

using Node = uint32_t;

// A node stands for a set of assignments to some variables: a run of one variable's values, ANY of
// its children (which are disjoint, on the same variables), or ALL of them (on different variables).
class Diagram {
public:
    static constexpr int ANY = -1, ALL = -2;
    static constexpr Node EMPTY = 0;
    static constexpr uint64_t TOO_MANY = uint64_t(1) << 63;

    struct Entry { int x; uint32_t begin, end; };  // positions of x, or else places in `links`
    using Allowed = vector<const Word*>;           // for each variable; null allows every value

    std::shared_ptr<const vector<size_t>> first_word;  // of each variable, in a set of values; and the end
    vector<Entry> nodes{{ANY, 0, 0}};                  // once trimmed: children first, and the root last
    vector<Node> links;

    void set_variables(const vector<int>& sizes) {
        vector<size_t> firsts{0};
        for (int size : sizes) firsts.push_back(firsts.back() + words_for(std::max(size, 1)));
        first_word = std::make_shared<const vector<size_t>>(std::move(firsts));
    }

    Node root() const { return Node(nodes.size() - 1); }
    size_t variable_count() const { return first_word->size() - 1; }
    size_t bytes() const { return sizeof(Entry) * nodes.size() + sizeof(Node) * links.size(); }

    Node add(Entry entry) {
        if (nodes.size() >= INT32_MAX || links.size() >= INT32_MAX) throw std::bad_alloc();
        return nodes.push_back(entry), root();
    }

    // A node over the links from `begin` on; or the only such link.
    Node close(int kind, size_t begin) {
        if (links.size() != begin + 1) return kind == ANY && links.size() == begin ? EMPTY : add({kind, uint32_t(begin), uint32_t(links.size())});
        Node only = links.back();
        return links.pop_back(), only;
    }

    // The values of x from `begin` to before `end` that are in a set.
    Node add_values(int x, const Word* set, uint32_t begin, uint32_t end) {
        size_t start = links.size();
        for (uint32_t a = begin; a < end; ++a) {
            uint32_t first = a;
            while (a < end && (!set || test(set, a))) ++a;
            if (a > first) links.push_back(add({x, first, a}));
        }
        return close(ANY, start);
    }

    static bool meets(Entry run, const Allowed& allowed) {
        while (run.begin < run.end && allowed[run.x] && !test(allowed[run.x], run.begin)) ++run.begin;
        return run.begin < run.end;
    }

    // The allowed assignments below `top`, with no dead end. `order` has children before their parents.
    Diagram trimmed(const vector<Node>& order, Node top, const Allowed& allowed, Meter& meter) const {
        enum : uint8_t { DEAD, ALIVE, REACHED };
        vector<uint8_t> state(nodes.size(), DEAD);
        auto alive = [&](Node child) { return state[child] != DEAD; };
        for (Node n : order) {
            auto [x, begin, end] = nodes[n];
            meter.spend(2 + (x < 0 ? end - begin : 0));
            if (x == ANY) state[n] = std::any_of(links.data() + begin, links.data() + end, alive);
            else if (x == ALL) state[n] = std::all_of(links.data() + begin, links.data() + end, alive);
            else state[n] = meets(nodes[n], allowed);
        }
        vector<Node> reached, number(nodes.size(), EMPTY);
        if (alive(top)) state[top] = REACHED;
        for (size_t i = order.size(); i-- > 0;) {
            if (state[order[i]] != REACHED) continue;
            reached.push_back(order[i]);
            if (auto [x, begin, end] = nodes[order[i]]; x < 0)
                for (; begin < end; ++begin) state[links[begin]] = alive(links[begin]) ? REACHED : DEAD;
        }
        Diagram result;
        result.first_word = first_word;
        for (size_t i = reached.size(); i-- > 0;) {
            auto [x, begin, end] = nodes[reached[i]];
            size_t start = result.links.size();
            meter.spend(4 + (x < 0 ? end - begin : 0));
            for (; x < 0 && begin < end; ++begin)
                if (Node child = number[links[begin]]) result.links.push_back(child);
            number[reached[i]] = x < 0 ? result.close(x, start) : allowed[x] ? result.add_values(x, allowed[x], begin, end) : result.add({x, begin, end});
        }
        return result;
    }

    Diagram within(const Allowed& allowed) const {
        vector<Node> order(nodes.size());
        std::iota(order.begin(), order.end(), 0);
        Meter meter;
        return trimmed(order, root(), allowed, meter);
    }

    // The values of x that some assignment has.
    const Word* values(int x) {
        if (used.empty()) {
            used.resize(first_word->back());
            for (auto [y, begin, end] : nodes)
                for (; y >= 0 && begin < end; ++begin) set_bit(&used[(*first_word)[y]], begin);
        }
        return &used[(*first_word)[x]];
    }

    // Gives each node a value: `leaf` of its entry, or its children's values folded.
    template <class T, class Leaf, class Any, class All>
    vector<T> fold(T none, T unit, Leaf leaf, Any any, All all) const {
        vector<T> folded;
        folded.reserve(nodes.size());
        for (Entry node : nodes) {
            T value = node.x >= 0 ? leaf(node) : node.begin < node.end ? folded[links[node.begin]] : node.x == ANY ? none : unit;
            for (size_t k = node.begin + 1; node.x < 0 && k < node.end; ++k)
                value = node.x == ANY ? any(value, folded[links[k]]) : all(value, folded[links[k]]);
            folded.push_back(value);
        }
        return folded;
    }

    // Each node's assignments, or TOO_MANY.
    const vector<uint64_t>& counts() {
        if (counted.empty())
            counted = fold<uint64_t>(0, 1, [](Entry run) { return run.end - run.begin; },
                [](uint64_t a, uint64_t b) { return a >= TOO_MANY - b ? TOO_MANY : a + b; },
                [](uint64_t a, uint64_t b) { return (a | b) >> 31 && b > 1 && a > TOO_MANY / b ? TOO_MANY : a * b; });
        return counted;
    }

    // Writes one assignment of ALL of some nodes into a row. The first node varies fastest.
    void unrank(const Node* first, const Node* last, uint64_t index, int32_t* row) {
        const vector<uint64_t>& count = counts();
        if (skipped.size() < links.size()) {
            skipped.resize(links.size());
            for (auto [x, k, end] : nodes)
                while (x == ANY && ++k < end) skipped[k] = skipped[k - 1] + count[links[k - 1]];
        }
        auto deal = [&](const Node* child, const Node* end, uint64_t i) {
            for (; child < end; ++child) {
                uint64_t digit = 0;
                if (count[*child] > 1) digit = i % count[*child], i /= count[*child];
                if (const Entry& run = nodes[*child]; run.x >= 0) row[run.x] = int32_t(run.begin + digit);
                else pending.emplace_back(*child, digit);
            }
        };
        require(std::all_of(first, last, [&](Node n) { return n != EMPTY && count[n] < TOO_MANY; }), "no such assignment");
        for (deal(first, last, index); !pending.empty();) {
            auto [n, i] = pending.back();
            pending.pop_back();
            auto [x, begin, end] = nodes[n];
            if (x == ANY) {
                begin = uint32_t(std::upper_bound(skipped.data() + begin, skipped.data() + end, i) - skipped.data() - 1);
                i -= skipped[begin], end = begin + 1;
            }
            deal(links.data() + begin, links.data() + end, i);
        }
    }

    // The least total cost of each node's assignments. A variable has a cost for each value, or none.
    template <class T>
    vector<T> least_costs(const vector<vector<T>>& costs, T zero) const {
        require(costs.size() == variable_count(), "the costs do not fit the diagram");
        auto leaf = [&](Entry run) {
            const vector<T>& cost = costs[run.x];
            require(cost.empty() || cost.size() >= run.end, "the costs do not fit the diagram");
            return cost.empty() ? zero : *std::min_element(cost.data() + run.begin, cost.data() + run.end);
        };
        return fold<T>(zero, zero, leaf, [](const T& a, const T& b) { return std::min(a, b); }, [](const T& a, const T& b) { return T(a + b); });
    }

    // The first assignment of least total cost.
    vector<int> cheapest(const vector<vector<double>>& costs) const {
        require(root() != EMPTY, "there is no assignment");
        vector<double> least = least_costs(costs, 0.0);
        vector<int> row(variable_count());
        for (vector<Node> open{root()}; !open.empty();) {
            auto [x, begin, end] = nodes[open.back()];
            open.pop_back();
            if (x == ALL) open.insert(open.end(), links.data() + begin, links.data() + end);
            else if (x == ANY) open.push_back(*std::min_element(links.data() + begin, links.data() + end, [&](Node a, Node b) { return least[a] < least[b]; }));
            else if (const double* cost = costs[x].data(); !costs[x].empty()) row[x] = int(std::min_element(cost + begin, cost + end) - cost);
            else row[x] = int(begin);
        }
        return row;
    }

    // For nodes from outside: all that the passes rely on. Sets of variables are compared by the sums of random tags.
    // That alternatives are disjoint is too hard to test, but no count may pass the number of tuples.
    void validate(const vector<int>& sizes, const vector<Word>& tags) const {
        struct Scope { Word tag; size_t variables; double log_share; };  // of all tuples
        require(!nodes.empty() && nodes[0].x == ANY && !nodes[0].begin && !nodes[0].end, "the first node is not the empty set");
        vector<Scope> scopes(1);
        vector<uint8_t> has_parent(nodes.size());
        size_t next_link = 0;
        for (Node n = 1; n < nodes.size(); ++n) {
            auto [x, begin, end] = nodes[n];
            require(begin < end || (x == ALL && begin == end && sizes.empty() && nodes.size() == 2), "a node is empty");
            if (x >= 0) {
                require(size_t(x) < sizes.size() && end <= uint32_t(sizes[x]), "a leaf is outside its domain");
                scopes.push_back({tags[x], 1, std::log(double(end - begin) / sizes[x])});
                continue;
            }
            require(x >= ALL && begin == std::exchange(next_link, end) && end <= links.size(), "a node's links are out of place");
            Scope scope{0, 0, 0};
            for (size_t k = begin; k < end; ++k) {
                require(links[k] != EMPTY && links[k] < n, "a child does not precede its parent");
                Scope child = scopes[links[k]];
                has_parent[links[k]] = true;
                if (x == ALL || k == begin) {
                    scope = {scope.tag + child.tag, scope.variables + child.variables, scope.log_share + child.log_share};
                    require(scope.variables <= sizes.size(), "a variable has two values");
                } else {
                    require(child.tag == scope.tag && child.variables == scope.variables, "alternatives differ in their variables");
                    scope.log_share = std::max(scope.log_share, child.log_share) + std::log1p(std::exp(-std::abs(scope.log_share - child.log_share)));
                    require(scope.log_share < 0.01, "alternatives overlap");  // far above any rounding
                }
            }
            scopes.push_back(scope);
        }
        require(next_link == links.size(), "a link belongs to no node");
        if (root() == EMPTY) return;
        require(std::all_of(has_parent.begin() + 1, has_parent.end() - 1, [](uint8_t has) { return has; }), "a node is out of the root's reach");
        require(scopes.back().tag == std::accumulate(tags.begin(), tags.end(), Word(0)), "a variable has no value, or two");
    }

private:
    vector<Word> used;
    vector<uint64_t> counted, skipped;  // by node; and by link of ANY, the assignments of those before it
    vector<std::pair<Node, uint64_t>> pending;
};

}  // namespace KERNEL
