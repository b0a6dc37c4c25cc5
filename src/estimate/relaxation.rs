//! A certain upper bound: the exact total under some of the constraints.
//!
//! One table sweeps through the variables. A constraint has a *field* in the table's key from its first variable to
//! its last, with its sum so far. Constraints are taken while their fields fit the key, the cheapest first. Leaving one
//! out can only add solutions. The key grows from step to step.

use rustc_hash::FxHashMap;

use super::finding::{Estimator, Finding, Offer};
use super::orders::{packed, sweep};
use super::space::Space;
use super::tuning::Tuning;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::watch::{Bounds, Watch};

/// The bits of the first key, and those that each later one adds.
const FIRST_BITS: u32 = 4;
const MORE_BITS: u32 = 2;
/// Values and weights are rounded up to this share of the largest, so that none vanishes.
const SMALLEST: f64 = 1e-150;
/// A generous size of a row in two tables.
const ROW_BYTES: u64 = 96;

pub struct Relaxation<'a> {
    space: &'a Space,
    tuning: &'a Tuning,
    /// The sweeps that are still in the running, each with its last bound and work.
    sweeps: Vec<Sweep>,
    upper: f64,
    spent: f64,
}

struct Sweep {
    /// Sorted, and as good as the support.
    variables: Vec<Atom>,
    order: fn(&Space, &[Atom]) -> Vec<Atom>,
    bits: u32,
    upper: f64,
    work: f64,
}

/// What the value of one variable does to one field.
#[derive(Clone, Copy, Default)]
struct Update {
    shift: u32,
    mask: u64,
    /// The value that adds the weight.
    when: bool,
    weight: u64,
    /// A greater sum is as good as this one.
    cap: u64,
    /// The row stays if the sum is now in this range.
    least: u64,
    most: u64,
    is_last: bool,
}

/// A constraint, with the positions of its variables in ascending order.
struct Field {
    terms: Vec<(usize, bool, u64)>,
    lower: u64,
    /// `None` if no sum is too great.
    upper: Option<u64>,
}

impl Field {
    fn bits(&self) -> u32 {
        u64::BITS - self.upper.unwrap_or(self.lower).leading_zeros()
    }

    fn span(&self) -> std::ops::RangeInclusive<usize> {
        self.terms[0].0..=self.terms[self.terms.len() - 1].0
    }
}

/// The bits of the key that are in use at each position.
struct Layout {
    used: Vec<u64>,
    most_bits: u32,
    updates: Vec<(usize, Update)>,
    /// The fields that tell whether a literal is forced, by its position and sign, with their shift and start.
    forced: FxHashMap<(usize, bool), (u32, usize)>,
    work: u64,
}

impl Layout {
    /// Takes so many adjacent bits all through a span, at `shift` if that is given.
    fn reserve(&mut self, span: std::ops::Range<usize>, bits: u32, shift: Option<u32>) -> Option<u32> {
        let mut taken = 0;
        for used in &self.used[span.clone()] {
            self.work += 1;
            taken |= Some(used).filter(|used| used.count_ones() + bits <= self.most_bits)?;
        }
        let mask = (1u64 << bits) - 1;
        let shift =
            shift.map_or(0..64 - bits, |shift| shift..shift + 1).find(|shift| taken >> shift & mask == 0)?;
        self.used[span].iter_mut().for_each(|used| *used |= mask << shift);
        Some(shift)
    }

    fn add(&mut self, field: &Field) -> Option<()> {
        if let (&[first, last], 1, None) = (&field.terms[..], field.lower, field.upper) {
            return self.add_implication(first.0, !first.1, (last.0, last.1));
        }
        let (span, bits) = (field.span(), field.bits());
        let shift = self.reserve(*span.start()..span.end() + 1, bits, None)?;
        let mut ahead: u64 = field.terms.iter().map(|term| term.2).sum();
        for &(position, when, weight) in &field.terms {
            ahead -= weight;
            let (cap, most) = field.upper.map_or((field.lower, u64::MAX), |upper| (u64::MAX, upper));
            let (mask, least) = ((1 << bits) - 1, field.lower.saturating_sub(ahead));
            self.updates.push((
                position,
                Update { shift, mask, when, weight, cap, least, most, is_last: ahead == 0 },
            ));
        }
        Some(())
    }

    /// All binary clauses that force one later literal share one bit.
    fn add_implication(&mut self, position: usize, when: bool, target: (usize, bool)) -> Option<()> {
        let known = self.forced.get(&target).copied();
        let start = known.map_or(target.0 + 1, |known| known.1);
        let shift = self.reserve(position.min(start)..start, 1, known.map(|known| known.0))?;
        self.forced.insert(target, (shift, position.min(start)));
        let update = Update { shift, mask: 1, when, weight: 1, cap: 1, least: 0, most: 1, is_last: false };
        self.updates.push((position, update));
        if known.is_none() {
            self.updates.push((target.0, Update { when: !target.1, cap: 2, is_last: true, ..update }));
        }
        Some(())
    }
}

impl<'a> Relaxation<'a> {
    pub fn new(space: &'a Space, tuning: &'a Tuning) -> Self {
        let mut sets = vec![&space.support, &space.candidates];
        sets.dedup();
        let work = (space.indexed.variables() + 8 * space.sums.len()) as f64;
        let sweeps = sets.into_iter().flat_map(|variables| {
            [packed, sweep].map(|order| Sweep {
                variables: variables.clone(),
                order,
                bits: FIRST_BITS,
                upper: f64::NEG_INFINITY,
                work,
            })
        });
        Self { space, tuning, sweeps: sweeps.collect(), upper: space.ceiling(), spent: 0.0 }
    }

    /// The sweep whose turn it is. One that is behind the best waits until it would be cheap.
    fn next(&self) -> Option<usize> {
        let open =
            self.sweeps.iter().enumerate().filter(|(_, sweep)| sweep.bits <= self.tuning.most_key_bits);
        let price = |sweep: &Sweep| sweep.work * if sweep.upper <= self.upper { 1.0 } else { 8.0 };
        open.min_by(|a, b| price(a.1).total_cmp(&price(b.1))).map(|(index, _)| index)
    }

    /// What the constraints ask of the variables in `order`, whatever the others are.
    fn fields(&self, order: &[Atom], most_bits: u32) -> Vec<Field> {
        let mut positions = vec![None; self.space.indexed.variables()];
        order
            .iter()
            .enumerate()
            .for_each(|(position, variable)| positions[variable.index()] = Some(position));
        let mut fields = Vec::new();
        for sum in &self.space.sums {
            let placed = |&(literal, weight): &(Literal, i64)| {
                Some((positions[literal.atom().index()]?, literal.is_positive(), weight as u64))
            };
            let mut terms = Vec::from_iter(sum.terms.iter().filter_map(placed));
            terms.sort_unstable();
            let total = terms.iter().map(|term| term.2 as i64).sum::<i64>();
            let unseen = sum.terms.iter().map(|term| term.1).sum::<i64>() - total;
            let upper = (sum.upper < total).then_some(sum.upper as u64);
            let field = Field { terms, lower: (sum.lower - unseen).max(0) as u64, upper };
            let is_binding = field.lower > 0 || field.upper.is_some();
            // A key has no room for one variable twice in one field.
            let is_simple = field.terms.windows(2).all(|two| two[0].0 < two[1].0);
            if is_binding && is_simple && field.terms.len() > 1 && (1..=most_bits).contains(&field.bits()) {
                fields.push(field);
            }
        }
        // The cost of a field is its room in the key, for each variable that it binds. A long clause binds next to none.
        let cost = |field: &Field| {
            let is_clause = field.lower == 1 && field.upper.is_none();
            let bound = if is_clause {
                4.0 * 0.5f64.powi(field.terms.len() as i32)
            } else {
                field.terms.len() as f64
            };
            ((field.span().count() * field.bits() as usize) as f64 / bound).to_bits()
        };
        fields.sort_by_cached_key(cost);
        fields
    }

    /// The bound of one sweep and its work; `None` if the table does not fit the memory.
    fn total(&self, plan: &Sweep, watch: &Watch) -> Result<Option<(f64, f64)>> {
        let space = self.space;
        let order = (plan.order)(space, &plan.variables);
        let (used, forced) = (vec![0; order.len()], FxHashMap::default());
        let mut layout = Layout { used, most_bits: plan.bits, updates: Vec::new(), forced, work: 0 };
        for (step, field) in self.fields(&order, plan.bits).iter().enumerate() {
            watch.tick(16 * step)?;
            layout.add(field);
        }
        let updates = Lists::group(order.len(), layout.updates.iter().copied());
        let mut work = (layout.work / 16) as usize + 8 * space.sums.len() + space.indexed.variables();
        let (mut table, mut next) = (vec![(0u64, 1.0f64)], FxHashMap::<u64, f64>::default());
        let mut scale = space.most_beside(&plan.variables);
        for (&variable, updates) in order.iter().zip(updates.iter()) {
            if watch.memory.is_some_and(|memory| 2 * ROW_BYTES * table.len() as u64 > memory) {
                return Ok(None);
            }
            let weights = space.weights_of(variable);
            let heavier = weights[0].max(weights[1]);
            for (value, weight) in [true, false].into_iter().zip(weights) {
                let factor = (weight - heavier).exp().max(SMALLEST);
                for (step, &(key, sum)) in table.iter().enumerate() {
                    watch.tick(step + 1)?;
                    if let Some(key) = updated(key, updates, value) {
                        *next.entry(key).or_default() += sum * factor;
                    }
                }
            }
            work += table.len() * (2 + updates.len() / 4);
            let largest = next.values().copied().fold(0.0, f64::max);
            table.clear();
            table.extend(next.drain().map(|(key, sum)| (key, (sum / largest).max(SMALLEST))));
            scale += heavier + largest.ln();
            watch.check()?;
        }
        Ok(Some((scale + table.iter().map(|row| row.1).sum::<f64>().ln(), work as f64)))
    }
}

/// The key of a row once a variable has its `value`; `None` if that breaks a constraint.
#[inline]
fn updated(mut key: u64, updates: &[Update], value: bool) -> Option<u64> {
    for update in updates {
        let added = if value == update.when { update.weight } else { 0 };
        let sum = ((key >> update.shift & update.mask) + added).min(update.cap);
        if sum < update.least || sum > update.most {
            return None;
        }
        key = key & !(update.mask << update.shift) | if update.is_last { 0 } else { sum << update.shift };
    }
    Some(key)
}

impl Estimator for Relaxation<'_> {
    fn name(&self) -> &'static str {
        "relaxation"
    }

    fn offer(&self, _: &Bounds) -> Option<Offer> {
        let sweep = &self.sweeps[self.next().filter(|_| self.tuning.relaxation > 0.0)?];
        let (step, weight) = match sweep.bits {
            FIRST_BITS => (sweep.work, self.tuning.relaxation.max(self.tuning.sampling)),
            _ => (sweep.work * f64::from(1 << MORE_BITS), self.tuning.relaxation),
        };
        Some(Offer { step, weight })
    }

    fn advance(&mut self, _: f64, _: &Bounds, watch: &Watch) -> Result<()> {
        let index = self.next().expect("it has made an offer");
        let total = self.total(&self.sweeps[index], watch)?;
        let sweep = &mut self.sweeps[index];
        tracing::debug!(index, sweep.bits, ?total, "relaxation");
        sweep.bits = if total.is_some() { sweep.bits + MORE_BITS } else { u32::MAX };
        (sweep.upper, sweep.work) = total.unwrap_or((sweep.upper, sweep.work));
        self.upper = total.map_or(self.upper, |total| self.upper.min(total.0));
        self.spent += sweep.work;
        Ok(())
    }

    fn spent(&self) -> f64 {
        self.spent
    }

    fn finding(&self) -> Finding {
        Finding::at_most(self.upper)
    }
}
