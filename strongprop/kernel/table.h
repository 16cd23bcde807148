// Tables of allowed rows (Compact-Table) and of forbidden rows.
#pragma once
#include <cmath>

#include "live_rows.h"
#include "relation.h"

namespace KERNEL {

class Table : public LiveRows, public Relation {
public:
    explicit Table(std::shared_ptr<const TableIndex> shared)
        : LiveRows(std::move(shared)), residues(index->words > 1 ? index->value_start.back() : 0) {}

    std::unique_ptr<Propagator> clone() const override { return std::make_unique<Table>(*this); }

    bool propagate(Engine& e) override {
        Word before = live_count;
        int changed = update(e);
        if (live_count == 0) return false;
        if (live_count == before && !unfiltered) return true;
        for (size_t i = 0; i < scope.size(); ++i) {
            size_t size = e.size(scope[i]);
            if (size == 1 || (int(i) == changed && !unfiltered)) continue;
            if (!filter(e, i)) return false;
            if (e.size(scope[i]) != size) remember_domain(e, i);
        }
        e.set(unfiltered, false);
        return true;
    }

    double count(const Engine&) const override { return index->has_wildcards ? -1 : double(live_count); }

    void weigh_values(Store& e, int x, double* weights) const override {
        const ColumnIndex& column = index->columns[std::find(scope.begin(), scope.end(), x) - scope.begin()];
        e.meter.work += e.size(x) * (10 + limit);
        e.each(x, [&](int a) { weights[a] += std::log(1.0 + double(live_with(column, a))); });
    }

    bool is_entailed(const Store& e) const override {
        if (!index->has_wildcards) return double(live_count) == product(e);
        return std::any_of(nonzero.begin(), nonzero.begin() + limit, [&](Row w) {
            Word covering = live[w];
            for (size_t i = 0; i < scope.size() && covering; ++i)
                if (const vector<Word>& wild = index->columns[i].wildcards; e.size(scope[i]) > 1) covering &= wild.empty() ? 0 : wild[w];
            return covering != 0;
        });
    }

    // Each row with one of the values has lost another, unless a level removed it at the root.
    void explain(Store& e, int x, size_t i, Word values, Reason& reason) override {
        size_t own = std::find(scope.begin(), scope.end(), x) - scope.begin();
        if (popcount(values) * index->cells.count > MOST_EXPLAINED_ROWS * e.capacity(x)) return Propagator::explain(e, x, i, values, reason);
        const ColumnIndex& column = index->columns[own];
        auto explain_rows = [&](size_t w, Word rows) {
            for (e.meter.work += 1 + 2 * popcount(rows) * scope.size(); rows; rows &= rows - 1) explain_row(e, w * 64 + lowest(rows), own, reason);
        };
        for (size_t w = 0; w < column.wildcards.size(); ++w) explain_rows(w, column.wildcards[w]);
        for (; values; values &= values - 1) {
            size_t a = i * 64 + lowest(values);
            if (column.dense) for (size_t w = 0; w < index->words; ++w) explain_rows(w, column.bits[a * index->words + w]);
            else for (Row k = column.starts[a]; k < column.starts[a + 1]; ++k) explain_rows(column.word_of[k], column.bits[k]);
        }
    }

    Relation* relation() override { return index->has_wildcards ? nullptr : this; }
    size_t row_ids() const override { return index->cells.count; }
    int value(Row r, int column) const override { return index->cells.row(r)[column]; }
    bool is_live(const Engine&, Row r) const override { return test(live.data(), r); }
    Row any_live_row(const Engine&) const override { return limit ? nonzero[0] * 64 + lowest(live[nonzero[0]]) : 0; }

    void live_rows(const Engine&, vector<Row>& into) const override {
        each_bit(live.data(), live.size(), [&](int r) { into.push_back(r); });
    }

    void remove_rows(Engine& e, const vector<Row>& rows) override {
        if (rows.empty()) return;
        Word* lost = e.zeroed(live.size());
        for (Row r : rows) set_bit(lost, r);
        keep_rows(e, [&](Row w) { return ~lost[w]; });
    }

    size_t note_words(int) const override { return live.size(); }

    void note(const Engine&, int, Word* noted) const override {
        for (size_t k = 0; k < limit; ++k) noted[nonzero[k]] |= live[nonzero[k]];
    }

    void keep_noted(Engine& e, int, const Word* noted) override {
        keep_rows(e, [&](Row w) { return noted[w]; });
    }

    void absorb(Engine& e, const Relation& copy) override { keep_noted(e, 0, static_cast<const Table&>(copy).live.data()); }

private:
    vector<Row> residues;    // for each value, where its last support was
    Word unfiltered = true;  // rows have gone since the domains were last filtered

    static constexpr size_t MOST_EXPLAINED_ROWS = 500;

    // Prefers an early loss, and a variable that is blamed anyway.
    void explain_row(const Store& e, size_t r, size_t own, Reason& reason) const {
        const int32_t* row = index->cells.row(r);
        size_t best = own;
        for (size_t j = 0, best_score = 0; j < scope.size(); ++j) {
            int y = scope[j], b = row[j];
            if (j == own || b == WILDCARD || e.has(y, b)) continue;
            if (reason.granted(y, b / 64) & bit(b)) return;
            size_t score = 1 + 2 * reason.mentions(y) + (reason.has_recent(y) || !test(&reason.recent[e.offset(y)], b));
            if (score > best_score) best = j, best_score = score;
        }
        if (best != own) reason.blame(scope[best], row[best] / 64, bit(row[best]));
    }

    template <class Mask>
    void keep_rows(Engine& e, Mask mask) {
        Word before = live_count;
        intersect(e, mask);
        if (live_count == before) return;
        e.set(unfiltered, true);
        e.rows_removed(id);
    }

    bool filter(Engine& e, size_t i) {
        const ColumnIndex& column = index->columns[i];
        int x = scope[i];
        if (!column.wildcards.empty())
            for (size_t k = 0; k < limit; ++k)
                if (live[nonzero[k]] & column.wildcards[nonzero[k]]) return true;
        e.meter.work += std::min<size_t>(live_count, e.size(x));
        if (live_count <= e.size(x) || (index->words == 1 && !column.dense)) {
            Word* supported = e.zeroed(e.words(x));
            each_live_row([&](Row r) { set_bit(supported, value(r, int(i))); });
            return e.keep(x, supported);
        }
        for (size_t d = 0; d < e.words(x); ++d) {
            Word unsupported = 0;
            for (Word values = e.domain(x)[d]; values; values &= values - 1)
                if (!has_support(e, i, int(d * 64 + lowest(values)))) unsupported |= values & (0 - values);
            if (unsupported && !e.keep_word(x, d, ~unsupported)) return false;
        }
        return true;
    }

    bool has_support(Engine& e, size_t i, int a) {
        const ColumnIndex& column = index->columns[i];
        if (index->words == 1) return column.bits[a] & live[0];
        Row& residue = residues[index->value_start[i] + a];
        if (column.dense) {
            const Word* rows = &column.bits[a * index->words];
            if (rows[residue] & live[residue]) return true;
            if (limit > 8 && 6 * limit >= index->words) {
                size_t w = first_common(rows, live.data(), index->words);
                e.meter.work += w / 4;
                return w < index->words && (residue = Row(w), true);
            }
        } else if (Row k = column.starts[a] + residue; k < column.starts[a + 1]) {
            if (column.bits[k] & live[column.word_of[k]]) return true;
        }
        return !all_words(column, a, [&](Row w, Word rows, Row place) {
            ++e.meter.work;
            return !(rows & live[w]) || (residue = place, false);
        });
    }
};

// Never lists the allowed tuples. It reaches GAC by counting when the rows are distinct and have no
// wildcard (Verhaeghe et al., 2017); with wildcards, each row propagates as a clause.
class Forbidden : public LiveRows {
public:
    using LiveRows::LiveRows;

    std::unique_ptr<Propagator> clone() const override { return std::make_unique<Forbidden>(*this); }

    bool propagate(Engine& e) override {
        update(e);
        if (live_count == 0) return true;
        doomed.clear();
        if (index->has_wildcards) find_unit_rows(e); else find_covered_values(e);
        return std::all_of(doomed.begin(), doomed.end(), [&](auto value) { return e.remove(value.first, value.second); });
    }

    double count(const Engine& e) const override { return index->has_wildcards ? -1 : product(e) - double(live_count); }
    bool is_entailed(const Store&) const override { return live_count == 0; }

private:
    vector<std::pair<int, int>> doomed;

    void find_covered_values(Engine& e) {
        double tuples = product(e);
        for (size_t i = 0; i < scope.size(); ++i) {
            double per_value = std::round(tuples / double(e.size(scope[i])));
            if (per_value > double(live_count)) continue;
            e.meter.work += e.size(scope[i]) * (index->columns[i].dense ? limit : 1);
            e.each(scope[i], [&](int a) {
                if (double(live_with(index->columns[i], a)) >= per_value) doomed.emplace_back(scope[i], a);
            });
        }
    }

    void find_unit_rows(Engine& e) {
        e.meter.work += live_count * scope.size();
        each_live_row([&](Row r) {
            const int32_t* row = index->cells.row(r);
            size_t open = 0, last = 0;
            for (size_t i = 0; i < scope.size() && open < 2; ++i)
                if (row[i] != WILDCARD && e.size(scope[i]) > 1) ++open, last = i;
            if (open == 1) doomed.emplace_back(scope[last], row[last]);
            if (open == 0) e.each(scope[0], [&](int a) { doomed.emplace_back(scope[0], a); });
        });
    }
};

}  // namespace KERNEL
