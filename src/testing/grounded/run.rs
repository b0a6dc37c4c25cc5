//! A run of many random programs, in batches that the cores share.

use std::num::NonZero;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;

use super::census::Census;
use super::check::Fault;
use super::dice::Dice;
use super::ground::Ground;
use super::query::{ENGINES, PAPER, Query};
use super::shrink::{Failure, fault};
use super::text::Text;
use super::verdict::verdict;
use super::{batch, oracle};

/// The grounder's time grows faster than its input.
const BATCH: u64 = 100;
/// Besides the plain count, for each program, unless `TREEASP_TEST_QUERIES` is set. The engines take turns.
const RANDOM_QUERIES: u64 = 2;

pub fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

/// Checks `programs` of the generator's against the oracle, and panics with a shrunk failure.
pub fn run(generator: fn(&mut Dice) -> Text, programs: u64) -> Census {
    let batch = |dice: &mut Dice, census: &mut Census| run_batch(generator, dice, census);
    in_batches(programs, BATCH, batch, |failure| failure.shrink(fault).to_string())
}

/// Has `check` go through `programs`, or `TREEASP_TEST_PROGRAMS`, `size` at a time, and panics with the report
/// of a failure. The seed alone decides the programs, and a longer run starts with those of a shorter one.
pub fn in_batches<F: Send>(
    programs: u64,
    size: u64,
    check: impl Fn(&mut Dice, &mut Census) -> Result<(), F> + Sync,
    report: impl Fn(F) -> String,
) -> Census {
    let scaled = programs * setting("TREEASP_TEST_SCALE").unwrap_or(1);
    let batches = setting("TREEASP_TEST_PROGRAMS").unwrap_or(scaled).div_ceil(size);
    let seed = setting("TREEASP_TEST_SEED").unwrap_or(2017);
    let next = AtomicU64::new(0);
    let work = || {
        let mut census = Census::default();
        while let Some(batch) = Some(next.fetch_add(1, Relaxed)).filter(|&batch| batch < batches) {
            let mut dice = Dice::new(seed.rotate_left(32) ^ batch);
            if let Err(failure) = check(&mut dice, &mut census) {
                next.store(batches, Relaxed);
                return Err((batch, failure));
            }
            if ((batch + 1) * size).is_multiple_of(10_000) {
                println!("{} programs so far", (batch + 1) * size);
            }
        }
        Ok(census)
    };
    let results: Vec<_> = thread::scope(|scope| {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        workers.into_iter().map(|worker| worker.join().unwrap()).collect()
    });
    let mut census = Census::default();
    for result in results {
        match result {
            Ok(part) => census.add(part),
            Err((batch, failure)) => {
                panic!("seed {seed}, within {} programs: {}", (batch + 1) * size, report(failure))
            }
        }
    }
    println!("{census}");
    census
}

/// Checks [`BATCH`] programs; it draws some more, for those that have too many atoms.
fn run_batch(
    generator: fn(&mut Dice) -> Text,
    dice: &mut Dice,
    census: &mut Census,
) -> Result<(), Box<Failure>> {
    let goal = census.programs + BATCH as usize;
    while census.programs < goal {
        let texts: Vec<Text> = (0..goal - census.programs + 4).map(|_| generator(dice)).collect();
        for (text, ground) in texts.iter().zip(batch::ground(&texts)) {
            // The queries of one program leave those of the next as they are.
            let mut dice = Dice::new(dice.seed());
            let Some(ground) = ground.filter(|_| census.programs < goal) else { continue };
            if let Err((query, message)) = run_program(&ground, &mut dice, census) {
                return Err(Box::new(Failure { text: text.clone(), ground, query, message }));
            }
        }
    }
    Ok(())
}

fn run_program(ground: &Ground, dice: &mut Dice, census: &mut Census) -> Result<(), (Query, String)> {
    let sets = oracle::answer_sets(ground);
    let mut plain = Query::default();
    if sets.is_none() && !ground.is_cnf {
        // They share no pass with the engines.
        plain.algorithm = dice.pick(&PAPER);
    }
    let queries = setting("TREEASP_TEST_QUERIES").unwrap_or(RANDOM_QUERIES) as usize;
    let engines = ENGINES.iter().cycle().skip(dice.below(ENGINES.len())).take(queries);
    for query in std::iter::once(plain).chain(engines.map(|&engine| Query::any(dice, ground, engine))) {
        let result = verdict(ground, sets.as_deref(), &query);
        census.note("counts by the paper's algorithms", query.is_for_paper() && result.is_ok());
        census.note("queries given up under a slow tuning", !query.is_for_paper() && result.is_err());
        if let Err(Fault::Wrong(message)) = result {
            return Err((query, message));
        }
    }
    census.note_program(ground, sets.as_deref());
    Ok(())
}
