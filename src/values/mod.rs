//! What solutions are worth: counts, costs and weights. Engines and circuits sum and multiply these.

mod convolution;
pub(crate) mod limbs;
mod objective;
mod polynomial;
mod real;
mod scalar;
mod tally;
mod weights;

pub(crate) use self::convolution::{Convolver, Window};
pub(crate) use self::limbs::Big;
pub(crate) use self::objective::{Cost, Objective};
pub(crate) use self::polynomial::Polynomial;
pub(crate) use self::real::Float;
pub(crate) use self::scalar::{Real, Scalar};
pub(crate) use self::tally::{Subtotal, Sum, Tally};
pub(crate) use self::weights::{Amount, Precision, Weighing, Weights, with_weights};
