//! Better and better answer sets, on the way to the optimum.

use super::objective::Objective;
use super::rewrite::Rewritten;
use super::run::Run;
use super::{Clasp, check_found, distinct};
use crate::error::Result;
use crate::program::{Atom, Program};
use crate::watch::Watch;

impl Clasp {
    /// Tells `found` the true `visible` atoms of each answer set that clasp meets, and returns once one of those is
    /// proved optimal. With several sums to minimize, a later one may be no better. Tells whether there was anything to
    /// minimize.
    pub fn improve(
        &self,
        program: &Program,
        visible: &[Atom],
        watch: &Watch,
        mut found: impl FnMut(&[Atom]),
    ) -> Result<bool> {
        let (mut rewritten, mut is_met) = (Rewritten::new(program, watch)?, false);
        for objective in Objective::of(&program.minimize)?.into_iter().filter(|sum| !sum.terms.is_empty()) {
            let terms =
                Vec::from_iter(objective.terms.iter().map(|&(literal, weight)| (literal, weight as i32)));
            let mut text = rewritten.text.clone();
            text.minimize(0, &terms);
            for atom in distinct(visible) {
                text.output(itoa::Buffer::new().format(atom.0).as_bytes(), &[atom.positive()]);
            }
            let mut command = self.command();
            command.args(["--opt-mode=opt", "--models=0", "--quiet=0"]);
            let mut run = Run::start(command, text.end(), watch)?;
            while let Some(atoms) = run.answer_set()? {
                found(&atoms);
            }
            let Some(least) = run.optimum()? else { return check_found(is_met, 0).map(|_| true) };
            rewritten.limit(objective.terms, least)?;
            is_met = true;
        }
        Ok(is_met)
    }
}
