// The engine as Python holds it. Every argument is checked here, so the loops behind need not.
#pragma once
#include <nanobind/ndarray.h>

#include <initializer_list>

#include "all_different.h"
#include "blocks.h"
#include "linear.h"
#include "matrix.h"
#include "predicate.h"
#include "table.h"

namespace KERNEL {

using Ids = const vector<int>&;

// Shows the collector what an object holds: a user's predicate may refer back to it.
template <class T>
nb::type_slots collectable() {
    traverseproc traverse = [](PyObject* self, visitproc visit, void* arg) {
        Py_VISIT(Py_TYPE(self));
        return nb::inst_ready(self) ? nb::inst_ptr<T>(self)->traverse(visit, arg) : 0;
    };
    static PyType_Slot slots[] = {{Py_tp_traverse, reinterpret_cast<void*>(traverse)}, {0, nullptr}};
    return nb::type_slots(slots);
}

template <class T, size_t Dimensions>
using Input = nb::ndarray<const T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;
template <class T>
using Output = nb::ndarray<nb::numpy, T>;

template <class T>
Output<T> to_array(vector<T> data, std::initializer_list<size_t> shape) {
    auto* kept = new vector<T>(std::move(data));
    nb::capsule owner(kept, [](void* p) noexcept { delete static_cast<vector<T>*>(p); });
    kept->reserve(1);
    return Output<T>(kept->data(), shape, owner);
}

inline Output<int32_t> to_array(Cells cells) { return to_array(std::move(cells.data), {cells.count, cells.arity}); }

inline Cells to_cells(const Input<int32_t, 2>& rows) {
    Cells cells{rows.shape(0), rows.shape(1), vector<int32_t>(rows.data(), rows.data() + rows.size())};
    require(cells.count < INT32_MAX, "too many rows");
    for (int32_t a : cells.data) require(a >= WILDCARD && a < LARGEST_DOMAIN, "a position is outside its domain");
    return cells;
}

// Turns away a second thread, or a predicate that calls back, while an object is at work.
class Exclusive {
public:
    explicit Exclusive(bool& busy) : busy(busy) {
        if (busy) throw std::runtime_error("the engine is already at work");
        busy = true;
    }
    ~Exclusive() { busy = false; }
    Exclusive(const Exclusive&) = delete;

private:
    bool& busy;  // guarded by the GIL
};

class Session {
public:
    explicit Session(const vector<int>& capacities) : e(capacities) {}
    Session(const Session& other) : e(other.e), oracles(other.oracles) {}

    void keep_alive(Oracle& oracle) { oracles.push_back(nb::find(oracle)); }

    int traverse(visitproc visit, void* arg) const {
        for (const nb::object& oracle : oracles) Py_VISIT(oracle.ptr());
        return 0;
    }

    void cancel() { *e.meter.cancelled = true; }

    // For a short step that keeps the GIL and does not propagate.
    template <class Step>
    auto with(Step step) {
        Exclusive lock(busy);
        return step(e);
    }

    // Runs a step from a state at GAC, without the GIL. False on a wipe-out.
    template <class Step>
    bool filter(Step step, bool even_if_failed = false) {
        Exclusive lock(busy);
        size_t depth = e.depth();
        try {
            nb::gil_scoped_release released;
            return (e.settle() || even_if_failed) && step(e);
        } catch (...) {
            e.recover(depth);
            throw;
        }
    }

    // Posts one constraint on each scope. `make` sees the scopes' common domain sizes, builds
    // what the constraints share, and returns the maker of one propagator.
    template <class Make>
    void post(const vector<int>& ids, const vector<vector<int>>& scopes, Make make) {
        Exclusive lock(busy);
        require(!ids.empty() && ids.size() == scopes.size(), "one scope is needed for each constraint");
        vector<int> sizes = sizes_of(scopes[0]);
        for (size_t k = 0; k < ids.size(); ++k) {
            require(ids[k] >= 0 && ids[k] < (1 << 27), "a constraint number is out of range");
            require(sizes_of(scopes[k]) == sizes, "the scopes must have equal domain sizes");
        }
        auto propagator = [&] {
            nb::gil_scoped_release released;
            return make(sizes, e.meter);
        }();
        for (size_t k = 0; k < ids.size(); ++k) e.install(ids[k], scopes[k].data(), sizes.size(), propagator());
    }

    // Clause k forbids the positions from ends[k - 1] up to ends[k], each of the variable at the same place.
    void post_clauses(Input<int32_t, 1> ids, Input<int64_t, 1> ends, Input<int32_t, 1> variables, Input<int32_t, 1> positions);

private:
    Engine e;
    vector<nb::object> oracles;
    bool busy = false;

    vector<int> sizes_of(vector<int> scope) const;
};

inline int variable(const Engine& e, int x) {
    require(x >= 0 && x < e.variable_count(), "no such variable");
    return x;
}

inline int position(const Engine& e, int x, int a) {
    require(a >= 0 && a < e.capacity(variable(e, x)), "no such value");
    return a;
}

inline const vector<int>& constraint_ids(const Engine& e, const vector<int>& ids) {
    for (int c : ids) require(c >= 0 && size_t(c) < e.constraints.size(), "no such constraint");
    return ids;
}

inline vector<int> Session::sizes_of(vector<int> scope) const {
    vector<int> sizes;
    for (int x : scope) sizes.push_back(e.capacity(variable(e, x)));
    std::sort(scope.begin(), scope.end());
    require(!scope.empty() && std::adjacent_find(scope.begin(), scope.end()) == scope.end(), "a scope must list distinct variables");
    return sizes;
}

inline void Session::post_clauses(Input<int32_t, 1> ids, Input<int64_t, 1> ends, Input<int32_t, 1> variables, Input<int32_t, 1> positions) {
    Exclusive lock(busy);
    require(e.depth() == 0, "clauses are posted at the root");
    require(ids.size() == ends.size() && variables.size() == positions.size(), "the arrays do not fit each other");
    vector<size_t> last_in(e.variable_count(), SIZE_MAX);
    for (size_t k = 0, begin = 0; k < ids.size(); begin = ends(k++)) {
        require(ids(k) >= 0 && ids(k) < (1 << 27), "a constraint number is out of range");
        require(int64_t(begin) < ends(k) && size_t(ends(k)) <= variables.size(), "a clause needs a variable");
        size_t arity = ends(k) - begin;
        vector<Literal> literals;
        literals.reserve(arity);
        for (size_t i = begin; i < begin + arity; ++i) {
            require(std::exchange(last_in[variable(e, variables(i))], k) != k, "a scope must list distinct variables");
            if (positions(i) >= 0) literals.push_back({variables(i), position(e, variables(i), positions(i))});
        }
        e.meter.spend(30 + 2 * arity);
        e.install(ids(k), &variables(begin), arity, std::make_unique<Clause>(std::move(literals), positions(begin) == NO_POSITION));
    }
}

inline void require_sizes(const Codebooks& books, const vector<int>& sizes) {
    require(books.size() == sizes.size(), "one codebook is needed for each variable");
    for (size_t i = 0; i < sizes.size(); ++i)
        require(books[i] && books[i]->values.size() == size_t(sizes[i]), "a codebook does not fit its variable");
}

// Removes what a copy of this engine has removed since a point in its journal.
inline bool absorb(Engine& e, const Engine& copy, size_t since) {
    require(e.family == copy.family, "not a copy of this engine");
    if (copy.failed) return e.fail();
    vector<int> changes = copy.changes_since(since);
    for (int x : changes)
        if (x >= 0 && !e.keep(x, copy.domain(x))) return false;
    if (!e.propagate()) return false;
    for (int c : changes)
        if (c < 0 && copy.constraints[~c]->relation()) relation_at(e, ~c).absorb(e, relation_at(copy, ~c));
    return e.propagate();
}

}  // namespace KERNEL
