// The node loop of compilation: search inside one cluster, splitting and caching components.
// strongprop/ddnnf/compilation.py has the algorithm around it.
#pragma once
#include <algorithm>
#include <cstdint>
#include <deque>
#include <memory>
#include <utility>
#include <vector>

#include "diagram.h"
#include "session.h"

namespace KERNEL {

// A node for each of some keys, which are numbered as they come.
class Cache {
public:
    static constexpr Node UNKNOWN = UINT32_MAX;
    vector<Node> nodes;

    const Word* key(size_t i) const { return words.data() + starts[i]; }
    size_t bytes() const { return 8 * (words.size() + slots.size()) + 12 * nodes.size(); }

    // Keeps the room of a small one, since the next cluster is likely to need as much.
    void clear() {
        if (slots.size() > 16 * nodes.size() + 64 || bytes() > 1 << 22) *this = {};
        std::fill(slots.begin(), slots.end(), Slot());
        nodes.clear(), words.clear(), starts.resize(1);
    }

    // The key's number. A new one gets an UNKNOWN node.
    size_t find(const vector<Word>& key) {
        if (2 * nodes.size() >= slots.size()) grow();
        uint32_t hash = hash_of(key);
        Slot& slot = slot_for(key, hash);
        if (slot.number == UNKNOWN) {
            slot = {hash, uint32_t(nodes.size())};
            words.insert(words.end(), key.begin(), key.end());
            starts.push_back(words.size());
            nodes.push_back(UNKNOWN);
        }
        return slot.number;
    }

    Node peek(const vector<Word>& key) {
        uint32_t number = nodes.empty() ? UNKNOWN : slot_for(key, hash_of(key)).number;
        return number == UNKNOWN ? UNKNOWN : nodes[number];
    }

private:
    struct Slot { uint32_t hash = 0, number = UNKNOWN; };
    vector<Slot> slots;
    vector<Word> words;
    vector<size_t> starts{0};

    static uint32_t hash_of(const vector<Word>& key) {
        Word hash = 0;
        for (Word w : key) hash = (hash ^ w ^ (hash >> 29)) * 0x9E3779B97F4A7C15;
        return uint32_t(hash >> 32);
    }

    Slot& slot_for(const vector<Word>& wanted, uint32_t hash) {
        for (size_t s = hash;; ++s) {
            Slot& slot = slots[s & (slots.size() - 1)];
            if (slot.number == UNKNOWN) return slot;
            if (slot.hash == hash && std::equal(wanted.begin(), wanted.end(), key(slot.number), key(slot.number + 1))) return slot;
        }
    }

    void grow() {
        for (Slot old : std::exchange(slots, vector<Slot>(std::max<size_t>(16, 4 * slots.size())))) {
            size_t s = old.hash;
            while (old.number != UNKNOWN && slots[s & (slots.size() - 1)].number != UNKNOWN) ++s;
            if (old.number != UNKNOWN) slots[s & (slots.size() - 1)] = old;
        }
    }
};

// A generation of the cache begins with so many bytes, and doubles while this share of it comes from the one before.
struct CacheBounds { size_t first, most; double reuse; };

// Searches the clusters of a copy of an engine, each after its parent, and records a Diagram.
class Compiler {
public:
    uint64_t decisions = 0, dead_ends = 0;

    // It branches on a variable of the lowest tier.
    Compiler(const Session& source, vector<int> tier_of, CacheBounds bounds)
        : session(source), e(*session.with([](Engine& own) { return &own; })), bounds(bounds), tiers(std::move(tier_of)), marks(tiers.size()),
          degrees(tiers.size()), exits_of(tiers.size()), single(tiers.size()), constraint_marks(e.constraints.size()), entailed(e.constraints.size()) {
        require(int(tiers.size()) == e.variable_count(), "one tier is needed for each variable");
        e.meter.limit_work(UINT64_MAX);
        e.meter.work = 0;
        e.settle();
        vector<int> capacities;
        for (int x = 0; x < e.variable_count(); ++x) capacities.push_back(e.capacity(x)), root_sizes.push_back(e.size(x));
        diagram.set_variables(capacities);
        root_weights = e.weights;
        reach(waiting.emplace_back());
    }

    // Turns to the cluster that has waited longest. Each exit is the separator of a further one.
    void enter(vector<int> variables, const vector<int>& constraints, const vector<vector<int>>& separators) {
        Exclusive lock(busy);
        require(!waiting.empty() && finished(), "no cluster is waiting");
        for (int x : variables) variable(e, x);
        for (const auto& separator : separators) for (int x : separator) variable(e, x);
        for (int c : constraints) require(size_t(c) < e.constraints.size() && e.constraints[c], "no such constraint");
        for (Cluster* exit : exits) for (int x : exit->separator) exits_of[x].clear();
        context_bytes -= cluster.contexts.bytes();
        cluster = std::move(waiting.front());
        waiting.pop_front();
        exits.clear();
        for (const auto& separator : separators) {
            exits.push_back(&waiting.emplace_back(Cluster{separator}));
            for (int x : separator) exits_of[x].push_back(exits.back());
        }
        for (int x : std::exchange(own, std::move(variables))) single[x] = vector<Node>();
        e.confine(own, cluster.separator, constraints);
        cluster_starts.push_back(Node(diagram.nodes.size()));
        cache.clear(), made.clear(), older = {};
        generation = full_at = std::min(bounds.first, bounds.most);
        context = reused = 0;
    }

    // Compiles the cluster under each context that reached it; false if the work ran out first.
    bool run(uint64_t work) {
        Exclusive lock(busy);
        require(!std::exchange(broken, true), "an exception has ended this compilation");
        nb::gil_scoped_release released;
        for (uint64_t pause_at = e.meter.work + work; !finished() && e.meter.work < pause_at;) {
            if (cache.bytes() + made.bytes() > full_at) age_cache();
            if (frames.empty()) begin_context();
            else if (!frames.back().in_branch) next_branch(frames.back());
            else if (pending.size() == frames.back().pending) end_branch(frames.back());
            else frames.push_back({pending.back(), results.size()}), pending.pop_back();
        }
        broken = false;
        return finished();
    }

    Diagram finish() {
        Exclusive lock(busy);
        require(waiting.empty() && finished(), "a cluster has yet to be compiled");
        cache = older = made = {};
        vector<Node> order;
        for (size_t k = cluster_starts.size(), end = diagram.nodes.size(); k-- > 0; end = cluster_starts[k])
            for (Node n = cluster_starts[k]; n < end; ++n) order.push_back(n);
        order.push_back(TOP);
        return diagram.trimmed(order, TOP, Diagram::Allowed(tiers.size()), e.meter);
    }

    uint64_t work() { return Exclusive(busy), e.meter.work; }

    // At the peak: a vector is held twice while it grows, and finishing copies the diagram and numbers its nodes.
    size_t bytes() {
        Exclusive lock(busy);
        return 4 * diagram.bytes() + 2 * (cache.bytes() + made.bytes() + context_bytes + 4 * stack.size()) + older.bytes();
    }

    int traverse(visitproc visit, void* arg) const { return session.traverse(visit, arg); }

private:
    static constexpr Node TOP = 1;

    struct Cluster { vector<int> separator; Cache contexts; uint64_t mark = 0; };
    struct Component { size_t begin, end, key; int x; };  // its variables in `stack`, and the one to branch on
    struct Frame { Component component; size_t branches, parts = 0, pending = 0, stack = 0; int a = -1; bool in_branch = false; };

    Session session;
    Engine& e;
    CacheBounds bounds;
    bool busy = false, broken = false;
    Diagram diagram;
    vector<double> root_weights;
    vector<Node> cluster_starts;
    std::deque<Cluster> waiting;
    Cluster cluster;
    size_t context = 0, context_bytes = 0;
    Cache cache, older, made;  // two generations of components, and nodes by their content
    size_t generation = 0, full_at = 0, reused = 0;
    vector<Cluster*> exits;
    vector<int> tiers, own, stack;
    vector<size_t> root_sizes;
    vector<uint64_t> marks, degrees;
    vector<vector<Cluster*>> exits_of;
    vector<vector<Node>> single;  // for each variable of the cluster and each position
    vector<uint64_t> constraint_marks;
    vector<Word> entailed, key;
    uint64_t stamp = 0;
    vector<Frame> frames;
    vector<Component> pending;
    vector<Node> results;  // for each frame: its finished branches, then the parts of its present one

    bool finished() const { return frames.empty() && context == cluster.contexts.nodes.size(); }

    // Forgets the components that were not met during a whole generation.
    void age_cache() {
        if (double(std::exchange(reused, 0)) > bounds.reuse * double(cache.nodes.size()) && 2 * generation <= bounds.most) {
            full_at += generation, generation *= 2;
            return;
        }
        older = std::exchange(cache, {}), made = {};
        auto carry_over = [&](Component& open) {
            key.assign(older.key(open.key), older.key(open.key + 1));
            open.key = cache.find(key);
        };
        for (size_t k = 1; k < frames.size(); ++k) carry_over(frames[k].component);
        for (Component& open : pending) carry_over(open);
        full_at = 2 * cache.bytes() + generation;
    }

    void begin_context() {
        if (e.failed) return void(++context);
        bool consistent = true;
        stack = own;
        frames.push_back({{0, own.size(), 0, -1}, 0});
        e.push();
        for (size_t i = 0; i < cluster.separator.size(); ++i) consistent &= e.assign(cluster.separator[i], int(cluster.contexts.key(context)[i]));
        begin_branch(frames.back(), consistent);
    }

    void next_branch(Frame& frame) {
        int x = frame.component.x;
        if (x >= 0 && frame.a < e.last(x)) {
            while (!e.has(x, ++frame.a)) {}
            e.push();
            ++decisions;
            return begin_branch(frame, e.assign(x, frame.a));
        }
        Node node = collect(Diagram::ANY, frame.branches);
        if (x < 0) diagram.links[diagram.nodes[cluster.contexts.nodes[context++]].begin] = node;
        else cache.nodes[frame.component.key] = node;
        frames.pop_back();
        if (!frames.empty()) add_part(frames.back(), node);
    }

    // Propagates, and splits what is left of the frame's component.
    void begin_branch(Frame& frame, bool consistent) {
        frame.parts = results.size(), frame.pending = pending.size(), frame.stack = stack.size(), frame.in_branch = true;
        e.meter.spend(20 + 4 * (frame.component.end - frame.component.begin));
        if (!consistent || !e.propagate()) return ++dead_ends, add_part(frame, Diagram::EMPTY);
        ++stamp;
        for (size_t k = frame.component.begin; k < frame.component.end && frame.in_branch; ++k)
            if (int x = stack[k]; marks[x] != stamp) split_off(frame, x);
        for (size_t k = 0; frame.component.x < 0 && k < exits.size() && frame.in_branch; ++k) leave_if_fixed(*exits[k]);
    }

    void add_part(Frame& frame, Node node) {
        if (node != Diagram::EMPTY) return results.push_back(node);
        results.resize(frame.parts);
        pending.resize(frame.pending);
        leave_branch(frame);
    }

    void end_branch(Frame& frame) {
        results.push_back(collect(Diagram::ALL, frame.parts));
        leave_branch(frame);
    }

    void leave_branch(Frame& frame) { e.pop(), stack.resize(frame.stack), frame.in_branch = false; }

    // Takes the component of x: at once if it is fixed, free or cached, and otherwise later.
    void split_off(Frame& frame, int x) {
        if (e.size(x) == 1) {
            results.push_back(values_of(x));
            for (Cluster* exit : exits_of[x]) leave_if_fixed(*exit);
            return;
        }
        size_t begin = stack.size();
        gather(x);
        if (degrees[x] == 0) return stack.pop_back(), results.push_back(values_of(x));
        std::sort(stack.begin() + begin, stack.end());
        key.push_back(key.size());
        for (size_t k = begin, run = 0; k < stack.size(); ++k) {
            int y = stack[k];  // a run of untouched variables takes one word
            run = e.size(y) < root_sizes[y] ? 0 : run && stack[k - 1] == y - 1 ? run + 1 : 1;
            if (run > 1) ++key.back();
            else if (run) key.push_back(bit(63) | Word(y) << 32);
            else describe(y);
        }
        e.meter.work += 30 + 2 * key.size();
        size_t number = cache.find(key);
        Node& node = cache.nodes[number];
        if (node == Cache::UNKNOWN) node = older.peek(key), reused += node != Cache::UNKNOWN;
        if (node == Cache::UNKNOWN) return pending.push_back({begin, stack.size(), number, choose(begin)});
        stack.resize(begin);
        add_part(frame, node);
    }

    // Stacks the open variables that x is still tied to, and starts their key with what the fixed ones mean to them.
    void gather(int x) {
        key.clear();
        auto join = [&](const vector<int>& scope) {
            for (int y : scope)
                if (e.size(y) > 1 && std::exchange(marks[y], stamp) != stamp) stack.push_back(y);
        };
        marks[x] = stamp;
        stack.push_back(x);
        for (size_t k = stack.size() - 1; k < stack.size(); ++k) {
            int y = stack[k];
            degrees[y] = exits_of[y].size();
            e.meter.work += 4 + e.constraints_of[y].size();
            for (int c : e.constraints_of[y]) {
                if (!entailed[c] && std::exchange(constraint_marks[c], stamp) != stamp) {
                    const Propagator& constraint = *e.constraints[c];
                    size_t open = e.open_among(constraint.scope);
                    e.meter.work += 6 + 3 * constraint.scope.size();
                    if (open < 2 || constraint.is_entailed(e)) e.set(entailed[c], true);
                    else if (join(constraint.scope); open < constraint.scope.size()) key.push_back(c), constraint.describe_fixed(e, key);
                }
                degrees[y] += !entailed[c];
            }
            for (Cluster* exit : exits_of[y])
                if (std::exchange(exit->mark, stamp) != stamp) join(exit->separator), key.push_back(~Word(0)), e.append_fixed(exit->separator, key);
        }
    }

    void describe(int x) {
        key.push_back(Word(x) << 32 | e.size(x));
        if (e.words(x) == 1) return key.push_back(*e.domain(x));
        size_t first = e.first(x), last = e.last(x);
        key.push_back(Word(first) << 32 | last);
        e.meter.work += e.words(x);
        if (last - first >= e.size(x)) key.insert(key.end(), e.domain(x) + first / 64, e.domain(x) + last / 64 + 1);
    }

    int choose(size_t begin) const {
        auto rank = [&](int x) { return std::pair(tiers[x], double(e.size(x)) / (double(degrees[x]) + (e.weights[x] - root_weights[x]))); };
        return *std::min_element(stack.begin() + begin, stack.end(), [&](int x, int y) { return rank(x) < rank(y); });
    }

    void leave_if_fixed(Cluster& exit) {
        if (exit.mark != stamp && e.open_among(exit.separator) == 0) exit.mark = stamp, results.push_back(reach(exit));
    }

    // A stand-in for a further cluster under the present values of its separator, to be filled in its turn.
    Node reach(Cluster& exit) {
        key.clear();
        e.append_fixed(exit.separator, key);
        size_t before = exit.contexts.bytes();
        Node node = node_for(exit.contexts, [&] {
            diagram.links.push_back(Diagram::EMPTY);
            return diagram.add({Diagram::ANY, uint32_t(diagram.links.size() - 1), uint32_t(diagram.links.size())});
        });
        return context_bytes += exit.contexts.bytes() - before, node;
    }

    Node values_of(int x) {
        if (e.size(x) == 1 && e.capacity(x) <= 1024) {  // by far the most common, so it is not hashed
            uint32_t a = e.first(x);
            if (single[x].empty()) single[x].resize(e.capacity(x), Diagram::EMPTY);
            if (!single[x][a]) single[x][a] = diagram.add({x, a, a + 1});
            return e.meter.work += 2, single[x][a];
        }
        key.clear();
        describe(x);
        return node_for(made, [&] {
            size_t first = e.first(x), end = e.last(x) + 1;
            return end - first == e.size(x) ? diagram.add({x, uint32_t(first), uint32_t(end)}) : diagram.add_values(x, e.domain(x), first, end);
        });
    }

    // Replaces the results from `begin` on by one node.
    Node collect(int kind, size_t begin) {
        Node node = results.size() > begin ? results.back() : Diagram::EMPTY;
        if (results.size() > begin + 1 || (kind == Diagram::ALL && results.size() == begin)) {
            key.assign(1, Word(kind));
            key.insert(key.end(), results.begin() + begin, results.end());
            node = node_for(made, [&] {
                size_t start = diagram.links.size();
                diagram.links.insert(diagram.links.end(), results.begin() + begin, results.end());
                return diagram.close(kind, start);
            });
        }
        return results.resize(begin), node;
    }

    template <class Make>
    Node node_for(Cache& known, Make make) {
        size_t number = known.find(key);
        e.meter.work += 6 + key.size();
        if (known.nodes[number] == Cache::UNKNOWN) known.nodes[number] = make();
        return known.nodes[number];
    }
};

}  // namespace KERNEL
