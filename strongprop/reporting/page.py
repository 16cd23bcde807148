"""The report as HTML, with nothing to fetch. Only the filter box needs the script."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ..params import PAGE
from .drawing import draw
from .figures import Detail, Entry, Options
from .option_lists import folded, options_section
from .text import escaped


def whole_page(body: str, title: str) -> str:
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<link rel="icon" href="data:,">\n'
        f"<title>{escaped(title)}</title>\n</head>\n<body>\n{body}</body>\n</html>\n"
    )


def fragment(
    title: str,
    options: Options | None,
    summary: Sequence[str],
    tables: Mapping[str, Sequence[Sequence[str]]],
    detail: Detail | None,
    infeasible: bool,
) -> str:
    """What a product's owner asks comes first, and how the filtering went comes after it."""
    parts = [f"<style>{_asset('page.css')}</style>", f"<h1>{escaped(title)}</h1>"]
    if options is not None:
        parts += [options_section(options), "<h2>Filtering</h2>"]
    parts.append(folded(summary, PAGE.unfolded, "line"))
    for heading, (header, *rows) in tables.items():
        if rows:
            cells = [list(map(escaped, row)) for row in rows]
            parts += [f"<h3>{heading}</h3>", _table([name.capitalize() for name in header], cells)]
    if detail is not None and not infeasible:
        parts += ["<h3>Most filtered variables</h3>", _most_filtered(detail.variables, "Variable", "Values")]
        parts += ["<h3>Most filtered tables</h3>", _most_filtered(detail.constraints, "Constraint", "Rows")]
    if detail is not None:
        parts.append(_graph(detail))
    if options is not None and (options.dead or options.forced):
        parts.append(f"<script>{_asset('page.js')}</script>")
    return '<div class="strongprop">\n' + "\n".join(parts) + "\n</div>\n"


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["".join(f"<th>{cell}</th>" for cell in header)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    return "<table>\n" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>"


def _most_filtered(entries: Sequence[Entry], kind: str, unit: str) -> str:
    filtered = sorted(
        (e for e in entries if e.share_removed > 0), key=lambda e: (-e.share_removed, -e.before)
    )
    if not filtered:
        return "<p>Nothing was removed.</p>"
    table = _table(
        [kind, f"{unit} before", "After", "Removed"],
        (
            [
                escaped(e.label),
                f"{e.before:,.0f}",
                f"{e.after:,.0f}",
                f'{e.share_removed:.0%}<span class="bar" style="--share: {e.share_removed:.1%}"></span>',
            ]
            for e in filtered[: PAGE.unfolded]
        ),
    )
    more = len(filtered) - PAGE.unfolded
    return table + (f"<p>And {more:,} more.</p>" if more > 0 else "")


def _graph(detail: Detail) -> str:
    if (drawing := draw(detail.scopes)) is None:
        return ""
    points = [(450 + 420 * x, 280 + 255 * y) for x, y in drawing.points]
    shapes = [
        '<line x1="{:.0f}" y1="{:.0f}" x2="{:.0f}" y2="{:.0f}" stroke="#c5ccd8"/>'.format(
            *points[i], *points[j]
        )
        for i, j in drawing.edges
    ]
    for (x, y), group in zip(points, drawing.groups):
        entries = [detail.constraints[c] for c in group]
        counted = [e for e in entries if e.before > 0]
        label = entries[0].label if len(group) == 1 else f"{len(group):,} constraints"
        total = Entry(label, sum(e.before for e in counted), sum(e.after for e in counted))
        removed = f"{total.share_removed:.0%} of {total.before:,.0f} rows removed" if counted else "implicit"
        shapes.append(
            f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{7 if len(points) > 30 else 12}" stroke="#566074" '
            f'fill="hsl(216 72% {98 - 62 * total.share_removed:.0f}%)">'
            f"<title>{escaped(label)} ({removed})</title></circle>"
        )
    circle = (
        "a constraint"
        if len(points) == len(detail.scopes)
        else f"up to {len(drawing.groups[0]):,} nearby constraints"
    )
    return (
        "<h3>Dual graph</h3>\n"
        f"<p>The minimal dual graph. Each circle is {circle}; the darker it is, the more of its rows were "
        "removed. Point at one for its figures.</p>\n"
        '<svg viewBox="0 0 900 560" role="img" aria-label="The dual graph, shaded by filtering">\n'
        + "\n".join(shapes)
        + "\n</svg>"
    )
