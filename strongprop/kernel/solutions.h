// Solutions in batches, and as Python objects.
#pragma once
#include <numeric>

#include "session.h"

namespace KERNEL {

// A search over all variables, which Python resumes slice by slice.
class Enumeration {
public:
    bool exhausted = false;

    Enumeration(Session& session, Order order, bool restarts)
        : session(session), owner(nb::find(session)), search(session.with([&](Engine& e) { return Search(e, all_variables(e), order); })) {
        search.restarting = restarts;
    }

    template <class Step>
    auto with(Step step) { return session.with([&](Engine& e) { return step(e, search); }); }

    // Runs until it has about `most` solutions, or has done `work`.
    Cells run(size_t most, uint64_t work) {
        Cells found{0, size_t(session.with([](Engine& e) { return e.variable_count(); })), {}};
        session.filter([&](Engine& e) {
            try {
                return collect(e, most, work, found);
            } catch (...) {
                search.unwind();
                throw;
            }
        }, true);
        return found;
    }

    int traverse(visitproc visit, void* arg) const {
        Py_VISIT(owner.ptr());
        return 0;
    }

    static vector<int> all_variables(const Engine& e) {
        vector<int> variables(e.variable_count());
        std::iota(variables.begin(), variables.end(), 0);
        return variables;
    }

private:
    Session& session;
    nb::object owner;  // of the session
    Search search;

    bool collect(Engine& e, size_t most, uint64_t work, Cells& found) {
        uint64_t pause_at = e.meter.after(work);
        search.leave_last_open = most > 1;
        while (found.count < most) {
            Outcome outcome = search.next(pause_at);
            exhausted = outcome == Outcome::Exhausted;
            if (outcome != Outcome::Solution) break;
            search.restarting = false;  // a restart would find this solution again
            size_t start = found.data.size(), n = found.arity;
            size_t copies = search.left_open < 0 ? 1 : e.size(search.left_open);
            found.data.resize(start + copies * n);
            int32_t* first = found.data.data() + start;
            for (size_t x = 0; x < n; ++x) first[x] = e.first(int(x));
            for (size_t i = 1; i < copies; ++i) std::copy_n(first, n, first + i * n);
            if (size_t i = 0; search.left_open >= 0)
                e.each(search.left_open, [&](int a) {
                    first[(search.descends(search.left_open) ? copies - 1 - i : i) * n + search.left_open] = a;
                    ++i;
                });
            found.count += copies;
            e.meter.work += copies * n;
        }
        return true;
    }
};

inline PyObject* value_at(const nb::tuple& domain, int32_t a) {
    require(a >= 0 && a < PyTuple_GET_SIZE(domain.ptr()), "a position is outside its domain");
    return PyTuple_GET_ITEM(domain.ptr(), a);
}

inline nb::list as_tuples(const Input<int32_t, 2>& rows, const vector<nb::tuple>& domains) {
    require(rows.shape(1) == domains.size(), "one domain is needed for each column");
    nb::list tuples;
    for (size_t r = 0, n = domains.size(); r < rows.shape(0); ++r) {
        nb::object tuple = nb::steal(PyTuple_New(n));
        if (!tuple) throw nb::python_error();
        bool plain = n > 0;
        for (size_t i = 0; i < n; ++i) {
            PyObject* value = value_at(domains[i], rows.data()[r * n + i]);
            plain &= !PyType_IS_GC(Py_TYPE(value));
            PyTuple_SET_ITEM(tuple.ptr(), i, Py_NewRef(value));
        }
        if (plain) PyObject_GC_UnTrack(tuple.ptr());  // as the collector would, after a costly visit
        tuples.append(tuple);
    }
    return tuples;
}

// Copying the dict before and changing what differs is several times faster than building each anew.
inline nb::list as_dicts(const Input<int32_t, 2>& rows, const vector<nb::tuple>& domains, const nb::tuple& names, nb::dict current) {
    require(rows.shape(1) == domains.size() && names.size() == domains.size(), "one name and domain are needed for each column");
    nb::list dicts;
    for (size_t r = 0, n = domains.size(); r < rows.shape(0); ++r) {
        const int32_t* row = rows.data() + r * n;
        for (size_t i = 0; i < n; ++i)
            if ((r == 0 || row[i] != (row - n)[i]) && PyDict_SetItem(current.ptr(), PyTuple_GET_ITEM(names.ptr(), i), value_at(domains[i], row[i])) != 0)
                throw nb::python_error();
        nb::object copy = nb::steal(PyDict_Copy(current.ptr()));
        if (!copy) throw nb::python_error();
        dicts.append(copy);
    }
    return dicts;
}

}  // namespace KERNEL
