//! Finds the clauses whose heads may match a call, by a hash of the arguments that the call has values for.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHasher};

use super::database::Clause;
use super::term::{Term, Terms};

/// Up to this many clauses are simply tried.
const FEW_CLAUSES: usize = 6;

/// One bit for each of the first 64 arguments.
type Positions = u64;

/// The clauses by their values at some positions.
#[derive(Default)]
struct Index {
    by_hash: FxHashMap<u64, Rc<[u32]>>,
    /// Those that have a variable at one of the positions, and may match any call.
    open: Vec<u32>,
}

/// The indices of a database, each built at the first call that needs it.
#[derive(Default)]
pub struct Indices {
    /// For each predicate, the positions at which most of its heads are ground.
    useful: FxHashMap<u32, Positions>,
    indices: FxHashMap<(u32, Positions), Index>,
    pub bytes: usize,
}

impl Indices {
    /// The clauses to try, ascending. `None` stands for all.
    pub fn candidates(
        &mut self,
        terms: &Terms,
        predicate: u32,
        clauses: &[Clause],
        call: Term,
    ) -> Option<Rc<[u32]>> {
        if clauses.len() <= FEW_CLAUSES {
            return None;
        }
        let useful = *self.useful.entry(predicate).or_insert_with(|| useful_positions(terms, clauses));
        let positions = ground_positions(terms, call) & useful;
        if positions == 0 {
            return None;
        }
        let index = self.indices.entry((predicate, positions)).or_insert_with(|| {
            self.bytes += 48 * clauses.len();
            Index::new(terms, clauses, positions)
        });
        Some(match index.by_hash.get(&hash(terms, call, positions)) {
            Some(matching) if index.open.is_empty() => matching.clone(),
            matching => {
                let mut both = [matching.map_or(&[][..], |matching| matching), &index.open].concat();
                both.sort();
                both.into()
            }
        })
    }
}

impl Index {
    fn new(terms: &Terms, clauses: &[Clause], positions: Positions) -> Self {
        let (mut index, mut hashed) = (Self::default(), Vec::new());
        for (number, clause) in (0..).zip(clauses) {
            if ground_positions(terms, clause.head) & positions == positions {
                hashed.push((hash(terms, clause.head, positions), number));
            } else {
                index.open.push(number);
            }
        }
        hashed.sort_unstable();
        for group in hashed.chunk_by(|first, second| first.0 == second.0) {
            index.by_hash.insert(group[0].0, group.iter().map(|&(_, number)| number).collect());
        }
        index
    }
}

fn useful_positions(terms: &Terms, clauses: &[Clause]) -> Positions {
    let mut counts = [0; Positions::BITS as usize];
    for clause in clauses {
        for (count, argument) in counts.iter_mut().zip(terms.arguments(clause.head)) {
            *count += usize::from(argument.is_ground());
        }
    }
    counts
        .iter()
        .rev()
        .fold(0, |positions, &count| positions << 1 | Positions::from(2 * count > clauses.len()))
}

fn ground_positions(terms: &Terms, atom: Term) -> Positions {
    let arguments = (0..Positions::BITS).zip(terms.arguments(atom));
    arguments.fold(0, |positions, (position, argument)| {
        positions | Positions::from(argument.is_ground()) << position
    })
}

/// Two calls with one hash only try each other's clauses in vain.
fn hash(terms: &Terms, atom: Term, positions: Positions) -> u64 {
    let mut hasher = FxHasher::default();
    let arguments = (0..Positions::BITS).zip(terms.arguments(atom));
    arguments
        .filter(|(position, _)| positions >> position & 1 == 1)
        .for_each(|(_, term)| term.hash(&mut hasher));
    hasher.finish()
}
