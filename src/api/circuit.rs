//! A model as a function of weights, for learning.

use std::fmt;
use std::sync::Arc;

use super::flags::Query;
use super::model::Model;
use super::options::Options;
use crate::batch::function::{Function, Quantity, Rows};
use crate::error::{Error, Result};
use crate::infer::compile::{self, Coin};
use crate::infer::prolog::Wanted;
use crate::kernel::{Kernel, Vectors};

const MAGIC: &[u8] = b"treeasp circuit\n";
/// Raise it when [`Function`] changes, and keep reading the old ones.
const FORMAT: u8 = 1;

/// Atoms whose probabilities each row of a [`Batch`] gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Inputs {
    /// An atom, or all atoms of a signature `name/arity`. Each holds with its weight, independently.
    Independent(String),
    /// Atoms or signatures. Exactly one of the atoms holds, and their weights should add up to 1.
    OneOf(Vec<String>),
}

/// Rows of weights with their evidence, one row after the other.
#[derive(Clone, Copy)]
#[must_use]
pub struct Batch<'a>(Rows<'a>);

impl<'a> Batch<'a> {
    /// Each of the `rows` has a weight from 0 to 1 for each input. For each output it says that it holds, that
    /// it does not, or nothing.
    pub fn new(rows: usize, weights: &'a [f64], evidence: &'a [Option<bool>]) -> Self {
        Self(Rows { len: rows, weights, evidence, normalizes: true })
    }

    /// Gives the weight of the answer sets with a row's evidence, without dividing it by that of all answer
    /// sets. With no evidence, that is the probability that the constraints hold.
    pub fn unnormalized(self) -> Self {
        Self(Rows { normalizes: false, ..self.0 })
    }
}

impl fmt::Debug for Batch<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Batch").field("rows", &self.0.len).finish_non_exhaustive()
    }
}

/// A compiled [`Model`]. Clones are cheap, and threads may share one.
///
/// ```
/// use treeasp::{Batch, Inputs, Model, Options};
///
/// let model = Model::from_text("0.5::a. 0.5::b. both :- a, b.")?;
/// let inputs = [Inputs::Independent("a".into()), Inputs::Independent("b".into())];
/// let circuit = model.compile(&inputs, &["both"], &Options::new())?;
/// let row = circuit.gradients(Batch::new(1, &[0.25, 0.5], &[Some(true)]), &Options::new())?;
/// assert_eq!(row, [0.125f64.ln(), 4.0, 2.0]);
/// # Ok::<(), treeasp::Error>(())
/// ```
#[derive(Clone)]
pub struct Circuit(pub(crate) Arc<Function>);

impl Model {
    /// Compiles once for all weights of the `inputs` and all evidence on the `outputs`. Those are atoms or
    /// signatures; with none, the program's queries.
    pub fn compile(&self, inputs: &[Inputs], outputs: &[&str], options: &Options) -> Result<Circuit> {
        options.check(Query::Infer)?;
        if options.exact {
            return Err(Error::Usage(
                "batches are computed in floats, so they do not take --exact".to_owned(),
            ));
        }
        let named = inputs.iter().flat_map(|input| match input {
            Inputs::Independent(text) => std::slice::from_ref(text),
            Inputs::OneOf(texts) => texts,
        });
        let (watch, texts) =
            (options.watch(), Vec::from_iter(named.map(String::as_str).chain(outputs.iter().copied())));
        let covering = self.covering(Wanted { texts: &texts, everything: false }, options, &watch)?;
        let model = covering.inner();
        let mut coins = Vec::new();
        for input in inputs {
            match input {
                Inputs::Independent(text) => {
                    coins.extend(model.literals(text, &watch)?.into_iter().map(Coin::Independent))
                }
                Inputs::OneOf(texts) => coins.push(Coin::OneOf(covering.literals(texts, &watch)?)),
            }
        }
        let (ground, outputs) = (compile::with_inputs(model, &coins)?, covering.asked(outputs, &watch)?);
        covering.in_session(&ground, options, &watch, |session| {
            Ok(Circuit(Arc::new(compile::function(session, &coins, outputs)?)))
        })
    }
}

impl Circuit {
    /// The atom of each weight in a row.
    pub fn inputs(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.inputs.iter().map(String::as_str)
    }

    /// The atom of each piece of evidence in a row.
    pub fn outputs(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.outputs.iter().map(|output| output.name.as_str())
    }

    /// The number of products, to which the time for a row is proportional.
    pub fn size(&self) -> usize {
        self.0.flat.products.len()
    }

    /// For each row, the natural logarithm of the probability of its evidence. Of `options`, only the threads
    /// and the limits count.
    pub fn log_probabilities(&self, batch: Batch<'_>, options: &Options) -> Result<Vec<f64>> {
        self.evaluate(batch, Quantity::Value, options)
    }

    /// For each row its log-probability, and then the derivative of that by each weight. Those are NaN if the
    /// probability is 0.
    pub fn gradients(&self, batch: Batch<'_>, options: &Options) -> Result<Vec<f64>> {
        self.evaluate(batch, Quantity::Gradient, options)
    }

    /// For each row its log-probability, and then the probability of each output given its evidence. Those are
    /// NaN if the evidence has probability 0.
    pub fn marginals(&self, batch: Batch<'_>, options: &Options) -> Result<Vec<f64>> {
        self.evaluate(batch, Quantity::Marginals, options)
    }

    fn evaluate(&self, batch: Batch<'_>, quantity: Quantity, options: &Options) -> Result<Vec<f64>> {
        self.0.evaluate(
            batch.0,
            quantity,
            Kernel::detect(Vectors::Avx512),
            &options.thread_pool(),
            &options.watch(),
        )
    }

    /// The circuit with a format version. Later releases read it too.
    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_extend(&*self.0, [MAGIC, &[FORMAT]].concat()).expect("a vector takes any bytes")
    }

    /// Reads what [`Self::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let fault = |cause: String| Err(Error::input("<circuit>", None, cause));
        match bytes.strip_prefix(MAGIC) {
            Some([FORMAT, rest @ ..]) => match postcard::take_from_bytes::<Function>(rest) {
                Ok((function, [])) if function.is_valid() => Ok(Self(Arc::new(function))),
                _ => fault("the stored circuit is damaged or cut off".to_owned()),
            },
            Some([other, ..]) => fault(format!(
                "the stored circuit has format version {other}, and this release reads version {FORMAT}; upgrade treeasp"
            )),
            _ => fault("these bytes are not a stored circuit".to_owned()),
        }
    }
}

impl fmt::Debug for Circuit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (inputs, outputs) = (self.0.inputs.len(), self.0.outputs.len());
        write!(formatter, "Circuit({inputs} inputs, {outputs} outputs, {} products)", self.size())
    }
}
