import csv
import gzip
import pickle
from pathlib import Path

import clingo
import pytest

import treeasp

CONFORMANCE = Path(__file__).parents[2] / "tests" / "data" / "conformance"
CASES = list(csv.DictReader((CONFORMANCE / "cases.tsv").read_text().splitlines(), delimiter="\t"))


@pytest.mark.filterwarnings("ignore::treeasp.GroundingWarning")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_conformance(case):
    *flags, file = case["args"].split()
    options = {
        "project": "--project" in flags,
        "opt_mode": "ignore" if "--opt-mode=ignore" in flags else None,
        "constants": dict(flag.split("=") for flag in flags if not flag.startswith("-")),
    }
    if case["count"] == "error":
        with pytest.raises(treeasp.InputError):
            treeasp.tally(CONFORMANCE / file, **options)
    else:
        found = treeasp.tally(CONFORMANCE / file, **options)
        assert (str(found.count), ",".join(map(str, found.optimum or "-"))) == (
            case["count"],
            case["optimum"],
        )


def test_text_and_files_mix(tmp_path):
    (tmp_path / "main é.lp").write_text('#include "other.lp". #const n = 1. {p(1..n)}.')
    (tmp_path / "other.lp").write_text("{q}.")
    (tmp_path / "packed.lp.gz").write_bytes(gzip.compress("{r}.".encode("utf-16")))
    sources = [tmp_path / "main é.lp", tmp_path / "packed.lp.gz", ":- p(1)."]
    assert treeasp.count(sources, constants={"n": 3}) == 16


def test_functions_and_scripts():
    class Context:
        def double(self, number):
            return clingo.Number(2 * number.number)

    assert treeasp.Program("{p(1..@double(3))}.", context=Context()).count() == 64
    script = "#script (python)\nimport clingo\ndef two(): return clingo.Number(2)\n#end.\n{p(1..@two())}."
    assert treeasp.count(script) == 4


@pytest.mark.parametrize("replace", [False, True])
def test_an_observer_follows_its_control(replace):
    control = clingo.Control(["-c", "n=3"])
    observer = treeasp.Observer(control, replace=replace)
    control.add("base", [], "#external open. {p(1..n)} :- open.")
    control.add("more", ["k"], "{q(k)}.")
    control.ground([("base", [])])
    assert treeasp.count(observer) == 1
    control.assign_external(clingo.Function("open"), True)
    assert treeasp.count(observer) == 8
    control.solve(assumptions=[(clingo.parse_term("p(1)"), True)])
    control.ground([("more", [clingo.Number(1)])])
    assert treeasp.count(observer) == 16
    assert treeasp.count(observer, assume=["p(2)", "q(1)"]) == 4


def test_a_late_observer_is_refused():
    control = clingo.Control()
    control.add("base", [], "{a}.")
    control.ground([("base", [])])
    with pytest.raises(treeasp.UsageError, match="before grounding"):
        treeasp.Observer(control)
    with pytest.raises(TypeError, match="Observer"):
        treeasp.count(control)


def test_errors_name_file_line_and_cause(tmp_path):
    (tmp_path / "bad.lp").write_text("a.\np(X).\n")
    for source, file, line, cause in [
        (tmp_path / "bad.lp", str(tmp_path / "bad.lp"), 2, "unsafe"),
        (tmp_path / "absent.lp", str(tmp_path / "absent.lp"), None, "No such file"),
        ("a.\n\nb :- ..", "<text>", 3, "syntax error"),
        ("{a}.\n\0{b}.", "<text>", 2, "NUL"),
        ("encoding.lp", "<text>", 1, "pass Path('encoding.lp')"),
    ]:
        with pytest.raises(treeasp.InputError) as caught:
            treeasp.count(source)
        error = pickle.loads(pickle.dumps(caught.value))
        assert (error.file, error.line) == (file, line)
        assert cause in error.cause


def test_remarks_of_the_grounder_are_warnings():
    with pytest.warns(treeasp.GroundingWarning, match="does not occur in any rule head"):
        assert treeasp.count("a :- b.") == 1


def test_names_that_are_no_terms_become_strings():
    [found] = treeasp.answer_sets("asp 1 0 0\n4 3 a b 0\n4 3 1+1 0\n4 1 c 0\n0\n")
    assert found == {clingo.String("a b"), clingo.String("1+1"), clingo.Function("c")}
