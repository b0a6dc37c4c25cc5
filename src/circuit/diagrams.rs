//! Families of sets as zero-suppressed decision diagrams (Minato 1993), and their minimal members (Rauzy 1993).
//!
//! Elements are *levels*, and a node splits its family by the least level that occurs in it. Equal families are one
//! node, so a family takes as much room as it has different remainders, however many members it has.
//!
//! The operations recurse once for each level. After a limit they return nonsense quickly, until [`Diagrams::check`]
//! tells of it.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::error::{Error, Result};
use crate::watch::Watch;

/// A node. It comes after the nodes below it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Family(pub u32);

impl Family {
    pub const EMPTY: Self = Self(0);
    /// Has the empty set alone.
    pub const UNIT: Self = Self(1);
}

/// A family that holds every superset of its members. Its diagram skips the levels that do not matter, where that of a
/// [`Family`] skips those that no member has. So `UNIT` has all sets.
#[derive(Clone, Copy, PartialEq)]
struct Upset(Family);

/// The level of the two constants.
pub(super) const BOTTOM: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub level: u32,
    pub without: Family,
    pub with: Family,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
enum Operation {
    #[default]
    None,
    Union,
    Join,
    Either,
    Supersets,
    Outside,
    Minimal,
    Agreeing,
}

type Call = (Operation, Family, Family);

const FIRST_CACHE: usize = 1 << 10;

pub(super) struct Diagrams {
    nodes: Vec<Node>,
    unique: HashTable<Family>,
    /// The latest result for each hash. It doubles whenever it has been filled anew, within its share of the memory.
    cache: Vec<(Call, Family)>,
    misses: usize,
    /// The memory that the caller holds.
    pub held: usize,
    stop: Option<Error>,
    watch: Watch,
}

impl Diagrams {
    pub fn new(watch: &Watch) -> Self {
        let constant = |family| Node { level: BOTTOM, without: family, with: Family::EMPTY };
        Self {
            nodes: vec![constant(Family::EMPTY), constant(Family::UNIT)],
            unique: HashTable::new(),
            cache: vec![Default::default(); FIRST_CACHE],
            misses: 0,
            held: 0,
            stop: None,
            watch: watch.clone(),
        }
    }

    /// Whether all results so far are true.
    pub fn check(&self) -> Result<()> {
        self.stop.clone().map_or(Ok(()), Err)
    }

    /// Counts a step of work, and tells whether to go on.
    #[inline]
    pub fn step(&mut self) -> bool {
        self.misses += 1;
        if self.misses.is_multiple_of(FIRST_CACHE) && self.stop.is_none() {
            self.stop = self.consult_limits().err();
        }
        self.stop.is_none()
    }

    fn consult_limits(&mut self) -> Result<()> {
        let (limit, cache) =
            (self.watch.memory.map_or(usize::MAX, |limit| limit as usize), size_of_val(&self.cache[..]));
        // The nodes and their index may double, and the circuit of the result is as large again.
        if self.held + cache + 48 * self.nodes.len() > limit / 8 * 7 || self.nodes.len() > 1 << 30 {
            return Err(Error::MemoryLimit(format!(
                "the sets of atoms to compare do not fit the memory limit, with {} nodes of a decision diagram",
                self.nodes.len()
            )));
        }
        if self.misses > 2 * self.cache.len() && 3 * cache < limit / 4 {
            // An entry's new place is its old one in either half.
            self.cache.extend_from_within(..);
        }
        self.watch.check()
    }

    #[inline]
    pub fn get(&self, family: Family) -> Node {
        self.nodes[family.0 as usize]
    }

    /// The members of `family` without and with `level`, which is at most the family's own.
    #[inline]
    pub fn split(&self, family: Family, level: u32) -> (Family, Family) {
        let node = self.get(family);
        if node.level == level { (node.without, node.with) } else { (family, Family::EMPTY) }
    }

    pub fn node(&mut self, level: u32, without: Family, with: Family) -> Family {
        if with == Family::EMPTY { without } else { self.intern(Node { level, without, with }) }
    }

    fn upset(&mut self, level: u32, Upset(without): Upset, Upset(with): Upset) -> Upset {
        Upset(if with == without { without } else { self.intern(Node { level, without, with }) })
    }

    #[inline]
    fn split_upset(&self, upset: Upset, level: u32) -> (Upset, Upset) {
        let node = self.get(upset.0);
        if node.level == level { (Upset(node.without), Upset(node.with)) } else { (upset, upset) }
    }

    fn intern(&mut self, node: Node) -> Family {
        let Self { nodes, unique, .. } = self;
        let rehash = |family: &Family| FxBuildHasher.hash_one(nodes[family.0 as usize]);
        let entry =
            unique.entry(FxBuildHasher.hash_one(node), |family| nodes[family.0 as usize] == node, rehash);
        let family = *entry.or_insert(Family(nodes.len() as u32)).get();
        nodes.extend((family.0 as usize == nodes.len()).then_some(node));
        family
    }

    /// Gives `compute` the least level of both operands.
    #[inline(always)]
    fn cached(&mut self, call: Call, compute: impl FnOnce(&mut Self, u32) -> Family) -> Family {
        let hash = FxBuildHasher.hash_one(call) as usize;
        let (known, result) = self.cache[hash & (self.cache.len() - 1)];
        if known == call {
            return result;
        }
        if !self.step() {
            return Family::EMPTY;
        }
        let result = compute(self, self.get(call.1).level.min(self.get(call.2).level));
        let place = hash & (self.cache.len() - 1);
        self.cache[place] = (call, result);
        result
    }

    pub fn union(&mut self, a: Family, b: Family) -> Family {
        let (a, b) = (a.min(b), a.max(b));
        if a == Family::EMPTY || a == b {
            return b;
        }
        self.cached((Operation::Union, a, b), |this, level| {
            let (a, b) = (this.split(a, level), this.split(b, level));
            let (without, with) = (this.union(a.0, b.0), this.union(a.1, b.1));
            this.node(level, without, with)
        })
    }

    /// The unions of a member of each, for families that share no level.
    pub fn join(&mut self, a: Family, b: Family) -> Family {
        let (a, b) = (a.min(b), a.max(b));
        if a <= Family::UNIT {
            return if a == Family::UNIT { b } else { a };
        }
        self.cached((Operation::Join, a, b), |this, level| {
            let (upper, lower) = if this.get(a).level == level { (this.get(a), b) } else { (this.get(b), a) };
            assert!(this.get(lower).level != level, "the factors of a product share no variable");
            let (without, with) = (this.join(upper.without, lower), this.join(upper.with, lower));
            this.node(level, without, with)
        })
    }

    /// The members that have no other as a subset.
    pub fn minimal(&mut self, family: Family) -> Family {
        if family <= Family::UNIT {
            return family;
        }
        self.cached((Operation::Minimal, family, Family::EMPTY), |this, level| {
            // A member with this level must be minimal among those, and hold no member that lacks it.
            let (without, with) = this.split(family, level);
            let (rivals, without, with) =
                (this.supersets(without), this.minimal(without), this.minimal(with));
            let with = this.outside(with, rivals);
            this.node(level, without, with)
        })
    }

    /// All sets that hold a member of `family`.
    fn supersets(&mut self, family: Family) -> Upset {
        if family <= Family::UNIT {
            return Upset(family);
        }
        Upset(self.cached((Operation::Supersets, family, Family::EMPTY), |this, level| {
            let (without, with) = this.split(family, level);
            let (without, with) = (this.supersets(without), this.supersets(with));
            let with = this.either(without, with);
            this.upset(level, without, with).0
        }))
    }

    fn either(&mut self, Upset(a): Upset, Upset(b): Upset) -> Upset {
        let (a, b) = (a.min(b), a.max(b));
        if a <= Family::UNIT || a == b {
            return Upset(if a == Family::UNIT { a } else { b });
        }
        Upset(self.cached((Operation::Either, a, b), |this, level| {
            let (a, b) = (this.split_upset(Upset(a), level), this.split_upset(Upset(b), level));
            let (without, with) = (this.either(a.0, b.0), this.either(a.1, b.1));
            this.upset(level, without, with).0
        }))
    }

    /// The members of `family` that are not in `upset`.
    fn outside(&mut self, family: Family, mut upset: Upset) -> Family {
        // An upset that is not everything lacks the empty set.
        if family <= Family::UNIT {
            return if upset.0 == Family::UNIT { Family::EMPTY } else { family };
        }
        let level = self.get(family).level;
        while self.get(upset.0).level < level {
            upset = Upset(self.get(upset.0).without);
        }
        if upset.0 <= Family::UNIT {
            return if upset.0 == Family::UNIT { Family::EMPTY } else { family };
        }
        self.cached((Operation::Outside, family, upset.0), |this, level| {
            let (family, upset) = (this.split(family, level), this.split_upset(upset, level));
            let (without, with) = (this.outside(family.0, upset.0), this.outside(family.1, upset.1));
            this.node(level, without, with)
        })
    }

    /// The members of `whole` whose compared levels form a member of `part`. All calls take the same `is_compared`.
    pub fn agreeing(&mut self, whole: Family, part: Family, is_compared: &[bool]) -> Family {
        if whole.min(part) == Family::EMPTY || whole.max(part) == Family::UNIT {
            return whole.min(part);
        }
        self.cached((Operation::Agreeing, whole, part), |this, level| {
            let whole = this.split(whole, level);
            let part = if is_compared[level as usize] { this.split(part, level) } else { (part, part) };
            let without = this.agreeing(whole.0, part.0, is_compared);
            let with = this.agreeing(whole.1, part.1, is_compared);
            this.node(level, without, with)
        })
    }

    /// The family of `sets`, which are ascending lists in ascending order, without the first `skipped` levels of each.
    pub fn of_sets(&mut self, sets: &[Vec<u32>], skipped: usize) -> Family {
        let mut family = Family::EMPTY;
        let ended = sets.partition_point(|set| set.len() == skipped);
        if ended > 0 {
            family = Family::UNIT;
        }
        for group in sets[ended..].chunk_by(|a, b| a[skipped] == b[skipped]).rev() {
            if self.step() {
                let with = self.of_sets(group, skipped + 1);
                family = self.node(group[0][skipped], family, with);
            }
        }
        family
    }
}
