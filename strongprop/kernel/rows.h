// Turning values into positions, and sorting rows of positions.
#pragma once
#include <numeric>

#include "meter.h"

namespace KERNEL {

// A domain's integer values, with the way back from a value to its position.
struct Codebook {
    vector<int64_t> values;
    vector<int> by_value;  // positions in order of value; empty when that is their own order
    bool contiguous = false;

    explicit Codebook(vector<int64_t> given) : values(std::move(given)) {
        require(values.size() <= size_t(LARGEST_DOMAIN), "the domain is too large");
        if (!std::is_sorted(values.begin(), values.end())) {
            by_value.resize(values.size());
            std::iota(by_value.begin(), by_value.end(), 0);
            std::sort(by_value.begin(), by_value.end(), [&](int a, int b) { return values[a] < values[b]; });
        }
        for (size_t i = 1; i < values.size(); ++i)
            require(values[ranked(i - 1)] != values[ranked(i)], "the values must be distinct");
        contiguous = ascending() && !values.empty() && offset(values.back()) == values.size() - 1;
    }

    bool ascending() const { return by_value.empty(); }
    int ranked(size_t rank) const { return ascending() ? int(rank) : by_value[rank]; }
    uint64_t offset(int64_t value) const { return uint64_t(value) - uint64_t(values[0]); }

    // Negative when the value is absent.
    int position(int64_t value) const {
        if (contiguous) return offset(value) < values.size() ? int(offset(value)) : -1;
        size_t low = 0, high = values.size();
        while (low < high) {
            size_t middle = (low + high) / 2;
            if (values[ranked(middle)] < value) low = middle + 1; else high = middle;
        }
        return low < values.size() && values[ranked(low)] == value ? ranked(low) : -1;
    }
};
using Codebooks = vector<std::shared_ptr<Codebook>>;

// Rows of positions, one after another.
struct Cells {
    size_t count = 0, arity = 0;
    vector<int32_t> data;

    const int32_t* row(size_t r) const { return data.data() + r * arity; }
    bool equal(size_t r, size_t s) const { return std::equal(row(r), row(r) + arity, row(s)); }
    bool less(size_t r, size_t s) const {
        return std::lexicographical_compare(row(r), row(r) + arity, row(s), row(s) + arity);
    }
};

// Binary search in sorted rows.
inline size_t first_not_before(const int32_t* rows, size_t count, size_t arity, const int32_t* key) {
    size_t low = 0;
    for (size_t high = count; low < high;) {
        size_t middle = (low + high) / 2;
        const int32_t* row = rows + middle * arity;
        if (std::lexicographical_compare(row, row + arity, key, key + arity)) low = middle + 1; else high = middle;
    }
    return low;
}

// The rows' lexicographic order, by a radix sort that takes several narrow columns a pass.
inline vector<Row> sorted_order(const Cells& cells, Meter& meter) {
    require(cells.count < UINT32_MAX, "too many rows");
    vector<Row> order(cells.count);
    std::iota(order.begin(), order.end(), 0);
    auto less = [&](Row r, Row s) { return cells.less(r, s); };
    if (std::is_sorted(order.begin(), order.end(), less)) return order;
    if (cells.count < 256) {
        std::stable_sort(order.begin(), order.end(), less);
        return order;
    }
    vector<uint64_t> radix(cells.arity, 0);
    for (size_t r = 0; r < cells.count; ++r)
        for (size_t i = 0; i < cells.arity; ++i) radix[i] = std::max<uint64_t>(radix[i], cells.row(r)[i] + 2);
    vector<Row> digits(cells.count), next(cells.count);
    for (size_t end = cells.arity, begin; end > 0; end = begin) {
        uint64_t range = radix[begin = end - 1];
        while (begin > 0 && range * radix[begin - 1] <= std::min<size_t>(4 * cells.count, 1 << 16))
            range *= radix[--begin];
        vector<Row> starts(range + 1, 0);
        for (size_t r = 0; r < cells.count; ++r) {
            uint64_t digit = 0;
            for (size_t i = begin; i < end; ++i) digit = digit * radix[i] + (cells.row(r)[i] + 1);
            ++starts[(digits[r] = Row(digit)) + 1];
            meter.spend(end - begin);
        }
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        for (Row r : order) next[starts[digits[r]]++] = r, meter.spend(2);
        order.swap(next);
    }
    return order;
}

inline Cells distinct_rows(Cells cells, Meter& meter) {
    size_t r = 1;
    while (r < cells.count && cells.less(r - 1, r)) ++r;
    if (r >= cells.count) return cells;
    vector<Row> order = sorted_order(cells, meter);
    Cells sorted{0, cells.arity, {}};
    sorted.data.reserve(cells.data.size());
    for (size_t i = 0; i < order.size(); ++i) {
        meter.spend(cells.arity);
        if (i > 0 && cells.equal(order[i], order[i - 1])) continue;
        sorted.data.insert(sorted.data.end(), cells.row(order[i]), cells.row(order[i]) + cells.arity);
        ++sorted.count;
    }
    return sorted;
}

// The tuples of the chosen positions that a mask has, the last column varying fastest.
inline Cells rows_of(const uint8_t* mask, size_t size, const vector<vector<int32_t>>& chosen) {
    double product = 1;
    for (const vector<int32_t>& positions : chosen) product *= double(positions.size());
    require(product == double(size), "the mask does not fit the positions");
    Cells cells{size - std::count(mask, mask + size, 0), chosen.size(), {}};
    cells.data.reserve(cells.count * cells.arity);
    vector<size_t> place(cells.arity);
    vector<int32_t> tuple;
    for (size_t i = 0; i < cells.arity && size > 0; ++i) tuple.push_back(chosen[i][0]);
    for (size_t k = 0; k < size; ++k) {
        if (mask[k]) cells.data.insert(cells.data.end(), tuple.begin(), tuple.end());
        for (size_t i = cells.arity; i-- > 0;) {
            if (++place[i] == chosen[i].size()) place[i] = 0;
            tuple[i] = chosen[i][place[i]];
            if (place[i] != 0) break;
        }
    }
    return cells;
}

// Drops the rows that hold a value outside its domain. With `wildcards`, INT64_MIN is any value.
inline Cells encode_rows(const int64_t* values, size_t count, const Codebooks& books, bool wildcards, Meter& meter) {
    size_t arity = books.size();
    Cells cells{0, arity, vector<int32_t>(count * arity)};
    for (size_t r = 0; r < count; ++r, values += arity) {
        int32_t* row = cells.data.data() + cells.count * arity;
        size_t i = 0;
        for (; i < arity; ++i) {
            if (wildcards && values[i] == INT64_MIN) row[i] = WILDCARD;
            else if ((row[i] = books[i]->position(values[i])) < 0) break;
        }
        cells.count += i == arity;
        meter.spend(arity + 1);
    }
    cells.data.resize(cells.count * arity);
    return distinct_rows(std::move(cells), meter);
}

}  // namespace KERNEL
