//! Random programs against a sum over their worlds, each of which is evaluated from the facts up.

use std::collections::BTreeMap;

use dashu_ratio::RBig;
use proptest::prelude::*;

use super::load;
use crate::testing::grounded::dice::Dice;
use crate::testing::seeded;
use crate::{Error, Options};

/// Predicates `p0/1` to `p7/1`, two in each layer, over the numbers 1 to 3.
const PREDICATES: usize = 8;
const DOMAIN: [usize; 3] = [1, 2, 3];

/// For each predicate and number, whether the atom holds.
type World = [[bool; 4]; PREDICATES];

/// The atoms that a body reads: `a` and `b` of lower layers, and `c` of any up to its own.
struct Read {
    a: [bool; 4],
    b: [bool; 4],
    c: [bool; 4],
}

/// A body with its meaning for the values of `X` and `Y`. Without a `Y` in the text, it is asked for 1 alone.
type Body = (&'static str, fn(&Read, usize, usize) -> bool);

fn count(atoms: [bool; 4]) -> usize {
    atoms.iter().filter(|&&holds| holds).count()
}

const BODIES: &[Body] = &[
    ("@c(X)", |read, x, _| read.c[x]),
    ("@c(Y), X is Y mod 3 + 1", |read, x, y| read.c[y] && x == y % 3 + 1),
    ("n(X), Y is X mod 3 + 1, @c(Y)", |read, x, y| y == x % 3 + 1 && read.c[y]),
    ("@c(X), @c(Y), X < Y", |read, x, y| read.c[x] && read.c[y] && x < y),
    ("@a(X), @b(Y)", |read, x, y| read.a[x] && read.b[y]),
    ("n(X), \\+@a(X)", |read, x, _| !read.a[x]),
    ("between(1,2,X), \\+@a(_)", |read, x, _| x < 3 && count(read.a) == 0),
    ("n(X), \\+ (@a(Z), Z > X, \\+@b(Z))", |read, x, _| !(x + 1..4).any(|z| read.a[z] && !read.b[z])),
    ("@a(X) ; @c(X), X / 2 >= 1", |read, x, _| read.a[x] || read.c[x] && x >= 2),
    ("n(X), (@a(X) -> @c(1) ; @b(X))", |read, x, _| if read.a[x] { read.c[1] } else { read.b[x] }),
    ("(n(Z), @a(Z) -> W = Z ; W = 2), X = W", |read, x, _| x == (1..4).find(|&z| read.a[z]).unwrap_or(2)),
    ("n(X), forall(@a(Z), @b(Z))", |read, _, _| (1..4).all(|z| !read.a[z] || read.b[z])),
    ("all(Z, @a(Z), L), length(L, X)", |read, x, _| count(read.a) == x),
    ("findall(Z, @a(Z), L), sort(L, [X|_])", |read, x, _| Some(x) == (1..4).find(|&z| read.a[z])),
    ("member(X, [1,3]), maplist(@c, [X,2])", |read, x, _| x != 2 && read.c[x] && read.c[2]),
    ("include(@a, [1,2,3], L), last(L, X)", |read, x, _| Some(x) == (1..4).rfind(|&z| read.a[z])),
    ("G =.. [@c, X], call(G), not \\+ @b(X)", |read, x, _| read.c[x] && read.b[x]),
];
const BASE: [Body; 2] = [("member(X, [1,2])", |_, x, _| x < 3), ("X = 3", |_, x, _| x == 3)];

struct Head {
    predicate: usize,
    /// `None` for `X`.
    argument: Option<usize>,
    /// In tenths.
    chance: Option<usize>,
}

struct Clause {
    heads: Vec<Head>,
    body: Body,
    reads: [usize; 3],
}

fn clauses(dice: &mut Dice) -> Vec<Clause> {
    let mut clauses = Vec::new();
    for layer in 0..PREDICATES / 2 {
        for predicate in [2 * layer, 2 * layer + 1, 2 * layer + dice.below(2)] {
            let chance = dice.percent(if layer == 0 { 85 } else { 15 }).then(|| dice.below(6));
            let mut heads = vec![Head { predicate, argument: None, chance }];
            if chance.is_some() && dice.percent(40) {
                let argument = dice.percent(50).then(|| dice.pick(&DOMAIN));
                heads.push(Head { predicate: 2 * layer + dice.below(2), argument, chance: Some(5) });
            }
            let body = dice.pick(if layer == 0 { &BASE } else { BODIES });
            let reads =
                [2 * layer, 2 * layer, 2 * layer + 2].map(|bound| bound.saturating_sub(1 + dice.below(4)));
            clauses.push(Clause { heads, body, reads });
        }
    }
    clauses
}

fn text(clauses: &[Clause]) -> String {
    let mut text = ":- use_module([library(lists), library(apply)]). n(1). n(2). n(3).\n".to_owned();
    for Clause { heads, body, reads } in clauses {
        let head = |Head { predicate, argument, chance }: &Head| {
            let chance = chance.map(|chance| format!("0.{chance}::")).unwrap_or_default();
            format!("{chance}p{predicate}({})", argument.map_or("X".to_owned(), |number| number.to_string()))
        };
        let named = |body: String, (mark, predicate)| body.replace(mark, &format!("p{predicate}"));
        let body = ["@a", "@b", "@c"].into_iter().zip(reads).fold(body.0.to_owned(), named);
        text += &format!("{} :- {body}.\n", Vec::from_iter(heads.iter().map(head)).join("; "));
    }
    text
}

/// A clause and the values of `X` and `Y`. Any other variable that is bound follows from the lower layers.
type Coin = [usize; 3];

/// The world in which the coins show these heads, or a coin that it needs too.
fn evaluate(clauses: &[Clause], shown: &BTreeMap<Coin, usize>) -> Result<World, Coin> {
    let mut world = World::default();
    for first in (0..clauses.len()).step_by(3) {
        let mut before = None;
        while before.replace(world) != Some(world) {
            for (index, Clause { heads, body, reads }) in clauses.iter().enumerate().skip(first).take(3) {
                let [a, b, c] = reads.map(|predicate| world[predicate]);
                let instances = DOMAIN.iter().flat_map(|&x| DOMAIN.map(|y| (x, y)));
                for (x, y) in instances
                    .filter(|&(x, y)| (y == 1 || body.0.contains('Y')) && body.1(&Read { a, b, c }, x, y))
                {
                    let outcome = if heads[0].chance.is_some() {
                        *shown.get(&[index, x, y]).ok_or([index, x, y])?
                    } else {
                        0
                    };
                    if let Some(head) = heads.get(outcome) {
                        world[head.predicate][head.argument.unwrap_or(x)] = true;
                    }
                }
            }
        }
    }
    Ok(world)
}

/// Each world with its probability. `None` if there are too many.
fn worlds(clauses: &[Clause]) -> Option<Vec<(World, RBig)>> {
    let (mut worlds, mut pending) = (Vec::new(), vec![(BTreeMap::new(), RBig::ONE)]);
    while let Some((shown, weight)) = pending.pop() {
        match evaluate(clauses, &shown) {
            Ok(_) if worlds.len() == 500 => return None,
            Ok(world) => worlds.push((world, weight)),
            Err(coin) => {
                let mut chances =
                    Vec::from_iter(clauses[coin[0]].heads.iter().filter_map(|head| head.chance));
                chances.push(10 - chances.iter().sum::<usize>());
                for (outcome, chance) in chances.into_iter().enumerate().filter(|&(_, chance)| chance > 0) {
                    let shown = shown.clone().into_iter().chain([(coin, outcome)]).collect();
                    pending.push((shown, &weight * RBig::from(chance) / RBig::from(10)));
                }
            }
        }
    }
    Some(worlds)
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn probabilities_agree_with_the_worlds(seed: u64) {
        let mut dice = Dice::new(seed);
        let clauses = clauses(&mut dice);
        let Some(mut worlds) = worlds(&clauses) else { return Err(TestCaseError::reject("too many worlds")) };
        let (mut text, mut options) = (text(&clauses), Options::new().exact());
        // Evidence comes from the text or from the caller, and so do the queries.
        for _ in 0..dice.below(3) {
            let (predicate, number) = (dice.below(PREDICATES), dice.pick(&DOMAIN));
            let holds = worlds.is_empty() || worlds[dice.below(worlds.len())].0[predicate][number] != dice.percent(5);
            worlds.retain(|(world, _)| world[predicate][number] == holds);
            match dice.percent(50) {
                true => text += &format!("evidence(p{predicate}({number}),{holds}). "),
                false => options = options.assume(format!("{}p{predicate}({number})", if holds { "" } else { "not " })),
            }
        }
        let (open, ground) = (4 + dice.below(4), 4 + dice.below(4));
        text += &format!("query(p{open}(_)). query(p{ground}(X)) :- n(X).");
        let later = dice.below(PREDICATES);
        let texts = DOMAIN.map(|number| format!("p{later}({number})"));
        let model = load(&text)?;
        let weight = |holds: &dyn Fn(&World) -> bool| {
            worlds.iter().filter(|(world, _)| holds(world)).fold(RBig::ZERO, |sum, (_, weight)| sum + weight)
        };
        for (queries, predicates) in [(vec![], vec![open, ground]), (texts.iter().map(String::as_str).collect(), vec![later])] {
            let found = model.infer(&queries, &options);
            if worlds.is_empty() {
                prop_assert!(matches!(found, Err(Error::Input { cause, .. }) if cause.contains("probability 0")), "{}", text);
                continue;
            }
            let found = found?;
            prop_assert_eq!(found.evidence().to_string(), weight(&|_| true).to_string(), "{}", text);
            for (predicate, number) in predicates.into_iter().flat_map(|predicate| DOMAIN.map(|number| (predicate, number))) {
                let expected = weight(&|world| world[predicate][number]) / weight(&|_| true);
                let value = found.get(&format!("p{predicate}({number})")).map_or("0".to_owned(), ToString::to_string);
                prop_assert_eq!(value, expected.to_string(), "p{}({}) of\n{}", predicate, number, text);
            }
        }
    }
}
