//! The table of a leaf: every assignment of its few variables, put through its factors.

use smallvec::SmallVec;

use super::context::Context;
use super::family::{self, Charge};
use super::key::{Key, Pattern};
use super::meter::Abort;
use super::partition::lane;
use super::table::{Charged, Table, charge};
use super::transition::Transition;
use crate::program::Literal;
use crate::tables::column::{Column, Edge};
use crate::tables::network::{Effect, Form, Running};

impl<'a> Context<'a> {
    pub(super) fn leaf<const W: usize>(
        &self,
        node: usize,
        leaf: usize,
        edges: &mut Vec<Edge>,
    ) -> Result<Box<Table<'a, W>>, Abort> {
        let (network, places) = (self.network, &self.layout.places);
        let mut charged = Charged::new();
        let mut factors: SmallVec<[(Pattern<W>, Effect); 8]> = SmallVec::new();
        for &factor in &network.leaves[leaf] {
            let effect = network.effects[factor as usize];
            if let Effect::Add { counter: vertex, weight } | Effect::Lose { sum: vertex, weight, .. } = effect
            {
                charge(&mut charged, vertex, weight);
            }
            factors.push((self.pattern(&network.conditions[factor as usize]), effect));
        }
        let transition = self.transition::<W>(node, network.scopes[leaf].iter().copied(), &mut charged);
        // A leaf has the vertices of one factor, so it meets at most one cycle.
        let mut builder = transition.families.first().map(|transition| {
            let is_linear = network.cycles[transition.cycle as usize] == Form::Linear;
            (
                transition,
                family::leaf_builder(
                    transition,
                    &self.layout.cycles[transition.cycle as usize],
                    is_linear,
                    self.tuning,
                ),
            )
        });
        let variables = network.leaf_variables(leaf);
        let mut keys: Vec<Key<W>> = Vec::with_capacity(1 << variables.len().min(4));
        let mut charges = SmallVec::new();
        let (fixed_mask, fixed_values) = self.fixed_bits(variables);
        for assignment in
            (0..1u32 << variables.len()).filter(|assignment| assignment & fixed_mask == fixed_values)
        {
            let mut key = Key::ZERO;
            for (bit, &variable) in variables.iter().enumerate() {
                key.put(places[variable as usize], u64::from(assignment >> bit & 1));
            }
            charges.clear();
            let Some(mut key) = self.apply(&transition, &factors, key, &mut charges) else { continue };
            if let Some((transition, builder)) = &mut builder {
                let Some(family) = builder.leaf(&charges) else { continue };
                key.put(transition.place, family.into());
            }
            let key = key & transition.kept;
            let known = if transition.merges { keys.iter().position(|&known| known == key) } else { None };
            edges.push(Edge { left: assignment, right: 0, out: known.unwrap_or(keys.len()) as u32 });
            keys.extend(known.is_none().then_some(key));
        }
        let column = Column::leaf(self.goal, self.schedule.leaf(network, node, leaf), edges, keys.len());
        edges.clear();
        let pool = builder
            .filter(|(family, _)| transition.keeps(family.place))
            .map(|(transition, builder)| (transition.cycle, builder.finish()));
        let (pools, lease) = (pool.into_iter().collect(), self.meter.lease());
        let mut table = Box::new(Table { keys, column, pools, charged, is_checked: false, lease });
        table.account()?;
        Ok(table)
    }

    /// The bits of a leaf's assignment that the slice fixes, and their values.
    fn fixed_bits(&self, variables: &[u32]) -> (u32, u32) {
        let bits = self
            .fixed
            .iter()
            .filter_map(|l| Some((variables.binary_search(&l.atom().0).ok()?, l.is_positive())));
        bits.fold((0, 0), |(mask, values), (bit, value)| (mask | 1 << bit, values | u32::from(value) << bit))
    }

    /// Completes a key that holds the variables, and lists what is to be done to its family.
    #[inline]
    fn apply<const W: usize>(
        &self,
        transition: &Transition<'_, W>,
        factors: &[(Pattern<W>, Effect)],
        mut key: Key<W>,
        charges: &mut SmallVec<[Charge; 2]>,
    ) -> Option<Key<W>> {
        let place = |vertex: u32| self.layout.places[vertex as usize];
        let variables = key;
        let members = |members: u32| {
            let counts = |when: Literal| when == Literal::TRUE || self.pattern(&[when]).matches(variables);
            let members = self.network.members[members as usize].iter().filter(|member| counts(member.when));
            members.map(|member| (place(member.member), member.inside)).collect()
        };
        // A leaf has at most one counter, too.
        let mut running = Running::default();
        let (mut links, mut terminals) = (SmallVec::<[[u64; 2]; 2]>::new(), 0);
        for &(_, effect) in factors.iter().filter(|factor| factor.0.matches(variables)) {
            match effect {
                Effect::Reject => return None,
                Effect::Raise(vertex) if (key & transition.singles).from(place(vertex)) & 1 == 1 => {
                    return None;
                }
                Effect::Raise(vertex) => key.put(place(vertex), 1),
                Effect::Add { weight, .. } => running.sum += weight,
                Effect::Claim { threshold, reached, .. } => {
                    running = running.join(transition.counters[0].counter.claim(threshold, reached))
                }
                Effect::Exclude(index) => charges.push(Charge { members: members(index), loss: None }),
                Effect::Link(ends) => {
                    let ends = &self.network.members[ends as usize];
                    links.push(
                        [0, 1]
                            .map(|end| ends.get(end).map_or(0, |membership| lane(place(membership.member)))),
                    );
                }
                Effect::Require(member) => terminals |= 1 << lane(place(member)),
                Effect::Lose { members: index, weight, .. } => {
                    charges.push(Charge { members: members(index), loss: Some(weight) });
                }
            }
        }
        if let Some(transition) = transition.counters.first() {
            key.put(transition.place, transition.counter.pack(running, transition.rest)?);
        }
        if let Some(partition) = transition.partitions.first() {
            key |= partition.leaf(&links, terminals)?;
        }
        (key & transition.required == transition.required).then_some(key)
    }
}
