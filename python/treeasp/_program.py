"""Programs and their queries."""

from __future__ import annotations

import contextlib
import functools
import html
import operator
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import clingo

from . import _estimates, _ground, _native, _notebook, _symbols
from ._costs import Costs
from ._errors import Error, GroundingWarning, UsageError
from ._estimates import Estimate
from ._executors import Cluster
from ._ground import Source
from ._job import Progress, Run
from ._observer import Observer
from ._options import Deadline, Options, native
from ._results import AnswerSets, ByAtom, Marginal, Marginals, Real, Report, Tally, real, tally
from ._slices import Split

if TYPE_CHECKING:
    from typing_extensions import Unpack

AnswerSet = frozenset[clingo.Symbol]
Reasoning = Literal["brave", "cautious"]
Value = TypeVar("Value")

DEFAULT_REPLICATES = 8
# Showing a program in a notebook must not hold up the cell.
DISPLAY_SECONDS = 2
DISPLAY_RULES = 2000


def _number(value: int, what: str, least: int = 0) -> int:
    if not least <= operator.index(value) < 2**64:
        raise UsageError(f"{what} must be from {least} to 2**64 - 1")
    return value


class _Queries:
    """What both a program and a compiled program answer."""

    def __init__(self, program: _native.Program, expected: Mapping[str, str] | None = None) -> None:
        self._program = program
        self._symbol = functools.cache(_symbols.symbol)
        self._expected = expected or {}

    def _options(self, options: Options, confidence: float | None = None) -> _native.Options:
        """Warns of each option that an observed Control has and the query leaves open, but follows domRec."""
        for name, value in self._expected.items():
            if options.get(name) is None and name != "dom_rec":
                cause = f"the Control has {name}={value!r}, which counts here only as a keyword of the query"
                warnings.warn(cause, GroundingWarning, stacklevel=3)
        return native(self._with_dom_rec(options), confidence)

    def _with_dom_rec(self, options: Options) -> Mapping[str, object]:
        if options.get("dom_rec") is None:
            return {**options, "dom_rec": self._expected.get("dom_rec")}
        return options

    def tally(self, **options: Unpack[Options]) -> Tally:
        """The count, optimum and weight at once."""
        return tally(self._program.count(self._options(options)))

    def count(self, **options: Unpack[Options]) -> int:
        """The number of answer sets; with a minimize statement, of optimal ones."""
        _refuse_weights("count", options)
        return self.tally(**options).count

    def optimum(self, **options: Unpack[Options]) -> list[int] | None:
        """The least cost, highest priority first; `None` if nothing is minimized or the count is 0."""
        _refuse_weights("optimum", options)
        return self.tally(**options).optimum

    def weight(self, **options: Unpack[Options]) -> Real:
        """The sum over the answer sets of the product of their atoms' `weights`."""
        return _weighed(self.tally(**options).weight)

    def log_weight(self, **options: Unpack[Options]) -> float:
        """The natural logarithm of `weight`, as a `float` at any size: `-inf` for 0, and `nan` below it."""
        return _weighed(self.tally(**options).log_weight)

    def marginals(self, **options: Unpack[Options]) -> Marginals:
        """The count and probability of every shown atom."""
        return Marginals(
            (self._symbol(name), Marginal(count, real(probability), brave, cautious))
            for name, count, probability, brave, cautious in self._program.marginals(self._options(options))
        )

    def probabilities(self, **options: Unpack[Options]) -> ByAtom[Real | None]:
        """The probabilities of `marginals` without the counts, which are large for many atoms."""
        rows = self._program.probabilities(self._options(options))
        return ByAtom((self._symbol(name), real(probability)) for name, probability in rows)

    def consequences(self, mode: Reasoning, **options: Unpack[Options]) -> AnswerSet | None:
        """The shown symbols of some answer set (`"brave"`) or all (`"cautious"`); `None` without any."""
        names = self._program.consequences(mode, self._options(options))
        return None if names is None else frozenset(map(self._symbol, names))

    def costs(self, **options: Unpack[Options]) -> Costs:
        """The number of answer sets at each cost, from the optimum up; with `weights`, its probability."""
        return Costs(self._program.costs(self._options(options)))

    def best(self, n: int = 1, **options: Unpack[Options]) -> list[tuple[Any, AnswerSet]]:
        """The `n` cheapest answer sets, optimal or not, in order and each after its cost.

        With `weights`, the `n` heaviest of those that `count` counts, each after its weight.
        """
        rows = self._program.best(_number(n, "n", 1), self._options(options))
        return [
            (cost if weight is None else real(weight), frozenset(map(self._symbol, names)))
            for cost, weight, names in rows
        ]

    def conflict(self, **options: Unpack[Options]) -> list[str] | None:
        """Literals of `assume` that leave no answer set, none to spare; `None` if there is an answer set."""
        return self._program.conflict(self._options(options))

    def variable_names(self) -> dict[int, str]:
        """The names that the comments of a CNF give its variables, as in `c 7 Camera`."""
        return {int(variable): name for variable, name in self._program.variable_names()}

    def shown_atoms(self) -> list[clingo.Symbol]:
        """The atoms and terms that an answer set may show. Nothing is solved, so some may never hold."""
        return list(map(self._symbol, self._program.shown_atoms()))

    def answer_sets(self, n: int | None = None, **options: Unpack[Options]) -> Iterator[AnswerSet]:
        """The shown symbols of each answer set, lazily: at most `n`, or all if that is `None` or 0."""
        return self._stream(self._program.answer_sets(_number(n, "n") if n else None, self._options(options)))

    def samples(self, n: int = 1, **options: Unpack[Options]) -> list[AnswerSet]:
        """`n` independent samples, uniform or by weight. The same `seed`, 0 by default, repeats them."""
        return AnswerSets(self._stream(self._program.samples(_number(n, "n"), self._options(options))))

    def decompose(
        self,
        graph: Literal["primal", "incidence"] | None = None,
        format: Literal["td", "gr", "dot", "svg"] = "td",
        **options: Unpack[Options],
    ) -> str:
        """A graph of the unsimplified program (`gr`), or its tree decomposition."""
        return self._program.decompose(graph, format, native(options))

    def explain(self, **options: Unpack[Options]) -> Report:
        """An HTML page on where the width and the work come from."""
        return Report(self._program.explain(self._options(options)))

    def explore(self, **options: Unpack[Options]) -> Report:
        """An HTML page on which to set atoms true or false, and see all counts follow."""
        return Report(self._program.explore(self._options(options)))

    def _stream(self, sets: _native.AnswerSets) -> Iterator[AnswerSet]:
        while (names := sets.next()) is not None:
            yield frozenset(map(self._symbol, names))

    def __getstate__(self) -> tuple[bytes, dict[str, str]]:
        """The bytes start with their format version."""
        return self._program.to_bytes(), dict(self._expected)

    def __setstate__(self, state: tuple[bytes, dict[str, str]]) -> None:
        _Queries.__init__(self, _native.Program.from_bytes(state[0]), state[1])

    def __repr__(self) -> str:
        atoms, rules = self._program.size()
        return f"<treeasp.{type(self).__name__}: {atoms} atoms, {rules} rules>"

    def _repr_html_(self) -> str:
        picture = ""
        if self._program.size()[1] <= DISPLAY_RULES:
            with contextlib.suppress(Error):
                svg = self.decompose("incidence", "svg", time_limit=DISPLAY_SECONDS)
                picture = _notebook.folded("Its tree decomposition", svg[svg.index("<svg") :])
        atoms = _notebook.by_predicate(self._program.shown_atoms())
        return f"<p><code>{html.escape(repr(self))}</code></p>{atoms}{picture}"


def _refuse_weights(query: str, options: Options) -> None:
    if options.get("weights") is not None:
        raise UsageError(f"{query}() does not depend on weights; ask for weight() or tally()")


def _weighed(value: Value | None) -> Value:
    if value is None:
        raise UsageError("there are no weights: pass weights={atom: weight}, or ask for count()")
    return value


class Compiled(_Queries):
    """A program with its tables kept, made by `compile`. Its queries do not build them again.

    A pickle or a saved file opens in every later release.
    """

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the file of `treeasp compile`, which the command and `treeasp.compile(Path(path))` open."""
        Path(path).write_bytes(self._program.to_bytes())

    def to_nnf(self, **options: Unpack[Options]) -> str:
        """The answer sets that `count` counts, as a d-DNNF in the format of d4, for other reasoners."""
        return self._program.to_nnf(native(options))


class Program(_Queries):
    """A ground program. Each query works from scratch; to ask many, `compile` it.

    `source` is program text (a `str`), a file (a `pathlib.Path`), a list of those, or an `Observer`.
    `constants` override `#const`; the methods of `context` are the program's `@` functions.
    A pickled program holds its ground rules, and opens in every later release.
    """

    def __init__(
        self,
        source: Source,
        *,
        constants: Mapping[str, object] | None = None,
        context: object = None,
        time_limit: float | None = None,
    ) -> None:
        program = _ground.load(_native.Program, source, constants or {}, context, Deadline(time_limit))
        super().__init__(program, source._solver_options() if isinstance(source, Observer) else None)

    def compile(self, **options: Unpack[Options]) -> Compiled:
        """Builds the tables and keeps them. Assumptions, weights and projection belong to the queries."""
        left_open = {name: value for name, value in self._expected.items() if options.get(name) is None}
        left_open.pop("dom_rec", None)
        return Compiled(self._program.compile(native(self._with_dom_rec(options))), left_open)

    def estimate(
        self,
        *,
        confidence: float | None = None,
        executor: Cluster | None = None,
        replicates: int | None = None,
        **options: Unpack[Options],
    ) -> Estimate:
        """Bounds and an estimate of the count or, with `weights`, of the weight; exact if time allows.

        It returns at `time_limit`, 10 seconds by default, with bounds that hold at the `confidence` (0.99).
        With an `executor`, so many independent `replicates` (8 by default) run on it. The limits and
        `threads` (then 1 by default) hold for each.
        """
        if executor is not None:
            replicates = DEFAULT_REPLICATES if replicates is None else replicates
            return _estimates.replicate(self, executor, replicates, confidence, options)
        if replicates is not None:
            raise UsageError("replicates need an executor to run on")
        return _estimates.estimate(self._program.estimate(self._options(options, confidence)))

    def improving(self, **options: Unpack[Options]) -> Iterator[tuple[list[int], AnswerSet]]:
        """Better and better answer sets, each after its cost. Unless a limit raises, the last is optimal."""
        sets = self._program.improving(self._options(options))
        return (
            (cost, frozenset(map(self._symbol, names))) for cost, names in iter(sets.next_with_cost, None)
        )

    def split(self, slices: int, **options: Unpack[Options]) -> Split:
        """Divides the count into `slices` slices that can run anywhere."""
        return Split(slices, self._program.split(_number(slices, "slices", 1), self._options(options)))

    def tally(
        self,
        *,
        executor: Cluster | None = None,
        slices: int | None = None,
        progress: Progress | None = None,
        **options: Unpack[Options],
    ) -> Tally:
        """The count, optimum and weight at once.

        With an `executor`, the count runs on it, with its large tables in `slices` shards (by default two for
        each of its threads). `threads` (then 1 by default) and `memory_limit` hold for each task. `progress`
        gets the share that is done, from 0 to 1; without it, a terminal or a notebook shows that.
        """
        if executor is None:
            if slices is not None:
                raise UsageError("slices need an executor to run on")
            if progress is not None:
                raise UsageError("progress is reported only for a count on an executor")
            return super().tally(**options)
        if options.get("scratch") is not None:
            raise UsageError(
                "a count on an executor has its tables on the workers, and takes no scratch folder"
            )
        deadline, shards = (
            Deadline(options.get("time_limit")),
            None if slices is None else _number(slices, "slices", 1),
        )
        run = Run(executor, deadline, options.get("threads") or 1, options.get("memory_limit"), progress)
        return run.tally(self._program, shards, self._options(options))

    def count(
        self,
        *,
        executor: Cluster | None = None,
        slices: int | None = None,
        progress: Progress | None = None,
        **options: Unpack[Options],
    ) -> int:
        """The number of answer sets; with a minimize statement, of optimal ones. See `tally` for slices."""
        _refuse_weights("count", options)
        return self.tally(executor=executor, slices=slices, progress=progress, **options).count
