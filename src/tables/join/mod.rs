//! The tables of one plan: [`walk`] visits the nodes, and [`leaf`] and [`binary`] build the table of each.
//! A [`sweep`] makes several joins at once. A [`task`] walks one stage, from tables that it has to [`gather`] to one
//! that it has to [`deal`].

mod binary;
mod classes;
mod context;
mod deal;
mod dominance;
mod early;
mod family;
mod gather;
mod indexes;
mod interner;
mod key;
mod layout;
mod leaf;
mod liveness;
mod log;
mod meter;
mod operands;
mod pairing;
mod partition;
mod scratch;
mod shards;
mod shelf;
mod sweep;
mod table;
mod task;
mod thinning;
mod transition;
mod walk;
mod worker;

pub use self::context::Context;
pub use self::deal::{Deal, Dealt};
pub use self::gather::Supply;
pub use self::indexes::Indexes;
pub use self::layout::Layout;
pub use self::log::Log;
pub use self::meter::{Abort, Meter};
pub use self::shelf::Shelf;
pub use self::sweep::Sweeping;
pub use self::task::{Operand, Task};
pub use self::thinning::Thinning;
