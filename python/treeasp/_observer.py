"""The ground program of a `clingo.Control`, taken down as aspif."""

from collections.abc import Iterable, Sequence

import clingo

from ._errors import InputError, UsageError

NAME = "<clingo>"


def _counted(numbers: Sequence[int]) -> str:
    return " ".join(map(str, (len(numbers), *numbers)))


def _weighted(terms: Sequence[tuple[int, int]]) -> str:
    return " ".join([str(len(terms)), *(f"{literal} {weight}" for literal, weight in terms)])


class Observer(clingo.Observer):
    """Records what `control` grounds from now on. Pass it wherever a program is expected.

    It stands for all that has been grounded so far, with the externals at their current values. With
    `replace`, clingo's own solver gets nothing, which saves time and memory if you only count.
    """

    def __init__(self, control: clingo.Control, *, replace: bool = False) -> None:
        if len(control.symbolic_atoms) > 0:
            raise UsageError("make the Observer before grounding: it cannot see rules made earlier")
        self._aspif = bytearray(b"asp 1 0 0\n")
        self._assumptions: list[int] = []
        self._unsupported: str | None = None
        control.register_observer(self, replace)

    def _write(self, line: str) -> None:
        self._aspif += f"{line}\n".encode()

    def _ground_program(self) -> bytes:
        if self._unsupported:
            raise InputError(NAME, None, f"{self._unsupported} are not supported")
        return b"".join([self._aspif, f"6 {_counted(self._assumptions)}\n0\n".encode()])

    def rule(self, choice: bool, head: Sequence[int], body: Sequence[int]) -> None:
        self._write(f"1 {choice:d} {_counted(head)} 0 {_counted(body)}")

    def weight_rule(
        self, choice: bool, head: Sequence[int], lower_bound: int, body: Sequence[tuple[int, int]]
    ) -> None:
        self._write(f"1 {choice:d} {_counted(head)} 1 {lower_bound} {_weighted(body)}")

    def minimize(self, priority: int, literals: Sequence[tuple[int, int]]) -> None:
        self._write(f"2 {priority} {_weighted(literals)}")

    def project(self, atoms: Sequence[int]) -> None:
        self._write(f"3 {_counted(atoms)}")

    def output_atom(self, symbol: clingo.Symbol, atom: int) -> None:
        self.output_term(symbol, [atom] if atom else [])

    def output_term(self, symbol: clingo.Symbol, condition: Sequence[int]) -> None:
        name = str(symbol)
        self._write(f"4 {len(name.encode())} {name} {_counted(condition)}")

    def external(self, atom: int, value: clingo.TruthValue) -> None:
        self._write(f"5 {atom} {value.value}")

    def assume(self, literals: Iterable[int]) -> None:
        self._assumptions += literals

    def end_step(self) -> None:
        # Assumptions hold for one call of `solve`.
        self._assumptions.clear()

    def acyc_edge(self, node_u: int, node_v: int, condition: Sequence[int]) -> None:
        self._unsupported = "#edge statements"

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
