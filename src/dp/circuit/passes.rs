//! Sums of products along the edges: up for totals, then down for all marginals at once.

use dashu_int::UBig;

use super::trace::{Shape, Trace, check};
use crate::dp::kernel::{Kernel, Vectors};
use crate::dp::values::{Counts, Edge, Leaf, Scalar};
use crate::error::Result;
use crate::program::Literal;
use crate::watch::Watch;

const BATCH: usize = 4096;

/// One number for each row of a table.
pub trait Sums: Sized {
    type Value: Clone + Default;

    fn one() -> Self;
    /// `rows` zeros, with room for sums of `terms` products.
    fn zeros(left: &Self, right: &Self, rows: usize, terms: usize) -> Self;
    fn add_products(&mut self, left: &Self, right: &Self, edges: &[Edge]);
    fn finish(&mut self) {}
    fn value(&self, row: usize) -> Self::Value;
    fn bytes(&self) -> usize;
}

impl Sums for Counts {
    type Value = UBig;

    fn one() -> Self {
        Self::ones(1)
    }

    fn zeros(left: &Self, right: &Self, rows: usize, terms: usize) -> Self {
        let mut counts = Self::for_products(left, right, terms as u64, rows);
        counts.grow(rows);
        counts
    }

    fn add_products(&mut self, left: &Self, right: &Self, edges: &[Edge]) {
        self.add_products(left, right, edges, Kernel::detect(Vectors::Avx512));
    }

    fn finish(&mut self) {
        self.finish();
    }

    fn value(&self, row: usize) -> UBig {
        self.get(row)
    }

    fn bytes(&self) -> usize {
        self.bytes()
    }
}

impl<T: Scalar> Sums for Vec<T> {
    type Value = T;

    fn one() -> Self {
        vec![T::ONE]
    }

    fn zeros(_: &Self, _: &Self, rows: usize, _: usize) -> Self {
        vec![T::default(); rows]
    }

    fn add_products(&mut self, left: &Self, right: &Self, edges: &[Edge]) {
        for edge in edges {
            self[edge.out as usize].add(left[edge.left as usize].times(&right[edge.right as usize]));
        }
    }

    fn value(&self, row: usize) -> T {
        self[row].clone()
    }

    fn bytes(&self) -> usize {
        self.iter().map(T::bytes).sum()
    }
}

/// Adds `left[edge.left] * right[edge.right]` into row `edge.out`, for each edge as `turn` reads it.
fn products<S: Sums>(
    left: &S,
    right: &S,
    rows: usize,
    edges: &[Edge],
    turn: impl Fn(&Edge) -> Edge,
    watch: &Watch,
) -> Result<S> {
    let mut sums = S::zeros(left, right, rows, edges.len());
    let mut turned = smallvec::SmallVec::<[Edge; 32]>::new();
    for (index, batch) in edges.chunks(BATCH).enumerate() {
        if index > 0 {
            watch.check()?;
        }
        turned.clear();
        turned.extend(batch.iter().map(&turn));
        sums.add_products(left, right, &turned);
    }
    sums.finish();
    Ok(sums)
}

/// For each row, the total of its subtree's partial solutions. `leaf` gives the value of each assignment of
/// a leaf. Unless `keep` is set, only the root's sums are left.
pub fn upwards<S: Sums>(
    trace: &Trace,
    leaf: impl Fn(Leaf<'_>) -> S,
    keep: bool,
    watch: &Watch,
) -> Result<Vec<S>> {
    let (mut all, mut bytes, one) = (Vec::<S>::new(), 0, S::one());
    for node in 0..trace.len() {
        let (edges, rows) = (trace.edges(node), trace.rows(node));
        check(watch, node, edges.len())?;
        let sums = match trace.frame.shape(node) {
            Shape::Leaf(own) => products(&leaf(own), &one, rows, &edges, |&edge| edge, watch)?,
            Shape::Join([left, right]) if keep => {
                products(&all[left], &all[right], rows, &edges, |&edge| edge, watch)?
            }
            Shape::Join(_) => {
                let [right, left] = [(); 2].map(|()| all.pop().expect("children come first"));
                bytes -= left.bytes() + right.bytes();
                products(&left, &right, rows, &edges, |&edge| edge, watch)?
            }
        };
        bytes += sums.bytes();
        trace.afford(bytes, watch)?;
        all.push(sums);
    }
    Ok(all)
}

pub fn total<S: Sums>(
    trace: &Trace,
    leaf: impl Fn(Leaf<'_>) -> S,
    watch: &Watch,
) -> Result<Option<S::Value>> {
    Ok(upwards(trace, leaf, false, watch)?.last().map(|root| root.value(0)))
}

/// The total, and the part of it that holds each literal of the program.
///
/// Going down, a row gets the total of all ways to complete it outside its subtree. At the leaf that owns a
/// variable, that times the leaf's own values splits the total by the variable's value.
pub fn marginals<S: Sums>(
    trace: &Trace,
    leaf: impl Fn(Leaf<'_>) -> S,
    literals: &[Literal],
    watch: &Watch,
) -> Result<(S::Value, Vec<S::Value>)> {
    let network = &trace.frame.problem.network;
    let mut inside = upwards(trace, &leaf, true, watch)?;
    let total = inside.pop().map_or(S::Value::default(), |root| root.value(0));
    let literals: Vec<Literal> = literals.iter().map(|&literal| network.translate(literal)).collect();
    let mut parts: Vec<Option<S::Value>> = vec![None; 2 * network.variables];
    literals.iter().filter(|l| !l.is_constant()).for_each(|l| parts[l.index()] = Some(S::Value::default()));
    let mut pending = vec![S::one()];
    for node in (0..trace.len()).rev() {
        let (edges, outside) =
            (trace.edges(node), pending.pop().expect("a parent comes before its children"));
        check(watch, node, edges.len())?;
        inside.truncate(node);
        match trace.frame.shape(node) {
            Shape::Join([left, right]) => {
                let to_left = |edge: &Edge| Edge { left: edge.out, right: edge.right, out: edge.left };
                let to_right = |edge: &Edge| Edge { left: edge.out, right: edge.left, out: edge.right };
                pending.push(products(&outside, &inside[right], trace.rows(left), &edges, to_left, watch)?);
                pending.push(products(&outside, &inside[left], trace.rows(right), &edges, to_right, watch)?);
            }
            Shape::Leaf(own) => {
                for (bit, &variable) in
                    own.variables.iter().enumerate().filter(|(bit, _)| own.owned >> bit & 1 == 1)
                {
                    // The positive literal comes first.
                    let asked = &mut parts[2 * variable as usize..][..2];
                    if asked.iter().any(Option::is_some) {
                        let by_value = |edge: &Edge| Edge {
                            left: edge.out,
                            right: edge.left,
                            out: !edge.left >> bit & 1,
                        };
                        let sums = products(&outside, &leaf(own), 2, &edges, by_value, watch)?;
                        asked
                            .iter_mut()
                            .zip(0..)
                            .filter(|part| part.0.is_some())
                            .for_each(|(part, row)| *part = Some(sums.value(row)));
                    }
                }
            }
        }
    }
    let part = |literal: &Literal| match *literal {
        Literal::TRUE => total.clone(),
        Literal::FALSE => S::Value::default(),
        open => parts[open.index()].clone().unwrap_or_default(),
    };
    let parts = literals.iter().map(part).collect();
    Ok((total, parts))
}
