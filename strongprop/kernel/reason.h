// Lost values that together explain a wipe-out.
#pragma once
#include "store.h"

namespace KERNEL {

class Reason {
public:
    // All three are laid out like the domains.
    vector<Word> root;    // the values that the search began with; the loss of any other needs no reason
    vector<Word> blamed;
    vector<Word> recent;  // lost since the last decision
    vector<int> variables;  // that have or had a blamed value
    size_t recent_variables = 0;

    explicit Reason(const Store& store)
        : blamed(store.word_count()), recent(store.word_count()), e(store), marks(store.variable_count()) {}

    const Word* root_of(int x) const { return &root[e.offset(x)]; }
    const Word* of(int x) const { return &blamed[e.offset(x)]; }
    bool mentions(int x) const { return marks[x]; }
    bool has_recent(int x) const { return marks[x] == RECENT; }
    // The values whose loss may be used at no cost.
    Word granted(int x, size_t i) const { return of(x)[i] | ~root_of(x)[i]; }

    bool grants_all_but(int x, int a) const {
        for (size_t i = 0; i < e.words(x); ++i)
            if (~granted(x, i) & ~(i == size_t(a / 64) ? bit(a) : 0)) return false;
        return true;
    }

    void blame(int x, size_t i, Word values) {
        size_t w = e.offset(x) + i;
        if (!(values &= root[w] & ~blamed[w])) return;
        blamed[w] |= values;
        if (!marks[x]) marks[x] = EARLIER, variables.push_back(x);
        if (marks[x] != RECENT && (values & recent[w])) marks[x] = RECENT, ++recent_variables;
    }

    void blame_losses(int x) {
        for (size_t i = 0; i < e.words(x); ++i) blame(x, i, ~e.domain(x)[i]);
    }

    // The rest of the reason implies the loss of these. Call `review` afterwards.
    void excuse(int x, size_t i, Word values) { blamed[e.offset(x) + i] &= ~values; }

    void review(int x) {
        recent_variables -= marks[x] == RECENT;
        marks[x] = count_common(of(x), &recent[e.offset(x)], e.words(x)) ? RECENT : EARLIER;
        recent_variables += marks[x] == RECENT;
    }

    void clear() {
        for (int x : variables) marks[x] = 0, std::fill_n(&blamed[e.offset(x)], e.words(x), 0);
        variables.clear();
        recent_variables = 0;
    }

private:
    static constexpr uint8_t EARLIER = 1, RECENT = 2;
    const Store& e;
    vector<uint8_t> marks;
};

}  // namespace KERNEL
