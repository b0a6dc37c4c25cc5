//! The values of one gate in several rows. All operations are plain loops, which become vector instructions.
//! None is fused, so results are the same on every processor.

pub const LANES: usize = 8;

/// `mantissa * 2^exponent`, never negative.
pub type Number = (f64, i64);

pub trait Lanes: Copy {
    const ZERO: Self;

    fn of_floats(values: &[f64; LANES]) -> Self;
    /// `None` if the number is out of range.
    fn of_constant(value: Number) -> Option<Self>;
    fn add_product(&mut self, a: &Self, b: &Self);
    /// Makes a sum ready to be a factor. A lane of `faults` turns from 0 if that cannot be done.
    fn settle(&mut self, faults: &mut [u64; LANES]);
    fn lane(&self, lane: usize) -> Number;
}

/// Floats. While every factor is 0 or within 2^±480, no product or sum overflows or underflows.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Plain([f64; LANES]);

const RANGE: i64 = 480;

/// For an exponent up to 1,023. It is 0 below the normal range.
#[inline(always)]
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits((exponent.max(-1023).wrapping_add(1023) as u64) << 52)
}

impl Lanes for Plain {
    const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    fn of_floats(values: &[f64; LANES]) -> Self {
        Self(*values)
    }

    fn of_constant((mantissa, exponent): Number) -> Option<Self> {
        (exponent.abs() < RANGE).then(|| Self([mantissa * power_of_two(exponent); LANES]))
    }

    #[inline(always)]
    fn add_product(&mut self, a: &Self, b: &Self) {
        *self = Self(std::array::from_fn(|lane| self.0[lane] + a.0[lane] * b.0[lane]));
    }

    #[inline(always)]
    fn settle(&mut self, faults: &mut [u64; LANES]) {
        for (fault, value) in faults.iter_mut().zip(self.0) {
            let is_outside = (value < power_of_two(-RANGE)) | (value > power_of_two(RANGE));
            *fault |= if is_outside { value.to_bits() } else { 0 };
        }
    }

    fn lane(&self, lane: usize) -> Number {
        split(self.0[lane])
    }
}

/// Floats with exponents of their own, which never leave their range.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Scaled {
    /// From 1 to below 2 in a factor, or 0.
    mantissas: [f64; LANES],
    exponents: [i64; LANES],
}

/// The exponent of 0: below that of any other number, and safe to add to itself.
const NOTHING: i64 = -1 << 60;

fn split(value: f64) -> Number {
    let (half, exponent) = libm::frexp(value);
    if value == 0.0 { (0.0, NOTHING) } else { (2.0 * half, i64::from(exponent) - 1) }
}

impl Lanes for Scaled {
    const ZERO: Self = Self { mantissas: [0.0; LANES], exponents: [NOTHING; LANES] };

    fn of_floats(values: &[f64; LANES]) -> Self {
        let numbers = values.map(split);
        Self { mantissas: numbers.map(|number| number.0), exponents: numbers.map(|number| number.1) }
    }

    fn of_constant((mantissa, exponent): Number) -> Option<Self> {
        let exponent = if mantissa == 0.0 { NOTHING } else { exponent };
        Some(Self { mantissas: [mantissa; LANES], exponents: [exponent; LANES] })
    }

    #[inline(always)]
    fn add_product(&mut self, a: &Self, b: &Self) {
        let mut sum = *self;
        for lane in 0..LANES {
            let (so_far, other) = (sum.exponents[lane], a.exponents[lane].wrapping_add(b.exponents[lane]));
            let (top, product) = (so_far.max(other), a.mantissas[lane] * b.mantissas[lane]);
            sum.mantissas[lane] = sum.mantissas[lane] * power_of_two(so_far.wrapping_sub(top))
                + product * power_of_two(other.wrapping_sub(top));
            sum.exponents[lane] = top;
        }
        *self = sum;
    }

    #[inline(always)]
    fn settle(&mut self, _: &mut [u64; LANES]) {
        const FRACTION: u64 = (1 << 52) - 1;
        for (mantissa, exponent) in self.mantissas.iter_mut().zip(&mut self.exponents) {
            let bits = mantissa.to_bits();
            *mantissa = f64::from_bits(if bits == 0 { 0 } else { bits & FRACTION | 1023 << 52 });
            *exponent = if bits == 0 { NOTHING } else { exponent.wrapping_add((bits >> 52) as i64 - 1023) };
        }
    }

    fn lane(&self, lane: usize) -> Number {
        let (mantissa, exponent) = split(self.mantissas[lane]);
        (mantissa, if mantissa == 0.0 { NOTHING } else { exponent.saturating_add(self.exponents[lane]) })
    }
}

pub fn ln((mantissa, exponent): Number) -> f64 {
    match exponent {
        _ if mantissa == 0.0 => f64::NEG_INFINITY,
        // Near 1, two terms would cancel.
        _ if exponent.abs() < RANGE => libm::log(mantissa * power_of_two(exponent)),
        _ => libm::log(mantissa) + exponent as f64 * std::f64::consts::LN_2,
    }
}

/// NaN if `whole` is 0.
pub fn ratio(part: Number, whole: Number) -> f64 {
    let exponent = part.1.saturating_sub(whole.1).clamp(-4000, 4000) as i32;
    if whole.0 == 0.0 { f64::NAN } else { libm::ldexp(part.0 / whole.0, exponent) }
}
