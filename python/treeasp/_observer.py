"""The ground program of a `clingo.Control`, taken down as aspif."""

import functools
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import clingo

from ._errors import GroundingWarning, InputError, UsageError

NAME = "<clingo>"
LATE = "make the Observer before grounding or using the backend: it cannot see rules made earlier"
DOM_MODS = {"no": "heuristic", "level,neg,show": "minimal", "level,pos,show": "maximal"}


def _counted(numbers: Sequence[int]) -> str:
    return " ".join(map(str, (len(numbers), *numbers)))


def _weighted(terms: Sequence[tuple[int, int]]) -> str:
    return " ".join([str(len(terms)), *(f"{literal} {weight}" for literal, weight in terms)])


def _has_propagator(control: clingo.Control) -> bool:
    """clingo has no public way to ask. It keeps a handle to each callback that was given in Python."""
    try:
        from clingo._internal import _ffi  # type: ignore[attr-defined]

        callbacks = [getattr(_ffi.from_handle(handle), "data", None) for handle in control._mem]
    except (AttributeError, ImportError, TypeError):
        return False
    return any(hasattr(found, name) for found in callbacks for name in ("init", "propagate", "check"))


class Observer(clingo.Observer):
    """Records what `control` grounds from now on. Pass it wherever a program is expected.

    It stands for all that has been grounded so far, with the externals at their current values. With
    `replace`, clingo's own solver gets nothing, which saves time and memory if you only count.
    """

    def __init__(self, control: clingo.Control, *, replace: bool = False) -> None:
        if len(control.symbolic_atoms) > 0:
            raise UsageError(LATE)
        self._control = control
        self._saw_start = False
        self._aspif = bytearray(b"asp 1 0 0\n")
        self._minimize: list[str] = []
        self._projection: list[str] = []
        self._assumptions: list[int] = []
        self._unsupported: str | None = None
        self._externals: set[int] = set()
        # The highest atom of any statement so far, and of those before the last call of `solve`.
        self._highest = self._highest_of_earlier_steps = 0
        control.register_observer(self, replace)
        # clingo tells no observer of these.
        self._follow("remove_minimize", self._minimize)
        self._follow("replace_project", self._projection)
        self._follow("remove_project", self._projection)

    def _follow(self, name: str, statements: list[str]) -> None:
        """Makes the control's method `name` drop the `statements` that came before it."""
        method = getattr(self._control, name, None)
        if method is None:
            return

        @functools.wraps(method)
        def followed(*arguments: object, **keywords: object) -> None:
            earlier = statements[:]
            statements.clear()
            try:
                method(*arguments, **keywords)
            except BaseException:
                statements[:0] = earlier
                raise

        setattr(self._control, name, followed)

    def _write(self, line: str) -> None:
        self._aspif += f"{line}\n".encode()

    def _mention(self, *literals: int) -> None:
        if literals:
            self._highest = max(self._highest, max(literals), -min(literals))

    def _ground_program(self) -> bytes:
        if not self._saw_start:
            # This starts the program, unless it started before the observer was there.
            with self._control.backend():
                pass
        if not self._saw_start:
            raise UsageError(LATE)
        if self._unsupported:
            raise InputError(NAME, None, f"{self._unsupported} are not supported")
        if _has_propagator(self._control):
            cause = "the Control has a propagator; answer sets that it would reject are counted too"
            warnings.warn(cause, GroundingWarning, stacklevel=4)
        semantics = self._control.configuration.asp
        for name in ("supp_models", "no_ufs_check"):
            if str(getattr(semantics, name)) not in ("0", "no", "false"):
                flag = name.replace("_", "-")
                cause = f"the Control has --{flag}; only answer sets are counted, not supported models"
                warnings.warn(cause, GroundingWarning, stacklevel=4)
        last = [*self._minimize, *self._projection, f"6 {_counted(self._assumptions)}", "0"]
        return b"".join([self._aspif, "\n".join(last).encode()])

    def _setting(self, name: str) -> str:
        return str(getattr(self._control.configuration.solve, name))

    def _solver_options(self) -> dict[str, str]:
        """The control's options that change what clingo enumerates, by treeasp's keywords."""
        options = {}
        if (project := self._setting("project")) not in ("no", "0"):
            options["project"] = project.split(",")[0]
        if (mode := self._setting("opt_mode")) not in ("opt", "optN") and self._minimize:
            options["opt_mode"] = mode
        if dom_rec := self._dom_rec():
            options["dom_rec"] = dom_rec
        return options

    def _dom_rec(self) -> str | None:
        """Which atoms the control compares. As in clingo, domRec needs the domain heuristic."""
        solver: Any = self._control.configuration.solver
        if self._setting("enum_mode") != "domRec" or not str(solver[0].heuristic).startswith("domain"):
            return None
        modifier = str(solver[0].dom_mod)
        if modifier not in DOM_MODS:
            cause = f"domRec with --dom-mod={modifier} is not supported; use minimal= or maximal="
            raise InputError(NAME, None, cause)
        return DOM_MODS[modifier]

    def init_program(self, incremental: bool) -> None:
        self._saw_start = True

    def rule(self, choice: bool, head: Sequence[int], body: Sequence[int]) -> None:
        self._mention(*head, *body)
        self._write(f"1 {choice:d} {_counted(head)} 0 {_counted(body)}")

    def weight_rule(
        self, choice: bool, head: Sequence[int], lower_bound: int, body: Sequence[tuple[int, int]]
    ) -> None:
        self._mention(*head, *(literal for literal, _ in body))
        self._write(f"1 {choice:d} {_counted(head)} 1 {lower_bound} {_weighted(body)}")

    def minimize(self, priority: int, literals: Sequence[tuple[int, int]]) -> None:
        self._mention(*(literal for literal, _ in literals))
        self._minimize.append(f"2 {priority} {_weighted(literals)}")

    def project(self, atoms: Sequence[int]) -> None:
        self._mention(*atoms)
        self._projection.append(f"3 {_counted([atom for atom in atoms if atom])}")

    def output_atom(self, symbol: clingo.Symbol, atom: int) -> None:
        self.output_term(symbol, [atom] if atom else [])

    def output_term(self, symbol: clingo.Symbol, condition: Sequence[int]) -> None:
        self._mention(*condition)
        name = str(symbol)
        self._write(f"4 {len(name.encode())} {name} {_counted(condition)}")

    def external(self, atom: int, value: clingo.TruthValue) -> None:
        # An atom of an earlier step cannot become external any more. Atom 0 stands for an unknown symbol.
        if atom > self._highest_of_earlier_steps or atom in self._externals:
            self._mention(atom)
            self._externals.add(atom)
            self._write(f"5 {atom} {value.value}")

    def assume(self, literals: Iterable[int]) -> None:
        self._assumptions += literals

    def end_step(self) -> None:
        # Assumptions hold for one call of `solve`.
        self._assumptions.clear()
        self._highest_of_earlier_steps = self._highest

    def heuristic(
        self, atom: int, type_: clingo.HeuristicType, bias: int, priority: int, condition: Sequence[int]
    ) -> None:
        self._mention(atom, *condition)
        self._write(f"7 {type_.value} {atom} {bias} {priority} {_counted(condition)}")

    def acyc_edge(self, node_u: int, node_v: int, condition: Sequence[int]) -> None:
        self._mention(*condition)
        self._write(f"8 {node_u} {node_v} {_counted(condition)}")

    def theory_atom(self, atom_id_or_zero: int, term_id: int, elements: Sequence[int]) -> None:
        self._unsupported = "theory atoms"

    def theory_atom_with_guard(
        self,
        atom_id_or_zero: int,
        term_id: int,
        elements: Sequence[int],
        operator_id: int,
        right_hand_side_id: int,
    ) -> None:
        self._unsupported = "theory atoms"
