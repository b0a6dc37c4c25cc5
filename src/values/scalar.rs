//! The numbers that sums of products are taken in.

use dashu_base::BitTest;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

/// `numerator * 2^exponent / denominator`, not reduced.
#[derive(Clone, Debug)]
pub struct Real {
    pub numerator: IBig,
    pub denominator: UBig,
    pub exponent: i64,
}

impl Real {
    /// The bits that a sum of rounded terms keeps: three times those of a term.
    const SUM_BITS: i64 = 384;

    pub fn to_ratio(&self) -> RBig {
        let (up, down) = (self.exponent.max(0) as usize, (-self.exponent).max(0) as usize);
        RBig::from_parts(&self.numerator << up, &self.denominator << down)
    }

    /// Adds a value of the same denominator. That is exact if the exponents are equal, as they are for exact
    /// weights.
    pub fn add(&mut self, mut other: Self) {
        debug_assert_eq!(self.denominator, other.denominator);
        if self.numerator.is_zero() || (!other.numerator.is_zero() && other.exponent > self.exponent) {
            std::mem::swap(self, &mut other);
        }
        if other.numerator.is_zero() {
            return;
        }
        let distance = self.exponent - other.exponent;
        let raised = distance.min((Self::SUM_BITS - self.numerator.bit_len() as i64).max(0));
        self.numerator <<= raised as usize;
        self.numerator += other.numerator >> usize::try_from(distance - raised).unwrap_or(usize::MAX);
        self.exponent -= raised;
    }
}

/// The default is 0.
pub trait Scalar: Clone + Default + Send + Sync {
    /// Whether large values take more memory than small ones.
    const GROWS: bool = false;

    fn one() -> Self;
    fn is_zero(&self) -> bool;
    fn times(&self, other: &Self) -> Self;
    fn add(&mut self, other: Self);
    fn bytes(&self) -> usize;
    /// `None` if so much has cancelled that the digits cannot be trusted.
    fn over(self, denominator: UBig) -> Option<Real>;

    #[inline]
    fn add_product(&mut self, left: &Self, right: &Self) {
        self.add(left.times(right));
    }

    /// Multiplies in pairs, so that long products do not take quadratic time.
    fn product(mut factors: Vec<Self>) -> Self {
        while factors.len() > 1 {
            let pair = |pair: &[Self]| pair.get(1).map_or_else(|| pair[0].clone(), |b| pair[0].times(b));
            factors = factors.chunks(2).map(pair).collect();
        }
        factors.pop().unwrap_or_else(Self::one)
    }
}

impl Scalar for IBig {
    const GROWS: bool = true;

    fn one() -> Self {
        Self::ONE
    }

    fn is_zero(&self) -> bool {
        Self::is_zero(self)
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn add(&mut self, other: Self) {
        *self += other;
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + self.bit_len() / 8
    }

    fn over(self, denominator: UBig) -> Option<Real> {
        Some(Real { numerator: self, denominator, exponent: 0 })
    }
}
