//! Variables whose values tell a solution. The fewer they are, the better all methods do.

use crate::branch::Sum;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Head, Literal, Program};
use crate::simplify::components::strong_components;
use crate::watch::Watch;

/// The most attempts to show that one variable is defined, and the most steps and literals of each.
const ATTEMPTS: u8 = 16;
const STEPS: u32 = 64;
const LITERALS: usize = 8192;

/// Atoms in which any two answer sets differ: the heads of choices and disjunctions, and atoms that are negated on a
/// cycle. Given those, the other atoms of each component of the program are the least model of its normal rules.
pub fn guesses(program: &Program, watch: &Watch) -> Result<Vec<Atom>> {
    let atoms = program.atom_count();
    // Rules are nodes too, after the atoms.
    let edges = program.rules().zip(atoms..).flat_map(|(rule, node)| {
        let heads = rule.head.iter().map(move |head| (head.index(), node as u32));
        heads.chain(rule.body.iter().map(move |literal| (node, literal.atom().0)))
    });
    let components = strong_components(&Lists::group(atoms + program.rule_count(), edges), watch)?;
    let mut is_guess = vec![false; atoms];
    for (rule, node) in program.rules().zip(atoms..) {
        if rule.kind == Head::Choice || rule.head.len() > 1 {
            rule.head.iter().for_each(|head| is_guess[head.index()] = true);
        }
        for negated in rule.body.iter().filter(|literal| !literal.is_positive()).map(|l| l.atom().index()) {
            is_guess[negated] |= components[negated] == components[node];
        }
    }
    Ok((0..atoms).filter(|&atom| is_guess[atom]).map(Atom::new).collect())
}

/// Those of `candidates` that the ones before them are not seen to define. Solutions that agree on these agree on
/// all candidates.
///
/// A variable is defined once its clauses over known variables leave it no choice. That is so if they cannot all hold
/// without it, as for the output of any gate.
pub fn independent(candidates: &[Atom], sums: &[Sum], variables: usize, watch: &Watch) -> Result<Vec<Atom>> {
    let is_clause = |sum: &&Sum| sum.lower == 1 && sum.terms.iter().all(|term| term.1 == 1);
    let clauses = Vec::from_iter(sums.iter().filter(is_clause).map(|sum| &sum.terms[..]));
    let pairs = clauses
        .iter()
        .enumerate()
        .flat_map(|(at, terms)| terms.iter().map(move |t| (t.0.atom().index(), at)));
    let occurrences = Lists::group(variables, pairs);
    let mut unknown = Vec::from_iter(clauses.iter().map(|terms| terms.len()));
    // For each literal, the clauses in which it alone is unknown.
    let mut ready: Vec<Vec<usize>> = vec![Vec::new(); 2 * variables];
    let (mut is_known, mut attempts) = (vec![false; variables], vec![0; variables]);
    let (mut support, mut steps) = (Vec::new(), 0);
    for &candidate in candidates {
        if std::mem::replace(&mut is_known[candidate.index()], true) {
            continue;
        }
        support.push(candidate);
        let mut news = vec![candidate];
        while let Some(known) = news.pop() {
            steps += 16;
            watch.tick(steps)?;
            let mut touched = Vec::new();
            for &clause in &occurrences[known.index()] {
                unknown[clause] -= 1;
                let last = || clauses[clause].iter().find(|term| !is_known[term.0.atom().index()]);
                if let Some(&(literal, _)) = (unknown[clause] == 1).then(last).flatten() {
                    ready[literal.index()].push(clause);
                    touched.push(literal.atom());
                }
            }
            touched.sort_unstable();
            touched.dedup();
            for variable in touched {
                let sides = [variable.positive(), variable.negative()].map(|literal| &ready[literal.index()]);
                if sides.iter().any(|side| side.is_empty()) || attempts[variable.index()] == ATTEMPTS {
                    continue;
                }
                attempts[variable.index()] += 1;
                let own = sides.into_iter().flatten().map(|&clause| clauses[clause]);
                let rest = |terms: &[(Literal, i64)]| {
                    terms.iter().map(|term| term.0).filter(|literal| literal.atom() != variable).collect()
                };
                if own.clone().map(<[_]>::len).sum::<usize>() <= LITERALS
                    && is_refuted(&Vec::from_iter(own.map(rest)), &mut { STEPS })
                {
                    is_known[variable.index()] = true;
                    news.push(variable);
                }
            }
        }
    }
    Ok(support)
}

/// Whether a search of at most `steps` shows that the clauses cannot all hold.
fn is_refuted(clauses: &[Vec<Literal>], steps: &mut u32) -> bool {
    let Some(shortest) = clauses.iter().min_by_key(|clause| clause.len()) else { return false };
    if shortest.is_empty() || *steps == 0 {
        return shortest.is_empty();
    }
    *steps -= 1;
    // Takes sorted literals.
    let mut is_refuted_with = |set: &[Literal]| {
        let holds = |literal: &Literal| set.binary_search(literal).is_ok();
        let open = clauses.iter().filter(|clause| !clause.iter().any(holds));
        let rest = open.map(|clause| clause.iter().copied().filter(|&literal| !holds(&!literal)).collect());
        set.iter().any(|&literal| holds(&!literal)) || is_refuted(&Vec::from_iter(rest), steps)
    };
    if shortest.len() > 1 {
        return is_refuted_with(&[shortest[0]]) && is_refuted_with(&[!shortest[0]]);
    }
    let mut units = Vec::from_iter(clauses.iter().filter(|clause| clause.len() == 1).map(|clause| clause[0]));
    units.sort_unstable();
    is_refuted_with(&units)
}
