//! Minimal answer sets by clasp's domRec: it decides some atoms first and makes them false, so each answer set that it
//! finds is minimal on them, and it then forbids all supersets (Di Rosa, Giunchiglia and Maratea 2010).

use super::rewrite::Rewritten;
use super::run::Run;
use super::{AnswerSets, Clasp, distinct};
use crate::error::Result;
use crate::program::{Atom, Head, Literal, Program, Rule};
use crate::watch::Watch;

impl Clasp {
    /// One answer set for each minimal set of the `compared` literals, and at most `limit`.
    pub fn minimal(
        &self,
        program: &Program,
        compared: &[Literal],
        visible: &[Atom],
        limit: Option<u64>,
        watch: &Watch,
    ) -> Result<AnswerSets> {
        // clasp gives equivalent atoms one sign, so each literal implies a free atom of its own. A last one is implied
        // by nothing: with no open atom to decide, clasp would list all answer sets.
        let mut program = program.clone();
        let marks = Vec::from_iter((0..=compared.len()).map(|_| program.new_atom()));
        program.add_rule(Rule { kind: Head::Choice, head: &marks, body: &[], sum: None });
        for (&literal, mark) in compared.iter().zip(&marks) {
            program.add_rule(Rule {
                kind: Head::Disjunction,
                head: &[],
                body: &[literal, mark.negative()],
                sum: None,
            });
        }
        let mut text = Rewritten::new(&program, watch)?.text;
        marks.iter().for_each(|&mark| text.false_first(mark));
        for atom in distinct(visible) {
            text.output(itoa::Buffer::new().format(atom.0).as_bytes(), &[atom.positive()]);
        }
        let mut command = self.command();
        command.args(["--heuristic=Domain", "--enum-mode=domRec", "--quiet=0"]);
        command.arg(format!("--models={}", limit.and_then(|limit| i32::try_from(limit).ok()).unwrap_or(0)));
        let run = Some(Run::start(command, text.end(), watch)?);
        Ok(AnswerSets { run, cost: Vec::new(), limit, owed: false, watch: watch.clone() })
    }
}
