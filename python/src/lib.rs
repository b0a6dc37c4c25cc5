//! `treeasp._native`: the library in plain Python values. Symbols, the observer and the public API are in
//! `python/treeasp`, where `_native.pyi` has the types.

mod call;
mod costs;
mod estimate;
mod job;
mod learning;
mod model;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Mutex;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyInt};
use treeasp::{Algorithm, Count, Input, Monitor, Natural, Real, Share, Split};

use crate::call::{Options, interruptible};
use crate::costs::Distribution;

/// A fraction as numerator and denominator, or else a decimal. Python refuses to parse long integers.
#[derive(IntoPyObject)]
enum Number<'py> {
    Fraction(Bound<'py, PyAny>, Bound<'py, PyAny>),
    Decimal(String),
    Float(f64),
}

/// Count, optimum, weight, algorithm and width.
type Tally<'py> = (Bound<'py, PyAny>, Option<Vec<i64>>, Option<Number<'py>>, String, Option<usize>);
/// Atom, count, probability, and whether it is brave and cautious.
type Marginal<'py> = (String, Bound<'py, PyAny>, Option<Number<'py>>, bool, bool);

/// The cost, the weight and the shown atoms of an answer set.
type Ranked<'py> = (Vec<i64>, Option<Number<'py>>, Vec<String>);

fn integer<'py>(py: Python<'py>, value: &Natural) -> PyResult<Bound<'py, PyAny>> {
    py.get_type::<PyInt>().call_method1("from_bytes", (PyBytes::new(py, &value.to_le_bytes()), "little"))
}

fn number<'py>(py: Python<'py>, value: &Real) -> PyResult<Number<'py>> {
    let Some((numerator, denominator)) = value.to_fraction() else {
        return Ok(Number::Decimal(value.to_decimal()));
    };
    let numerator = integer(py, &numerator)?;
    Ok(Number::Fraction(
        if value.is_negative() { numerator.neg()? } else { numerator },
        integer(py, &denominator)?,
    ))
}

/// As [`number`], for a value that Python only rounds to a float. A long list of them is spared its decimals.
fn share<'py>(py: Python<'py>, value: &Real) -> PyResult<Number<'py>> {
    match (!value.is_exact()).then(|| value.to_f64()) {
        Some(nearest) if nearest.is_normal() => Ok(Number::Float(nearest)),
        _ => number(py, value),
    }
}

fn tally<'py>(py: Python<'py>, count: &Count) -> PyResult<Tally<'py>> {
    let weight = count.weight().map(|weight| number(py, weight)).transpose()?;
    let (optimum, stats) = (count.optimum().map(<[i64]>::to_vec), count.stats());
    Ok((integer(py, count.count())?, optimum, weight, stats.algorithm().to_string(), stats.width()))
}

fn warn(py: Python<'_>, warnings: &[String]) -> PyResult<()> {
    let warn = |text| py.import("treeasp._errors")?.call_method1("warn_caller", (text,)).map(drop);
    warnings.iter().try_for_each(warn)
}

fn ranked<'py>(
    py: Python<'py>,
    options: &Options,
    list: impl FnOnce(&treeasp::Options) -> treeasp::Result<treeasp::AnswerSets> + Send,
) -> PyResult<Vec<Ranked<'py>>> {
    let (warnings, sets) = options.call(py, |options| {
        let sets = list(options)?;
        Ok((sets.stats().warnings().to_vec(), sets.collect::<treeasp::Result<Vec<_>>>()?))
    })?;
    warn(py, &warnings)?;
    let convert = |set: &treeasp::AnswerSet| {
        let weight = set.weight().map(|weight| number(py, weight)).transpose()?;
        Ok((set.cost().to_vec(), weight, set.atoms().map(str::to_owned).collect()))
    };
    sets.iter().map(convert).collect()
}

fn inputs_of(inputs: Vec<(PathBuf, Option<PyBackedBytes>)>) -> Vec<Input> {
    let input = |(name, content): (PathBuf, Option<PyBackedBytes>)| match content {
        Some(content) => Input::bytes(name.to_string_lossy(), &*content),
        None => Input::file(name),
    };
    inputs.into_iter().map(input).collect()
}

/// A program, with its tables if it was compiled.
#[pyclass(frozen, module = "treeasp._native")]
struct Program {
    program: treeasp::Program,
    compiled: Option<treeasp::Compiled>,
}

/// Asks the tables if there are any, and else the program.
macro_rules! ask {
    ($self:ident.$query:ident($($argument:expr),*)) => {
        match &$self.compiled {
            Some(compiled) => compiled.$query($($argument),*),
            None => $self.program.$query($($argument),*),
        }
    };
}

#[pymethods]
impl Program {
    /// Each input is a name with its content, or the path of a file.
    #[new]
    fn new(
        py: Python<'_>,
        inputs: Vec<(PathBuf, Option<PyBackedBytes>)>,
        options: &Options,
    ) -> PyResult<Self> {
        let inputs = inputs_of(inputs);
        let program = options.call(py, |options| treeasp::Program::load(&inputs, options))?;
        Ok(Self { program, compiled: None })
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        let program = py.detach(|| treeasp::Program::from_bytes(bytes));
        Ok(Self { program: program.map_err(|error| call::exception(py, &error))?, compiled: None })
    }

    fn to_bytes(&self, py: Python<'_>) -> Vec<u8> {
        py.detach(|| self.program.to_bytes())
    }

    fn shown_atoms(&self, py: Python<'_>) -> Vec<&str> {
        py.detach(|| self.program.shown_atoms().collect())
    }

    fn warnings(&self) -> Vec<String> {
        self.program.warnings().to_vec()
    }

    fn size(&self) -> (usize, usize) {
        (self.program.atom_count(), self.program.rule_count())
    }

    fn compile(&self, py: Python<'_>, options: &Options) -> PyResult<Self> {
        let compiled = options.call(py, |options| self.program.compile(options))?;
        Ok(Self { program: compiled.clone().into_program(), compiled: Some(compiled) })
    }

    fn to_nnf(&self, py: Python<'_>, options: &Options) -> PyResult<String> {
        options.call(py, |options| self.program.compile(options)?.to_nnf(options))
    }

    fn explore(&self, py: Python<'_>, options: &Options) -> PyResult<String> {
        options.call(py, |options| self.program.explore(options))
    }

    fn conflict(&self, py: Python<'_>, options: &Options) -> PyResult<Option<Vec<String>>> {
        options.call(py, |options| self.program.conflict(options))
    }

    fn variable_names(&self) -> Vec<(&str, String)> {
        self.program.variable_names()
    }

    fn count<'py>(&self, py: Python<'py>, options: &Options) -> PyResult<Tally<'py>> {
        let count = options.call(py, |options| ask!(self.count(options)))?;
        warn(py, count.stats().warnings())?;
        tally(py, &count)
    }

    fn estimate<'py>(&self, py: Python<'py>, options: &Options) -> PyResult<estimate::Found<'py>> {
        let found = options.call(py, |options| self.program.estimate(options))?;
        warn(py, found.warnings())?;
        estimate::found(py, &found)
    }

    fn improving(&self, py: Python<'_>, options: &Options) -> PyResult<AnswerSets> {
        let sets = options.call(py, |options| {
            self.program.improving((!self.program.is_minimized(options)).then_some(1), options)
        })?;
        Ok(AnswerSets { sets: Mutex::new(sets), monitor: options.monitor.clone() })
    }

    fn marginals<'py>(&self, py: Python<'py>, options: &Options) -> PyResult<Vec<Marginal<'py>>> {
        let marginals = options.call(py, |options| ask!(self.marginals(options)))?;
        warn(py, marginals.total().stats().warnings())?;
        let convert = |marginal: treeasp::Marginal<'_>| {
            py.check_signals()?;
            let probability = marginal.probability().map(|part| share(py, &part)).transpose()?;
            let count = integer(py, marginal.count())?;
            Ok((marginal.atom().to_owned(), count, probability, marginal.is_brave(), marginal.is_cautious()))
        };
        marginals.iter().map(convert).collect()
    }

    fn probabilities<'py>(
        &self,
        py: Python<'py>,
        options: &Options,
    ) -> PyResult<Vec<(String, Option<Number<'py>>)>> {
        let frequencies = options.call(py, |options| ask!(self.frequencies(options)))?;
        warn(py, frequencies.stats().warnings())?;
        let convert = |frequency: treeasp::Frequency<'_>| {
            py.check_signals()?;
            Ok((frequency.atom.to_owned(), frequency.probability.map(|part| share(py, &part)).transpose()?))
        };
        frequencies.iter().map(convert).collect()
    }

    fn consequences(&self, py: Python<'_>, mode: &str, options: &Options) -> PyResult<Option<Vec<String>>> {
        let found = options.call(py, |options| ask!(self.consequences(mode.parse()?, options)))?;
        Ok(found.is_satisfiable().then(|| found.atoms().map(str::to_owned).collect()))
    }

    fn costs(&self, py: Python<'_>, options: &Options) -> PyResult<Distribution> {
        let costs = options.call(py, |options| ask!(self.costs(options)))?;
        warn(py, costs.stats().warnings())?;
        Ok(Distribution(costs.into_distribution()))
    }

    fn best<'py>(&self, py: Python<'py>, limit: u64, options: &Options) -> PyResult<Vec<Ranked<'py>>> {
        ranked(py, options, |options| ask!(self.answer_sets(Some(limit), &options.clone().best_first())))
    }

    fn answer_sets(&self, py: Python<'_>, limit: Option<u64>, options: &Options) -> PyResult<AnswerSets> {
        let sets = options.call(py, |options| ask!(self.answer_sets(limit, options)))?;
        Ok(AnswerSets { sets: Mutex::new(sets), monitor: options.monitor.clone() })
    }

    fn samples(&self, py: Python<'_>, number: u64, options: &Options) -> PyResult<AnswerSets> {
        let sets = options.call(py, |options| ask!(self.samples(number, options)))?;
        warn(py, sets.stats().warnings())?;
        Ok(AnswerSets { sets: Mutex::new(sets), monitor: options.monitor.clone() })
    }

    fn split(&self, py: Python<'_>, slices: u64, options: &Options) -> PyResult<Vec<u8>> {
        let split = options.call(py, |options| self.program.split(slices, options))?;
        warn(py, split.warnings())?;
        Ok(py.detach(|| split.to_bytes()))
    }

    fn decompose(
        &self,
        py: Python<'_>,
        graph: Option<&str>,
        format: &str,
        options: &Options,
    ) -> PyResult<String> {
        options.call(py, |options| {
            self.program.decompose(graph.map(str::parse).transpose()?, format.parse()?, options)
        })
    }

    fn explain(&self, py: Python<'_>, options: &Options) -> PyResult<String> {
        options.call(py, |options| self.program.explain(options))
    }
}

#[pyclass(frozen, module = "treeasp._native")]
struct AnswerSets {
    sets: Mutex<treeasp::AnswerSets>,
    monitor: Monitor,
}

#[pymethods]
impl AnswerSets {
    /// The shown atoms of the next answer set, or `None` at the end.
    fn next(&self, py: Python<'_>) -> PyResult<Option<Vec<String>>> {
        Ok(self.next_with_cost(py)?.map(|pair| pair.1))
    }

    fn next_with_cost(&self, py: Python<'_>) -> PyResult<Option<(Vec<i64>, Vec<String>)>> {
        // After a failed check, what is left of the list cannot be trusted.
        let sets = || self.sets.lock().expect("an earlier step of this list passed its checks");
        // The engine needs too little time for one to be worth a thread.
        let quick = call::briefly(py, || {
            let mut sets = sets();
            (sets.stats().algorithm() != Algorithm::Search).then(|| sets.next().transpose()).transpose()
        })?;
        let set = match quick {
            Some(set) => set,
            None => interruptible(py, &self.monitor, || sets().next().transpose())?,
        };
        Ok(set.map(|set| (set.cost().to_vec(), set.atoms().map(str::to_owned).collect())))
    }
}

#[pyfunction]
fn count_slice(py: Python<'_>, split: &[u8], slice: u64, options: &Options) -> PyResult<String> {
    options.call(py, |options| Ok(Split::from_bytes(split)?.count(slice, options)?.to_json()))
}

#[pyfunction]
fn merge<'py>(py: Python<'py>, shares: &str, options: &Options) -> PyResult<Tally<'py>> {
    let merge = |options: &_| Share::merge(&Share::read(&Input::bytes("<shares>", shares), options)?);
    tally(py, &options.call(py, merge)?)
}

/// The `treeasp` command.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>, clingo: Option<Vec<OsString>>) -> u8 {
    py.detach(|| treeasp::cli::run(arguments, clingo))
}

/// Shifts a word by `bits` as a call of the library would, so that tests see what comes of an overflow.
#[cfg(feature = "as-tested")]
#[pyfunction]
fn shift(py: Python<'_>, bits: u32) -> PyResult<u32> {
    interruptible(py, &Monitor::new(), || Ok(1 << bits))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::costs::Distribution;
    #[pymodule_export]
    use super::job::Job;
    #[pymodule_export]
    use super::learning::{decide, learn};
    #[pymodule_export]
    use super::model::{Circuit, Model};
    #[cfg(feature = "as-tested")]
    #[pymodule_export]
    use super::shift;
    #[pymodule_export]
    use super::{AnswerSets, Options, Program, command, count_slice, merge};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
