"""CP-SAT as a prover for `explain`, on a model of its own or on any other."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import Any

from ortools.sat.python import cp_model

from strongprop.concurrency import Threads
from strongprop.limits import Clock
from strongprop.mus.provers import Attempt, Prover, Question
from strongprop.presolve.plain import PlainModel

from .params import PROVER, SOLVE
from .proto import wire, wrapper
from .solve import interrupts
from .write import model as export

_ENFORCEABLE = {"bool_or", "bool_and", "linear", "table"}  # in every version

_NO_PRESOLVE = {"cp_model_presolve": False, "symmetry_level": 0, "cp_model_probing_level": 0}
# What refutes rosters and packings is a count, which the linear relaxation makes at the root.
_RELAXATION = {**_NO_PRESOLVE, "linearization_level": 2, "add_lp_constraints_lazily": False}
_CLAUSE_LEARNING = {**_NO_PRESOLVE, "linearization_level": 0}
_PRESOLVE = {"linearization_level": 2}
# It refutes nothing, but is the best at a packing that only just fits.
_LOCAL_SEARCH = {**_NO_PRESOLVE, "use_ls_only": True}


@dataclass
class Subject:
    """A model whose constraints are in groups. One that is in no group is always in force."""

    model: cp_model.CpModel
    groups: Sequence[Sequence[int]]
    clock: Clock
    positions: Callable[[Sequence[int]], Sequence[int]]  # from CP-SAT's values to a solution of ours
    is_exact: Callable[[Sequence[int]], bool] = lambda chosen: True

    def is_due(self, work: float) -> bool:
        return work >= PROVER.solves_before_joining * PROVER.work_per_solve

    def provers(self) -> list[Prover]:
        plain = _Selection(self)
        return [
            _Strategy(plain, _RELAXATION),
            _Strategy(_GuardedSelection(self), _CLAUSE_LEARNING),
            _Strategy(plain, _PRESOLVE, overhead=4),
            _Strategy(plain, _LOCAL_SEARCH),
        ]

    @cached_property
    def proto(self) -> wire.Message:
        return wire.read(self.model)

    @cached_property
    def _bytes(self) -> list[int]:
        return [sum(self.proto.constraints[c].ByteSize() for c in group) for group in self.groups]

    def price(self, chosen: Sequence[int]) -> float:
        size = sum(map(self._bytes.__getitem__, chosen))
        return (
            PROVER.work_per_solve
            + PROVER.work_per_variable * len(self.proto.variables)
            + PROVER.work_per_byte * size
        )


class _Selection:
    """A copy of the model in which the groups that are not chosen are blank."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self._present = set(range(len(subject.groups)))

    @cached_property
    def _whole(self) -> cp_model.CpModel:
        return self.subject.model

    @cached_property
    def _copy(self) -> cp_model.CpModel:
        return self._whole.clone()

    def model_of(self, chosen: Sequence[int]) -> cp_model.CpModel:
        whole, copy, wanted = self._whole.proto.constraints, self._copy.proto.constraints, set(chosen)
        for i in self._present ^ wanted:
            for c in self.subject.groups[i]:
                if i in wanted:
                    constraint: Any = copy[c]
                    (constraint.CopyFrom if wrapper.is_protobuf(constraint) else constraint.copy_from)(
                        whole[c]
                    )
                else:
                    wrapper.blank(self._copy, c)
        self._present = wanted
        return self._copy

    def core(self, chosen: Sequence[int], solver: cp_model.CpSolver) -> Sequence[int]:
        return chosen


class _GuardedSelection(_Selection):
    """Each group is enforced by an assumption, so that a refutation tells which groups it used."""

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        self._guards: dict[int, int] = {}

    @cached_property
    def _whole(self) -> cp_model.CpModel:
        model, stated = self.subject.model.clone(), self.subject.proto.constraints
        for i, group in enumerate(self.subject.groups):
            self.subject.clock.check()
            if all(stated[c].WhichOneof("constraint") in _ENFORCEABLE for c in group):
                guard = self._guards[i] = model.new_bool_var("").index
                for c in group:
                    model.proto.constraints[c].enforcement_literal.append(guard)
        return model

    def model_of(self, chosen: Sequence[int]) -> cp_model.CpModel:
        model = super().model_of(chosen)
        wrapper.refill(model.proto.assumptions, [self._guards[i] for i in chosen if i in self._guards])
        return model

    def core(self, chosen: Sequence[int], solver: cp_model.CpSolver) -> Sequence[int]:
        used = set(solver.sufficient_assumptions_for_infeasibility())
        return [i for i in chosen if i not in self._guards or self._guards[i] in used]


@dataclass
class _Strategy:
    """One set of CP-SAT's parameters, as a prover."""

    selection: _Selection
    parameters: dict[str, Any]
    overhead: float = 1
    turns: int = 0

    def price(self, chosen: Sequence[int]) -> float:
        return self.overhead * self.selection.subject.price(chosen)

    def attempt(self, chosen: Sequence[int], work: float) -> Attempt:
        subject, solver, price = self.selection.subject, cp_model.CpSolver(), self.price(chosen)
        for name, value in self.parameters.items():
            setattr(solver.parameters, name, value)
        self.turns += 1
        solver.parameters.random_seed = self.turns  # so that a longer turn does not retrace the last
        solver.parameters.num_workers = 1  # several would race
        solver.parameters.stop_after_first_solution = True
        solver.parameters.max_deterministic_time = max(work, price) / PROVER.work_per_second
        status = _solve(solver, self.selection.model_of(chosen), subject.clock)
        spent = price + PROVER.work_per_second * solver.response_proto.deterministic_time
        if status == cp_model.INFEASIBLE:
            return Attempt(spent, core=self.selection.core(chosen, solver))
        if status == cp_model.UNKNOWN:
            subject.clock.check()
            return Attempt(spent, gives_up=work == float("inf"))
        if status == cp_model.MODEL_INVALID or not subject.is_exact(chosen):
            return Attempt(spent, gives_up=True)
        return Attempt(spent, solution=subject.positions(list(solver.response_proto.solution)))


def _solve(solver: cp_model.CpSolver, model: cp_model.CpModel, clock: Clock) -> Any:
    """On another thread, so that Python hears Ctrl-C. CP-SAT's own handler would replace it for good.

    The time limit is kept here too, since CP-SAT stops early when it is near its own.
    """
    solver.parameters.catch_sigint_signal = False
    statuses: list[Any] = []
    with Threads([lambda: statuses.append(solver.solve(model))], solver.stop_search) as threads:
        while not threads.wait(min(clock.remaining, SOLVE.window_seconds)):
            clock.check()
    return statuses[0] if threads.started else solver.solve(model)


def provers_of(question: Question, plain: PlainModel) -> list[Prover]:
    """For a model of ours."""
    interrupts.restore()
    model, _, spans = export.build(plain, repeat(""), question.clock)
    groups = [[index for c in group for index in spans.get(c, ())] for group in question.groups]
    unread = {i for i, group in enumerate(question.groups) if not all(c in spans for c in group)}

    def positions(values: Sequence[int]) -> list[int]:
        return [a if d.integers is None else d.positions_of(a)[0] for d, a in zip(plain.domains, values)]

    return Subject(model, groups, question.clock, positions, unread.isdisjoint).provers()
