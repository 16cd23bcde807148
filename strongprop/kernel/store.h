// Bitset domains, and the trail that undoes changes to them and to the propagators.
#pragma once
#include "meter.h"

namespace KERNEL {

constexpr int DECISION = -1;

// Some values of one word that a variable lost. The cause is a constraint, DECISION, or below that a clause.
struct Loss {
    Word values;
    uint32_t word;
    int x, cause, depth, previous;  // the same variable's loss before, or -1
};

class Store {
public:
    Meter meter;
    bool failed = false;  // until the next pop; a domain is never really emptied
    // What shrank, in order: x for a variable, ~c for a relation that lost rows on its own.
    vector<int> journal;
    // Below the root, while tracing: what was lost and why. Whoever removes values sets `cause` first.
    vector<Loss> losses;
    vector<int> latest_loss;
    int cause = DECISION, wiped = -1;  // the variable that failed, if it was one

    explicit Store(const vector<int>& capacities) {
        size_t offset = 0;
        for (int capacity : capacities) {
            require(capacity >= 0 && capacity <= LARGEST_DOMAIN, "a domain size is out of range");
            failed |= capacity == 0;
            capacity = std::max(capacity, 1);
            variables.push_back({Word(capacity), offset, uint32_t(words_for(capacity)), capacity});
            offset += words_for(capacity);
        }
        bits.resize(offset);
        for (const Variable& v : variables) fill_bits(&bits[v.offset], v.capacity);
        waiting.resize(variables.size());
    }

    int variable_count() const { return int(variables.size()); }
    int capacity(int x) const { return variables[x].capacity; }
    size_t words(int x) const { return variables[x].words; }
    size_t size(int x) const { return size_t(variables[x].size); }
    size_t offset(int x) const { return variables[x].offset; }
    size_t word_count() const { return bits.size(); }
    const Word* all_words() const { return bits.data(); }
    const Word* domain(int x) const { return &bits[variables[x].offset]; }
    bool has(int x, int a) const { return test(domain(x), a); }
    template <class Visit> void each(int x, Visit visit) const { each_bit(domain(x), words(x), visit); }
    template <class Visit> bool all(int x, Visit visit) const { return all_bits(domain(x), words(x), visit); }

    int first(int x) const { return first_bit(domain(x)); }
    int last(int x) const { return last_bit(domain(x), words(x)); }

    vector<int> firsts() const {
        vector<int> positions(variables.size());
        for (int x = 0; x < variable_count(); ++x) positions[x] = first(x);
        return positions;
    }

    size_t open_among(const vector<int>& scope) const {
        return std::count_if(scope.begin(), scope.end(), [&](int x) { return size(x) > 1; });
    }

    void append_fixed(const vector<int>& scope, vector<Word>& positions) const {
        for (int x : scope)
            if (size(x) == 1) positions.push_back(first(x));
    }

    // The operations that shrink a domain return false on a wipe-out.
    bool fail(int x = -1) { return wiped = x, !(failed = true); }

    bool keep_word(int x, size_t i, Word mask) {
        Variable& v = variables[x];
        Word word = bits[v.offset + i];
        Word lost = popcount(word & ~mask);
        if (!lost) return true;
        if (lost == v.size) return fail(x);
        narrow(x, i, mask);
        shrink(x, v.size - lost);
        return true;
    }

    bool remove(int x, int a) { return keep_word(x, a / 64, ~bit(a)); }

    bool keep(int x, const Word* mask) {
        size_t left = count_common(domain(x), mask, words(x));
        if (left == size(x)) return true;
        if (left == 0) return fail(x);
        for (size_t i = 0; i < words(x); ++i) narrow(x, i, mask[i]);
        shrink(x, left);
        return true;
    }

    bool keep_range(int x, int low, int high) {
        if (low > high) return fail(x);
        size_t begin = first(x) / 64, end = last(x) / 64 + 1, lost = 0;
        auto each_end = [&](auto visit) {
            for (size_t i = begin; i < std::min<size_t>(end, low / 64 + 1); ++i) visit(i, range_in_word(i, low, high));
            for (size_t i = std::max<size_t>({begin, size_t(low / 64 + 1), size_t(high / 64)}); i < end; ++i) visit(i, range_in_word(i, low, high));
        };
        each_end([&](size_t i, Word mask) { lost += popcount(domain(x)[i] & ~mask); });
        if (lost == 0) return true;
        if (lost == size(x)) return fail(x);
        each_end([&](size_t i, Word mask) { narrow(x, i, mask); });
        shrink(x, size(x) - lost);
        return true;
    }

    bool assign(int x, int a) {
        if (!has(x, a)) return fail(x);
        if (size(x) == 1) return true;
        if (words(x) > 8) meter.spend(4 * words(x));  // narrower domains come within the callers' flat rates
        for (size_t i = 0; i < words(x); ++i) narrow(x, i, i == size_t(a / 64) ? bit(a) : 0);
        shrink(x, 1);
        return true;
    }

    void set(Word& cell, Word value) {
        if (cell == value) return;
        if (!frames.empty()) {
            if (saved == trail.size()) trail.resize(2 * saved + 64);
            trail[saved].cell = &cell, trail[saved].value = cell, ++saved;
        }
        cell = value;
    }

    vector<int> changes_since(size_t length) const {
        vector<int> changes(journal.begin() + std::min(length, journal.size()), journal.end());
        std::sort(changes.begin(), changes.end());
        changes.erase(std::unique(changes.begin(), changes.end()), changes.end());
        return changes;
    }

    // At the root.
    void trace(bool on) { tracing = on, latest_loss.resize(variables.size(), -1); }
    // Shows a loss undone, to those that read no size. The frame must be popped afterwards.
    void reinstate(const Loss& loss) { bits[loss.word] |= loss.values; }

    size_t trail_bytes() const { return saved * sizeof(Saved) + journal.size() * sizeof(int) + losses.size() * sizeof(Loss); }  // in use
    size_t depth() const { return frames.size(); }
    void push() { frames.push_back({saved, journal.size()}); }

protected:
    struct Variable { Word size; size_t offset; uint32_t words; int capacity; };
    struct Saved { Word* cell; Word value; };
    struct Frame { size_t trail, journal; };

    vector<Variable> variables;
    vector<Word> bits;
    vector<Saved> trail;
    size_t saved = 0;  // how much of the trail is in use
    vector<Frame> frames;
    bool tracing = false;

    // Variables whose constraints have yet to hear of a change. Small domains prune most, so they go first.
    vector<int> fixed, shrunk;
    size_t shrunk_head = 0;
    vector<uint8_t> waiting;

    void undo_frame() {
        require(!frames.empty(), "pop without a push");
        for (size_t i = saved; i-- > frames.back().trail;) *trail[i].cell = trail[i].value;
        saved = frames.back().trail;
        journal.resize(frames.back().journal);
        frames.pop_back();
        for (; !losses.empty() && size_t(losses.back().depth) > depth(); losses.pop_back()) latest_loss[losses.back().x] = losses.back().previous;
        failed = false;
    }

    void notify(int x) {
        if (size(x) == 1) fixed.push_back(x);
        else if (!waiting[x]) shrunk.push_back(x);
        waiting[x] = true;
    }

    // Negative when none is waiting.
    int next_waiting() {
        while (!fixed.empty() || shrunk_head < shrunk.size()) {
            int x = fixed.empty() ? take_smallest() : fixed.back();
            if (!fixed.empty()) fixed.pop_back();
            if (waiting[x]) return waiting[x] = false, x;
        }
        shrunk.clear();
        shrunk_head = 0;
        return -1;
    }

    void forget_waiting() {
        for (int x : fixed) waiting[x] = false;
        for (size_t k = shrunk_head; k < shrunk.size(); ++k) waiting[shrunk[k]] = false;
        fixed.clear(), shrunk.clear();
        shrunk_head = 0;
    }

private:
    int take_smallest() {
        Word best = ~Word(0);
        for (size_t k = shrunk_head, end = std::min(shrunk.size(), k + 24); k < end; ++k) best = std::min(best, variables[shrunk[k]].size << 32 | k);
        std::swap(shrunk[shrunk_head], shrunk[uint32_t(best)]);
        return shrunk[shrunk_head++];
    }

    void narrow(int x, size_t i, Word mask) {
        size_t w = variables[x].offset + i;
        if (tracing && !frames.empty() && (bits[w] & ~mask)) {
            losses.push_back({bits[w] & ~mask, uint32_t(w), x, cause, int(depth()), latest_loss[x]});
            latest_loss[x] = int(losses.size()) - 1;
        }
        set(bits[w], bits[w] & mask);
    }

    void shrink(int x, Word size) {
        set(variables[x].size, size);
        journal.push_back(x);
        notify(x);
    }
};

}  // namespace KERNEL
