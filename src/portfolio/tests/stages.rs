//! Counts in stages agree with the definition, however small their stages, shards and memory. So do counts in time boxes.

use std::cell::Cell;

use proptest::prelude::*;

use super::slices::{Case, cases};
use crate::error::{Error, Result};
use crate::portfolio::{Engine, Job, Load, Means, Pieces, scratch};
use crate::tables::{Demand, Staging, Supply};
use crate::values::Sum;
use crate::watch::Watch;

/// How often the tests met each way through a stage.
#[derive(Default)]
struct Census {
    sharded: Cell<usize>,
    paired: Cell<usize>,
    broadcast: Cell<usize>,
    halved: Cell<usize>,
}

fn staged_cases() -> impl Strategy<Value = Case> {
    (cases(), Staging::forced()).prop_map(|(mut case, staging)| {
        case.settings.engine = Some(Engine::Tables);
        case.settings.tuning.tables.stages = staging;
        case
    })
}

/// Runs a task for each shard, as an executor does, with about so many bytes for its tables.
fn run_all(job: &Job, mut memory: usize, census: &Census) -> Result<Sum> {
    let note = |cell: &Cell<usize>, is_met: bool| cell.set(cell.get() + usize::from(is_met));
    let watch = &Watch::default();
    // For each stage and bucket, its runs of pieces.
    let mut tables: Vec<Vec<Vec<Vec<u8>>>> = Vec::new();
    for (index, stage) in job.stages().iter().enumerate() {
        let sharded = stage.inputs.iter().filter(|input| input.is_sharded).count();
        note(&census.sharded, stage.shards > 1);
        note(&census.paired, stage.shards > 1 && sharded > 1);
        note(&census.broadcast, stage.shards > 1 && sharded < stage.inputs.len());
        let mut table = vec![Vec::new(); stage.buckets()];
        for shard in 0..stage.shards {
            let runs = stage
                .inputs
                .iter()
                .map(|input| &tables[input.stage][if input.is_sharded { shard } else { 0 }]);
            let runs: Vec<Vec<&[u8]>> = runs.map(|runs| runs.iter().map(Vec::as_slice).collect()).collect();
            let pieces: Vec<Pieces<'_>> = runs.iter().map(|runs| Pieces(runs)).collect();
            let supplies: Vec<&dyn Supply> = pieces.iter().map(|pieces| pieces as _).collect();
            let run = |memory: usize| {
                let (means, mut parts) =
                    (Means { threads: None, tasks: usize::MAX / memory, watch }, Vec::new());
                let mut keep = |dealt| {
                    parts.push(dealt);
                    Ok(())
                };
                job.run(index, &supplies, means, &mut keep).map(|_| parts)
            };
            // The memory stays near the least that serves, so that tasks are halved if they can be.
            let parts = loop {
                match run(memory) {
                    Err(Error::MemoryLimit(_)) => memory += memory / 2,
                    parts => break parts?,
                }
            };
            memory -= memory / 16;
            note(&census.halved, parts.len() > 1);
            for part in parts {
                table.iter_mut().zip(part.buckets()).for_each(|(runs, run)| runs.push(run.to_vec()));
            }
        }
        tables.push(table);
    }
    let root: Vec<&[u8]> = tables[tables.len() - 1][0].iter().map(Vec::as_slice).collect();
    Ok(job.sum(&Pieces(&root), watch)?.0)
}

#[test]
fn counts_in_stages_agree_with_the_definition() {
    let census = Census::default();
    let memories = proptest::sample::select(&[128, 1 << 40][..]);
    proptest!(crate::testing::seeded(300), |(case in staged_cases(), shards in 1..9usize, memory in memories)| {
        let demand = Demand { shards, memory: None, tasks: 1, piece_work: 0.0, spread: 1 };
        let job = Job::new(&case.request(), demand, &case.settings, &Watch::default())?;
        case.check(run_all(&Job::from_bytes(&job.to_bytes()).unwrap(), memory, &census)?)?;
    });
    let met = [census.sharded, census.paired, census.broadcast, census.halved].map(Cell::into_inner);
    assert!(met.iter().all(|&times| times >= 20), "sharded, paired, broadcast and halved: {met:?}");
}

#[test]
fn counts_in_a_folder_agree_with_the_definition() {
    let folder = tempfile::tempdir().unwrap();
    proptest!(crate::testing::seeded(100), |(case in staged_cases())| {
        let counted = scratch::count(&case.request(), folder.path(), &case.settings, &Watch::default())?;
        case.check(counted.unwrap().sum)?;
        prop_assert_eq!(folder.path().read_dir()?.count(), 0);
    });
}

#[test]
fn counts_in_time_boxes_agree_with_the_definition() {
    // The boxes that handed cubes over, and those of them that had counted solutions.
    let (divided, shared) = (Cell::new(0), Cell::new(0));
    proptest!(crate::testing::seeded(600), |(mut case in cases(), shards in 1..4usize, work in 1.0..300.0, spare in 0.0..0.3)| {
        case.settings.engine = Some(Engine::Branch);
        let (boxes, watch) = (&mut case.settings.tuning.portfolio.boxes, &Watch::default());
        (boxes.least_work, boxes.spare) = (work, spare);
        let demand = Demand { shards, memory: None, tasks: 1, piece_work: 0.0, spread: 1 };
        let job = Job::new(&case.request(), demand, &case.settings, watch)?;
        let (mut sum, mut cubes) = (job.nothing().0, job.cubes().to_vec());
        while let Some(cube) = cubes.pop() {
            let boxed = job.search(&cube, Load { spent: 0.0, waiting: 0.0 }, case.settings.threads.count(), watch)?;
            prop_assert!(boxed.cubes.iter().all(|longer| longer.len() > cube.len()));
            divided.set(divided.get() + usize::from(!boxed.cubes.is_empty()));
            shared.set(shared.get() + usize::from(!boxed.cubes.is_empty() && !boxed.sum.tally.count.is_zero()));
            sum.add(boxed.sum);
            cubes.extend(boxed.cubes);
        }
        case.check(sum)?;
    });
    assert!(
        divided.get() >= 50 && shared.get() >= 20,
        "{divided:?} boxes were divided, {shared:?} with solutions"
    );
}
