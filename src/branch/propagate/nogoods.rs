//! Loop nogoods: the literals that keep every rule from founding a set. They hold in every solution, whatever the
//! set is, since the true atoms of the set would be unfounded.

use smallvec::SmallVec;

use super::{Conflict, Propagator};
use crate::program::{Atom, Literal};

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Outside,
    Inside,
    /// False, and in the set all the same.
    Added,
}

impl<'a> Propagator<'a> {
    pub(super) fn founding(&self, member: Atom) -> &'a [u32] {
        &self.occurrences.founding[member.index() - self.constraints.first_member]
    }

    /// Explains why a derivation founds nothing in a set. `is_placed` tells whether a member is in it or outside.
    pub(super) fn explain_blocked(&mut self, derivation: u32, is_placed: impl Fn(&Self, Atom, bool) -> bool) {
        let terms = &self.constraints.derivations[derivation as usize];
        let certain = terms.iter().filter(|term| {
            self.is_true(term.when)
                && term.member.is_none_or(|(member, inside)| is_placed(self, member, inside))
        });
        let mut certain: SmallVec<[(u32, Literal, u64); 8]> =
            certain.map(|term| (self.level_of(term.when), term.when, term.weight)).collect();
        // The earliest literals give the longest jump back.
        certain.sort_unstable();
        self.work += 2 + terms.len() as u64 / 2;
        let mut slack = Some(self.constraints.slacks[derivation as usize]);
        for (level, literal, weight) in certain {
            self.explanations.extend((slack.is_some() && level > 0).then_some(!literal));
            slack = slack.and_then(|slack| slack.checked_sub(weight));
        }
        debug_assert_eq!(slack, None, "no derivation founds an unfounded member");
    }

    /// Takes a set of owed members that is unfounded, and leaves a loop nogood as the conflict.
    pub fn refute(&mut self, unfounded: &[Atom]) -> Conflict {
        let (first_member, slacks) = (self.constraints.first_member, &self.constraints.slacks);
        let mut derivations: Vec<u32> =
            unfounded.iter().flat_map(|&member| self.founding(member)).copied().collect();
        derivations.sort_unstable();
        derivations.dedup();
        let places = self.widen(unfounded, &derivations);
        let start = self.explanations.len();
        for derivation in derivations {
            self.explain_blocked(derivation, |_, member, inside| {
                match places[member.index() - first_member] {
                    // A sum has lost the weight of a false atom already.
                    Place::Added => inside && slacks[derivation as usize] == 0,
                    place => (place == Place::Inside) == inside,
                }
            });
        }
        let falsities = unfounded.iter().map(|&member| !self.constraints.truth(member));
        let conflict =
            self.fail(falsities.min_by_key(|&literal| self.level_of(literal)), self.explained_since(start));
        self.keep_conflict();
        conflict
    }

    /// Adds the false atoms that only the set could found, or its own `derivations`. A rule that needs one of them
    /// then needs the set, and the nogood need not say that the atom is false. Under saturation that is most of it.
    fn widen(&mut self, unfounded: &[Atom], derivations: &[u32]) -> Vec<Place> {
        let (constraints, number) =
            (self.constraints, |member: Atom| member.index() - self.constraints.first_member);
        let is_false = |truth: Literal| self.is_false(truth) && self.level_of(truth) > 0;
        let place = |&truth: &Literal| if is_false(truth) { Place::Added } else { Place::Outside };
        let mut places: Vec<Place> = constraints.truths.iter().map(place).collect();
        unfounded.iter().for_each(|&member| places[number(member)] = Place::Inside);
        let mut doubted: Vec<Atom> =
            constraints.members().filter(|&member| places[number(member)] == Place::Added).collect();
        let mut work = places.len() / 4;
        while let Some(member) = doubted.pop() {
            let needs_set = |&derivation: &u32| {
                let mut terms = constraints.derivations[derivation as usize]
                    .iter()
                    .filter(|term| term.when == constraints.always);
                constraints.slacks[derivation as usize] == 0
                    && terms.any(|term| {
                        term.member.is_some_and(|(needed, inside)| {
                            inside && places[number(needed)] != Place::Outside
                        })
                    })
            };
            // As a head that is outside whatever its value, it may be what blocks a derivation.
            let blocks = |&derivation: &u32| {
                let mut terms = constraints.derivations[derivation as usize].iter();
                terms.any(|term| term.member == Some((member, false)) && self.is_true(term.when))
            };
            let is_blocked = |derivation: &u32| {
                if derivations.binary_search(derivation).is_ok() {
                    !blocks(derivation)
                } else {
                    needs_set(derivation)
                }
            };
            work += 4 * self.founding(member).len();
            if places[number(member)] == Place::Added && !self.founding(member).iter().all(is_blocked) {
                places[number(member)] = Place::Outside;
                let readers = self.occurrences.needing[number(member)].iter();
                let heads = readers
                    .flat_map(|&reader| &constraints.derivations[reader as usize])
                    .filter_map(|term| term.member);
                doubted.extend(
                    heads
                        .filter(|&(head, inside)| !inside && places[number(head)] == Place::Added)
                        .map(|head| head.0),
                );
            }
        }
        self.work += work as u64;
        places
    }
}
