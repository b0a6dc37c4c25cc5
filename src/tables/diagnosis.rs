//! Says why the tables do not fit, and what to try.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::join::Layout;
use super::problem::{Plan, Problem};
use crate::error::Error;
use crate::program::{Atom, Program};
use crate::simplify::Origin;
use crate::watch::Watch;

const LISTED: usize = 4;

#[derive(Serialize, Deserialize)]
pub struct Diagnosis {
    /// The width, and what the costliest bag holds.
    shape: String,
    /// The cap that some bag is past, if more memory would not help.
    cap: Option<String>,
}

impl Diagnosis {
    pub fn new(program: &Program, problem: &Problem, plan: &Plan) -> Self {
        let (network, schedule) = (&problem.network, &plan.schedule);
        let costliest =
            (0..schedule.nodes.len()).max_by(|&a, &b| schedule.pairs[a].total_cmp(&schedule.pairs[b]));
        let bag = schedule.bag(network, costliest.unwrap_or(0));
        let mut names = vec![None; program.atom_count()];
        for (name, condition) in program.outputs() {
            if let ([literal], true) = (condition, condition.iter().all(|literal| literal.is_positive())) {
                names[literal.atom().index()] = Some(name);
            }
        }
        let hidden = || "hidden atoms".to_owned();
        let predicate = |atom: Atom| match program.cnf {
            Some(_) => Some("variables".to_owned()),
            None => names[atom.index()].map(crate::symbol::predicate),
        };
        let mut counts: FxHashMap<String, usize> = FxHashMap::default();
        for &vertex in &bag {
            let label = match network.origins[vertex as usize] {
                Origin::Atom(atom) | Origin::Support(atom) => predicate(atom).unwrap_or_else(hidden),
                Origin::Unfounded { atom, .. } => {
                    format!("{} on a positive cycle", predicate(atom).unwrap_or_else(hidden))
                }
                Origin::Rule(rule) => {
                    format!(
                        "long rules over {}",
                        program.rule(rule as usize).atoms().find_map(predicate).unwrap_or_else(hidden)
                    )
                }
            };
            *counts.entry(label).or_default() += 1;
        }
        let mut counts: Vec<_> = counts.into_iter().collect();
        counts.sort_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
        let listed: Vec<String> =
            counts.iter().take(LISTED).map(|(label, count)| format!("{label} ({count})")).collect();
        let at_least = if schedule.is_cut { "at least " } else { "" };
        let shape = format!(
            "the decomposition has width {at_least}{}, and its costliest bag holds {}",
            schedule.width,
            listed.join(", ")
        );
        let is_capped = plan.layout.is_none() && !schedule.is_cut;
        let cap = is_capped.then(|| Layout::new(network, schedule, &problem.tuning).err()).flatten();
        Self { shape, cap: cap.map(|cap| cap.to_string()) }
    }

    pub fn error(&self, watch: &Watch) -> Error {
        if let Some(cap) = &self.cap {
            return Error::MemoryLimit(format!(
                "the tables hold at most {cap} in a bag, whatever the memory: {}. Try `--algorithm branch`, which has \
                 no such cap; `treeasp explain` shows where the width comes from",
                self.shape
            ));
        }
        let limit = watch
            .memory
            .map_or(String::new(), |bytes| format!(" in the {} MB that the limit leaves", bytes >> 20));
        Error::MemoryLimit(format!(
            "the tables do not fit{limit}: {}. Try a higher memory limit, the search algorithm if the answer sets are few, \
             or an encoding whose rules each read only neighbouring atoms; `treeasp explain` shows where the width comes from",
            self.shape
        ))
    }
}
