"""Each room of `src` uses only those that its row in docs/architecture.md allows."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs" / "architecture.md").read_text()
SOURCE = ROOT / "src"


def names(text):
    return set(re.findall(r"`(\w+)`", text))


def table():
    rows = PAGE.partition("| Room in `src/`")[2].partition("\n\n")[0].splitlines()[2:]
    cells = [row.split("|")[1:-1] for row in rows]
    return {room: names(allowed) - {room} for rooms, _, allowed in cells for room in names(rooms)}


def common():
    return names(PAGE.partition("Every room may use")[2].partition(".")[0])


def used_rooms(code):
    """The rooms that paths from `crate` lead to. What the crate exports is `api`'s, but for its errors."""
    code = re.sub(r"//.*", "", re.split(r"#\[cfg\(test\)\]\s*mod \w+ \{", code)[0])
    code = re.sub(r"#\[cfg\((test|any\(test, fuzzing\))\)\]\s*(pub\S* )?use [^;]*;", "", code)
    paths = re.findall(r"\bcrate::(\w+|\{[^;]*)", code)
    heads = {head for path in paths for head in re.findall(r"(?<![:\w])\w+", path)}
    exported = {head for head in heads if head[0].isupper() or head in ("unstable", "learn", "decide")}
    return heads - exported | {"error" if head in ("Error", "Result") else "api" for head in exported}


def test_paths_are_traced_to_their_rooms():
    code = "use crate::{tables, Error};\n// crate::cli\ncrate::query::names::Name;\ncrate::Options"
    assert used_rooms(code) == {"tables", "error", "query", "api"}


def test_the_table_has_every_room_and_no_cycle():
    rooms = {path.stem for path in SOURCE.iterdir()} - {"lib", "main", "testing"}
    assert rooms == table().keys() | common()
    assert list(TopologicalSorter(table()).static_order())


def test_rooms_keep_to_the_table():
    allowed, breaches = table(), []
    for file in SOURCE.rglob("*.rs"):
        parts = file.relative_to(SOURCE).with_suffix("").parts
        if {"lib", "main", "testing", "tests", "fuzz"}.isdisjoint(parts):
            room = parts[0]
            beyond = used_rooms(file.read_text()) - allowed.get(room, set()) - common() - {room}
            breaches += [f"{file.relative_to(ROOT)} uses {other}" for other in sorted(beyond)]
    assert breaches == []
