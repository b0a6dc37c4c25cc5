//! The distribution of a cost. It stays on this side, since few callers want all of its columns.

use std::num::NonZero;

use pyo3::prelude::*;
use treeasp::{CostRow, Real};

use crate::{Number, integer, number};

/// The cost, its count, and with weights its probability.
type Row<'py> = (Vec<i64>, Option<Bound<'py, PyAny>>, Option<Number<'py>>);

#[pyclass(frozen, module = "treeasp._native")]
pub struct Distribution(pub treeasp::Distribution);

#[pymethods]
impl Distribution {
    fn is_weighted(&self) -> bool {
        self.0.is_weighted()
    }

    fn rows<'py>(&self, py: Python<'py>, width: NonZero<u64>) -> PyResult<Vec<Row<'py>>> {
        let convert = |CostRow { cost, count, probability, .. }| {
            py.check_signals()?;
            let probability = probability.filter(|_| self.0.is_weighted()).map(|share| number(py, &share));
            Ok((cost, count.map(|count| integer(py, &count)).transpose()?, probability.transpose()?))
        };
        self.0.bins(width).map(convert).collect()
    }

    /// The probability of each row, and that of it and all later ones.
    fn columns(&self, py: Python<'_>, width: NonZero<u64>) -> (Vec<f64>, Vec<f64>) {
        let float = |share: Option<Real>| share.map_or(f64::NAN, |share| share.to_f64());
        py.detach(|| self.0.bins(width).map(|row| (float(row.probability), float(row.at_least))).unzip())
    }

    /// The mean and the deviation.
    fn moments(&self, py: Python<'_>) -> (Option<Vec<f64>>, Option<Vec<f64>>) {
        py.detach(|| (self.0.mean(), self.0.deviation()))
    }

    fn quantile(&self, py: Python<'_>, share: f64) -> Option<Vec<i64>> {
        py.detach(|| self.0.quantile(share))
    }

    fn at_least<'py>(&self, py: Python<'py>, cost: Vec<i64>) -> PyResult<Option<Number<'py>>> {
        py.detach(|| self.0.at_least(&cost)).map(|share| number(py, &share)).transpose()
    }
}
