//! Chooses the vertices by which a stage's table is dealt, and with them the length of the stage.

use super::tuning::Staging;
use crate::tables::network::{Kind, Network, Vertex};
use crate::tables::plan::Schedule;

/// The first members of a cycle tell few rows apart, since only their relations count.
const IDLE_MEMBERS: usize = 2;

/// A join on a spine, with its larger and its smaller operand.
#[derive(Clone, Copy)]
pub struct Step {
    pub main: usize,
    pub side: usize,
    pub join: usize,
}

pub struct Choice {
    pub vertices: Vec<Vertex>,
    /// The joins of the stage, at least one.
    pub length: usize,
    /// The bits of the vertices that the first join changes, and by which the tasks' results overlap.
    pub lost_bits: f64,
}

/// A vertex of the table that a stage begins with.
#[derive(Clone, Copy)]
struct Candidate {
    vertex: Vertex,
    /// Its share of the table's estimated bits.
    bits: f64,
    /// The joins that it lives through unchanged.
    life: usize,
}

pub struct Keys<'a> {
    pub network: &'a Network,
    pub schedule: &'a Schedule,
    /// Real bits for each estimated bit.
    pub density: f64,
    pub tuning: &'a Staging,
}

impl Keys<'_> {
    /// The number that an estimate of so many `bits` stands for.
    pub fn real(&self, bits: f32) -> f64 {
        libm::exp2((f64::from(bits) * self.density).min(900.0))
    }

    pub fn rows(&self, node: usize) -> f64 {
        self.real(self.schedule.sizes[node].rows)
    }

    /// For a stage of at most these `steps`. Members of a cycle are the last resort: any join of their cycle may
    /// change what connects them.
    pub fn choose(&self, steps: &[Step], shards: usize) -> Choice {
        if shards == 1 {
            return Choice {
                vertices: self.schedule.scopes[steps[0].main].to_vec(),
                length: steps.len(),
                lost_bits: 0.0,
            };
        }
        let (all, least) = (self.candidates(steps), libm::log2(shards as f64));
        let bits = least + self.tuning.spare_bits;
        let steady: Vec<Candidate> =
            all.iter().copied().filter(|candidate| !self.is_member(candidate.vertex)).collect();
        // A sweep sees whole groups of rows only if no join so much as reads the vertices.
        let unread = steady
            .iter()
            .map(|&candidate| Candidate { life: self.untouched(candidate.vertex, steps), ..candidate });
        let (unread, is_enough) = self.longest_lived(unread.collect(), bits, steps.len());
        let (exact, has_enough) = self.longest_lived(steady, bits, steps.len());
        if is_enough
            && unread.length as f64 >= self.tuning.unread_share * exact.length as f64
            && unread.length > 1
        {
            return unread;
        }
        let bits = least + self.tuning.drifting_spare_bits;
        let drifting = self.longest_lived(all, bits, self.tuning.drifting_joins.clamp(1, steps.len())).0;
        let has_members = drifting.vertices.iter().any(|&vertex| self.is_member(vertex));
        if has_members && (!has_enough || drifting.length > 2 * exact.length) { drifting } else { exact }
    }

    /// Likewise, but only vertices by which the rows of both operands of the first join find their partners.
    /// `None` if they are too few.
    pub fn choose_shared(&self, steps: &[Step], shards: usize) -> Option<Choice> {
        let Step { side, join, .. } = steps[0];
        let mut shared = self.candidates(steps);
        // Keeps the count: partners agree on a variable, and exactly one of them has raised a required single by
        // the time it is forgotten. No other state of a row tells that of its partners.
        shared.retain(|&Candidate { vertex, .. }| {
            self.schedule.scopes[side].binary_search(&vertex).is_ok()
                && match self.network.kind(vertex) {
                    Kind::Variable => true,
                    Kind::Single { required } => {
                        required && self.schedule.forgotten_at[vertex as usize] as usize == join
                    }
                    _ => false,
                }
        });
        let (least, spare) = (libm::log2(shards as f64), self.tuning.spare_bits);
        let all: f64 = shared.iter().map(|candidate| candidate.bits).sum();
        (!shared.is_empty() && all >= least + spare.min(0.0))
            .then(|| self.longest_lived(shared, least + spare, steps.len()).0)
    }

    /// Those of the shared `vertices` in which partners differ.
    pub fn opposed(&self, vertices: &[Vertex]) -> Vec<Vertex> {
        vertices.iter().copied().filter(|&vertex| !self.network.is_variable(vertex)).collect()
    }

    /// Whether a vertex of the table before these `steps` has the same state in every row that comes of a row. Early
    /// checks may raise a flag, and any join of its cycle may change a member.
    pub fn stays(&self, vertex: Vertex, steps: &[Step]) -> bool {
        match self.network.kind(vertex) {
            Kind::Variable => {
                steps.iter().all(|step| step.join < self.schedule.forgotten_at[vertex as usize] as usize)
            }
            Kind::Single { .. } | Kind::Counter(_) => self.untouched(vertex, steps) == steps.len(),
            Kind::Flag | Kind::Member { .. } | Kind::LoopSum { .. } => false,
        }
    }

    fn is_member(&self, vertex: Vertex) -> bool {
        self.network.kind(vertex).cycle().is_some()
    }

    /// The joins before the first whose smaller operand has `vertex`.
    fn untouched(&self, vertex: Vertex, steps: &[Step]) -> usize {
        steps
            .iter()
            .take_while(|step| self.schedule.scopes[step.side].binary_search(&vertex).is_err())
            .count()
    }

    fn candidates(&self, steps: &[Step]) -> Vec<Candidate> {
        let main = steps[0].main;
        let weight = |vertex: Vertex| match self.network.kind(vertex) {
            Kind::Variable | Kind::Flag | Kind::Single { .. } => 1.0,
            Kind::Counter(index) => libm::log2(self.network.counters[index as usize].cap as f64 + 1.0),
            Kind::Member { .. } => 1.5,
            Kind::LoopSum { .. } => 0.0,
        };
        let scope = &self.schedule.scopes[main];
        let whole: f64 = scope.iter().map(|&vertex| weight(vertex)).sum();
        let scale = (libm::log2(self.rows(main)) / whole.max(1.0)).min(1.0);
        let life = |vertex: Vertex| match self.network.kind(vertex) {
            Kind::Variable => {
                steps.partition_point(|step| step.join < self.schedule.forgotten_at[vertex as usize] as usize)
            }
            _ => self.untouched(vertex, steps),
        };
        scope
            .iter()
            .map(|&vertex| Candidate { vertex, bits: scale * weight(vertex), life: life(vertex) })
            .collect()
    }

    /// The longest-lived candidates that have so many `bits`, for a stage of at most `most` joins. Tells whether they do.
    fn longest_lived(&self, mut candidates: Vec<Candidate>, bits: f64, most: usize) -> (Choice, bool) {
        candidates.sort_by_key(|candidate| std::cmp::Reverse(candidate.life));
        let (mut vertices, mut length, mut lost_bits) = (Vec::new(), most, 0.0);
        let (mut missing, mut members) = (bits.max(f64::MIN_POSITIVE), 0);
        for Candidate { vertex, bits, life } in candidates {
            let is_member = self.is_member(vertex);
            // More vertices only even the shards out, if they are sure to stay as they are.
            if missing <= 0.0 && (is_member || life < length.max(1)) {
                continue;
            }
            members += usize::from(is_member);
            missing -= if is_member && members <= IDLE_MEMBERS { 0.0 } else { bits };
            (length, lost_bits) = (length.min(life), lost_bits + if life == 0 { bits } else { 0.0 });
            vertices.push(vertex);
        }
        (Choice { vertices, length: length.max(1), lost_bits }, missing <= 0.0)
    }
}
