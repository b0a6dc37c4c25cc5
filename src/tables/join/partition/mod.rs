//! The rows of an undirected cycle: which members of the bag the links so far connect, as in a frontier
//! algorithm. The partition lies in the key itself.

mod batch;
mod blocks;
mod cover;
mod digest;
mod links;

pub use self::batch::{Batch, Update, lane};
pub use self::cover::Covers;
pub use self::digest::digests;
pub use self::links::{Links, links};
