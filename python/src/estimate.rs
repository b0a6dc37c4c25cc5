//! Estimates as plain Python values.

use pyo3::prelude::*;
use treeasp::Estimate;

use crate::{Tally, tally};

/// The logarithms to base 10 of the estimate, if there is one, and of both bounds; the confidence, the method, whether
/// it is settled, and the exact result.
pub type Found<'py> = (Option<f64>, f64, f64, f64, String, bool, Option<Tally<'py>>);

pub fn found<'py>(py: Python<'py>, estimate: &Estimate) -> PyResult<Found<'py>> {
    Ok((
        estimate.has_estimate().then(|| estimate.log10_estimate()),
        estimate.log10_lower(),
        estimate.log10_upper(),
        estimate.confidence(),
        estimate.method().to_string(),
        estimate.is_settled(),
        estimate.exact().map(|count| tally(py, count)).transpose()?,
    ))
}
