"""noOverlap, cumulative, binPacking, knapsack and flow."""

from __future__ import annotations

import re
from collections.abc import Sequence

from strongprop.errors import InputError
from strongprop.expressions import Node, call
from strongprop.expressions.global_constraints import BinPacking, Condition, Cumulative, NoOverlap

from ... import limits
from ...syntax.elements import XmlElement
from ...syntax.words import integer, tuples_of_words
from ..builder import InstanceBuilder
from .children import check_length, condition_of, conditions_of, numbers, numbers_of, places, values_of


def no_overlap(builder: InstanceBuilder, constraint: XmlElement) -> None:
    parts = constraint.take("origins"), constraint.take("lengths")
    origins: Sequence[Sequence[Node]]
    lengths: Sequence[Sequence[Node]]
    # Where both are slices such as `x[][]`, they are plain lists of tasks.
    if any(part.is_tuples for part in parts):
        origins, lengths = (
            [numbers(builder, box) for box in builder.variables.matrix(p.text)] for p in parts
        )
    else:
        origins, lengths = ([[term] for term in numbers_of(builder, part)] for part in parts)
    check_length(lengths, len(origins), "lengths")
    check_length(lengths[0], len(origins[0]), "lengths")
    builder.post(NoOverlap(origins, lengths, constraint.option("zeroIgnored", "true", "false") == "true"))


def cumulative(builder: InstanceBuilder, constraint: XmlElement) -> None:
    origins = numbers_of(builder, constraint.take("origins"))
    lengths, heights = (
        numbers_of(builder, constraint.take(tag), len(origins)) for tag in ("lengths", "heights")
    )
    if constraint.has("ends"):
        for start, length, end in zip(
            origins, lengths, numbers_of(builder, constraint.take("ends"), len(origins))
        ):
            builder.require(call("eq", call("add", start, length), end))
    if not constraint.has("machines"):
        return builder.post(Cumulative(origins, lengths, heights, condition_of(builder, constraint)))
    machines = numbers_of(builder, constraint.take("machines"), len(origins))
    conditions, known = conditions_of(builder, constraint)
    builder.expect(len(machines) * len(conditions))
    for machine in machines:
        builder.require(call("le", known[0], machine, known[-1]))
    for number, condition in zip(known, conditions):
        shares = [call("mul", height, call("eq", m, number)) for height, m in zip(heights, machines)]
        builder.post(Cumulative(origins, lengths, shares, condition))


def bin_packing(builder: InstanceBuilder, constraint: XmlElement) -> None:
    items = numbers_of(builder, constraint.take("list"))
    sizes = numbers_of(builder, constraint.take("sizes"), len(items))
    bins: Sequence[int]
    if tag := next(filter(constraint.has, ("limits", "loads")), None):
        part, operator = constraint.take(tag, "startIndex"), "le" if tag == "limits" else "eq"
        conditions = [Condition(operator, [term]) for term in numbers_of(builder, part)]
        bins = places(part, len(conditions))
    elif constraint.has("conditions"):
        conditions, bins = conditions_of(builder, constraint)
    else:
        bins = values_of(builder, items, constraint)
        conditions = [condition_of(builder, constraint)] * len(bins)
    builder.post(BinPacking(items, sizes, bins, conditions))


def imply_bins(builder: InstanceBuilder, packing: XmlElement) -> None:
    """One condition is for every bin that the domains have, which matters unless it is an upper limit."""
    texts = {child.tag: child.text for child in packing.children}
    if {"list", "condition"} <= texts.keys() and not re.match(r"\s*\(\s*l[te]\b", texts["condition"]):
        bins = set(values_of(builder, builder.variables.terms(texts["list"]) or [0], packing))
        limits.ITEMS.check(len(span := range(min(bins), max(bins) + 1)))
        condition = packing.take("condition")
        packing.children.append(
            part := XmlElement("conditions", {"startIndex": str(span[0])}, condition.line)
        )
        part.text = "".join(condition.text.strip() if b in bins else "(eq,0)" for b in span)


def knapsack(builder: InstanceBuilder, constraint: XmlElement) -> None:
    """The first condition is on the weights. Older files have a <limit> in its place."""
    amounts = numbers_of(builder, constraint.take("list"))
    if constraint.has("limit"):
        fits = Condition("le", numbers_of(builder, constraint.take("limit"), 1))
    else:
        fits = condition_of(builder, constraint)
    builder.require(fits.on(_weighed(builder, amounts, constraint.take("weights"))))
    builder.require(
        condition_of(builder, constraint).on(_weighed(builder, amounts, constraint.take("profits")))
    )


def flow(builder: InstanceBuilder, constraint: XmlElement) -> None:
    """A node's balance is what leaves it, less what enters. The first is that of the least node."""
    amounts, balances = (numbers_of(builder, constraint.take(tag)) for tag in ("list", "balance"))
    arcs = [list(map(integer, arc)) for arc in tuples_of_words(constraint.take("arcs").text, builder.clock)]
    check_length(arcs, len(amounts), "arcs")
    if len(arcs[0]) != 2:
        raise InputError("an arc must read (node,node)")
    first, last = min(map(min, arcs)), max(map(max, arcs))
    check_length(balances, last - first + 1, "balance")
    surpluses: list[list[Node]] = [[0] for _ in balances]
    for (tail, head), amount in zip(arcs, amounts):
        surpluses[tail - first].append(amount)
        surpluses[head - first].append(call("neg", amount))
    for surplus, balance in zip(surpluses, balances):
        builder.require(call("eq", call("add", *surplus), balance))
    if constraint.has("weights") or constraint.has("condition"):
        builder.require(
            condition_of(builder, constraint).on(_weighed(builder, amounts, constraint.take("weights")))
        )


def _weighed(builder: InstanceBuilder, amounts: Sequence[Node], part: XmlElement) -> Node:
    return call("add", *[call("mul", k, a) for k, a in zip(numbers_of(builder, part, len(amounts)), amounts)])
