//! Sampled tables: before a join of too many pairs, an operand is cut down to a sample of its rows.
//!
//! A row of weight w stays with the chance min(1, w/c), and then has the weight max(w, c) (Fearnhead and Clifford 2003).
//! So each row keeps its weight in expectation. A join is linear in each operand, and so the total of the root is an
//! unbiased estimate.

use std::sync::{Mutex, PoisonError};

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::meter::{Abort, Meter};
use super::table::Table;
use crate::values::{Float, Scalar};

/// A join may have so many times the pairs that a cut aims at, so that not every join needs one.
const SLACK: f64 = 1.5;
/// The threshold is close enough once it keeps this share of the rows that are wanted.
const CLOSE: f64 = 0.97;

pub struct Thinning {
    pairs: u64,
    state: Mutex<State>,
}

struct State {
    random: Pcg64Mcg,
    last_node: usize,
}

impl Thinning {
    /// For joins of about so many `pairs`, in a run with rounded weights that are not negative.
    pub fn new(pairs: u64, seed: u64) -> Self {
        Self { pairs, state: Mutex::new(State { random: Pcg64Mcg::seed_from_u64(seed), last_node: 0 }) }
    }

    /// The last join that the run has come to.
    pub fn last_node(self) -> usize {
        self.state.into_inner().unwrap_or_else(PoisonError::into_inner).last_node
    }

    /// Cuts the larger of two operands with so many `pairs`, and tells whether it has.
    pub(super) fn thin<'a, const W: usize>(
        &self,
        node: usize,
        mut operands: [&mut Table<'a, W>; 2],
        pairs: u64,
        meter: &Meter,
    ) -> Result<bool, Abort> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.last_node = node;
        operands.sort_by_key(|table| table.keys.len());
        let [smaller, larger] = operands;
        let rows = larger.keys.len();
        if pairs as f64 <= SLACK * self.pairs as f64 || rows == 1 {
            return Ok(false);
        }
        meter.spend(rows as u64)?;
        let wanted = (rows as f64 * self.pairs as f64 / pairs as f64).max(smaller.keys.len() as f64 / 2.0);
        let weights = larger.column.weights_alone().expect("sampled tables have rounded weights");
        let keep = draw(weights, wanted.max(1.0), &mut state.random).ok_or(Abort::Empty)?;
        larger.retain(&keep);
        if larger.keys.is_empty() { Err(Abort::Empty) } else { Ok(true) }
    }
}

/// Marks about `wanted` rows, and raises their weights. `None` if all weigh 0.
fn draw(weights: &mut [Float], wanted: f64, random: &mut Pcg64Mcg) -> Option<Vec<bool>> {
    let heaviest = weights.iter().fold(Float::default(), |most, w| if w.is_above(&most) { *w } else { most });
    if heaviest.is_zero() {
        return None;
    }
    // A share is never below 2^-200, which is the chance that a far lighter row gets, and is made up for.
    let shares = Vec::from_iter(weights.iter().map(|weight| weight.share_of(&heaviest)));
    let mut threshold = shares.iter().sum::<f64>() / wanted;
    loop {
        let (heavy, light) = shares.iter().fold((0.0, 0.0), |(heavy, light), &share| {
            if share >= threshold { (heavy + 1.0, light) } else { (heavy, light + share) }
        });
        if light == 0.0 || heavy + light / threshold >= CLOSE * wanted {
            break;
        }
        threshold = light / (wanted - heavy);
    }
    // One draw serves all rows, so that similar rows, which lie near each other, stay in their due number.
    let mut due = (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
    let stays = |(weight, share): (&mut Float, f64)| {
        if share >= threshold {
            return true;
        }
        due += share / threshold;
        let is_drawn = due >= 1.0;
        if is_drawn {
            (due, *weight) = (due - 1.0, weight.times(&Float::of_f64(threshold / share)));
        }
        is_drawn
    };
    Some(weights.iter_mut().zip(shares).map(stays).collect())
}
