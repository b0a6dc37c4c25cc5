"""All marginals of Bayesian networks: treeasp on ProbLog's syntax, beside pyAgrum on the same tables as BIF.

A network is a file as ProbLog's bn2problog writes it: a ground clause on a line for each row of a table, with
atoms `name` or `name("value")`. As a script, this is pyAgrum's side: networks.py NETWORK.bif EVIDENCE.json
"""

import json
import lzma
import re
import sys
from collections import defaultdict
from dataclasses import dataclass, field
from importlib import import_module
from itertools import product
from pathlib import Path

ATOM = r'(\\\+)?\s*(\w+)(?:\(("[^"]*")\))?'
TRUE, FALSE = "", "\\+"


@dataclass
class Network:
    """A Boolean variable has the values `TRUE` and `FALSE`."""

    values: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    # For each variable, the values of the parents in each row, and the row's probabilities.
    rows: dict[str, list[tuple[dict[str, str], dict[str, float]]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    evidence: dict[str, str] = field(default_factory=dict)

    @staticmethod
    def read(file: Path) -> "Network":
        data = file.read_bytes()
        network = Network()
        for line in (lzma.decompress(data) if file.suffix == ".xz" else data).decode().splitlines():
            if seen := re.match(rf"evidence\({ATOM}(,\s*false)?", line):
                network.evidence[seen[2]] = FALSE if seen[1] or seen[4] else seen[3] or TRUE
            elif line.strip() and not line.startswith(("%", "query(")):
                heads, _, body = line.partition(":-")
                found = re.findall(rf"([-+.\de]+)::{ATOM}", heads if "::" in heads else f"1::{heads}")
                row = {value: float(probability) for probability, _, _, value in found}
                if TRUE in row:
                    row[FALSE] = 1 - row[TRUE]
                name = found[0][2]
                network.values[name] += [value for value in row if value not in network.values[name]]
                parents = {parent: sign or value for sign, parent, value in re.findall(ATOM, body)}
                network.rows[name].append((parents, row))
        # A parent without a clause is false.
        for rows in list(network.rows.values()):
            for name in {parent for parents, _ in rows for parent in parents} - network.values.keys():
                network.values[name], network.rows[name] = [TRUE, FALSE], []
        return network

    def bif(self) -> str:
        """Values go by their numbers. A Boolean variable is false where it has no row."""
        lines = ["network unnamed {}"]
        for name, values in self.values.items():
            labels = ", ".join(f"s{index}" for index in range(len(values)))
            lines.append(f"variable {name} {{ type discrete [{len(values)}] {{ {labels} }}; }}")
        for name, rows in self.rows.items():
            parents = list(dict.fromkeys(parent for condition, _ in rows for parent in condition))
            table = {}
            for condition, row in rows:
                allowed = [[condition[p]] if p in condition else self.values[p] for p in parents]
                table.update(dict.fromkeys(product(*allowed), row))
            lines.append(f"probability ({name}{' | ' * bool(parents)}{', '.join(parents)}) {{")
            for cell in product(*(enumerate(self.values[parent]) for parent in parents)):
                row = table.get(tuple(value for _, value in cell), {FALSE: 1})
                start = f"({', '.join(f's{index}' for index, _ in cell)})" if parents else "table"
                lines.append(f"{start} {', '.join(str(row.get(v, 0)) for v in self.values[name])};")
            lines.append("}")
        return "\n".join(lines)

    def observed(self) -> dict[str, int]:
        return {name: self.values[name].index(value) for name, value in self.evidence.items()}

    def by_atom(self, marginals: dict[str, list[float]]) -> dict[str, float]:
        return {
            f"{name}({value})" if value else name: probability
            for name, probabilities in marginals.items()
            for value, probability in zip(self.values[name], probabilities, strict=True)
            if value != FALSE
        }


def main(bif: str, evidence: str) -> None:
    agrum = import_module("pyagrum")
    network = agrum.loadBN(bif)
    inference = agrum.LazyPropagation(network)
    inference.setEvidence(json.loads(Path(evidence).read_text()))
    inference.makeInference()
    print(json.dumps({name: inference.posterior(name).tolist() for name in network.names()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
