//! The decisions of the greatest expected utility, given the evidence and the constraints.
//!
//! An expectation is a sum over the utilities, and each of those reads only the decisions that it depends on. So
//! utilities with the same decisions make one term of a search, however much chance ties them to the others. A
//! condition, which is a piece of evidence or a constraint, cancels from the terms with which it shares no coin.
//! It still rules out the decisions under which it is impossible.

use std::collections::BTreeMap;

use dashu_base::Abs;
use dashu_ratio::RBig;
use rustc_hash::FxHashSet;

use super::block::{Block, Factors};
use super::number::{Fraction, Number, real_of};
use super::search::{Objective, Optimum, Term, maximize};
use crate::error::{Error, Result};
use crate::infer::choices::{Chance, Choice, ChoiceProgram, Label, Outcome, add_rule};
use crate::infer::order::components;
use crate::infer::relevance::Part;
use crate::infer::session::Session;
use crate::lists::Lists;
use crate::program::{Atom, Head, Literal, Program, Rule};
use crate::values::{Float, Precision, Real};
use crate::watch::Watch;

/// A rounded sum that has lost more leading bits than this to cancellation is taken again in fractions.
const MOST_CANCELLED: u32 = 24;

/// A model in which each decision is a fair coin without a body. To decide is then to condition on those coins.
pub struct Problem {
    pub ground: ChoiceProgram,
    /// The heads of each of those coins. Of several, exactly one is taken.
    alternatives: Vec<Vec<Atom>>,
    /// What the constraints demand.
    demands: Vec<Literal>,
    /// The heads of all other coins.
    coins: Vec<Vec<Atom>>,
}

pub struct Strategy {
    /// For each decision, whether each of its heads is taken.
    pub taken: Vec<Vec<bool>>,
    pub utility: Real,
}

impl Problem {
    /// Takes the choices whose indices are the sorted `decisions`. Their last outcomes have no head.
    pub fn new(model: &ChoiceProgram, decisions: &[usize]) -> Self {
        let mut program = Program::with_atoms(model.program.atom_count());
        program.minimize.clone_from(&model.program.minimize);
        let mut definitions = vec![0; program.atom_count()];
        let heads = model.program.rules().flat_map(|rule| rule.head).copied();
        heads
            .chain(model.choices.iter().flat_map(Choice::heads))
            .for_each(|head| definitions[head.index()] += 1);
        let (mut demands, mut choices, mut alternatives, mut coins) = (vec![], vec![], vec![], vec![]);
        for rule in model.program.rules() {
            if rule.kind == Head::Disjunction && rule.head.is_empty() {
                let violated = program.new_atom();
                program.add_rule(Rule { head: &[violated], ..rule });
                demands.push(violated.negative());
            } else {
                program.add_rule(rule);
            }
        }
        for (index, choice) in model.choices.iter().enumerate() {
            if decisions.binary_search(&index).is_err() {
                coins.push(choice.heads().collect());
                choices.push(choice.clone());
                continue;
            }
            let switch = |outcome: &Outcome| match outcome.head {
                Some(head) if choice.body.is_empty() && definitions[head.index()] == 1 => head,
                head => {
                    let switch = program.new_atom();
                    let body = choice.body.iter().copied().chain([switch.positive()]);
                    head.inspect(|_| add_rule(&mut program, head, body));
                    switch
                }
            };
            let switches = Vec::from_iter(choice.outcomes[..choice.outcomes.len() - 1].iter().map(switch));
            let heads = switches.iter().copied().map(Some).chain((switches.len() == 1).then_some(None));
            let chance = Chance::Fixed(RBig::ONE / RBig::from(switches.len().max(2)));
            let outcomes = heads.map(|head| Outcome { head, chance: chance.clone() }).collect();
            choices.push(Choice { body: Vec::new(), outcomes, origin: None });
            alternatives.push(switches);
        }
        let mut labels = model.labels.clone();
        labels.resize(program.atom_count(), Label::default());
        Self { ground: ChoiceProgram { program, choices, labels }, alternatives, demands, coins }
    }

    /// `session` is on [`Self::ground`]. Each utility is gained where its literal holds. `None` if no decisions
    /// make the conditions possible.
    pub fn solve(
        &self,
        session: &mut Session<'_>,
        utilities: &[(Literal, RBig)],
    ) -> Result<Option<Strategy>> {
        super::refuse_costs(session, "decide")?;
        // A loss where a literal holds is a certain loss, and a gain where it does not hold.
        let losses = utilities.iter().map(|(_, amount)| amount).filter(|&amount| *amount < RBig::ZERO);
        let floor = losses.fold(RBig::ZERO, |sum, amount| sum + amount);
        let gain = |(literal, amount): &(Literal, RBig)| Gain {
            literal: literal.signed(*amount > RBig::ZERO),
            amount: amount.clone().abs(),
        };
        let gains = Vec::from_iter(utilities.iter().filter(|(_, amount)| !amount.is_zero()).map(gain));
        let mut switches = self.alternatives.concat();
        switches.sort_unstable();
        let conditions = [&session.evidence[..], &self.demands].concat();
        let plans = Planner { problem: self, session, switches: &switches }.plans(&conditions, gains)?;
        let order = mixed_first(&plans, switches.len());

        let mut terms = Vec::new();
        for plan in plans {
            match Expectation::new(session, plan, &switches, &order) {
                Err(Error::Input { .. }) => return Ok(None),
                term => terms.push(term?),
            }
        }
        let found = match session.precision {
            Precision::Exact => search::<Fraction>(&terms, switches.len(), session.watch),
            Precision::Rounded => search::<Float>(&terms, switches.len(), session.watch),
        };
        let Some(Optimum { values, score }) = found? else { return Ok(None) };
        let mut utility = &score + &floor;
        if session.precision == Precision::Rounded
            && utility.clone().abs() * RBig::from(1u32 << MOST_CANCELLED) < score
        {
            utility = floor;
            for term in &terms {
                let given =
                    Vec::from_iter(term.scope.iter().map(|&variable| Some(values[variable as usize])));
                let exact = Weighed::<Fraction>::new(term).bound(&given, session.watch)?;
                utility += exact.expect("the decisions are possible").to_ratio();
            }
        }
        let is_taken =
            |switch: &Atom| values[order[switches.partition_point(|other| other < switch)] as usize];
        let taken = self.alternatives.iter().map(|heads| heads.iter().map(is_taken).collect()).collect();
        Ok(Some(Strategy { taken, utility: real_of(utility) }))
    }
}

fn search<T: Number>(
    terms: &[Expectation],
    variables: usize,
    watch: &Watch,
) -> Result<Option<Optimum<RBig>>> {
    let terms = Vec::from_iter(terms.iter().map(Weighed::<T>::new));
    let found = maximize(variables, &terms, Objective::Sum, watch)?;
    Ok(found.map(|Optimum { values, score }| Optimum { values, score: score.to_ratio() }))
}

struct Gain {
    literal: Literal,
    /// Above 0.
    amount: RBig,
}

/// A term before it is compiled.
#[derive(Default)]
struct Plan {
    gains: Vec<Gain>,
    conditions: Vec<Literal>,
    /// The switches that it reads, by their index; each with the value that is never worse, if that is known.
    favoured: BTreeMap<usize, Option<bool>>,
}

impl Plan {
    fn read(&mut self, switches: impl IntoIterator<Item = (usize, Option<bool>)>) {
        for (switch, favoured) in switches {
            let known = self.favoured.entry(switch).or_insert(favoured);
            *known = known.filter(|_| *known == favoured);
        }
    }

    fn require(&mut self, other: &Self) {
        self.conditions.extend(&other.conditions);
        self.read(other.favoured.keys().map(|&switch| (switch, None)));
    }
}

/// For each switch, its variable in the search. Terms have no useful bound while a switch without a favoured value
/// is open, so those come first.
fn mixed_first(plans: &[Plan], switches: usize) -> Vec<u32> {
    let mut is_mixed = vec![false; switches];
    for (&switch, favoured) in
        plans.iter().filter(|plan| !plan.gains.is_empty()).flat_map(|plan| &plan.favoured)
    {
        is_mixed[switch] |= favoured.is_none();
    }
    let (mut sorted, mut variables) = (Vec::from_iter(0..switches), vec![0; switches]);
    sorted.sort_by_key(|&switch| !is_mixed[switch]);
    (0..).zip(sorted).for_each(|(variable, switch)| variables[switch] = variable);
    variables
}

/// What a literal depends on.
struct Reading {
    /// As in a [`Plan`].
    favoured: Vec<(usize, Option<bool>)>,
    /// The heads of coins that are no decisions.
    uncertain: Vec<usize>,
}

struct Planner<'a, 'b> {
    problem: &'a Problem,
    session: &'a Session<'b>,
    switches: &'a [Atom],
}

impl Planner<'_, '_> {
    fn plans(&self, conditions: &[Literal], gains: Vec<Gain>) -> Result<Vec<Plan>> {
        let Problem { ground, alternatives, coins, .. } = self.problem;
        let readings =
            conditions.iter().map(|&condition| self.reading(condition)).collect::<Result<Vec<_>>>()?;
        // Conditions are nodes too, after the atoms. The last node is the part that every question reads.
        let atoms = ground.program.atom_count();
        let always = atoms + conditions.len();
        let ties = coins.iter().flat_map(|heads| heads.windows(2));
        let mut edges = Vec::from_iter(ties.map(|pair| [pair[0].index(), pair[1].index()]));
        let is_total = self.session.relevance.is_total();
        for (node, reading) in (atoms..).zip(&readings) {
            edges.extend(
                reading.uncertain.iter().chain((!is_total).then_some(&always)).map(|&other| [node, other]),
            );
        }
        let components = components(always + 1, &edges, self.session.watch)?;

        let mut checks = BTreeMap::<u32, Plan>::new();
        for (node, (&condition, reading)) in (atoms..).zip(conditions.iter().zip(readings)) {
            let check = checks.entry(components[node]).or_default();
            check.conditions.push(condition);
            check.read(reading.favoured.iter().map(|&(switch, _)| (switch, None)));
        }
        if !is_total {
            checks.entry(components[always]).or_default().read(self.reading(Literal::TRUE)?.favoured);
        }
        let mut sums = BTreeMap::<(Vec<usize>, Vec<u32>), Plan>::new();
        for gain in gains {
            let Reading { favoured, uncertain } = self.reading(gain.literal)?;
            let mut linked = Vec::from_iter(uncertain.iter().chain([&always]).map(|&node| components[node]));
            linked.retain(|component| checks.contains_key(component));
            linked.sort_unstable();
            linked.dedup();
            let plan =
                sums.entry((favoured.iter().map(|read| read.0).collect(), linked.clone())).or_default();
            if plan.gains.is_empty() {
                linked.iter().for_each(|component| plan.require(&checks[component]));
            }
            plan.gains.push(gain);
            plan.read(favoured);
        }
        let mut plans = Vec::from_iter(checks.into_values().chain(sums.into_values()));
        let mut rivals = FxHashSet::default();
        for heads in alternatives.iter().filter(|heads| heads.len() > 1) {
            let switches = heads.iter().filter_map(|head| self.switches.binary_search(head).ok());
            let mut exactly_one = Plan::default();
            exactly_one.read(switches.clone().map(|switch| (switch, None)));
            if !is_total {
                exactly_one.read(self.reading(Literal::TRUE)?.favoured);
            }
            rivals.extend(switches);
            plans.push(exactly_one);
        }
        // Rivals cannot all have their favoured values.
        for (_, favoured) in
            plans.iter_mut().flat_map(|plan| &mut plan.favoured).filter(|read| rivals.contains(read.0))
        {
            *favoured = None;
        }
        Ok(plans)
    }

    fn reading(&self, literal: Literal) -> Result<Reading> {
        let Session { relevance, watch, .. } = self.session;
        let part = relevance.part(&relevance.reach([literal], watch)?, watch)?;
        let signs = signs(&part, part.literal(literal));
        let switch = |atom: &Atom| self.switches.binary_search(atom).ok();
        let favoured = (0..).map(Atom).zip(&part.atoms).filter_map(|(atom, original)| {
            let [helps, hinders] = [atom.positive(), atom.negative()].map(|side| signs[side.index()]);
            Some((switch(original)?, (helps != hinders && relevance.is_total()).then_some(helps)))
        });
        let heads = part.ground.choices.iter().flat_map(Choice::heads).map(|head| part.atoms[head.index()]);
        let uncertain = heads.filter(|head| switch(head).is_none()).map(Atom::index).collect();
        Ok(Reading { favoured: favoured.collect(), uncertain })
    }
}

/// For each literal, whether `target` depends on it through an even number of negations. In a stratified program,
/// an atom that it reads with only one sign moves it in only one direction, in every world.
fn signs(Part { ground, .. }: &Part, target: Literal) -> Vec<bool> {
    let rules =
        ground.program.rules().flat_map(|rule| rule.head.iter().map(move |head| (head.index(), rule.body)));
    let choices =
        ground.choices.iter().flat_map(|choice| choice.heads().map(|head| (head.index(), &choice.body[..])));
    let bodies = Lists::group(ground.program.atom_count(), rules.chain(choices));
    let mut is_read = vec![false; 2 * bodies.len()];
    let mut pending = Vec::from_iter(Some(target).filter(|target| !target.is_constant()));
    while let Some(literal) = pending.pop() {
        if !std::mem::replace(&mut is_read[literal.index()], true) {
            let read = bodies[literal.atom().index()].iter().copied().flatten();
            pending.extend(read.map(|next| next.signed(literal.is_positive())));
        }
    }
    is_read
}

/// The expected sum of some gains, given some conditions. Without gains, it only says if those are possible.
struct Expectation {
    scope: Vec<u32>,
    favoured: Vec<Option<bool>>,
    block: Block,
    /// One for each output of the block.
    amounts: Vec<RBig>,
}

impl Expectation {
    fn new(session: &mut Session<'_>, plan: Plan, switches: &[Atom], variables: &[u32]) -> Result<Self> {
        let mut read = Vec::from_iter(plan.favoured);
        read.sort_unstable_by_key(|&(switch, _)| variables[switch]);
        let inputs = Vec::from_iter(read.iter().map(|&(switch, _)| switches[switch].positive()));
        let (outputs, amounts): (Vec<_>, _) =
            plan.gains.into_iter().map(|gain| (gain.literal, gain.amount)).unzip();
        session.evidence = plan.conditions;
        let part = session.part(&[&inputs[..], &outputs].concat())?;
        let mut encoding = session.encode(&part)?;
        let [inputs, outputs] =
            [inputs, outputs].map(|all| Vec::from_iter(all.iter().map(|&next| part.literal(next))));
        // Once the switches are set, the weights of their coins cancel. Without weights a block has fingerprints.
        let is_switch = |head: Atom| switches.binary_search(&part.atoms[head.index()]).is_ok();
        if part.ground.choices.iter().all(|choice| choice.heads().any(is_switch)) {
            encoding.factors.clear();
        }
        Ok(Self {
            scope: read.iter().map(|&(switch, _)| variables[switch]).collect(),
            favoured: read.iter().map(|&(_, favoured)| favoured).collect(),
            block: Block::new(session, &encoding, &inputs, &outputs)?,
            amounts,
        })
    }
}

struct Weighed<'a, T> {
    term: &'a Expectation,
    factors: Factors<T>,
    amounts: Vec<T>,
}

impl<'a, T: Number> Weighed<'a, T> {
    fn new(term: &'a Expectation) -> Self {
        Self { term, factors: term.block.factors(), amounts: term.amounts.iter().map(T::of).collect() }
    }
}

impl<T: Number> Term<T> for Weighed<'_, T> {
    fn scope(&self) -> &[u32] {
        &self.term.scope
    }

    /// Gives each open switch its favoured value. If one has none, all gains might be had.
    fn bound(&self, values: &[Option<bool>], watch: &Watch) -> Result<Option<T>> {
        let Expectation { block, favoured, .. } = self.term;
        let values = Vec::from_iter(values.iter().zip(favoured).map(|(value, &favoured)| value.or(favoured)));
        let mut expected = T::default();
        if values.contains(&None) && !self.amounts.is_empty() {
            self.amounts.iter().for_each(|amount| expected.add(amount.clone()));
            return Ok(Some(expected));
        }
        let factors = block.given(&self.factors, &values);
        let (total, parts) = match self.amounts[..] {
            [] => (block.circuit.total(|literal| factors.of(literal), watch)?, Vec::new()),
            _ => block.circuit.marginals(|literal| factors.of(literal), watch)?,
        };
        if total.is_zero() || factors.constant.is_zero() {
            return Ok(None);
        }
        for (&output, amount) in block.outputs.iter().zip(&self.amounts) {
            match output {
                Literal::FALSE => {}
                Literal::TRUE => expected.add_product(amount, &total),
                open => expected.add_product(amount, &parts[open.index()]),
            }
        }
        Ok(Some(T::of(&(expected.to_ratio() / total.to_ratio()))))
    }

    fn favoured(&self, position: usize) -> Option<bool> {
        self.term.favoured[position]
    }

    fn fingerprint(&self, values: &[Option<bool>], watch: &Watch) -> Result<Option<u128>> {
        self.term.block.fingerprint(values, watch)
    }
}
