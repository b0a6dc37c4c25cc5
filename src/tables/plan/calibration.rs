//! Fits the estimates to the tables that trials have built.
//!
//! How many of a vertex's states occur depends on the program: flags may follow from variables, and few of
//! the orders of a cycle's members may arise. A search for the least estimate would exploit such errors. So
//! each class of vertices gets a factor, by least squares on the largest tables so far.

use super::estimate::{ByClass, Model};
use super::forecast::Measure;
use super::schedule::Schedule;
use super::states::CLASSES;
use crate::error::Result;
use crate::tables::network::Network;
use crate::watch::Watch;

/// Only tables with this share of the bits of the largest one count, and with this many rows.
const LARGE: f32 = 0.7;
const LEAST_ROWS: u64 = 64;
/// How strongly each factor is drawn to the common one, in squared bits.
const RIDGE: f32 = 3.0;
const LEAST_SCALE: f32 = 0.15;
const MOST_SCALE: f32 = 1.2;

/// For some tables, the expected bits and the real ones.
#[derive(Default)]
pub struct Calibration(Vec<(ByClass, f32)>);

impl Calibration {
    pub fn record(
        &mut self,
        (network, model): (&Network, &Model),
        schedule: &Schedule,
        measures: &[Measure],
        watch: &Watch,
    ) -> Result<()> {
        let mut bits = vec![None; schedule.nodes.len()];
        for measure in measures {
            let rows = measure.rows.filter(|&rows| rows >= LEAST_ROWS);
            bits[measure.node as usize] = rows.map(|rows| libm::log2f(rows as f32));
        }
        let mut scratch = model.scratch();
        schedule.walk(network, model, watch, |node, scope, size, _| {
            // A table that has a row for nearly each assignment below it says nothing of its vertices.
            if let Some(real) = bits[node].filter(|&real| real + 2.0 < size.variables as f32) {
                self.0.push((model.bits_by_class(scope, size, &mut scratch), real));
            }
        })?;
        let largest = self.0.iter().map(|sample| sample.1).fold(0.0, f32::max);
        self.0.retain(|sample| sample.1 >= LARGE * largest);
        Ok(())
    }

    /// Real bits for each expected bit, over all classes.
    pub fn density(&self) -> f32 {
        let (expected, real) = self
            .0
            .iter()
            .fold((1.0, 1.0), |sums, sample| (sums.0 + sample.0.iter().sum::<f32>(), sums.1 + sample.1));
        (real / expected).clamp(LEAST_SCALE, MOST_SCALE)
    }

    pub fn scales(&self) -> ByClass {
        let (common, share) = (self.density(), 1.0 / self.0.len().max(1) as f32);
        let (mut products, mut targets) = ([[0.0; CLASSES]; CLASSES], [RIDGE * common; CLASSES]);
        for (expected, real) in &self.0 {
            for (class, &bits) in expected.iter().enumerate() {
                targets[class] += share * bits * real;
                products[class]
                    .iter_mut()
                    .zip(expected)
                    .for_each(|(sum, other)| *sum += share * bits * other);
            }
        }
        // Coordinate descent, which can keep to the bounds.
        let mut scales = [common; CLASSES];
        for class in (0..CLASSES).cycle().take(64 * CLASSES) {
            let fitted: f32 =
                products[class].iter().zip(&scales).map(|(product, scale)| product * scale).sum();
            let step = (targets[class] - fitted - RIDGE * scales[class]) / (products[class][class] + RIDGE);
            scales[class] = (scales[class] + step).clamp(LEAST_SCALE, MOST_SCALE);
        }
        scales
    }
}
