//! Programs with probabilities, and their circuits. Arrays travel as bytes, so NumPy is not linked.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;
use treeasp::{Batch, Inference, Inputs, Real};

use crate::call::{Options, exception};
use crate::costs::Distribution;
use crate::estimate::{Found, found};
use crate::{AnswerSets, Number, Ranked, inputs_of, number, ranked};

/// Each query with its value, the evidence, and the warnings.
type Answer<T, E> = (Vec<(String, T)>, E, Vec<String>);
/// A probability with its logarithm to base 10.
type Evidence<'py> = (Number<'py>, f64);

fn answer<T, E, U, F>(
    found: &Inference<T, E>,
    value: impl Fn(&T) -> PyResult<U>,
    evidence: impl Fn(&E) -> PyResult<F>,
) -> PyResult<Answer<U, F>> {
    let values = found.iter().map(|(query, result)| Ok((query.to_owned(), value(result)?)));
    Ok((values.collect::<PyResult<_>>()?, evidence(found.evidence())?, found.warnings().to_vec()))
}

fn evidence<'py>(py: Python<'py>, value: &Real) -> PyResult<Evidence<'py>> {
    Ok((number(py, value)?, value.log10()))
}

fn borrowed(texts: &[String]) -> Vec<&str> {
    texts.iter().map(String::as_str).collect()
}

#[pyclass(frozen, module = "treeasp._native")]
pub struct Model(treeasp::Model);

#[pymethods]
impl Model {
    #[new]
    fn new(
        py: Python<'_>,
        inputs: Vec<(PathBuf, Option<PyBackedBytes>)>,
        options: &Options,
    ) -> PyResult<Self> {
        let inputs = inputs_of(inputs);
        options.call(py, |options| treeasp::Model::load(&inputs, options)).map(Self)
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.0)
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn infer<'py>(
        &self,
        py: Python<'py>,
        queries: Vec<String>,
        options: &Options,
    ) -> PyResult<Answer<Number<'py>, Evidence<'py>>> {
        let found = options.call(py, |options| self.0.infer(&borrowed(&queries), options))?;
        answer(&found, |value| number(py, value), |value| evidence(py, value))
    }

    fn estimate<'py>(
        &self,
        py: Python<'py>,
        queries: Vec<String>,
        options: &Options,
    ) -> PyResult<Answer<Found<'py>, Found<'py>>> {
        let bounded = options.call(py, |options| self.0.estimate(&borrowed(&queries), options))?;
        answer(&bounded, |value| found(py, value), |value| found(py, value))
    }

    fn explain(&self, py: Python<'_>, queries: Vec<String>, options: &Options) -> PyResult<String> {
        options.call(py, |options| self.0.explain(&borrowed(&queries), options))
    }

    fn credal<'py>(
        &self,
        py: Python<'py>,
        queries: Vec<String>,
        options: &Options,
    ) -> PyResult<Answer<[Number<'py>; 2], [Evidence<'py>; 2]>> {
        let found = options.call(py, |options| self.0.credal(&borrowed(&queries), options))?;
        answer(
            &found,
            |[lower, upper]| Ok([number(py, lower)?, number(py, upper)?]),
            |[lower, upper]| Ok([evidence(py, lower)?, evidence(py, upper)?]),
        )
    }

    fn mpe<'py>(
        &self,
        py: Python<'py>,
        queries: Vec<String>,
        options: &Options,
    ) -> PyResult<(Answer<bool, Evidence<'py>>, Number<'py>)> {
        let (found, probability) = options.call(py, |options| self.0.mpe(&borrowed(&queries), options))?;
        Ok((answer(&found, |&holds| Ok(holds), |value| evidence(py, value))?, number(py, &probability)?))
    }

    fn map<'py>(
        &self,
        py: Python<'py>,
        queries: Vec<String>,
        options: &Options,
    ) -> PyResult<(Answer<bool, Evidence<'py>>, Number<'py>)> {
        let (found, probability) = options.call(py, |options| self.0.map(&borrowed(&queries), options))?;
        Ok((answer(&found, |&holds| Ok(holds), |value| evidence(py, value))?, number(py, &probability)?))
    }

    fn costs(&self, py: Python<'_>, options: &Options) -> PyResult<Distribution> {
        options.call(py, |options| self.0.costs(options)).map(Distribution)
    }

    fn best<'py>(&self, py: Python<'py>, limit: u64, options: &Options) -> PyResult<Vec<Ranked<'py>>> {
        ranked(py, options, |options| self.0.best(Some(limit), options))
    }

    fn samples(&self, py: Python<'_>, number: u64, options: &Options) -> PyResult<AnswerSets> {
        let sets = options.call(py, |options| self.0.samples(number, options))?;
        Ok(AnswerSets { sets: sets.into(), monitor: options.monitor.clone() })
    }

    fn compile(
        &self,
        py: Python<'_>,
        inputs: Vec<Given>,
        outputs: Vec<String>,
        options: &Options,
    ) -> PyResult<Circuit> {
        let input = |given| match given {
            Given::Independent(text) => Inputs::Independent(text),
            Given::OneOf(texts) => Inputs::OneOf(texts),
        };
        let inputs: Vec<Inputs> = inputs.into_iter().map(input).collect();
        options.call(py, |options| self.0.compile(&inputs, &borrowed(&outputs), options)).map(Circuit)
    }
}

#[derive(FromPyObject)]
enum Given {
    Independent(String),
    OneOf(Vec<String>),
}

#[pyclass(frozen, module = "treeasp._native")]
pub struct Circuit(treeasp::Circuit);

#[pymethods]
impl Circuit {
    #[new]
    fn new(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        py.detach(|| treeasp::Circuit::from_bytes(bytes)).map(Self).map_err(|error| exception(py, &error))
    }

    fn to_bytes(&self, py: Python<'_>) -> Vec<u8> {
        py.detach(|| self.0.to_bytes())
    }

    /// The inputs, the outputs, and the number of products.
    fn shape(&self) -> (Vec<&str>, Vec<&str>, usize) {
        (self.0.inputs().collect(), self.0.outputs().collect(), self.0.size())
    }

    /// `batch` is the number of rows, their weights as doubles, and their evidence as bytes: 1, 0 or -1. The
    /// result is doubles.
    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        quantity: &str,
        batch: (usize, PyBackedBytes, PyBackedBytes),
        normalize: bool,
        options: &Options,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let bytes = options.call(py, |options| {
            let weights: Vec<f64> =
                batch.1.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect();
            let evidence: Vec<Option<bool>> =
                batch.2.iter().map(|&byte| (byte < 2).then_some(byte == 1)).collect();
            let rows = Batch::new(batch.0, &weights, &evidence);
            let rows = if normalize { rows } else { rows.unnormalized() };
            let results = match quantity {
                "gradients" => self.0.gradients(rows, options),
                "marginals" => self.0.marginals(rows, options),
                _ => self.0.log_probabilities(rows, options),
            };
            Ok(results?.into_iter().flat_map(f64::to_ne_bytes).collect::<Vec<u8>>())
        })?;
        Ok(PyByteArray::new(py, &bytes))
    }
}
