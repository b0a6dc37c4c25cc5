"""Cases, and the `cases.tsv` files that list them."""

import csv
import hashlib
import shlex
from dataclasses import dataclass
from pathlib import Path

HOME = Path(__file__).parent
UNKNOWN = "?"
COLUMNS = ("name", "args", "count", "optimum", "source")
FLAGS_WITH_VALUE = {"--assume", "--weights", "--td", "--seed", "--algorithm", "--threads", "--opt-mode"}


class BenchError(Exception):
    """A fault in the benchmark's input or set-up, worded for the user."""


@dataclass(frozen=True)
class Answer:
    """A count and its optimum, spelled as in `cases.tsv`."""

    count: str
    optimum: str = "-"

    def __str__(self) -> str:
        return self.count if self.optimum == "-" else f"{self.count} at cost {self.optimum}"

    @staticmethod
    def of(count: str, costs: list[int] | None = None) -> "Answer":
        return Answer(shorten(count), ",".join(map(str, costs or [])) or "-")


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

    @property
    def tier(self) -> str:
        return tier(self.name)

    @property
    def needs_grounding(self) -> bool:
        return any(file.suffix == ".lp" for file in self.files)

    def fingerprint(self) -> str:
        """Changes with the input, so that saved times are never set beside those of another program."""
        digest = hashlib.sha256(repr((self.constants, self.flags)).encode())
        for file in self.files:
            digest.update(file.read_bytes())
        return digest.hexdigest()[:16]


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


def load(folder: Path) -> list[Case]:
    """The cases of `folder/cases.tsv`, but for those that expect an error."""
    table = folder.resolve() / "cases.tsv"
    cases = []
    for row in read_table(table, COLUMNS[:4]):
        try:
            if row["count"] != "error":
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
    known = None if row["count"] == UNKNOWN else Answer(shorten(row["count"]), row["optimum"])
    return Case(row["name"], folder, tuple(files), tuple(constants), tuple(flags), known)
