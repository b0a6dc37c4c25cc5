//! Early checks: a factor that may be repeated is applied in every bag that holds its vertices.
//!
//! Keeps the count: its own leaf would reject the same rows, or raise the same flag, later on.

use super::context::Context;
use super::key::{Key, Pattern};
use crate::tables::network::{Effect, Vertex};

#[derive(Default)]
pub struct Checks<const W: usize> {
    pub rejects: Vec<Pattern<W>>,
    pub raises: Vec<(Pattern<W>, Key<W>)>,
}

impl<const W: usize> Checks<W> {
    /// Clears the `stale` bits of each key, and raises the flags whose patterns it matches.
    #[inline(always)]
    pub fn raise(&self, keys: &mut [Key<W>], stale: Key<W>) {
        for key in keys.iter_mut() {
            *key = *key & !stale;
        }
        for &(pattern, flag) in &self.raises {
            for key in keys.iter_mut() {
                *key |= if pattern.matches(*key) { flag } else { Key::ZERO };
            }
        }
    }
}

impl Context<'_> {
    /// The checks for a join whose sides have these scopes, each with whether it has had its own checks.
    pub(super) fn checks<const W: usize>(&self, node: usize, sides: [(&[Vertex], bool); 2]) -> Checks<W> {
        let index = self.indexes.repeatable(self.network);
        let is_in = |side: usize, vertex: &Vertex| sides[side].0.binary_search(vertex).is_ok();
        let bag = sides[0].0.iter().chain(sides[1].0.iter().filter(|vertex| !is_in(0, vertex)));
        let mut checks = Checks::default();
        for &factor in bag.flat_map(|&vertex| &index[vertex as usize]) {
            let vertices = self.network.vertices(factor as usize);
            let is_done = |side: usize| sides[side].1 && vertices.iter().all(|vertex| is_in(side, vertex));
            if !vertices.iter().all(|vertex| is_in(0, vertex) || is_in(1, vertex)) || is_done(0) || is_done(1)
            {
                continue;
            }
            let pattern = self.pattern(&self.network.conditions[factor as usize]);
            match self.network.effects[factor as usize] {
                Effect::Raise(flag) if self.schedule.forgotten_at[flag as usize] == node as u32 => {}
                Effect::Raise(flag) => checks.raises.push((pattern, self.field(flag))),
                _ => checks.rejects.push(pattern),
            }
        }
        checks
    }
}
