import random

import clingo
import pytest

import treeasp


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


def observed(text, *arguments):
    control = clingo.Control(["0", *arguments])
    observer = treeasp.Observer(control)
    control.add(text)
    control.ground([("base", [])])
    return control, observer


def enumerated(control):
    control.solve()
    return control.statistics["summary"]["models"]["enumerated"]


def add_choice(control):
    with control.backend() as backend:
        backend.add_rule([backend.add_atom()], choice=True)


def test_backend_rules_are_followed_or_missed_aloud():
    control = clingo.Control()
    early = treeasp.Observer(control)
    assert treeasp.count(early) == 1
    add_choice(control)
    late = treeasp.Observer(control)
    for expected in (2, 4):
        assert treeasp.count(early) == expected
        with pytest.raises(treeasp.UsageError, match="backend"):
            treeasp.count(late)
        add_choice(control)


def test_unknown_externals_change_nothing():
    control, observer = observed("{a}. #external e.")
    control.assign_external(clingo.Function("unknown"), True)
    control.release_external(clingo.Function("unknown"))
    control.assign_external(clingo.Function("e"), None)
    assert treeasp.count(observer) == enumerated(control) == 4


def test_removed_minimize_statements_are_gone():
    control, observer = observed("{a; b}. #minimize {1: a}. #program more. #maximize {2: b}.")
    assert treeasp.count(observer) == 2
    control.remove_minimize()
    assert (treeasp.count(observer), treeasp.optimum(observer)) == (4, None)
    control.ground([("more", [])])
    assert treeasp.optimum(observer) == [-2]


@pytest.mark.parametrize(
    "change",
    [
        lambda control: control.add_project([clingo.Function("b")]),
        lambda control: control.replace_project([clingo.Function("b"), clingo.Function("c")]),
        lambda control: control.replace_project([clingo.Function("b"), clingo.Function("unknown")]),
        lambda control: control.replace_project([]),
    ],
)
def test_the_projection_is_clingos(change):
    control, observer = observed("{a; b; c}. #project a.", "--project")
    change(control)
    assert treeasp.count(observer, project=True) == enumerated(control)


def test_edges_are_counted():
    control, observer = observed("{e(A,B)} :- A=1..3, B=1..3, A!=B. #edge (A,B) : e(A,B).")
    assert treeasp.count(observer) == enumerated(control) == 25


@pytest.mark.filterwarnings("error")
def test_solver_options_are_not_missed_silently():
    _, observer = observed("{a; b}. #show a/0.", "--project")
    for query in (treeasp.count, lambda source: treeasp.compile(source).count()):
        with pytest.warns(treeasp.GroundingWarning, match="project"):
            assert query(observer) == 4
    assert (treeasp.count(observer, project=True), treeasp.count(observer, project=False)) == (2, 4)
    _, observer = observed("{a; b}. #minimize {1: a}.", "--opt-mode=ignore")
    with pytest.warns(treeasp.GroundingWarning, match="opt_mode"):
        assert treeasp.count(observer) == 2
    assert treeasp.compile(observer, opt_mode="ignore").count() == 4
    _, observer = observed("{a}.", "--heuristic=domain", "--enum-mode=domRec", "--dom-mod=false,opt")
    with pytest.raises(treeasp.InputError, match="domRec"):
        treeasp.count(observer)


@pytest.mark.parametrize("is_first", [False, True])
def test_a_propagator_draws_a_warning(is_first):
    class Propagator:
        def init(self, init):
            init.add_clause([])

    control = clingo.Control(logger=print)
    if is_first:
        control.register_propagator(Propagator())
    observer = treeasp.Observer(control)
    if not is_first:
        control.register_propagator(Propagator())
    with pytest.warns(treeasp.GroundingWarning, match="propagator"):
        treeasp.count(observer)


@pytest.mark.parametrize("mode", ["opt,2", "optN,2", "enum,2"])
def test_a_bound_is_not_missed_silently(mode):
    _, observer = observed("{a}. #minimize {3: a; 4: not a}.", f"--opt-mode={mode}")
    with pytest.warns(treeasp.GroundingWarning, match=mode):
        assert treeasp.count(observer) == 1
    assert treeasp.count(observer, opt_mode=mode) == 0


@pytest.mark.parametrize("flag", ["--supp-models", "--no-ufs-check"])
def test_supported_models_are_not_missed_silently(flag):
    _, observer = observed("{c}. a :- b. b :- a. a :- c.", flag)
    with pytest.warns(treeasp.GroundingWarning, match=flag):
        assert treeasp.count(observer) == 2


@pytest.mark.parametrize("seed", range(40))
def test_externals_across_steps_are_clingos(seed):
    rng = random.Random(seed)
    control = clingo.Control(["0"])
    observer, atoms = treeasp.Observer(control), []
    for _ in range(3):
        with control.backend() as backend:
            for _ in range(2):
                atom, reader = backend.add_atom(clingo.Function(f"a{len(atoms)}")), backend.add_atom()
                atoms.append(atom)
                backend.add_rule([reader], [atom], choice=True)
                if (kind := rng.randrange(3)) == 0:
                    backend.add_external(atom)
                elif kind == 1:
                    backend.add_rule([atom], choice=True)
        for _ in range(3):
            if rng.random() < 0.2:
                control.release_external(rng.choice(atoms))
            else:
                control.assign_external(rng.choice(atoms), rng.choice([True, False, None]))
        assert treeasp.count(observer) == enumerated(control)
