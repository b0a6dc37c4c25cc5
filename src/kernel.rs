//! Gives inner loops the widest vector instructions that the processor has.
//!
//! A loop is written once, in plain Rust, and compiled once for each [`Kernel`]. So the portable path is the
//! same code, and tests compare it with the others.

use serde::{Deserialize, Serialize};

/// An instruction set that this processor is known to have. It can only be made by detection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(Vectors);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Vectors {
    Portable,
    Avx2,
    Avx512,
}

impl Kernel {
    pub fn detect(most: Vectors) -> Self {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if most != Vectors::Portable && has!("avx2") && has!("bmi1") && has!("bmi2") && has!("popcnt") {
                let has_512 = has!("avx512f") && has!("avx512bw") && has!("avx512vl") && has!("avx512dq");
                return Self(if most == Vectors::Avx512 && has_512 {
                    Vectors::Avx512
                } else {
                    Vectors::Avx2
                });
            }
        }
        Self(Vectors::Portable)
    }

    /// `work` and all that it calls must be `#[inline(always)]`, or they keep the portable instructions.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        match self.0 {
            // SAFETY: `detect` gives these levels only if the processor has every feature that they enable.
            #[cfg(target_arch = "x86_64")]
            Vectors::Avx512 => unsafe { with_avx512(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Vectors::Avx2 => unsafe { with_avx2(work) },
            _ => work(),
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,popcnt,avx512f,avx512bw,avx512vl,avx512dq")]
fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// `position + 1` if `is_taken`, for loops that move the items which pass to the front without a branch. A position
/// in a slice cannot overflow, and a check for that would be a branch again.
#[inline(always)]
pub fn advanced(position: usize, is_taken: bool) -> usize {
    position.wrapping_add(is_taken.into())
}

/// The places of the bits that are set, from the lowest.
#[inline(always)]
pub fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let lowest = (word != 0).then_some(word.trailing_zeros() as usize);
            word &= word.wrapping_sub(1);
            lowest
        },
    )
}
