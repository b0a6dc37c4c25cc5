//! Sums of products of polynomials.
//!
//! Short or sparse factors are multiplied term by term. Long ones go by Kronecker substitution: each becomes one whole
//! number with a field for every exponent, wide enough that no field of the product carries into the next. dashu
//! multiplies those by Schönhage and Strassen's transform. Both ways are exact, where a floating-point transform would drown
//! the tails in the rounding errors of the peak.

use std::ops::Range;

use dashu_int::UBig;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::limbs;
use super::polynomial::Polynomial;
use crate::error::{Error, Result};
use crate::watch::Watch;

/// A limb of a transformed product takes about as long as this many products of two limbs.
const TRANSFORM_WORK: usize = 160;
/// Finding a term's place takes about as long as this many products of two limbs.
const TERM_WORK: usize = 4;
/// A transform holds about this many copies of its product.
const TRANSFORM_COPIES: usize = 10;
/// An array finds the terms of a result unless it is this many times as long as the pairs of terms are many.
const SPARSE: usize = 16;
/// The limits are consulted after this many products of two limbs.
const STEPS_PER_CHECK: usize = 1 << 16;

/// The least and the greatest exponent that a result is to keep.
pub type Window = (u64, u64);

pub struct Convolver {
    /// `None` for exact results, and else the bits that each coefficient keeps at least.
    kept_bits: Option<usize>,
    /// The memory that the next result may take, with all that is needed to make it.
    pub room: usize,
    /// For each exponent of a result from its least on, the position of its term.
    places: Vec<u32>,
    /// [`TRANSFORM_WORK`], but in tests.
    transform_work: usize,
    steps: usize,
    watch: Watch,
}

/// Two factors, without the terms that cannot reach the window.
#[derive(Clone)]
struct Product<'a> {
    short: (&'a Polynomial, Range<usize>),
    long: (&'a Polynomial, Range<usize>),
    /// The least and the greatest exponent within the window that the product may have.
    window: Window,
    /// The pairs of terms within the window.
    pairs: usize,
}

impl<'a> Product<'a> {
    fn new([a, b]: [&'a Polynomial; 2], (low, high): Window) -> Option<Self> {
        let reaching = |own: &'a Polynomial, (least, most): (u64, u64)| {
            let terms = own.terms_within(low.saturating_sub(most), high.checked_sub(least)?);
            (!terms.is_empty()).then_some((own, terms))
        };
        let (a, b) = (reaching(a, b.span()?)?, reaching(b, a.span()?)?);
        let (short, long) = if a.1.len() <= b.1.len() { (a, b) } else { (b, a) };
        let mut product = Self { short, long, window: (0, 0), pairs: 0 };
        let (least, most) = product.span();
        product.window = (low.max(least), high.min(most));
        product.pairs = product.rows().map(|row| row.2.len()).sum();
        (product.pairs > 0).then_some(product)
    }

    fn span(&self) -> (u64, u64) {
        let (short, long) =
            (&self.short.0.exponents[self.short.1.clone()], &self.long.0.exponents[self.long.1.clone()]);
        (short[0] + long[0], short[short.len() - 1] + long[long.len() - 1])
    }

    /// Each term of the short factor, its exponent, and the terms of the long one that it takes into the window.
    fn rows(&self) -> impl Iterator<Item = (usize, u64, Range<usize>)> {
        let (long, first) = (&self.long.0.exponents[..], self.long.1.start);
        let (low, high) = self.window;
        let least = self.short.0.exponents[self.short.1.start];
        let mut start = first + long[self.long.1.clone()].partition_point(|&exponent| exponent + least < low);
        let mut end = self.long.1.end;
        self.short.1.clone().map(move |term| {
            let shift = self.short.0.exponents[term];
            while start > first && long[start - 1] + shift >= low {
                start -= 1;
            }
            while end > first && long[end - 1] + shift > high {
                end -= 1;
            }
            (term, shift, start.min(end)..end)
        })
    }

    fn scale(&self) -> i64 {
        self.short.0.scale + self.long.0.scale
    }

    /// No coefficient of the product is longer.
    fn bits(&self) -> usize {
        self.short.0.bits + self.long.0.bits + carry_bits(self.short.1.len())
    }

    /// The limbs of the product as one whole number.
    fn packed_limbs(&self) -> usize {
        let (least, most) = self.span();
        ((most - least) as usize).saturating_add(2).saturating_mul(self.bits().div_ceil(64))
    }

    fn is_for_transform(&self, transform_work: usize) -> bool {
        let by_terms = self.pairs.saturating_mul(self.short.0.width() * self.long.0.width() + TERM_WORK);
        self.short.1.len() > 1 && self.packed_limbs().saturating_mul(transform_work) < by_terms
    }
}

/// The bits by which a sum of so many numbers may be longer than each.
fn carry_bits(terms: usize) -> usize {
    terms.next_power_of_two().ilog2() as usize
}

impl Convolver {
    pub fn new(kept_bits: Option<usize>, watch: &Watch) -> Self {
        Self {
            kept_bits,
            room: usize::MAX,
            places: Vec::new(),
            transform_work: TRANSFORM_WORK,
            steps: 0,
            watch: watch.clone(),
        }
    }

    /// The terms within `window` of the sum of the products.
    pub fn sum<'a>(
        &mut self,
        factors: impl IntoIterator<Item = [&'a Polynomial; 2]>,
        window: Window,
    ) -> Result<Polynomial> {
        let products = factors.into_iter().filter_map(|factors| Product::new(factors, window));
        let (large, small): (SmallVec<[_; 4]>, _) =
            products.partition(|product| product.is_for_transform(self.transform_work));
        let mut sum = self.by_terms(&small)?;
        for product in &large {
            let (one, more) = (Polynomial::of_powers([0]), self.by_transform(product)?);
            sum = if sum.exponents.is_empty() {
                more
            } else {
                self.sum([[&one, &sum], [&one, &more]], window)?
            };
        }
        Ok(sum)
    }

    fn by_transform(&mut self, product: &Product<'_>) -> Result<Polynomial> {
        self.watch.check()?;
        self.afford(product.packed_limbs().saturating_mul(8 * TRANSFORM_COPIES))?;
        let stride = product.bits().div_ceil(64);
        let pack = |(factor, terms): &(&Polynomial, Range<usize>)| {
            let field =
                |term: usize| (factor.exponents[term] - factor.exponents[terms.start]) as usize * stride;
            let mut packed = vec![0; field(terms.end - 1) + stride];
            for term in terms.clone() {
                packed[field(term)..][..factor.width()].copy_from_slice(factor.limbs_of(term));
            }
            UBig::from_words(&packed)
        };
        let packed = pack(&product.short) * pack(&product.long);
        let mut result = Polynomial { stride, scale: product.scale(), ..Polynomial::default() };
        let (low, high) = product.window;
        let fields = (product.span().0..=high).zip(packed.as_words().chunks(stride));
        let fields =
            fields.filter(|(exponent, field)| *exponent >= low && field.iter().any(|&limb| limb != 0));
        result.exponents = fields.clone().map(|field| field.0).collect();
        result.limbs = smallvec![0; result.exponents.len() * stride];
        for (limbs, (_, field)) in result.limbs.chunks_exact_mut(stride).zip(fields) {
            limbs[..field.len()].copy_from_slice(field);
        }
        result.finish(self.kept_bits);
        Ok(result)
    }

    fn by_terms(&mut self, products: &[Product<'_>]) -> Result<Polynomial> {
        let Some(scale) = products.iter().map(Product::scale).min() else { return Ok(Polynomial::default()) };
        if let [product] = products
            && product.short.1.len() == 1
            && product.short.0.limbs_of(product.short.1.start) == [1]
        {
            return self.shifted(product);
        }
        let (mut low, mut high, mut pairs, mut bits) = (u64::MAX, 0, 0usize, 0);
        for product in products {
            (low, high) = (low.min(product.window.0), high.max(product.window.1));
            pairs = pairs.saturating_add(product.pairs);
            bits = bits.max(product.bits() + 64 * (product.scale() - scale) as usize);
        }
        let stride = (bits + carry_bits(products.len())).div_ceil(64);
        let (mut result, range) =
            (Polynomial { stride, scale, ..Polynomial::default() }, (high - low) as usize + 1);
        if range == 1 {
            result.exponents.push(low);
            self.accumulate(&mut result, products, |_| 0)?;
        } else if range <= pairs.saturating_mul(SPARSE) && range <= (self.room / 8).min(u32::MAX as usize) {
            let mut places = std::mem::take(&mut self.places);
            places.clear();
            places.resize(range, 0);
            self.each_row(products, |_, shift, exponents| {
                let place = |exponent: u64| (exponent + shift - low) as usize;
                match *exponents {
                    [first, .., last] if (last - first) as usize + 1 == exponents.len() => {
                        places[place(first)..=place(last)].fill(1)
                    }
                    _ => exponents.iter().for_each(|&exponent| places[place(exponent)] = 1),
                }
                Ok(())
            })?;
            let terms = places.iter().filter(|&&mark| mark != 0).count();
            self.afford(8 * terms + 4 * range)?;
            let mut exponents = Vec::with_capacity(terms);
            for (place, exponent) in places.iter_mut().zip(low..).filter(|pair| *pair.0 != 0) {
                *place = exponents.len() as u32;
                exponents.push(exponent);
            }
            result.exponents = SmallVec::from_vec(exponents);
            self.accumulate(&mut result, products, |exponent| places[(exponent - low) as usize] as usize)?;
            self.places = places;
        } else {
            let mut places = FxHashMap::<u64, usize>::default();
            self.each_row(products, |this, shift, exponents| {
                // The map may double, and holds both tables while it does.
                this.afford((places.len() + exponents.len()).saturating_mul(64 + 8 * stride))?;
                places.extend(exponents.iter().map(|&exponent| (exponent + shift, 0)));
                Ok(())
            })?;
            result.exponents = places.keys().copied().collect();
            result.exponents.sort_unstable();
            result
                .exponents
                .iter()
                .enumerate()
                .for_each(|(place, &exponent)| _ = places.insert(exponent, place));
            self.accumulate(&mut result, products, |exponent| places[&exponent])?;
        }
        result.finish(self.kept_bits);
        Ok(result)
    }

    /// A product whose short factor is one term with the coefficient 1, as that of a literal mostly is.
    fn shifted(&mut self, product: &Product<'_>) -> Result<Polynomial> {
        let (long, (_, shift, terms)) = (product.long.0, product.rows().next().expect("there is a term"));
        self.step(terms.len() * long.stride)?;
        self.afford(8 * terms.len() * (long.stride + 1))?;
        Ok(Polynomial {
            limbs: SmallVec::from_slice(&long.limbs[terms.start * long.stride..terms.end * long.stride]),
            exponents: long.exponents[terms].iter().map(|exponent| exponent + shift).collect(),
            scale: product.scale(),
            ..*long
        })
    }

    /// Calls `visit` with the exponent of each term of a short factor, and those of the terms that it meets.
    fn each_row(
        &mut self,
        products: &[Product<'_>],
        mut visit: impl FnMut(&Self, u64, &[u64]) -> Result<()>,
    ) -> Result<()> {
        for product in products {
            for (_, shift, terms) in product.rows() {
                self.step(terms.len())?;
                visit(self, shift, &product.long.0.exponents[terms])?;
            }
        }
        Ok(())
    }

    /// Writes the limbs of `result`, which has its exponents. `place` gives the position of each.
    fn accumulate(
        &mut self,
        result: &mut Polynomial,
        products: &[Product<'_>],
        place: impl Fn(u64) -> usize + Copy,
    ) -> Result<()> {
        let (terms, stride) = (result.exponents.len(), result.stride);
        self.afford(terms.saturating_mul(8 * (stride + 1)))?;
        result.limbs = smallvec![0; terms * stride];
        let (sums, mut is_blank) = (&mut result.limbs[..], true);
        for product in products {
            let (long, offset) = (product.long.0, (product.scale() - result.scale) as usize);
            for (term, shift, terms) in product.rows() {
                let factor = product.short.0.limbs_of(term);
                self.step(terms.len() * factor.len() * long.width())?;
                let row = Row { long, terms, factor, stride, offset };
                if row.add_as_block(sums, shift, place, std::mem::take(&mut is_blank)) {
                    continue;
                }
                // Lengths that are constants unroll the loops over limbs.
                macro_rules! unrolled {
                    ($($long:literal $short:literal),*) => {
                        match (long.width(), factor.len()) {
                            $(($long, $short) => row.add_short::<$long, $short>(sums, shift, place),)*
                            _ => row.add_long(sums, shift, place),
                        }
                    };
                }
                unrolled!(1 1, 2 1, 3 1, 4 1, 1 2, 2 2, 3 2, 4 2, 2 3, 3 3, 4 3, 3 4, 4 4);
            }
        }
        Ok(())
    }

    fn step(&mut self, steps: usize) -> Result<()> {
        self.steps += steps + TERM_WORK;
        if self.steps < STEPS_PER_CHECK {
            return Ok(());
        }
        self.steps = 0;
        self.watch.check()
    }

    fn afford(&self, bytes: usize) -> Result<()> {
        if bytes <= self.room {
            return Ok(());
        }
        Err(Error::MemoryLimit("the different values of the sum do not fit the memory limit".to_owned()))
    }
}

/// One coefficient times some terms of a polynomial, on its way into sums of `stride` limbs, `offset` limbs up.
struct Row<'a> {
    long: &'a Polynomial,
    terms: Range<usize>,
    factor: &'a [u64],
    stride: usize,
    offset: usize,
}

impl Row<'_> {
    /// A mere shift of terms that lie as they will in `sums` is one long addition, or into blank sums a copy. No sum
    /// carries into the next. Tells whether this row is of that kind.
    fn add_as_block(
        &self,
        sums: &mut [u64],
        shift: u64,
        place: impl Fn(u64) -> usize,
        is_blank: bool,
    ) -> bool {
        let Self { long, ref terms, stride, .. } = *self;
        if terms.len() < 2 || self.factor != [1] || self.offset != 0 || long.stride != stride {
            return false;
        }
        let (first, last) =
            (place(long.exponents[terms.start] + shift), place(long.exponents[terms.end - 1] + shift));
        let (sums, block) = (
            &mut sums[first * stride..(last + 1) * stride],
            &long.limbs[terms.start * stride..terms.end * stride],
        );
        let fits = sums.len() == block.len();
        match (fits, is_blank) {
            (true, true) => sums.copy_from_slice(block),
            (true, false) => limbs::add(sums, block),
            (false, _) => {}
        }
        fits
    }

    #[inline]
    fn add_short<const LONG: usize, const SHORT: usize>(
        self,
        sums: &mut [u64],
        shift: u64,
        place: impl Fn(u64) -> usize,
    ) {
        let (exponents, limbs, factor) =
            (&self.long.exponents[..], &self.long.limbs[..], &self.factor[..SHORT]);
        for term in self.terms {
            let (start, from) = (place(exponents[term] + shift) * self.stride, term * self.long.stride);
            let (sum, coefficient) =
                (&mut sums[start + self.offset..start + self.stride], &limbs[from..from + LONG]);
            for row in 0..SHORT {
                let mut carry = 0;
                for limb in 0..LONG {
                    (sum[row + limb], carry) =
                        coefficient[limb].carrying_mul_add(factor[row], sum[row + limb], carry);
                }
                limbs::ripple(&mut sum[row + LONG..], carry);
            }
        }
    }

    fn add_long(self, sums: &mut [u64], shift: u64, place: impl Fn(u64) -> usize) {
        for term in self.terms {
            let start = place(self.long.exponents[term] + shift) * self.stride;
            let (sum, limbs) =
                (&mut sums[start + self.offset..start + self.stride], self.long.limbs_of(term));
            let limbs = &limbs[..limbs.iter().rposition(|&limb| limb != 0).map_or(0, |top| top + 1)];
            match self.factor {
                [1] => limbs::add(sum, limbs),
                factor if limbs.len() < factor.len() => limbs::add_product(sum, factor, limbs),
                factor => limbs::add_product(sum, limbs, factor),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use dashu_int::IBig;

    use super::*;
    use crate::testing::grounded::dice::Dice;

    fn terms(polynomial: &Polynomial) -> BTreeMap<u64, UBig> {
        let whole = |term| polynomial.coefficient(term) << polynomial.binary_exponent() as usize;
        polynomial.exponents().iter().enumerate().map(|(term, &exponent)| (exponent, whole(term))).collect()
    }

    fn any(dice: &mut Dice) -> Polynomial {
        let (length, gap) = (dice.pick(&[0, 1, 1, 3, 20, 150]), dice.pick(&[1, 1, 2, 40, 1 << 40]));
        let (limbs, is_full) = (dice.pick(&[1, 1, 2, 3, 4, 7]), dice.percent(30));
        let monomial = |_| {
            let words = Vec::from_iter((0..limbs).map(|_| if is_full { u64::MAX } else { dice.seed() }));
            let coefficient = UBig::from_words(&words) >> if is_full { 0 } else { dice.below(64 * limbs) };
            Polynomial::monomial(dice.seed() % (gap * length), IBig::from(coefficient))
        };
        let (monomials, one) = (Vec::from_iter((0..length).map(monomial)), Polynomial::of_powers([0]));
        let sum = Convolver::new(None, &Watch::default())
            .sum(monomials.iter().map(|term| [term, &one]), (0, u64::MAX));
        Polynomial { scale: dice.pick(&[0, 0, 1, 3]), ..sum.unwrap() }
    }

    #[test]
    fn sums_of_products_are_those_of_the_definition() {
        let (mut dice, mut transformed) = (Dice::new(24), 0);
        for _ in 0..300 {
            let factors = Vec::from_iter((0..1 + dice.below(3)).map(|_| [any(&mut dice), any(&mut dice)]));
            let window = dice.pick(&[(0, u64::MAX), (0, u64::MAX), (0, 120), (90, 200), (70, 70), (9, 2)]);
            let transform_work = dice.pick(&[1, TRANSFORM_WORK]);
            let mut expected = BTreeMap::<u64, UBig>::new();
            for [a, b] in &factors {
                transformed += usize::from(
                    Product::new([a, b], window).is_some_and(|it| it.is_for_transform(transform_work)),
                );
                let b = terms(b);
                for (one, x) in terms(a) {
                    let within = b.iter().filter(|term| (window.0..=window.1).contains(&(one + term.0)));
                    within.for_each(|(other, y)| *expected.entry(one + other).or_default() += &x * y);
                }
            }
            let sum = |kept_bits| {
                let factors = factors.iter().map(<[_; 2]>::each_ref);
                terms(
                    &Convolver { transform_work, ..Convolver::new(kept_bits, &Watch::default()) }
                        .sum(factors, window)
                        .unwrap(),
                )
            };
            assert_eq!(sum(None), expected);
            let rounded = sum(Some(70));
            assert!(rounded.keys().eq(expected.keys()));
            assert!(
                rounded.values().zip(expected.values()).all(|(near, exact)| (exact - near) << 66 <= *exact)
            );
        }
        assert!(transformed > 10);
    }
}
