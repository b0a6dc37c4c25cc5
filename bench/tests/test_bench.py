"""The harness itself, with small scripts standing in for the solvers."""

import hashlib
import itertools
import json
import lzma
import sys
import time
from xml.etree import ElementTree

import psutil
import pytest

from bench import cases, drivers, networks, probabilistic, process, report, solvers, suite
from bench.__main__ import main
from bench.cases import Answer, BenchError
from bench.grounding import ground
from bench.instances import Network, TGrid, strip_cover
from bench.process import Limits
from bench.results import Results, Row
from bench.solvers import Run


def python(code, folder, seconds=60, megabytes=1000):
    return process.run([sys.executable, "-c", code], folder, Limits(seconds, megabytes))


def row(known=None, **counts):
    runs = {name: Run("done", 1.0, 10.0, Answer(count)) for name, count in counts.items()}
    return Row("input", known and Answer(known), 0.5, runs)


def folder_with(tmp_path, *lines):
    (tmp_path / "a.cnf").write_text("p cnf 2 1\n1 2 0\n")
    (tmp_path / "cases.tsv").write_text("\n".join(["name\targs\tcount\toptimum", *lines]) + "\n")
    return tmp_path


def compare(folder, printed, *more):
    fake = folder / "fake"
    fake.write_text(f"#!/bin/sh\necho '{json.dumps(printed)}'\n")
    fake.chmod(0o755)
    common = ["--no-generated", "--cases", str(folder), "--treeasp", str(fake), "--out", str(folder / "out")]
    return main(["compare", "--solvers", "treeasp", *common, *more])


def test_the_known_counts_belong_to_these_instances():
    # After a change to a generator, derive the counts in cases.tsv anew, by other means than treeasp.
    digest = hashlib.sha256("".join(suite.instances().values()).encode()).hexdigest()
    assert digest[:16] == "c988997db95e5057"
    digest = hashlib.sha256("".join(probabilistic.programs().values()).encode()).hexdigest()
    assert digest[:16] == "c2a4237a79943c2b"


def test_the_generated_folder_loads_with_its_answers(tmp_path):
    suite.write(tmp_path)
    loaded = cases.load(tmp_path)
    assert len(loaded) > 30
    assert [case.name for case in loaded if not case.known] == ["infer.smokers.30"]
    written = {path for path in tmp_path.glob("*/*")}
    assert {file for case in loaded for file in case.files} == written


@pytest.mark.parametrize("seed", range(10))
def test_networks_are_simple_and_connected(seed):
    network = Network.transit(size=8, lines=6, seed=seed)
    assert len(set(network.edges)) == len(network.edges)
    assert all(v < w for v, w in network.edges)
    reached = {1}
    for _ in range(network.stops):
        reached |= {v for edge in network.edges if reached & set(edge) for v in edge}
    assert reached == set(range(1, network.stops + 1))


def test_a_full_tgrid_has_the_three_triangles_of_each_cell():
    triangles = [sorted(map(abs, triple)) for triple in TGrid.random(2, 2, seed=0, p=1).triples]
    assert triangles == [[2, 3, 4], [1, 3, 4], [1, 2, 4]]


def test_the_strip_has_two_smallest_covers():
    lines = [line.split() for line in strip_cover(4).splitlines()]
    edges = [{-int(line[5]), -int(line[6])} for line in lines if line[:2] == ["1", "0"]]

    def covers(size):
        return sum(all(e & set(c) for e in edges) for c in itertools.combinations(range(1, 13), size))

    assert (covers(5), covers(6)) == (0, 2)


def test_arguments_split_into_files_constants_and_flags(tmp_path):
    (case,) = cases.load(folder_with(tmp_path, "t.a\ta.cnf -c n=3 --assume 'not a' --project\t?\t-"))
    assert (case.tier, case.constants, case.known) == ("t", ("n=3",), None)
    assert case.flags == ("--assume=not a", "--project")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a\tb.lp\t1\t-", "no file b.lp"),
        ("a\ta.cnf -c\t1\t-", "needs a value"),
        ("a\ta.cnf", "tsv:2: no value"),
    ],
)
def test_a_bad_case_is_refused_with_its_cause(tmp_path, line, cause):
    with pytest.raises(BenchError, match=cause):
        cases.load(folder_with(tmp_path, line))


def test_the_time_limit_ends_descendants_too(tmp_path):
    done = process.run(["sh", "-c", "sleep 600 & echo $!; wait"], tmp_path, Limits(1, 1000))
    assert done.stopped == "timeout"

    def alive():
        try:
            return psutil.Process(int(done.out)).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    assert any(not alive() or time.sleep(0.1) for _ in range(300))


def test_memory_is_measured_and_limited(tmp_path):
    hog = "import time; held = b'x' * (100 << 20); time.sleep({})"
    assert 100 < python(hog.format(0.5), tmp_path).megabytes < 200
    assert python(hog.format(600), tmp_path, megabytes=50).stopped == "memory"


def test_only_a_complete_enumeration_is_a_count():
    models = {"Number": 3, "More": "no", "Optimal": 2, "Costs": [8, 1]}
    assert solvers.clingo_answer(json.dumps({"Models": models})) == Answer("2", "8,1")
    with pytest.raises(ValueError, match="not complete"):
        solvers.clingo_answer(json.dumps({"Models": models | {"More": "yes"}}))


@pytest.mark.parametrize(
    ("case", "verdict"),
    [
        (row("3", treeasp="3", clingo="4"), "right"),
        (row("3", treeasp="4", clingo="4"), "wrong"),
        (row(treeasp="3", clingo="4", aspmc="3"), "wrong"),
        (row(treeasp="3", clingo="4", graphillion="5"), "unchecked"),
        (row(treeasp="3", aspmc="4"), "unchecked"),
        (row(treeasp="3", aspmc="3"), "right"),
        (row(treeasp="3"), "unchecked"),
    ],
)
def test_who_overrules_whom(case, verdict):
    assert case.verdict("treeasp") == verdict


def test_merging_keeps_other_runs_unless_the_input_changed(tmp_path):
    results = Results()
    results.add("a", row(clingo="3"))
    results.add("a", row(treeasp="3"))
    results.save(tmp_path / "saved.json")
    assert Results.load(tmp_path / "saved.json").rows == {"a": row(clingo="3", treeasp="3")}
    results.add("a", Row("other input", None, None))
    assert not results.rows["a"].runs


def test_a_wrong_peer_gets_no_credit():
    case = row("3", treeasp="3", aspmc="4")
    case.runs["clingo"] = Run("timeout", 20.0, 10.0)
    assert "| t.a\\|b | 0.5 | 1 (10) | >20 | wrong | >20 |" in report.markdown(Results(rows={"t.a|b": case}))


@pytest.mark.parametrize(
    ("printed", "status"),
    [({"count": "3", "optimum": None}, 0), ({"count": "4", "optimum": None}, 1), ({"count": "3"}, 1)],
)
def test_the_exit_status_tells_whether_treeasp_is_right(tmp_path, printed, status):
    assert compare(folder_with(tmp_path, "t.a\ta.cnf\t3\t-"), printed) == status
    assert ElementTree.parse(tmp_path / "out" / "cactus.svg").getroot().tag.endswith("svg")


def test_filtered_runs_merge(tmp_path):
    folder_with(tmp_path, "t.a\ta.cnf\t3\t-", "t.b\ta.cnf\t3\t-", "t.c\ta.cnf\t3\t-")
    compare(tmp_path, {"count": "3", "optimum": None}, "--only", "a")
    compare(tmp_path, {"count": "3", "optimum": None}, "--skip", "a|b", "--merge")
    assert list(Results.load(tmp_path / "out" / "results.json").rows) == ["t.a", "t.c"]


def counting_runs(folder, *more, pause=0):
    """Compare a stand-in for treeasp that notes each of its runs, and give how many there were so far."""
    fake, log = folder / "fake", folder / "log"
    answer = json.dumps({"count": "3", "optimum": None})
    fake.write_text(f"#!/bin/sh\n[ $1 = count ] || exit\necho >> '{log}'\nsleep {pause}\necho '{answer}'\n")
    fake.chmod(0o755)
    log.touch()
    common = ["--no-generated", "--cases", str(folder), "--treeasp", str(fake), "--out", str(folder / "out")]
    assert main(["compare", "--solvers", "treeasp", "--repeats=1", "--resume", *common, *more]) == 0
    return len(log.read_text())


def test_resuming_repeats_only_what_may_have_changed(tmp_path):
    folder_with(tmp_path, "t.a\ta.cnf\t3\t-", "t.b\ta.cnf\t3\t-")
    assert counting_runs(tmp_path, "--total-time=1") == 0
    assert counting_runs(tmp_path, "--only=t.a") == 1
    assert counting_runs(tmp_path) == 2
    assert counting_runs(tmp_path) == 2
    assert counting_runs(tmp_path, pause=0.01) == 4, "another build"
    (tmp_path / "a.cnf").write_text("p cnf 2 1\n-1 2 0\n")
    assert counting_runs(tmp_path, pause=0.01) == 6


def test_a_timeout_is_repeated_only_under_a_higher_limit():
    late = Row("input", None, None, {"ganak": Run("timeout", 5, 10)})
    assert late.settles(solvers.PEERS["ganak"], Limits(5, 100))
    assert not late.settles(solvers.PEERS["ganak"], Limits(10, 100))


def test_only_peers_on_one_core_share_the_machine(tmp_path, capsys):
    folder_with(tmp_path, *(f"t.{n}\t{n}.lp\t{2**n}\t-" for n in range(4)))
    for n in range(4):
        (tmp_path / f"{n}.lp").write_text(f"{{ a(1..{n}) }}.")
    common = ["compare", "--no-generated", "--cases", str(tmp_path), "--out", str(tmp_path), "--jobs=2"]
    assert main([*common, "--solvers", "clingo"]) == 0
    assert "| all | 4 of 4 | 4 of 4 |" in capsys.readouterr().out
    assert main([*common, "--solvers", "treeasp"]) == 2


@pytest.mark.parametrize(("count", "status"), [("1", "done"), ("?", "done"), (str(10**12), "too many")])
def test_clingo_is_not_started_on_a_count_that_it_cannot_list(tmp_path, count, status):
    (tmp_path / "a.lp.xz").write_bytes(lzma.compress(b"a."))
    (case,) = cases.load(folder_with(tmp_path, f"t.a\ta.lp.xz\t{count}\t-"))
    limits = Limits(60, 1000)
    assert solvers.PEERS["clingo"].run(ground(case, tmp_path, limits), limits).status == status


def test_weights_agree_to_nine_digits():
    known = Answer("?", weight="1.234567890123e-400")
    assert known.agrees(Answer("3", weight="1.2345678901e-400"))
    assert known.agrees(Answer("3", weight="1.2345679e-400")) is False
    assert known.agrees(Answer("3")) is None


def test_ganak_gets_projection_and_weights():
    pytest.importorskip("pyganak")
    assert drivers.ganak("p cnf 3 1\nc ind 1 0\n1 2\n0\n")["count"] == "2"
    assert drivers.ganak("p cnf 2 1\nc p weight 1 1/4 0\n1 2 0\n")["weight"] == pytest.approx(1.25)


def test_losses_and_unsolved_cases_are_reported():
    won, lost, unsolved = (row("3", treeasp="3", ganak="3") for _ in range(3))
    won.runs["ganak"] = Run("done", 8.0, 10.0, Answer("3"))
    lost.runs["ganak"] = Run("done", 0.5, 10.0, Answer("3"))
    unsolved.runs["treeasp"] = Run("timeout", 20.0, 10.0)
    text = report.markdown(Results(rows={"t.won": won, "t.lost": lost, "t.unsolved": unsolved}))
    assert "| all | ganak | 0 | 1 | 1 | 1 | 2 |" in text
    assert "|---|\n| t.lost | 1 | ganak | 0.5 |\n| t.unsolved | >20 | ganak | 1 |\n\n" in text


def test_the_tables_replace_their_block_of_a_page(tmp_path):
    Results(rows={"t.a": row("3", treeasp="3")}).save(tmp_path / "results.json")
    page = tmp_path / "page.md"
    command = ["report", "--out", str(tmp_path), "--page", str(page)]
    page.write_text("before\n<!-- compare -->\nstale\n<!-- end -->\nafter\n<!-- end -->\n")
    assert main(command) == 0
    assert page.read_text().startswith("before\n<!-- compare -->\n")
    assert page.read_text().endswith("|\n\n<!-- end -->\nafter\n<!-- end -->\n")
    assert "Cases solved" in page.read_text() and "stale" not in page.read_text()
    assert "\tt.a\ttreeasp\t" in page.with_suffix(".tsv").read_text()
    page.write_text("no block\n")
    assert main(command) == 2


def test_results_of_the_first_format_open(tmp_path):
    answer = {"count": "3", "optimum": "-"}
    run = {"status": "done", "seconds": 1.0, "megabytes": 10.0, "answer": answer, "message": ""}
    saved = {"fingerprint": "input", "known": answer, "grounding": 0.5, "runs": {"treeasp": run}}
    (tmp_path / "old.json").write_text(json.dumps({"version": 1, "setup": {}, "rows": {"a": saved}}))
    assert Results.load(tmp_path / "old.json").rows == {"a": row("3", treeasp="3")}


def measure(folder, target, script):
    """Measure a stand-in for treeasp whose shell code prints an answer with `say COUNT PAIRS`."""
    fake = folder / "fake"
    say = """say() { printf '{"count": "%s", "optimum": null, "stats": {"pairs": %s}}' $1 $2; }"""
    fake.write_text(f"#!/bin/sh\n{say}\n{script}\n")
    fake.chmod(0o755)
    folder_with(folder, "t.a\ta.cnf\t3\t-")
    common = ["--no-generated", "--cases", str(folder), "--treeasp", str(fake), "--repeats=1", "--only=."]
    return main(["measure", target, *common])


def test_table_work_is_summed_over_the_slices(tmp_path, capsys):
    assert measure(tmp_path, "slices", 'case "$*" in *--slice=*) say 1 10;; *) say 3 20;; esac') == 0
    assert "| t.a, 16 slices, table work | 160 / 20 pairs | 8 | - | - |" in capsys.readouterr().out


@pytest.mark.parametrize(("target", "word"), [("marginals", "marginals"), ("memory", "--memory-limit")])
def test_a_measurement_with_a_wrong_count_fails(tmp_path, capsys, target, word):
    assert measure(tmp_path, target, f'case " $*" in *" {word}"*) say 4 0;; *) say 3 0;; esac') == 1
    assert "wrong: 4, not 3" in capsys.readouterr().out


def test_a_sampled_set_gives_one_half_at_a_time(tmp_path):
    (tmp_path / "a.cnf").write_text("p cnf 1 0\n")
    rows = ["name\targs\tcount\toptimum\tuse", "t.a\ta.cnf\t2\t-\ttune", "t.b\ta.cnf\t2\t-\ttest"]
    (tmp_path / "cases.tsv").write_text("\n".join(rows))
    assert [case.name for case in cases.load(tmp_path)] == ["t.a"]
    assert [case.name for case in cases.load(tmp_path, "test")] == ["t.b"]


def test_a_network_is_translated_for_pyagrum(tmp_path):
    file = tmp_path / "a.pl"
    file.write_text('0.25::a.\n1.0::b("x") :- a.\n0.5::b("y"); 0.5::b("x") :- \\+a.\nevidence(b("y")).\n')
    network = networks.Network.read(file)
    assert "probability (a) {\ntable 0.25, 0.75;\n}" in network.bif()
    assert "probability (b | a) {\n(s0) 1.0, 0;\n(s1) 0.5, 0.5;\n}" in network.bif()
    assert network.observed() == {"b": 1}
    assert network.by_atom({"a": [0, 1], "b": [0, 1]}) == {"a": 0, 'b("x")': 0, 'b("y")': 1}
