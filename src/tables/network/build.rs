//! Places each constraint of a formula: as one factor if it is short, as a vertex if it is long.

use dashu_base::Gcd;

use super::components::components;
use super::{Counter, Effect, Form, Kind, LoopSum, Membership, Network, Vertex, leaves};
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::simplify::Origin;
use crate::simplify::formula::{self, Formula};
use crate::simplify::graphs::Graph;
use crate::tables::column::numbering;
use crate::tables::tuning::Tuning;
use crate::watch::Watch;

/// "At most one" of up to this many literals is also checked pair by pair, wherever a pair meets.
const PAIRWISE: usize = 8;

impl Network {
    /// Takes a compact formula, whose variables become the first vertices.
    /// Only the `observed` ones are sure to keep their meaning.
    pub fn new(formula: &Formula, observed: &[bool], tuning: &Tuning, watch: &Watch) -> Result<Self> {
        let mut builder = Builder { network: Self::default(), implied: Vec::new() };
        formula.origins.iter().for_each(|&origin| _ = builder.add_vertex(Kind::Variable, origin));
        builder.network.variables = formula.variables();
        let graphs = &formula.graphs;
        graphs.rejected.iter().for_each(|term| builder.add_factor(term.iter().copied(), Effect::Reject));
        for &truth in &graphs.spared {
            assert!(!observed[truth.atom().index()], "simplification knows what the question reads");
            builder.add_factor([truth], Effect::Reject);
        }
        for (index, (clause, &origin)) in formula.clauses.iter().zip(&formula.clause_origins).enumerate() {
            watch.tick(index)?;
            if graphs.replaced_clauses.binary_search(&(index as u32)).is_ok() {
                continue;
            }
            if clause.len() <= tuning.short_clause {
                builder.add_factor(clause.iter().map(|&literal| !literal), Effect::Reject);
            } else {
                let flag = builder.add_vertex(Kind::Flag, origin);
                clause.iter().for_each(|&literal| builder.add_factor([literal], Effect::Raise(flag)));
            }
        }
        for (index, support) in formula.supports.iter().enumerate() {
            watch.tick(index)?;
            let flag = builder.add_vertex(Kind::Flag, support.origin);
            support
                .terms
                .iter()
                .for_each(|term| builder.add_factor(term.iter().copied(), Effect::Raise(flag)));
        }
        for (index, counter) in formula.counters.iter().enumerate() {
            watch.tick(if counter.terms.len() > 256 { 0 } else { index })?;
            if graphs.replaced_counters.binary_search(&index).is_err() {
                builder.add_counter(counter);
            }
        }
        builder.add_loops(formula, watch)?;
        for graph in &graphs.all {
            builder.add_graph(formula, graph, watch)?;
        }
        (builder.network.leaves, builder.network.scopes) = leaves::group(&builder.network, watch)?;
        for pair in std::mem::take(&mut builder.implied) {
            builder.add_factor(pair, Effect::Reject);
        }
        Ok(builder.network)
    }
}

struct Builder {
    network: Network,
    implied: Vec<[Literal; 2]>,
}

impl Builder {
    fn add_vertex(&mut self, kind: Kind, origin: Origin) -> Vertex {
        self.network.kinds.push(kind);
        self.network.origins.push(origin);
        self.network.kinds.len() as Vertex - 1
    }

    fn add_factor(&mut self, condition: impl IntoIterator<Item = Literal>, effect: Effect) {
        let open = condition.into_iter().filter(|&literal| literal != Literal::TRUE);
        let mut condition: formula::Term = open.collect();
        // Scopes are merged and searched as sorted sets, and a key's pattern has one bit for a variable.
        condition.sort_unstable();
        condition.dedup();
        if condition.windows(2).any(|pair| pair[0] == !pair[1]) {
            return;
        }
        self.network.conditions.push(condition);
        self.network.effects.push(effect);
    }

    fn add_counter(&mut self, counter: &formula::Counter) {
        let unit = counter.terms.iter().map(|term| term.1 as u64).reduce(Gcd::gcd).unwrap_or(1);
        let total = counter.total() as u64 / unit;
        let (lower, upper) = ((counter.lower as u64).div_ceil(unit), counter.upper as u64 / unit);
        if lower > upper {
            return self.add_factor([], Effect::Reject);
        }
        // Counting the false literals says the same, and may need smaller numbers.
        let [plain, flipped] = [(lower, upper), (total - upper, total - lower)]
            .map(|(lower, upper)| Counter::new(lower, upper, total, Vec::new()));
        let flip = counter.thresholds.is_empty() && flipped.cap < plain.cap;
        let terms: Vec<_> =
            counter.terms.iter().map(|&(l, weight)| (l.signed(!flip), weight as u64 / unit)).collect();
        if counter.thresholds.is_empty() {
            let state = if flip { flipped } else { plain };
            if state.upper == 1 && total == terms.len() as u64 {
                self.add_single(&terms, state.lower == 1, counter.origin);
            } else {
                self.add_running_sum(state, &terms, counter.origin);
            }
        }
        // Keeps the count: each threshold is a constraint of its own, so any running sum of the terms can check it.
        for thresholds in counter.thresholds.chunks(Counter::most_thresholds(upper)) {
            let bounds = thresholds.iter().map(|&(bound, _)| (bound as u64).div_ceil(unit)).collect();
            let vertex =
                self.add_running_sum(Counter::new(lower, upper, total, bounds), &terms, counter.origin);
            for (threshold, &(_, literal)) in (0..).zip(thresholds) {
                for reached in [false, true] {
                    self.add_factor(
                        [literal.signed(reached)],
                        Effect::Claim { counter: vertex, threshold, reached },
                    );
                }
            }
        }
    }

    /// At most one of the terms holds, or exactly one if that is `required`.
    fn add_single(&mut self, terms: &[(Literal, u64)], required: bool, origin: Origin) {
        let single = self.add_vertex(Kind::Single { required }, origin);
        for (index, &(literal, _)) in terms.iter().enumerate() {
            self.add_factor([literal], Effect::Raise(single));
            if terms.len() <= PAIRWISE {
                self.implied.extend(terms[..index].iter().map(|earlier| [earlier.0, literal]));
            }
        }
    }

    fn add_running_sum(&mut self, state: Counter, terms: &[(Literal, u64)], origin: Origin) -> Vertex {
        let vertex = self.add_vertex(Kind::Counter(self.network.counters.len() as u32), origin);
        self.network.counters.push(state);
        for &(literal, weight) in terms {
            self.add_factor([literal], Effect::Add { counter: vertex, weight });
        }
        vertex
    }

    fn add_members(&mut self, members: impl IntoIterator<Item = Membership>) -> u32 {
        self.network.members.push(members);
        self.network.members.len() as u32 - 1
    }

    /// Each component is a cycle of its own, since a cycle's members must hang together in any tree.
    fn add_graph(&mut self, formula: &Formula, graph: &Graph, watch: &Watch) -> Result<()> {
        let form = Form::Undirected { has_terminals: graph.terminals.is_some(), is_forest: graph.is_forest };
        let (first_vertex, first_cycle) = (self.network.kinds.len(), self.network.cycles.len() as u32);
        let (components, count) = components(graph);
        self.network.cycles.extend(std::iter::repeat_n(form, count));
        for (&atom, cycle) in
            graph.members.iter().zip(components.into_iter().map(|component| first_cycle + component))
        {
            self.add_vertex(
                Kind::Member { cycle },
                Origin::Unfounded { atom: formula.atoms.namesake(atom), cycle },
            );
        }
        let vertex = |atom: Atom| (first_vertex + graph.position(atom)) as Vertex;
        for (index, link) in graph.links.iter().enumerate() {
            watch.tick(index + 1)?;
            let ends = [Some(link.member), link.other].into_iter().flatten();
            let ends = self.add_members(ends.map(|end| Membership {
                member: vertex(end),
                inside: true,
                when: Literal::TRUE,
            }));
            self.add_factor(link.when.iter().copied(), Effect::Link(ends));
        }
        graph
            .terminals
            .iter()
            .flatten()
            .for_each(|&terminal| self.add_factor([], Effect::Require(vertex(terminal))));
        Ok(())
    }

    fn add_loops(&mut self, formula: &Formula, watch: &Watch) -> Result<()> {
        let stays: Vec<bool> = formula.graphs.is_replaced.iter().map(|&is_replaced| !is_replaced).collect();
        let numbers = numbering(&stays);
        let cycle_of = |atom: Atom| {
            let cycle = formula.graphs.cycles[atom.index()] as usize;
            stays[cycle].then(|| numbers[cycle])
        };
        self.network.cycles = vec![Form::Linear; stays.iter().filter(|&&stays| stays).count()];
        let mut vertices = vec![0; formula.is_cyclic.len()];
        for atom in (0..vertices.len() as u32).map(Atom).filter(|atom| formula.is_cyclic[atom.index()]) {
            let Some(cycle) = cycle_of(atom) else { continue };
            vertices[atom.index()] = self.add_vertex(
                Kind::Member { cycle },
                Origin::Unfounded { atom: formula.atoms.namesake(atom), cycle },
            );
        }
        let membership =
            |atom: Atom, inside, when| Membership { member: vertices[atom.index()], inside, when };
        for (index, rule) in formula.loop_rules.iter().enumerate() {
            watch.tick(index)?;
            let Some(cycle) = cycle_of(rule.heads[0].0) else { continue };
            if rule.heads.len() > 1 || rule.body.len() > 1 {
                self.network.cycles[cycle as usize] = Form::General;
            }
            let heads = rule.heads.iter().map(|&(atom, is_true)| membership(atom, true, is_true));
            let members: Vec<_> =
                heads.chain(rule.body.iter().map(|&atom| membership(atom, false, Literal::TRUE))).collect();
            let members = self.add_members(members);
            self.add_factor(rule.when.iter().copied(), Effect::Exclude(members));
        }
        for (index, sum) in formula.loop_sums.iter().enumerate() {
            watch.tick(if sum.terms.len() > 256 { 0 } else { index })?;
            // With no member left it asks only that M is a model, which other constraints do.
            let Some((atom, _)) = sum.terms.iter().find_map(|term| term.member) else { continue };
            let Some(cycle) = cycle_of(atom) else { continue };
            let index = self.network.loop_sums.len() as u32;
            self.network.cycles[cycle as usize] = Form::General;
            let vertex = self.add_vertex(Kind::LoopSum { cycle, index }, sum.origin);
            let done = sum.slack + 1;
            let total = sum.terms.iter().map(|term| term.weight.min(done)).sum();
            self.network.loop_sums.push(LoopSum { done, total });
            for term in &sum.terms {
                let members = self
                    .add_members(term.member.map(|(atom, inside)| membership(atom, inside, Literal::TRUE)));
                self.add_factor(
                    [term.when],
                    Effect::Lose { sum: vertex, members, weight: term.weight.min(done) },
                );
            }
        }
        Ok(())
    }
}
