"""Runs the examples of README.md and docs/, and compares what they print with what the page shows.

Each page gets a scratch folder that holds examples/. Its fenced blocks are taken in order:

- `console`: each `$ ` line runs in bash; the lines below it are its output, and `...` matches anything.
- `pycon`: a doctest.
- any language followed by `file=NAME`: saved under that name.

Other blocks are not run here; Cargo runs the Rust blocks of docs/library.md.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if page.exists()]
BLOCK = re.compile(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def tidy(text):
    return "\n".join(line.rstrip() for line in text.strip().splitlines())


def matches(shown, printed):
    return re.fullmatch(".*".join(map(re.escape, tidy(shown).split("..."))), tidy(printed), re.DOTALL)


def run_console(text):
    for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
        line, shown = re.split(r"(?<!\\)\n", step, maxsplit=1)
        done = subprocess.run(
            ["bash", "-c", line],
            input="",
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=300,
        )
        if not matches(shown, done.stdout):
            yield f"$ {line}\n--- shown\n{shown}--- printed\n{done.stdout}"


def run_doctest(text, names):
    test = doctest.DocTestParser().get_doctest(text, {}, "page", None, 0)
    test.globs = names
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    runner.run(test, out=report.append, clear_globs=False)
    return report


@pytest.fixture
def scratch(command, tmp_path, monkeypatch):
    tools = tmp_path / "tools"
    tools.mkdir()
    (tools / "treeasp").symlink_to(command)
    if not shutil.which("gringo"):
        (tools / "gringo").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m clingo --mode=gringo "$@"\n')
        (tools / "gringo").chmod(0o755)
        monkeypatch.setenv("TREEASP_CLINGO", f'"{sys.executable}" -m clingo')
    monkeypatch.setenv("PATH", str(tools), prepend=os.pathsep)
    shutil.copytree(ROOT / "examples", tmp_path / "work" / "examples")
    monkeypatch.chdir(tmp_path / "work")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_print_what_is_shown(page, scratch):
    failures, names = [], {"__name__": "__main__"}
    for language, file, text in BLOCK.findall(page.read_text()):
        if file:
            Path(file).write_text(text)
        elif language == "console":
            failures += run_console(text)
        elif language == "pycon":
            failures += run_doctest(text, names)
    if failures:
        pytest.fail("\n".join(failures), pytrace=False)


def test_a_wrong_example_is_noticed(scratch):
    assert not list(run_console("$ echo '{a}.' | treeasp count\n2\n$ seq 3\n1\n...\n"))
    assert list(run_console("$ echo '{a}.' | treeasp count\n3\n"))
    assert run_doctest(">>> 1 + 1\n3\n", {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", BLOCK.sub("", page.read_text())):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_flag_is_documented(command):
    page = "".join(page.read_text() for page in PAGES)
    overview = subprocess.run([command, "--help"], capture_output=True, text=True, check=True).stdout
    names = set(re.findall(r"^  ([a-z]+)  ", overview, re.MULTILINE)) - {"help"}
    assert {"count", "explore"} < names
    for name in names:
        usage = subprocess.run([command, name, "--help"], capture_output=True, text=True, check=True).stdout
        assert [flag for flag in re.findall(r"--[a-z-]+", usage) if flag not in page] == []
