"""Results as HTML tables, for a notebook. Names are escaped, and long lists are cut."""

import html
import itertools
import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction

MOST_ROWS = 200
MOST_ATOMS = 100
# Longer numbers are rounded. Python refuses to print those of over 4,300 digits.
LONGEST = 10**30


def table(titles: Sequence[str], rows: Iterable[Sequence[object]], length: int) -> str:
    """`length` is the number of `rows`."""

    def line(tag: str, cells: Sequence[object]) -> str:
        marked = (f'<{tag} style="text-align: left">{html.escape(_text(cell))}</{tag}>' for cell in cells)
        return f"<tr>{''.join(marked)}</tr>"

    body = "".join(line("td", row) for row in itertools.islice(rows, MOST_ROWS))
    rest = f"<p>… and {length - MOST_ROWS} more</p>" if length > MOST_ROWS else ""
    whole = f"<table><thead>{line('th', titles)}</thead><tbody>{body}</tbody></table>{rest}"
    # The classes keep MathJax from reading a name with dollars as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore" style="overflow: auto; max-height: 480px">{whole}</div>'
    )


def some(names: Sequence[str]) -> str:
    """The names on one line, with their numbers in ascending order."""

    def key(name: str) -> list[tuple[int, str]]:
        return [(len(part) * (index % 2), part) for index, part in enumerate(re.split("([0-9]+)", name))]

    rest = f" … and {len(names) - MOST_ATOMS} more" if len(names) > MOST_ATOMS else ""
    return " ".join(sorted(names, key=key)[:MOST_ATOMS]) + rest


def by_predicate(names: Iterable[str]) -> str:
    groups: dict[str, list[str]] = {}
    for name in names:
        predicate = re.match(r"-?_*[a-z][\w']*", name)
        groups.setdefault(predicate[0] if predicate else "", []).append(name)
    rows = ((predicate, len(group), some(group)) for predicate, group in groups.items())
    return table(["predicate", "shown", "atoms"], rows, len(groups))


def folded(title: str, markup: str) -> str:
    frame = f'<div style="overflow: auto; max-height: 480px">{markup}</div>'
    return f"<details><summary>{html.escape(title)}</summary>{frame}</details>"


def _text(cell: object) -> str:
    if isinstance(cell, int | Fraction) and max(abs(cell.numerator), cell.denominator) >= LONGEST:
        power = math.log10(abs(cell.numerator)) - math.log10(cell.denominator)
        mantissa = math.copysign(10 ** (power % 1), 1 if cell > 0 else -1)
        return f"≈ {mantissa:.3f}e{math.floor(power)}"
    return f"{cell:.6g}" if isinstance(cell, float | Decimal) else str(cell)
