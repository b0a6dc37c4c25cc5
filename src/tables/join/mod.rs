//! The tables of one plan: [`walk`] visits the nodes, and [`leaf`] and [`binary`] build the table of each.

mod binary;
mod context;
mod dominance;
mod early;
mod family;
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
mod table;
mod transition;
mod walk;
mod worker;

pub use self::context::Context;
pub use self::indexes::Indexes;
pub use self::layout::Layout;
pub use self::log::Log;
pub use self::meter::{Abort, Meter};
pub use self::shelf::Shelf;
