//! Loop sums settle members, and source pointers (Simons, Niemelä and Soininen 2002) find unfounded sets.
//!
//! Each member that is not settled has a *source*: a derivation that can still found it, from members that got
//! their sources earlier. Only when a source is lost does anything have to be searched.

use super::{Conflict, DROPPED, Propagator, Reason};
use crate::branch::constraints::Constraints;
use crate::lists::index32;
use crate::program::{Atom, Literal};
use crate::simplify::formula::LoopTerm;

const NO_SOURCE: u32 = u32::MAX;
/// A derivation of more terms is not read again for each member that gets a source, but once no shorter one is left.
const SHORT_DERIVATION: usize = 12;

pub struct Sources {
    first_member: usize,
    /// For each member from 0.
    sources: Vec<u32>,
    /// Members with the sources that they had.
    undo: Vec<(u32, u32)>,
    /// For each member from 0 that is a dead end, the one that it hangs on, and whether the set at hand holds it.
    anchors: Vec<Atom>,
    is_joined: Vec<bool>,
    /// Members whose source may be lost.
    doubted: Vec<Atom>,
    lost: Vec<Atom>,
    /// The long derivations that wait for another look, and for each derivation whether it does.
    deferred: Vec<u32>,
    is_deferred: Vec<bool>,
}

impl Sources {
    pub fn new(constraints: &Constraints) -> Self {
        let members = constraints.truths.len();
        Self {
            first_member: constraints.first_member,
            sources: vec![NO_SOURCE; members],
            undo: Vec::new(),
            anchors: vec![Atom(0); members],
            is_joined: vec![false; members],
            doubted: Vec::new(),
            lost: Vec::new(),
            deferred: Vec::new(),
            is_deferred: vec![false; constraints.derivations.len()],
        }
    }

    pub fn doubt_all(&mut self, constraints: &Constraints) {
        self.doubted.extend(constraints.members());
    }

    pub fn mark(&self) -> u32 {
        index32(self.undo.len())
    }

    pub fn backtrack(&mut self, mark: u32) {
        self.undo.drain(mark as usize..).rev().for_each(|(member, old)| self.sources[member as usize] = old);
        self.doubted.clear();
    }

    #[inline]
    fn of(&self, member: Atom) -> u32 {
        self.sources[member.index() - self.first_member]
    }

    fn set(&mut self, member: Atom, source: u32) {
        let index = member.index() - self.first_member;
        self.undo.push((index as u32, std::mem::replace(&mut self.sources[index], source)));
    }
}

impl Propagator<'_> {
    #[inline]
    pub(super) fn note_in_loops(&mut self, literal: Literal) {
        let (constraints, occurrences) = (self.constraints, self.occurrences);
        if occurrences.summed.len() == 0 {
            return;
        }
        for &sum in &occurrences.summed[literal.atom().index()] {
            self.wake(constraints.counters.len() as u32 + sum);
        }
        let Some(sources) = &mut self.sources else { return };
        for &derivation in &occurrences.weakened[literal.index()] {
            for &head in &occurrences.heads[derivation as usize] {
                if sources.of(head) == derivation {
                    sources.doubted.push(head);
                }
            }
        }
    }

    /// Settles each head without which the losses cannot exceed the slack: every set that escapes leaves it out.
    pub(super) fn propagate_loop_sum(&mut self, sum: usize) -> Result<(), Conflict> {
        let (terms, slack) = (&self.constraints.derivations[sum], self.constraints.slacks[sum]);
        self.work += terms.len() as u64;
        let is_possible = |propagator: &Self, term: &LoopTerm| {
            !propagator.is_false(term.when)
                && !term.member.is_some_and(|(m, inside)| inside && propagator.is_true(m.positive()))
        };
        let possible: u128 =
            terms.iter().filter(|l| is_possible(self, l)).map(|l| u128::from(l.weight)).sum();
        for term in terms {
            if let Some((head, false)) = term.member
                && is_possible(self, term)
                && possible <= u128::from(slack) + u128::from(term.weight)
            {
                // No conflict ever rests on a member, so it needs no reason.
                self.imply(head.positive(), Reason::None)?;
            }
        }
        Ok(())
    }

    /// Whether a member is surely `inside` the set of those without a source, or surely outside it.
    fn is_placed(&self, sources: &Sources, member: Atom, inside: bool) -> bool {
        let is_settled = self.is_true(member.positive());
        if inside { !is_settled && sources.of(member) == NO_SOURCE } else { is_settled }
    }

    fn can_found(&self, sources: &Sources, derivation: u32) -> bool {
        self.can_fire(derivation, |member, inside| self.is_placed(sources, member, inside))
    }

    /// Whether a derivation can found a member of a set. `is_placed` tells whether a member is in it or outside.
    #[inline]
    fn can_fire(&self, derivation: u32, is_placed: impl Fn(Atom, bool) -> bool) -> bool {
        let mut slack = Some(self.constraints.slacks[derivation as usize]);
        self.constraints.derivations[derivation as usize].iter().all(|term| {
            if self.is_true(term.when) && term.member.is_none_or(|(m, inside)| is_placed(m, inside)) {
                slack = slack.and_then(|slack| slack.checked_sub(term.weight));
            }
            slack.is_some()
        })
    }

    /// Keeps the count: an atom that no rule can still reach is in no answer set.
    pub(super) fn falsify_unfounded(&mut self) -> Result<(), Conflict> {
        let Some(mut sources) = self.sources.take_if(|sources| !sources.doubted.is_empty()) else {
            return Ok(());
        };
        self.withdraw_sources(&mut sources);
        self.find_sources(&mut sources);
        let mut unfounded = std::mem::take(&mut sources.lost);
        unfounded.retain(|&member| sources.of(member) == NO_SOURCE);
        let (start, open) = (self.explanations.len(), unfounded.len());
        self.join_dead_ends(&mut sources, &mut unfounded);
        for &member in &unfounded {
            for &derivation in self.founding(member) {
                self.explain_blocked(derivation, |propagator, member, inside| {
                    let is_apart = propagator.is_dead_end(&sources, member)
                        && !sources.is_joined[member.index() - sources.first_member];
                    !is_apart && propagator.is_placed(&sources, member, inside)
                });
            }
        }
        unfounded
            .drain(open..)
            .for_each(|member| sources.is_joined[member.index() - sources.first_member] = false);
        let reason = self.explained_since(start);
        let result =
            unfounded.drain(..).try_for_each(|member| self.imply(!self.constraints.truth(member), reason));
        sources.lost = unfounded;
        self.sources = Some(sources);
        result
    }

    /// The heads of the derivations that lose by the value of a variable, if it has one.
    pub fn weakened_members(&self, variable: Atom) -> impl Iterator<Item = Atom> {
        let literal = Some(variable.positive().signed(self.is_true(variable.positive())));
        let literal = literal.filter(|&literal| self.is_true(literal));
        let derivations = literal.into_iter().flat_map(|literal| &self.occurrences.weakened[literal.index()]);
        derivations.flat_map(|&derivation| &self.occurrences.heads[derivation as usize]).copied()
    }

    /// Tells whether a member can be founded only after its `anchor`. If so it is a *dead end*, which the caller must
    /// drop. It has no source from then on, so that it founds nothing.
    pub fn hang(&mut self, member: Atom, anchor: Atom) -> bool {
        let Some(sources) = self.sources.as_ref().filter(|_| self.constraints.loop_sums == 0) else {
            return false;
        };
        let comes_later = |other: Atom, inside: bool| {
            let is_later = other == anchor || other == member || self.hangs_on(sources, other, member);
            inside && is_later && !self.is_true(other.positive())
        };
        let is_dead_end =
            !self.founding(member).iter().any(|&derivation| self.can_fire(derivation, comes_later));
        self.work += 2 * self.founding(member).len() as u64;
        if let Some(sources) = self.sources.as_mut().filter(|_| is_dead_end) {
            sources.set(member, NO_SOURCE);
            sources.anchors[member.index() - sources.first_member] = anchor;
        }
        is_dead_end
    }

    /// Any other member had a source when it was dropped.
    #[inline]
    fn is_dead_end(&self, sources: &Sources, member: Atom) -> bool {
        self.labels[member.index()] == DROPPED && sources.of(member) == NO_SOURCE
    }

    #[inline]
    fn hangs_on(&self, sources: &Sources, member: Atom, anchor: Atom) -> bool {
        self.is_dead_end(sources, member) && sources.anchors[member.index() - sources.first_member] == anchor
    }

    /// Adds the dead ends that hang on an `unfounded` set. Its nogood must also say why nothing else founds those.
    fn join_dead_ends(&self, sources: &mut Sources, unfounded: &mut Vec<Atom>) {
        let mut next = 0;
        while let Some(&anchor) = unfounded.get(next) {
            next += 1;
            for &derivation in self.founding(anchor) {
                for term in &self.constraints.derivations[derivation as usize] {
                    if let Some((member, true)) = term.member
                        && self.hangs_on(sources, member, anchor)
                        && !std::mem::replace(
                            &mut sources.is_joined[member.index() - sources.first_member],
                            true,
                        )
                    {
                        unfounded.push(member);
                    }
                }
            }
        }
    }

    /// Panics unless the sources found every open member, starting from none. Takes a propagated trail.
    pub fn audit_sources(&self) {
        let Some(kept) = &self.sources else { return };
        let open: Vec<Atom> = self.constraints.members().filter(|&member| self.is_open(member)).collect();
        let mut founded = Sources { sources: kept.sources.clone(), ..Sources::new(self.constraints) };
        open.iter().for_each(|&member| founded.set(member, NO_SOURCE));
        let mut pending = open.clone();
        while let Some(member) = pending.pop() {
            let source = kept.of(member);
            assert_ne!(source, NO_SOURCE, "an open member has a source");
            if founded.of(member) == NO_SOURCE && self.can_found(&founded, source) {
                founded.set(member, source);
                for &derivation in &self.occurrences.needing[member.index() - kept.first_member] {
                    let heads = self.occurrences.heads[derivation as usize].iter().copied();
                    pending.extend(heads.filter(|&head| self.is_open(head) && kept.of(head) == derivation));
                }
            }
        }
        assert!(
            open.iter().all(|&member| founded.of(member) != NO_SOURCE),
            "sources form no cycle and can fire"
        );
    }

    /// Takes their sources from the doubted members and from all that rest on them.
    fn withdraw_sources(&mut self, sources: &mut Sources) {
        let is_first = sources.undo.is_empty();
        while let Some(member) = sources.doubted.pop() {
            if !self.is_open(member) || (sources.of(member) == NO_SOURCE && !is_first) {
                continue;
            }
            sources.set(member, NO_SOURCE);
            sources.lost.push(member);
            let needing = &self.occurrences.needing[member.index() - sources.first_member];
            self.work += 2 + needing.len() as u64;
            for &derivation in needing {
                for &head in &self.occurrences.heads[derivation as usize] {
                    if sources.of(head) == derivation {
                        sources.doubted.push(head);
                    }
                }
            }
        }
    }

    fn find_sources(&mut self, sources: &mut Sources) {
        let mut found = std::mem::take(&mut sources.doubted);
        for index in 0..sources.lost.len() {
            let member = sources.lost[index];
            for &derivation in self.founding(member) {
                if sources.of(member) != NO_SOURCE {
                    break;
                }
                self.offer_source(derivation, sources, &mut found);
            }
            self.pass_on_sources(sources, &mut found);
        }
        while let Some(derivation) = sources.deferred.pop() {
            sources.is_deferred[derivation as usize] = false;
            self.try_source(derivation, sources, &mut found);
            self.pass_on_sources(sources, &mut found);
        }
        sources.doubted = found;
    }

    /// Offers the derivations that need a member which has `found` a source.
    fn pass_on_sources(&mut self, sources: &mut Sources, found: &mut Vec<Atom>) {
        while let Some(member) = found.pop() {
            for &derivation in &self.occurrences.needing[member.index() - sources.first_member] {
                self.offer_source(derivation, sources, found);
            }
        }
    }

    #[inline]
    fn offer_source(&mut self, derivation: u32, sources: &mut Sources, found: &mut Vec<Atom>) {
        self.work += 2;
        if self.constraints.derivations[derivation as usize].len() <= SHORT_DERIVATION {
            self.try_source(derivation, sources, found);
        } else if !std::mem::replace(&mut sources.is_deferred[derivation as usize], true) {
            sources.deferred.push(derivation);
        }
    }

    /// Makes a derivation the source of its heads that lack one, if it can found them.
    #[inline]
    fn try_source(&mut self, derivation: u32, sources: &mut Sources, found: &mut Vec<Atom>) {
        let mut can_found = None;
        for &head in &self.occurrences.heads[derivation as usize] {
            if sources.of(head) == NO_SOURCE && self.is_open(head) {
                let terms = self.constraints.derivations[derivation as usize].len() as u64;
                self.work += if can_found.is_none() { terms / 4 } else { 1 };
                // More sources never stand in the way of a derivation.
                if !*can_found.get_or_insert_with(|| self.can_found(sources, derivation)) {
                    return;
                }
                sources.set(head, derivation);
                found.push(head);
            }
        }
    }
}
