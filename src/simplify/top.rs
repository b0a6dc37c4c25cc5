//! The stratified rules that the count does not need, kept to work out the shown atoms of an answer set.

use serde::{Deserialize, Serialize};

use crate::lists::Lists;
use crate::program::{Atom, Head, Literal, Rule};

/// Normal rules, lower strata first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Top {
    heads: Vec<Atom>,
    bodies: Lists<Literal>,
    /// Empty for a conjunction.
    weights: Lists<u32>,
    bounds: Vec<u64>,
    /// For each atom, the rules that read it, in order.
    readers: Lists<u32>,
}

impl Top {
    pub fn new<'a>(atoms: usize, rules: impl Iterator<Item = Rule<'a>>) -> Self {
        let mut top = Self::default();
        for rule in rules {
            top.heads.push(rule.head[0]);
            top.bodies.push(rule.body.iter().copied());
            top.weights.push(rule.sum.iter().flat_map(|sum| sum.0).copied());
            top.bounds.push(rule.bound());
        }
        if !top.heads.is_empty() {
            let bodies = top.bodies.iter().zip(0u32..);
            let reads = bodies.flat_map(|(body, rule)| body.iter().map(move |l| (l.atom().index(), rule)));
            top.readers = Lists::group(atoms, reads);
        }
        top
    }

    pub fn rules(&self) -> impl Iterator<Item = Rule<'_>> {
        (0..self.heads.len()).map(|rule| {
            let weights = Some(&self.weights[rule]).filter(|weights| !weights.is_empty());
            let sum = weights.map(|weights| (weights, self.bounds[rule] as i64));
            Rule { kind: Head::Disjunction, head: &self.heads[rule..=rule], body: &self.bodies[rule], sum }
        })
    }

    /// The atoms that the rules read.
    pub fn inputs(&self) -> impl Iterator<Item = Atom> {
        self.bodies.iter().flatten().map(|literal| literal.atom())
    }

    /// Derives the heads, whose words are 0 on entry. Each bit of the words is one answer set.
    pub fn derive(&self, words: &mut [u64]) {
        let (mut queue, mut is_queued) = (std::collections::VecDeque::new(), vec![false; self.heads.len()]);
        for newest in 0..self.heads.len() as u32 {
            queue.push_back(newest);
            while let Some(rule) = queue.pop_front() {
                is_queued[rule as usize] = false;
                let (head, holds) = (self.heads[rule as usize].index(), self.holds(rule as usize, words));
                if holds & !words[head] != 0 {
                    words[head] |= holds;
                    // An earlier rule that reads the head is on a positive cycle with it.
                    let earlier = self.readers[head].iter().take_while(|&&reader| reader <= newest);
                    queue.extend(earlier.filter(|&&r| !std::mem::replace(&mut is_queued[r as usize], true)));
                }
            }
        }
    }

    fn holds(&self, rule: usize, words: &[u64]) -> u64 {
        let word = |l: &Literal| words[l.atom().index()] ^ if l.is_positive() { 0 } else { u64::MAX };
        let (body, weights) = (&self.bodies[rule], &self.weights[rule]);
        if weights.is_empty() {
            return body.iter().fold(u64::MAX, |all, literal| all & word(literal));
        }
        let mut sums = [0u64; 64];
        for (word, &weight) in body.iter().map(word).zip(weights) {
            sums.iter_mut()
                .enumerate()
                .for_each(|(lane, sum)| *sum += (word >> lane & 1) * u64::from(weight));
        }
        sums.iter().rfold(0, |word, &sum| word << 1 | u64::from(sum >= self.bounds[rule]))
    }
}
