//! The runs of programs that are past the oracle's size: with known counts, or checked by laws.

use dashu_int::UBig;

use super::census::Census;
use super::check::Fault;
use super::dice::Dice;
use super::known::{GIVEN_UP, saved};
use super::query::ENGINES;
use super::run::{in_batches, setting};
use super::stretch::stretch;
use super::verdict::caught;
use super::wide::wide;
use super::{batch, laws, structures};
use crate::{Algorithm, Program};

/// Programs of this length take milliseconds. `scripts/long-run` goes up to 65,536.
fn longest() -> usize {
    setting("TREEASP_TEST_LONGEST").map_or(256, |longest| longest as usize)
}

fn stretched(programs: u64, size: usize, longest: usize) -> Census {
    let batch = |dice: &mut Dice, census: &mut Census| {
        let goal = census.programs + size;
        while census.programs < goal {
            let texts: Vec<_> = (0..size).map(|_| structures::mutant(dice)).collect();
            for small in batch::aspif(&texts) {
                let dice = &mut Dice::new(dice.seed());
                let Some(known) = stretch(&small, longest, dice).filter(|_| census.programs < goal) else {
                    continue;
                };
                census.note("no answer set", known.count == UBig::ZERO);
                known.check(dice, census)?;
            }
        }
        Ok(())
    };
    in_batches(programs, size as u64, batch, |failure: String| failure)
}

#[test]
fn stretched_programs_keep_their_counts() {
    let census = stretched(300, if longest() > 256 { 2 } else { 50 }, longest());
    census.assert_shares(&[("no answer set", 0.0..=30.0)]);
    // Two counts of each program may be given up, and the branch engine is slow on the longest.
    census.assert_shares(&[(GIVEN_UP, 0.0..=if longest() > 256 { 100.0 } else { 2.0 })]);
}

#[test]
fn wide_programs_have_their_counts() {
    let batch = |dice: &mut Dice, census: &mut Census| wide(longest(), dice).check(dice, census);
    in_batches(24, 1, batch, |failure| failure).assert_shares(&[(GIVEN_UP, 0.0..=40.0)]);
}

#[test]
fn long_programs_obey_the_laws() {
    const SIZE: u64 = 20;
    let batch = |dice: &mut Dice, census: &mut Census| {
        // On a long cycle the branch engine has no small state to sweep with, so there the tables work alone.
        let kinds = [(8..=12, ENGINES), (13..=70, &[Algorithm::Dp])];
        let kinds = || kinds.iter().cycle().take(SIZE as usize);
        let texts: Vec<_> = kinds().map(|(stops, _)| structures::long_mutant(dice, stops.clone())).collect();
        for ((text, ground), (_, engines)) in texts.iter().zip(batch::aspif(&texts)).zip(kinds()) {
            let dice = &mut Dice::new(dice.seed());
            let result = caught(|| laws::check(&Program::from_text(&ground)?, engines, dice));
            if let Err(Fault::Wrong(message)) = result {
                return Err(format!("{message}\n{text}{}", saved(&ground)));
            }
            census.note(GIVEN_UP, result.is_err());
            census.note("2^20 answer sets or more", result.is_ok_and(|count| count >= UBig::ONE << 20));
            census.programs += 1;
        }
        Ok(())
    };
    let shares = [(GIVEN_UP, 0.0..=15.0), ("2^20 answer sets or more", 15.0..=100.0)];
    in_batches(40, SIZE, batch, |failure| failure).assert_shares(&shares);
}
