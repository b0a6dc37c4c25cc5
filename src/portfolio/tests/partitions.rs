//! The tables on dense graphs, where large tables of partitions meet.

use dashu_int::UBig;
use proptest::collection::vec;
use proptest::prelude::*;

use super::{any_settings, count};
use crate::portfolio::{Engine, Settings};
use crate::program::{Atom, Head, Literal, Program, Rule};
use crate::testing::{definition, seeded};
use crate::watch::Watch;

/// Edge `i` is there if atom `i` holds, and the nodes follow. A root or a terminal may depend on an edge's literal.
fn connectivity(nodes: u32, edges: &[(u32, u32)], ends: [&[(u32, Option<Literal>)]; 2]) -> Program {
    let node = |node: u32| Atom(edges.len() as u32 + node);
    let mut program = Program::with_atoms(node(nodes).index());
    let mut add =
        |kind, head: &[Atom], body: &[Literal]| program.add_rule(Rule { kind, head, body, sum: None });
    add(Head::Choice, &Vec::from_iter((0..edges.len()).map(Atom::new)), &[]);
    for (&(a, b), edge) in edges.iter().zip((0..).map(Atom)) {
        add(Head::Disjunction, &[node(a)], &[node(b).positive(), edge.positive()]);
        add(Head::Disjunction, &[node(b)], &[node(a).positive(), edge.positive()]);
    }
    ends[0].iter().for_each(|(root, when)| add(Head::Disjunction, &[node(*root)], when.as_slice()));
    for (terminal, when) in ends[1] {
        add(Head::Disjunction, &[], &[when.as_slice(), &[node(*terminal).negative()]].concat());
    }
    program
}

const NODES: u32 = 7;
const EDGES: usize = 13;

fn ends(most: usize) -> impl Strategy<Value = Vec<(u32, Option<Literal>)>> {
    vec((0..NODES, prop::option::weighted(0.2, (0..2 * EDGES).prop_map(Literal::from_index))), 1..=most)
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn terminals_agree_with_a_walk_of_each_subgraph(
        edges in vec((0..NODES, 1..NODES).prop_map(|(from, step)| (from, (from + step) % NODES)), EDGES),
        (roots, terminals) in (ends(2), ends(4)),
        costs in prop_oneof![2 => Just(Vec::new()), 1 => vec(0..3, EDGES)],
        settings in any_settings(),
    ) {
        let mut program = connectivity(NODES, &edges, [&roots, &terminals]);
        program.add_minimize(0, costs.iter().zip(0..).map(|(&cost, edge)| (Atom(edge).positive(), cost)));
        let is_solution = |&set: &u32| {
            let nodes = |ends: &[(u32, Option<Literal>)]| {
                let held = ends.iter().filter(|end| end.1.is_none_or(|when| definition::holds(when, set)));
                held.fold(0u32, |nodes, end| nodes | 1 << end.0)
            };
            let (mut reached, mut before) = (nodes(&roots), 0);
            while std::mem::replace(&mut before, reached) != reached {
                for (&(a, b), _) in edges.iter().zip(0..).filter(|(_, edge)| set >> edge & 1 == 1) {
                    reached |= (reached >> a & 1) << b | (reached >> b & 1) << a;
                }
            }
            nodes(&terminals) & !reached == 0
        };
        let expected = definition::optimal(&program, (0..1 << EDGES).filter(is_solution).collect()).len();
        let settings = Settings { engine: Some(Engine::Tables), ..settings };
        prop_assert_eq!(count(&program, &settings, &Watch::default())?.0.count, expected.into());
    }
}

/// Two triangles whose nodes all have an edge to each of seven others, on which their tables meet.
#[test]
fn classes_and_settling_spare_pairs_and_keep_the_count() {
    let within =
        |nodes: std::ops::Range<u32>| nodes.clone().flat_map(move |a| (nodes.start..a).map(move |b| (b, a)));
    let spokes = (7..13).flat_map(|hub| (0..7).map(move |node| (node, hub)));
    let program = connectivity(
        13,
        &Vec::from_iter(spokes.chain(within(7..10)).chain(within(10..13))),
        [&[(7, None)], &[(8, None)]],
    );
    let run = |switch: &str| {
        let mut settings = Settings { engine: Some(Engine::Tables), ..Settings::default() };
        settings.tuning.set(switch).unwrap();
        let (tally, stats) = count(&program, &settings, &Watch::default()).unwrap();
        (tally.count, stats.pairs)
    };
    let usual = run("tables.settles=true");
    for other in ["tables.settles=false", "tables.classes.least_gain=1e9"].map(run) {
        assert!(other.0 == usual.0 && other.1 > usual.1, "{other:?} against {usual:?}");
    }
}

/// The graphs on n nodes in which two given ones are connected, by the size of the first one's component.
#[test]
fn two_terminals_of_a_complete_graph_have_their_recurrence() {
    let choose =
        |all: usize, some: usize| (0..some).fold(UBig::ONE, |ways, taken| ways * (all - taken) / (taken + 1));
    let all = |nodes: usize| UBig::ONE << (nodes * nodes.saturating_sub(1) / 2);
    let mut connected = vec![UBig::ZERO];
    for nodes in 1..=9 {
        let split: UBig =
            (1..nodes).map(|size| choose(nodes - 1, size - 1) * &connected[size] * all(nodes - size)).sum();
        connected.push(all(nodes) - split);
    }
    let expected: UBig = (2..=9).map(|size| choose(7, size - 2) * &connected[size] * all(9 - size)).sum();
    let edges = Vec::from_iter((0..9).flat_map(|a| (0..a).map(move |b| (b, a))));
    let settings = Settings { engine: Some(Engine::Tables), ..Settings::default() };
    let program = connectivity(9, &edges, [&[(0, None)], &[(8, None)]]);
    assert_eq!(count(&program, &settings, &Watch::default()).unwrap().0.count, expected);
}
