// The Python face of diagram.h, compiler.h and simplifier.h.
#pragma once
#include <cstdint>
#include <functional>
#include <new>
#include <utility>
#include <vector>

#include "compiler.h"
#include "session.h"
#include "simplifier.h"

namespace KERNEL {

inline const Diagram::Entry& node_at(const Diagram& d, Node n) {
    require(n < d.nodes.size(), "no such node");
    return d.nodes[n];
}

inline size_t words_of(const Diagram& d, size_t x) {
    require(x < d.variable_count(), "no such variable");
    return (*d.first_word)[x + 1] - (*d.first_word)[x];
}

using Choices = vector<std::pair<size_t, vector<size_t>>>;

// Choices as the sets of values that a diagram takes.
struct Chosen {
    vector<vector<Word>> sets;
    Diagram::Allowed allowed;

    Chosen(const Diagram& d, const Choices& choices) : allowed(d.variable_count()) {
        sets.reserve(choices.size());
        for (const auto& [x, positions] : choices) {
            vector<Word>& set = sets.emplace_back(words_of(d, x));
            for (size_t a : positions) set.at(a / 64) |= bit(a);
            allowed[x] = set.data();
        }
    }
};

inline void require_same_variables(const Diagram& d, const Engine& e) {
    require(d.variable_count() == size_t(e.variable_count()), "the diagram does not fit the engine");
    for (int x = 0; x < e.variable_count(); ++x) require(words_of(d, x) == e.words(x), "the diagram does not fit the engine");
}

inline Diagram diagram_from(const vector<int>& sizes, Input<int32_t, 2> nodes, Input<uint32_t, 1> links, const vector<Word>& tags) {
    require(nodes.shape(1) == 3 && nodes.shape(0) < INT32_MAX && links.size() < INT32_MAX && tags.size() == sizes.size(), "the arrays have the wrong shape");
    for (int size : sizes) require(size >= 0 && size <= LARGEST_DOMAIN, "a domain size is out of range");
    Diagram d;
    d.set_variables(sizes);
    d.links.assign(links.data(), links.data() + links.size());
    d.nodes.resize(nodes.shape(0));
    for (size_t n = 0; n < d.nodes.size(); ++n) d.nodes[n] = {nodes(n, 0), uint32_t(nodes(n, 1)), uint32_t(nodes(n, 2))};
    d.validate(sizes, tags);
    return d;
}

inline auto simplify_clauses(size_t variables, Input<int32_t, 1> literals, const vector<size_t>& lengths, uint64_t work, double seconds) {
    const int32_t *next = literals.data(), *end = next + literals.size();
    require(variables < (1 << 30) && std::all_of(next, end, [&](int32_t literal) { return size_t(literal) < 2 * variables; }), "no such variable");
    vector<Literals> clauses;
    for (size_t length : lengths) {
        require(length <= size_t(end - next), "the lengths do not fit the literals");
        clauses.emplace_back(next, next + length), next += length;
    }
    nb::gil_scoped_release released;
    Meter meter;
    meter.limit_time(seconds);
    Simplifier simplifier(variables, std::move(clauses), meter, work);
    return std::pair(std::move(simplifier.clauses), std::move(simplifier.groups));
}

inline void bind_diagram(nb::module_& m, nb::type_slots collectable_compiler) {
    m.attr("ANY_OF") = Diagram::ANY, m.attr("ALL_OF") = Diagram::ALL, m.attr("TOO_MANY") = Diagram::TOO_MANY;
    m.def("simplify_clauses", &simplify_clauses);
    nb::class_<Compiler>(m, "Compiler", collectable_compiler)
        .def("__init__", [](Compiler* self, Session& s, vector<int> tiers, size_t first, size_t most, double reuse) {
            s.with([&](Engine&) { new (self) Compiler(s, std::move(tiers), {first, most, reuse}); });
        })
        .def("enter", &Compiler::enter).def("run", &Compiler::run).def("finish", &Compiler::finish)
        .def("work", &Compiler::work).def("bytes", &Compiler::bytes)
        .def_ro("decisions", &Compiler::decisions).def_ro("dead_ends", &Compiler::dead_ends);
    nb::class_<Diagram>(m, "Diagram")
        .def_static("from_arrays", &diagram_from)
        .def("arrays", [](const Diagram& d) {
            vector<int32_t> cells;
            cells.reserve(3 * d.nodes.size());
            for (auto [x, begin, end] : d.nodes) cells.insert(cells.end(), {x, int32_t(begin), int32_t(end)});
            return std::pair(to_array(std::move(cells), {d.nodes.size(), 3}), to_array(d.links, {d.links.size()}));
        })
        .def_prop_ro("root", &Diagram::root).def("bytes", &Diagram::bytes)
        .def("node", [](const Diagram& d, Node n) {
            auto [x, begin, end] = node_at(d, n);
            if (x >= 0) return std::pair(x, nb::handle(reinterpret_cast<PyObject*>(&PyRange_Type))(begin, end));
            return std::pair(x, nb::cast(vector<Node>(d.links.begin() + begin, d.links.begin() + end)));
        })
        .def("counts", [](Diagram& d) { return to_array(d.counts(), {d.nodes.size()}); })
        .def("last_parents", [](const Diagram& d) {
            vector<int32_t> last(d.nodes.size(), int32_t(d.nodes.size()));
            for (Node n = 0; n < d.nodes.size(); ++n)
                for (auto [x, k, end] = d.nodes[n]; x < 0 && k < end; ++k) last[d.links[k]] = n;
            return to_array(std::move(last), {d.nodes.size()});
        })
        .def("mentions", [](const Diagram& d, const vector<size_t>& variables) {
            vector<uint8_t> chosen(d.variable_count());
            for (size_t x : variables) chosen.at(x) = true;
            return to_array(d.fold<uint8_t>(0, 0, [&](Diagram::Entry run) { return chosen[run.x]; }, std::bit_or<uint8_t>(), std::bit_or<uint8_t>()), {d.nodes.size()});
        })
        .def("values", [](Diagram& d, size_t x, nb::handle domain) {
            size_t words = words_of(d, x);
            nb::list found;
            each_bit(d.values(int(x)), words, [&](int a) { found.append(domain[a]); });
            return found;
        })
        .def("given", [](const Diagram& d, const Choices& choices) { return d.within(Chosen(d, choices).allowed); })
        .def("agrees", [](const Diagram& d, const Choices& choices) {
            Chosen chosen(d, choices);
            auto leaf = [&](Diagram::Entry run) { return Diagram::meets(run, chosen.allowed); };
            return to_array(d.fold<uint8_t>(0, 1, leaf, std::bit_or<uint8_t>(), std::bit_and<uint8_t>()), {d.nodes.size()});
        })
        .def("within", [](const Diagram& d, Session& s) {
            return s.with([&](Engine& e) {
                require_same_variables(d, e);
                Diagram::Allowed allowed;
                for (int x = 0; x < e.variable_count(); ++x) allowed.push_back(e.domain(x));
                return e.meter.spend(d.links.size()), d.within(allowed);
            });
        })
        .def("prune", [](Diagram& d, Session& s) {
            if (d.variable_count()) d.values(0);  // while the GIL is held
            return s.filter([&](Engine& e) {
                require_same_variables(d, e);
                for (int x = 0; x < e.variable_count(); ++x)
                    if (!e.keep(x, d.values(x))) return false;
                return d.root() == Diagram::EMPTY ? e.fail() : e.propagate();
            });
        })
        .def("unrank", [](Diagram& d, size_t count, Input<int64_t, 2> jobs) {
            require(jobs.shape(1) == 5, "a job is a row, a node, a span of its children and an index");
            Cells rows{count, d.variable_count(), vector<int32_t>(count * d.variable_count())};
            Meter meter;
            for (const int64_t* job = jobs.data(); job < jobs.data() + jobs.size(); job += 5, meter.spend(100)) {
                Node n = Node(job[1]);
                auto [x, begin, end] = node_at(d, n);
                require(uint64_t(job[0]) < count && 0 <= job[2] && job[2] <= job[3] && job[3] <= (x < 0 ? end - begin : 0), "no such row or child");
                int32_t* row = rows.data.data() + job[0] * rows.arity;
                if (job[2] == job[3]) d.unrank(&n, &n + 1, job[4], row);
                else d.unrank(&d.links[begin] + job[2], &d.links[begin] + job[3], job[4], row);
            }
            return to_array(std::move(rows));
        })
        .def("cheapest", &Diagram::cheapest)
        .def("least_costs", [](const Diagram& d, const vector<vector<double>>& costs) { return to_array(d.least_costs(costs, 0.0), {d.nodes.size()}); })
        .def("least_exact_costs", [](const Diagram& d, const vector<vector<nb::object>>& costs) { return d.least_costs<nb::object>(costs, nb::int_(0)); });
}

}  // namespace KERNEL
