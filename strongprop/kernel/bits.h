// Loops over words of bits. They are plain so that the compiler can vectorise them.
#pragma once
#include <algorithm>
#include <bitset>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>
#ifdef _MSC_VER
#include <intrin.h>
#endif

namespace KERNEL {

using Word = uint64_t;
using Row = uint32_t;
using std::size_t;
using std::vector;

constexpr int WILDCARD = -1;
constexpr int LARGEST_DOMAIN = 1 << 26;

inline void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

inline size_t words_for(size_t bits) { return (bits + 63) / 64; }
inline Word bit(size_t i) { return Word(1) << (i % 64); }
inline bool test(const Word* words, size_t i) { return words[i / 64] & bit(i); }
inline void set_bit(Word* words, size_t i) { words[i / 64] |= bit(i); }
inline int popcount(Word w) { return int(std::bitset<64>(w).count()); }

#ifdef _MSC_VER
inline int lowest(Word w) { unsigned long i; _BitScanForward64(&i, w); return int(i); }
inline int highest(Word w) { unsigned long i; _BitScanReverse64(&i, w); return int(i); }
#else
inline int lowest(Word w) { return __builtin_ctzll(w); }
inline int highest(Word w) { return 63 - __builtin_clzll(w); }
#endif

// Some bit must be set.
inline int first_bit(const Word* words) {
    size_t i = 0;
    while (!words[i]) ++i;
    return int(i * 64) + lowest(words[i]);
}

inline int last_bit(const Word* words, size_t n) {
    while (!words[--n]) {}
    return int(n * 64) + highest(words[n]);
}

// The bits from low to high that fall in word i.
inline Word range_in_word(size_t i, size_t low, size_t high) {
    if (i < low / 64 || i > high / 64) return 0;
    return (i == low / 64 ? ~(bit(low) - 1) : ~Word(0)) & (i == high / 64 ? bit(high) | (bit(high) - 1) : ~Word(0));
}

inline void fill_bits(Word* words, size_t count) {
    std::fill(words, words + count / 64, ~Word(0));
    if (count % 64) words[count / 64] = bit(count) - 1;
}

inline void or_into(Word* __restrict into, const Word* __restrict from, size_t n) {
    for (size_t i = 0; i < n; ++i) into[i] |= from[i];
}

inline size_t count_common(const Word* a, const Word* b, size_t n) {
    size_t count = 0;
    for (size_t i = 0; i < n; ++i) count += popcount(a[i] & b[i]);
    return count;
}

// The first word in which the two share a bit, or n.
inline size_t first_common(const Word* a, const Word* b, size_t n) {
    size_t i = 0;
    for (; i + 16 <= n; i += 16) {
        Word common = 0;
#pragma GCC unroll 1
        for (size_t k = 0; k < 16; ++k) common |= a[i + k] & b[i + k];
        if (common) break;
    }
    while (i < n && !(a[i] & b[i])) ++i;
    return i;
}

// Visits the set bits in order. The visitor may clear the bit that it is given.
template <class Visit>
inline void each_bit(const Word* words, size_t n, Visit visit) {
    for (size_t i = 0; i < n; ++i)
        for (Word w = words[i]; w; w &= w - 1) visit(int(i * 64 + lowest(w)));
}

// Likewise, until the visitor returns false.
template <class Visit>
inline bool all_bits(const Word* words, size_t n, Visit visit) {
    for (size_t i = 0; i < n; ++i)
        for (Word w = words[i]; w; w &= w - 1)
            if (!visit(int(i * 64 + lowest(w)))) return false;
    return true;
}

}  // namespace KERNEL
