"""Solve a nonogram, stated in CPMpy with a table for each line, on any of CPMpy's solvers.

With --stock, the solver gets the model as it was written.
"""

import argparse
import time
from collections.abc import Iterator, Sequence
from itertools import groupby

import cpmpy as cp

from strongprop.adapters import cpmpy as strong

DRAWING = """
.......#........
.......##.......
......####......
.....##.###.....
....###.####....
...####.#.###...
..##.##.######..
.######.#######.
.......#........
###############.
.##..#..#..###..
..###########...
................
#..##..##..##..#
.##..##..##..##.
"""
PICTURE = DRAWING.split()


def clue(line: Sequence[str]) -> list[int]:
    return [len(list(run)) for mark, run in groupby(line) if mark == "#"]


def fillings(runs: list[int], length: int) -> Iterator[list[int]]:
    """Each line that has these runs."""
    if not runs:
        yield [0] * length
        return
    for start in range(length - sum(runs) - len(runs) + 2):
        head = [0] * start + [1] * runs[0] + [0] * (len(runs) > 1)
        for tail in fillings(runs[1:], length - len(head)):
            yield head + tail


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--host", default="ortools", help="such as choco, pumpkin or highs")
    parser.add_argument("--stock", action="store_true")
    options = parser.parse_args()

    cells = cp.boolvar(shape=(len(PICTURE), len(PICTURE[0])))
    lines = [*zip(cells, PICTURE), *zip(cells.T, zip(*PICTURE))]
    model = cp.Model([cp.Table(line, list(fillings(clue(marks), len(line)))) for line, marks in lines])

    start = time.perf_counter()
    if not options.stock:
        pre = strong.preprocess(model, host=options.host)
        model = pre.model
        print(pre.report, end="\n\n")
    model.solve(options.host)
    print(f"Solved by {options.host} in {time.perf_counter() - start:.2f} s.")
    for row in cells.value():
        print("".join("#" if filled else "." for filled in row))


if __name__ == "__main__":
    main()
