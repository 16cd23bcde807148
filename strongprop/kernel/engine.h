// Propagation to GAC, over all constraints or inside a region.
#pragma once
#include <cmath>

#include "clause.h"

namespace KERNEL {

class Engine : public Store {
public:
    vector<std::unique_ptr<Propagator>> constraints;  // a slot may be empty
    vector<vector<int>> constraints_of;
    vector<double> weights;  // of each variable: its degree, and the failures around it
    std::shared_ptr<char> family = std::make_shared<char>();  // shared by copies, until their relations differ
    size_t copied_bytes = 0;  // of the shared relations that lost rows, and so got a copy of their own
    vector<Word> scratch;
    vector<size_t> slots;  // scratch, one for each variable

    explicit Engine(const vector<int>& capacities) : Store(capacities), weights(capacities.size(), 0) {}

    // The copy starts where this engine stands, with no frame to pop.
    Engine(const Engine& other) : Store(other), weights(other.weights), family(other.family), copied_bytes(other.copied_bytes) {
        saved = 0;
        frames.clear();
        journal.clear();
        for (const auto& c : other.constraints) constraints.push_back(c ? c->clone() : nullptr);
        wire();
        interrupted = !other.wired || other.interrupted;
    }

    // Fills a slot, or replaces what it held with an equivalent or tighter constraint on the same scope.
    void install(int id, const int* scope, size_t arity, std::unique_ptr<Propagator> propagator) {
        if (size_t(id) >= constraints.size()) constraints.resize(size_t(id) + 1);
        if (propagator->relation() || (constraints[id] && constraints[id]->relation())) family = std::make_shared<char>();
        if (!constraints[id])
            for (size_t i = 0; i < arity; ++i) weights[scope[i]] += arity > 1;
        else if (depth() > 0)
            retired.push_back(std::move(constraints[id]));  // the trail points into it
        propagator->scope.assign(scope, scope + arity);
        propagator->id = id;
        constraints[id] = std::move(propagator);
        wired = false;
    }

    // Brings the state to GAC after new constraints, or after an exception cut propagation short.
    bool settle() {
        wire();  // even after a wipe-out, from which a search may go on
        if (failed || !interrupted) return !failed;
        interrupted = false;
        for (int x = 0; x < variable_count(); ++x) notify(x);
        return propagate();
    }

    void recover(size_t to_depth) {
        region = Region::All;
        while (depth() > to_depth) pop();
        interrupted = true;
    }

    void pop() {
        undo_frame();
        forget_pending();
    }

    bool propagate() {
        while (!failed) {
            if (int x = next_waiting(); x >= 0) {
                if (revise_clauses(x) && revise_arcs(x))
                    for (int c : watchers[x])
                        if (!scheduled[c] && inside(c)) schedule(c);
                meter.spend(2 + watchers[x].size());
            } else if (int c = next_scheduled(); c >= 0) {
                run(c);
            } else {
                return true;
            }
        }
        return false;
    }

    // Revises each constraint on x once, and goes no further.
    bool revise_around(int x) {
        meter.spend(2 + watchers[x].size());
        if (!revise_arcs(x)) return false;
        for (int c : watchers[x])
            if (inside(c) && !run(c)) return false;
        if (watches.empty()) return true;
        return std::all_of(constraints_of[x].begin(), constraints_of[x].end(), [&](int c) {
            bool is_idle_arc = constraints[c]->scope.size() == 2 && size(x) > 1;  // an arc only acts away from x
            return constraints[c]->wakes != Wakes::ByWatches || is_idle_arc || !inside(c) || run(c);
        });
    }

    bool revise(int x, const Arc& arc) {
        const Word* from = domain(x);
        cause = arc.constraint;
        size_t x_words = words(x), y_words = words(arc.y);
        if (y_words == 1) {
            Word unsupported = *domain(arc.y);
            for (size_t i = 0; i < x_words; ++i)
                for (Word w = from[i]; w; w &= w - 1) {
                    ++meter.work;
                    if (!(unsupported &= ~arc.forward[i * 64 + lowest(w)])) return true;
                }
            return keep_word(arc.y, 0, ~unsupported);
        }
        if (size(x) * y_words <= 4 * size(arc.y) || size(x) == 1) {
            meter.work += size(x) * y_words;
            Word* supported = zeroed(y_words);
            each(x, [&](int a) { or_into(supported, arc.forward + a * y_words, y_words); });
            return keep(arc.y, supported);
        }
        meter.work += size(arc.y);
        return all(arc.y, [&](int b) {
            const Word* supports = arc.backward + b * x_words;
            if (x_words == 1) return (*supports & *from) || remove(arc.y, b);
            if (supports[arc.residues[b]] & from[arc.residues[b]]) return true;
            meter.work += x_words;
            for (uint32_t i = 0; i < x_words; ++i)
                if (supports[i] & from[i]) return arc.residues[b] = i, true;
            return remove(arc.y, b);
        });
    }

    // A relation lost rows that no domain accounts for.
    void rows_removed(int c) {
        journal.push_back(~c);
        wake(c);
    }

    void wake(int c) {
        if (!scheduled[c]) schedule(c);
    }

    void arcs_changed(int x) { arcs_outdated[x] = true; }

    const vector<Arc>& arcs_from(int x) {
        if (arcs_outdated[x]) refresh_arcs(x);
        return arcs[x];
    }

    const vector<int>& woken_by(int x) const { return watchers[x]; }
    bool only_arcs_on(int x) const { return watchers[x].empty() && watches.empty(); }

    // A failure says more of a narrow constraint, and of a small domain (Wattez et al., 2019).
    void blame(int c) {
        const vector<int>& scope = constraints[c]->scope;
        for (int x : scope) weights[x] += 4.0 / double(scope.size() * size(x));
    }

    Word* zeroed(size_t n) {
        if (scratch.size() < n) scratch.resize(n);
        std::fill_n(scratch.data(), n, 0);
        return scratch.data();
    }

    // A region limits propagation to some constraints. Enter it only in a frame that is popped after.
    enum class Region { All, Variables, Constraints };
    Region region = Region::All;

    // Marks the members of the next region.
    void mark(Region kind, const vector<int>& members) {
        stamp += 2;
        for (int i : members) (kind == Region::Variables ? variable_marks : constraint_marks)[i] = stamp;
        meter.work += members.size();
    }

    void unmark_constraint(int c) { constraint_marks[c] = 0; }

    // In a region of variables, the answer is noted: the stamp for yes, and the next number for no.
    bool inside(int c) {
        if (region == Region::Variables && constraint_marks[c] < stamp) {
            const vector<int>& scope = constraints[c]->scope;
            constraint_marks[c] = stamp + std::any_of(scope.begin(), scope.end(), [&](int x) { return variable_marks[x] != stamp; });
        }
        return region == Region::All || constraint_marks[c] == stamp;
    }

    // In no particular order.
    vector<int> neighbours(int x) {
        vector<int> found;
        is_found[x] = true;
        for (int c : constraints_of[x]) {
            meter.work += 4 + constraints[c]->scope.size();
            for (int y : constraints[c]->scope)
                if (!is_found[y]) found.push_back(y), is_found[y] = true;
        }
        is_found[x] = false;
        for (int y : found) is_found[y] = false;
        return found;
    }

    void wire() {
        if (wired) return;
        size_t n = variables.size();
        constraints_of.assign(n, {});
        watchers.assign(n, {});
        arcs.assign(n, {});
        watches = {};
        fans.assign(n, {});
        fan_room = FAN_BYTES;
        for (const auto& c : constraints)
            if (c) connect(*c);
        arcs_outdated.assign(n, true);
        variable_marks.resize(n);
        is_found.assign(n, false);
        constraint_marks.resize(constraints.size());
        scheduled.resize(constraints.size());
        wired = interrupted = true;
    }

    // From now on, a change to the given variables, or to those of these constraints, reaches only these.
    void confine(const vector<int>& some, const vector<int>& more, const vector<int>& members) {
        auto disconnect = [&](const vector<int>& scope) {
            for (int x : scope) constraints_of[x].clear(), watchers[x].clear(), arcs[x].clear(), watches.clear(x), arcs_outdated[x] = true;
        };
        disconnect(some), disconnect(more);
        for (int c : members) disconnect(constraints[c]->scope);
        for (int c : members) connect(*constraints[c]);
    }

private:
    using Wakes = Propagator::Wakes;
    struct Queue { vector<int> items; size_t head = 0; };

    struct LazyFan { std::shared_ptr<const Fan> fan; size_t work = 0, bytes = 0; };
    static constexpr size_t FAN_BYTES = 8 << 20;

    vector<LazyFan> fans;
    size_t fan_room = FAN_BYTES;
    vector<vector<Arc>> arcs;      // the least tolerant last
    vector<vector<int>> watchers;  // the constraints that wake on any change
    ClauseWatches watches;
    vector<uint8_t> arcs_outdated, scheduled, is_found;
    Queue queues[2];
    vector<uint64_t> variable_marks, constraint_marks;
    uint64_t stamp = 0;
    vector<std::unique_ptr<Propagator>> retired;
    bool wired = false, interrupted = false;

    void connect(Propagator& c) {
        if (c.wakes == Wakes::ByWatches) watches.add(*this, static_cast<Clause&>(c));
        for (size_t i = 0; i < c.scope.size(); ++i) {
            constraints_of[c.scope[i]].push_back(c.id);
            if (c.wakes == Wakes::ByArcs) arcs[c.scope[i]].push_back(static_cast<ArcPropagator&>(c).arc_from(int(i)));
            if (c.wakes == Wakes::OnChange) watchers[c.scope[i]].push_back(c.id);
        }
    }

    bool revise_clauses(int x) {
        if (size(x) > 1 || watches.empty()) return true;
        return watches.on_fixed(*this, x, [&](int c, Literal last) {
            return !inside(c) || (cause = c, remove(last.x, last.forbidden)) || (blame(c), false);
        });
    }

    bool is_outside(int y, int c) const {
        return region != Region::All && (region == Region::Variables ? variable_marks[y] : constraint_marks[c]) != stamp;
    }

    bool revise_arcs(int x) {
        const vector<Arc>& from = arcs_from(x);
        if (const Fan* fan = fans[x].fan.get(); fan && region == Region::All)
            return fan->revise(*this, x, [&](int y, int c, size_t i, Word mask) { return cause = c, meter.work += 4, keep_word(y, i, mask) || (blame(c), false); });
        size_t values = size(x), before = meter.work;
        for (const Arc& arc : from) {
            if (arc.tolerance < values) break;
            ++meter.work;
            if (!is_outside(arc.y, arc.constraint) && !revise(x, arc)) return blame(arc.constraint), false;
        }
        if (values > 1 && (fans[x].work += meter.work - before) > 50 * from.size() * capacity(x)) build_fan(x);
        return true;
    }

    // Once the variable's revisions have cost several times what that does.
    void build_fan(int x) {
        fans[x].work = 0;
        if (size_t bytes = Fan::bytes(*this, x, arcs[x]); !fans[x].fan && bytes > 0 && bytes <= fan_room)
            fans[x] = {std::make_shared<Fan>(*this, x, arcs[x]), 0, bytes}, fan_room -= bytes;
    }

    void refresh_arcs(int x) {
        fan_room += fans[x].bytes;
        fans[x] = {};
        for (Arc& arc : arcs[x]) {
            auto& binary = static_cast<ArcPropagator&>(*constraints[arc.constraint]);
            arc = binary.arc_from(binary.scope[1] == x);
        }
        std::sort(arcs[x].begin(), arcs[x].end(), [](const Arc& a, const Arc& b) {
            return a.tolerance != b.tolerance ? a.tolerance > b.tolerance : a.constraint < b.constraint;
        });
        arcs_outdated[x] = false;
    }

    bool run(int c) {
        meter.spend(8);
        cause = c;
        return constraints[c]->propagate(*this) || (blame(c), !failed && fail());
    }

    void schedule(int c) {
        scheduled[c] = true;
        queues[constraints[c]->costly].items.push_back(c);
    }

    int next_scheduled() {
        for (Queue& queue : queues) {
            if (queue.head < queue.items.size()) {
                int c = queue.items[queue.head++];
                return scheduled[c] = false, c;
            }
            queue.items.clear();
            queue.head = 0;
        }
        return -1;
    }

    void forget_pending() {
        forget_waiting();
        while (next_scheduled() >= 0) {}
    }
};

inline bool Clause::propagate(Engine& e) { return wakes == Wakes::Never || revise(e); }

inline double Clause::count(const Engine& e) const {
    double tuples = 1, per_row = 1;
    for (int x : scope) tuples *= double(e.size(x));
    if (is_entailed(e) || tuples > 1e300) return std::min(tuples, 1e300);
    for (Literal each : literals) per_row *= double(e.size(each.x));
    return tuples - std::round(tuples / per_row);
}

}  // namespace KERNEL
