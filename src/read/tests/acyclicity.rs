//! `#edge`, against a search for cycles in each answer set.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::clasp::Aspif;
use crate::program::{Atom, Literal};
use crate::testing::random::programs;
use crate::testing::seeded;

const NODES: usize = 3;

fn has_cycle(edges: impl Iterator<Item = (usize, usize)>) -> bool {
    let mut reaches = [[false; NODES]; NODES];
    edges.for_each(|(source, target)| reaches[source][target] = true);
    for via in 0..NODES {
        for (source, target) in (0..NODES * NODES).map(|pair| (pair / NODES, pair % NODES)) {
            reaches[source][target] |= reaches[source][via] && reaches[via][target];
        }
    }
    (0..NODES).any(|node| reaches[node][node])
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn edges_keep_just_the_acyclic_answer_sets(
        plain in programs(4, 4),
        edges in vec((0..NODES, 0..NODES, vec((0..4u32, any::<bool>()), 0..4)), 0..6),
    ) {
        let program = plain.program();
        let atoms = program.atom_count() as u32;
        prop_assume!(atoms > 0);
        let literal = |&(atom, sign): &(u32, bool)| Atom(atom % atoms).positive().signed(sign);
        let number = |literal: Literal| (literal.atom().0 as i32 + 1) * if literal.is_positive() { 1 } else { -1 };
        let mut text = String::from_utf8(Aspif::of(&program)).unwrap().strip_suffix("0\n").unwrap().to_owned();
        for (source, target, condition) in &edges {
            let numbers: String = condition.iter().map(|term| format!(" {}", number(literal(term)))).collect();
            text += &format!("8 {} {} {}{numbers}\n", 70 * source, 70 * target, condition.len());
        }
        let mut expected = definition::answer_sets(&program);
        expected.retain(|&set| {
            let holding = edges.iter().filter(|edge| edge.2.iter().all(|term| definition::holds(literal(term), set)));
            !has_cycle(holding.map(|edge| (edge.0, edge.1)))
        });
        let found = definition::answer_sets(&parse(text + "0")?);
        prop_assert_eq!(Vec::from_iter(found.iter().map(|set| set % (1 << atoms))), expected);
    }
}

#[test]
fn conditions_follow_renumbering_and_externals() {
    let text = "asp 1 0 0\n5 90 0\n4 1 a 1 90\n8 0 1 1 90\n8 1 0 1 -40\n0";
    assert_eq!(shown(parse(text)), [""]);
}

#[test]
fn edges_come_through_the_grounder() {
    assert_eq!(shown(parse("{a; b}. #edge (x,y) : a. #edge (y,x) : b.")), ["", "a", "b"]);
}
