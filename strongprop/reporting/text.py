"""Users' text and numbers, made safe to show."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def escaped(text: str) -> str:
    """For a page, where a user's text must stay text."""
    from html import escape

    return escape(printable(text))


def large_number(number: int) -> str:
    """With separators, or rounded if it is long. Python refuses to print thousands of digits."""
    if abs(number) < 10**40:
        return f"{number:,}"
    from decimal import Decimal

    return f"about {Decimal(number):.3e}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def aligned(table: Sequence[Sequence[str]]) -> list[str]:
    """A line for each row, with the first column to the left and the figures to the right."""
    widths = [max(map(len, column)) for column in zip(*table)]
    return ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table]


def shortened(text: str, most: int = 100) -> str:
    """Cut to about a line."""
    return text if len(text) <= most else text[: most - 3] + "..."
