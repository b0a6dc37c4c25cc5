//! Probabilities that are fitted to examples.

use super::decide::edited;
use super::inference::NOT_STRATIFIED;
use super::model::Model;
use crate::error::{Error, Result};
use crate::infer::learn::examples::Examples;
use crate::infer::learn::fit::{Impossible, MOST_ROUNDS, Round, fit};
use crate::infer::learn::impossible;
use crate::infer::learn::likelihood::Likelihood;
use crate::infer::learn::template::{Fitted, Template};
use crate::infer::marks::Text;
use crate::infer::prolog::Wanted;
use crate::options::Options;
use crate::options::flags::Query;
use crate::options::input::Input;

/// More warnings of parameters that no example bears on are only counted.
const MOST_UNINFORMED: usize = 10;

/// A head whose probability was learnt.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// The line of its `t(…)`, from 1.
    pub line: u64,
    /// The head without blanks. The variables in its `t(…)` are filled in.
    pub head: String,
    /// Its probability, as the fitted program has it.
    pub probability: f64,
}

/// What [`learn`] found.
#[derive(Clone, Debug)]
pub struct Learned {
    program: String,
    parameters: Vec<Parameter>,
    log_likelihood: f64,
    warnings: Vec<String>,
}

impl Learned {
    /// The text of the model, with numbers in place of its `t(…)`.
    pub fn program(&self) -> &str {
        &self.program
    }

    /// The learnt heads, in the order of the text.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The natural logarithm of the probability of all examples under the fitted program.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }

    /// What the grounder warned of, and which probabilities the examples leave open.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// Fits the probabilities `t(_)::` and `t(0.5)::` of `model` to `examples`, up to a local maximum of their
/// likelihood. Each input of those has blocks of evidence between lines of dashes, or a table with a column for
/// each atom. `progress` gets the number of each round, and the log-likelihood after it.
///
/// ```
/// use treeasp::{Input, Options};
///
/// let (model, table) = (Input::text("t(_)::heads."), Input::text("heads\n1\n0\n1\n1\n"));
/// let learned = treeasp::learn(&model, &[table], &Options::new(), |_, _| {})?;
/// assert_eq!(learned.program(), "0.75::heads.");
/// # Ok::<(), treeasp::Error>(())
/// ```
pub fn learn(
    model: &Input,
    examples: &[Input],
    options: &Options,
    mut progress: impl FnMut(usize, f64),
) -> Result<Learned> {
    options.check(Query::Infer)?;
    if options.exact {
        return Err(Error::Usage("learn computes in floats, so it does not take --exact".to_owned()));
    } else if examples.is_empty() {
        return Err(Error::Usage("learn needs examples".to_owned()));
    }
    let deadline = options.watch().deadline;
    learn_in_time(model, examples, &Options { deadline, ..options.clone() }, &mut progress)
}

fn learn_in_time(
    model: &Input,
    files: &[Input],
    options: &Options,
    progress: &mut dyn FnMut(usize, f64),
) -> Result<Learned> {
    let watch = options.watch();
    let file = Text::read(&model.0, &watch)?;
    let tokens = file.tokens(&watch)?;
    let (template, mut examples) = (Template::new(&file, &tokens)?, Examples::default());
    for input in files {
        examples.read(Text::read(&input.0, &watch)?, &watch)?;
    }
    let queries = examples.queries().into_iter().filter(|queries| !queries.text.is_empty());
    let queries = queries.map(|Text { name, text }| Input::bytes(name, text));
    let loaded =
        Model::load(&Vec::from_iter([edited(model, &template.text())].into_iter().chain(queries)), options)?;

    let watch = options.watch();
    let loaded = loaded.covering(Wanted::default(), options, &watch)?;
    let literals = examples.literals(loaded.inner(), &tokens, &watch)?;
    let (ground, parameters, ties) = template.tie(loaded.inner())?;
    let mut warnings = loaded.warnings().to_vec();
    let mut warn = |line: Option<u32>, cause: &str| {
        warnings.push(Error::input(&file.name, line.map(u64::from), format!("warning: {cause}")).to_string())
    };
    let found = loaded.in_session(&ground, options, &watch, |session| {
        if !session.is_stratified() {
            warn(None, NOT_STRATIFIED);
        }
        let likelihood = Likelihood::new(session, &parameters, &examples, &literals, &watch)?;
        // The engines are done, so a display goes back to naming the task.
        *watch.gauge.status() = Default::default();
        let mut report = |Round { number, log_likelihood, done }| {
            watch.gauge.set_done(done);
            progress(number, log_likelihood);
        };
        match fit(&likelihood, options.seed.unwrap_or(0), &mut report)? {
            Ok(found) => Ok(found),
            Err(Impossible(index)) => Err(impossible::explain(session, &examples, &literals, index)?),
        }
    })?;

    if found.leaves_rest {
        warn(
            None,
            "an example needs a disjunction to take none of its heads, so they may add up to less than 1",
        );
    }
    if !found.has_converged {
        warn(None, &format!("the probabilities were still moving after {MOST_ROUNDS} rounds"));
    }
    let fitted = template.fitted(&ties, &parameters);
    let open =
        Vec::from_iter(fitted.iter().filter(|head| !found.is_informed[parameters.homes[head.parameter]]));
    for Fitted { line, head, .. } in open.iter().take(MOST_UNINFORMED) {
        warn(Some(*line), &format!("no example bears on the probability of `{head}`, so it is not learnt"));
    }
    if open.len() > MOST_UNINFORMED {
        warn(None, &format!("no example bears on {} more probabilities", open.len() - MOST_UNINFORMED));
    }
    for line in template.unused(&ties) {
        warn(Some(line), "no example bears on any instance of this clause, so it is left out");
    }
    let parameter = |Fitted { line, head, parameter }| Parameter {
        line: line.into(),
        head,
        probability: found.probabilities[parameter],
    };
    Ok(Learned {
        program: template.filled(&ties, &parameters, &found.probabilities),
        parameters: fitted.into_iter().map(parameter).collect(),
        log_likelihood: found.log_likelihood,
        warnings,
    })
}
