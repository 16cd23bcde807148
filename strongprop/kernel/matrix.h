// A binary constraint as a bit matrix (Lecoutre and Vion, "Enforcing arc consistency using bitwise
// operations", 2008). Equal relations share the matrix until one of them loses a pair.
#pragma once
#include "relation.h"

namespace KERNEL {

struct BitMatrix {
    size_t sizes[2], stride[2];
    vector<Word> supports[2];  // for each value of a side, its supports on the other side
    uint32_t tolerance[2] = {0, 0};

    BitMatrix(const bool* allowed, size_t rows, size_t columns, Meter& meter)
        : sizes{rows, columns}, stride{words_for(columns), words_for(rows)} {
        require(rows * columns < UINT32_MAX, "the matrix is too large");
        for (int side : {0, 1}) supports[side].resize(sizes[side] * stride[side]);
        auto bytes = reinterpret_cast<const uint8_t*>(allowed);
        for (size_t a = 0; a < rows; ++a) {
            for (size_t b = 0; b < columns; ++b) {
                Word holds = bytes[a * columns + b] != 0;
                row(0, a)[b / 64] |= holds << (b % 64);
                row(1, b)[a / 64] |= holds << (a % 64);
            }
            meter.spend(columns);
        }
        for (int side : {0, 1})
            for (size_t a = 0; a < sizes[side]; ++a) raise_tolerance(side, a);
    }

    Word* row(int side, size_t a) { return &supports[side][a * stride[side]]; }

    // Makes the other side's tolerance cover this value's conflicts; true if it rose.
    bool raise_tolerance(int side, size_t a) {
        auto conflicts = uint32_t(sizes[!side] - count_common(row(side, a), row(side, a), stride[side]));
        return conflicts > tolerance[!side] && (tolerance[!side] = conflicts);
    }
};

class Matrix : public ArcPropagator, public Relation {
public:
    explicit Matrix(std::shared_ptr<BitMatrix> shared) : matrix(std::move(shared)) {
        for (int side : {0, 1})
            if (matrix->sizes[side] > 64 && matrix->sizes[!side] > 64) residues[side].resize(matrix->sizes[!side]);
    }

    std::unique_ptr<Propagator> clone() const override {
        auto copy = std::make_unique<Matrix>(*this);
        if (owned) copy->matrix = std::make_shared<BitMatrix>(*matrix);
        return copy;
    }

    Arc arc_from(int side) override {
        return {scope[!side], id, matrix->tolerance[side], !owned, matrix->row(side, 0), matrix->row(!side, 0),
                residues[side].data()};
    }

    bool propagate(Engine& e) override { return e.revise(scope[0], arc_from(0)) && e.revise(scope[1], arc_from(1)); }

    double count(const Engine& e) const override {
        size_t total = 0;
        e.each(scope[0], [&](int a) { total += count_common(matrix->row(0, a), e.domain(scope[1]), matrix->stride[0]); });
        return double(total);
    }

    bool is_entailed(const Store& e) const override {
        size_t size = e.size(scope[1]);
        return e.all(scope[0], [&](int a) { return count_common(matrix->row(0, a), e.domain(scope[1]), matrix->stride[0]) == size; });
    }

    void explain(Store& e, int x, size_t i, Word values, Reason& reason) override {
        int side = scope[1] == x;
        size_t stride = matrix->stride[side];
        e.meter.work += popcount(values) * stride;
        for (; values; values &= values - 1)
            for (size_t k = 0; k < stride; ++k) reason.blame(scope[!side], k, matrix->row(side, i * 64 + lowest(values))[k]);
        for (Word others = reason.of(x)[i]; others; others &= others - 1, e.meter.work += stride)
            if (is_explained(x, i, others & (0 - others), reason)) reason.excuse(x, i, others & (0 - others));
    }

    bool is_explained(int x, size_t i, Word values, const Reason& reason) const override {
        int side = scope[1] == x;
        for (; values; values &= values - 1)
            for (size_t k = 0; k < matrix->stride[side]; ++k)
                if (matrix->row(side, i * 64 + lowest(values))[k] & ~reason.granted(scope[!side], k)) return false;
        return true;
    }

    Relation* relation() override { return this; }
    size_t row_ids() const override { return matrix->sizes[0] * width(); }
    int value(Row r, int column) const override { return column == 0 ? r / width() : r % width(); }

    bool is_live(const Engine& e, Row r) const override {
        int a = r / width(), b = r % width();
        return e.has(scope[0], a) && e.has(scope[1], b) && test(matrix->row(0, a), b);
    }

    Row any_live_row(const Engine& e) const override {
        int a = e.first(scope[0]);
        for (size_t i = 0; i < matrix->stride[0]; ++i)
            if (Word w = matrix->row(0, a)[i] & e.domain(scope[1])[i]) return Row(a * width() + i * 64 + lowest(w));
        return 0;
    }

    void live_rows(const Engine& e, vector<Row>& into) const override {
        e.each(scope[0], [&](int a) {
            for (size_t i = 0; i < matrix->stride[0]; ++i)
                for (Word w = matrix->row(0, a)[i] & e.domain(scope[1])[i]; w; w &= w - 1)
                    into.push_back(Row(a * width() + i * 64 + lowest(w)));
        });
    }

    void remove_rows(Engine& e, const vector<Row>& rows) override {
        for (Row r : rows) forbid(e, 0, r / width(), r % width() / 64, bit(r % width()));
        if (!rows.empty()) e.rows_removed(id);
    }

    size_t note_words(int column) const override { return matrix->supports[column].size(); }

    void note(const Engine& e, int column, Word* noted) const override {
        size_t stride = matrix->stride[column];
        or_into(noted + e.first(scope[column]) * stride, e.domain(scope[!column]), stride);
    }

    void keep_noted(Engine& e, int column, const Word* noted) override {
        size_t stride = matrix->stride[column];
        bool changed = false;
        e.each(scope[column], [&](int a) {
            for (size_t i = 0; i < stride; ++i)
                if (Word lost = matrix->row(column, a)[i] & e.domain(scope[!column])[i] & ~noted[a * stride + i])
                    forbid(e, column, a, i, lost), changed = true;
        });
        if (changed) e.rows_removed(id);
    }

    void absorb(Engine& e, const Relation& copy) override {
        const auto& other = static_cast<const Matrix&>(copy).matrix;
        if (other != matrix) keep_noted(e, 0, other->row(0, 0));
    }

private:
    std::shared_ptr<BitMatrix> matrix;
    bool owned = false;
    vector<uint32_t> residues[2];

    Row width() const { return Row(matrix->sizes[1]); }

    // Removes the pairs of a with the values in one word of the other side.
    void forbid(Engine& e, int side, int a, size_t i, Word lost) {
        if (!owned) {
            matrix = std::make_shared<BitMatrix>(*matrix);
            owned = true;
            e.copied_bytes += 200 + sizeof(Word) * (matrix->supports[0].size() + matrix->supports[1].size());
            for (int x : scope) e.arcs_changed(x);
        }
        Word& supports = matrix->row(side, a)[i];
        e.set(supports, supports & ~lost);
        if (matrix->raise_tolerance(side, a)) e.arcs_changed(scope[!side]);
        for (; lost; lost &= lost - 1) {
            size_t b = i * 64 + lowest(lost);
            Word& mirror = matrix->row(!side, b)[a / 64];
            e.set(mirror, mirror & ~bit(a));
            if (matrix->raise_tolerance(!side, b)) e.arcs_changed(scope[side]);
            e.meter.work += 4;
        }
    }
};

}  // namespace KERNEL
