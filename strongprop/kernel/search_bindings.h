// The Python face of the searches.
#pragma once
#include <nanobind/stl/tuple.h>

#include <tuple>

#include "learner.h"
#include "solutions.h"
#include "tree.h"
#include "walk.h"

namespace KERNEL {

// A search that is at the root between calls, with the engine that it works on.
template <class Kind>
class Held {
public:
    explicit Held(Session& session)
        : session(session), owner(nb::find(session)), search(session.with([](Engine& e) { return std::make_unique<Kind>(e); })) {}

    template <class Step>
    auto with(Step step) { return session.with([&](Engine& e) { return step(e, *search); }); }

    template <class Step>
    Outcome run(Step step) {
        Outcome outcome = Outcome::Exhausted;
        session.filter([&](Engine& e) { return outcome = step(e, *search), true; });
        return outcome;
    }

    int traverse(visitproc visit, void* arg) const {
        Py_VISIT(owner.ptr());
        return 0;
    }

private:
    Session& session;
    nb::object owner;  // of the session
    std::unique_ptr<Kind> search;
};

template <class Holder>
void guide(Holder& holder, Ids hints, const vector<bool>& descending) {
    holder.with([&](Engine& e, Brancher& search) {
        require(int(hints.size()) == e.variable_count() && hints.size() == descending.size(), "one entry is needed for each variable");
        for (int x = 0; x < e.variable_count(); ++x) require(hints[x] < e.capacity(x), "no such value");
        search.hints = hints;
        search.descending.assign(descending.begin(), descending.end());
    });
}

template <class Holder>
void prefer_rows(Holder& holder, bool on) {
    holder.with([&](Engine&, Brancher& search) { search.by_rows = on; });
}

template <class Holder>
void limit_memory(Holder& holder, size_t bytes) {
    holder.with([&](Engine&, Brancher& search) { search.most_bytes = bytes; });
}

template <class Holder>
auto effort(Holder& holder) {
    return holder.with([](Engine&, auto& search) { return std::pair(search.nodes, search.backtracks); });
}

template <class Kind>
nb::class_<Held<Kind>> bind_held(nb::module_& m, const char* name) {
    return nb::class_<Held<Kind>>(m, name, collectable<Held<Kind>>())
        .def(nb::init<Session&>())
        .def("effort", &effort<Held<Kind>>)
        .def("limit_memory", &limit_memory<Held<Kind>>)
        .def("guide", &guide<Held<Kind>>)
        .def("prefer_rows", &prefer_rows<Held<Kind>>)
        .def("solution", [](Held<Kind>& s) { return s.with([](Engine&, Kind& search) { return search.solution; }); });
}

inline void bind_search(nb::module_& m) {
    nb::exception<TrailLimitError>(m, "TrailLimitError", nb::module_::import_("strongprop.errors").attr("LimitError"));
    nb::class_<Enumeration>(m, "Search", collectable<Enumeration>())
        .def(nb::init<Session&, Order, bool>())
        .def("run", [](Enumeration& s, size_t most, uint64_t work) { return to_array(s.run(most, work)); })
        .def("exhausted", [](Enumeration& s) { return s.with([&](Engine&, Search&) { return s.exhausted; }); })
        .def("effort", &effort<Enumeration>)
        .def("limit_memory", &limit_memory<Enumeration>)
        .def("guide", &guide<Enumeration>)
        .def("prefer_rows", &prefer_rows<Enumeration>)
        .def("restart", [](Enumeration& s, bool restarts) { s.with([&](Engine&, Search& search) { search.unwind(), search.restarting = restarts; }); })
        .def("check_trail", [](Enumeration& s) { s.with([](Engine& e, Search& search) { search.check_trail(e); }); })
        .def("pause_at_root", [](Enumeration& s, bool only) { s.with([&](Engine&, Search& search) { search.pauses_at_root = only; }); })
        .def("follow", [](Enumeration& s, Ids sequence) {
            s.with([&](Engine& e, Search& search) {
                for (int x : sequence) variable(e, x);
                search.sequence = sequence;
            });
        });

    nb::enum_<Outcome>(m, "Outcome").value("SOLUTION", Outcome::Solution).value("EXHAUSTED", Outcome::Exhausted).value("PAUSED", Outcome::Paused).value("CONFINED", Outcome::Confined);
    bind_held<Learner>(m, "Learner")
        .def("run", [](Held<Learner>& s, uint64_t work, uint64_t failures, Ids kept) {
            return s.run([&](Engine& e, Learner& learner) {
                for (int x : kept) variable(e, x);
                return learner.run(e.meter.after(work), failures, {kept});
            });
        })
        .def("solve", [](Held<Learner>& s, uint64_t work, Ids assumed, Input<Word, 1> allowed) {
            return s.run([&](Engine& e, Learner& learner) {
                for (int x : assumed) variable(e, x);
                require(allowed.size() == e.word_count(), "one word is needed for each word of the domains");
                return learner.run(e.meter.after(work), UINT64_MAX, {assumed, allowed.data()});
            });
        })
        .def("literals", [](Held<Learner>& s) { return s.with([](Engine&, Learner& learner) { return learner.literals; }); });

    bind_held<Walk>(m, "Walk")
        .def("seed", [](Held<Walk>& s, uint64_t number) { s.with([&](Engine&, Walk& walk) { walk.seed(number); }); })
        .def("run", [](Held<Walk>& s, uint64_t work) { return s.run([&](Engine& e, Walk& walk) { return walk.run(e.meter.after(work)); }); })
        .def("fewest_broken", [](Held<Walk>& s) { return s.with([](Engine&, Walk& walk) { return walk.fewest_broken; }); });

    using Steps = vector<std::tuple<int, int, int, bool>>;
    bind_held<Tree>(m, "Tree")
        .def("run", [](Held<Tree>& s, Steps given, size_t fixed, uint64_t work) {
            Outcome outcome = s.run([&](Engine& e, Tree& tree) {
                vector<TreeStep> steps;
                for (auto [x, a, size, assigned] : given) steps.push_back({x, position(e, x, a), size, assigned});
                Outcome reached = tree.run(steps, fixed, work);
                given.clear();
                for (const TreeStep& step : steps) given.emplace_back(step.x, step.a, step.size, step.assigned);
                return reached;
            });
            return std::pair(outcome, std::move(given));
        })
        .def("test_values", [](Held<Tree>& s, double share) { s.with([&](Engine&, Tree& tree) { tree.test_share = share; }); })
        .def("tests", [](Held<Tree>& s) {
            return s.with([](Engine&, Tree& tree) { return std::pair(tree.lookahead.work, tree.lookahead.saving); });
        });
}

}  // namespace KERNEL
