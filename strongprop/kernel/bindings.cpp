// The Python face of the kernel; _portable.pyi documents it.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <deque>
#include <tuple>

#include "check.h"
#include "connected_sets.h"
#include "diagram_bindings.h"
#include "paths.h"
#include "probe.h"
#include "search_bindings.h"
#include "witnesses.h"

namespace KERNEL {

using Scopes = const vector<vector<int>>&;

static void bind_data(nb::module_& m) {
    nb::class_<Codebook>(m, "Codebook").def("__init__", [](Codebook* self, Input<int64_t, 1> values) {
        new (self) Codebook(vector<int64_t>(values.data(), values.data() + values.size()));
    });
    m.def("encode_rows", [](Input<int64_t, 2> rows, const Codebooks& books, bool wildcards) {
        require(rows.shape(1) == books.size() && rows.shape(0) < INT32_MAX, "the rows do not fit the codebooks");
        for (const auto& book : books) require(bool(book), "a codebook is missing");
        Meter meter;
        return to_array(encode_rows(rows.data(), rows.shape(0), books, wildcards, meter));
    });
    m.def("distinct_rows", [](Input<int32_t, 2> rows) {
        Meter meter;
        return to_array(distinct_rows(to_cells(rows), meter));
    });
    m.def("rows_of", [](Input<bool, 1> mask, const vector<vector<int32_t>>& chosen) {
        return to_array(rows_of(reinterpret_cast<const uint8_t*>(mask.data()), mask.size(), chosen));
    });
    m.def("as_tuples", &as_tuples);
    m.def("as_dicts", &as_dicts);

    nb::class_<Oracle>(m, "Oracle", collectable<Oracle>())
        .def(nb::init<nb::object, vector<nb::tuple>, nb::object, bool, uint32_t>(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg());
    m.def("check_rows", &check_rows);
    m.def("check_mask", &check_mask);
    m.def("check_oracle", &check_oracle);
}

static void bind_constraints(nb::class_<Session>& engine) {
    engine
        .def("add_tables", [](Session& s, Ids ids, Scopes scopes, Input<int32_t, 2> rows, bool allowed) {
            s.post(ids, scopes, [&](Ids sizes, Meter& meter) {
                require(rows.shape(1) == sizes.size(), "the rows do not fit the scope");
                auto index = std::make_shared<const TableIndex>(to_cells(rows), sizes, meter);
                return [=]() -> std::unique_ptr<Propagator> {
                    if (allowed) return std::make_unique<Table>(index);
                    return std::make_unique<Forbidden>(index);
                };
            });
        })
        .def("add_clauses", &Session::post_clauses)
        .def("add_matrices", [](Session& s, Ids ids, Scopes scopes, Input<bool, 2> allowed) {
            s.post(ids, scopes, [&](Ids sizes, Meter& meter) {
                require(sizes.size() == 2 && size_t(sizes[0]) == allowed.shape(0) && size_t(sizes[1]) == allowed.shape(1),
                        "the matrix does not fit the scope");
                auto matrix = std::make_shared<BitMatrix>(allowed.data(), sizes[0], sizes[1], meter);
                return [=] { return std::make_unique<Matrix>(matrix); };
            });
        })
        .def("add_all_different", [](Session& s, Ids ids, Scopes scopes, const Codebooks& books) {
            s.post(ids, scopes, [&](Ids sizes, Meter&) {
                require_sizes(books, sizes);
                return [original = AllDifferent(books)] { return original.clone(); };
            });
        })
        .def("add_linear", [](Session& s, Ids ids, Scopes scopes, const Codebooks& books, const vector<int64_t>& coefficients,
                              int64_t lower, int64_t upper) {
            s.post(ids, scopes, [&](Ids sizes, Meter&) {
                require_sizes(books, sizes);
                return [original = Linear(books, coefficients, lower, upper)] { return original.clone(); };
            });
        })
        .def("add_predicates", [](Session& s, Ids ids, Scopes scopes, Oracle& oracle, bool partial) {
            s.keep_alive(oracle);
            s.post(ids, scopes, [&](Ids sizes, Meter&) {
                require(oracle.domains.size() == sizes.size(), "the function does not fit the scope");
                for (size_t i = 0; i < sizes.size(); ++i)
                    require(oracle.domains[i].size() == size_t(sizes[i]) + partial, "the function does not fit the scope");
                return [&] { return std::make_unique<Predicate>(oracle, partial); };
            });
        })
        .def("tabulate", [](Session& s, Oracle& oracle, const vector<vector<int32_t>>& chosen) {
            require(chosen.size() == oracle.domains.size(), "the positions do not fit the function");
            size_t count = 1;
            for (size_t i = 0; i < chosen.size(); ++i) {
                for (int32_t a : chosen[i]) value_at(oracle.domains[i], a);
                require((count *= chosen[i].size()) < UINT32_MAX, "too many tuples");
            }
            vector<uint8_t> verdicts(count);
            s.with([&](Engine& e) { oracle.tabulate(chosen, verdicts.data(), count, e.meter); });
            return to_array(std::move(verdicts), {count});
        });
}

static void bind_state(nb::class_<Session>& engine) {
    engine.def(nb::init<Ids>())
        .def("copy", [](Session& s) { return s.with([&](Engine&) { return new Session(s); }); })
        .def("cancel", &Session::cancel)
        .def("limit_time", [](Session& s, double seconds) { s.with([&](Engine& e) { e.meter.limit_time(seconds); }); })
        .def("limit_work", [](Session& s, uint64_t total) { s.with([&](Engine& e) { e.meter.limit_work(total); }); })
        .def("spend", [](Session& s, uint64_t work) { s.with([&](Engine& e) { e.meter.spend(work); }); })
        .def("work", [](Session& s) { return s.with([](Engine& e) { return e.meter.work; }); })
        .def("grown_bytes", [](Session& s) { return s.with([](Engine& e) { return e.copied_bytes + 2 * e.trail_bytes(); }); })
        .def("depth", [](Session& s) { return s.with([](Engine& e) { return e.depth(); }); })
        .def("failed", [](Session& s) { return s.with([](Engine& e) { return e.failed; }); })
        .def("fail", [](Session& s) { s.with([](Engine& e) { e.fail(); }); })
        .def("pop", [](Session& s) { s.with([](Engine& e) { e.pop(); }); })
        .def("size", [](Session& s, int x) { return s.with([&](Engine& e) { return e.size(variable(e, x)); }); })
        .def("sizes", [](Session& s) {
            vector<int64_t> sizes;
            s.with([&](Engine& e) { for (int x = 0; x < e.variable_count(); ++x) sizes.push_back(e.size(x)); });
            size_t count = sizes.size();
            return to_array(std::move(sizes), {count});
        })
        .def("lighten", [](Session& s, Ids variables) {
            s.with([&](Engine& e) { for (int x : variables) e.weights[variable(e, x)] /= 100; });
        })
        .def("weights", [](Session& s) { return s.with([](Engine& e) { return e.weights; }); })
        .def("first", [](Session& s, int x) { return s.with([&](Engine& e) { return e.first(variable(e, x)); }); })
        .def("domain", [](Session& s, int x) {
            vector<int> positions;
            s.with([&](Engine& e) { e.each(variable(e, x), [&](int a) { positions.push_back(a); }); });
            return positions;
        })
        .def("neighbours", [](Session& s, int x) {
            vector<int> found = s.with([&](Engine& e) { return e.wire(), e.neighbours(variable(e, x)); });
            return std::sort(found.begin(), found.end()), found;
        })
        .def("counts", [](Session& s) {
            vector<double> counts;
            s.with([&](Engine& e) { for (const auto& c : e.constraints) counts.push_back(c ? c->count(e) : -1); });
            size_t count = counts.size();
            return to_array(std::move(counts), {count});
        })
        .def("project", [](Session& s, int c, Ids variables) {
            Cells rows{0, variables.size(), {}};
            Meter unlimited;  // results are read after a limit has stopped the work
            s.with([&](Engine& e) { project(e, c, variables, rows, unlimited); });
            return to_array(std::move(rows));
        })
        .def("journal_length", [](Session& s) { return s.with([](Engine& e) { return e.journal.size(); }); })
        .def("changes_since", [](Session& s, size_t length) { return s.with([&](Engine& e) { return e.changes_since(length); }); });
}

static void bind_filters(nb::class_<Session>& engine) {
    using Region = Engine::Region;
    engine
        .def("propagate", [](Session& s) { return s.filter([](Engine&) { return true; }); })
        .def("push", [](Session& s) { return s.filter([](Engine& e) { return e.push(), true; }); })
        .def("assign", [](Session& s, int x, int a) { return s.filter([&](Engine& e) { return e.assign(x, position(e, x, a)) && e.propagate(); }); })
        .def("remove", [](Session& s, int x, Ids values) {
            return s.filter([&](Engine& e) {
                return std::all_of(values.begin(), values.end(), [&](int a) { return e.remove(x, position(e, x, a)); }) && e.propagate();
            });
        })
        .def("tighten_sum", [](Session& s, int c, int64_t lower, int64_t upper) {
            return s.filter([&](Engine& e) {
                constraint_ids(e, {c});
                auto* sum = dynamic_cast<Linear*>(e.constraints[c].get());
                require(sum && lower < 2.4e18 && upper > -2.4e18, "only a sum can be tightened");
                return sum->tighten(e, lower, upper), e.wake(c), e.propagate();
            });
        })
        .def("domain_words", [](Session& s) {
            return s.with([](Engine& e) { return to_array(vector<Word>(e.all_words(), e.all_words() + e.word_count()), {e.word_count()}); });
        })
        .def("keep_words", [](Session& s, Input<Word, 1> words) {
            return s.filter([&](Engine& e) {
                require(words.size() == e.word_count(), "the words do not fit the domains");
                for (int x = 0; x < e.variable_count(); ++x)
                    if (!e.keep(x, words.data() + e.offset(x))) return false;
                return e.propagate();
            });
        })
        .def("remove_rows", [](Session& s, int c, Ids places) {
            return s.filter([&](Engine& e) {
                vector<Row> live, doomed;
                relation_at(e, c).live_rows(e, live);
                for (int place : places) doomed.push_back(live.at(place));
                return relation_at(e, c).remove_rows(e, doomed), e.propagate();
            });
        })
        .def("absorb", [](Session& s, Session& copy, size_t since) {
            return copy.with([&](Engine& other) { return s.filter([&](Engine& e) { return absorb(e, other, since); }); });
        })
        .def("probe", [](Session& s, Ids variables, Region region, Ids within, Test test, Trigger trigger, bool prune_rows) {
            return s.filter([&](Engine& e) {
                return std::all_of(variables.begin(), variables.end(), [&](int x) {
                    if (e.size(variable(e, x)) == 1 && test != Test::Solve) return true;
                    return Probe(e, x, region, constraint_ids(e, within), test, trigger).run(prune_rows);
                });
            });
        })
        .def("revise_paths", [](Session& s, int y, PathRule rule) {
            return s.filter([&](Engine& e) { return Triangles(e, variable(e, y)).revise(rule); });
        })
        .def("choose_variable", [](Session& s, Order order) {
            return s.with([&](Engine& e) {
                vector<int> candidates = Enumeration::all_variables(e);
                size_t end = candidates.size();
                return e.wire(), choose_variable(e, candidates, end, order);
            });
        });
}

// A batch takes the GIL once, so that threads on small checks do not queue for it.
template <class Blocks, class... Arguments>
static void bind_check(nb::module_& m, const char* name) {
    struct Guarded : Blocks {
        using Blocks::Blocks;
        bool busy = false;
    };
    auto revise_each = [](Session& s, const vector<Guarded*>& batch) {
        vector<nb::object> alive;
        std::deque<Exclusive> locks;
        for (Guarded* blocks : batch) {
            require(blocks, "a check is missing");
            alive.push_back(nb::find(blocks));
            locks.emplace_back(blocks->busy);
        }
        return s.filter([&](Engine& e) { return std::all_of(batch.begin(), batch.end(), [&](Guarded* blocks) { return blocks->revise(e); }); });
    };
    nb::class_<Guarded>(m, name)
        .def("__init__", [](Guarded* self, Session& s, const Arguments&... arguments) {
            s.with([&](Engine& e) { nb::gil_scoped_release released; new (self) Guarded(e, arguments...); });
        })
        .def_static("make_each", [](Session& s, const vector<std::tuple<Arguments...>>& batch) {
            vector<Guarded> made;
            made.reserve(batch.size());
            s.with([&](Engine& e) {
                nb::gil_scoped_release released;
                for (const auto& each : batch) std::apply([&](const Arguments&... arguments) { made.emplace_back(e, arguments...); }, each);
            });
            return made;
        })
        .def("bytes", [](const Guarded& blocks) { return blocks.bytes(); })
        .def("take_searches", [](Guarded& blocks) { return Exclusive(blocks.busy), blocks.take_searches(); })
        .def("revise", [=](Guarded& blocks, Session& s) { return revise_each(s, {&blocks}); })
        .def_static("revise_each", revise_each);
}

static void bind_blocks(nb::module_& m) {
    bind_check<Overlap, int, int, vector<int>>(m, "Overlap");
    bind_check<Subproblem, vector<int>, vector<int>, bool>(m, "Subproblem");
    nb::class_<Hypergraph>(m, "Hypergraph")
        .def(nb::init<Lists, Ids>())
        .def("reduce", &Hypergraph::reduce)
        .def("reduce_around", &Hypergraph::reduce_around)
        .def("wide_overlaps", &Hypergraph::wide_overlaps)
        .def("take_work", [](Hypergraph& graph) { return std::exchange(graph.work, 0); });
    m.def("has_more_connected_sets", &has_more_connected_sets);
    m.def("connected_cores", &connected_cores);
}

static void bind_witnesses(nb::module_& m) {
    using Holder = Held<Witnesses>;
    nb::class_<Holder>(m, "Witnesses", collectable<Holder>())
        .def(nb::init<Session&>())
        .def("review", [](Holder& h) { return h.run([](Engine&, Witnesses& w) { return w.review() ? Outcome::Solution : Outcome::Paused; }) == Outcome::Solution; })
        .def("add", [](Holder& h, Ids solution) {
            h.with([&](Engine& e, Witnesses& w) {
                require(int(solution.size()) == e.variable_count(), "one position is needed for each variable");
                for (int x = 0; x < e.variable_count(); ++x) position(e, x, solution[x]);
                e.wire(), w.add(solution);
            });
        })
        .def("extend", [](Holder& h, uint64_t work) { return h.run([&](Engine& e, Witnesses& w) { return w.extend(e.meter.after(work)); }); })
        .def("lacking", [](Holder& h) { return h.with([](Engine&, Witnesses& w) { return w.lacking(); }); })
        .def("steering", [](Holder& h) { return h.with([](Engine&, Witnesses& w) { return w.steering(); }); });
}

static bool has_avx2() {
#if defined(__x86_64__) && defined(__GNUC__)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
#else
    return false;
#endif
}

static void bind(nb::module_& m) {
    nb::set_leak_warnings(false);
    nb::exception<Stopped>(m, "Stopped");
    m.attr("LARGEST_DOMAIN") = LARGEST_DOMAIN;
    m.attr("NO_POSITION") = NO_POSITION;
    m.def("has_avx2", &has_avx2);
    nb::enum_<Order>(m, "Order").value("WEIGHTED_DEGREE", Order::WeightedDegree).value("DEGREE", Order::Degree).value("DYNAMIC_DEGREE", Order::DynamicDegree);
    nb::enum_<Engine::Region>(m, "Region").value("ALL", Engine::Region::All).value("NEIGHBOURHOOD", Engine::Region::Variables).value("CONSTRAINTS", Engine::Region::Constraints);
    nb::enum_<Test>(m, "Test").value("PROPAGATE", Test::Propagate).value("ONE_PASS", Test::OnePass).value("SOLVE", Test::Solve);
    nb::enum_<Trigger>(m, "Trigger").value("ALWAYS", Trigger::Always).value("ANY_SINGLETON", Trigger::AnySingleton).value("AROUND_SINGLETONS", Trigger::AroundSingletons);
    nb::enum_<PathRule>(m, "PathRule").value("ONLY_SUPPORT", PathRule::OnlySupport).value("SOME_SUPPORT", PathRule::SomeSupport).value("EACH_TRIANGLE", PathRule::EachTriangle).value("EVERY_PAIR", PathRule::EveryPair);
    bind_data(m);
    nb::class_<Session> engine(m, "Engine", collectable<Session>());
    bind_state(engine);
    bind_constraints(engine);
    bind_filters(engine);
    bind_blocks(m);
    bind_search(m);
    bind_witnesses(m);
    bind_diagram(m, collectable<Compiler>());
}

}  // namespace KERNEL

#define NAMED_MODULE(name) NB_MODULE(name, m) { name::bind(m); }
NAMED_MODULE(KERNEL)
