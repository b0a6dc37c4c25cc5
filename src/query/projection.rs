//! The atoms that a query projects onto, and the names that those decide.

use super::extended::Extended;
use super::names::{Name, Names, Shown};
use crate::error::Result;
use crate::options::Projection;
use crate::program::{Atom, Literal};
use crate::watch::Watch;

/// The atoms that a query projects onto.
pub struct Onto {
    pub atoms: Vec<bool>,
    /// Whether these are the literals of all names.
    pub is_shown: bool,
}

impl Onto {
    pub fn into_atoms(self) -> Vec<Atom> {
        (0..).map(Atom).zip(self.atoms).filter(|pair| pair.1).map(|pair| pair.0).collect()
    }

    /// Whether the projection tells if `name` is shown.
    pub fn decides(&self, names: &Names, name: Name) -> bool {
        self.is_shown || names.atoms(name).all(|atom| self.atoms[atom.index()])
    }

    /// If the projection decides `name`, the name's literal joins it, which splits no class of answer sets and so
    /// keeps the count.
    fn admit(&mut self, names: &Names, name: Name, program: &mut Extended) -> Option<Literal> {
        self.decides(names, name).then(|| {
            let literal = program.literal(names, name);
            self.atoms.resize(program.ground.atom_count(), false);
            self.atoms[literal.atom().index()] = true;
            literal
        })
    }
}

/// All names that the projection decides, with their literals.
pub fn asked(program: &mut Extended, mut onto: Option<&mut Onto>, names: &Names) -> Vec<(Name, Literal)> {
    names.all().filter_map(|name| Some((name, admit(program, onto.as_deref_mut(), names, name)?))).collect()
}

/// The literal of `name`, unless the projection hides it.
pub fn admit(program: &mut Extended, onto: Option<&mut Onto>, names: &Names, name: Name) -> Option<Literal> {
    match onto {
        Some(onto) => onto.admit(names, name, program),
        None => Some(program.literal(names, name)),
    }
}

pub fn onto(program: &mut Extended, asked: Option<Projection>, watch: &Watch) -> Result<Option<Onto>> {
    let original = program.original.clone();
    let stated = original.ground().projection.as_deref();
    if let Some(preference) = program.preference.as_ref().filter(|it| it.is_projection && asked.is_none()) {
        let mut atoms = vec![false; program.ground.atom_count()];
        preference.atoms().for_each(|atom| atoms[atom.index()] = true);
        return Ok(Some(Onto { atoms, is_shown: false }));
    }
    let is_shown = match (asked, stated) {
        // A CNF shows every variable, and its `c p show` lines apply unasked.
        (Some(Projection::Show), _) | (Some(Projection::Auto), None) if original.is_cnf() => return Ok(None),
        (None, Some(_)) if original.is_cnf() => false,
        (None, _) => return Ok(None),
        (Some(Projection::Show), _) | (Some(Projection::Auto), None) => true,
        (Some(Projection::Project | Projection::Auto), _) => false,
    };
    let mut onto = Onto { atoms: vec![false; program.ground.atom_count()], is_shown };
    if is_shown {
        let names = original.names(watch)?;
        for name in names.all().filter(|&name| names.shown(name) != Shown::Always) {
            onto.admit(names, name, program);
        }
    } else {
        stated.into_iter().flatten().for_each(|atom| onto.atoms[atom.index()] = true);
    }
    Ok(Some(onto))
}
