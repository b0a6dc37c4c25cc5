//! Which assumptions are to blame if no answer set is left.

use super::answers::AnswerSets;
use super::compiled::Compiled;
use super::options::{Algorithm, Options};
use super::program::Program;
use crate::error::Result;

impl Program {
    /// Some of the assumptions that no answer set satisfies together, and of which none can be spared. They are
    /// spelled as they were given. `None` if there is an answer set; empty if there is none even without them.
    ///
    /// A cost bound holds throughout. Optimality plays no part, since it leaves an answer set if there is one.
    ///
    /// ```
    /// use treeasp::{Options, Program};
    ///
    /// let program = Program::from_text("{ a; b; c }. :- a, c.")?;
    /// let conflict = program.conflict(&Options::new().assume("a").assume("b").assume("c"))?;
    /// assert_eq!(conflict.unwrap(), ["a", "c"]);
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn conflict(&self, options: &Options) -> Result<Option<Vec<String>>> {
        match self.compiled() {
            Some(compiled) => compiled.conflict(options),
            None => conflict(options, |options| self.answer_sets(Some(1), options)),
        }
    }
}

impl Compiled {
    /// As [`Program::conflict`].
    pub fn conflict(&self, options: &Options) -> Result<Option<Vec<String>>> {
        conflict(&self.with_mode(options), |options| self.answer_sets(Some(1), options))
    }
}

fn conflict(
    options: &Options,
    first: impl Fn(&Options) -> Result<AnswerSets>,
) -> Result<Option<Vec<String>>> {
    let is_by_paper = matches!(options.algorithm, Algorithm::Prim | Algorithm::Inc);
    // What the options of any query say beyond this does not bear on whether there is an answer set.
    let plain = Options {
        ignore_minimize: true,
        best_first: false,
        projection: None,
        weights_file: None,
        weights: Vec::new(),
        exact: false,
        confidence: None,
        scratch: None,
        decomposition: None,
        algorithm: if is_by_paper { Algorithm::Auto } else { options.algorithm },
        deadline: options.watch().deadline,
        ..options.clone()
    };
    let all = &options.assumptions;
    let spelled = |some: &[usize]| Vec::from_iter(some.iter().map(|&index| all[index].clone()));
    let conflicts = |some: &[usize]| {
        Ok(first(&Options { assumptions: spelled(some), ..plain.clone() })?.next().transpose()?.is_none())
    };
    Ok(minimal(all.len(), conflicts)?.map(|some| spelled(&some)))
}

/// A minimal set of `0..items` that `conflicts`, which then holds for all its supersets. Each member is found by
/// bisection, as the last of the shortest prefix that conflicts with the members so far.
fn minimal(items: usize, conflicts: impl Fn(&[usize]) -> Result<bool>) -> Result<Option<Vec<usize>>> {
    let with_prefix =
        |needed: &[usize], length| conflicts(&Vec::from_iter((0..length).chain(needed.iter().copied())));
    let (mut needed, mut enough) = (Vec::new(), items);
    if !with_prefix(&needed, enough)? {
        return Ok(None);
    }
    while enough > 0 && !with_prefix(&needed, 0)? {
        let mut too_few = 0;
        while too_few + 1 < enough {
            let middle = too_few.midpoint(enough);
            *if with_prefix(&needed, middle)? { &mut enough } else { &mut too_few } = middle;
        }
        enough -= 1;
        needed.insert(0, enough);
    }
    Ok(Some(needed))
}
