//! Closures, acyclicity and reach through edges, in the spellings that simplification brings to a normal form, and
//! in others that only look like them.

use super::dice::Dice;
use super::graphs::roads;
use super::structures::{goals, mutated, open_roads};
use super::text::Text;
use super::writer::{Writer, atoms, pairs};

const SPELLINGS: [fn(&mut Writer); 9] =
    [degrees, degrees, joined, joined, round_trips, ancestors, ancestors, live_roads, routes];

pub fn mutant(dice: &mut Dice) -> Text {
    let mut writer = Writer::new(dice);
    // A closure over more stops has too many atoms for the oracle.
    writer.stops = 3..=5;
    writer.spend(-4);
    let spelling = writer.dice.pick(&SPELLINGS);
    spelling(&mut writer);
    mutated(writer)
}

/// `path/2` as the transitive closure of `arc/2`.
fn closure(w: &mut Writer, size: i32) {
    let base = "path(X,Y) :- arc(X,Y).";
    w.any(&[base, base, base, base, base, &format!("{base}\npath(X,Y) :- path(Y,X).")]);
    w.any(&[
        "path(X,Z) :- path(X,Y), arc(Y,Z).",
        "path(X,Z) :- arc(X,Y), path(Y,Z).",
        "path(X,Z) :- path(X,Y), arc(Y,Z)‹, X != Z›.",
        "path(X,Z) :- path(X,Y), path(Y,Z).",
        "path(X,Z) :- path(X,Y), path(Y,Z).",
        "path(X,Z) :- path(X,Y), path(Y,Z)‹, X != Z›.",
    ]);
    w.maybe(4, "path(X,Z) :- arc(X,Y), path(Y,Z), X+Y = 5.");
    w.maybe(4, "arc(1,2) :- path(2,3).");
    w.maybe(4, "arc(2,1) :- not path(1,3).");
    w.maybe(8, ":~ path(X,Y), X+Y = 4. [X@2,X,Y]");
    w.atoms.extend(atoms("path", w.dice.some(pairs(size, size), 6)));
}

/// Which stops open roads must join.
fn joined(w: &mut Writer) {
    let size = open_roads(w);
    goals(w, size);
    w.line("arc(X,Y) :- open(X,Y).");
    w.any(&[
        "arc(Y,X) :- open(X,Y).",
        "arc(Y,X) :- open(X,Y).",
        "arc(Y,X) :- arc(X,Y).",
        "arc(Y,X) :- road(X,Y), not open(X,Y).",
        "path(Y,X) :- path(X,Y).",
    ]);
    closure(w, size);
    w.maybe(15, "path(X,X) :- stop(X).");
    w.any(&[
        &format!(":- not path(1,{size})."),
        ":- goal(X), goal(Y), not path(X,Y).",
        ":- stop(X), stop(Y), X != Y, not path(X,Y).",
        ":- stop(X), stop(Y), X < Y, not path(X,Y).",
        ":- stop(X), not path(X,1).\n:- path(2,3), not open(2,3).",
        "apart :- arc(X,_), arc(Y,_), not path(X,Y).\n:- apart.\n:- not arc(1,_).",
        "apart :- stop(X), stop(Y), not path(X,Y).\n:- apart, open(1,2).",
        ":- arc(X,_), arc(Y,_), not path(X,Y).",
    ]);
}

/// Guesses `arc/2`, as a rule with one arc at most out of each stop or into it.
fn steps(w: &mut Writer) -> i32 {
    let (size, arcs) = roads(w);
    w.any(&[
        "{ take(X,Y) : near(X,Y) } = 1 :- stop(X), X != 1.",
        "{ take(X,Y) : near(X,Y) } = 1 :- stop(X).",
        "{ take(X,Y) : near(X,Y) } = 1 :- stop(Y).",
        "{ take(X,Y) : near(X,Y) } = 1 :- stop(X).\n:- take(X,Z), take(Y,Z), X < Y.",
        "{ take(X,Y) : near(X,Y) } 1 :- stop(X).",
        "{ take(X,Y) : near(X,Y) } 1+X/3 :- stop(X), X != 1.",
        "take(X,Y) :- near(X,Y), X != 1, not rival(X,Y).\nrival(X,Y) :- near(X,Y), take(X,Z), Y != Z.",
        "take(X,Y) :- near(X,Y), not rival(X,Y).\nrival(X,Y) :- near(X,Y), take(X,Z), Y != Z.\n\
         rival(X,Y) :- near(X,Y), take(Z,Y), X != Z.",
        "{ on(X) } :- stop(X).\n{ take(X,Y) : near(X,Y) } = 1 :- on(X), X != 1.\n:- take(_,Y), not on(Y).",
    ]);
    w.any(&["", "", "", "", "", ":~ take(X,Y). [X*Y\\3@2,X,Y]"]);
    w.atoms.extend(atoms("take", &arcs));
    size
}

/// Tours, by paths between all stops.
fn round_trips(w: &mut Writer) {
    let size = steps(w);
    w.line("arc(X,Y) :- take(X,Y).");
    w.maybe(70, "{ arc(1,Y) : near(1,Y) } 1 :- not take(1,_).");
    w.maybe(20, ":- arc(X,Y), arc(Y,X).");
    if w.dice.percent(30) {
        w.any(&["seen(1).", "seen(Y) :- arc(1,Y)."]);
        w.line("seen(Y) :- seen(X), arc(X,Y).");
        return w.line(":- stop(X), not seen(X).");
    }
    closure(w, size);
    w.any(&[
        ":- stop(X), stop(Y), not path(X,Y).",
        ":- stop(X), stop(Y), X != Y, not path(X,Y).",
        ":- arc(X,_), arc(_,Y), not path(X,Y).",
        ":- stop(X), not path(1,X).\n:- stop(X), X > 2, not path(X,1).",
    ]);
}

/// Arcs that form no cycle.
fn ancestors(w: &mut Writer) {
    let size = steps(w);
    w.any(&["arc(X,Y) :- take(X,Y).", "arc(X,Y) :- take(X,Y), Y != 1.", "arc(Y,X) :- take(X,Y), X != 1."]);
    let placed = ":- stop(X), not placed(X).";
    match w.dice.below(3) {
        0 => w.any(&[
            "#edge (node(X),node(Y)) : arc(X,Y).",
            "#edge (node(X),node(Y)) : take(X,Y), Y != 1.",
            "#edge (node(X),node(Y)) : arc(X,Y), not arc(Y,1).",
            "#edge (node(X),node(Y)) : arc(X,Y).\n#edge (node(2),node(2)) : take(2,1).",
            "#edge (node(X),node(Y)) : arc(X,Y).\n#edge (node(2),node(3)).",
        ]),
        1 => w.any(&[
            &format!("placed(Y) :- stop(Y); placed(X) : arc(X,Y).\n{placed}"),
            &format!("placed(X) :- stop(X); placed(Y) : arc(X,Y).\n{placed}"),
            &format!("placed(Y) :- stop(Y), not arc(Y,2); placed(X) : arc(X,Y).\n{placed}"),
            "placed(Y) :- stop(Y); placed(X) : arc(X,Y).\n:- stop(X), X != 2, not placed(X).",
        ]),
        _ => {
            closure(w, size);
            w.any(&[
                ":- path(X,X).",
                ":- path(X,X).",
                ":- path(X,X), X > 2.",
                ":- path(X,X), X > 3.",
                ":- path(X,Y), path(Y,X).",
                ":- path(X,Y), arc(Y,X).",
                "cyclic :- path(X,X).\n:- cyclic.",
            ]);
        }
    }
}

/// Reachability in which roads are reached, and not stops.
fn live_roads(w: &mut Writer) {
    let size = open_roads(w);
    w.line("end(X,Y,(X;Y)) :- road(X,Y).");
    let first = "live(X,Y) :- open(X,Y), end(X,Y,1).";
    w.any(&[
        &format!("{first}\nlive(X,Y) :- open(X,Y), end(X,Y,V), end(A,B,V), live(A,B)."),
        &format!("{first}\nlive(X,Y) :- open(X,Y), end(X,Y,V), end(A,B,V), live(A,B)."),
        &format!("{first}\n{{ live(X,Y) }} :- open(X,Y), end(X,Y,V), end(A,B,V), live(A,B)."),
        "fed(1).\nlive(X,Y) :- open(X,Y), 1 { fed(X); fed(Y) }.\nfed(V) :- stop(V), 1 { live(X,Y) : end(X,Y,V) }.",
        "fed(1).\nlive(X,Y) :- open(X,Y), end(X,Y,V), fed(V).\nfed(V) :- live(X,Y), end(X,Y,V).",
        "arc(X,Y) :- open(X,Y).\narc(Y,X) :- open(X,Y).\nlive(1,Y) :- arc(1,Y).\nlive(Y,Z) :- live(X,Y), arc(Y,Z).",
    ]);
    w.any(&[
        &format!("works :- live(X,Y), end(X,Y,{size}).\n:- not works."),
        &format!(":- live(X,Y), end(X,Y,{size})."),
        ":- open(X,Y), not live(X,Y).",
    ]);
    w.atoms.extend(atoms("live", w.dice.some(pairs(size, size), 4)));
}

/// Paths whose steps are guessed freely, and tied to the stops by constraints.
fn routes(w: &mut Writer) {
    let (size, arcs) = roads(w);
    w.line("{ take(X,Y) } :- near(X,Y).");
    w.line(":- take(X,Y), take(X,Z), Y < Z.");
    w.maybe(80, ":- take(X,Z), take(Y,Z), X < Y.");
    w.maybe(80, format!(":- take(_,1).\n:- take({size},_)."));
    w.line(format!("seen(1).\nseen(Y) :- seen(X), take(X,Y).\n:- not seen({size})."));
    w.any(&[
        ":- take(X,_), not seen(X).",
        ":- take(X,Y), not seen(X).",
        ":- take(X,Y), not seen(Y).",
        ":- take(X,Y), not seen(Y), X != 2.",
    ]);
    w.atoms.extend([atoms("take", &arcs), atoms("seen", 1..=size)].concat());
}

/// Paths and other shapes of open roads, by the number of those at each stop.
fn degrees(w: &mut Writer) {
    let size = open_roads(w);
    w.line("link(X,Y) :- open(X,Y).");
    w.any(&["link(Y,X) :- open(X,Y).", "link(Y,X) :- link(X,Y)."]);
    w.line("degree(X,D) :- stop(X), D = #count { Y : link(X,Y) }.");
    w.any(&[
        &format!(":- degree(X,D), X != 1, X != {size}, D != 0, D != 2.\n:- not degree({size},1)."),
        ":- degree(X,1), X > 2.",
        ":- degree(X,D), D > 2.",
        "{ on(X) } :- stop(X).\n:- on(X), not degree(X,2).\n:- link(X,_), not on(X).",
        "{ on(X) } :- stop(X), X < 4.\n:- on(X), degree(X,1).",
        ":- degree(X,2), link(X,2).",
    ]);
    w.line("seen(1).");
    w.line("seen(Y) :- seen(X), link(X,Y).");
    w.any(&[
        ":- link(X,_), not seen(X).",
        ":- open(X,_), not seen(X).",
        ":- link(X,_), not seen(X), X != 3.",
    ]);
    w.atoms.extend([atoms("seen", 1..=size), atoms("degree", pairs(size, 2))].concat());
}
