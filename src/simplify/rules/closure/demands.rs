//! Finds the constraints on a closure that can be said with less of it.
//!
//! A constraint here is any rule whose head is sure to be false, as in `bad :- …  :- bad.` Dropping one keeps the
//! count if its body cannot hold under what is left. All that is proved on the way rests on no rule that mentions a
//! closure.
//!
//! - **Paths.** `:- G, not path(x,y).` follows if `G` also demands paths from `x` to a root and from there to `y`.
//!   In a symmetric graph those are one row. So they are if no vertex has two arcs out and the root is on a cycle:
//!   whatever the root reaches is on that cycle, and leads back to it.
//! - **Cycles.** `:- path(x,x).`, `:- path(x,y), path(y,x).` and `:- path(x,y), arc(y,x).` each forbid some cycles
//!   and nothing else. If every arc is thereby kept off all cycles, together they say "no cycle".

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use super::{Closure, Pair, Places};
use crate::program::{Literal, Program};
use crate::simplify::formula::Term;
use crate::simplify::probe::Prober;
use crate::simplify::rules::acyclicity::Arc;
use crate::simplify::rules::store::is_normal;

/// No more demands on one pair are compared with others.
const MOST_GUARDS: usize = 8;

/// What can take the place of some constraints.
#[derive(Default)]
pub struct Relief {
    /// The numbers of those rules.
    pub dropped: Vec<usize>,
    /// A vertex that must then be on a cycle.
    pub round_trip: Option<u32>,
    /// Whether the graph must then have no cycle.
    pub is_acyclic: bool,
}

/// If `guard` holds, a path must join the pair.
struct Demand {
    rule: usize,
    pair: Pair,
    guard: Term,
}

/// Takes the rules that read the closure.
pub fn relieve(
    program: &Program,
    closure: &Closure,
    is_symmetric: bool,
    readers: &[usize],
    places: &Places,
    prober: &mut Prober<'_>,
) -> Relief {
    let own = places[closure.atoms[0].0.index()].map(|place| place.0);
    let (mut demands, mut bans) = (Vec::new(), Vec::new());
    // The pairs that lie on no cycle together, and the arcs that lie on none.
    let (mut apart, mut off_cycles) = (FxHashSet::default(), FxHashSet::default());
    for &index in readers {
        let rule = program.rule(index);
        let is_constraint =
            rule.head.is_empty() || is_normal(&rule) && prober.is_fixed(rule.head[0].negative());
        let place = |literal: Literal| places[literal.atom().index()];
        // Two closures could each drop what the other relies on.
        let has_one_closure =
            rule.atoms().filter_map(|atom| places[atom.index()]).all(|place| Some(place.0) == own);
        if !is_constraint || rule.sum.is_some() || !has_one_closure {
            continue;
        }
        let mut paths =
            rule.body.iter().filter_map(|&literal| Some((literal.is_positive(), place(literal)?.1)));
        let guard: Term = rule.body.iter().copied().filter(|&literal| place(literal).is_none()).collect();
        match (paths.next(), paths.next(), paths.next()) {
            (Some((false, pair)), None, _) => {
                demands.push(Demand { rule: index, pair, guard });
                continue;
            }
            (Some((true, [x, y])), None, _) if x == y && guard.is_empty() => apart.insert([x, x]),
            (Some((true, [x, y])), None, _)
                if closure.between([y, x]).iter().any(|arc| arc.condition == guard) =>
            {
                off_cycles.insert(([y, x], guard))
            }
            (Some((true, [x, y])), Some((true, back)), None) if back == [y, x] && guard.is_empty() => {
                apart.insert([x.min(y), x.max(y)])
            }
            _ => continue,
        };
        bans.push(index);
    }
    let mut relief = paths(closure, is_symmetric, demands, prober);
    relief.is_acyclic = !bans.is_empty()
        && closure.arcs.iter().all(|&Arc { tail, head, ref condition }| {
            [[tail, tail], [head, head], [tail.min(head), tail.max(head)]]
                .iter()
                .any(|pair| apart.contains(pair))
                || off_cycles.contains(&([tail, head], condition.clone()))
        });
    relief.dropped.extend(bans.into_iter().filter(|_| relief.is_acyclic));
    relief
}

fn paths(closure: &Closure, is_symmetric: bool, mut demands: Vec<Demand>, prober: &mut Prober<'_>) -> Relief {
    let mut literals: Vec<Literal> = demands.iter().flat_map(|demand| &demand.guard).copied().collect();
    literals.sort_unstable();
    literals.dedup();
    literals.retain(|&literal| prober.implies(&[], literal));
    demands
        .iter_mut()
        .for_each(|demand| demand.guard.retain(|literal| literals.binary_search(literal).is_err()));
    // The root has the most demands, and among those the shortest guards.
    let mut scores = vec![(0, Reverse(0)); closure.vertices];
    for Demand { pair, guard, .. } in demands.iter().filter(|demand| demand.pair[0] != demand.pair[1]) {
        for &end in pair {
            let (number, Reverse(length)) = scores[end as usize];
            scores[end as usize] = (number + 1, Reverse(length + guard.len()));
        }
    }
    let root = (0..closure.vertices as u32).rev().max_by_key(|&vertex| scores[vertex as usize]).unwrap_or(0);
    // For each vertex, the guards under which it must be reached from the root, and those under which it must reach it.
    let mut guards = [(); 2].map(|()| vec![Vec::<&Term>::new(); closure.vertices]);
    for demand in &demands {
        for side in (0..2).filter(|&side| demand.pair[side] == root) {
            let other = demand.pair[1 - side] as usize;
            for guards in guards.iter_mut().enumerate().filter(|pair| is_symmetric || pair.0 == side) {
                guards.1[other].push(&demand.guard);
                guards.1[other].truncate(MOST_GUARDS);
            }
        }
    }
    let is_demanded = |side: usize, vertex: u32, guard: &[Literal]| {
        guards[side][vertex as usize].iter().any(|known| known.iter().all(|literal| guard.contains(literal)))
    };
    let is_on_cycle = is_demanded(0, root, &[])
        || (0..closure.vertices as u32)
            .any(|vertex| is_demanded(0, vertex, &[]) && is_demanded(1, vertex, &[]));
    // The side of the pair at which the root stays, if one is enough.
    let ends: [fn(&Arc) -> u32; 2] = [|arc| arc.tail, |arc| arc.head];
    let kept_side = (0..2).filter(|_| is_on_cycle && !is_symmetric).find(|&side| {
        closure.arcs_by(ends[side]).iter().all(|arcs| {
            let conditions = arcs.iter().map(|&arc| closure.arcs[arc as usize].condition.clone());
            prober.at_most_one(&conditions.collect::<Vec<_>>())
        })
    });
    let follows = |&&Demand { pair, ref guard, .. }: &&Demand| match pair.map(|end| end == root) {
        [false, false] => is_demanded(1, pair[0], guard) && is_demanded(0, pair[1], guard),
        [true, true] => false,
        [at_start, _] => {
            let side = usize::from(!at_start);
            kept_side == Some(1 - side) && is_demanded(1 - side, pair[1 - side], guard)
        }
    };
    let dropped: Vec<usize> = demands.iter().filter(follows).map(|demand| demand.rule).collect();
    Relief { round_trip: kept_side.filter(|_| !dropped.is_empty()).map(|_| root), dropped, is_acyclic: false }
}
