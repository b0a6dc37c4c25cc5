//! Reads a closure whose rules join two paths: `path(X,Z) :- path(X,Y), path(Y,Z).`
//!
//! Over a strongly connected graph, the atoms of all pairs of different vertices are one cycle, and each has a rule
//! for every third vertex. The pairs are guessed from the rules of two atoms, and then checked against all rules.
//! With `path(X,Y) :- path(Y,X).` an atom and its mirror image are one, and pairs have no order.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Closure, Pair};
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Program};
use crate::simplify::formula::Term;
use crate::simplify::rules::acyclicity::Arc;
use crate::simplify::rules::recursion::Recursion;
use crate::simplify::rules::store::is_normal;
use crate::watch::Watch;

pub fn find(
    program: &Program,
    recursion: &Recursion,
    cycles: &[&[Atom]],
    watch: &Watch,
) -> Result<Vec<Closure>> {
    let (mut closures, mut places) = (Vec::new(), FxHashMap::default());
    for (step, members) in cycles.iter().enumerate().filter(|pair| pair.1.len() > 2) {
        watch.tick(if members.len() > 256 { 0 } else { step })?;
        let Some(table) = Table::read(program, recursion, members) else { continue };
        let Some(pairs) = table.guess().filter(|pairs| table.agrees(pairs)) else { continue };
        let closure = table.closure(members, &pairs);
        places.extend(
            closure.atoms.iter().map(|&(atom, pair)| (atom, (closures.len(), pairs.has_order, pair))),
        );
        closures.push(closure);
    }
    // No rule of the cycle reads `path(X,X)`, so it lies above.
    for atom in (0..program.atom_count() as u32).map(Atom).filter(|_| !places.is_empty()) {
        watch.tick(atom.index())?;
        let is_above = recursion.cycle(atom).is_none();
        if let Some((closure, vertex, others)) =
            round_trips(program, recursion, atom, &places).filter(|_| is_above)
            && others + 1 == closures[closure].vertices
        {
            closures[closure].atoms.push((atom, [vertex; 2]));
        }
    }
    Ok(closures)
}

/// If each rule for `atom` leads from one vertex to another and back: their closure, that vertex, and the number
/// of the others.
fn round_trips(
    program: &Program,
    recursion: &Recursion,
    atom: Atom,
    places: &FxHashMap<Atom, (usize, bool, Pair)>,
) -> Option<(usize, u32, usize)> {
    let trip = |&rule: &u32| {
        let rule = Some(program.rule(rule as usize)).filter(|rule| is_normal(rule) && rule.sum.is_none())?;
        let [first, last] = [rule.body.first()?, rule.body.last()?];
        (rule.body.len() <= 2 && first.is_positive() && last.is_positive()).then_some(())?;
        let [&(closure, has_order, there), &(other, _, back)] =
            [places.get(&first.atom())?, places.get(&last.atom())?];
        let is_trip = closure == other && (there == flipped(back) || !has_order && there == back);
        is_trip.then_some((closure, unordered(there)))
    };
    let mut trips: Vec<(usize, Pair)> =
        recursion.by_head[atom.index()].iter().map(trip).collect::<Option<_>>()?;
    trips.sort_unstable();
    trips.dedup();
    let &(closure, ends) = trips.first()?;
    let is_shared = |vertex: &u32| trips.iter().all(|trip| trip.0 == closure && trip.1.contains(vertex));
    Some((closure, ends.into_iter().find(is_shared)?, trips.len()))
}

fn flipped([start, end]: Pair) -> Pair {
    [end, start]
}

fn unordered([a, b]: Pair) -> Pair {
    [a.min(b), a.max(b)]
}

/// The rules of a cycle, over *classes*: an atom, or two that derive each other.
struct Table {
    /// For each member of the cycle.
    classes: Vec<u32>,
    /// For each class, the distinct pairs of classes that derive it.
    products: Lists<[u32; 2]>,
    /// The rules without a recursive atom.
    exits: Vec<(u32, Term)>,
}

/// The pair of each class.
struct Pairs {
    vertices: usize,
    has_order: bool,
    of_classes: Vec<Pair>,
}

impl Pairs {
    /// The path that makes up `whole` with `part`, if they share an end.
    fn rest(has_order: bool, whole: Pair, part: Pair) -> Option<Pair> {
        let rest = |[start, end]: Pair| match () {
            () if start == whole[0] && end != whole[1] => Some([end, whole[1]]),
            () if end == whole[1] && start != whole[0] => Some([whole[0], start]),
            () => None,
        };
        if has_order { rest(part) } else { rest(part).or(rest(flipped(part))).map(unordered) }
    }
}

impl Table {
    fn read(program: &Program, recursion: &Recursion, members: &[Atom]) -> Option<Self> {
        let place = |atom: Atom| members.binary_search(&atom).expect("an inner atom is a member") as u32;
        let (mut mirrors, mut products, mut exits) = (vec![None; members.len()], Vec::new(), Vec::new());
        for (&member, head) in members.iter().zip(0u32..) {
            for body in recursion.bodies(program, member) {
                let body = body?;
                match (&body.inner[..], body.condition.is_empty()) {
                    ([], _) => exits.push((head, body.condition)),
                    (&[mirror], true) => {
                        (*mirrors[head as usize].get_or_insert(place(mirror)) == place(mirror))
                            .then_some(())?;
                    }
                    (&[first, second], true) => products.push([head, place(first), place(second)]),
                    _ => return None,
                }
            }
        }
        let (mut classes, mut count) = (Vec::new(), 0);
        for (&mirror, member) in mirrors.iter().zip(0..) {
            mirror.is_none_or(|mirror| mirrors[mirror as usize] == Some(member)).then_some(())?;
            let earlier = mirror.and_then(|mirror| classes.get(mirror as usize).copied());
            classes.push(earlier.unwrap_or(count));
            count += u32::from(earlier.is_none());
        }
        let by_class = products.iter().map(|rule| rule.map(|member| classes[member as usize]));
        let repeated =
            Lists::group(count as usize, by_class.map(|[head, a, b]| (head as usize, unordered([a, b]))));
        let (mut products, mut distinct) = (Lists::default(), Vec::new());
        for factors in repeated.iter() {
            distinct.extend_from_slice(factors);
            distinct.sort_unstable();
            distinct.dedup();
            products.push(distinct.drain(..));
        }
        exits.iter_mut().for_each(|exit| exit.0 = classes[exit.0 as usize]);
        Some(Self { classes, products, exits })
    }

    /// Calls the first class (0, 1), and the factors of its first rule (0, 2) and (2, 1).
    fn guess(&self) -> Option<Pairs> {
        let &[left, right] = self.products[0].first()?;
        let has_order = !self.products[left as usize].contains(&[0, right]);
        // (0, y) helps to derive (0, 2), and (y, 1) does not.
        let in_row: FxHashSet<u32> = self.products[left as usize].iter().flatten().copied().collect();
        let mut pairs = vec![None; self.products.len()];
        pairs[0] = Some([0, 1]);
        for (&[a, b], middle) in self.products[0].iter().zip(2..) {
            pairs[if a == left || in_row.contains(&a) { a } else { b } as usize] = Some([0, middle]);
        }
        // The rules of row 0 give all pairs without 0, and the rules of those give column 0.
        for head in (0..2).flat_map(|_| 0..self.products.len()) {
            let Some(whole) = pairs[head] else { continue };
            for (known, other) in self.products[head].iter().flat_map(|&[a, b]| [(a, b), (b, a)]) {
                if let (Some(part), None) = (pairs[known as usize], pairs[other as usize]) {
                    pairs[other as usize] = Some(Pairs::rest(has_order, whole, part)?);
                }
            }
        }
        let of_classes = pairs.into_iter().collect::<Option<_>>()?;
        Some(Pairs { vertices: self.products[0].len() + 2, has_order, of_classes })
    }

    /// Whether each pair has one class, whose rules join two paths, one rule for each third vertex. They differ in
    /// that vertex, since they differ in their classes.
    fn agrees(&self, &Pairs { vertices, has_order, ref of_classes }: &Pairs) -> bool {
        let distinct: FxHashSet<Pair> =
            of_classes.iter().copied().filter(|pair| pair[0] != pair[1]).collect();
        let all = vertices * (vertices - 1) / if has_order { 1 } else { 2 };
        let joins = |whole: Pair, [a, b]: [u32; 2]| {
            Pairs::rest(has_order, whole, of_classes[a as usize]) == Some(of_classes[b as usize])
        };
        (distinct.len(), of_classes.len()) == (all, all)
            && of_classes.iter().zip(self.products.iter()).all(|(&whole, products)| {
                products.len() == vertices - 2 && products.iter().all(|&factors| joins(whole, factors))
            })
    }

    fn closure(self, members: &[Atom], pairs: &Pairs) -> Closure {
        let mut arcs = Vec::new();
        for (class, condition) in self.exits {
            let [tail, head] = pairs.of_classes[class as usize];
            arcs.extend((!pairs.has_order).then(|| Arc {
                tail: head,
                head: tail,
                condition: condition.clone(),
            }));
            arcs.push(Arc { tail, head, condition });
        }
        arcs.sort_unstable();
        arcs.dedup();
        let mut is_seen = vec![false; pairs.of_classes.len()];
        let pair = |&class: &u32| {
            let is_mirror = std::mem::replace(&mut is_seen[class as usize], true) && !pairs.has_order;
            let pair = pairs.of_classes[class as usize];
            if is_mirror { flipped(pair) } else { pair }
        };
        let atoms = members.iter().copied().zip(self.classes.iter().map(pair)).collect();
        Closure { vertices: pairs.vertices, arcs, atoms, is_linear: false }
    }
}
