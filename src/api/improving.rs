//! The best answer set so far.

use std::sync::Arc;

use super::answers::AnswerSets;
use super::flags::Query;
use super::options::Options;
use super::program::Program;
use super::stats::Stats;
use crate::error::{Error, Result};
use crate::query::improving;
use crate::query::task::Task;

impl Program {
    /// Better and better answer sets, as clingo prints them; at most `limit`. So the last one before a time limit is the
    /// best so far. Once the iterator [is exhausted](AnswerSets::is_exhausted), its last one is optimal.
    ///
    /// If nothing is minimized, this is [`Self::answer_sets`].
    ///
    /// ```
    /// use treeasp::{Options, Program};
    ///
    /// let program = Program::from_text("2 { p(1..9) }. #minimize { X : p(X) }.")?;
    /// let best = program.improving(None, &Options::new())?.last().unwrap()?;
    /// assert_eq!((best.to_string(), best.cost()), ("p(1) p(2)".to_owned(), &[3][..]));
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn improving(&self, limit: Option<u64>, options: &Options) -> Result<AnswerSets> {
        if options.best_first {
            return Err(Error::Usage(
                "--anytime does not go with --best, which starts at the optimum".to_owned(),
            ));
        }
        self.refuse_compiled("--anytime")?;
        if !self.is_minimized(options) {
            return self.answer_sets(limit, options);
        }
        if options.is_minimal() {
            return Err(Error::Usage("--anytime takes neither --minimal nor --maximal".to_owned()));
        }
        let watch = options.watch();
        let task = Arc::new(Task::once(self.original(), Query::Solve, options, &watch)?);
        AnswerSets::new(&task, improving::stream(&task, options, &watch)?, Stats::of_search(), limit, &watch)
    }

    #[doc(hidden)]
    pub fn is_minimized(&self, options: &Options) -> bool {
        !options.ignore_minimize && !self.ground().minimize.is_empty()
    }
}
