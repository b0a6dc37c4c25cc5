//! A program too large for the oracle, whose count is known from the way in which it was made.

use std::time::Duration;

use dashu_int::UBig;

use super::aspif::Aspif;
use super::census::Census;
use super::check::{Checked, Fault, same};
use super::dice::Dice;
use super::query::{ENGINES, Query};
use super::verdict::caught;
use crate::{Algorithm, Count, Natural, Program};

pub const GIVEN_UP: &str = "counts given up at a limit or a cap";

/// Sizes at which the code changes its way or its word, from the longest short rule to 2^16.
const BORDERS: [usize; 15] = [4, 8, 16, 32, 32, 48, 64, 64, 128, 256, 1024, 4096, 16_384, 32_768, 65_536];

pub struct Known {
    /// How it was made, for the report of a failure.
    pub recipe: String,
    pub program: Aspif,
    pub cost_bound: Option<Vec<i64>>,
    pub count: UBig,
    pub optimum: Option<Vec<i64>>,
}

/// A length within 2 of a border up to `longest`. The highest borders come up most.
pub fn length(dice: &mut Dice, longest: usize) -> usize {
    let borders = &BORDERS[..BORDERS.partition_point(|&border| border <= longest)];
    let shortest = if longest > 256 && dice.percent(80) { borders.len() - 4 } else { 0 };
    dice.pick(&borders[shortest..]) + dice.below(5) - 2
}

pub fn natural(number: &Natural) -> UBig {
    UBig::from_le_bytes(&number.to_le_bytes())
}

impl Known {
    /// Counts with each engine as a user would, and with one under a random tuning.
    pub fn check(&self, dice: &mut Dice, census: &mut Census) -> Result<(), String> {
        let text = self.program.to_string();
        let program = Program::from_text(&text).map_err(|error| format!("{error}: {}", self.recipe))?;
        let seed = dice.seed() % 100;
        let usual =
            ENGINES.iter().map(|&algorithm| Query { algorithm, seed, threads: 1, ..Query::default() });
        let algorithm = dice.pick(&[Algorithm::Dp, Algorithm::Dp, Algorithm::Branch]);
        let tuned = Query { algorithm, tuning: Some(dice.seed()), threads: 2, ..Query::default() };
        for query in usual.chain([tuned]) {
            let limit = Duration::from_millis(if query.tuning.is_some() { 250 } else { 15_000 });
            let mut options = query.options().time_limit(limit).memory_limit(2 << 30);
            if let Some(bound) = &self.cost_bound {
                options = options.cost_bound(bound);
            }
            let result = caught(|| self.compare(&program.count(&options)?));
            census.note(GIVEN_UP, query.tuning.is_none() && result == Err(Fault::GaveUp));
            if let Err(Fault::Wrong(message)) = result {
                let tuning = query.drawn_tuning();
                return Err(format!("{message}\n{query:?}\n{tuning:?}\n{}\n{}", self.recipe, saved(&text)));
            }
        }
        census.programs += 1;
        Ok(())
    }

    fn compare(&self, found: &Count) -> Checked {
        // A count may have 20,000 digits.
        let brief = |count: &UBig| count.to_string().chars().take(60).collect::<String>();
        let count = natural(found.count());
        if count != self.count {
            return Err(Fault::Wrong(format!("count: {} for {}", brief(&count), brief(&self.count))));
        }
        same("optimum", found.optimum(), self.optimum.as_deref())
    }
}

/// Keeps a program that is too long to print, and says where.
pub fn saved(text: &str) -> String {
    let file = tempfile::Builder::new().prefix("treeasp-").suffix(".aspif").tempfile().unwrap();
    let path = file.keep().unwrap().1;
    std::fs::write(&path, text).unwrap();
    format!("the ground program is in {}", path.display())
}
