"""Sets of integers as ascending closed intervals with gaps between them, as CP-SAT writes a domain."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from strongprop.expressions.operators import Interval

Spans = tuple[Interval, ...]

FAR = 2**200  # beyond any sum


def spans_of(values: Sequence[int]) -> Spans:
    if isinstance(values, range) and values.step == 1:
        return ((values[0], values[-1]),) if values else ()
    return merged((a, a) for a in values)


def merged(spans: Iterable[Interval]) -> Spans:
    result: list[Interval] = []
    for low, high in sorted(spans):
        if result and low <= result[-1][1] + 1:
            result[-1] = result[-1][0], max(high, result[-1][1])
        elif low <= high:
            result.append((low, high))
    return tuple(result)


def clipped(spans: Iterable[Interval], least: int, most: int) -> Spans:
    return tuple([(max(low, least), min(high, most)) for low, high in spans if low <= most and least <= high])


def complement(spans: Spans, least: int = -FAR, most: int = FAR) -> Spans:
    """The spans must lie within the bounds."""
    lows, highs = [least, *[high + 1 for _, high in spans]], [*[low - 1 for low, _ in spans], most]
    return tuple([(low, high) for low, high in zip(lows, highs) if low <= high])


def divided(spans: Spans, factor: int) -> Spans:
    """The integers whose multiple is in the spans."""
    ends = spans if factor > 0 else [(high, low) for low, high in spans]
    return merged((-(-low // factor), high // factor) for low, high in ends)


def flat(spans: Spans) -> list[int]:
    return [end for span in spans for end in span]
