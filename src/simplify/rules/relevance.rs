//! Drops the stratified top that no constraint, guess or query reads, positive cycles included.
//!
//! Keeps the count: the needed atoms split the program (Lifschitz and Turner 1994), and a stratified top
//! extends each answer set of the bottom in exactly one way. Under projection one way is enough, so a hidden
//! choice that nothing reads goes too, and is not made.

use smallvec::SmallVec;

use super::store::{Rules, is_normal};
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Head, Program, Rule};
use crate::simplify::components::strong_components;
use crate::simplify::needs::Needs;
use crate::simplify::top::Top;
use crate::watch::Watch;

/// Some atoms, with all that their rules read.
struct Cone<'a> {
    program: &'a Program,
    by_head: &'a Lists<u32>,
    has_atom: Vec<bool>,
    has_rule: Vec<bool>,
}

impl<'a> Cone<'a> {
    /// Those that constraints, guesses and the query read. A top that is not stratified is needed as well.
    fn of_needs(program: &'a Program, by_head: &'a Lists<u32>, needs: &Needs) -> Self {
        let has_rule = program.rules().map(|rule| rule.head.is_empty()).collect();
        let mut cone = Cone { program, by_head, has_atom: vec![false; program.atom_count()], has_rule };
        cone.extend(needs.kept.iter().chain(needs.projection.iter().flatten()).copied());
        let restricts = |rule: &Rule<'_>| match rule.kind {
            Head::Choice => needs.projection.is_none(),
            Head::Disjunction => rule.head.len() != 1,
        };
        cone.extend(program.rules().filter(restricts).flat_map(|rule| rule.atoms()));
        cone
    }

    fn extend(&mut self, roots: impl IntoIterator<Item = Atom>) {
        let mut stack = Vec::new();
        for root in roots {
            stack.push(root);
            while let Some(atom) = stack.pop() {
                if std::mem::replace(&mut self.has_atom[atom.index()], true) {
                    continue;
                }
                for &rule in &self.by_head[atom.index()] {
                    if !std::mem::replace(&mut self.has_rule[rule as usize], true) {
                        let body = self.program.rule(rule as usize).body.iter().map(|l| l.atom());
                        stack.extend(body.filter(|atom| !self.has_atom[atom.index()]));
                    }
                }
            }
        }
    }

    /// The normal rules outside.
    fn rest(&self) -> Vec<usize> {
        let outside = (0..self.has_rule.len()).filter(|&rule| !self.has_rule[rule]);
        outside.filter(|&rule| is_normal(&self.program.rule(rule))).collect()
    }
}

pub fn drop_top(rules: &mut Rules, needs: &Needs, watch: &Watch) -> Result<()> {
    let (program, by_head) = (&rules.program, &rules.by_head());
    let mut cone = Cone::of_needs(program, by_head, needs);
    watch.check()?;
    let rest = cone.rest();
    if rest.is_empty() && needs.projection.is_none() {
        return Ok(());
    }
    let rest = rest.iter().map(|&rule| program.rule(rule));
    let edges =
        rest.clone().flat_map(|rule| rule.body.iter().map(move |l| (rule.head[0].index(), l.atom().0)));
    let strata = strong_components(&Lists::group(program.atom_count(), edges), watch)?;
    let stratum = |atom: Atom| strata[atom.index()];
    let is_unstratified = |rule: &Rule<'_>| {
        rule.body
            .iter()
            .any(|literal| !literal.is_positive() && stratum(literal.atom()) == stratum(rule.head[0]))
    };
    cone.extend(rest.filter(is_unstratified).map(|rule| rule.head[0]));

    let (mut bottom, mut head) = (rules.blank(), SmallVec::<[Atom; 8]>::new());
    for (index, rule) in program.rules().enumerate().filter(|pair| cone.has_rule[pair.0]) {
        watch.tick(index)?;
        head.clear();
        head.extend(rule.head.iter().copied().filter(|atom| cone.has_atom[atom.index()]));
        bottom.add(rules.sources[index], Rule { head: &head, ..rule });
    }
    let mut shown = cone.rest();
    // What an earlier call has dropped lies above all that this one drops.
    cone.extend(needs.shown.iter().copied().chain(rules.top.inputs()));
    shown.retain(|&rule| cone.has_rule[rule]);
    shown.sort_by_key(|&rule| stratum(program.rule(rule).head[0]));
    bottom.top =
        Top::new(program.atom_count(), shown.iter().map(|&rule| program.rule(rule)).chain(rules.top.rules()));
    *rules = bottom;
    Ok(())
}
