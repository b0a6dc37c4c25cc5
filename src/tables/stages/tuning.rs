//! The thresholds by which a plan is cut into stages. Work is counted in pairs of rows. None changes a result.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Staging {
    /// A join is worth one shard for each so many pairs at most. With fewer, setting it up outweighs its rows.
    pub least_pairs: f64,
    /// The joins that are not sharded may together take this share of one shard's work.
    pub serial_share: f64,
    /// A stage has so many times the shards that its first join is worth, so that a growing table is seldom dealt.
    pub headroom: f64,
    /// The vertices that tell the shards apart have so many bits more than the shards need. States are far from
    /// equally frequent, and many small classes even that out.
    pub spare_bits: f64,
    /// Vertices that no join reads are preferred if they give a stage this share of the length.
    pub unread_share: f64,
    /// Shards that are dealt by members of a cycle come to share rows, the sooner the more members there are. So
    /// such a stage has fewer spare bits, and at most so many joins.
    pub drifting_spare_bits: f64,
    pub drifting_joins: usize,
    /// The longest task of such a stage takes so many times the mean.
    pub drifting_imbalance: f64,
    /// Each task builds a small operand anew if that takes at most this work, or this share of the join's.
    pub repeated_work: f64,
    pub repeated_share: f64,
    /// A stage ends after this much work for each shard, some minutes, so that little is lost with it.
    pub most_work: f64,
    /// A task has so many times the memory of its shard: for a join's result, its index, and the pieces.
    pub room: f64,
    /// A task that does not fit is halved at most so often. Each half reads the whole shard.
    pub most_halvings: u32,
    /// In a scratch folder, tables that fit the memory still get so many shards, in case they outgrow their
    /// estimates. Each has `spread` buckets, of which a task takes as many as fit, up to `most_task_bytes`.
    pub least_shards: usize,
    pub spread: usize,
    pub most_task_bytes: u64,
}

impl Default for Staging {
    fn default() -> Self {
        Self {
            least_pairs: 1024.0,
            serial_share: 0.125,
            headroom: 4.0,
            spare_bits: 3.0,
            unread_share: 0.7,
            drifting_spare_bits: 2.0,
            drifting_joins: 6,
            drifting_imbalance: 1.7,
            repeated_work: 2000.0,
            repeated_share: 0.25,
            most_work: 5e9,
            room: 5.0,
            most_halvings: 12,
            least_shards: 8,
            spread: 16,
            most_task_bytes: 1 << 28,
        }
    }
}

#[cfg(test)]
impl Staging {
    /// Forces the smallest programs through many stages and shards.
    pub fn forced() -> impl proptest::strategy::Strategy<Value = Self> {
        use proptest::prelude::*;
        use proptest::sample::select;
        let keys = (select(&[-8.0, -1.0, 0.0, 3.0][..]), 1..5usize, select(&[1.0, 4.0][..]));
        let work = (select(&[0.0, 100.0, 2000.0][..]), select(&[50.0, 5e9, 5e9][..]));
        (keys, work).prop_map(|((spare_bits, drifting_joins, headroom), (repeated_work, most_work))| Self {
            least_pairs: 0.01,
            most_halvings: 3,
            spare_bits,
            drifting_joins,
            headroom,
            repeated_work,
            most_work,
            ..Self::default()
        })
    }
}
