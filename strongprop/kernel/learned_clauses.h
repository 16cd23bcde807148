// Learned clauses. A literal says that a variable takes one of a set of values.
#pragma once
#include "engine.h"

namespace KERNEL {

constexpr uint32_t NARROW = UINT32_MAX;  // as `wide`, for a variable of one word

// A variable of several words has its whole set at `wide`, and the word that last held a value here.
struct SetLiteral {
    Word values;
    uint32_t word, wide;
    int x;
    bool all_but_one;  // so that only an assignment can falsify it
};

struct LearnedClause {
    vector<SetLiteral> literals;  // the first two are watched
    vector<Word> sets;
    uint32_t glue;  // the number of depths that it joined
    bool used = true;

    const Word* set_of(const SetLiteral& literal) const { return literal.wide == NARROW ? &literal.values : &sets[literal.wide]; }

    void add(const Store& e, int x, const Reason& reason) {
        size_t n = e.words(x), outside = 0;
        for (size_t i = 0; i < n; ++i) outside += popcount(~reason.granted(x, i));
        literals.push_back({*reason.of(x), uint32_t(e.offset(x)), n > 1 ? uint32_t(sets.size()) : NARROW, x, outside == 1});
        if (n > 1) sets.insert(sets.end(), reason.of(x), reason.of(x) + n);
    }
};

class LearnedClauses {
public:
    explicit LearnedClauses(const Store& e) : watching(2 * size_t(e.variable_count())), visited(e.variable_count()) {}

    static int cause_of(size_t k) { return DECISION - 1 - int(k); }
    LearnedClause& at(int cause) { return clauses[DECISION - 1 - cause]; }
    size_t count() const { return clauses.size(); }
    size_t bytes = 0;

    // Every literal but the first is false, and the second became so last.
    void add(Engine& e, LearnedClause clause) {
        clauses.push_back(std::move(clause));
        enforce(e, clauses.size() - 1);
        if (clauses.back().literals.size() > 1) watch(clauses.size() - 1); else clauses.pop_back();
    }

    void after_pop(const Store& e) { seen = std::min(seen, e.journal.size()); }

    bool propagate(Engine& e) {
        do {
            while (!e.failed && seen < e.journal.size()) {
                size_t place = seen++;
                int x = e.journal[place];
                if (x < 0 || visited[x] > clock + place) continue;
                visited[x] = clock + e.journal.size();
                if (visit(e, x, watching[2 * x]) && e.size(x) == 1) visit(e, x, watching[2 * x + 1]);
            }
            clock += e.journal.size();
        } while (e.propagate() && seen < e.journal.size());
        return !e.failed;
    }

    // At the root: forgets the worse half, and those that are satisfied for good.
    void reduce(Engine& e) {
        auto satisfied = [&](const LearnedClause& c) {
            return std::any_of(c.literals.begin(), c.literals.end(), [&](const SetLiteral& each) {
                return count_common(c.set_of(each), e.domain(each.x), e.words(each.x)) == e.size(each.x);
            });
        };
        auto rank = [](const LearnedClause& c) { return std::pair(c.glue <= 2 ? 0 : c.glue * (c.used ? 1 : 3), c.literals.size()); };
        clauses.erase(std::remove_if(clauses.begin(), clauses.end(), satisfied), clauses.end());
        std::stable_sort(clauses.begin(), clauses.end(), [&](const LearnedClause& a, const LearnedClause& b) { return rank(a) < rank(b); });
        clauses.resize(clauses.size() / 2);
        e.meter.work += bytes / 8;
        bytes = 0;
        for (vector<LiteralWatch>& list : watching) list.clear();
        for (size_t k = 0; k < clauses.size(); ++k) clauses[k].used = false, watch(k);
    }

private:
    // With the other watched literal's complement, which often shows the clause satisfied without a visit.
    struct LiteralWatch { Word values, others; uint32_t word, other_word, clause; bool other_is_narrow; };

    vector<LearnedClause> clauses;
    vector<vector<LiteralWatch>> watching;  // two lists for each variable: on any change, and on assignment
    size_t seen = 0;                 // of the journal
    vector<uint64_t> visited;
    uint64_t clock = 0;

    static LiteralWatch watch_for(size_t k, const SetLiteral& own, const SetLiteral& other) {
        return {own.values, ~other.values, own.word, other.word, uint32_t(k), other.wide == NARROW};
    }

    vector<LiteralWatch>& list_of(const SetLiteral& literal) { return watching[2 * literal.x + literal.all_but_one]; }

    void watch(size_t k) {
        const vector<SetLiteral>& literals = clauses[k].literals;
        for (int i : {0, 1}) list_of(literals[i]).push_back(watch_for(k, literals[i], literals[!i]));
        bytes += 150 + sizeof(SetLiteral) * literals.size() + sizeof(Word) * clauses[k].sets.size();
    }

    bool enforce(Engine& e, size_t k) {
        e.cause = cause_of(k);
        const SetLiteral& literal = clauses[k].literals[0];
        return e.keep(literal.x, clauses[k].set_of(literal));
    }

    static bool is_possible(Store& e, const LearnedClause& clause, SetLiteral& literal) {
        if (e.all_words()[literal.word] & literal.values) return true;
        if (literal.wide == NARROW) return false;
        const Word *set = clause.set_of(literal), *domain = e.domain(literal.x);
        e.meter.work += e.words(literal.x);
        for (size_t i = 0; i < e.words(literal.x); ++i)
            if (set[i] & domain[i]) return literal.values = set[i], literal.word = uint32_t(e.offset(literal.x) + i), true;
        return false;
    }

    bool visit(Engine& e, int x, vector<LiteralWatch>& list) {
        const Word* words = e.all_words();
        e.meter.work += 2 + list.size();
        for (size_t k = list.size(); k-- > 0;) {
            LiteralWatch& watch = list[k];
            if ((words[watch.word] & watch.values) || (watch.other_is_narrow && !(words[watch.other_word] & watch.others))) continue;
            LearnedClause& clause = clauses[watch.clause];
            vector<SetLiteral>& literals = clause.literals;
            if (literals[0].x == x) std::swap(literals[0], literals[1]);
            bool stays = is_possible(e, clause, literals[1]);
            watch = watch_for(watch.clause, literals[1], literals[0]);
            e.meter.work += 12;
            if (stays || (watch.other_is_narrow && !(words[watch.other_word] & watch.others))) continue;
            auto other = std::find_if(literals.begin() + 2, literals.end(), [&](SetLiteral& each) { return is_possible(e, clause, each); });
            e.meter.work += other - literals.begin();
            if (other == literals.end()) {
                if (!enforce(e, watch.clause)) return false;
                continue;
            }
            std::swap(literals[1], *other);
            list_of(literals[1]).push_back(watch_for(watch.clause, literals[1], literals[0]));
            watch = list.back();
            list.pop_back();
        }
        return true;
    }
};

}  // namespace KERNEL
