// The rows of a table that the domains still allow, as in Compact-Table (Demeulenaere et al., 2016).
#pragma once
#include <numeric>

#include "engine.h"
#include "rows.h"

namespace KERNEL {

// For each value of a column, the rows that hold it. A large domain keeps only the non-zero words,
// so that the index never outgrows the table by more than a constant factor.
struct ColumnIndex {
    bool dense;
    vector<Word> bits;
    vector<Row> starts, word_of;  // when sparse: each value's run of `bits`, and the word that each stands for
    vector<Word> wildcards;       // empty when there are none

    ColumnIndex(const Cells& cells, size_t column, size_t size, Meter& meter) {
        size_t words = words_for(cells.count);
        dense = size <= 128 || size * words <= 2048;
        auto each_cell = [&](auto visit) {
            for (size_t r = 0; r < cells.count; ++r) {
                if (r % 4096 == 0) meter.spend(std::min<size_t>(4096, cells.count - r));
                int a = cells.row(r)[column];
                require(a >= WILDCARD && a < int(size), "a position is outside its domain");
                if (a != WILDCARD) visit(r, size_t(a));
                else wildcards.resize(words), set_bit(wildcards.data(), r);
            }
        };
        if (dense) {
            bits.resize(size * words);
            each_cell([&](size_t r, size_t a) { set_bit(&bits[a * words], r); });
            return;
        }
        starts.resize(size + 1);
        vector<Row> latest(size, UINT32_MAX);
        each_cell([&](size_t r, size_t a) { starts[a + 1] += latest[a] != r / 64, latest[a] = Row(r / 64); });
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        bits.resize(starts.back());
        word_of.resize(starts.back());
        vector<Row> ends(starts);
        each_cell([&](size_t r, size_t a) {
            if (ends[a] == starts[a] || word_of[ends[a] - 1] != r / 64) word_of[ends[a]++] = Row(r / 64);
            bits[ends[a] - 1] |= bit(r);
        });
    }
};

// Shared by the constraints that have the same table.
struct TableIndex {
    Cells cells;
    size_t words;
    vector<ColumnIndex> columns;
    bool has_wildcards = false;
    // Where each column starts in a constraint's per-value and per-word arrays.
    vector<size_t> value_start{0}, word_start{0};

    TableIndex(Cells rows, const vector<int>& sizes, Meter& meter) : cells(std::move(rows)), words(words_for(cells.count)) {
        require(cells.count < INT32_MAX, "too many rows");
        for (size_t i = 0; i < sizes.size(); ++i) {
            has_wildcards |= !columns.emplace_back(cells, i, sizes[i], meter).wildcards.empty();
            value_start.push_back(value_start.back() + sizes[i]);
            word_start.push_back(word_start.back() + 1 + words_for(sizes[i]));
        }
    }
};

class LiveRows : public Propagator {
public:
    explicit LiveRows(std::shared_ptr<const TableIndex> shared)
        : index(std::move(shared)), live(index->words), nonzero(index->words), limit(index->words),
          live_count(index->cells.count), seen(index->word_start.back()) {
        fill_bits(live.data(), live_count);
        std::iota(nonzero.begin(), nonzero.end(), 0);
        for (size_t i = 0; i < index->columns.size(); ++i) {
            Word* column = &seen[index->word_start[i]];
            fill_bits(column + 1, *column = index->value_start[i + 1] - index->value_start[i]);
        }
    }

protected:
    std::shared_ptr<const TableIndex> index;
    vector<Word> live;
    vector<Row> nonzero;  // the first `limit` entries are the words of `live` that hold a row
    Word limit, live_count;
    vector<Word> seen;    // for each column, the size and the words of the domain that `live` reflects

    static constexpr int NO_COLUMN = -1, MANY_COLUMNS = -2;

    double product(const Store& e) const {
        double tuples = 1;
        for (int x : scope) tuples *= double(e.size(x));
        return tuples;
    }

    // Drops the rows that lost a value, and tells which column changed.
    int update(Engine& e) {
        int changed = NO_COLUMN;
        for (size_t i = 0; i < scope.size() && live_count > 0; ++i) {
            if (seen[index->word_start[i]] == e.size(scope[i])) continue;
            changed = changed == NO_COLUMN ? int(i) : MANY_COLUMNS;
            update_column(e, i);
            remember_domain(e, i);
        }
        e.meter.work += scope.size();
        return changed;
    }

    void remember_domain(Engine& e, size_t i) {
        Word* column = &seen[index->word_start[i]];
        e.set(*column, e.size(scope[i]));
        e.meter.work += 3 * (e.words(scope[i]) - 1);  // each step of a revision has gone through these words
        for (size_t w = 0; w < e.words(scope[i]); ++w) e.set(column[1 + w], e.domain(scope[i])[w]);
    }

    // Intersects each live word w with mask(w).
    template <class Mask>
    void intersect(Engine& e, Mask mask) {
        size_t end = limit, lost = 0;
        for (size_t k = end; k-- > 0;) {
            Row w = nonzero[k];
            Word kept = live[w] & mask(w);
            if (kept == live[w]) continue;
            lost += popcount(live[w] ^ kept);
            e.set(live[w], kept);
            if (!kept) std::swap(nonzero[k], nonzero[--end]);
        }
        e.meter.work += 2 * limit;
        e.set(limit, end);
        e.set(live_count, live_count - lost);
    }

    template <class Visit>
    void each_live_row(Visit visit) const {
        for (size_t k = 0; k < limit; ++k)
            for (Word w = live[nonzero[k]]; w; w &= w - 1) visit(Row(nonzero[k] * 64 + lowest(w)));
    }

    // Visits the words of the rows that hold value a, until the visitor returns false.
    template <class Visit>
    bool all_words(const ColumnIndex& column, int a, Visit visit) const {
        if (column.dense) {
            const Word* rows = column.bits.data() + a * index->words;  // an empty table has no bits
            for (size_t k = 0; k < limit; ++k)
                if (!visit(nonzero[k], rows[nonzero[k]], nonzero[k])) return false;
        } else {
            for (Row k = column.starts[a]; k < column.starts[a + 1]; ++k)
                if (!visit(column.word_of[k], column.bits[k], k - column.starts[a])) return false;
        }
        return true;
    }

    size_t live_with(const ColumnIndex& column, int a) const {
        size_t count = 0;
        all_words(column, a, [&](Row w, Word rows, Row) { return count += popcount(rows & live[w]), true; });
        return count;
    }

private:
    void update_column(Engine& e, size_t i) {
        const ColumnIndex& column = index->columns[i];
        const Word *before = &seen[index->word_start[i]], *domain = e.domain(scope[i]);
        size_t words = index->words, left = e.size(scope[i]), removed = *before++ - left;
        if (left == 1 && column.dense && column.wildcards.empty()) {
            const Word* rows = &column.bits[e.first(scope[i]) * words];
            return intersect(e, [&](Row w) { return rows[w]; });
        }
        bool streaming = column.dense && 4 * limit >= words;
        size_t per_value = !column.dense ? 1 + column.bits.size() / column.starts.size() : streaming ? 1 + words / 4 : limit;
        size_t cost = std::min(left, removed) * per_value;
        e.meter.work += std::min<size_t>(cost, 2 * live_count);
        if (2 * live_count < cost)
            return intersect(e, [&](Row w) {
                Word kept = 0;
                for (Word rows = live[w]; rows; rows &= rows - 1) {
                    int a = index->cells.row(w * size_t(64) + lowest(rows))[i];
                    if (a == WILDCARD || test(domain, a)) kept |= rows & (0 - rows);
                }
                return kept;
            });
        if (e.scratch.size() < words) e.scratch.resize(words);
        Word* mask = e.scratch.data();
        if (streaming) std::fill_n(mask, words, 0);
        else for (size_t k = 0; k < limit; ++k) mask[nonzero[k]] = 0;
        bool by_removed = removed < left;
        for (size_t d = 0; d < e.words(scope[i]); ++d)
            for (Word values = by_removed ? before[d] & ~domain[d] : domain[d]; values; values &= values - 1) {
                int a = int(d * 64 + lowest(values));
                if (streaming) or_into(mask, &column.bits[a * words], words);
                else all_words(column, a, [&](Row w, Word rows, Row) { return mask[w] |= rows, true; });
            }
        if (by_removed) intersect(e, [&](Row w) { return ~mask[w]; });
        else if (column.wildcards.empty()) intersect(e, [&](Row w) { return mask[w]; });
        else intersect(e, [&](Row w) { return mask[w] | column.wildcards[w]; });
    }
};

}  // namespace KERNEL
