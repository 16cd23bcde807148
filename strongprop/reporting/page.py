"""The report as HTML, with no script and nothing to fetch."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

from .drawing import draw
from .figures import Detail, Entry, Stage, Step, stage_table, step_table
from .text import printable

_MOST_SHOWN = 15
_STYLE = """
.strongprop { font: 15px/1.45 system-ui, sans-serif; color: #1d2430; background: #fff;
  max-width: 60rem; margin: auto; padding: 1rem 1.5rem; overflow-wrap: anywhere; }
.strongprop h1 { font-size: 1.5rem; margin: .5rem 0; }
.strongprop h2 { font-size: 1.1rem; margin: 1.8rem 0 .4rem; }
.strongprop p { margin: .25rem 0; }
.strongprop table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
.strongprop th, .strongprop td { padding: .2rem .6rem; text-align: right; border-bottom: 1px solid #e3e7ee; }
.strongprop th { color: #566074; font-weight: 600; overflow-wrap: normal; }
.strongprop td + td { white-space: nowrap; }
.strongprop tr > :first-child { text-align: left; padding-left: 0; }
.strongprop .bar { display: inline-block; width: min(7rem, 12vw); height: .6rem; margin-left: .5rem;
  background: linear-gradient(to right, #1f5fbf var(--share), #e3e7ee var(--share)); }
.strongprop svg { width: 100%; border: 1px solid #e3e7ee; margin-top: .5rem; }
@media (max-width: 32rem) { .strongprop { font-size: 12px; padding: .5rem; } }
"""


def whole_page(body: str, title: str) -> str:
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<link rel="icon" href="data:,">\n'
        f"<title>{_text(title)}</title>\n</head>\n<body>\n{body}</body>\n</html>\n"
    )


def fragment(
    title: str,
    summary: Sequence[str],
    stages: Sequence[Stage],
    steps: Sequence[Step],
    detail: Detail | None,
    infeasible: bool,
) -> str:
    parts = [f"<h1>{_text(title)}</h1>", *(f"<p>{_text(line)}</p>" for line in summary)]
    for heading, (header, *rows) in {"Stages": stage_table(stages), "Steps": step_table(steps)}.items():
        if rows:
            cells = [list(map(_text, row)) for row in rows]
            parts += [f"<h2>{heading}</h2>", _table([name.capitalize() for name in header], cells)]
    if detail is not None and not infeasible:
        parts += ["<h2>Most filtered variables</h2>", _most_filtered(detail.variables, "Variable", "Values")]
        parts += ["<h2>Most filtered tables</h2>", _most_filtered(detail.constraints, "Constraint", "Rows")]
    if detail is not None and detail.constraints:
        parts += ["<h2>Dual graph</h2>", _graph(detail)]
    return f'<div class="strongprop">\n<style>{_STYLE}</style>\n' + "\n".join(parts) + "\n</div>\n"


def _text(text: str) -> str:
    return escape(printable(text))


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
                _text(e.label),
                f"{e.before:,.0f}",
                f"{e.after:,.0f}",
                f'{e.share_removed:.0%}<span class="bar" style="--share: {e.share_removed:.1%}"></span>',
            ]
            for e in filtered[:_MOST_SHOWN]
        ),
    )
    more = len(filtered) - _MOST_SHOWN
    return table + (f"<p>And {more:,} more.</p>" if more > 0 else "")


def _graph(detail: Detail) -> str:
    drawing = draw(detail.scopes)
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
            f"<title>{_text(label)} ({removed})</title></circle>"
        )
    circle = (
        "a constraint"
        if len(points) == len(detail.scopes)
        else f"up to {len(drawing.groups[0]):,} nearby constraints"
    )
    return (
        f"<p>The minimal dual graph. Each circle is {circle}; the darker it is, the more of its rows were "
        "removed. Point at one for its figures.</p>\n"
        '<svg viewBox="0 0 900 560" role="img" aria-label="The dual graph, shaded by filtering">\n'
        + "\n".join(shapes)
        + "\n</svg>"
    )
