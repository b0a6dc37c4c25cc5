use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use proptest::prelude::*;

use super::GraphKind::{Incidence, Primal};
use super::*;
use crate::error::Error;
use crate::program::{Atom, Head, Rule};
use crate::testing::{random, seeded};

fn named(names: &[&str]) -> Program {
    let mut program = Program::default();
    for name in names {
        let atom = program.new_atom();
        program.add_output(name.as_bytes(), &[atom.positive()]);
    }
    program
}

fn hidden(atoms: u32) -> Program {
    let mut program = Program::default();
    (0..atoms).for_each(|_| _ = program.new_atom());
    program
}

fn add(program: &mut Program, kind: Head, head: impl IntoIterator<Item = u32>, body: &[u32]) {
    let head = Vec::from_iter(head.into_iter().map(Atom));
    let body = Vec::from_iter(body.iter().map(|&atom| Atom(atom).positive()));
    program.add_rule(Rule { kind, head: &head, body: &body, sum: None });
}

/// `a :- b. b :- c.`
fn path() -> Program {
    let mut program = named(&["a", "b", "c"]);
    add(&mut program, Head::Disjunction, [0], &[1]);
    add(&mut program, Head::Disjunction, [1], &[2]);
    program
}

fn text(program: &Program, kind: GraphKind, format: Format) -> String {
    write(program, kind, format, None, 0, &Watch::default()).unwrap()
}

fn graph(program: &Program, kind: GraphKind) -> Graph {
    Graph::new(program, kind, &Watch::default()).unwrap()
}

fn decompose(program: &Program, kind: GraphKind) -> Decomposition {
    Decomposition::new(&graph(program, kind), 0, &Watch::default()).unwrap()
}

/// The verdict of goatd's reader and validator on our files.
fn goatd_accepts(gr: &str, td: &str) -> bool {
    let graph = goatd::Graph::from_gr(gr).unwrap();
    goatd::TreeDecomposition::from_td(td).is_ok_and(|tree| tree.validate(&graph).is_ok())
}

fn kinds() -> impl Strategy<Value = GraphKind> {
    prop_oneof![Just(Primal), Just(Incidence)]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn written_decompositions_are_valid_and_read_back(plain in random::programs(40, 40), kind in kinds()) {
        let program = plain.program();
        let td = text(&program, kind, Format::Td);
        prop_assert!(goatd_accepts(&text(&program, kind, Format::Gr), &td));
        let (read_kind, read) = Decomposition::from_td("x.td", td.as_bytes(), &program).unwrap();
        prop_assert!(read_kind == kind || program.rule_count() == 0);
        prop_assert_eq!(write(&program, kind, Format::Td, Some(&read), 1, &Watch::default()).unwrap(), td);
    }

    #[test]
    fn the_forget_order_keeps_the_width(plain in random::programs(30, 30), kind in kinds()) {
        let (graph, tree) = (graph(&plain.program(), kind), decompose(&plain.program(), kind));
        let mut edges = BTreeSet::from_iter(graph.edges(1, &Watch::default()).unwrap());
        let mut order = tree.forget_order();
        for &vertex in &order {
            let at_vertex = edges.iter().filter(|edge| edge.0 == vertex || edge.1 == vertex);
            let neighbours = Vec::from_iter(at_vertex.map(|(u, v)| u + v - vertex));
            prop_assert!(neighbours.len() <= tree.width());
            edges.retain(|edge| edge.0 != vertex && edge.1 != vertex);
            edges.extend(neighbours.iter().flat_map(|&u| neighbours.iter().filter(move |&&v| u < v).map(move |&v| (u, v))));
        }
        order.sort_unstable();
        prop_assert_eq!(order, Vec::from_iter(0..graph.vertex_count as u32));
    }

    #[test]
    fn damaged_decompositions_get_the_verdict_of_goatd(
        plain in random::programs(12, 10),
        kind in kinds(),
        flips in prop::collection::vec((0..99usize, 0..99u32), 1..3),
    ) {
        let program = plain.program();
        let (graph, tree) = (graph(&program, kind), decompose(&program, kind));
        let mut bags = Vec::from_iter((0..tree.node_count()).map(|node| tree.bag(node).to_vec()));
        for (node, vertex) in flips {
            let (bag, vertex) = (&mut bags[node % tree.node_count()], vertex % graph.vertex_count as u32);
            match bag.binary_search(&vertex) {
                Ok(place) => _ = bag.remove(place),
                Err(place) => bag.insert(place, vertex),
            }
        }
        let edges = Vec::from_iter(tree.edges().map(|(u, v)| (u as u32, v as u32)));
        let damaged = Decomposition::rooted(&graph, &Vec::from_iter(bags.iter().map(Vec::as_slice)), &edges).0;
        let td = pace::write_td(&damaged, &Watch::default()).unwrap();
        let accepted = Decomposition::from_td("x.td", td.as_bytes(), &program).is_ok();
        prop_assert_eq!(accepted, goatd_accepts(&text(&program, kind, Format::Gr), &td));
    }

    #[test]
    fn a_given_decomposition_grows_with_its_program(plain in random::programs(12, 12), kind in kinds(), cut in 0..12usize) {
        let mut earlier = plain.clone();
        earlier.rules.truncate(cut);
        let mut program = plain.program();
        let atom = program.new_atom();
        add(&mut program, Head::Disjunction, [atom.0], &[0]);
        let given = decompose(&earlier.program(), kind);
        let td = write(&program, kind, Format::Td, Some(&given), 0, &Watch::default()).unwrap();
        prop_assert!(goatd_accepts(&text(&program, kind, Format::Gr), &td));
    }
}

#[test]
fn graphs_carry_their_names() {
    assert_eq!(text(&path(), Primal, Format::Gr), "p tw 3 2\nc 1 a\nc 2 b\nc 3 c\n1 2\n2 3\n");
    assert_eq!(
        text(&path(), Incidence, Format::Gr),
        "p tw 5 4\nc 1 a\nc 2 b\nc 3 c\nc 4 r1: a :- b.\nc 5 r2: b :- c.\n1 4\n2 4\n2 5\n3 5\n"
    );
}

#[test]
fn the_empty_program_has_one_empty_bag() {
    assert_eq!(text(&Program::default(), Primal, Format::Td), "s td 1 0 0\nb 1\n");
    assert!(text(&Program::default(), Incidence, Format::Svg).contains(">∅<"));
    assert_eq!(Decomposition::from_td("x.td", b"s td 0 0 0", &Program::default()).unwrap().1.width(), 0);
}

#[test]
fn a_choice_head_is_no_clique() {
    let mut program = hidden(1202);
    add(&mut program, Head::Choice, 0..1200, &[]);
    assert_eq!(decompose(&program, Primal).width(), 0);
    add(&mut program, Head::Choice, 0..1200, &[1200, 1201]);
    assert_eq!(decompose(&program, Primal).width(), 2);
}

#[test]
fn a_huge_clique_is_never_listed() {
    let mut program = hidden(200_001);
    add(&mut program, Head::Disjunction, 0..200_000, &[]);
    let watch = Watch { memory: Some(100 << 20), ..Watch::default() };
    let td = write(&program, Primal, Format::Td, None, 0, &watch).unwrap();
    assert_eq!(Decomposition::from_td("x.td", td.as_bytes(), &program).unwrap().1.width(), 199_999);
    let refusal = write(&program, Primal, Format::Gr, None, 0, &watch).unwrap_err();
    assert!(matches!(refusal, Error::MemoryLimit(text) if text.contains("joins 200000 atoms")));
    assert_eq!(decompose(&program, Incidence).width(), 1);
}

#[test]
fn a_grid_gets_further_orders_and_the_same_result_each_time() {
    let mut program = hidden(144);
    for atom in 0..144 {
        for next in [atom + 12, if atom % 12 < 11 { atom + 1 } else { 144 }].into_iter().filter(|&v| v < 144)
        {
            add(&mut program, Head::Disjunction, [atom], &[next]);
        }
    }
    let tree = decompose(&program, Primal);
    assert!((12..=15).contains(&tree.width()), "{}", tree.width());
    assert_eq!(tree, decompose(&program, Primal));
    let watch = Watch { cancelled: vec![Arc::new(AtomicBool::new(true))], ..Watch::default() };
    assert_eq!(Decomposition::new(&graph(&program, Primal), 0, &watch), Err(Error::Cancelled));
}

#[test]
fn fill_edges_count_against_the_memory_limit() {
    // Sparse, but an expander: any elimination order makes it dense.
    let mut program = hidden(10_007);
    for atom in 0..10_007 {
        add(&mut program, Head::Disjunction, [atom], &[(atom + 1) % 10_007, atom * atom % 10_007]);
    }
    let watch = Watch { memory: Some(5 << 20), ..Watch::default() };
    let refusal = Decomposition::new(&graph(&program, Primal), 0, &watch).map(|tree| tree.width());
    assert!(matches!(&refusal, Err(Error::MemoryLimit(text)) if text.contains("too wide")), "{refusal:?}");
}

#[test]
fn a_tree_a_million_nodes_deep_is_read() {
    let nodes = 1_000_000;
    let mut program = hidden(nodes + 1);
    let mut td = format!("s td {nodes} 2 {}\n", nodes + 1);
    for node in 1..=nodes {
        add(&mut program, Head::Disjunction, [node], &[node - 1]);
        writeln!(td, "b {node} {node} {}", node + 1).unwrap();
    }
    (1..nodes).for_each(|node| writeln!(td, "{node} {}", node + 1).unwrap());
    let (kind, tree) = Decomposition::from_td("x.td", td.as_bytes(), &program).unwrap();
    assert_eq!((kind, tree.width()), (Primal, 1));
    assert!(tree.forget_order().into_iter().eq(0..=nodes));
}

#[test]
fn files_are_read_as_people_save_them() {
    let td = "\u{feff}c from a tool\r\n\r\ns td 2 2 3 \r\n2\t1\r\nb 2 3 2\r\nc more\r\nb 1 1 2";
    assert_eq!(Decomposition::from_td("x.td", td.as_bytes(), &path()).unwrap().1.forget_order(), [0, 1, 2]);
}

#[test]
fn wrong_files_are_refused_with_the_condition_they_break() {
    let cases = [
        ("", "x.td: the header `s td"),
        ("b 1 1", "x.td:1: expected the header"),
        ("p tw 3 2", "x.td:1: this is a graph"),
        ("s td 1 3 4", "x.td:1: the decomposition has 4 vertices, but the program's primal graph has 3 and"),
        ("s td 1 3 -3", "x.td:1: expected a number from 0 to 4294967295, found `-3`"),
        (
            "s td 4000000000 3 3\nb 1 1 2 3",
            "x.td:1: the header declares 4000000000 bags, but bag 2 is missing",
        ),
        ("s td 1 2 3\nb 1 1 2 3", "x.td:1: the header declares a largest bag size of 2, but it is 3"),
        ("s td 1 3 3\ns td 1 3 3", "x.td:2: a second header"),
        ("s td 1 3 3\nb 2 1", "x.td:2: bag 2 is not between 1 and 1"),
        ("s td 1 3 3\nb 1 0", "x.td:2: vertex 0 is not between 1 and 3"),
        ("s td 1 3 3\nb 1 2 1 2", "x.td:2: vertex 2 is twice in this bag"),
        ("s td 1 3 3\n1 1 1", "x.td:2: expected a bag"),
        ("s td 2 2 3\nb 1 1 2\nb 1 2 3", "x.td:3: bag 1 is given twice"),
        ("s td 2 2 3\nb 1 1 2\nb 2 2 3", "x.td: the bags do not form a tree: no path joins bags 1 and 2"),
        ("s td 2 2 3\nb 1 1 2\nb 2 2 3\n1 2\n2 1", "x.td:5: the bags do not form a tree: edge 2 1 closes"),
        ("s td 0 0 3", "x.td: every vertex must be in some bag, but vertex 1 (a) is in none"),
        ("s td 1 2 3\nb 1 1 2", "x.td: every vertex must be in some bag, but vertex 3 (c) is in none"),
        (
            "s td 2 2 3\nb 1 1 2\nb 2 3\n1 2",
            "x.td: every edge of the primal graph must be in some bag, but none holds both 2 (b) and 3 (c), \
             joined by the rule `b :- c.`",
        ),
        (
            "s td 3 2 3\nb 1 1\nb 2 1 2\nb 3 2 3\n2 1\n1 3",
            "x.td:2: the bags that hold a vertex must be connected, but vertex 2 (b) is in bags 2 and 3 and \
             not in bag 1",
        ),
    ];
    for (td, expected) in cases {
        let message = Decomposition::from_td("x.td", td.as_bytes(), &path()).unwrap_err().to_string();
        assert!(message.starts_with(expected), "{td:?} gave {message:?}");
    }
}

#[test]
fn a_decomposition_of_the_other_graph_is_refused() {
    let result =
        write(&path(), Incidence, Format::Td, Some(&decompose(&path(), Primal)), 0, &Watch::default());
    assert!(matches!(result, Err(Error::Usage(_))));
}

#[test]
fn names_stay_text() {
    let program = named(&["p(\"<b>&\\\n1 2\")"]);
    assert_eq!(text(&program, Primal, Format::Gr), "p tw 1 0\nc 1 p(\"<b>&\\\\n1 2\")\n");
    assert!(text(&program, Primal, Format::Dot).contains(r#"[label="p(\"<b>&amp;\\\\n1 2\")"];"#));
    assert!(text(&program, Primal, Format::Svg).contains(r">p(&quot;&lt;b&gt;&amp;\\n1 2&quot;)</text>"));
}
