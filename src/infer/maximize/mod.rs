//! Questions that maximise over some atoms and sum over all others.
//!
//! [`map`] and [`decide`] cut their objective into terms that each read few of those atoms, and compile each
//! term to a [`block`]. The [`search`] finds the best values for all atoms together.

mod block;
mod ceiling;
pub(crate) mod decide;
pub(crate) mod map;
mod number;
mod search;

use super::session::Session;
use crate::error::{Error, Result};

fn refuse_costs(session: &Session<'_>, question: &str) -> Result<()> {
    if session.has_costs() {
        let cause = "is not defined with a minimize statement; drop it with --opt-mode=ignore";
        return Err(Error::Usage(format!("{question} {cause}")));
    }
    Ok(())
}
