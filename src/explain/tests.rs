use super::*;
use crate::program::{Atom, Head, Rule};
use crate::question::Stats;
use crate::simplify::Origin;
use crate::values::Tally;

/// A ring of hidden atoms, each derived from the one before it and a chosen `use(i)`. Atom `2i` is `use(i)`
/// and atom `2i + 1` is hidden.
fn ring(len: u32) -> Program {
    let mut program = Program::default();
    for index in 0..len {
        let (used, _) = (program.new_atom(), program.new_atom());
        program.add_output(format!("use({index})").as_bytes(), &[used.positive()]);
        program.add_rule(Rule { kind: Head::Choice, head: &[used], body: &[], sum: None });
    }
    for index in 0..len {
        let (head, body) = (Atom((2 * index + 3) % (2 * len)), [2 * index, 2 * index + 1]);
        let body = &body.map(|atom| Atom(atom).positive());
        program.add_rule(Rule { kind: Head::Disjunction, head: &[head], body, sum: None });
    }
    program
}

/// A caterpillar along the ring. Each node takes 1 µs, but for the leaf of `costly`, which has the widest bag.
fn profile(len: u32, costly: u32) -> Profile {
    let atoms = (0..2 * len).map(Atom);
    let origin = |atom: Atom| {
        if atom.0.is_multiple_of(2) { Origin::Atom(atom) } else { Origin::Unfounded { atom, cycle: 1 } }
    };
    let mut nodes = Vec::new();
    let mut push = |children, bag, rows: u64| {
        nodes.push(NodeProfile {
            children,
            bag,
            estimated_rows: 9.0,
            measured: Some((rows, Duration::from_micros(rows))),
        });
        nodes.len() as u32 - 1
    };
    let mut spine = push(None, Vec::new(), 1);
    for index in 0..len {
        let (size, rows) = if index == costly { (4, 1_000_000) } else { (2, 1) };
        let leaf = push(None, (2 * index..2 * index + size).collect(), rows);
        spine = push(Some([spine, leaf]), vec![2 * index], 1);
    }
    Profile {
        vertices: atoms.clone().map(origin).collect(),
        nodes,
        cycles: vec![Vec::new(), atoms.skip(1).step_by(2).collect()],
        tally: Some(Tally { count: 7u8.into(), cost: Vec::new() }),
        stats: Stats::default(),
    }
}

#[test]
fn the_report_names_what_fills_the_widest_bag() {
    let Report { widest, cycles, tree, .. } =
        Report::new(&ring(10), &profile(10, 3), None, Outlook::default());
    let shares = Vec::from_iter(widest.predicates.iter().map(|share| (&*share.label, share.vertices)));
    assert_eq!(shares, [("use/1", [2.0, 0.0, 0.0]), ("#A", [0.0, 0.0, 2.0])]);
    assert_eq!(widest.predicates[1].definition.as_deref(), Some("#A :- use/1, #A."));
    let [rule] = &widest.rules[..] else { panic!("a choice with no body joins nothing") };
    assert_eq!((&*rule.example, rule.rules, rule.reach), ("#10 :- use(3), #8.", 3, 1.0));
    assert_eq!((cycles[0].id, cycles[0].atoms, cycles[0].in_one_bag), (1, 10, 2));
    assert_eq!((cycles[0].work > 0.99, cycles[1].work), (true, 0.0));
    assert_eq!(cycles[0].pattern, widest.predicates[1].definition);
    let bag = &tree.nodes.iter().find(|node| node.size == 4).unwrap().bag;
    assert_eq!(
        Vec::from_iter(bag.iter().map(|&index| &tree.vertices[index].name)),
        ["use(3)", "#8", "use(4)", "#10"]
    );
    assert_eq!(tree.vertices[bag[1]].definition.as_deref(), Some("#8 :- use(2), #6."));
}

#[test]
fn a_huge_tree_is_folded_around_its_costly_nodes() {
    let (program, profile) = (ring(250_000), profile(250_000, 1234));
    let nodes = Report::new(&program, &profile, None, Outlook::default()).tree.nodes;
    assert!(nodes.len() < 600 && nodes.iter().any(|node| node.rows == 1e6));
    assert_eq!(nodes.iter().map(|node| 1 + node.folded).sum::<usize>(), 500_001);
    let mut children = Vec::from_iter(nodes.iter().flat_map(|node| node.children.iter().copied()));
    children.sort_unstable();
    assert!(children.into_iter().eq(0..nodes.len() - 1));
    assert!(page(&program, &profile, None, "ring", Outlook::default()).len() < 300_000);
}

#[test]
fn an_unfinished_run_goes_by_its_estimates() {
    let mut profile = profile(10, 3);
    profile.tally = None;
    profile.nodes[10..].iter_mut().for_each(|node| node.measured = None);
    profile.nodes[12].estimated_rows = f64::INFINITY;
    let Report { summary, cycles, .. } = Report::new(&ring(10), &profile, None, Outlook::default());
    assert_eq!((summary.reached, summary.peak_rows, summary.count.is_none()), (10, 1e300, true));
    assert!(cycles.iter().all(|cycle| cycle.work < 1e-200));
}

#[test]
fn no_name_or_title_becomes_markup() {
    let mut program = ring(10);
    program.add_output(b"</script><!--<img src=x>", &[Atom(7).positive()]);
    let page = page(&program, &profile(10, 3), None, "<img>{data}", Outlook::default());
    assert!(page.contains("\\u003cimg src=x>") && page.contains("&lt;img&gt;{data}"));
    assert!(!page.contains("<img") && !page.contains("<!--"));
    assert_eq!(page.matches("</script>").count(), 2);
}
