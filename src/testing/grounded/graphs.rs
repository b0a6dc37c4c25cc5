//! The shapes of programs about small graphs.

use super::dice::Dice;
use super::text::list;
use super::writer::{Writer, atoms, pairs};

/// Distinct arcs `x,y` between the vertices from 1, most of which can be reached from the first.
fn arcs(dice: &mut Dice, vertices: i32, more: i32) -> Vec<String> {
    let mut arcs: Vec<(i32, i32)> = (2..=vertices).map(|to| (dice.range(1..=to - 1), to)).collect();
    arcs.extend((0..more).map(|_| (dice.range(2..=vertices), dice.range(1..=vertices))));
    arcs.sort_unstable();
    arcs.dedup();
    let keeps_loops = dice.percent(20);
    arcs.iter()
        .filter(|(from, to)| keeps_loops || from != to)
        .map(|(from, to)| format!("{from},{to}"))
        .collect()
}

pub fn reachability(w: &mut Writer) {
    let size = w.dice.range(3..=6);
    let more = w.dice.range(2..=4);
    let arcs = arcs(w.dice, size, more);
    if w.dice.percent(75) {
        w.guess(&atoms("up", &arcs));
    } else {
        w.facts(&atoms("link", &arcs));
        w.guess(&atoms("alive", 1..=size));
        w.line("up(X,Y) :- link(X,Y)‹, alive(X)›, alive(Y).");
    }
    w.line("edge(X,Y) :- up(X,Y).");
    w.maybe(50, "edge(Y,X) :- up(X,Y).");
    if size <= 4 && w.dice.percent(60) {
        w.line("path(X,Y) :- edge(X,Y).");
        w.any(&[
            "path(X,Z) :- path(X,Y), edge(Y,Z).",
            "path(X,Z) :- edge(X,Y), path(Y,Z).",
            "path(X,Z) :- path(X,Y), path(Y,Z).",
        ]);
        w.line("reach(X) :- path(1,X).");
        w.maybe(25, ":- path(X,X).");
        w.atoms.extend(atoms("path", w.dice.some(pairs(size, size), 4)));
    } else {
        let second = w.literal(&w.atoms.clone());
        w.any(&["reach(1).", "reach(1).", "{ reach(1) }.", &format!("reach(1).\nreach(2) :- {second}.")]);
        w.any(&[
            "reach(Y) :- reach(X), edge(X,Y).",
            "reach(Y) :- reach(X), edge(X,Y).",
            "reach(Y) :- via(X,Y).\nvia(X,Y) :- reach(X), edge(X,Y).",
            "{ reach(Y) } :- reach(X), edge(X,Y).",
            "reach(Y) :- edge(_,Y), #sum { 1+X\\2,X : reach(X), edge(X,Y) } >= 2.",
            "reach(Y) :- edge(_,Y); reach(X) : edge(X,Y).",
        ]);
    }
    w.any(&[
        "",
        &format!(":- not reach({size})."),
        &format!(":- not reach({size})."),
        &format!(":- reach({size}), ‹not ›reach(2)."),
        &format!(":- X = 2..{size}, not reach(X)."),
        ":- edge(X,_), not reach(X).",
        &format!("cut(X) :- X = 1..{size}, not reach(X).\n:- 3 {{ cut(X) }}."),
        ":- not reach(3).\n:~ up(X,Y). [1@1,X,Y]",
    ]);
    w.atoms.extend(atoms("reach", 1..=size));
}

/// Paths, tours and trees: at most one arc leads into a vertex, or out of it, or both.
pub fn paths(w: &mut Writer) {
    let size = w.dice.range(3..=6);
    let mut arcs = arcs(w.dice, size, size);
    arcs.extend((1..=size).map(|x| format!("{x},{}", x % size + 1)));
    arcs.sort();
    arcs.dedup();
    w.facts(&atoms("arc", &arcs));
    w.maybe(if size < 5 { 50 } else { 0 }, "arc(Y,X) :- arc(X,Y).");
    w.any(&[
        "{ go(X,Y) : arc(X,Y) } 1 :- at(X).",
        "{ go(X,Y) : arc(X,Y) } 1 :- arc(X,_).",
        "{ go(X,Y) : arc(X,Y) } = 1 :- arc(X,_).",
        "{ go(X,Y) } :- arc(X,Y).\n:- go(X,Y), go(X,Z), Y < Z.",
        "go(X,Y) :- arc(X,Y), not skip(X,Y).\nskip(X,Y) :- arc(X,Y), not go(X,Y).\n:- arc(X,_), 2 { go(X,Y) }.",
    ]);
    let entries = [":- arc(_,Y), 2 { go(X,Y) }.", ":- go(X,Z), go(Y,Z), X < Y."];
    w.any(&[entries[0], entries[1], ":- arc(_,Y), #count { X : go(X,Y) } > 1.", ""]);
    w.any(&[
        "at(1).\nat(Y) :- go(X,Y), at(X).",
        "at(1).\nat(Y) :- go(X,Y), at(X).\n:- go(_,1).",
        "at(1).\nat(Y) :- go(X,Y).",
        "at(Y) :- go(1,Y).\nat(Y) :- go(X,Y), at(X).",
        "at(1).\nat(X) :- go(X,Y), at(Y).",
    ]);
    w.any(&[
        &format!(":- X = 1..{size}, not at(X)."),
        &format!(":- not at({size})."),
        &format!(":- not at({size}).\n:- go({size},_).\n:- go(X,_), not at(X)."),
        ":- go(X,_), not at(X).",
    ]);
    w.maybe(15, ":~ go(X,Y). [X*Y\\3@2,X,Y]");
    w.spend(4);
    w.atoms.extend([atoms("go", &arcs), atoms("at", 1..=size)].concat());
}

/// Arcs that `#edge` keeps from forming a cycle.
pub fn orders(w: &mut Writer) {
    let size = w.dice.range(3..=5);
    let more = w.dice.range(2..=5);
    let arcs = arcs(w.dice, size, more);
    w.guess(&atoms("before", &arcs));
    w.line("#edge (node(X),node(Y)) : before(X,Y).");
    w.maybe(
        25,
        format!(
            "{}\n#edge (node(Y),node(X)) : pair(X,Y), not before(X,Y).",
            list(atoms("pair", &arcs), ". ")
        ),
    );
    for _ in 0..w.dice.pick(&[0, 1, 1, 2, 3]) {
        let (from, to, atoms) = (w.dice.range(2..=size), w.dice.range(1..=size), w.atoms.clone());
        let (first, second) = (w.literal(&atoms), w.literal(&atoms));
        let edge = format!("#edge (node({from}),node({to}))");
        w.any(&[
            &format!("{edge} : {first}."),
            &format!("{edge} : {first}‹, {second}›."),
            "#edge (node(1),node(2)).",
        ]);
    }
    w.maybe(30, format!("after(1).\nafter(Y) :- after(X), before(X,Y).\n:- not after({size})."));
}

/// The facts `stop/1`, `road/2` and `near/2` of a connected graph, whose roads lead both ways but for one at
/// times. Gives the number of stops, and the pairs in `near/2`.
pub fn roads(w: &mut Writer) -> (i32, Vec<String>) {
    let size = w.dice.range(w.stops.clone());
    let mut roads: Vec<(i32, i32)> = (1..=size).map(|x| (x, x % size + 1)).collect();
    roads.drain(..usize::from(w.dice.percent(25)));
    if size <= 6 {
        roads.extend((0..w.dice.range(1..=4)).map(|_| (w.dice.range(1..=size), w.dice.range(1..=size))));
    } else {
        // Short cuts between close stops keep a long graph narrow.
        roads.extend((1..size - 1).map(|x| (x, size.min(x + w.dice.range(1..=3)))));
    }
    roads = roads.into_iter().filter(|(x, y)| x != y).map(|(x, y)| (x.min(y), x.max(y))).collect();
    roads.sort_unstable();
    roads.dedup();
    w.facts(&atoms("road", roads.iter().map(|(x, y)| format!("{x},{y}"))));
    w.line(format!("stop(1..{size})."));
    w.line("near(X,Y) :- road(X,Y).");
    let gap = w.dice.pick(&["", "", "", "", "", "", ", X+Y != 5"]);
    w.line(format!("near(Y,X) :- road(X,Y)‹{gap}›."));
    (size, roads.iter().flat_map(|(x, y)| [format!("{x},{y}"), format!("{y},{x}")]).collect())
}

/// Trees, tours and routes that are guessed arc by arc, though the graph has no direction.
pub fn walks(w: &mut Writer) {
    let (size, arcs) = roads(w);
    let entered_once = [":- stop(Y), 2 { take(X,Y) }.", ":- take(X,Z), take(Y,Z), X < Y."];
    match w.dice.below(3) {
        0 => {
            w.any(&[
                "{ take(X,Y) : near(X,Y) } = 1 :- stop(X), X != 1.",
                "1 { take(X,Y) : near(X,Y) } 1 :- stop(X), X != 1.",
                "{ take(X,Y) : near(X,Y) } 1 :- stop(X), X != 1.",
                "{ take(X,Y) : near(X,Y) } 1 :- stop(X).",
            ]);
            w.line("seen(1).");
            w.line("seen(X) :- take(X,Y), seen(Y).");
            w.maybe(85, ":- stop(X), not seen(X).");
            w.maybe(15, ":- stop(Y), 3 { take(X,Y) }.");
        }
        1 => {
            w.any(&[
                "{ take(X,Y) : near(X,Y) } = 1 :- stop(X).",
                "{ take(X,Y) } :- near(X,Y).\n:- stop(X), 2 { take(X,Y) }.",
            ]);
            w.any(&[entered_once[0], entered_once[1], ":- stop(Y), #count { X : take(X,Y) } != 1."]);
            w.any(&["seen(Y) :- take(1,Y).", "seen(Y) :- take(1,Y).", "seen(1)."]);
            w.any(&["seen(Y) :- seen(X), take(X,Y).", "seen(Y) :- seen(X), take(X,Y), X != 1."]);
            w.any(&[":- stop(X), not seen(X).", ":- stop(X), not seen(X).", ":- take(X,_), not seen(X)."]);
        }
        _ => {
            w.any(&[
                &format!("{{ take(X,Y) : near(X,Y) }} 1 :- seen(X), X != {size}."),
                &format!(
                    "take(X,Y) :- seen(X), near(X,Y), not pass(X,Y).\npass(X,Y) :- seen(X), near(X,Y), not take(X,Y).\n\
                     :- take(X,Y), take(X,Z), Y < Z.\n:- take({size},_)."
                ),
            ]);
            w.line("seen(1).");
            w.any(&["seen(Y) :- take(X,Y).", "seen(Y) :- take(_,Y).", "seen(Y) :- seen(X), take(X,Y)."]);
            w.maybe(90, format!(":- not seen({size})."));
            w.any(&[entered_once[0], entered_once[1], ""]);
            w.maybe(60, ":- take(_,1).");
        }
    }
    // The first cost is the same in both directions.
    w.any(&["", "", "", "", ":~ take(X,Y). [X*Y\\3@2,X,Y]", ":~ take(X,Y). [(X+2*Y)\\3@2,X,Y]"]);
    w.spend(4);
    w.atoms.extend([atoms("take", &arcs), atoms("seen", 1..=size)].concat());
}

/// Arcs without a cycle, by a transitive closure or by placing a vertex after all that point to it.
pub fn acyclic(w: &mut Writer) {
    let size = w.dice.range(3..=4);
    let arcs = arcs(w.dice, size, 2 * size);
    w.guess(&atoms("to", &arcs));
    w.maybe(20, "to(Y,X) :- back(X,Y), not to(X,Y).\nback(1,2;1,3).");
    if w.dice.percent(70) {
        w.line("above(X,Y) :- to(X,Y).");
        w.any(&[
            "above(X,Z) :- above(X,Y), to(Y,Z).",
            "above(X,Z) :- to(X,Y), above(Y,Z).",
            "above(X,Z) :- above(X,Y), above(Y,Z).",
            "above(X,Z) :- above(X,Y), to(Y,Z), X+Y+Z != 7.",
        ]);
        w.any(&[":- above(X,X).", ":- above(X,X).", ":- above(X,X), X > 2.", ":- above(X,Y), above(Y,X)."]);
        w.atoms.extend(atoms("above", w.dice.some(pairs(size, size), 3)));
    } else {
        w.line(format!("placed(Y) :- Y = 1..{size}; placed(X) : to(X,Y)."));
        w.line(format!(":- X = 1..{size}, not placed(X)."));
        w.atoms.extend(atoms("placed", 1..=size));
    }
}

/// The admissible, stable or preferred sets of arguments that attack each other.
pub fn debate(w: &mut Writer) {
    let size = w.dice.range(3..=6);
    let attacks = arcs(w.dice, size, size);
    w.facts(&atoms("attack", &attacks));
    w.maybe(60, "attack(Y,X) :- attack(X,Y), (X+Y)\\3 > 0.");
    w.line(format!("claim(1..{size})."));
    w.guess(&atoms("held", 1..=size));
    w.line("beaten(Y) :- held(X), attack(X,Y).");
    w.line(":- held(X), beaten(X).");
    let admissible = ":- held(Y), attack(X,Y), not beaten(X).";
    let preferred = format!(
        "{admissible}
        partial :- claim(X), not held(X).
        try(X) : claim(X), not held(X) :- partial.
        fails; try(X) : attack(X,Y) :- try(Z), attack(Y,Z), not beaten(Y).
        fails :- try(X), try(Y), attack(X,Y).
        fails :- try(X), beaten(X).
        try(X) :- fails, claim(X).
        :- partial, not fails."
    );
    w.any(&[admissible, ":- claim(X), not held(X), not beaten(X).", &preferred, &preferred]);
    w.atoms.extend(atoms("beaten", 1..=size));
}
