//! A component of owed atoms alone counts 1 if none of its non-empty subsets is unfounded, and else 0.
//!
//! Without a head cycle all of them together are unfounded, or propagation would have settled one. With one, the
//! question is hard in general, and is put to a small search of its own.

use rustc_hash::{FxHashMap, FxHashSet};

use super::WORK_PER_CHECK;
use super::cdcl::{Cdcl, Verdict};
use super::constraints::Constraints;
use super::problem::Problem;
use super::propagate::{Learning, Occurrences, Propagator};
use super::residual::Residual;
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::simplify::Origin;
use crate::simplify::formula::Counter;
use crate::watch::Watch;

/// The bytes of the learnt clauses of one check.
const LEARNT_BYTES: usize = 16 << 20;

/// An unfounded set of the `members`, if there is one.
pub fn unfounded_set(
    problem: &Problem,
    mut members: Vec<Atom>,
    residual: &Residual<'_>,
    outer: &mut Propagator<'_>,
    watch: &Watch,
) -> Result<Option<Vec<Atom>>> {
    members.sort_unstable();
    let graph = &problem.structure.graph;
    let has_sums = |member: &Atom| graph.sums[member.index()].iter().any(|&sum| residual.is_live(sum));
    if !members.iter().any(has_sums) {
        return Ok(Some(members));
    }
    let escapes = escapes(problem, &members, residual, outer);
    let occurrences = Occurrences::new(&escapes);
    let mut propagator = Propagator::new(&escapes, &occurrences, Learning::Active, &problem.tuning);
    // The larger the set, the fewer rules reach into it, and the shorter is its nogood. So members are tried inside.
    let (mut cdcl, mut verdict) = (Cdcl::new(escapes.variables, false, &problem.tuning), Verdict::Refuted);
    if propagator.start(&[]).and_then(|()| propagator.propagate()).is_ok() {
        let open =
            Vec::from_iter((0..members.len() as u32).rev().filter(|&name| propagator.is_open(Atom(name))));
        cdcl.begin(&open, open.len(), &mut propagator);
        verdict = Verdict::Paused;
    }
    while verdict == Verdict::Paused {
        watch.check()?;
        let end = propagator.work + WORK_PER_CHECK;
        verdict = cdcl.resume(&mut propagator, end, LEARNT_BYTES);
    }
    outer.work += propagator.work + 200 + 40 * members.len() as u64;
    // What holds from the start is on the trail, and not in the model.
    let is_inside = |name: Atom| !propagator.is_true(name.positive()) && !cdcl.literal(name).is_positive();
    let inside = members.iter().zip(0..).filter(|&(_, name)| is_inside(Atom(name)));
    Ok((verdict == Verdict::Satisfiable).then(|| inside.map(|(&member, _)| member).collect()))
}

/// Constraints with a variable for each member, false if it is in the set, whose solutions are the unfounded sets.
fn escapes(
    problem: &Problem,
    members: &[Atom],
    residual: &Residual<'_>,
    outer: &Propagator<'_>,
) -> Constraints {
    let Problem { constraints, occurrences, structure, .. } = problem;
    let names: FxHashMap<Atom, Atom> = members.iter().copied().zip((0..).map(Atom)).collect();
    let rename =
        |literal: &Literal| Some(names.get(&literal.atom())?.positive().signed(literal.is_positive()));
    let mut escapes = Constraints::with_variables(members.len());
    let add_clause = |escapes: &mut Constraints, clause: &[Literal]| {
        escapes.add_clause(&clause.iter().filter_map(rename).collect::<Vec<_>>());
    };
    add_clause(&mut escapes, &members.iter().map(|member| member.negative()).collect::<Vec<_>>());
    let mut seen = FxHashSet::default();
    for member in members {
        let implied = &occurrences.implied[member.positive().index()];
        for &head in implied.iter().filter(|head| residual.is_live(head.atom().0)) {
            add_clause(&mut escapes, &[member.negative(), head]);
        }
        let clauses = structure.graph.clauses[member.positive().index()].iter();
        for &clause in clauses.filter(|&&clause| residual.is_live(clause)) {
            add_clause(&mut escapes, &constraints.clauses[(clause - structure.graph.first_clause) as usize]);
        }
        for &sum in
            structure.graph.sums[member.index()].iter().filter(|&&s| residual.is_live(s) && seen.insert(s))
        {
            let index = (sum - structure.graph.first_sum) as usize;
            let (mut lower, mut terms) = (constraints.slacks[index] as i64 + 1, Vec::new());
            for term in constraints.derivations[index].iter().filter(|term| outer.is_true(term.when)) {
                match term.member.and_then(|(member, inside)| rename(&member.positive().signed(!inside))) {
                    Some(literal) => terms.push((literal, term.weight as i64)),
                    None if term.member.is_none_or(|member| !member.1) => lower -= term.weight as i64,
                    None => {}
                }
            }
            terms.iter_mut().for_each(|term| term.1 = term.1.min(lower));
            let (origin, thresholds) = (Origin::Rule(0), Vec::new());
            escapes.add_counter(Counter { origin, terms, lower, upper: i64::MAX, thresholds });
        }
    }
    escapes
}
