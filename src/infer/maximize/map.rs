//! The most probable joint state of the queries, with all else summed out.
//!
//! The encoded program is cut wherever a rule reads a query from outside that query's positive cycles. By the
//! module theorem (Oikarinen and Janhunen 2006), its answer sets are then the unions of answer sets of the pieces
//! that agree on the queries. So the weight of a state is a product with one term for each piece.

use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::block::{Block, Factors};
use super::ceiling::Ceiling;
use super::number::{Fraction, Number, real_of};
use super::search::{Objective, Optimum, Term, maximize};
use crate::error::Result;
use crate::infer::choices::add_choice_rule;
use crate::infer::encode::Encoding;
use crate::infer::mpe::Explanation;
use crate::infer::order::components;
use crate::infer::session::Session;
use crate::lists::Lists;
use crate::program::{Atom, Literal, Program, Rule};
use crate::simplify::components::strong_components;
use crate::values::{Float, Precision};
use crate::watch::Watch;

/// The probability of the result is that of the state together with the evidence.
pub fn most_probable(session: &mut Session<'_>, queries: &[Literal]) -> Result<Explanation> {
    super::refuse_costs(session, "--map")?;
    let part = session.part(queries)?;
    let encoding = session.encode(&part)?;
    let queries = Vec::from_iter(queries.iter().map(|&query| part.literal(query)));
    let atoms = maximized(&encoding, &queries);
    let Optimum { values, score } = match session.precision {
        Precision::Exact => search::<Fraction>(session, &encoding, &atoms),
        Precision::Rounded => search::<Float>(session, &encoding, &atoms),
    }?;
    let value =
        |literal: Literal| Some(values[atoms.binary_search(&literal.atom()).ok()?] == literal.is_positive());
    let holds = |&query: &Literal| match query {
        constant if constant.is_constant() => constant == Literal::TRUE,
        _ => value(query).unwrap_or_else(|| {
            let (variable, index) = encoding.variables.owner(query.atom()).expect("its bits stand for it");
            let mut bits = encoding.variables.all[variable].code.literals(index);
            bits.all(|bit| value(bit) == Some(true)) == query.is_positive()
        }),
    };
    let holds = queries.iter().map(holds).collect();
    let probability = real_of(score / weight_of_all(session)?);
    Ok(Explanation { holds, probability, evidence: session.probability_of_evidence(None)? })
}

/// The weight of all answer sets, with the evidence or without.
fn weight_of_all(session: &mut Session<'_>) -> Result<RBig> {
    if session.relevance.is_total() {
        return Ok(RBig::ONE);
    }
    let part = session.relevance.part(&session.relevance.reach([], session.watch)?, session.watch)?;
    let encoding = Encoding::new(&part.ground, &|_| true, session.watch)?;
    Ok(session.weight(&encoding.program, &encoding.weights(), None)?.to_ratio())
}

/// The sorted atoms of the queries. Where they tell all values of a variable apart, its bits stand for them, since
/// those are what tables read.
fn maximized(encoding: &Encoding, queries: &[Literal]) -> Vec<Atom> {
    let open = queries.iter().filter(|query| !query.is_constant());
    let mut atoms = FxHashSet::from_iter(open.map(|query| query.atom()));
    for variable in &encoding.variables.all {
        let heads = || variable.heads.iter().flatten();
        if heads().filter(|head| atoms.contains(head)).count() + 1 >= variable.heads.len() {
            heads().for_each(|head| _ = atoms.remove(head));
            atoms.extend(&variable.code.bits);
        }
    }
    let mut atoms = Vec::from_iter(atoms);
    atoms.sort_unstable();
    atoms
}

fn search<T: Number>(
    session: &mut Session<'_>,
    encoding: &Encoding,
    atoms: &[Atom],
) -> Result<Optimum<RBig>> {
    let mut terms = Vec::new();
    for piece in merged(pieces(encoding, atoms, session.watch)?, atoms.len()) {
        let block = piece.compile(session, encoding, atoms)?;
        let (ceiling, factors) = (Ceiling::new(&block, session.watch)?, block.factors::<T>());
        terms.push(Weight { scope: piece.scope, block, ceiling, factors });
    }
    let found = maximize(atoms.len(), &terms, Objective::Product, session.watch)?;
    let Optimum { values, score } = found.ok_or_else(|| session.impossible())?;
    Ok(Optimum { values, score: score.to_ratio() })
}

/// Some atoms of an encoding, with the rules that derive or constrain them.
#[derive(Clone, Default)]
struct Piece {
    atoms: Vec<Atom>,
    /// Indices into the encoding's rules and factors.
    rules: Vec<usize>,
    factors: Vec<usize>,
    /// The maximised atoms that it has or reads, by their index.
    scope: Vec<u32>,
}

fn pieces(
    Encoding { program, factors, .. }: &Encoding,
    maximized: &[Atom],
    watch: &Watch,
) -> Result<Vec<Piece>> {
    // Rules are nodes too, after the atoms.
    let (atoms, nodes) = (program.atom_count(), program.atom_count() + program.rule_count());
    let (mut edges, mut arcs) = (Vec::new(), Vec::new());
    for (node, rule) in (atoms..).zip(program.rules()) {
        edges.extend(rule.head.iter().map(|head| [node, head.index()]));
        arcs.extend(rule.head.iter().map(|head| (head.index(), node as u32)));
        arcs.extend(rule.body.iter().filter(|next| next.is_positive()).map(|next| (node, next.atom().0)));
    }
    let cycles = strong_components(&Lists::group(nodes, arcs.iter().copied()), watch)?;
    let variable = |atom: Atom| maximized.binary_search(&atom).ok().map(|index| index as u32);
    for (node, rule) in (atoms..).zip(program.rules()) {
        let is_tied = |atom: &Atom| variable(*atom).is_none() || cycles[atom.index()] == cycles[node];
        edges.extend(
            rule.body.iter().map(|next| next.atom()).filter(is_tied).map(|atom| [node, atom.index()]),
        );
    }
    let (components, mut numbers) = (components(nodes, &edges, watch)?, FxHashMap::default());
    let number = |component: &u32| {
        let next = numbers.len();
        *numbers.entry(*component).or_insert(next)
    };
    let homes = Vec::from_iter(components.iter().map(number));
    let mut pieces = vec![Piece::default(); numbers.len()];
    for atom in (0..atoms as u32).map(Atom) {
        pieces[homes[atom.index()]].atoms.push(atom);
        pieces[homes[atom.index()]].scope.extend(variable(atom));
    }
    for (index, rule) in program.rules().enumerate() {
        pieces[homes[atoms + index]].rules.push(index);
        pieces[homes[atoms + index]].scope.extend(rule.body.iter().filter_map(|next| variable(next.atom())));
    }
    for (index, (literal, _)) in factors.iter().enumerate() {
        pieces[homes[literal.atom().index()]].factors.push(index);
    }
    for piece in &mut pieces {
        piece.scope.sort_unstable();
        piece.scope.dedup();
    }
    Ok(pieces)
}

/// Puts a piece into one that has all of its scope. That saves circuits, and tightens their bounds.
fn merged(mut pieces: Vec<Piece>, variables: usize) -> Vec<Piece> {
    pieces.sort_by_key(|piece| std::cmp::Reverse(piece.scope.len()));
    // The first host takes the constant pieces.
    let (mut hosts, mut readers) = (vec![Piece::default()], vec![Vec::new(); variables]);
    for mut piece in pieces {
        let rarest =
            piece.scope.iter().map(|&next| &readers[next as usize][..]).min_by_key(|list| list.len());
        let covers =
            |&host: &usize| piece.scope.iter().all(|next| hosts[host].scope.binary_search(next).is_ok());
        if let Some(host) = rarest.unwrap_or(&[0]).iter().copied().find(covers) {
            hosts[host].atoms.append(&mut piece.atoms);
            hosts[host].rules.append(&mut piece.rules);
            hosts[host].factors.append(&mut piece.factors);
        } else {
            piece.scope.iter().for_each(|&next| readers[next as usize].push(hosts.len()));
            hosts.push(piece);
        }
    }
    hosts
}

impl Piece {
    /// The maximised atoms of other pieces are free choices here.
    fn compile(&self, session: &mut Session<'_>, whole: &Encoding, maximized: &[Atom]) -> Result<Block> {
        let mut program = Program::with_atoms(self.atoms.len());
        let mut numbers = FxHashMap::from_iter(self.atoms.iter().copied().zip((0..).map(Atom)));
        let input = |&variable: &u32| {
            let free = || {
                let atom = program.new_atom();
                add_choice_rule(&mut program, atom, []);
                atom
            };
            numbers.entry(maximized[variable as usize]).or_insert_with(free).positive()
        };
        let inputs = Vec::from_iter(self.scope.iter().map(input));
        let renamed = |literal: &Literal| numbers[&literal.atom()].positive().signed(literal.is_positive());
        for rule in self.rules.iter().map(|&index| whole.program.rule(index)) {
            let head = Vec::from_iter(rule.head.iter().map(|atom| numbers[atom]));
            program.add_rule(Rule {
                head: &head,
                body: &Vec::from_iter(rule.body.iter().map(renamed)),
                ..rule
            });
        }
        let factors = self.factors.iter().map(|&index| &whole.factors[index]);
        let factors = factors.map(|(literal, chance)| (renamed(literal), chance.clone())).collect();
        Block::new(session, &Encoding { program, factors, ..Encoding::default() }, &inputs, &[])
    }
}

/// The weight of a piece's answer sets.
struct Weight<T> {
    scope: Vec<u32>,
    block: Block,
    ceiling: Ceiling,
    factors: Factors<T>,
}

impl<T: Number> Term<T> for Weight<T> {
    fn scope(&self) -> &[u32] {
        &self.scope
    }

    fn bound(&self, values: &[Option<bool>], watch: &Watch) -> Result<Option<T>> {
        let most = self.ceiling.value(&self.block, self.block.given(&self.factors, values), watch)?;
        Ok(Some(most).filter(|most| !most.is_zero()))
    }

    fn fingerprint(&self, values: &[Option<bool>], watch: &Watch) -> Result<Option<u128>> {
        self.block.fingerprint(values, watch)
    }
}
