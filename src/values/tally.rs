//! The result of counting: the least cost, and how many answer sets have it.

use dashu_int::UBig;

use super::scalar::Real;
use super::weights::{Amount, Weighing};

/// An element of the (least cost, count) semiring.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    pub count: UBig,
    /// One cost for each level, highest priority first. Empty if nothing is minimized or the count is 0.
    pub cost: Vec<i64>,
}

impl Tally {
    /// Adds the tally of a disjoint set of answer sets.
    pub fn add(&mut self, other: Self) {
        self.add_weighted(&mut None, (other, None), |(), ()| {});
    }

    /// Also keeps `weight` that of the answer sets which the tally counts. `None` is 0.
    fn add_weighted<T>(&mut self, weight: &mut Option<T>, other: (Self, Option<T>), add: impl Fn(&mut T, T)) {
        if other.0.count.is_zero() {
            return;
        }
        if self.count.is_zero() || other.0.cost < self.cost {
            (*self, *weight) = other;
        } else if other.0.cost == self.cost {
            self.count += other.0.count;
            if let (Some(weight), Some(other)) = (weight, other.1) {
                add(weight, other);
            }
        }
    }
}

/// A tally with the weight of the same answer sets, if they have weights.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sum {
    pub tally: Tally,
    pub weight: Option<Real>,
}

impl Sum {
    /// Adds the sum over a disjoint set of answer sets, of the same weighing.
    pub fn add(&mut self, other: Self) {
        self.tally.add_weighted(&mut self.weight, (other.tally, other.weight), Real::add);
    }
}

/// The tally and the weight of some of a formula's solutions.
#[derive(Clone, Debug, Default)]
pub(crate) struct Subtotal {
    pub tally: Tally,
    /// `None` without weights or without solutions.
    pub weight: Option<Amount>,
}

impl Subtotal {
    /// Adds the subtotal of a disjoint set of solutions.
    pub fn add(&mut self, other: Self) {
        self.tally.add_weighted(&mut self.weight, (other.tally, other.weight), Amount::add);
    }

    /// The weight is missing in spite of a `weighing` if it needs exact numbers.
    pub fn into_sum(self, weighing: Option<&Weighing>) -> Sum {
        Sum { tally: self.tally, weight: weighing.and_then(|weighing| weighing.real(self.weight.as_ref())) }
    }
}
