//! A compiled program as a file, as a d-DNNF and as a page.

use std::sync::Arc;

use super::compiled::Compiled;
use super::flags::Query;
use super::options::{Algorithm, Options};
use super::program::Program;
use super::stats::Stats;
use crate::error::{Error, Result};
use crate::export::explore::{Exploration, Row};
use crate::export::nnf;
use crate::export::stored::{Origin, Stored};
use crate::portfolio::{Settings, Solved};
use crate::program::{Atom, Level, Weight};
use crate::query::original::Original;
use crate::query::preference::Preference;
use crate::query::selection::Selection;
use crate::query::task::Extended;
use crate::question::Answer;
use crate::simplify::Reconstruction;
use crate::symbol;
use crate::watch::Watch;

impl Compiled {
    /// The file that `treeasp compile` writes. [`Self::from_bytes`] and [`Program::load`] open it, in this release
    /// or any later one, and need no clingo for it.
    ///
    /// ```
    /// use treeasp::{Compiled, Options, Program};
    ///
    /// let bytes = Program::from_text("1 { a; b; c }.")?.compile(&Options::new())?.to_bytes();
    /// assert_eq!(*Compiled::from_bytes(&bytes)?.count(&Options::new().assume("a"))?.count(), 4);
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn to_bytes(&self) -> Vec<u8> {
        let (watch, mut program) = (Watch::default(), self.program.clone());
        let (original, atoms) = (&self.program.original, &self.all.atoms);
        let names = original.names(&watch).expect("only a limit can stop this");
        let stored = Stored {
            program: &**original.ground(),
            name: original.name().to_owned(),
            mode: self.mode.clone(),
            preference: self.program.preference.as_ref().map(|it| (it.literals.clone(), it.is_projection)),
            origin: Origin {
                is_by_branching: self.stats.algorithm() == Algorithm::Branch,
                width: self.stats.width().unwrap_or(0),
            },
            atoms: (0..original.ground().atom_count()).map(|atom| atoms.stand_in(Atom::new(atom))).collect(),
            names: names.all().map(|name| atoms.literal(program.literal(names, name))).collect(),
            circuit: &*self.all.circuit(&watch).expect("only a limit can stop this"),
        };
        stored.write()
    }

    /// Refuses bytes that are damaged or in a newer format. The checksum guards against accidents, not forgery:
    /// take them only from those you trust.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::read(bytes, "<compiled program>", &Watch::default())
    }

    pub(crate) fn read(bytes: &[u8], file: &str, watch: &Watch) -> Result<Self> {
        let stored = Stored::read(bytes, file, watch)?;
        let original = Arc::new(Original::new(stored.program, stored.name));
        let (names, mut program, mut stand_ins) =
            (original.names(watch)?, Extended::new(&original), stored.atoms);
        for (name, stand_in) in names.all().zip(&stored.names) {
            let literal = program.literal(names, name);
            stand_ins.resize(program.ground.atom_count(), None);
            stand_ins[literal.atom().index()] = Some(stand_in.signed(literal.is_positive()));
        }
        let mut read = Self::visible(&mut program, names, &stored.mode).into_iter();
        program.preference = stored
            .preference
            .map(|(literals, is_projection)| Arc::new(Preference { literals, is_projection }));
        let mut compared = program.preference.iter().flat_map(|preference| preference.atoms());
        if compared.any(|atom| atom.index() >= program.ground.atom_count())
            || names.all().len() != stored.names.len()
            || read.any(|atom| stand_ins[atom.index()].is_none())
        {
            return Err(Error::input(file, None, "this compiled file is damaged: its circuit lacks an atom"));
        }
        drop(compared);
        let atoms = Reconstruction::of_stand_ins(&stand_ins, stored.circuit.variables());
        let answer = Answer { circuit: Some(stored.circuit), ..Answer::default() };
        let all = Selection::new(Solved { answer, atoms, projected: None, stats: Default::default() });
        let algorithm = if stored.origin.is_by_branching { Algorithm::Branch } else { Algorithm::Dp };
        let stats = Stats::new(algorithm, Some(stored.origin.width));
        Ok(Self {
            program,
            all,
            settings: Settings::default(),
            stats,
            mode: stored.mode,
            latest: Arc::default(),
        })
    }

    /// The answer sets that [`Self::count`] counts, as a d-DNNF in the format of the compiler d4. Variable `i` is
    /// the `i`th atom of [`Self::marginals`]. Hidden atoms that are guessed follow, and take another run of an engine.
    pub fn to_nnf(&self, options: &Options) -> Result<String> {
        options.check(Query::Compile)?;
        let (mut task, watch) = self.task(Query::Explore, options)?;
        let original = &self.program.original;
        // The helper atoms of a CNF follow from its variables.
        let mut is_missing =
            if original.is_cnf() { Vec::new() } else { nnf::guessed_atoms(original.ground()) };
        is_missing.resize(task.ground().atom_count(), false);
        task.asked.iter().for_each(|asked| is_missing[asked.1.atom().index()] = false);
        let hidden = Vec::from_iter((0..is_missing.len()).filter(|&atom| is_missing[atom]).map(Atom::new));
        let selection = if hidden.is_empty() {
            self.selection(&task, options, &watch)?
        } else {
            // This circuit may have left the hidden atoms out. A new one keeps whatever has a weight.
            let neutral = Weight { when_true: 1.into(), when_false: 1.into() };
            task.weights = Some(hidden.iter().map(|&atom| (atom, neutral.clone())).collect());
            self.rebuild(&task, options, &watch)?
        };
        let shown = task.asked.iter().map(|asked| selection.atoms.literal(asked.1));
        let hidden = hidden.iter().map(|atom| selection.atoms.literal(atom.positive()));
        let variables = Vec::from_iter(shown.chain(hidden.filter(|literal| !literal.is_constant())));
        nnf::write(&*selection.circuit(&watch)?, &variables, &watch)
    }

    /// As [`Program::explore`].
    pub fn explore(&self, options: &Options) -> Result<String> {
        let (mut task, watch) = self.task(Query::Explore, options)?;
        // The page itself applies the assumptions, and then takes the optimal answer sets.
        let levels = task.levels().to_vec();
        (task.optimize, task.assumptions) = (false, Vec::new());
        if task.projection.is_some() && !levels.is_empty() {
            let cause =
                "a page cannot both project and optimize; add --opt-mode=ignore, or a bound: enum,BOUND";
            return Err(Error::Usage(cause.to_owned()));
        }
        let (selection, original) = (self.selection(&task, options, &watch)?, &self.program.original);
        let (names, is_cnf) = (original.names(&watch)?, original.is_cnf());
        let labels = names.labels(original.ground());
        let row = |&(name, literal)| Row {
            name: names.text(name).to_owned(),
            label: labels.get(&name).cloned(),
            group: if is_cnf {
                "variables".to_owned()
            } else {
                symbol::predicate(names.text(name).as_bytes())
            },
            literal: selection.atoms.literal(literal),
        };
        let choice = |text: &String| {
            let (name, holds) = names.literal(text, is_cnf).expect("the task has found each assumption");
            let row = task.asked.binary_search_by_key(&name, |asked| asked.0);
            row.map(|row| (row, holds)).map_err(|_| {
                Error::Usage(format!("`{}` is assumed but not projected onto", names.text(name)))
            })
        };
        let choices: Vec<(usize, bool)> = options.assumptions.iter().map(choice).collect::<Result<_>>()?;
        if let Some(&(row, _)) = choices.iter().find(|&&(row, holds)| choices.contains(&(row, !holds))) {
            let atom = names.text(task.asked[row].0);
            return Err(Error::Usage(format!("`{atom}` is assumed both true and false")));
        }
        let charges = |level: &Level| {
            level.terms.iter().map(|&(literal, cost)| (selection.atoms.literal(literal), cost)).collect()
        };
        // The page goes to others, who have no use for the sender's folders.
        let title =
            Vec::from_iter(original.name().split(' ').filter_map(|path| path.rsplit('/').next())).join(" ");
        let exploration = Exploration {
            title: &title,
            subject: match (task.projection.is_some(), is_cnf) {
                (true, _) => "projections",
                (false, true) => "models",
                (false, false) => "answer sets",
            },
            circuit: &*selection.circuit(&watch)?,
            rows: task.asked.iter().map(row).collect(),
            levels: levels.iter().map(charges).collect(),
            choices,
        };
        exploration.page(&watch)
    }
}

impl Program {
    /// A self-contained HTML page that lists the shown atoms with their exact marginals. Its reader sets atoms true
    /// or false, and all counts follow. The assumptions are the first choices. A circuit that is too large for a
    /// browser is refused with its size.
    pub fn explore(&self, options: &Options) -> Result<String> {
        options.check(Query::Explore)?;
        let options = Options { deadline: options.watch().deadline, ..options.clone() };
        let compiled =
            self.compile(&Options { assumptions: Vec::new(), projection: None, ..options.clone() })?;
        compiled.explore(&Options { decomposition: None, ..options.without_minimal() })
    }
}
