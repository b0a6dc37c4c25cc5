//! Up a flat circuit for its value, and down again for the derivatives by all parameters.
//!
//! The way down only multiplies and adds, so it is right where a parameter is 0.

use super::flat::Flat;
use super::lanes::{LANES, Lanes, Number, Plain, Scaled};
use crate::error::Result;
use crate::kernel::Kernel;
use crate::watch::Watch;

/// The sums between two looks at the limits, and at whether plain floats still do.
const STRIDE: usize = 2048;

/// The memory that [`Passes`] take for each gate, at most.
pub const BYTES_PER_GATE: usize = 2 * (size_of::<Plain>() + size_of::<Scaled>());

/// Room for the passes of one thread.
pub struct Passes<'a> {
    flat: &'a Flat,
    kernel: Kernel,
    /// The values as plain floats; `None` if a constant is beyond their range.
    plain: Option<Values<Plain>>,
    scaled: Option<Values<Scaled>>,
    /// Which of them has the latest results.
    is_scaled: bool,
}

struct Values<T> {
    inside: Vec<T>,
    /// For each gate, the derivative of the root by it.
    outside: Vec<T>,
}

impl<'a> Passes<'a> {
    pub fn new(flat: &'a Flat, kernel: Kernel) -> Self {
        Self { flat, kernel, plain: Values::new(flat), scaled: None, is_scaled: false }
    }

    /// Tries plain floats, and takes scaled ones if a value leaves their safe range.
    pub fn run(&mut self, parameters: &[[f64; LANES]], descends: bool, watch: &Watch) -> Result<()> {
        let (flat, kernel) = (self.flat, self.kernel);
        self.is_scaled = match &mut self.plain {
            Some(plain) => !plain.run(flat, kernel, parameters, descends, watch)?,
            None => true,
        };
        if self.is_scaled {
            let scaled =
                self.scaled.get_or_insert_with(|| Values::new(flat).expect("any constant can be scaled"));
            scaled.run(flat, kernel, parameters, descends, watch)?;
        }
        Ok(())
    }

    pub fn value(&self, lane: usize) -> Number {
        let root = self.flat.root as usize;
        match (&self.plain, &self.scaled) {
            (_, Some(scaled)) if self.is_scaled => scaled.inside[root].lane(lane),
            (Some(plain), _) => plain.inside[root].lane(lane),
            _ => unreachable!("results are read after a run"),
        }
    }

    /// The derivative of the circuit's value by a parameter, after a run that descended.
    pub fn derivative(&self, parameter: usize, lane: usize) -> Number {
        match (&self.plain, &self.scaled) {
            (_, Some(scaled)) if self.is_scaled => scaled.outside[parameter].lane(lane),
            (Some(plain), _) => plain.outside[parameter].lane(lane),
            _ => unreachable!("results are read after a run"),
        }
    }
}

impl<T: Lanes> Values<T> {
    fn new(flat: &Flat) -> Option<Self> {
        let mut inside = vec![T::ZERO; flat.parameters as usize];
        for &constant in &flat.constants {
            inside.push(T::of_constant(constant)?);
        }
        inside.resize(flat.len(), T::ZERO);
        Some(Self { inside, outside: Vec::new() })
    }

    /// Goes up the circuit, and down again if it `descends`. Tells whether all values stayed in range.
    fn run(
        &mut self,
        flat: &Flat,
        kernel: Kernel,
        parameters: &[[f64; LANES]],
        descends: bool,
        watch: &Watch,
    ) -> Result<bool> {
        let (Self { inside, outside }, mut faults) = (self, [0; LANES]);
        for (value, given) in inside.iter_mut().zip(parameters) {
            *value = T::of_floats(given);
            value.settle(&mut faults);
        }
        let strides =
            (0..flat.ends.len()).step_by(STRIDE).map(|start| start..flat.ends.len().min(start + STRIDE));
        for sums in strides.clone() {
            if faults != [0; LANES] {
                return Ok(false);
            }
            watch.check()?;
            faults = kernel.run(
                #[inline(always)]
                || ascend(flat, sums, inside),
            );
        }
        if !descends || faults != [0; LANES] {
            return Ok(faults == [0; LANES]);
        }
        outside.clear();
        outside.resize(flat.len(), T::ZERO);
        outside[flat.root as usize] = T::of_floats(&[1.0; LANES]);
        for sums in strides.rev() {
            watch.check()?;
            if kernel.run(
                #[inline(always)]
                || descend(flat, sums, inside, outside),
            ) != [0; LANES]
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

#[inline(always)]
fn products(flat: &Flat, sum: usize) -> &[[u32; 2]] {
    let start = if sum == 0 { 0 } else { flat.ends[sum - 1] };
    &flat.products[start as usize..flat.ends[sum] as usize]
}

#[inline(always)]
fn ascend<T: Lanes>(flat: &Flat, sums: std::ops::Range<usize>, inside: &mut [T]) -> [u64; LANES] {
    let (first, mut faults) = (flat.first_sum(), [0; LANES]);
    for sum in sums {
        let mut value = T::ZERO;
        for &[a, b] in products(flat, sum) {
            value.add_product(&inside[a as usize], &inside[b as usize]);
        }
        value.settle(&mut faults);
        inside[first + sum] = value;
    }
    faults
}

#[inline(always)]
fn descend<T: Lanes>(
    flat: &Flat,
    sums: std::ops::Range<usize>,
    inside: &[T],
    outside: &mut [T],
) -> [u64; LANES] {
    let (first, mut faults) = (flat.first_sum(), [0; LANES]);
    for sum in sums.rev() {
        let mut around = outside[first + sum];
        around.settle(&mut faults);
        for &[a, b] in products(flat, sum) {
            let (left, right) = (inside[a as usize], inside[b as usize]);
            outside[a as usize].add_product(&around, &right);
            outside[b as usize].add_product(&around, &left);
        }
    }
    faults
}
