//! Cuts a plan into stages, by its estimates.
//!
//! From a node, the *spine* leads down through the larger operand of each join. Its joins are cut into stages. The
//! other operand of a join is built anew in each task if it is cheap, and else has a spine and stages of its own.

use super::keys::{Choice, Keys, Step};
use super::tuning::Staging;
use super::{Input, Stage};
use crate::error::Result;
use crate::tables::join::Deal;
use crate::tables::network::Vertex;
use crate::tables::plan::{Forecast, Node, Schedule};
use crate::tables::problem::{Plan, Problem};
use crate::watch::Watch;

/// The work of a node with no rows, in pairs.
const NODE_WORK: f64 = 24.0;
/// A stage has up to the square of this many pieces.
const MOST_SHARDS: usize = 1 << 12;
/// Shards are spread over no more buckets than this, since the index of a stage is held in memory.
const MOST_SPREAD_BUCKETS: usize = 1 << 10;
/// A sharded stage has at most so many joins, so that choosing it takes no longer on a long spine.
const MOST_JOINS: usize = 512;
/// A task holds all its inputs at once.
const MOST_INPUTS: usize = 16;

/// What the stages are for.
#[derive(Clone, Copy, Debug)]
pub struct Demand {
    /// Those of the largest tables. They are more if `memory` needs that, and fewer if `piece_work` outweighs them.
    pub shards: usize,
    /// The bytes that so many `tasks` share.
    pub memory: Option<u64>,
    pub tasks: usize,
    /// What a scheduler takes to pass on one piece, in pairs of rows. It does so on one core.
    pub piece_work: f64,
    /// The buckets for each shard, so that whoever runs a stage can fit its tasks to the real sizes.
    pub spread: usize,
}

struct Cutter<'a> {
    schedule: &'a Schedule,
    tuning: &'a Staging,
    keys: Keys<'a>,
    /// For each node, its pairs or its rows, whichever are more.
    sizes: Vec<f64>,
    /// The work of all nodes before each.
    work_before: Vec<f64>,
    /// For each node, the greatest size in its subtree.
    peaks: Vec<f64>,
}

/// A number of shards, and the size of a join that is worth one.
#[derive(Clone, Copy)]
struct Scale {
    shards: usize,
    unit: f64,
    spread: usize,
}

/// A table that some stage is to build.
struct Wanted {
    node: usize,
    deal: Deal,
}

impl Stage {
    /// The stages of a plan. Each comes after its inputs, and the last builds the root.
    pub fn cut(
        problem: &Problem,
        plan: &Plan,
        forecast: Forecast,
        demand: Demand,
        watch: &Watch,
    ) -> Result<Vec<Self>> {
        let cutter = Cutter::new(problem, plan, forecast);
        let memory = plan.table_memory(&Watch { memory: demand.memory, ..Watch::default() }) / demand.tasks;
        let least = (cutter.peak_bytes(plan) * cutter.tuning.room / memory.max(1) as f64).ceil() as usize;
        let mut shards = demand.shards.max(least).clamp(1, MOST_SHARDS);
        let mut stages = cutter.stages(cutter.scale(shards, demand.spread), watch)?;
        while demand.piece_work > 0.0 && shards / 2 >= least.max(1) {
            let fewer = cutter.stages(cutter.scale(shards / 2, demand.spread), watch)?;
            let time = |stages| least_time(stages, demand.piece_work, cutter.tuning);
            if time(&fewer) >= time(&stages) {
                break;
            }
            (shards, stages) = (shards / 2, fewer);
        }
        Ok(stages)
    }
}

/// The time of the stages with a worker for each shard. Many shards pass their pieces on in two rounds.
fn least_time(stages: &[Stage], piece_work: f64, tuning: &Staging) -> f64 {
    let time = |stage: &Stage| {
        let (tasks, buckets) = (stage.shards as f64, stage.buckets() as f64);
        let longest = (if stage.keeps_apart { 1.0 } else { tuning.drifting_imbalance } / tasks).min(1.0);
        stage.work * longest + piece_work * (tasks * buckets).min((tasks + buckets) * buckets.sqrt())
    };
    stages.iter().map(time).sum()
}

impl<'a> Cutter<'a> {
    fn new(problem: &'a Problem, plan: &'a Plan, forecast: Forecast) -> Self {
        let (schedule, tuning) = (&plan.schedule, &problem.tuning.stages);
        let keys = Keys { network: &problem.network, schedule, density: forecast.density, tuning };
        let (mut sizes, mut work_before, mut peaks) = (Vec::new(), vec![0.0], Vec::<f64>::new());
        for (node, kind) in schedule.nodes.iter().enumerate() {
            let size = keys.real(schedule.pairs[node]).max(keys.rows(node));
            sizes.push(size);
            work_before.push(work_before[node] + NODE_WORK + size);
            peaks.push(match *kind {
                Node::Leaf(_) => 0.0,
                Node::Join { left } => size.max(peaks[left as usize]).max(peaks[node - 1]),
            });
        }
        Self { schedule, tuning, keys, sizes, work_before, peaks }
    }

    fn peak_bytes(&self, plan: &Plan) -> f64 {
        let words = plan.layout.as_ref().map_or(1, |layout| layout.words) as f64;
        // A count has at most one bit for each variable below it.
        let limbs = |node: usize| 1.0 + f64::from(self.schedule.sizes[node].variables) / 64.0;
        (0..self.sizes.len())
            .map(|node| 8.0 * self.keys.rows(node) * (words + limbs(node)))
            .fold(0.0, f64::max)
    }

    fn scale(&self, shards: usize, spread: usize) -> Scale {
        let share = self.tuning.serial_share / shards as f64;
        let mut sizes = self.sizes.clone();
        sizes.sort_by(f64::total_cmp);
        let mut left = share * sizes.iter().sum::<f64>();
        let is_past = |&&size: &&f64| {
            left -= size;
            left < 0.0
        };
        let first_sharded = sizes.iter().find(is_past).copied().unwrap_or(f64::INFINITY);
        let unit = (first_sharded / self.tuning.headroom).min(share * sizes[sizes.len() - 1]);
        Scale { shards, unit: unit.max(self.tuning.least_pairs), spread }
    }

    /// The shards that a join of `size` is worth.
    fn worth(&self, size: f64, scale: Scale) -> usize {
        if size < self.tuning.headroom * scale.unit {
            1
        } else {
            ((size / scale.unit) as usize).min(scale.shards)
        }
    }

    fn subtree_work(&self, node: usize) -> f64 {
        self.work_before[node + 1] - self.work_before[self.schedule.first_below(node)]
    }

    /// Whether one task builds the whole subtree.
    fn is_small(&self, node: usize, scale: Scale) -> bool {
        matches!(self.schedule.nodes[node], Node::Leaf(_))
            || self.worth(self.peaks[node], scale) == 1 && self.subtree_work(node) <= self.tuning.most_work
    }

    /// Whether each of so many tasks builds the smaller operand of `step` for itself.
    fn is_repeated(&self, step: Step, shards: usize, scale: Scale) -> bool {
        let work = self.subtree_work(step.side);
        work <= self.tuning.repeated_work
            || work * shards as f64 <= self.tuning.repeated_share * self.sizes[step.join]
            || shards == 1 && self.is_small(step.side, scale)
    }

    /// Whether it would cost more than the join itself to send the smaller operand to every task.
    fn has_large_side(&self, step: Step, shards: usize, scale: Scale) -> bool {
        shards > 1
            && !self.is_repeated(step, shards, scale)
            && self.keys.rows(step.side) * shards as f64 > self.sizes[step.join]
    }

    fn stages(&self, scale: Scale, watch: &Watch) -> Result<Vec<Stage>> {
        let mut pending = vec![Wanted { node: self.sizes.len() - 1, deal: whole() }];
        // Until the end, an input is named by its node.
        let mut stages = Vec::new();
        while let Some(wanted) = pending.pop() {
            watch.check()?;
            self.cut_spine(wanted, scale, &mut stages, &mut pending);
        }
        stages.sort_by_key(|stage| stage.top);
        let tops: Vec<usize> = stages.iter().map(|stage| stage.top).collect();
        for input in stages.iter_mut().flat_map(|stage| &mut stage.inputs) {
            input.stage = tops.binary_search(&input.stage).expect("each input has a stage");
        }
        Ok(stages)
    }

    fn cut_spine(&self, wanted: Wanted, scale: Scale, stages: &mut Vec<Stage>, pending: &mut Vec<Wanted>) {
        let (mut steps, mut bottom) = (Vec::new(), wanted.node);
        while let (Node::Join { left }, false) = (self.schedule.nodes[bottom], self.is_small(bottom, scale)) {
            let (first, second) = (left as usize, bottom - 1);
            let [main, side] = if self.keys.rows(first) >= self.keys.rows(second) {
                [first, second]
            } else {
                [second, first]
            };
            steps.push(Step { main, side, join: bottom });
            bottom = main;
        }
        steps.reverse();
        let work = self.subtree_work(bottom);
        let mut stage = Stage {
            top: bottom,
            inputs: Vec::new(),
            shards: 1,
            deal: whole(),
            keeps_apart: true,
            work,
            growth: 1.0,
        };
        let mut steps = &steps[..];
        while !steps.is_empty() {
            let (next, length) = self.next_stage(steps, scale, &mut stage.deal, pending);
            stages.push(std::mem::replace(&mut stage, next));
            steps = &steps[length..];
        }
        stages.push(Stage { deal: wanted.deal, ..stage });
    }

    /// The stage that begins with the first of `steps`, and how many it takes. Sets the `deal` of its main input.
    fn next_stage(
        &self,
        steps: &[Step],
        scale: Scale,
        deal: &mut Deal,
        pending: &mut Vec<Wanted>,
    ) -> (Stage, usize) {
        let (first, tuning) = (steps[0], self.tuning);
        let shards = match self.worth(self.sizes[first.join], scale) {
            1 => 1,
            worth => ((worth as f64 * tuning.headroom) as usize).min(scale.shards),
        };
        let (mut work, mut inputs) = (0.0, 1);
        let belongs = |(index, &step): (usize, &Step)| {
            inputs += usize::from(!self.is_repeated(step, shards, scale));
            work += NODE_WORK + self.sizes[step.join];
            let is_like = self.worth(self.sizes[step.join], scale) <= shards + shards / 2
                && !self.has_large_side(step, shards, scale);
            index == 0 || is_like && inputs <= MOST_INPUTS && work <= tuning.most_work * shards as f64
        };
        let most = if shards == 1 { steps.len() } else { MOST_JOINS };
        let alike =
            &steps[..steps.iter().take(most).enumerate().map(belongs).take_while(|&belongs| belongs).count()];
        let mut choice = self.keys.choose(alike, shards);
        let mut is_paired = false;
        if self.has_large_side(first, shards, scale)
            && let Some(paired) = self.keys.choose_shared(alike, shards)
        {
            // The rows that leave the stage, and those that are sent to every task.
            let sent = |choice: &Choice| {
                let copies = libm::exp2(choice.lost_bits).min(shards as f64);
                self.sizes[first.join].min(copies * self.keys.rows(first.join))
            };
            is_paired = sent(&paired) < sent(&choice) + shards as f64 * self.keys.rows(first.side);
            choice = if is_paired { paired } else { choice };
        }
        let buckets = (shards * scale.spread).min(MOST_SPREAD_BUCKETS).max(shards);
        let dealt = |inverted: Vec<Vertex>| Deal { vertices: choice.vertices.clone(), inverted, buckets };
        *deal = dealt(Vec::new());

        let (mut inputs, mut work, mut peak) =
            (vec![Input { stage: first.main, is_sharded: true }], 0.0, 0f64);
        for (index, &step) in steps[..choice.length].iter().enumerate() {
            (work, peak) = (work + NODE_WORK + self.sizes[step.join], peak.max(self.keys.rows(step.join)));
            if self.is_repeated(step, shards, scale) {
                work += self.subtree_work(step.side);
                continue;
            }
            let is_sharded = is_paired && index == 0;
            let deal = if is_sharded { dealt(self.keys.opposed(&choice.vertices)) } else { whole() };
            inputs.push(Input { stage: step.side, is_sharded });
            pending.push(Wanted { node: step.side, deal });
        }
        let (top, growth) = (steps[choice.length - 1].join, (peak / self.keys.rows(first.main)).max(1.0));
        let keeps_apart =
            choice.vertices.iter().all(|&vertex| self.keys.stays(vertex, &steps[..choice.length]));
        (Stage { top, inputs, shards, deal: whole(), keeps_apart, work, growth }, choice.length)
    }
}

fn whole() -> Deal {
    Deal { vertices: Vec::new(), inverted: Vec::new(), buckets: 1 }
}
