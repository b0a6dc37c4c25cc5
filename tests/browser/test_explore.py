"""The page of `treeasp explore`, as a user sees it, against the command."""

import collections
import json
import random
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect

SHOP = (Path(__file__).parents[2] / "examples" / "bikes.lp").read_text()
LAMPS = """
{ on(1..90) }. :- on(X), on(X+1). { hidden(1..3) } :- on(1). fact.
lit(X) :- on(X), X < 9. lit(X+1) :- lit(X), hidden(1), X < 9.
#show on/1. #show lit/1. #show fact/0. #show both : on(2), not on(4).
"""
COSTS = "2 { s(1..9) }. :- s(X), s(X+2). #minimize { X/3@2,X : s(X); -(X\\2)@1,X : s(X); 7@2 }."
CNF = "c 1 Phone\nc 2 Camera\np cnf 5 3\nc p show 1 2 3 0\n1 4 0\n-2 1 5 0\n-3 2 0\n"
ROWS = """() => Object.fromEntries([...document.querySelectorAll("main li")].map((row) =>
    [row.querySelector("code").title, row.querySelector(".part").textContent.replaceAll(",", "")]))"""


def button(page, atom, value):
    return page.get_by_role("button", name=f"{atom}: {str(value).lower()}", exact=True)


def row(page, atom):
    return page.locator("main li").filter(has=page.get_by_text(atom, exact=True))


@pytest.mark.parametrize(
    ("program", "flags"),
    [(LAMPS, []), (LAMPS, ["--project"]), (COSTS, []), (COSTS, ["--opt-mode=enum,10"]), (CNF, [])],
    ids=["lamps", "projected", "optimal", "bounded", "cnf"],
)
def test_all_counts_follow_the_clicks_exactly(explore, treeasp, tmp_path, program, flags):
    page, dice, assumed = explore(program, *flags), random.Random(1), []
    page.get_by_label("All digits").check()
    for _ in range(4):
        command = [treeasp, "marginals", "--json", tmp_path / "program.aspif", *flags, *assumed]
        expected = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        assert page.locator("#count").inner_text().replace(",", "") == expected["count"]
        assert page.evaluate(ROWS) == {name: atom["count"] for name, atom in expected["atoms"].items()}
        if expected["optimum"]:
            expect(page.locator("#subject")).to_contain_text(
                f"at cost {' '.join(map(str, expected['optimum']))}"
            )
        still_open = page.locator(
            'details[open] li:not(:has([aria-pressed="true"], [aria-disabled="true"]))'
        ).all()
        if not still_open:
            break
        item, value = dice.choice(still_open), dice.choice(["true", "false"])
        assumed += [
            "--assume",
            ("not " if value == "false" else "") + item.locator("code").get_attribute("title"),
        ]
        item.locator(f"button.{value}").click()
    assert assumed


def test_it_marks_explains_and_undoes(explore):
    page = explore(SHOP, "--opt-mode=ignore")
    whole = page.locator("#count").inner_text()
    for atom in ["add(lights)", "add(motor)"]:
        button(page, atom, True).click()
    expect(row(page, "pick(brake,rim)")).to_contain_text("impossible")
    expect(row(page, "pick(brake,disc)")).to_contain_text("forced")
    button(page, "pick(brake,rim)", True).click(force=True)
    expect(page.locator("#reason")).to_have_text("pick(brake,rim) cannot be true, because of add(motor).")
    page.get_by_role("button", name="Undo").click()
    expect(row(page, "pick(brake,rim)")).not_to_contain_text("impossible")
    page.get_by_role("button", name="Take back add(lights)").click()
    expect(page.locator("#count")).to_have_text(whole)


def test_the_address_holds_the_choices(explore):
    page = explore(SHOP, "--opt-mode=ignore", "--assume", "add(rack)")
    expect(button(page, "add(rack)", True)).to_have_attribute("aria-pressed", "true")
    button(page, "pick(wheel,road)", False).click()
    count = page.locator("#count").inner_text()
    page.reload()
    expect(page.locator("#choices li")).to_have_text(["add(rack)", "not pick(wheel,road)"])
    expect(page.locator("#count")).to_have_text(count)
    page.get_by_role("button", name="Clear").click()
    page.reload()
    expect(page.locator("#choices button")).to_have_count(0)
    page.goto(page.url.partition("#")[0] + "#true=add(motor)&true=pick(brake,rim)&false=gone")
    expect(page.locator("#count")).to_have_text("0")
    expect(page.locator("#reason")).to_contain_text(
        "None has add(motor) and pick(brake,rim). The address names"
    )


def test_draws_are_answer_sets_and_uniform(explore):
    page = explore("{a; b; c; d}. :- a, b. :- b, c. :- not d.")
    draws = """() => Array.from({length: 1000}, () =>
        (document.getElementById("draw").click(), document.getElementById("sample").textContent))"""
    drawn = collections.Counter(" ".join(sorted(atoms.split())) for atoms in page.evaluate(draws))
    assert drawn.keys() == {"d", "a d", "b d", "c d", "a c d"}
    # Seven standard deviations.
    assert all(110 < times < 290 for times in drawn.values())


def test_it_works_by_keyboard_on_a_narrow_screen(explore):
    page = explore(SHOP, "--opt-mode=ignore")
    page.set_viewport_size({"width": 320, "height": 600})
    page.keyboard.press("/")
    page.keyboard.type("MOTOR")
    expect(page.locator("main li")).to_have_count(1)
    for key in ["Tab"] * 6 + ["Enter"]:
        page.keyboard.press(key)
    expect(page.locator("#choices li")).to_have_text(["add(motor)"])
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    page.keyboard.press("Control+z")
    expect(page.locator("#choices button")).to_have_count(0)


def test_names_stay_text(explore):
    name = 'p("</script><img src=x onerror=alert(1)>&true=q #%")'
    page = explore(f"{{ {name}; q }}.", name="<img src=y>.lp")
    button(page, name, True).click()
    page.reload()
    expect(page.locator("#choices li")).to_have_text([name])
    page.get_by_role("button", name="Draw one").click()
    expect(page.locator("#sample")).to_contain_text(name)
    expect(page.locator("img")).to_have_count(0)


def test_long_lists_come_in_parts(explore):
    page = explore("{ p(1..600) }.")
    expect(page.locator("main li")).to_have_count(500)
    page.get_by_role("button", name="Show more (100 left)").click()
    expect(button(page, "p(501)", True)).to_be_focused()


def test_a_program_without_answer_sets_has_a_page(explore):
    expect(explore("{a}. :- a. :- not a.").locator("#summary")).to_have_text("0 answer sets")
