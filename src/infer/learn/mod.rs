//! Learning from partial interpretations (Gutmann, Thon and De Raedt, ECML 2011): the probabilities under which the
//! examples are most likely.
//!
//! The [`template`] is the program with its `t(…)::`, whose ground coins are tied to [`parameters`]. [`examples`]
//! come as blocks of evidence or as a [`table`]. The [`likelihood`] compiles them to circuits, and [`fit`] climbs it.

pub(crate) mod examples;
pub(crate) mod fit;
pub(crate) mod impossible;
pub(crate) mod likelihood;
pub(crate) mod parameters;
mod table;
pub(crate) mod template;
