// lower <= sum <= upper, by bounds. That is GAC for one bound, and for two once a single variable is open.
#pragma once
#include <cmath>
#include <tuple>

#include "engine.h"
#include "rows.h"

namespace KERNEL {

class Linear : public Propagator {
public:
    Linear(const Codebooks& books, const vector<int64_t>& coefficients, int64_t lower, int64_t upper)
        : lower(lower), upper(upper) {
        require(books.size() == coefficients.size(), "one coefficient is needed for each variable");
        double reach = 0;
        for (size_t i = 0; i < books.size(); ++i) {
            const Codebook& book = *books[i];
            double least = double(book.values[book.ranked(0)]), most = double(book.values[book.ranked(book.values.size() - 1)]);
            reach += std::abs(double(coefficients[i])) * std::max(std::abs(least), std::abs(most));
            terms.push_back({book.values.data(), coefficients[i], 0, 0, uint32_t(words_for(book.values.size())), book.ascending(), books[i]});
        }
        require(std::max({reach, std::abs(double(lower)), std::abs(double(upper))}) < 2.4e18, "the sum could overflow");
    }

    std::unique_ptr<Propagator> clone() const override { return std::make_unique<Linear>(*this); }

    bool propagate(Engine& e) override {
        int64_t least = 0, most = 0, widest = 0;
        size_t work = 0;
        for (size_t i = 0; i < terms.size(); ++i) {
            auto [low, high] = span(e.domain(scope[i]), i);
            work += 2 + terms[i].words + (terms[i].ascending ? 0 : e.size(scope[i]));
            least += terms[i].least = low, most += terms[i].most = high;
            widest = std::max(widest, high - low);
        }
        e.meter.work += work;
        if (least > upper || most < lower || lower > upper) return false;
        if (widest <= std::min(upper - least, most - lower)) return true;
        for (size_t i = 0; i < terms.size(); ++i) {
            const Term& term = terms[i];
            int64_t low = lower - (most - term.most), high = upper - (least - term.least);
            if ((low > term.least || high < term.most) && !clip(e, i, low, high)) return false;
        }
        return true;
    }

    // For an objective, until the frame is popped. The caller schedules the constraint.
    void tighten(Store& e, int64_t low, int64_t high) {
        e.set(reinterpret_cast<Word&>(lower), Word(std::max(lower, low)));
        e.set(reinterpret_cast<Word&>(upper), Word(std::min(upper, high)));
    }

    void explain(Store& e, int x, size_t i, Word values, Reason& reason) override {
        size_t own = std::find(scope.begin(), scope.end(), x) - scope.begin();
        int64_t least = 0, most = 0, lowest_excess = INT64_MAX, highest_lack = INT64_MIN;
        for (size_t j = 0; j < terms.size(); ++j) {
            std::tie(terms[j].least, terms[j].most) = span(e.domain(scope[j]), j);
            if (j != own) least += terms[j].least, most += terms[j].most;
            e.meter.work += 8 + 2 * e.words(scope[j]);
        }
        for (; values; values &= values - 1) {
            int64_t term = terms[own].at(int(i * 64) + lowest(values));
            if (least + term > upper) lowest_excess = std::min(lowest_excess, term); else highest_lack = std::max(highest_lack, term);
        }
        if (lowest_excess != INT64_MAX) explain_side(own, 1, lowest_excess, least + lowest_excess - upper - 1, reason);
        if (highest_lack != INT64_MIN) explain_side(own, -1, -highest_lack, lower - most - highest_lack - 1, reason);
    }

    bool is_entailed(const Store& e) const override {
        int64_t least = 0, most = 0;
        for (size_t i = 0; i < terms.size(); ++i) {
            auto [low, high] = span(e.domain(scope[i]), i);
            least += low, most += high;
        }
        return lower <= least && most <= upper;
    }

    void describe_fixed(const Store& e, vector<Word>& key) const override {
        Word& sum = key.emplace_back(0);
        for (size_t i = 0; i < terms.size(); ++i) sum += e.size(scope[i]) == 1 ? terms[i].at(e.first(scope[i])) : 0;
    }

private:
    struct Term {
        const int64_t* values;  // these, the words and the order are the book's, kept here for speed
        int64_t coefficient, least, most;
        uint32_t words;
        bool ascending;
        std::shared_ptr<Codebook> book;
        int64_t at(int a) const { return coefficient * values[a]; }
    };

    vector<Term> terms;
    int64_t lower, upper;
    vector<size_t> needed;

    std::pair<int64_t, int64_t> span(const Word* domain, size_t i) const {
        const Term& term = terms[i];
        int64_t first = term.at(first_bit(domain)), last = term.at(last_bit(domain, term.words));
        int64_t least = std::min(first, last), most = std::max(first, last);
        if (!term.ascending) each_bit(domain, term.words, [&](int a) { least = std::min(least, term.at(a)), most = std::max(most, term.at(a)); });
        return {least, most};
    }

    // Visits the positions, as words, whose term times `sign` is below a limit.
    template <class Visit>
    void each_below(size_t i, int64_t sign, int64_t limit, Visit visit) const {
        const vector<int64_t>& values = terms[i].book->values;
        int64_t k = sign * terms[i].coefficient;
        if (!terms[i].ascending) {
            for (size_t a = 0; a < values.size(); ++a)
                if (k * values[a] < limit) visit(a / 64, bit(a));
            return;
        }
        size_t cut = std::partition_point(values.begin(), values.end(), [&](int64_t v) { return (k * v < limit) == (k > 0); }) - values.begin();
        size_t begin = k > 0 ? 0 : cut, end = k > 0 ? cut : values.size();
        for (size_t w = begin / 64; begin < end && w < words_for(end); ++w) visit(w, range_in_word(w, begin, end - 1));
    }

    // Times `sign`, a term of `threshold` or more is too much, with `slack` to spare. That pays for
    // leaving bounds out: first those that are new to the reason.
    void explain_side(size_t own, int64_t sign, int64_t threshold, int64_t slack, Reason& reason) {
        needed.clear();
        auto bound = [&](size_t j) { return sign > 0 ? terms[j].least : -terms[j].most; };
        for (bool mentioned : {false, true})
            for (size_t j = 0; j < terms.size(); ++j) {
                if (j == own || reason.mentions(scope[j]) != mentioned) continue;
                auto [least, most] = span(reason.root_of(scope[j]), j);
                if (int64_t gain = bound(j) - (sign > 0 ? least : -most); gain <= slack) slack -= gain; else needed.push_back(j);
            }
        for (size_t j : needed) {
            int64_t step = std::abs(terms[j].coefficient), spent = slack / step * step;
            each_below(j, sign, bound(j) - spent, [&](size_t w, Word values) { reason.blame(scope[j], w, values); });
            slack -= spent;
        }
        each_below(own, -sign, 1 - threshold + slack, [&](size_t w, Word values) { reason.excuse(scope[own], w, values); });
    }

    bool clip(Engine& e, size_t i, int64_t low, int64_t high) {
        const Term& term = terms[i];
        int x = scope[i];
        if (!term.ascending)
            return e.all(x, [&](int a) { return (low <= term.at(a) && term.at(a) <= high) || e.remove(x, a); });
        const vector<int64_t>& values = term.book->values;
        int64_t k = term.coefficient;
        auto begin = std::partition_point(values.begin(), values.end(), [&](int64_t v) { return k > 0 ? k * v < low : k * v > high; });
        auto end = std::partition_point(begin, values.end(), [&](int64_t v) { return k > 0 ? k * v <= high : k * v >= low; });
        return e.keep_range(x, int(begin - values.begin()), int(end - values.begin()) - 1);
    }
};

}  // namespace KERNEL
