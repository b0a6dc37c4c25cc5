"""Programs with probabilities, and their queries."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeAlias, TypeVar, cast

from clingo import Symbol

from . import _estimates, _ground, _native, _symbols
from ._circuit import Circuit
from ._costs import Costs
from ._errors import GroundingWarning, UsageError
from ._estimates import Estimate
from ._ground import Source
from ._observer import Observer
from ._options import Assumption, Deadline, Items, Options, _literals, native
from ._results import Real, Report, real

if TYPE_CHECKING:
    from typing_extensions import Unpack

Value = TypeVar("Value")
Number = TypeVar("Number")
Logarithm = TypeVar("Logarithm")

Atoms: TypeAlias = Symbol | str | Iterable[Symbol | str]
Dialect: TypeAlias = Literal["auto", "problog", "clingo"]
Evidence: TypeAlias = Assumption | Iterable[Assumption] | Items | None


class Inference(Mapping[str, Value], Generic[Value, Number, Logarithm]):
    """The value of each query, by its text without blanks. Symbols and text with blanks are keys too."""

    def __init__(self, values: dict[str, Value], evidence: Number, log10_evidence: Logarithm) -> None:
        self._values = values
        self.evidence = evidence
        """The probability of the evidence; 1 if there is none."""
        self.log10_evidence = log10_evidence

    def __getitem__(self, query: Symbol | str) -> Value:
        text = str(query)
        return self._values[text if text in self._values else _symbols.without_blanks(text)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


class Explanation(Inference[bool, Real, float]):
    """Whether each query holds in the most probable explanation."""

    def __init__(
        self, values: dict[str, bool], evidence: Real, log10_evidence: float, probability: Real
    ) -> None:
        super().__init__(values, evidence, log10_evidence)
        self.probability = probability
        """The probability of the explanation, not conditioned on the evidence."""


class Model:
    """A program with probabilities: ProbLog's, or one with `::` beside clingo's language.

    The arguments are those of `Program`, and `dialect` says how to read what the two languages spell alike.
    In each method, `queries` are atoms or signatures `name/arity` in
    place of the program's queries, and `evidence` is spelled like `assume` and joins the program's.
    """

    def __init__(
        self,
        source: Source,
        *,
        constants: Mapping[str, object] | None = None,
        context: object = None,
        dialect: Dialect = "auto",
        time_limit: float | None = None,
    ) -> None:
        if isinstance(source, Observer) and source._dom_rec():
            raise UsageError("a Model cannot follow --enum-mode=domRec; make a Program of this Observer")
        self._model = _ground.load(
            _native.Model, source, constants or {}, context, Deadline(time_limit), dialect
        )

    def infer(
        self, queries: Atoms = (), *, evidence: Evidence = None, **options: Unpack[Options]
    ) -> Inference[Real, Real, float]:
        """The probability of each query, given the evidence."""
        values, (weight, logarithm), remarks = self._model.infer(_texts(queries), _with(evidence, options))
        _warn(remarks)
        return Inference({query: _real(value) for query, value in values}, _real(weight), logarithm)

    def estimate(
        self,
        queries: Atoms = (),
        *,
        evidence: Evidence = None,
        confidence: float | None = None,
        **options: Unpack[Options],
    ) -> Inference[Estimate, Estimate, float | None]:
        """As `infer`, but with bounds and estimates if that takes over `time_limit` (10 seconds)."""
        values, found, remarks = self._model.estimate(_texts(queries), _with(evidence, options, confidence))
        _warn(remarks)
        of_evidence = _estimates.estimate(found)
        bounded = {query: _estimates.estimate(value) for query, value in values}
        return Inference(bounded, of_evidence, of_evidence.log10_estimate)

    def explain(
        self, queries: Atoms = (), *, evidence: Evidence = None, **options: Unpack[Options]
    ) -> Report:
        """An HTML page on where the width and the work of `infer` come from."""
        return Report(self._model.explain(_texts(queries), _with(evidence, options)))

    def credal(
        self, queries: Atoms = (), *, evidence: Evidence = None, **options: Unpack[Options]
    ) -> Inference[tuple[Real, Real], tuple[Real, Real], tuple[float, float]]:
        """The lower and the upper probability of each query. Every world must have an answer set."""
        values, (least, most), remarks = self._model.credal(_texts(queries), _with(evidence, options))
        _warn(remarks)
        bounds = {query: (_real(lower), _real(upper)) for query, (lower, upper) in values}
        return Inference(bounds, (_real(least[0]), _real(most[0])), (least[1], most[1]))

    def mpe(
        self, queries: Atoms = (), *, evidence: Evidence = None, **options: Unpack[Options]
    ) -> Explanation:
        """The most probable explanation of the evidence."""
        (values, (weight, logarithm), remarks), probability = self._model.mpe(
            _texts(queries), _with(evidence, options)
        )
        _warn(remarks)
        return Explanation(dict(values), _real(weight), logarithm, _real(probability))

    def map(
        self, queries: Atoms = (), *, evidence: Evidence = None, **options: Unpack[Options]
    ) -> Explanation:
        """The most probable joint state of the queries, with all else summed out."""
        (values, (weight, logarithm), remarks), probability = self._model.map(
            _texts(queries), _with(evidence, options)
        )
        _warn(remarks)
        return Explanation(dict(values), _real(weight), logarithm, _real(probability))

    def costs(self, *, evidence: Evidence = None, **options: Unpack[Options]) -> Costs:
        """The probability of each cost that the minimize statements give, given the evidence."""
        return Costs(self._model.costs(_with(evidence, options)))

    def best(
        self, n: int = 1, *, evidence: Evidence = None, **options: Unpack[Options]
    ) -> list[tuple[Real, frozenset[str]]]:
        """The shown atoms of the `n` most probable worlds with the evidence, each after its probability."""
        if not 1 <= n < 2**64:
            raise UsageError("n must be from 1 to 2**64 - 1")
        rows = self._model.best(n, _with(evidence, options))
        return [(cast(Real, real(weight)), frozenset(names)) for _, weight, names in rows]

    def samples(
        self, n: int = 1, *, evidence: Evidence = None, **options: Unpack[Options]
    ) -> list[frozenset[str]]:
        """The shown atoms of `n` independent samples, given the evidence. The same `seed` repeats them."""
        if not 0 <= n < 2**64:
            raise UsageError("n must be from 0 to 2**64 - 1")
        return list(map(frozenset, iter(self._model.samples(n, _with(evidence, options)).next, None)))

    def compile(
        self,
        inputs: Iterable[Atoms] | Symbol | str,
        outputs: Atoms = (),
        *,
        evidence: Evidence = None,
        **options: Unpack[Options],
    ) -> Circuit:
        """Compiles once for all weights of the `inputs` and all evidence on the `outputs`.

        An input is an atom or a signature, whose atoms are independent, or a list of those, of whose atoms
        exactly one holds. The outputs are the program's queries by default.
        """
        parts = [inputs] if isinstance(inputs, Symbol | str) else inputs
        given = [str(part) if isinstance(part, Symbol | str) else _texts(part) for part in parts]
        return Circuit(self._model.compile(given, _texts(outputs), _with(evidence, options)))

    def __repr__(self) -> str:
        return f"<treeasp.{self._model!r}>"


def infer(
    source: Source,
    queries: Atoms = (),
    *,
    evidence: Evidence = None,
    constants: Mapping[str, object] | None = None,
    dialect: Dialect = "auto",
    **options: Unpack[Options],
) -> Inference[Real, Real, float]:
    """The probability of each query of a program in ProbLog's syntax. `Model` has the other questions."""
    deadline = Deadline(options.get("time_limit"))
    model = Model(source, constants=constants, dialect=dialect, time_limit=deadline.left())
    options["time_limit"] = deadline.left()
    return model.infer(queries, evidence=evidence, **options)


def _texts(atoms: Atoms) -> list[str]:
    return [str(atoms)] if isinstance(atoms, Symbol | str) else list(map(str, atoms))


def _with(evidence: Evidence, options: Mapping[str, Any], confidence: float | None = None) -> _native.Options:
    given = [literals for literals in (evidence, options.get("assume")) if literals is not None]
    return native(
        {**options, "assume": [literal for literals in given for literal in _literals(literals)]}, confidence
    )


def _real(number: _native.Number) -> Real:
    return cast(Real, real(number))


def _warn(remarks: list[str]) -> None:
    for remark in remarks:
        warnings.warn(remark, GroundingWarning, stacklevel=3)
