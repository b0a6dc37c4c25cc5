"""One query on a program that is grounded for it. `Program` says what a source can be."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from ._costs import Costs
from ._estimates import Estimate
from ._executors import Cluster
from ._ground import Source
from ._job import Progress
from ._options import Deadline, Options
from ._program import AnswerSet, Compiled, Program, Reasoning
from ._results import ByAtom, Marginals, Real, Tally

if TYPE_CHECKING:
    from typing_extensions import Unpack

Constants: TypeAlias = Mapping[str, object] | None

ESTIMATE_SECONDS = 10


def _load(source: Source, constants: Constants, options: Options) -> Program:
    """Takes the time of grounding off the time limit in `options`."""
    deadline = Deadline(options.get("time_limit"))
    program = Program(source, constants=constants, time_limit=deadline.left())
    options["time_limit"] = deadline.left()
    return program


def count(
    source: Source,
    *,
    constants: Constants = None,
    executor: Cluster | None = None,
    slices: int | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> int:
    """The number of answer sets; with a minimize statement, of optimal ones."""
    return _load(source, constants, options).count(
        executor=executor, slices=slices, progress=progress, **options
    )


def tally(
    source: Source,
    *,
    constants: Constants = None,
    executor: Cluster | None = None,
    slices: int | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Tally:
    """The count, optimum and weight at once."""
    return _load(source, constants, options).tally(
        executor=executor, slices=slices, progress=progress, **options
    )


def estimate(
    source: Source,
    *,
    constants: Constants = None,
    confidence: float | None = None,
    executor: Cluster | None = None,
    replicates: int | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """Bounds and an estimate of the count or the weight; exact if time allows. See `Program.estimate`."""
    if options.get("time_limit") is None:
        options["time_limit"] = ESTIMATE_SECONDS
    program = _load(source, constants, options)
    options["time_limit"] = options["time_limit"] or 0
    return program.estimate(confidence=confidence, executor=executor, replicates=replicates, **options)


def optimum(source: Source, *, constants: Constants = None, **options: Unpack[Options]) -> list[int] | None:
    """The least cost, highest priority first; `None` if nothing is minimized or the count is 0."""
    return _load(source, constants, options).optimum(**options)


def weight(source: Source, *, constants: Constants = None, **options: Unpack[Options]) -> Real:
    """The sum over the answer sets of the product of their atoms' `weights`."""
    return _load(source, constants, options).weight(**options)


def log_weight(source: Source, *, constants: Constants = None, **options: Unpack[Options]) -> float:
    """The natural logarithm of `weight`, as a `float` at any size: `-inf` for 0, and `nan` below it."""
    return _load(source, constants, options).log_weight(**options)


def marginals(source: Source, *, constants: Constants = None, **options: Unpack[Options]) -> Marginals:
    """The count and probability of every shown atom."""
    return _load(source, constants, options).marginals(**options)


def probabilities(
    source: Source, *, constants: Constants = None, **options: Unpack[Options]
) -> ByAtom[Real | None]:
    """The probabilities of `marginals` without the counts."""
    return _load(source, constants, options).probabilities(**options)


def consequences(
    source: Source, mode: Reasoning, *, constants: Constants = None, **options: Unpack[Options]
) -> AnswerSet | None:
    """The shown symbols of some answer set (`"brave"`) or of all (`"cautious"`); `None` if there is none."""
    return _load(source, constants, options).consequences(mode, **options)


def costs(source: Source, *, constants: Constants = None, **options: Unpack[Options]) -> Costs:
    """The number of answer sets at each cost, from the optimum up; with `weights`, its probability."""
    return _load(source, constants, options).costs(**options)


def best(
    source: Source, n: int = 1, *, constants: Constants = None, **options: Unpack[Options]
) -> list[tuple[Any, AnswerSet]]:
    """The `n` cheapest answer sets, optimal or not, in order and each after its cost; or the heaviest."""
    return _load(source, constants, options).best(n, **options)


def answer_sets(
    source: Source, n: int | None = None, *, constants: Constants = None, **options: Unpack[Options]
) -> Iterator[AnswerSet]:
    """The shown symbols of each answer set, lazily: at most `n`, or all if that is `None` or 0."""
    return _load(source, constants, options).answer_sets(n, **options)


def samples(
    source: Source, n: int = 1, *, constants: Constants = None, **options: Unpack[Options]
) -> list[AnswerSet]:
    """`n` independent samples, uniform or by weight."""
    return _load(source, constants, options).samples(n, **options)


def compile(source: Source, *, constants: Constants = None, **options: Unpack[Options]) -> Compiled:
    """Builds the tables once, for many queries."""
    return _load(source, constants, options).compile(**options)
