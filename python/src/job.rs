//! A count as tasks, which `python/treeasp/_job.py` hands to an executor.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::call::{Options, briefly};
use crate::{Program, Tally, tally, warn};

/// The shards, the inputs and the share of the work.
type Stage = (usize, Vec<(usize, bool)>, f64);

#[pyclass(frozen, module = "treeasp._native")]
pub struct Job(treeasp::unstable::Job);

fn borrowed(buckets: &[PyBackedBytes]) -> Vec<&[u8]> {
    buckets.iter().map(|bucket| &**bucket).collect()
}

#[pymethods]
impl Job {
    #[new]
    fn new(
        py: Python<'_>,
        program: &Program,
        shards: usize,
        memory: Option<u64>,
        piece_seconds: f64,
        options: &Options,
    ) -> PyResult<Self> {
        let job = options.call(py, |options| program.program.job(shards, memory, piece_seconds, options))?;
        warn(py, &job.warnings)?;
        Ok(Self(job))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        briefly(py, || treeasp::unstable::Job::from_bytes(bytes)).map(Self)
    }

    fn to_bytes(&self, py: Python<'_>) -> Vec<u8> {
        py.detach(|| self.0.to_bytes())
    }

    fn stages(&self) -> Vec<Stage> {
        self.0.stages().into_iter().map(|stage| (stage.shards, stage.inputs, stage.share)).collect()
    }

    fn run(
        &self,
        py: Python<'_>,
        stage: usize,
        inputs: Vec<Vec<PyBackedBytes>>,
        options: &Options,
    ) -> PyResult<Vec<Vec<u8>>> {
        let inputs: Vec<_> = inputs.iter().map(|buckets| borrowed(buckets)).collect();
        options.call(py, |options| self.0.run(stage, &inputs, options))
    }

    fn cubes(&self) -> Vec<Vec<u8>> {
        self.0.cubes()
    }

    fn search(
        &self,
        py: Python<'_>,
        cube: &[u8],
        spent: f64,
        waiting: f64,
        options: &Options,
    ) -> PyResult<(Vec<u8>, Vec<Vec<u8>>, f64)> {
        let searched = options.call(py, |options| self.0.search(cube, spent, waiting, options))?;
        Ok((searched.counted, searched.cubes, searched.work))
    }

    fn finish<'py>(
        &self,
        py: Python<'py>,
        results: Vec<PyBackedBytes>,
        options: &Options,
    ) -> PyResult<Tally<'py>> {
        tally(py, &options.call(py, |options| self.0.finish(&borrowed(&results), options))?)
    }
}
