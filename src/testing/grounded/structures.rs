//! The structures that simplification and the tables recognise, each alone, with a ground rule or two changed.
//!
//! Nearly all atoms are hidden, since a pass leaves alone what a query can see.

use std::ops::RangeInclusive;

use super::dice::Dice;
use super::graphs::{paths, roads, walks};
use super::shapes::{counts, products, saturation, tuples, values};
use super::text::Text;
use super::writer::{Writer, atoms};

/// Those that grow with [`Writer::stops`].
const ON_ROADS: [fn(&mut Writer); 7] = [walks, walks, cuts, cuts, connected, percolation, contagion];
const OTHERS: [fn(&mut Writer); 6] = [paths, saturation, values, counts, products, tuples];

pub fn mutant(dice: &mut Dice) -> Text {
    let mut writer = Writer::new(dice);
    writer.spend(-4);
    let structure =
        if writer.dice.percent(75) { writer.dice.pick(&ON_ROADS) } else { writer.dice.pick(&OTHERS) };
    structure(&mut writer);
    mutated(writer)
}

/// On a long and narrow graph of so many `stops`, so that its answer sets are too many to list.
pub fn long_mutant(dice: &mut Dice, stops: RangeInclusive<i32>) -> Text {
    let mut writer = Writer::new(dice);
    writer.stops = stops;
    writer.spend(-1000);
    let structure = writer.dice.pick(&ON_ROADS);
    structure(&mut writer);
    mutated(writer)
}

pub fn mutated(writer: Writer<'_>) -> Text {
    let mutations = (0..writer.dice.pick(&[0, 1, 1, 1, 2, 2])).map(|_| writer.dice.seed()).collect();
    Text { mutations, ..writer.finish_hidden() }
}

/// Guesses `open/2` among the roads, and gives the number of stops.
pub fn open_roads(w: &mut Writer) -> i32 {
    let (size, arcs) = roads(w);
    w.any(&[
        "{ open(X,Y) } :- road(X,Y).",
        "{ open(X,Y) } :- road(X,Y).",
        "open(X,Y) | shut(X,Y) :- road(X,Y).",
        "open(X,Y) :- road(X,Y), not shut(X,Y).\nshut(X,Y) :- road(X,Y), not open(X,Y).",
    ]);
    w.maybe(25, ":~ open(X,Y). [1+X*Y\\3@2,X,Y]");
    w.atoms.extend(atoms("open", arcs.iter().step_by(2)));
    size
}

/// Facts `goal/1`: the first stop, the last, and perhaps others.
pub fn goals(w: &mut Writer, size: i32) {
    let goals: Vec<i32> =
        (1..=size).filter(|&stop| stop == 1 || stop == size || w.dice.percent(30)).collect();
    w.facts(&atoms("goal", goals));
}

/// "Every cut between the goals is crossed by an open road", by saturation.
fn cuts(w: &mut Writer) {
    let size = open_roads(w);
    goals(w, size);
    w.line("inside(X) | outside(X) :- stop(X).");
    w.line("inside(X) :- crossed, stop(X).");
    w.line("outside(X) :- crossed, stop(X).");
    // The grounder cannot see that `never` is false, so it keeps these sums as sums.
    let never = "{ never }.\n:- never.";
    w.any(&[
        "crossed :- open(X,Y), inside(X), outside(Y).\ncrossed :- open(X,Y), outside(X), inside(Y).",
        "link(X,Y) :- open(X,Y).\nlink(Y,X) :- open(X,Y).\ncrossed :- link(X,Y), inside(X), outside(Y).",
        "split(X,Y) :- road(X,Y), inside(X), outside(Y).\nsplit(X,Y) :- road(X,Y), outside(X), inside(Y).\n\
         crossed :- split(X,Y), open(X,Y).",
        &format!(
            "{never}\ncrossed :- road(X,Y), 3 {{ open(X,Y); inside(X); outside(Y); never }}.\n\
             crossed :- road(X,Y), 3 {{ open(X,Y); outside(X); inside(Y); never }}."
        ),
    ]);
    w.any(&[
        "crossed :- inside(X) : goal(X).\ncrossed :- outside(X) : goal(X).",
        "crossed :- outside(1).\ncrossed :- inside(X) : goal(X).",
        &format!("crossed :- outside(1).\ncrossed :- inside({size})."),
        "crossed :- outside(1).\ncrossed :- inside(X) : stop(X).",
        &format!("{never}\ncrossed :- 2 {{ outside(1); open(1,_); never }}.\ncrossed :- inside({size})."),
    ]);
    w.maybe(90, ":- not crossed.");
    w.atoms.extend(atoms("inside", 1..=size));
}

/// Connected subgraphs, and spanning trees by the number of their edges.
fn connected(w: &mut Writer) {
    let size = open_roads(w);
    w.line("seen(1).");
    let both_ways = "seen(Y) :- seen(X), open(X,Y).\nseen(X) :- seen(Y), open(X,Y).";
    w.any(&[
        both_ways,
        both_ways,
        "link(X,Y) :- open(X,Y).\nlink(Y,X) :- open(X,Y).\nseen(Y) :- seen(X), link(X,Y).",
        "via(X,Y) :- seen(X), open(X,Y).\nvia(Y,X) :- seen(Y), open(X,Y).\nseen(Y) :- via(_,Y).",
        "alive(X) :- open(X,_).\nalive(1).\nseen(Y) :- seen(X), near(X,Y), alive(Y).",
    ]);
    if w.dice.percent(50) {
        w.line(":- stop(X), not seen(X).");
        let edges = size + w.dice.pick(&[-1, -1, -1, 0]);
        w.any(&[
            "",
            &format!(":- #count {{ X,Y : open(X,Y) }} != {edges}."),
            &format!(":- {} {{ open(X,Y) }}.", edges + 1),
        ]);
    } else {
        goals(w, size);
        w.any(&[":- goal(X), not seen(X).", ":- goal(X), not seen(X).", ":- open(X,_), not seen(X)."]);
    }
    w.atoms.extend(atoms("seen", 1..=size));
}

/// Reachability over arcs that are chosen one by one.
fn percolation(w: &mut Writer) {
    let (size, arcs) = roads(w);
    goals(w, size);
    // The oracle lists about ten free guesses.
    let free = if size > 6 { 1000 } else { 7 };
    w.line(format!(
        "{{ flows(X,Y) }} :- near(X,Y), X+Y < {free}.\nflows(X,Y) :- near(X,Y), X+Y >= {free}, X*Y\\3 > 0."
    ));
    w.line("wet(1).");
    w.any(&["wet(Y) :- wet(X), flows(X,Y).", "pipe(X,Y) :- wet(X), flows(X,Y).\nwet(Y) :- pipe(_,Y)."]);
    w.any(&[":- goal(X), not wet(X).", &format!(":- wet({size})."), ":- stop(X), not wet(X)."]);
    w.any(&["", "", ":~ flows(X,Y). [X*Y\\3@2,X,Y]", ":~ flows(X,Y). [X\\2@2,X,Y]"]);
    w.atoms.extend([atoms("flows", &arcs), atoms("wet", 1..=size)].concat());
}

/// Sums on a cycle: a stop turns once enough of its neighbours have.
fn contagion(w: &mut Writer) {
    let size = roads(w).0;
    w.line("{ seed(X) } :- stop(X).");
    w.line("turned(X) :- seed(X).");
    w.any(&[
        "turned(Y) :- stop(Y), 2 { turned(X) : near(X,Y) }.",
        "turned(Y) :- stop(Y), #sum { 1+X\\3,X : turned(X), near(X,Y) } >= 3.",
        "turned(Y) :- stop(Y); turned(X) : near(X,Y).",
        "turned(Y) :- near(X,Y), near(Z,Y), X < Z, turned(X), turned(Z).",
    ]);
    w.any(&[":- stop(X), not turned(X).", &format!(":- not turned({size}).\n:- seed({size}).")]);
    w.maybe(30, ":~ seed(X). [1@2,X]");
    w.atoms.extend([atoms("seed", 1..=size), atoms("turned", 1..=size)].concat());
}
