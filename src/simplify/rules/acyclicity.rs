//! Turns "these arcs form no cycle" into "these vertices are reached", where each vertex has one parent at most.
//!
//! Acyclicity has one normal form, in which `#edge` is read, in which [`closure`](super::closure) writes
//! `:- above(X,X).`, and which people write as `placed(Y) :- placed(X) : arc(X,Y).  :- not placed(Y).` Each
//! *vertex* must be true, and is derived once each arc into it is off or comes from a derived vertex. Such a rule
//! has many recursive atoms, which is the costliest kind of cycle. Reachability is the cheapest.
//!
//! # Why it keeps the count
//!
//! With its vertices true, all atoms of the cycle are, and they are founded just if the arcs that hold form no
//! cycle. So they can be facts, if something else forbids a cycle. Reversing all arcs keeps their cycles, so a
//! vertex's *parents* may be the vertices before it or those after it.
//!
//! Let each vertex have at most one parent, and a *root* literal that holds if it has a child but no parent, and
//! never if it has a parent. A vertex is *reached* if it is a root or its parent is reached. Without a cycle, the
//! parents of any vertex lead to a root. On a cycle no vertex is a root or has a parent outside, so none is
//! reached. Hence there is no cycle just if both ends of every arc are reached. The new atoms are stratified, and
//! add no answer set. What is proved of parents and roots rests on no rule of the cycle.

use rustc_hash::FxHashMap;

use super::recursion::{Body, Recursion};
use super::store::Rules;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal, Program};
use crate::simplify::formula::Term;
use crate::simplify::needs::Needs;
use crate::simplify::probe::Prober;
use crate::watch::Watch;

/// The literal that makes a vertex a root is looked for among so many consequences.
const ROOT_CANDIDATES: usize = 16;
/// Vertices may share helpers, so reading a cycle may visit each of its rules this often.
const VISITS: usize = 4;

/// An arc between numbered vertices, which is there if its condition holds.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Arc {
    pub tail: u32,
    pub head: u32,
    pub condition: Term,
}

/// Writes the normal form of "no cycle". `names` has a cyclic atom for each vertex.
pub fn forbid_cycles(added: &mut Rules, source: u32, names: &[Atom], arcs: &[Arc]) {
    let placed: Vec<Atom> = names.iter().map(|&name| added.new_cyclic_helper(name)).collect();
    let mut needs = vec![Vec::new(); names.len()];
    for Arc { tail, head, condition } in arcs {
        let cleared = added.new_cyclic_helper(names[*head as usize]);
        added.derive(source, cleared, [placed[*tail as usize].positive()]);
        condition.iter().for_each(|&literal| added.derive(source, cleared, [!literal]));
        needs[*head as usize].push(cleared.positive());
    }
    for (placed, needs) in placed.into_iter().zip(needs) {
        added.derive(source, placed, needs);
        added.forbid(source, [placed.negative()]);
    }
}

/// Tells whether anything changed.
pub fn root(rules: &mut Rules, recursion: &Recursion, _: &Needs, watch: &Watch) -> Result<bool> {
    let program = &rules.program;
    let is_candidate: Vec<bool> =
        recursion.members.iter().map(|members| may_be_order(program, recursion, members)).collect();
    if !is_candidate.contains(&true) {
        return Ok(false);
    }
    let cycle_of = |rule: usize| recursion.cycle(*program.rule(rule).head.first()?);
    let is_left_out = |rule| cycle_of(rule).is_some_and(|cycle| is_candidate[cycle as usize]);
    let prober = &mut Prober::of_rules(rules, is_left_out, watch)?;
    let (mut added, mut is_replaced) = (rules.blank(), vec![false; program.rule_count()]);
    for (members, _) in recursion.members.iter().zip(&is_candidate).filter(|pair| *pair.1) {
        watch.check()?;
        let Some(order) = Order::read(program, recursion, members, prober) else { continue };
        let reversed = |arc: &Arc| Arc { tail: arc.head, head: arc.tail, ..arc.clone() };
        let forests = [order.arcs.clone(), order.arcs.iter().map(reversed).collect()]
            .map(|arcs| Forest::new(order.vertices.len(), arcs, program.atom_count(), prober));
        let Some(forest) = forests.into_iter().flatten().min_by_key(Forest::helpers) else { continue };
        let source = recursion.source(rules, order.vertices[0]);
        for &member in members {
            recursion.by_head[member.index()].iter().for_each(|&rule| is_replaced[rule as usize] = true);
            added.derive(source, member, []);
        }
        order.required.iter().for_each(|&literal| added.forbid(source, [!literal]));
        forest.write(&mut added, source, &order.vertices);
    }
    rules.replace(&is_replaced, &added);
    Ok(is_replaced.contains(&true))
}

/// Whether each atom is a conjunction or has the rules of an arc, and some conjunction has two recursive atoms.
fn may_be_order(program: &Program, recursion: &Recursion, members: &[Atom]) -> bool {
    let mut is_linear = true;
    let all_fit = members.iter().all(|&member| match gate(program, recursion, member) {
        Some(Gate::All(body)) => {
            is_linear &= body.inner.len() < 2;
            true
        }
        other => other.is_some(),
    });
    all_fit && !is_linear
}

enum Gate {
    /// The body of the atom's one rule.
    All(Body),
    /// The atom holds if `after` does, or if the condition fails.
    Unless { after: Atom, condition: Term },
}

fn gate(program: &Program, recursion: &Recursion, atom: Atom) -> Option<Gate> {
    let mut bodies = recursion.bodies(program, atom);
    if bodies.len() == 1 {
        return bodies.next()?.map(Gate::All);
    }
    let (mut after, mut condition) = (None, Term::new());
    for body in bodies {
        let body = body?;
        match (&body.inner[..], &body.condition[..]) {
            (&[inner], []) if after.is_none() => after = Some(inner),
            ([], &[literal]) => condition.push(!literal),
            _ => return None,
        }
    }
    Some(Gate::Unless { after: after?, condition })
}

/// A cycle in the normal form.
struct Order {
    vertices: Vec<Atom>,
    arcs: Vec<Arc>,
    /// What the vertices' rules ask for besides.
    required: Vec<Literal>,
}

impl Order {
    fn read(program: &Program, recursion: &Recursion, members: &[Atom], prober: &Prober<'_>) -> Option<Self> {
        let vertices: Vec<Atom> =
            members.iter().copied().filter(|atom| prober.is_fixed(atom.positive())).collect();
        let numbers: FxHashMap<Atom, u32> = vertices.iter().copied().zip(0..).collect();
        let rules = members.iter().flat_map(|member| &recursion.by_head[member.index()]);
        let mut steps = VISITS * rules.map(|&rule| 1 + program.rule(rule as usize).body.len()).sum::<usize>();
        let (mut arcs, mut required) = (Vec::new(), Vec::new());
        for (&vertex, head) in vertices.iter().zip(0..) {
            // Atoms that the vertex needs, each under a condition.
            let (mut pending, mut is_first) = (vec![(vertex, Term::new())], true);
            while let Some((atom, mut condition)) = pending.pop() {
                steps = steps.checked_sub(1 + condition.len() / 4)?;
                if let (Some(&tail), false) = (numbers.get(&atom), std::mem::take(&mut is_first)) {
                    condition.sort_unstable();
                    condition.dedup();
                    arcs.push(Arc { tail, head, condition });
                    continue;
                }
                match gate(program, recursion, atom)? {
                    Gate::All(body) if condition.is_empty() || body.condition.is_empty() => {
                        steps = steps.checked_sub(body.inner.len() + body.condition.len())?;
                        required.extend(body.condition);
                        pending.extend(body.inner.into_iter().map(|inner| (inner, condition.clone())));
                    }
                    Gate::All(_) => return None,
                    Gate::Unless { after, condition: further } => {
                        condition.extend(further);
                        pending.push((after, condition));
                    }
                }
            }
        }
        arcs.sort_unstable();
        arcs.dedup();
        (!vertices.is_empty()).then_some(Self { vertices, arcs, required })
    }
}

/// When a vertex is a root.
#[derive(Clone, Copy, PartialEq)]
enum Root {
    /// It has a parent whenever it has a child.
    Never,
    When(Literal),
    /// No literal tells, so it takes a helper for "no parent".
    Orphan,
}

/// Arcs from parents to children.
struct Forest {
    arcs: Vec<Arc>,
    /// For each vertex: the arcs into it, when it is a root, and whether it is always a root or a child.
    entries: Lists<u32>,
    roots: Vec<Root>,
    is_certain: Vec<bool>,
}

impl Forest {
    /// `None` unless each vertex has one parent at most. The program has so many `atoms`.
    fn new(vertices: usize, arcs: Vec<Arc>, atoms: usize, prober: &mut Prober<'_>) -> Option<Self> {
        let by = |end: fn(&Arc) -> u32| {
            Lists::group(vertices, arcs.iter().zip(0u32..).map(|(arc, index)| (end(arc) as usize, index)))
        };
        let (entries, exits) = (by(|arc| arc.head), by(|arc| arc.tail));
        let conditions =
            |list: &[u32]| Vec::from_iter(list.iter().map(|&arc| arcs[arc as usize].condition.clone()));
        entries.iter().all(|entries| prober.at_most_one(&conditions(entries))).then_some(())?;
        let (roots, is_certain) = (entries.iter().zip(exits.iter()))
            .map(|(entries, exits)| find_root(&conditions(entries), &conditions(exits), atoms, prober))
            .unzip();
        Some(Self { arcs, entries, roots, is_certain })
    }

    fn helpers(&self) -> usize {
        self.roots.iter().filter(|&&root| root == Root::Orphan).count()
    }

    fn write(&self, added: &mut Rules, source: u32, names: &[Atom]) {
        let reached: Vec<Atom> = names.iter().map(|&name| added.new_cyclic_helper(name)).collect();
        for (vertex, &atom) in reached.iter().enumerate() {
            match self.roots[vertex] {
                Root::Never => {}
                Root::When(Literal::TRUE) => added.derive(source, atom, []),
                Root::When(literal) => added.derive(source, atom, [literal]),
                Root::Orphan => {
                    let has_parent = added.new_helper(source);
                    for &arc in &self.entries[vertex] {
                        added.derive(source, has_parent, self.arcs[arc as usize].condition.clone());
                    }
                    added.derive(source, atom, [has_parent.negative()]);
                }
            }
            if self.is_certain[vertex] {
                added.forbid(source, [atom.negative()]);
            }
        }
        for Arc { tail, head, condition } in &self.arcs {
            let with = |literal: Literal| condition.iter().copied().chain([literal]);
            let [tail, head] = [tail, head].map(|&end| reached[end as usize]);
            if tail != head {
                added.derive(source, head, with(tail.positive()));
            }
            added.forbid(source, with(tail.negative()));
        }
    }
}

/// When a vertex with arcs from these `parents` and to these `children` is a root, and whether it always is one
/// or has a parent. A literal of the program is better than a helper, which would read all the parents.
fn find_root(parents: &[Term], children: &[Term], atoms: usize, prober: &mut Prober<'_>) -> (Root, bool) {
    // What is known of a vertex without a parent.
    let absent = |parent: &Term| match parent[..] {
        [] => Literal::FALSE,
        [only] => !only,
        _ => Literal::TRUE,
    };
    let orphan: Vec<Literal> = parents.iter().map(absent).collect();
    let premises: Vec<Vec<Literal>> = children.iter().map(|child| [&orphan[..], child].concat()).collect();
    let open = premises.iter().find_map(|premise| prober.consequences(premise.clone()));
    let Some(implied) = open else { return (Root::Never, prober.refutes(orphan)) };
    let is_atom = |literal: &Literal| literal.is_positive() && literal.atom().index() < atoms;
    let candidates = implied.into_iter().filter(is_atom).take(ROOT_CANDIDATES);
    let root = std::iter::once(Literal::TRUE).chain(candidates).find(|&root| {
        parents.iter().all(|parent| prober.implies(parent, !root))
            && premises.iter().all(|premise| prober.implies(premise, root))
    });
    root.map_or((Root::Orphan, true), |root| (Root::When(root), prober.implies(&orphan, root)))
}
