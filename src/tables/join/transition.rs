//! What one node does to keys, worked out once as masks before its loop over rows.

use smallvec::SmallVec;

use super::context::Context;
use super::family::{self, SumUpdate};
use super::key::{Key, Place};
use super::layout::FAMILY_BITS;
use super::partition;
use super::table::Charged;
use crate::tables::network::{Counter, Form, Kind, Vertex};

pub struct CounterUpdate<'a> {
    pub place: Place,
    pub counter: &'a Counter,
    /// The weight of its factors outside the subtree.
    pub rest: u64,
}

/// The masks cover the vertices that meet at the node: those of a leaf, or those on both sides of a join.
pub struct Transition<'a, const W: usize> {
    pub variables: Key<W>,
    pub singles: Key<W>,
    /// The flags and singles that are forgotten here and must be raised.
    pub required: Key<W>,
    /// The fields of `counters`, `families` and `partitions`, which are computed afresh.
    pub computed: Key<W>,
    /// All that the node's own table keeps, met here or not.
    pub kept: Key<W>,
    pub counters: SmallVec<[CounterUpdate<'a>; 2]>,
    pub families: Vec<family::Update>,
    pub partitions: SmallVec<[partition::Update<'a>; 1]>,
    /// Whether two edges can give the same key.
    pub merges: bool,
}

impl<'a> Context<'a> {
    /// What `node` does to the vertices `meeting` there. Removes from `charged` those that it forgets.
    #[inline]
    pub(super) fn transition<const W: usize>(
        &self,
        node: usize,
        meeting: impl Iterator<Item = Vertex>,
        charged: &mut Charged,
    ) -> Transition<'a, W> {
        let (network, layout) = (self.network, self.layout);
        let zero = Key::ZERO;
        let (counters, families, partitions) = Default::default();
        let mut transition = Transition {
            variables: zero,
            singles: zero,
            required: zero,
            computed: zero,
            kept: zero,
            counters,
            families,
            partitions,
            merges: false,
        };
        let is_forgotten = |vertex: Vertex| self.schedule.forgotten_at[vertex as usize] == node as u32;
        for vertex in meeting {
            let (kind, place, is_forgotten) =
                (network.kind(vertex), layout.places[vertex as usize], is_forgotten(vertex));
            let rest = |total: u64| {
                total - charged.iter().find(|entry| entry.0 == vertex).map_or(0, |entry| entry.1)
            };
            transition.merges |= is_forgotten || kind != Kind::Variable;
            match kind {
                Kind::Variable => transition.variables.put(place, 1),
                Kind::Flag => transition.required.put(place, is_forgotten.into()),
                Kind::Single { required } => {
                    transition.singles.put(place, 1);
                    transition.required.put(place, (required && is_forgotten).into());
                }
                Kind::Counter(index) => {
                    let counter = &network.counters[index as usize];
                    transition.computed |= self.field(vertex);
                    transition.counters.push(CounterUpdate { place, counter, rest: rest(counter.total) });
                }
                Kind::Member { cycle } => {
                    if let Form::Undirected { is_forest, .. } = network.cycles[cycle as usize] {
                        let partition = transition.partition(self, node, cycle, is_forest);
                        partition.forgotten |= u64::from(is_forgotten) << partition::lane(place);
                        continue;
                    }
                    let family = transition.family(self, cycle);
                    family.shared.push(place);
                    family.forgotten.extend(is_forgotten.then_some(place));
                }
                Kind::LoopSum { cycle, index } => {
                    let sum = network.loop_sums[index as usize];
                    let least = sum.done.saturating_sub(rest(sum.total));
                    let family = transition.family(self, cycle);
                    family.sums.push(SumUpdate {
                        place,
                        bits: sum.bits(),
                        done: sum.done,
                        least,
                        is_forgotten,
                    });
                }
            }
        }
        transition.kept = self.scope_mask(node);
        charged.retain(|entry| !is_forgotten(entry.0));
        transition
    }
}

impl<'a, const W: usize> Transition<'a, W> {
    fn partition(
        &mut self,
        context: &Context<'a>,
        node: usize,
        number: u32,
        is_forest: bool,
    ) -> &mut partition::Update<'a> {
        let index = self.partitions.iter().position(|update| update.number == number).unwrap_or_else(|| {
            let (cycle, kernel) = (&context.layout.cycles[number as usize], context.kernel);
            self.computed |= context.cycle_mask(number);
            let subtree = context.schedule.first_below(node)..=node;
            let may_settle = context.tuning.settles && cycle.needs().is_some() && !is_forest;
            let [has_roots, has_terminals] = [&cycle.roots, &cycle.terminals]
                .map(|leaves| may_settle && leaves.iter().flatten().all(|leaf| subtree.contains(leaf)));
            self.partitions.push(partition::Update {
                number,
                cycle,
                is_forest,
                forgotten: 0,
                has_roots,
                has_terminals,
                kernel,
            });
            self.partitions.len() - 1
        });
        &mut self.partitions[index]
    }

    pub fn family(&mut self, context: &Context<'_>, cycle: u32) -> &mut family::Update {
        let (place, kernel) = (context.layout.cycles[cycle as usize].place(), context.kernel);
        let index = self.families.iter().position(|family| family.cycle == cycle).unwrap_or_else(|| {
            let (shared, forgotten, sums) = Default::default();
            self.computed |= Key::mask(place, FAMILY_BITS);
            self.families.push(family::Update { cycle, place, shared, forgotten, sums, kernel });
            self.families.len() - 1
        });
        &mut self.families[index]
    }

    /// Whether the node's table still needs the families at `place`.
    pub fn keeps(&self, place: Place) -> bool {
        self.kept.from(place) & 1 == 1
    }
}
