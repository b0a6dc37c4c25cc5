//! The branch engine on reachability in sparse graphs, whose dead ends it drops.

use proptest::collection::vec;
use proptest::prelude::*;

use super::{any_settings, count};
use crate::portfolio::{Engine, Settings};
use crate::program::{Atom, Head, Literal, Program, Rule};
use crate::testing::{definition, seeded};
use crate::threads::Threads;
use crate::watch::Watch;

/// An arc `(from, to, switch)` is there if its switch is on. The switches are the first atoms, the nodes follow, and
/// node 0 is reached. No body of the `constraints` may hold.
fn program(switches: u32, nodes: u32, arcs: &[(u32, u32, u32)], constraints: &[Vec<Literal>]) -> Program {
    let (mut program, node) =
        (Program::with_atoms((switches + nodes) as usize), |node| Atom(switches + node));
    let mut add =
        |kind, head: &[Atom], body: &[Literal]| program.add_rule(Rule { kind, head, body, sum: None });
    add(Head::Choice, &Vec::from_iter((0..switches).map(Atom)), &[]);
    add(Head::Disjunction, &[node(0)], &[]);
    for &(from, to, switch) in arcs {
        add(Head::Disjunction, &[node(to)], &[node(from).positive(), Atom(switch).positive()]);
    }
    constraints.iter().for_each(|body| add(Head::Disjunction, &[], body));
    program
}

const SWITCHES: u32 = 11;
const NODES: u32 = 9;

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn counts_agree_with_a_walk_of_each_subgraph(
        edges in vec((0..NODES, 1..4u32, prop::bool::weighted(0.8)), 10..17),
        goals in vec((1..NODES, prop::bool::weighted(0.9)), 1..3),
        others in vec(vec((0..2 * SWITCHES as usize).prop_map(Literal::from_index), 2..4), 0..5),
        mut settings in any_settings(),
    ) {
        let mut arcs = Vec::new();
        for ((from, step, is_undirected), switch) in edges.into_iter().zip((0..SWITCHES).cycle()) {
            let to = (from + step) % NODES;
            arcs.extend([(from, to, switch), (to, from, switch)].into_iter().take(1 + usize::from(is_undirected)));
        }
        let goals = goals.into_iter().map(|(node, is_reached)| vec![Atom(SWITCHES + node).negative().signed(is_reached)]);
        let constraints = Vec::from_iter(goals.chain(others));
        let is_solution = |&switches: &u32| {
            let (mut set, mut before) = (switches | 1 << SWITCHES, 0);
            while std::mem::replace(&mut before, set) != set {
                for &(from, to, switch) in &arcs {
                    set |= (set >> (SWITCHES + from) & set >> switch & 1) << (SWITCHES + to);
                }
            }
            !constraints.iter().any(|body| body.iter().all(|&literal| definition::holds(literal, set)))
        };
        let expected = (0..1 << SWITCHES).filter(is_solution).count();
        (settings.engine, settings.tuning.portfolio.deep.is_on) = (Some(Engine::Branch), false);
        let tally = count(&program(SWITCHES, NODES, &arcs, &constraints), &settings, &Watch::default())?.0;
        prop_assert_eq!(tally.count, expected.into());
    }
}

#[test]
fn decisions_along_a_linked_chain_grow_with_its_length() {
    let solve = |nodes: u32, engine| {
        let edges =
            (0..nodes).flat_map(|node| [(node, node + 1), (node, node + 2)]).filter(|edge| edge.1 < nodes);
        let arcs =
            Vec::from_iter(edges.zip(0..).flat_map(|((a, b), switch)| [(a, b, switch), (b, a, switch)]));
        let switches = arcs.len() as u32 / 2;
        let program = program(switches, nodes, &arcs, &[vec![Atom(switches + nodes - 1).negative()]]);
        let settings = Settings { engine: Some(engine), threads: Threads::new(1), ..Settings::default() };
        count(&program, &settings, &Watch::default()).unwrap()
    };
    let (tally, stats) = solve(60, Engine::Branch);
    assert_eq!(tally, solve(60, Engine::Tables).0);
    let decisions = stats.branch.unwrap().decisions;
    assert!(decisions < 20 * 60, "{decisions} decisions");
}
