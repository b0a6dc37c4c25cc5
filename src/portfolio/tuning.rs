//! The thresholds and off switches of all rooms. Tests draw them at random.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::contestants::{BranchBids, DeepBids, TablesBids};
use super::job::Boxes;
use super::networks::Networks;
use super::race::ClaspTimer;
use super::relaxed::LargeSums;
use super::schedule::{Overtime, Rule};
use super::split::Probe;
use crate::error::{Error, Result};
use crate::{branch, estimate, simplify, tables};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tuning {
    pub simplify: simplify::Tuning,
    pub tables: tables::Tuning,
    pub planning: tables::Planning,
    pub branch: branch::Tuning,
    pub turns: branch::Turns,
    pub portfolio: Policy,
    pub networks: Networks,
    pub estimate: estimate::Tuning,
}

/// Who gets work.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Policy {
    pub rule: Rule,
    pub overtime: Overtime,
    pub tables: TablesBids,
    pub branch: BranchBids,
    pub deep: DeepBids,
    pub clasp: ClaspTimer,
    pub probe: Probe,
    pub sums: LargeSums,
    pub boxes: Boxes,
}

impl Tuning {
    /// Takes the path of a field and its value in JSON, as in `portfolio.rule.growth=1`.
    pub fn set(&mut self, setting: &str) -> Result<()> {
        let fault = |cause: &dyn std::fmt::Display| Error::Usage(format!("--x-tune {setting}: {cause}"));
        let (path, value) = setting.split_once('=').ok_or_else(|| fault(&"expected FIELD=VALUE"))?;
        let mut fields = serde_json::to_value(&*self).map_err(|error| fault(&error))?;
        let pointer = format!("/{}", path.replace('.', "/"));
        let field = fields.pointer_mut(&pointer).ok_or_else(|| fault(&"the tuning has no such field"))?;
        *field = serde_json::from_str(value).unwrap_or_else(|_| Value::from(value));
        *self = serde_json::from_value(fields).map_err(|error| fault(&error))?;
        Ok(())
    }
}

#[cfg(test)]
impl Tuning {
    pub fn any() -> impl proptest::strategy::Strategy<Value = Self> {
        use proptest::prelude::*;
        use proptest::sample::select;
        // Tiny rounds and no horizon make the engines pause and take turns even on the smallest programs.
        let rounds = select(&[None, None, Some((8.0, 0.05)), Some((64.0, 1.0)), Some((1e3, 1e3))][..]);
        let probes = select(&[(1.5e7, 1e12), (0.0, 1e12), (1.0, 1e12), (1.0, 0.0)][..]);
        let policy =
            (any::<bool>(), rounds, probes).prop_map(|(deepens, rounds, (work, most_for_slices))| {
                let mut policy = Policy::default();
                (policy.probe.work, policy.probe.most_for_slices) = (work, most_for_slices);
                if let Some((first_round, branch_prior)) = rounds {
                    (policy.rule.first_round, policy.rule.largest_step) = (first_round, 1e30);
                    (policy.tables.first_plan, policy.tables.first_plan_per_literal) = (8.0, 0.0);
                    (policy.branch.prior, policy.branch.setup_per_byte) = (branch_prior, 0.0);
                }
                policy.deep.is_on = deepens;
                if deepens {
                    policy.force_deep_passes();
                }
                policy
            });
        (simplify::Tuning::any(), tables::Tuning::any(), branch::Tuning::any(), policy, Networks::any())
            .prop_map(|(simplify, tables, branch, portfolio, networks)| Self {
                networks,
                simplify,
                tables,
                branch,
                portfolio,
                ..Self::default()
            })
    }
}

#[cfg(test)]
impl Policy {
    /// The deep passes come first, and the engines take their formula whatever it is.
    pub fn force_deep_passes(&mut self) {
        (self.deep.is_on, self.deep.least_share, self.deep.shrinkage) = (true, 0.0, 1e30);
        (self.deep.priors[0], self.rule.largest_step) = (1e6, 1e30);
        (self.rule.spread, self.tables.change_bits) = (1e6, -1e30);
        self.tables.first_plan = self.tables.first_plan.max(self.rule.first_round).max(1e3);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_field_can_be_set_by_its_path() {
        let mut tuning = Tuning::default();
        for setting in [
            "portfolio.rule.growth=1",
            "branch.learning=false",
            "portfolio.deep.efforts.1=5",
            "tables.vectors=Portable",
        ] {
            tuning.set(setting).unwrap();
        }
        assert_eq!((tuning.portfolio.rule.growth, tuning.portfolio.deep.efforts[1]), (1.0, 5.0));
        assert!(!tuning.branch.learning && tuning.branch.cache_bytes == usize::MAX);
        for setting in ["growth", "portfolio.growth=1", "branch.learning=7"] {
            assert!(matches!(tuning.set(setting), Err(Error::Usage(text)) if text.contains(setting)));
        }
    }
}
