//! The weight of each row: the sum, over what the row stands for, of the product of its literals' weights.

use std::any::Any;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::edge::{Edge, Leaf};
use crate::program::Atom;
use crate::tables::wire::{Reader, put};
use crate::values::{Amount, Float, Scalar, Weighing, Weights, with_weights};

/// The weights of one table, in the numbers of the question's [`Weighing`].
pub trait WeightColumn: Any + Send + Sync {
    fn empty(&self, capacity: usize) -> Box<dyn WeightColumn>;
    fn grow(&mut self, rows: usize);
    fn clear(&mut self, row: usize);
    fn add_products(&mut self, left: &dyn WeightColumn, right: &dyn WeightColumn, edges: &[Edge]);
    fn add_row(&mut self, row: usize, other: &dyn WeightColumn, other_row: usize);
    fn append(&mut self, part: Box<dyn WeightColumn>);
    fn retain(&mut self, keep: &[bool]);
    fn get(&self, row: usize) -> Amount;
    fn bytes(&self) -> usize;
    fn write(&self, rows: &[u32], out: &mut Vec<u8>);
}

pub fn of_leaf(weighing: &Weighing, leaf: Leaf<'_>, edges: &[Edge], rows: usize) -> Box<dyn WeightColumn> {
    with_weights!(weighing, |weights| Box::new(sums(weights, leaf, edges, rows)))
}

pub fn read(weighing: &Weighing, input: &mut Reader<'_>, rows: usize) -> Box<dyn WeightColumn> {
    fn numbers<T: DeserializeOwned>(_kind: &Weights<T>, input: &mut Reader<'_>, rows: usize) -> Vec<T> {
        (0..rows).map(|_| input.value()).collect()
    }
    with_weights!(weighing, |weights| Box::new(numbers(weights, input, rows)))
}

pub fn rounded(column: &mut dyn WeightColumn) -> Option<&mut [Float]> {
    (column as &mut dyn Any).downcast_mut::<Vec<Float>>().map(Vec::as_mut_slice)
}

fn sums<T: Scalar>(weights: &Weights<T>, leaf: Leaf<'_>, edges: &[Edge], rows: usize) -> Vec<T> {
    let mut sums = vec![T::default(); rows];
    for edge in edges {
        let literals = leaf.owned_values(edge.left).map(|(v, value)| Atom(v).positive().signed(value));
        let product = literals.fold(T::one(), |product, l| product.times(&weights.literals[l.index()]));
        sums[edge.out as usize].add(product);
    }
    sums
}

const ONE_KIND: &str = "all columns of a run have one kind of number";

fn same_kind<T: 'static>(column: &dyn WeightColumn) -> &[T] {
    (column as &dyn Any).downcast_ref::<Vec<T>>().expect(ONE_KIND)
}

impl<T: Scalar + Into<Amount> + Serialize + 'static> WeightColumn for Vec<T> {
    fn empty(&self, capacity: usize) -> Box<dyn WeightColumn> {
        Box::new(Self::with_capacity(capacity))
    }

    fn grow(&mut self, rows: usize) {
        self.resize(rows, T::default());
    }

    fn clear(&mut self, row: usize) {
        self[row] = T::default();
    }

    fn add_products(&mut self, left: &dyn WeightColumn, right: &dyn WeightColumn, edges: &[Edge]) {
        let (left, right) = (same_kind::<T>(left), same_kind::<T>(right));
        for edge in edges {
            self[edge.out as usize].add_product(&left[edge.left as usize], &right[edge.right as usize]);
        }
    }

    fn add_row(&mut self, row: usize, other: &dyn WeightColumn, other_row: usize) {
        self[row].add(same_kind::<T>(other)[other_row].clone());
    }

    fn append(&mut self, part: Box<dyn WeightColumn>) {
        self.extend(*(part as Box<dyn Any>).downcast::<Self>().expect(ONE_KIND));
    }

    fn retain(&mut self, keep: &[bool]) {
        let mut marks = keep.iter();
        self.retain(|_| marks.next() == Some(&true));
    }

    fn get(&self, row: usize) -> Amount {
        self[row].clone().into()
    }

    fn write(&self, rows: &[u32], out: &mut Vec<u8>) {
        rows.iter().for_each(|&row| put(out, &self[row as usize]));
    }

    /// Numbers that grow are judged by a sample, since this is asked for each batch of a join.
    fn bytes(&self) -> usize {
        if !T::GROWS {
            return size_of_val(&self[..]);
        }
        let sample = self.iter().step_by(self.len() / 16 + 1);
        self.len() * sample.map(Scalar::bytes).max().unwrap_or(0)
    }
}
