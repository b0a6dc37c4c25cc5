//! Random counts with their true totals, for the tests of methods that are not exact.

use super::census::Census;
use super::dice::Dice;
use super::expected::Expected;
use super::query::{Kind, Request};
use super::run::in_batches;
use super::text::Text;
use super::{batch, gates, oracle, shapes, structures};
use crate::{Options, Program};

const BATCH: u64 = 30;

pub struct Total {
    pub program: Program,
    /// With assumptions, weights that are not negative, and projection.
    pub options: Options,
    /// The count or the weight.
    pub truth: f64,
    pub seed: u64,
}

/// Has `check` go through about so many `programs` of all kinds. So many percent of them keep their minimize
/// statements, for which clasp has to start.
pub fn totals(
    programs: u64,
    minimized: usize,
    check: impl Fn(&Total) -> Result<(), String> + Sync,
) -> Census {
    let batch = |dice: &mut Dice, census: &mut Census| {
        let generators: [fn(&mut Dice) -> Text; 3] = [shapes::program, structures::mutant, gates::cnf];
        let generator = dice.pick(&generators);
        let texts = Vec::from_iter((0..BATCH).map(|_| generator(dice)));
        for ground in batch::ground(&texts).into_iter().flatten() {
            let is_signed = ground.weights.values().any(|&(yes, no)| yes < 0 || no < 0);
            let Some(sets) = oracle::answer_sets(&ground).filter(|_| !is_signed) else { continue };
            let mut request = Request::any(dice, &ground, Kind::Count);
            request.weights.values_mut().for_each(|pair| *pair = (pair.0.abs(), pair.1.abs()));
            let ignores_minimize = !dice.percent(minimized);
            let expected = Expected::new(&ground, &sets, &request, ignores_minimize);
            let options = expected.request.options(Options::new().threads(1));
            let total = Total {
                program: Program::from_text(&ground.source).unwrap(),
                options: if ignores_minimize { options.ignore_minimize() } else { options },
                truth: expected.sums(None).1.to_f64().value(),
                seed: dice.seed(),
            };
            check(&total).map_err(|fault| format!("{fault}\n{:?}\n{}", expected.request, ground.source))?;
            census.note_program(&ground, Some(&sets));
        }
        Ok(())
    };
    in_batches(programs, BATCH, batch, |fault: String| fault)
}
