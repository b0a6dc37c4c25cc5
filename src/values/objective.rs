//! Costs. All levels of a minimize statement are packed into as few words as they need, highest priority
//! first, so that adding and comparing the words is adding and comparing lexicographically.

use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use super::real::Float;
use super::scalar::Scalar;
use crate::lists::Lists;
use crate::program::{Level, Literal};

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Field {
    word: usize,
    /// The level's cost is `offset + word / unit % range`.
    unit: u64,
    range: u64,
    offset: i64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Objective {
    words: usize,
    fields: Vec<Field>,
    /// For each literal, what it adds to which word. Empty without levels.
    charges: Lists<(u32, u64)>,
}

/// A packed cost.
pub type Cost = SmallVec<[u64; 2]>;

impl Objective {
    /// `translate` gives the literal or constant of the formula that stands for one of the program.
    pub fn new(levels: &[Level], variables: usize, translate: impl Fn(Literal) -> Literal) -> Self {
        if levels.is_empty() {
            return Self::default();
        }
        let (mut fields, mut charges) = (Vec::new(), Vec::new());
        let (mut word, mut unit) = (0, 1u64);
        for level in levels.iter().rev() {
            // A negative cost of a literal is a positive one of its negation, less a constant.
            let (mut offset, mut terms) = (0, Vec::new());
            for &(literal, weight) in &level.terms {
                let (literal, weight) = (translate(literal), i64::from(weight));
                if literal.is_constant() {
                    offset += if literal == Literal::TRUE { weight } else { 0 };
                } else {
                    offset += weight.min(0);
                    terms.push((literal.signed(weight >= 0), weight.unsigned_abs()));
                }
            }
            let range = 1 + terms.iter().map(|term| term.1).sum::<u64>();
            if unit.checked_mul(range).is_none_or(|next| next > 1 << 63) {
                (word, unit) = (word + 1, 1);
            }
            charges.extend(terms.into_iter().map(|(literal, weight)| (literal.index(), word, weight * unit)));
            fields.push(Field { word, unit, range, offset });
            unit *= range;
        }
        fields.reverse();
        fields.iter_mut().for_each(|field| field.word = word - field.word);
        let charges =
            charges.iter().map(|&(literal, low_word, weight)| (literal, ((word - low_word) as u32, weight)));
        Self { words: word + 1, fields, charges: Lists::group(2 * variables, charges) }
    }

    /// Costs by which the heaviest solutions come first, given the weight of each literal. They have no levels.
    ///
    /// The first word counts the factors that are 0. The second is the logarithm by which the others fall short of the
    /// heavier literals of their variables, in fixed point, so weights that agree to 12 digits may come in either order.
    pub fn of_weights(weights: &[Float]) -> Self {
        let shortfall = |literal: usize| {
            let (own, other) = (&weights[literal], &weights[literal ^ 1]);
            (!own.is_zero()).then(|| if other.is_above(own) { other.log2_over(own).max(0.0) } else { 0.0 })
        };
        let unit = (1.0 + (0..weights.len()).filter_map(shortfall).sum::<f64>()) / 2f64.powi(62);
        let charge = |literal| (literal, shortfall(literal).map_or((0, 1), |bits| (1, (bits / unit) as u64)));
        Self {
            words: 2,
            fields: Vec::new(),
            charges: Lists::group(weights.len(), (0..weights.len()).map(charge)),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.words == 0
    }

    /// The words of a packed cost.
    pub fn words(&self) -> usize {
        self.words
    }

    pub fn zero(&self) -> Cost {
        smallvec![0; self.words]
    }

    /// What a true literal adds to which word.
    #[inline]
    pub fn charges(&self, literal: Literal) -> &[(u32, u64)] {
        if self.is_empty() { &[] } else { &self.charges[literal.index()] }
    }

    #[inline]
    pub fn charge(&self, cost: &mut [u64], literal: Literal) {
        self.charges(literal).iter().for_each(|&(word, weight)| cost[word as usize] += weight);
    }

    /// The number of levels.
    pub fn len(&self) -> usize {
        self.fields.len()
    }

    /// The greatest packed cost, of one word, whose first levels are at most `bound`; if there is one.
    pub fn greatest_within(&self, bound: &[i64]) -> Option<u64> {
        let is_within =
            |cost| self.levels(&[cost]).iter().take(bound.len()).le(bound.iter().take(self.len()));
        let (mut within, mut past) = (0, self.fields.first().map_or(1, |top| top.unit * top.range));
        while past - within > 1 {
            let middle = within.midpoint(past);
            *if is_within(middle) { &mut within } else { &mut past } = middle;
        }
        is_within(within).then_some(within)
    }

    /// The cost of each level, for the packed cost of a whole solution.
    pub fn levels(&self, cost: &[u64]) -> Vec<i64> {
        let level = |field: &Field| field.offset + (cost[field.word] / field.unit % field.range) as i64;
        self.fields.iter().map(level).collect()
    }
}
