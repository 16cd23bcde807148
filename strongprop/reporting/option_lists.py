"""The top of the page: the number of solutions, and the dead and forced options with their reasons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Decimal

from ..params import PAGE
from .figures import FixedOption, Options
from .text import counted, escaped
from .wording import joined

_Anchors = Mapping[tuple[str, bool], str]  # by an option's label, and whether it is forced


def options_section(options: Options) -> str:
    """As HTML."""
    parts = [_headline(options)]
    if options.solutions == 0:
        parts.append("<h2>No configuration is valid</h2>")
        if options.conflict:
            parts += [
                "<p>These rules contradict each other:</p>",
                folded(options.conflict, PAGE.unfolded, "rule"),
            ]
        return "\n".join(parts)
    if not options.is_exact:
        parts.append('<p class="aside">All that is listed is certain, but more may be dead or forced.</p>')
    if options.dead or options.forced:
        parts.append('<input type="search" placeholder="Filter by name" aria-label="Filter by name">')
    keys = [(each.label, False) for each in options.dead] + [(each.label, True) for each in options.forced]
    anchors = {key: f"option-{i}" for i, key in enumerate(keys)}
    dead, forced = ("features", "Core features") if options.are_features else ("options", "Forced options")
    parts.append(_list(f"Dead {dead}", "No valid configuration", options.dead, False, anchors))
    parts.append(_list(forced, "Every valid configuration", options.forced, True, anchors))
    return "\n".join(parts)


def _headline(options: Options) -> str:
    figures = {
        "valid configurations": _count(options.solutions),
        "features" if options.are_features else "variables": f"{options.variables:,}",
    }
    if options.solutions != 0:
        figures["dead"] = f"{len(options.dead):,}"
        figures["core" if options.are_features else "forced"] = f"{len(options.forced):,}"
    cards = "".join(f"<div><b>{figure}</b> {label}</div>" for label, figure in figures.items())
    if options.solutions is None:
        return f'<div class="figures">{cards}</div><p class="aside">Counting them takes more time.</p>'
    digits = f"{Decimal(options.solutions):,}"  # an int of thousands of digits refuses to be printed
    exact = "" if digits in cards else f"<details><summary>The exact count</summary>{digits}</details>"
    return f'<div class="figures">{cards}</div>{exact}'


def _count(solutions: int | None) -> str:
    if solutions is None:
        return "?"
    if solutions < 10**15:
        return f"{solutions:,}"
    mantissa, exponent = f"{Decimal(solutions):.2e}".split("e+")
    return f"{mantissa} &times; 10<sup>{exponent}</sup>"


def _list(heading: str, who: str, options: Sequence[FixedOption], is_forced: bool, anchors: _Anchors) -> str:
    items = [
        f'<li id="{anchors[each.label, is_forced]}"><b>{escaped(each.label)}</b>'
        f"{_reason(each, anchors)}</li>\n"
        for each in options
    ]
    meaning = f"{who} has these. Beside each are the rules that, together, are the reason."
    first, rest = items[: PAGE.unfolded], items[PAGE.unfolded :]
    folded = (
        f'<details class="more" data-after="{len(first)}"><summary>{len(rest):,} more</summary>'
        f"<ul>{''.join(rest)}</ul></details>"
    )
    return (
        f'<section class="options"><h2>{heading} <span>{len(items):,}</span></h2>\n'
        f'<p class="aside">{meaning if items else "None was found."}</p>\n'
        f"<ul>{''.join(first)}</ul>{folded if rest else ''}</section>"
    )


def _reason(option: FixedOption, anchors: _Anchors) -> str:
    if not option.constraints:
        return '<div class="aside">Finding the reason takes more time.</div>'
    facts = []
    for is_forced, state in ((True, "always selected"), (False, "dead")):
        keys = [key for key in option.premises if key[1] == is_forced]
        if links := [f'<a href="#{anchors[key]}">{escaped(key[0])}</a>' for key in keys]:
            facts.append(f"{joined(links)} {'are' if links[1:] else 'is'} {state}")
    premises = f'<p class="aside">and {", and ".join(facts)}</p>' if facts else ""
    return f"<div>{folded(option.constraints, PAGE.unfolded_reasons, 'rule')}{premises}</div>"


def folded(lines: Sequence[str], unfolded: int, noun: str) -> str:
    """A paragraph for each line, with only the first few in view."""
    paragraphs = [f"<p>{escaped(line)}</p>" for line in lines]
    first, rest = "".join(paragraphs[:unfolded]), paragraphs[unfolded:]
    summary = f"<summary>and {counted(len(rest), 'more ' + noun)}</summary>"
    return first + (f"<details>{summary}{''.join(rest)}</details>" if rest else "")
