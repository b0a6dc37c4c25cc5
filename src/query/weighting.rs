//! From the weights of names and of a CNF's own lines to the weights of atoms.

use dashu_base::BitTest;
use dashu_ratio::RBig;
use rustc_hash::FxHashSet;

use super::extended::Extended;
use super::independence::{self, Dependence};
use super::names::{Name, Names, Shown, signature};
use super::projection::{Onto, admit};
use super::weights::Weights;
use crate::error::{Error, Result};
use crate::options::Options;
use crate::program::{Atom, Weight};
use crate::watch::Watch;

/// The weights of `options` and, for the variables that those leave out, of a CNF's own lines.
pub fn weights(
    program: &mut Extended,
    mut onto: Option<&mut Onto>,
    options: &Options,
    warnings: &mut Vec<String>,
    watch: &Watch,
) -> Result<Option<Vec<(Atom, Weight)>>> {
    let original = program.original.clone();
    let stated = original.ground().cnf.as_ref().and_then(|cnf| cnf.weights.as_ref());
    if stated.is_none() && !options.has_weights() {
        return Ok(None);
    }
    let mut all = Vec::new();
    if options.has_weights() {
        all = given(program, onto.as_deref_mut(), options, warnings, watch)?;
    }
    let neutral = Weight { when_true: RBig::ONE, when_false: RBig::ONE };
    let stated = stated.into_iter().flatten().filter(|pair| pair.1 != neutral);
    afford(all.iter().map(|pair| &pair.1).chain(stated.clone().map(|pair| &pair.1)), watch)?;
    for (atom, weight) in stated {
        if onto.as_ref().is_some_and(|onto| !onto.atoms[atom.index()]) {
            let cause = format!("variable {} has a weight but is in no `c p show` line", atom.0 + 1);
            return Err(Error::input(original.name(), None, cause));
        }
        all.push((*atom, weight.clone()));
    }
    if !all.is_sorted_by(|a, b| a.0 < b.0) {
        // The sort is stable, so a given weight comes before a stated one, and stays.
        all.sort_by_key(|pair| pair.0);
        all.dedup_by_key(|pair| pair.0);
    }
    Ok(Some(all))
}

/// The weights of `options`, in ascending order of the atoms.
fn given(
    program: &mut Extended,
    mut onto: Option<&mut Onto>,
    options: &Options,
    warnings: &mut Vec<String>,
    watch: &Watch,
) -> Result<Vec<(Atom, Weight)>> {
    let original = program.original.clone();
    let (given, names) = (Weights::read(options, watch)?, original.names(watch)?);
    let entries = given.resolve(names, watch)?;
    afford(entries.iter().map(|pair| &pair.1.weight), watch)?;
    let forgotten = first_forgotten(names, entries.iter().map(|pair| pair.0), onto.as_deref(), watch)?;
    warnings.extend(forgotten.map(|name| forgotten_warning(names.text(name))));
    let (mut all, mut chances) = (Vec::with_capacity(entries.len()), (Vec::new(), Vec::new()));
    for (name, entry) in entries {
        let Some(literal) = admit(program, onto.as_deref_mut(), names, name) else {
            let cause = format!("`{}` has a weight but is not projected onto", names.text(name));
            return Err(given.fault(entry, cause));
        };
        let mut weight = entry.weight.clone();
        if !literal.is_positive() {
            std::mem::swap(&mut weight.when_true, &mut weight.when_false);
        }
        all.push((literal.atom(), weight));
        chances.extend(entry.is_chance.then_some((literal.atom(), name)));
    }
    // A CNF has no rules that could derive an atom, and its users mean plain weights.
    if !chances.0.is_empty() && !original.is_cnf() {
        let dependent = independence::first_dependent(&program.ground, &chances.0);
        warnings.extend(dependent.map(|(position, why)| warning(names.text(chances.1[position]), why)));
    }
    all.sort_unstable_by_key(|pair| pair.0);
    // Names that share an atom each bring their factor.
    all.dedup_by(|(atom, factor), (first, product)| {
        if atom == first {
            product.when_true *= &factor.when_true;
            product.when_false *= &factor.when_false;
        }
        atom == first
    });
    Ok(all)
}

/// The first name without a weight whose predicate has weights, of those that could have one and may be false.
/// `weighted` is in ascending order.
fn first_forgotten(
    names: &Names,
    weighted: impl Iterator<Item = Name> + Clone,
    onto: Option<&Onto>,
    watch: &Watch,
) -> Result<Option<Name>> {
    let signatures: FxHashSet<_> = weighted.clone().filter_map(|name| signature(names.text(name))).collect();
    let mut weighted = weighted.peekable();
    for (step, name) in names.all().enumerate() {
        watch.tick(step)?;
        if weighted.next_if_eq(&name).is_none()
            && names.shown(name) != Shown::Always
            && signature(names.text(name)).is_some_and(|signature| signatures.contains(&signature))
            && onto.is_none_or(|onto| onto.decides(names, name))
        {
            return Ok(Some(name));
        }
    }
    Ok(None)
}

fn forgotten_warning(atom: &str) -> String {
    let (predicate, arity) = signature(atom).expect("it was found by its signature");
    format!(
        "warning: `{atom}` has no weight, though other atoms of {predicate}/{arity} have one, so it weighs 1 when \
         true and 1 when false. If you mean that, give {predicate}/{arity} the weights 1 and 1"
    )
}

fn warning(atom: &str, why: Dependence) -> String {
    let why = match why {
        Dependence::Derived => "it is not chosen freely",
        Dependence::Constrained => "a rule ties it to other weighted atoms",
    };
    format!(
        "warning: the weight p of `{atom}` is not its probability, since {why}: each answer set without it \
         still gets the factor 1 - p. For probabilistic rules, or one of several values, use `treeasp infer`; \
         if you mean these weights, give the weight when false too"
    )
}

/// What one weight takes: as given, on its way to the formula, and rounded.
pub fn bytes(weight: &Weight) -> u64 {
    let heap = |bits: usize| if bits <= 128 { 0 } else { 48 + bits / 8 * 5 / 4 };
    let parts = [&weight.when_true, &weight.when_false].into_iter();
    let heap: usize =
        parts.map(|part| heap(part.numerator().bit_len()) + heap(part.denominator().bit_len())).sum();
    (size_of::<(Atom, Weight)>() + heap + 96) as u64
}

fn afford<'a>(weights: impl Iterator<Item = &'a Weight>, watch: &Watch) -> Result<()> {
    let (count, bytes) = weights.fold((0, 0), |(count, sum), weight| (count + 1, sum + bytes(weight)));
    if watch.memory.is_some_and(|limit| bytes > limit) {
        return Err(Error::MemoryLimit(format!(
            "the weights do not fit the memory limit: those of {count} atoms need about {} MB; raise the limit",
            bytes.div_ceil(1 << 20)
        )));
    }
    Ok(())
}
