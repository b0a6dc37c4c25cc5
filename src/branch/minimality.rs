//! A component of owed atoms alone counts 1 if none of its non-empty subsets is unfounded, and else 0.
//!
//! Without a head cycle all of them together are unfounded, or propagation would have settled one. With one, the
//! question is hard in general, and is put to a small search of its own.

use rustc_hash::{FxHashMap, FxHashSet};

use super::constraints::Constraints;
use super::problem::Problem;
use super::propagate::{Learning, Occurrences, Propagator};
use super::residual::Residual;
use super::tuning::Tuning;
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::simplify::Origin;
use crate::simplify::formula::Counter;
use crate::watch::Watch;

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
    let mut propagator = Propagator::new(&escapes, &occurrences, Learning::Active, &Tuning::default());
    let has_unfounded_set = is_satisfiable(&mut propagator, members.len() as u32, watch)?;
    outer.work += propagator.work + 200 + 40 * members.len() as u64;
    let inside = members.iter().zip(0..).filter(|&(_, name)| propagator.is_false(Atom(name).positive()));
    Ok(has_unfounded_set.then(|| inside.map(|(&member, _)| member).collect()))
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

fn is_satisfiable(propagator: &mut Propagator<'_>, variables: u32, watch: &Watch) -> Result<bool> {
    let (mut marks, mut next) = (Vec::new(), 0);
    let mut state = propagator.start(&[]);
    for step in 1.. {
        watch.tick(16 * step)?;
        if state.and_then(|()| propagator.propagate()).is_ok() {
            // Until the first conflict, the order of the variables is as good as any.
            next +=
                (next..variables).take_while(|&variable| !propagator.is_open(Atom(variable))).count() as u32;
            let open =
                (next..variables).map(Atom).filter(|&variable| propagator.is_open(variable)).take(4096);
            let most_active = open.max_by(|&a, &b| propagator.activity(a).total_cmp(&propagator.activity(b)));
            let Some(variable) = most_active else { break };
            marks.push(propagator.mark());
            // The larger the set, the fewer rules reach into it, and the shorter is its nogood.
            propagator.decide(variable.negative());
            state = Ok(());
        } else if propagator.conflict_level() == 0 {
            return Ok(false);
        } else {
            propagator.forget_clauses(16 << 20);
            let level = propagator.learn() as usize;
            propagator.decay(1.05);
            propagator.backtrack(marks[level]);
            marks.truncate(level);
            (state, next) = (propagator.assert_learnt(), 0);
        }
    }
    Ok(true)
}
