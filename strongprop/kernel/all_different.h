// GAC for all-different, by matching (Régin, 1994).
#pragma once
#include <numeric>

#include "engine.h"
#include "rows.h"

namespace KERNEL {

class AllDifferent : public Propagator {
public:
    explicit AllDifferent(const Codebooks& codebooks) : books(codebooks), open(books.size()), open_count(books.size()) {
        costly = true;
        std::iota(open.begin(), open.end(), 0);
        Codebooks distinct(books);
        std::sort(distinct.begin(), distinct.end());
        distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
        vector<int64_t> values;
        for (const auto& book : distinct) values.insert(values.end(), book->values.begin(), book->values.end());
        std::sort(values.begin(), values.end());
        values.erase(std::unique(values.begin(), values.end()), values.end());
        Codebook all(std::move(values));
        auto numbering = std::make_shared<vector<vector<int>>>();
        for (const auto& book : distinct) {
            vector<int>& numbers = numbering->emplace_back();
            for (int64_t value : book->values) numbers.push_back(all.position(value));
        }
        for (const auto& book : books)
            number_of.push_back((*numbering)[std::lower_bound(distinct.begin(), distinct.end(), book) - distinct.begin()].data());
        numbers = numbering;
        owner.assign(all.values.size(), -1);
        match.assign(books.size(), -1);
        nodes.resize(books.size());
    }

    std::unique_ptr<Propagator> clone() const override { return std::make_unique<AllDifferent>(*this); }

    bool propagate(Engine& e) override {
        if (!eliminate_fixed(e)) return false;
        if (!hall_set_possible(e)) return true;
        return repair_matching(e) && prune_between_components(e);
    }

    // Some k others are confined to k values, of which this is one.
    void explain(Store& e, int x, size_t i, Word values, Reason& reason) override {
        int own = int(std::find(scope.begin(), scope.end(), x) - scope.begin());
        for (; (values &= reason.of(x)[i]); values &= values - 1) {
            int a = int(i * 64) + lowest(values);
            if (!find_hall_set(e, own, a)) return Propagator::explain(e, x, i, values, reason);
            auto is_used = [&](int number) { return number == number_of[own][a] || (owner[number] >= 0 && nodes[owner[number]].visit == visits); };
            for (int j : pending) {
                e.meter.work += 2 * e.capacity(scope[j]);
                each_bit(reason.root_of(scope[j]), e.words(scope[j]), [&](int b) { if (!is_used(number_of[j][b])) reason.blame(scope[j], b / 64, bit(b)); });
            }
            each_bit(reason.of(x), e.words(x), [&](int b) { if (is_used(number_of[own][b])) reason.excuse(x, b / 64, bit(b)); });
        }
    }

    void describe_fixed(const Store&, vector<Word>&) const override {}

private:
    struct Node { int parent, via, order, low, component; size_t next_edge, end_edge; uint64_t visit; };
    struct Edge { int position, to; };  // `to` is the column matched to that value

    Codebooks books;
    std::shared_ptr<const vector<vector<int>>> numbers;
    vector<const int*> number_of;  // for each column and position, a number that equal values share
    vector<int> open;              // the first `open_count` columns still have to leave their value alone
    Word open_count;
    vector<int> match, owner;      // a column's position, and a value's column
    vector<Node> nodes;
    vector<Edge> edges;
    vector<int> pending, path;
    uint64_t visits = 0;

    bool eliminate_fixed(Engine& e) {
        size_t end = open_count;
        for (size_t k = 0; k < end;) {
            int i = open[k];
            if (e.size(scope[i]) > 1) { ++k; continue; }
            std::swap(open[k], open[--end]);
            int64_t value = books[i]->values[e.first(scope[i])];
            for (size_t other = 0; other < end; ++other)
                if (int b = books[open[other]]->position(value); b >= 0 && !e.remove(scope[open[other]], b)) return false;
            e.meter.work += 3 * end;
            k = 0;
        }
        e.set(open_count, end);
        return true;
    }

    // Only k variables with at most k values each can use up their values.
    bool hall_set_possible(Engine& e) {
        pending.assign(open_count + 1, 0);
        for (size_t k = 0; k < open_count; ++k) ++pending[std::min<size_t>(e.size(scope[open[k]]), open_count)];
        e.meter.work += 2 * open_count;
        for (size_t size = 1, at_most = 0; size < open_count; ++size)
            if ((at_most += pending[size]) >= size) return true;
        return false;
    }

    bool repair_matching(Engine& e) {
        for (size_t k = 0; k < open.size(); ++k) {
            int i = open[k];
            if (match[i] >= 0 && (k >= open_count || !e.has(scope[i], match[i]))) unmatch(i);
        }
        for (size_t k = 0; k < open_count; ++k)
            if (match[open[k]] < 0 && !augment(e, open[k])) return false;
        return true;
    }

    void unmatch(int i) { owner[number_of[i][match[i]]] = -1, match[i] = -1; }

    // Leaves in `pending` some columns that cannot all have a value while `own` takes position a.
    bool find_hall_set(Store& e, int own, int a) {
        int columns = int(scope.size()), taken = number_of[own][a];
        e.meter.work += 4 * columns;
        for (int j = 0; j < columns; ++j)
            if (int b = books[j]->position(books[own]->values[a]); j != own && b >= 0 && e.first(scope[j]) == b && e.last(scope[j]) == b)
                return ++visits, pending.assign(1, j), true;
        for (int j = 0; j < columns; ++j)
            if (match[j] >= 0 && (j == own || number_of[j][match[j]] == taken || !e.has(scope[j], match[j]))) unmatch(j);
        for (int j = 0; j < columns; ++j)
            if (j != own && match[j] < 0 && !augment(e, j, taken)) return true;
        return false;
    }

    // On failure, `pending` holds the columns that it reached.
    bool augment(Store& e, int root, int taken = -1) {
        nodes[root].visit = ++visits;
        pending.assign(1, root);
        for (size_t head = 0; head < pending.size(); ++head) {
            int i = pending[head], free = -1;
            e.meter.spend(e.size(scope[i]));
            e.all(scope[i], [&](int a) {
                int j = owner[number_of[i][a]];
                if (j < 0) return number_of[i][a] == taken || (free = a, false);
                if (nodes[j].visit != visits) nodes[j].visit = visits, nodes[j].parent = i, nodes[j].via = a, pending.push_back(j);
                return true;
            });
            if (free < 0) continue;
            for (;; free = nodes[i].via, i = nodes[i].parent) {
                owner[number_of[i][match[i] = free]] = i;
                if (i == root) return true;
            }
        }
        return false;
    }

    // A column may take another's value if that one can move on: to a free value, or round a cycle.
    // Tarjan's components, with every column that reaches a free value in component 0.
    bool prune_between_components(Engine& e) {
        edges.clear();
        for (size_t k = 0; k < open_count; ++k) {
            int i = open[k];
            Node& node = nodes[i] = {0, 0, 0, 0, -1, edges.size(), 0, 0};
            e.each(scope[i], [&](int a) {
                int j = owner[number_of[i][a]];
                if (j < 0) node.component = 0;
                else if (j != i) edges.push_back({a, j});
            });
            node.end_edge = edges.size();
        }
        e.meter.work += 5 * edges.size() + 8 * open_count;
        int visited = 0;
        pending.clear();
        for (size_t k = 0; k < open_count; ++k)
            if (nodes[open[k]].component < 0) explore(open[k], visited);
        for (size_t k = 0, edge = 0; k < open_count; ++k)
            for (const Node& node = nodes[open[k]]; edge < node.end_edge; ++edge) {
                int component = nodes[edges[edge].to].component;
                if (component != 0 && component != node.component && !e.remove(scope[open[k]], edges[edge].position)) return false;
            }
        return true;
    }

    void explore(int root, int& visited) {
        auto enter = [&](int i) { nodes[i].order = nodes[i].low = ++visited, path.push_back(i), pending.push_back(i); };
        for (enter(root); !path.empty();) {
            Node& node = nodes[path.back()];
            if (node.next_edge < node.end_edge) {
                int j = edges[node.next_edge++].to;
                if (nodes[j].component == 0) {
                    for (int i : pending) nodes[i].component = 0;
                    pending.clear();
                    path.clear();
                } else if (nodes[j].component < 0) {
                    if (nodes[j].order == 0) enter(j); else node.low = std::min(node.low, nodes[j].order);
                }
                continue;
            }
            int i = path.back();
            path.pop_back();
            if (node.low < node.order) nodes[path.back()].low = std::min(nodes[path.back()].low, node.low);
            else for (int j = -1; j != i; pending.pop_back()) nodes[j = pending.back()].component = node.order;
        }
    }
};

}  // namespace KERNEL
