//! One answer set, read off a trace.

use std::sync::Arc;

use super::trace::{Frame, Shape, Trace};
use crate::program::Literal;

/// The values of all variables: that of variable `v` is bit `v * stride + offset`.
#[derive(Clone)]
pub(crate) struct Assignment {
    frame: Arc<Frame>,
    bits: Arc<[u64]>,
    stride: usize,
    offset: usize,
}

impl Assignment {
    /// For a literal of a visible atom.
    #[inline]
    pub fn holds(&self, literal: Literal) -> bool {
        let literal = self.frame.problem.network.translate(literal);
        if literal.is_constant() {
            literal == Literal::TRUE
        } else {
            self.value(literal.atom().0) == literal.is_positive()
        }
    }

    #[inline]
    fn value(&self, variable: u32) -> bool {
        let bit = variable as usize * self.stride + self.offset;
        self.bits[bit / 64] >> (bit % 64) & 1 == 1
    }
}

pub fn set_bit(bits: &mut [u64], bit: u32, value: bool) {
    let word = &mut bits[bit as usize / 64];
    *word = *word & !(1 << (bit % 64)) | u64::from(value) << (bit % 64);
}

#[derive(Clone)]
pub struct Decoder {
    pub frame: Arc<Frame>,
    /// If a projection leaves out visible atoms: the trace before it, and the variables that it keeps.
    pub whole: Option<(Trace, Arc<[bool]>)>,
}

impl Decoder {
    pub fn assignment(&self, bits: Arc<[u64]>, stride: usize, offset: usize) -> Assignment {
        let assignment = Assignment { frame: self.frame.clone(), bits, stride, offset };
        match &self.whole {
            None => assignment,
            Some((trace, is_kept)) => Assignment {
                bits: extend(trace, is_kept, &assignment).into(),
                stride: 1,
                offset: 0,
                ..assignment
            },
        }
    }
}

/// Some solution of `trace` that agrees with `projection` on the kept variables.
fn extend(trace: &Trace, is_kept: &[bool], projection: &Assignment) -> Vec<u64> {
    // For each row, an edge by which the projection reaches it.
    let mut ways: Vec<Vec<Option<u32>>> = Vec::with_capacity(trace.len());
    for node in 0..trace.len() {
        let (shape, mut own) = (trace.frame.shape(node), vec![None; trace.rows(node)]);
        for (edge, index) in trace.all_edges(node).iter().zip(0..) {
            let agrees = match shape {
                Shape::Leaf(leaf) => leaf
                    .owned_values(edge.left)
                    .all(|(v, value)| !is_kept[v as usize] || projection.value(v) == value),
                Shape::Join([left, right]) => {
                    ways[left][edge.left as usize].and(ways[right][edge.right as usize]).is_some()
                }
            };
            if agrees {
                own[edge.out as usize] = Some(index);
            }
        }
        ways.push(own);
    }
    let (mut bits, mut rows) = (vec![0; is_kept.len().div_ceil(64)], vec![0]);
    for node in (0..trace.len()).rev() {
        let way =
            rows.pop().and_then(|row| ways[node][row as usize]).expect("a projection comes from a solution");
        let edge = trace.all_edges(node)[way as usize];
        match trace.frame.shape(node) {
            Shape::Leaf(leaf) => {
                leaf.owned_values(edge.left).for_each(|(variable, value)| set_bit(&mut bits, variable, value))
            }
            Shape::Join(_) => rows.extend([edge.left, edge.right]),
        }
    }
    bits
}
