//! Cuts a transitive closure down to what is read of it.
//!
//! A closure has an atom for each pair of vertices, and each of its rows is a cycle as wide as the graph. But most
//! programs ask it one thing: whether two vertices are joined, whether all are, or whether there is a cycle. The
//! pass has three steps.
//!
//! 1. **Read.** [`composed`] and [`copies`] find a graph, and a pair of its vertices for each atom. They check
//!    against all rules of those atoms that each holds just if a path of one or more arcs joins its pair.
//! 2. **Ask less.** [`demands`] drops the constraints that follow from those on one root, and says "no cycle"
//!    without the closure.
//! 3. **Write.** Each atom gets linear rules, which extend a path at its end or at its start. The atom then reads
//!    only its row or its column, and a few of those cover all that is still read. Relevance drops the others.
//!
//! Keeps the count: by induction on the shortest path, any mixture of the two kinds of rules derives an atom just
//! if there is a path, as the old rules did from the same arcs. Helpers stand for pairs that had no atom.

mod composed;
mod copies;
mod demands;

use rustc_hash::FxHashMap;

use super::acyclicity::Arc;
use super::recursion::Recursion;
use super::store::Rules;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal, Program};
use crate::simplify::needs::Needs;
use crate::simplify::probe::Prober;
use crate::watch::Watch;

/// Two vertices: where a path starts, and where it ends.
type Pair = [u32; 2];

struct Closure {
    vertices: usize,
    /// Sorted and distinct. None is a loop.
    arcs: Vec<Arc>,
    atoms: Vec<(Atom, Pair)>,
    /// Whether its rules are linear already.
    is_linear: bool,
}

/// For each atom, its closure and its pair.
type Places = Vec<Option<(u32, Pair)>>;

/// Tells whether anything changed.
pub fn cut(rules: &mut Rules, recursion: &Recursion, needs: &Needs, watch: &Watch) -> Result<bool> {
    let program = &rules.program;
    let cycles: Vec<&[Atom]> = recursion.members.iter().collect();
    let mut closures = composed::find(program, recursion, &cycles, watch)?;
    closures.extend(copies::find(program, recursion, &cycles, watch)?);
    if closures.is_empty() {
        return Ok(false);
    }
    let mut places: Places = vec![None; program.atom_count()];
    for (closure, index) in closures.iter().zip(0..) {
        closure.atoms.iter().for_each(|&(atom, pair)| places[atom.index()] = Some((index, pair)));
    }
    // The rules that read each closure from outside.
    let (mut readers, mut is_left_out) =
        (vec![Vec::new(); closures.len()], vec![false; program.rule_count()]);
    for (index, rule) in program.rules().enumerate() {
        watch.tick(index)?;
        let own = rule.head.first().and_then(|head| places[head.index()]).map(|place| place.0);
        is_left_out[index] = own.is_some();
        for (closure, _) in rule.body.iter().filter_map(|literal| places[literal.atom().index()]) {
            is_left_out[index] = true;
            let readers = &mut readers[closure as usize];
            if own != Some(closure) && readers.last() != Some(&index) {
                readers.push(index);
            }
        }
    }
    let mut reads = vec![Vec::new(); closures.len()];
    for atom in needs.kept.iter().chain(needs.projection.iter().flatten()) {
        places[atom.index()].inspect(|&(closure, pair)| reads[closure as usize].push(pair));
    }
    let is_stratified = !feeds_an_arc(program, recursion, &closures, &places);
    let prober = &mut Prober::of_rules(rules, |rule| is_left_out[rule], watch)?;
    let (mut added, mut is_replaced) = (rules.blank(), vec![false; program.rule_count()]);
    for (((closure, index), readers), mut reads) in closures.iter().zip(0..).zip(readers).zip(reads) {
        watch.check()?;
        let (source, is_symmetric) =
            (recursion.source(rules, closure.atoms[0].0), closure.is_symmetric(prober));
        let relief = demands::relieve(program, closure, is_symmetric, &readers, &places, prober);
        relief.dropped.iter().for_each(|&rule| is_replaced[rule] = true);
        let literals =
            readers.iter().filter(|&&rule| !is_replaced[rule]).flat_map(|&rule| program.rule(rule).body);
        let read =
            literals.filter_map(|literal| places[literal.atom().index()]).filter(|place| place.0 == index);
        reads.extend(read.map(|place| place.1).chain(relief.round_trip.map(|root| [root; 2])));
        // Opposite arcs hold in the same answer sets, but one may be founded only through the closure.
        let mirrors = is_symmetric && is_stratified;
        let cover = Cover::new(closure.vertices, &reads, mirrors);
        if relief.dropped.is_empty() && !closure.gains_by(&cover) {
            continue;
        }
        let old = closure.atoms.iter().flat_map(|(atom, _)| &recursion.by_head[atom.index()]);
        old.for_each(|&rule| is_replaced[rule as usize] = true);
        let mut writer = Writer::new(closure, &mut added, source);
        if let Some(root) = relief.round_trip {
            let atom = writer.atom([root; 2]);
            writer.added.forbid(source, [atom.negative()]);
            writer.close_cycle(root, &cover);
        }
        if relief.is_acyclic {
            super::acyclicity::forbid_cycles(writer.added, source, &writer.names, &closure.arcs);
        }
        writer.write(&cover, mirrors, watch)?;
    }
    rules.replace(&is_replaced, &added);
    Ok(is_replaced.contains(&true))
}

/// Whether the condition of some arc depends positively on an atom of some closure.
fn feeds_an_arc(program: &Program, recursion: &Recursion, closures: &[Closure], places: &Places) -> bool {
    let arcs = closures.iter().flat_map(|closure| &closure.arcs);
    let mut pending: Vec<Literal> = arcs.flat_map(|arc| &arc.condition).copied().collect();
    let mut is_seen = vec![false; program.rule_count()];
    while let Some(literal) = pending.pop() {
        if literal.is_positive() && places[literal.atom().index()].is_some() {
            return true;
        }
        for &rule in recursion.by_head[literal.atom().index()].iter().filter(|_| literal.is_positive()) {
            if !std::mem::replace(&mut is_seen[rule as usize], true) {
                pending.extend(program.rule(rule as usize).body);
            }
        }
    }
    false
}

impl Closure {
    /// The arcs from the first vertex to the second.
    fn between(&self, [tail, head]: Pair) -> &[Arc] {
        let start = self.arcs.partition_point(|arc| (arc.tail, arc.head) < (tail, head));
        let length = self.arcs[start..].partition_point(|arc| (arc.tail, arc.head) == (tail, head));
        &self.arcs[start..start + length]
    }

    /// For each vertex, the arcs that have it as this `end`.
    fn arcs_by(&self, end: fn(&Arc) -> u32) -> Lists<u32> {
        Lists::group(self.vertices, self.arcs.iter().zip(0..).map(|(arc, index)| (end(arc) as usize, index)))
    }

    /// Whether each arc that holds has an opposite one that does.
    fn is_symmetric(&self, prober: &mut Prober<'_>) -> bool {
        self.arcs.iter().all(|arc| {
            self.between([arc.head, arc.tail]).iter().any(|opposite| {
                opposite.condition.iter().all(|&literal| prober.implies(&arc.condition, literal))
            })
        })
    }

    /// Whether the new rules have fewer cycles that are read, or are fewer by half.
    fn gains_by(&self, cover: &Cover) -> bool {
        let mut has_row = vec![false; self.vertices];
        self.atoms.iter().for_each(|&(_, [start, _])| has_row[start as usize] = true);
        let count = |marks: &[bool]| marks.iter().filter(|&&mark| mark).count();
        count(&cover.rows) + count(&cover.columns) < count(&has_row)
            || !self.is_linear && 2 * self.arcs.len() <= self.vertices * self.vertices
    }
}

/// Rows and columns that hold all pairs that are read. In a symmetric graph a row stands for its column too.
struct Cover {
    rows: Vec<bool>,
    columns: Vec<bool>,
}

impl Cover {
    /// Takes the line with the most pairs left, again and again.
    fn new(vertices: usize, reads: &[Pair], is_symmetric: bool) -> Self {
        let first_column = if is_symmetric { 0 } else { vertices };
        let lines = |&[start, end]: &Pair| [start as usize, first_column + end as usize];
        let crossings =
            Lists::group(2 * vertices, reads.iter().map(lines).flat_map(|[a, b]| [(a, b), (b, a)]));
        let mut left: Vec<usize> = crossings.iter().map(<[_]>::len).collect();
        let mut is_taken = vec![false; 2 * vertices];
        while let Some(line) =
            (0..left.len()).rev().max_by_key(|&line| left[line]).filter(|&line| left[line] > 0)
        {
            crossings[line].iter().for_each(|&other| left[other] = left[other].saturating_sub(1));
            (left[line], is_taken[line]) = (0, true);
        }
        let columns = is_taken.split_off(vertices);
        Self { rows: is_taken, columns }
    }
}

struct Writer<'a> {
    closure: &'a Closure,
    added: &'a mut Rules,
    source: u32,
    /// For each vertex, an atom that helpers are named after.
    names: Vec<Atom>,
    atoms: FxHashMap<Pair, Atom>,
    /// The atoms that have no rules yet.
    pending: Vec<(Atom, Pair)>,
}

impl<'a> Writer<'a> {
    fn new(closure: &'a Closure, added: &'a mut Rules, source: u32) -> Self {
        let mut names = vec![closure.atoms[0].0; closure.vertices];
        closure.atoms.iter().for_each(|&(atom, [_, end])| names[end as usize] = atom);
        let atoms = closure.atoms.iter().map(|&(atom, pair)| (pair, atom)).collect();
        Self { closure, added, source, names, atoms, pending: closure.atoms.iter().rev().copied().collect() }
    }

    fn atom(&mut self, pair: Pair) -> Atom {
        *self.atoms.entry(pair).or_insert_with(|| {
            let helper = self.added.new_cyclic_helper(self.names[pair[1] as usize]);
            self.pending.push((helper, pair));
            helper
        })
    }

    /// Lets a path go on from `root` once it is back there. That derives nothing new, but keeps the arcs back to the
    /// root in the graph of its row or column, where the degrees of a tour are read.
    fn close_cycle(&mut self, root: u32, cover: &Cover) {
        let round_trip = self.atom([root; 2]).positive();
        for arc in &self.closure.arcs {
            if if cover.rows[root as usize] { arc.tail == root } else { arc.head == root } {
                let atom = self.atom([arc.tail, arc.head]);
                self.added.derive(self.source, atom, arc.condition.iter().copied().chain([round_trip]));
            }
        }
    }

    fn write(&mut self, cover: &Cover, is_symmetric: bool, watch: &Watch) -> Result<()> {
        let closure = self.closure;
        let (entries, exits) = (closure.arcs_by(|arc| arc.head), closure.arcs_by(|arc| arc.tail));
        for step in 0.. {
            let Some((atom, [start, end])) = self.pending.pop() else { break };
            watch.tick(step)?;
            let is_in_row = cover.rows[start as usize];
            if is_symmetric && !is_in_row && cover.rows[end as usize] {
                let mirror = self.atom([end, start]);
                self.added.derive(self.source, atom, [mirror.positive()]);
                continue;
            }
            let by_column = !is_in_row && cover.columns[end as usize];
            for &arc in if by_column { &exits[start as usize] } else { &entries[end as usize] } {
                let Arc { tail, head, condition } = &closure.arcs[arc as usize];
                let rest = if by_column { [*head, end] } else { [start, *tail] };
                let rest = (rest[0] != rest[1]).then(|| self.atom(rest).positive());
                self.added.derive(self.source, atom, condition.iter().copied().chain(rest));
            }
        }
        Ok(())
    }
}
