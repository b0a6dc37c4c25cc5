"""A file has one meaning: the command and Python agree on it, with pip's clingo and with the PATH's."""

import csv
import json
import platform
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import treeasp

pytestmark = pytest.mark.filterwarnings("ignore::treeasp.GroundingWarning")

CASES = [
    pytest.param(table.parent, case, id=case["name"])
    for table in sorted(Path(__file__).parent.glob("data/*/cases.tsv"))
    for case in csv.DictReader(table.read_text().splitlines(), delimiter="\t")
]


@pytest.fixture(params=["pip", "gringo"])
def load(request, command, monkeypatch):
    """Gives the count, optimum and weight on which both agree, or their common error."""
    if request.param == "gringo" and not shutil.which("gringo"):
        pytest.skip("there is no gringo on the PATH")
    grounder = "gringo" if request.param == "gringo" else shlex.join([sys.executable, "-m", "clingo"])

    def both(file, *flags):
        monkeypatch.setenv("TREEASP_CLINGO", grounder)
        done = subprocess.run([command, "count", "--json", *flags, file], capture_output=True, text=True)
        if request.param == "pip":
            monkeypatch.delenv("TREEASP_CLINGO")
        try:
            found = treeasp.tally(file, **keywords(flags))
        except treeasp.InputError as error:
            assert (done.returncode, done.stdout, done.stderr) == (65, "", f"error: {error}\n")
            return error
        printed = json.loads(done.stdout)
        weight = None if found.weight is None else str(found.weight)
        result = (str(found.count), found.optimum, weight)
        assert result == (printed["count"], printed["optimum"], printed.get("weight"))
        return result

    return both


def keywords(flags):
    options, words = {"constants": {}}, iter(flags)
    for flag in words:
        name, _, value = flag.lstrip("-").partition("=")
        if name == "c":
            options["constants"].update([next(words).split("=")])
        else:
            options[name.replace("-", "_")] = next(words) if name == "assume" else value or True
    return options


@pytest.mark.parametrize(("folder", "case"), CASES)
def test_known_cases(load, folder, case):
    *flags, file = case["args"].split()
    found = load(folder / file, *flags)
    if case["count"] == "error":
        assert isinstance(found, treeasp.InputError)
    else:
        count, optimum, weight = found
        expected = (case["count"], case["optimum"], case.get("weight", "-"))
        assert (count, ",".join(map(str, optimum or "-")), weight or "-") == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_includes_however_they_are_saved(load, tmp_path, encoding):
    (tmp_path / "main.lp").write_text('#include "part.lp". {a}.', encoding)
    (tmp_path / "part.lp").write_bytes(b"% old line ends\r{b}.\r{c}.\r")
    assert load(tmp_path / "main.lp")[0] == "8"


def test_includes_from_clingopath(load, tmp_path, monkeypatch):
    (tmp_path / "library").mkdir()
    (tmp_path / "library" / "part.lp").write_bytes(b"% old line ends\r{b}.\r{c}.\r")
    (tmp_path / "main.lp").write_text('#include "part.lp". {a}.')
    monkeypatch.setenv("CLINGOPATH", str(tmp_path / "library"))
    assert load(tmp_path / "main.lp")[0] == "8"


@pytest.mark.parametrize("line", ["#include <incmode>.", "#include %* why *% < incmode >."])
def test_incmode_is_refused_with_the_way_to_a_fixed_horizon(load, tmp_path, line):
    (tmp_path / "steps.lp").write_text(f"{{a}}.\n{line}")
    error = load(tmp_path / "steps.lp")
    assert (error.line, "fixed horizon" in error.cause) == (2, True)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("pass", "must call `solve`"),
        ("control.solve(); control.solve()", "second solving step"),
        ("control.register_propagator(object()); control.solve()", "propagators"),
        ("control.configuration.solve.project = 'show'; control.solve()", "main"),
        ("control.configuration.asp.supp_models = 1; control.solve()", "supp_models"),
        ("control.configuration.asp.no_ufs_check = 1; control.solve()", "no_ufs_check"),
        ("control.replace_project([]); control.solve()", "replace_project"),
        ("control.solve(on_model=lambda model: model.context.add_clause([]))", "add_clause"),
        ("1 / 0", "ZeroDivisionError"),
    ],
)
def test_a_main_that_cannot_be_honoured_is_refused(load, tmp_path, body, cause):
    file = tmp_path / "main.lp"
    file.write_text(
        f"{{a}}.\n#script (python)\ndef main(control):\n  control.ground([('base', [])])\n  {body}\n#end."
    )
    error = load(file)
    assert (error.file, error.line in (2, 5), cause in error.cause) == (str(file), True, True), error


def test_a_main_may_set_externals_and_assumptions(monkeypatch):
    monkeypatch.delenv("TREEASP_CLINGO", raising=False)
    script = """#script (python)
from clingo import Function
def main(control):
    control.ground([("base", [])])
    control.assign_external(Function("open"), True)
    control.assign_external(Function("unknown"), True)
    control.solve(assumptions=[(Function("a"), True)])
#end."""
    assert treeasp.count([script, "#external open. {a; b; c} :- open."]) == 4


# Each of these would delete a rule or add one, if it reached the ground program.
PRINTS = {
    "python": [
        "print(text, end='', flush=True)",
        "sys.__stdout__.write(text); sys.__stdout__.flush()",
        "os.write(1, text.encode())",
        "subprocess.run(['printf', text])",
        "ctypes.CDLL(None).printf(text.encode())",
    ],
    "lua": [
        "print(text)",
        "io.write(text)",
        "io.stdout:write(text)",
        "os.execute('printf \"' .. text .. '\"')",
        "local pipe = io.popen('cat', 'w'); pipe:write(text); pipe:close()",
        "local file = io.open('/dev/stdout', 'w'); file:write(text); file:close()",
    ],
}


def printing_script(language, statement):
    """It prints while it is loaded, and again for each call of `@f`."""
    if language == "lua":
        code = f"function say(text) {statement} end\nfunction f(x) say('1 0 0 0 0\\n') say('.') return x end"
    else:
        code = (
            f"import ctypes, os, subprocess, sys\ndef say(text): {statement}\n"
            "def f(x): say('1 0 0 0 0\\n'); say('.'); return x"
        )
    return f"#script ({language})\n{code}\nsay('asp 1 0 0\\n0\\n')\n#end.\n"


@pytest.mark.parametrize(("language", "statement"), [(key, line) for key in PRINTS for line in PRINTS[key]])
def test_what_a_script_prints_is_no_part_of_the_program(load, tmp_path, language, statement):
    if language == "python" and "print(" not in statement and platform.libc_ver()[0] != "glibc":
        pytest.skip("only `sys.stdout` is kept apart here")
    file = tmp_path / "prints.lp"
    file.write_text(f"{{ p(1..3) }}.\n{printing_script(language, statement)}:- p(X), X = @f(1).")
    found = load(file)
    if isinstance(found, treeasp.InputError) and "support not available" in found.cause:
        assert (found.file, found.line) == (str(file), 2)
    else:
        assert found[0] == "4"


def test_prints_are_passed_on_and_hide_no_error(load, tmp_path):
    file = tmp_path / "prints.lp"
    script = "#script (python)\nprint('hello', end='', flush=True)\n#end.\n"
    file.write_text(f"{script}p(X).")
    error = load(file)
    assert (error.file, error.line, "unsafe" in error.cause) == (str(file), 4, True)
    with pytest.warns(treeasp.GroundingWarning, match="^hello$"):
        assert treeasp.count(f"{script}{{a}}.") == 2
