//! Gives each variable a layer. Any choice keeps the count, as long as the members of a cycle lie in one layer, which
//! is not before any variable that their rules read.

use crate::branch::problem::Problem;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::Literal;
use crate::simplify::components::strong_components;
use crate::watch::Watch;

/// Helpers of helpers are followed so far. The rest go into the last layer.
const HELPER_ROUNDS: usize = 4;

/// For each variable, its layer, from 0.
pub fn layers_of_variables(problem: &Problem, watch: &Watch) -> Result<Vec<u32>> {
    let (constraints, graph) = (&problem.constraints, &problem.structure.graph);
    let mut steps = problem.chains.steps.clone();
    steps.resize(graph.len(), 0);
    let latest =
        |node: usize, steps: &[u32]| graph.neighbours[node].iter().map(|&other| steps[other as usize]).max();
    // A helper comes as late as it can, so that it is no part of a state before.
    let mut helpers = Vec::from_iter((0..constraints.first_member).filter(|&variable| steps[variable] == 0));
    for _ in 0..HELPER_ROUNDS {
        watch.check()?;
        for constraint in constraints.variables..graph.len() {
            steps[constraint] = latest(constraint, &steps).unwrap_or(0);
        }
        let found = Vec::from_iter(helpers.iter().map(|&helper| latest(helper, &steps).unwrap_or(1)));
        helpers.iter().zip(found).for_each(|(&helper, step)| steps[helper] = step);
        helpers.retain(|&helper| steps[helper] == 0);
        if helpers.is_empty() {
            break;
        }
    }
    let last = steps.iter().copied().max().unwrap_or(0).max(1);
    helpers.into_iter().for_each(|helper| steps[helper] = last);
    steps.truncate(constraints.variables);
    steps[constraints.always.atom().index()] = 1;
    place_members(problem, &mut steps, watch)?;
    Ok(steps.into_iter().map(|step| step - 1).collect())
}

fn place_members(problem: &Problem, steps: &mut [u32], watch: &Watch) -> Result<()> {
    let constraints = &problem.constraints;
    let mut scopes = Lists::default();
    let clauses = constraints.binaries.iter().map(|binary| &binary[..]).chain(constraints.clauses.iter());
    for clause in
        clauses.filter(|clause| clause.last().is_some_and(|last| constraints.is_member(last.atom())))
    {
        scopes.push(clause.iter().map(|literal: &Literal| literal.atom()));
    }
    for terms in constraints.derivations.iter() {
        scopes.push(
            terms.iter().flat_map(|term| [term.when.atom()].into_iter().chain(term.member.map(|m| m.0))),
        );
    }
    constraints.members().for_each(|member| scopes.push([member, constraints.truth(member).atom()]));

    let members = constraints.truths.len();
    let incidences = scopes.iter().zip(members..).flat_map(|(scope, node)| {
        let numbers =
            scope.iter().filter_map(|variable| variable.index().checked_sub(constraints.first_member));
        numbers.flat_map(move |member| [(member, node as u32), (node, member as u32)])
    });
    let cycles = strong_components(&Lists::group(members + scopes.len(), incidences), watch)?;
    let mut latest = vec![1; cycles.len()];
    for (scope, &cycle) in scopes.iter().zip(&cycles[members..]) {
        let read = scope.iter().map(|variable| steps[variable.index()]);
        latest[cycle as usize] = read.fold(latest[cycle as usize], u32::max);
    }
    steps[constraints.first_member..]
        .iter_mut()
        .zip(cycles)
        .for_each(|(step, cycle)| *step = latest[cycle as usize]);
    Ok(())
}
