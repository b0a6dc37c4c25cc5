"""Cases, and the `cases.tsv` files that list them."""

import csv
import hashlib
import re
import shlex
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

HOME = Path(__file__).parent
UNKNOWN = "?"
COLUMNS = ("name", "args", "count", "optimum")
NUMBER = re.compile(r"-?\d+(\.\d*)?([eE][-+]?\d+)?")
TOLERANCE = Decimal("1e-9")  # peers compute weights in floating point
FLAGS_WITH_VALUE = {"--assume", "--weights", "--td", "--seed", "--algorithm", "--threads", "--opt-mode"}


class BenchError(Exception):
    """A fault in the benchmark's input or set-up, worded for the user."""


@dataclass(frozen=True)
class Answer:
    """A count with its optimum and its weight or probability, spelled as in `cases.tsv`."""

    count: str
    optimum: str = "-"
    weight: str = "-"

    def __str__(self) -> str:
        cost = "" if self.optimum == "-" else f" at cost {self.optimum}"
        return self.count + cost + ("" if self.weight == "-" else f" of weight {self.weight}")

    @staticmethod
    def of(count: str, costs: list[int] | None = None, weight: str | float | None = None) -> "Answer":
        if weight is not None and not NUMBER.fullmatch(str(weight)):
            raise ValueError(f"the weight {weight} is no number")
        costs_text = ",".join(map(str, costs or [])) or "-"
        return Answer(shorten(count), costs_text, "-" if weight is None else str(weight))

    def agrees(self, other: "Answer") -> bool | None:
        """`None` if neither a count nor a weight can be compared, and the optimum is the same."""
        checks = []
        if UNKNOWN not in (self.count, other.count):
            checks.append(self.count == other.count)
        if "-" not in (self.weight, other.weight):
            mine, theirs = Decimal(self.weight), Decimal(other.weight)
            checks.append(abs(mine - theirs) <= TOLERANCE * max(abs(mine), abs(theirs)))
        if self.optimum != other.optimum:
            return False
        return all(checks) if checks else None


def shorten(count: str) -> str:
    """A count of more than 60 digits goes by its hash."""
    return count if len(count) <= 60 else "sha256:" + hashlib.sha256(count.encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Case:
    name: str
    folder: Path
    files: tuple[Path, ...]
    constants: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    known: Answer | None = None
    collection: str | None = None  # the name of its folder, unless it is generated

    @property
    def tier(self) -> str:
        return tier(self.name)

    @property
    def needs_grounding(self) -> bool:
        return any(suffix(file) == ".lp" for file in self.files)

    @property
    def is_probabilistic(self) -> bool:
        return any(suffix(file) == ".pl" for file in self.files)

    def fingerprint(self) -> str:
        """Changes with the input, so that saved times are never set beside those of another program."""
        digest = hashlib.sha256(repr((self.constants, self.flags)).encode())
        for file in self.files:
            digest.update(file.read_bytes())
        return digest.hexdigest()[:16]


def suffix(file: Path) -> str:
    """The suffix that a file has once it is unpacked."""
    return Path(file.name.removesuffix(".xz")).suffix


def tier(name: str) -> str:
    return name.partition(".")[0]


def read_table(path: Path, columns: tuple[str, ...]) -> list[dict[str, str]]:
    """The rows of a tab-separated file, each of which must fill `columns`."""
    with path.open(newline="", encoding="utf-8-sig") as table:
        reader = csv.DictReader(table, delimiter="\t")
        rows = []
        for row in reader:
            if missing := [column for column in columns if not row.get(column)]:
                raise BenchError(f"{path}:{reader.line_num}: no value for {', '.join(missing)}")
            rows.append(row)
    return rows


def load(folder: Path, half: str = "tune") -> list[Case]:
    """The cases of `folder/cases.tsv`, but for those that expect an error or belong to the other half."""
    table = folder.resolve() / "cases.tsv"
    cases = []
    for row in read_table(table, COLUMNS):
        try:
            if row["count"] != "error" and (row.get("use") or half) == half:
                cases.append(_parse(row, table.parent))
        except ValueError as error:
            raise BenchError(f"{table}: case {row['name']}: {error}") from error
    return cases


def _parse(row: dict[str, str], folder: Path) -> Case:
    files, constants, flags = [], [], []
    words = iter(shlex.split(row["args"]))
    for word in words:
        if word == "-c" or word in FLAGS_WITH_VALUE:
            value = next(words, None)
            if value is None:
                raise ValueError(f"{word} needs a value")
            if word == "-c":
                constants.append(value)
            else:
                flags.append(f"{word}={value}")
        elif word.startswith("-"):
            flags.append(word)
        elif (folder / word).is_file():
            files.append(folder / word)
        else:
            raise ValueError(f"there is no file {word}")
    if not files:
        raise ValueError("it names no file")
    weight = None if (row.get("weight") or "-") in ("-", UNKNOWN) else row["weight"]
    known = replace(Answer.of(row["count"], None, weight), optimum=row["optimum"])
    is_known = known.optimum != UNKNOWN and known != Answer(UNKNOWN)
    return Case(
        row["name"], folder, tuple(files), tuple(constants), tuple(flags), known if is_known else None
    )
