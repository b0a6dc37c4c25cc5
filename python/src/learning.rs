//! `learn` and `decide`, which load their programs themselves.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::call::Options;
use crate::{Number, inputs_of, number};

type Inputs = Vec<(PathBuf, Option<PyBackedBytes>)>;
/// Names and values of the flags that act on loading.
type Settings = Vec<(String, String)>;
/// The program, the line, head and probability of each parameter, the log-likelihood, and the warnings.
type Learned = (String, Vec<(u64, String, f64)>, f64, Vec<String>);
/// The decisions, the utility, and the warnings.
type Strategy<'py> = (Vec<(String, bool)>, Number<'py>, Vec<String>);

fn with(options: &treeasp::Options, loading: &Settings) -> treeasp::Result<treeasp::Options> {
    loading.iter().try_fold(options.clone(), |options, (name, value)| options.set(name, value))
}

/// The first input is the model. An exception of `progress` ends the call.
#[pyfunction]
pub fn learn(
    py: Python<'_>,
    inputs: Inputs,
    loading: Settings,
    options: &Options,
    progress: Option<Py<PyAny>>,
) -> PyResult<Learned> {
    let (inputs, monitor, mut raised) = (inputs_of(inputs), &options.monitor, None);
    let report = |round: usize, log_likelihood: f64| {
        let Some(progress) = progress.as_ref().filter(|_| raised.is_none()) else { return };
        raised = Python::attach(|py| progress.call1(py, (round, log_likelihood)).err());
        raised.as_ref().inspect(|_| monitor.cancel());
    };
    let learned = options
        .call(py, |options| treeasp::learn(&inputs[0], &inputs[1..], &with(options, &loading)?, report));
    let learned = raised.map_or(learned, Err)?;
    let parameters = learned.parameters().iter().map(|next| (next.line, next.head.clone(), next.probability));
    Ok((
        learned.program().to_owned(),
        parameters.collect(),
        learned.log_likelihood(),
        learned.warnings().to_vec(),
    ))
}

#[pyfunction]
pub fn decide<'py>(
    py: Python<'py>,
    inputs: Inputs,
    loading: Settings,
    options: &Options,
) -> PyResult<Strategy<'py>> {
    let inputs = inputs_of(inputs);
    let strategy = options.call(py, |options| treeasp::decide(&inputs, &with(options, &loading)?))?;
    let decisions = strategy.iter().map(|(atom, is_taken)| (atom.to_owned(), is_taken)).collect();
    Ok((decisions, number(py, strategy.utility())?, strategy.warnings().to_vec()))
}
