"""Sets of integers as ascending closed intervals with gaps between them, as CP-SAT writes a domain."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from strongprop.expressions.operators import Interval

Intervals = tuple[Interval, ...]

FAR = 2**200  # beyond any sum


def intervals_of(values: Sequence[int]) -> Intervals:
    if isinstance(values, range) and values.step == 1:
        return ((values[0], values[-1]),) if values else ()
    return merged((a, a) for a in values)


def merged(intervals: Iterable[Interval]) -> Intervals:
    result: list[Interval] = []
    for low, high in sorted(intervals):
        if result and low <= result[-1][1] + 1:
            result[-1] = result[-1][0], max(high, result[-1][1])
        elif low <= high:
            result.append((low, high))
    return tuple(result)


def clipped(intervals: Iterable[Interval], least: int, most: int) -> Intervals:
    return tuple(
        [(max(low, least), min(high, most)) for low, high in intervals if low <= most and least <= high]
    )


def complement(intervals: Intervals, least: int = -FAR, most: int = FAR) -> Intervals:
    """The intervals must lie within the bounds."""
    lows, highs = [least, *[high + 1 for _, high in intervals]], [*[low - 1 for low, _ in intervals], most]
    return tuple([(low, high) for low, high in zip(lows, highs) if low <= high])


def divided(intervals: Intervals, factor: int) -> Intervals:
    """The integers whose multiple is in the intervals."""
    ends = intervals if factor > 0 else [(high, low) for low, high in intervals]
    return merged((-(-low // factor), high // factor) for low, high in ends)


def flat(intervals: Intervals) -> list[int]:
    return [end for span in intervals for end in span]
