//! Ends a search early with what it has counted, and hands its open branches over as cubes (as in DMC: Lagniez,
//! Marquis and Szczepanski 2018).
//!
//! Keeps the count: the decisions on the stack are a path in a decision tree of the whole formula. Each solution
//! either follows the path to its end, or leaves it at one decision, whose other branch is counted or open.
//! A branch that was cut for its cost is dearer than a counted one above it, and so drops out of the sum.

use super::{Branch, Search};
use crate::branch::algebra::{Algebra, Counted};
use crate::branch::problem::Quantifier;
use crate::error::Result;
use crate::program::Literal;
use crate::watch::Watch;

pub struct Handover {
    /// The solutions that lie in none of the cubes.
    pub counted: Counted,
    /// They exclude each other, and each is longer than the cube of the search.
    pub cubes: Vec<Vec<Literal>>,
}

/// For a count without projection.
pub trait HandsOver {
    /// The literal that each frame has decided, or [`Literal::TRUE`].
    fn path(&self) -> Vec<Literal>;

    /// Gives up what was begun since the search had the `earlier` path. `None` if it has nothing to divide; it can
    /// then go on.
    fn hand_over(&mut self, earlier: &[Literal], watch: &Watch) -> Result<Option<Handover>>;
}

impl<A: Algebra> HandsOver for Search<'_, A> {
    fn path(&self) -> Vec<Literal> {
        let decided = self.frames.iter().map(|frame| match frame.branch {
            Branch::First => frame.decision,
            Branch::Second => !frame.decision,
            Branch::Only => Literal::TRUE,
        });
        decided.collect()
    }

    fn hand_over(&mut self, earlier: &[Literal], watch: &Watch) -> Result<Option<Handover>> {
        let mut path = self.path();
        let older = path.iter().zip(earlier).take_while(|(now, then)| now == then).count();
        // What is counted below a component that waits has that component as a factor, which is not known.
        let waiting = self.frames.windows(2).take_while(|pair| pair[0].next == pair[1].parts).count();
        path.truncate(older.min(waiting) + 1);
        if path.iter().all(|&literal| literal == Literal::TRUE) {
            return Ok(None);
        }
        let (mut cube, mut cubes) = (self.cube.to_vec(), Vec::new());
        for (frame, &literal) in
            self.frames.iter().zip(&path).filter(|(frame, _)| frame.branch != Branch::Only)
        {
            cubes.extend((frame.branch == Branch::First).then(|| [&cube[..], &[!literal]].concat()));
            cube.push(literal);
        }
        cubes.push(cube);

        // The frames close as usual, but with no solution in an open branch, and with nothing put into the cache.
        let mut value = None;
        while let Some(frame) = self.frames.last_mut() {
            let branch =
                frame.product.take().zip(value).map(|(product, last)| self.algebra.multiply(product, last));
            let branch = branch.map(|branch| self.with_literals(branch));
            self.abandon_branch();
            let frame = self.frames.pop().expect("a branch has a frame");
            value = match (frame.first, branch) {
                _ if self.frames.len() >= path.len() => None,
                (Some(first), Some(second)) => Some(self.algebra.join(first, second, Quantifier::Count)),
                (first, second) => first.or(second),
            };
        }
        let counted = value.map(|value| self.algebra.finish(value, watch)).transpose()?;
        Ok(Some(Handover { counted: counted.unwrap_or_default(), cubes }))
    }
}
