//! The decisions of the greatest expected utility.

use rustc_hash::FxHashMap;

use super::inference::NOT_STRATIFIED;
use super::model::Model;
use super::number::Real;
use crate::error::Result;
use crate::infer::marks::{self, Text};
use crate::infer::maximize::decide::Problem;
use crate::infer::model;
use crate::infer::prolog::Wanted;
use crate::infer::utilities::{Marked, utilities};
use crate::options::Options;
use crate::options::flags::Query;
use crate::options::input::Input;
use crate::read::Source;

/// What [`decide`] found.
#[derive(Clone, Debug)]
pub struct Strategy {
    decisions: Vec<(String, bool)>,
    utility: Real,
    warnings: Vec<String>,
}

impl Strategy {
    /// Each decision's atom, and whether it is taken.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, bool)> {
        self.decisions.iter().map(|(atom, is_taken)| (atom.as_str(), *is_taken))
    }

    /// The expected utility under these decisions, given the evidence.
    pub fn utility(&self) -> &Real {
        &self.utility
    }

    /// What the grounder warned of, and where the program goes beyond what ProbLog defines.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// Takes the decisions `?::a` of a program such that the expected sum of its `utility/2` is greatest.
/// [`Options::assume`] adds evidence.
///
/// ```
/// use treeasp::{Input, Options};
///
/// let text = "0.3::rain. ?::umbrella. wet :- rain, \\+umbrella. utility(wet,-10). utility(umbrella,-2).";
/// let strategy = treeasp::decide(&[Input::text(text)], &Options::new())?;
/// assert_eq!(Vec::from_iter(strategy.iter()), [("umbrella", true)]);
/// assert_eq!(strategy.utility().to_string(), "-2");
/// # Ok::<(), treeasp::Error>(())
/// ```
pub fn decide(inputs: &[Input], options: &Options) -> Result<Strategy> {
    options.check(Query::Infer)?;
    let watch = options.watch();
    let options = &Options { deadline: watch.deadline, ..options.clone() };
    let files = inputs.iter().map(|input| Text::read(&input.0, &watch)).collect::<Result<Vec<_>>>()?;
    let marked = Marked::new(&files, &watch)?;
    let edited = inputs.iter().zip(&marked.texts).map(|(input, text)| edited(input, text));
    let queries = Input::bytes(UTILITIES, marked.queries.as_str());
    let loaded = Model::load(&Vec::from_iter(edited.chain([queries])), options)?;
    let watch = options.watch();
    let loaded = loaded.covering(Wanted::default(), options, &watch)?;
    let model = loaded.inner();

    let name = Vec::from_iter(inputs.iter().map(Input::name)).join(" ");
    let mut warnings = loaded.warnings().to_vec();
    let (decisions, utilities) = (marked.decisions(model), utilities(model, &name, &mut warnings, &watch)?);
    let problem = Problem::new(&model.ground, &decisions);
    let found = loaded.in_session(&problem.ground, options, &watch, |session| {
        warnings.extend((!session.is_stratified()).then(|| format!("{name}: warning: {NOT_STRATIFIED}")));
        problem.solve(session, &utilities)?.ok_or_else(|| {
            crate::Error::input(&name, None, "no decisions make the evidence and the constraints possible")
        })
    })?;

    let decisions = by_name(model, &decisions, &found.taken);
    Ok(Strategy { decisions, utility: Real::new(found.utility, options.exact), warnings })
}

/// The atoms of the `decisions` by clause, and whether they are `taken`. Several decisions may have one atom.
fn by_name(model: &model::Model, decisions: &[usize], taken: &[Vec<bool>]) -> Vec<(String, bool)> {
    let choices = decisions.iter().map(|&index| &model.ground.choices[index]);
    let mut names = marks::head_names(model, choices.clone());
    let mut heads = FxHashMap::default();
    for (choice, values) in choices.zip(taken) {
        for (position, (outcome, &value)) in choice.outcomes.iter().zip(values).enumerate() {
            let place = choice.origin.map(|origin| (origin.file, origin.line, origin.rank, position));
            heads.entry(outcome.head).or_insert((place, false)).1 |= value;
        }
    }
    names.sort_by_key(|&(head, _)| heads[&Some(head)].0);
    let (mut found, mut places) = (Vec::<(String, bool)>::new(), FxHashMap::default());
    for (head, name) in names {
        let place = *places.entry(name.clone()).or_insert(found.len());
        found.resize(found.len().max(place + 1), (name, false));
        found[place].1 |= heads[&Some(head)].1;
    }
    found
}

/// What messages call the clauses that evaluate the utilities.
const UTILITIES: &str = "<utility/2>";

/// An input like `original`, with another text.
pub(super) fn edited(original: &Input, text: &str) -> Input {
    Input(Source::Bytes { name: original.name(), bytes: text.into() }.into())
}
