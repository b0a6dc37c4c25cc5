//! Finds the random variables that clauses spell out: atoms with a conditional probability table.
//!
//! Take atoms on no positive cycle, with all the choices and rules that derive them: the rows. If the bodies of
//! the rows exclude each other, at most one of the atoms holds, and only the coin of the one row that applies
//! matters. The other coins add up to 1. So it keeps every weight to choose one value for all the atoms, and
//! to weigh it by that row.

use rustc_hash::{FxHashMap, FxHashSet};

use super::choices::ChoiceProgram;
use super::code::{Code, Conjunction};
use super::layers::{Group, Row, body, layers};
use super::tree::{Node, decision_tree};
use crate::error::Result;
use crate::program::{Atom, Literal, Program};
use crate::watch::Watch;

/// The candidates that a group of atoms tries to join.
const TRIES: usize = 8;
/// From this many on, the rules of one atom are worth a decision tree.
const MANY_RULES: usize = 4;

pub struct Variable {
    /// The head of each value. Only the first may be none.
    pub heads: Vec<Option<Atom>>,
    pub code: Code,
    pub rows: Vec<Row>,
    /// Over the bodies of the rows.
    pub tree: Vec<Node>,
    /// Whether the rows are rules, one for each combination of values of the same parents.
    pub is_function: bool,
}

#[derive(Default)]
pub struct Variables {
    pub all: Vec<Variable>,
    /// The rows of the groups that are no variables, but for those whose bodies cannot hold.
    pub other_rows: Vec<Row>,
    /// For each atom of the part, its variable and value.
    owners: Vec<Option<(u32, u32)>>,
}

impl Variables {
    /// Looks among the atoms that are `eligible`. New bits become atoms of `program`.
    pub fn find(
        ground: &ChoiceProgram,
        eligible: &dyn Fn(Atom) -> bool,
        program: &mut Program,
        watch: &Watch,
    ) -> Result<Self> {
        Self::of_layers(layers(ground, eligible, watch)?, ground, program, watch)
    }

    pub fn of_layers(
        layers: Vec<Vec<Group>>,
        ground: &ChoiceProgram,
        program: &mut Program,
        watch: &Watch,
    ) -> Result<Self> {
        let mut variables = Self { owners: vec![None; ground.program.atom_count()], ..Self::default() };
        // A layer is looked at once the variables that it reads are known.
        for layer in layers {
            watch.check()?;
            for group in variables.join_siblings(layer, ground) {
                variables.try_group(group, ground, program);
            }
        }
        Ok(variables)
    }

    pub fn owner(&self, atom: Atom) -> Option<(usize, usize)> {
        self.owners[atom.index()].map(|(variable, value)| (variable as usize, value as usize))
    }

    /// The value of a head of some variable's row.
    pub fn value(&self, head: Option<Atom>) -> usize {
        head.and_then(|head| self.owner(head)).map_or(0, |owner| owner.1)
    }

    /// The variable whose bits can say the same as `literal`, and what they say.
    pub fn spelled(&self, literal: Literal) -> Option<(usize, impl Iterator<Item = Literal>)> {
        let (variable, value) = self.owner(literal.atom())?;
        let code = &self.all[variable].code;
        let literals = code.literals(value).map(move |bit| bit.signed(literal.is_positive()));
        (literal.is_positive() || code.bits.len() == 1).then_some((variable, literals))
    }

    /// A sorted conjunction with bits in place of the values of the variables that are `wanted`. `None` if it
    /// cannot hold.
    pub fn in_bits(&self, body: &[Literal], wanted: impl Fn(usize) -> bool) -> Option<Conjunction> {
        let mut literals = Conjunction::new();
        for &literal in body {
            match self.spelled(literal).filter(|&(variable, _)| wanted(variable)) {
                Some((_, bits)) => literals.extend(bits),
                None => literals.push(literal),
            }
        }
        literals.sort_unstable();
        literals.dedup();
        literals.windows(2).all(|pair| pair[0] != !pair[1]).then_some(literals)
    }

    /// The variables and other atoms that a body reads, each as one of its atoms.
    fn parents(&self, body: &[Literal]) -> Vec<Atom> {
        let parent = |&literal: &Literal| {
            let bit = self.spelled(literal).map(|(variable, _)| self.all[variable].code.bits.first());
            bit.map_or(Some(literal.atom()), Option::<&Atom>::copied)
        };
        let mut parents: Vec<Atom> = body.iter().filter_map(parent).collect();
        parents.sort_unstable();
        parents.dedup();
        parents
    }

    /// No choice ties together the values of `s(A+B) :- a(A), b(B).` But they have one predicate and the same
    /// parents, and no two have a body in common. That is only a guess, which the decision tree checks.
    fn join_siblings(&self, layer: Vec<Group>, ground: &ChoiceProgram) -> Vec<Group> {
        let mut joined: Vec<Group> = Vec::new();
        let mut candidates = FxHashMap::<_, Vec<(usize, FxHashSet<Conjunction>)>>::default();
        for mut group in layer {
            let rows = std::mem::take(&mut group.rows).into_iter();
            (group.rows, group.bodies) =
                rows.filter_map(|row| Some((row, self.in_bits(body(ground, row), |_| true)?))).unzip();
            let predicate = ground.labels[group.atoms[0].index()].predicate;
            let mut all = group.rows.iter().map(|&row| self.parents(body(ground, row)));
            let parents = all.next().unwrap_or_default();
            if predicate == 0 || parents.is_empty() || !all.all(|others| others == parents) {
                joined.push(group);
                continue;
            }
            let siblings = candidates.entry((predicate, parents)).or_default();
            let latest = siblings.len().saturating_sub(TRIES);
            match siblings[latest..]
                .iter_mut()
                .find(|(_, taken)| !group.bodies.iter().any(|body| taken.contains(body)))
            {
                Some((index, bodies)) => {
                    bodies.extend(group.bodies.iter().cloned());
                    joined[*index].atoms.append(&mut group.atoms);
                    joined[*index].rows.append(&mut group.rows);
                    joined[*index].bodies.append(&mut group.bodies);
                }
                None => {
                    siblings.push((joined.len(), group.bodies.iter().cloned().collect()));
                    joined.push(group);
                }
            }
        }
        joined
    }

    fn try_group(
        &mut self,
        Group { atoms, rows, bodies }: Group,
        ground: &ChoiceProgram,
        program: &mut Program,
    ) {
        let outcomes = |row: Row| match row {
            Row::Choice(index) => &ground.choices[index as usize].outcomes[..],
            _ => &[],
        };
        // A lone atom gains nothing, unless it saves coins, or long rules that each read many bits.
        let has_coin = rows.iter().any(|&row| outcomes(row).len() > 1);
        let is_long = || {
            bodies.iter().zip(&rows).filter(|(bits, row)| bits.len() > 2 * body(ground, **row).len()).count()
        };
        let gains =
            || if has_coin { rows.len() > 1 || bodies[0].is_empty() } else { is_long() >= MANY_RULES };
        if rows.is_empty() || atoms.len() == 1 && !gains() {
            return self.other_rows.extend(rows);
        }
        // In bits, `p(1)` and `not p(1)` have no atom in common.
        let as_written = || {
            let bodies: Option<Vec<_>> =
                rows.iter().map(|&row| self.in_bits(body(ground, row), |_| false)).collect();
            decision_tree(&bodies?)
        };
        let in_bits = decision_tree(&bodies);
        let parents = self.parents(body(ground, rows[0]));
        let is_function = in_bits.as_ref().is_some_and(|tree| !tree.contains(&Node::Gap))
            && rows
                .iter()
                .all(|&row| matches!(row, Row::Rule(_)) && self.parents(body(ground, row)) == parents);
        let Some(tree) = in_bits.or_else(as_written) else { return self.other_rows.extend(rows) };
        let may_be_none = tree.contains(&Node::Gap)
            || rows.iter().flat_map(|&row| outcomes(row)).any(|outcome| outcome.head.is_none());
        let mut heads: Vec<_> = atoms.iter().copied().map(Some).chain(may_be_none.then_some(None)).collect();
        heads.sort_unstable_by_key(|head| head.map(|head| (ground.labels[head.index()].number, head)));
        let code = match heads[..] {
            [_, Some(second)] => Code::new(2, || second),
            _ => Code::new(heads.len(), || program.new_atom()),
        };
        for (value, head) in (0..).zip(&heads) {
            head.inspect(|head| self.owners[head.index()] = Some((self.all.len() as u32, value)));
        }
        self.all.push(Variable { heads, code, rows, tree, is_function });
    }
}
