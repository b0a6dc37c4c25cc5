"""Opens the pages of `treeasp explain` and `treeasp explore` in headless Chromium."""

import functools
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def treeasp():
    named = os.environ.get("TREEASP_BIN") or os.environ.get("TREEASP")
    built = [path for path in ROOT.glob("target/*/treeasp") if path.is_file()]
    if not named and not built:
        pytest.fail("run `cargo build` first, or set TREEASP_BIN")
    return named or max(built, key=lambda path: path.stat().st_mtime)


# Playwright keeps an event loop running, which must end before other tests start theirs.
@pytest.fixture(scope="module")
def browser():
    named = os.environ.get("TREEASP_CHROMIUM")
    names = [named] if named else ["chromium", "chromium-browser", "google-chrome"]
    executable = next(filter(None, map(shutil.which, names)), None)
    if executable is None:
        give_up = pytest.fail if named or os.environ.get("CI") else pytest.skip
        give_up("no Chromium found: install it, or set TREEASP_CHROMIUM")
    flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=flags)


@pytest.fixture
def visit(treeasp, browser, tmp_path):
    """Writes the page of a program and opens it. Any error, dialog or request of the page fails the test."""
    page = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True)
    report = tmp_path / "report.html"
    faults = []
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on(
        "request",
        lambda request: request.url.partition("#")[0] != report.as_uri() and faults.append(request.url),
    )

    def open_page(subcommand, program, *flags, name="program.aspif"):
        (tmp_path / name).write_text(program, encoding="utf-8")
        subprocess.run([treeasp, subcommand, name, "-o", report, *flags], cwd=tmp_path, check=True)
        page.goto(report.as_uri())
        return page

    yield open_page
    page.close()
    assert faults == []


@pytest.fixture
def explain(visit):
    return functools.partial(visit, "explain")


@pytest.fixture
def explore(visit):
    return functools.partial(visit, "explore")
