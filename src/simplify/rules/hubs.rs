//! Factors a product of recursive rules through a helper, the *hub*.
//!
//! `live(E) :- up(E), touches(E,V), touches(F,V), live(F).` has a rule for each two edges at a vertex. With a hub
//! for "some edge at this vertex is live", each edge reads its two hubs and feeds them. [`relays`](super::relays)
//! then takes the edges off the cycle, and reach through edges has become reach through vertices.
//!
//! Keeps the count: the hub is derived just if one of its atoms is, and unfolding it gives back the rules that it
//! replaced. It may also give rules that need their own head, and those derive nothing.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::recursion::Recursion;
use super::relays::MOST_SIDES;
use super::store::Rules;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Head, Program};
use crate::simplify::formula::Term;
use crate::simplify::needs::Needs;
use crate::watch::Watch;

/// The search gives up after this many steps for each rule of a cycle.
const STEPS: usize = 256;

/// Rules that differ only in their one recursive atom.
struct Row {
    /// One of them, for its head.
    rule: u32,
    condition: Term,
    /// Sorted. They include the head, if that is a single atom of the cycle.
    atoms: Vec<Atom>,
    own: Option<Atom>,
    is_on_cycle: bool,
}

struct Hub {
    atoms: Vec<Atom>,
    rows: Vec<u32>,
}

/// Tells whether anything changed.
pub fn factor(rules: &mut Rules, recursion: &Recursion, _: &Needs, watch: &Watch) -> Result<bool> {
    let program = &rules.program;
    // A rule for a cyclic atom belongs to that cycle, and any other to the first that it reads.
    let cycle_of = |index: u32| {
        let rule = program.rule(index as usize);
        let positive = rule.body.iter().filter(|literal| literal.is_positive()).map(|literal| literal.atom());
        let mut read = positive.filter_map(|atom| recursion.cycle(atom));
        match rule.head.iter().find_map(|&head| recursion.cycle(head)) {
            Some(cycle) => read.find(|&read| read == cycle),
            None => read.next(),
        }
    };
    let owners: Vec<(usize, u32)> =
        (0..program.rule_count() as u32).filter_map(|rule| Some((cycle_of(rule)? as usize, rule))).collect();
    let readers = Lists::group(recursion.members.len(), owners.iter().copied());
    let (mut added, mut is_replaced) = (rules.blank(), vec![false; program.rule_count()]);
    for (readers, cycle) in readers.iter().zip(0..).filter(|pair| pair.0.len() > 3) {
        watch.tick(if readers.len() > 256 { 0 } else { cycle as usize })?;
        let Some((rows, places)) = rows(program, recursion, readers, cycle) else { continue };
        let Some((hubs, covered)) = cover(&rows, STEPS * readers.len()) else { continue };
        if relays(&rows, &hubs, &covered) <= hubs.len() {
            continue;
        }
        places.iter().for_each(|&(rule, place)| is_replaced[rule as usize] = covered.contains(&place));
        for Hub { atoms, rows: fed } in hubs {
            let hub = added.new_cyclic_helper(atoms[0]);
            let source = rules.sources[rows[fed[0] as usize].rule as usize];
            atoms.iter().for_each(|atom| added.derive(source, hub, [atom.positive()]));
            for Row { rule, condition, .. } in fed.iter().map(|&row| &rows[row as usize]) {
                let (source, rule) = (rules.sources[*rule as usize], program.rule(*rule as usize));
                added.add_conjunction(
                    source,
                    rule.kind,
                    rule.head,
                    condition.iter().copied().chain([hub.positive()]),
                );
            }
        }
    }
    rules.replace(&is_replaced, &added);
    Ok(is_replaced.contains(&true))
}

/// A row and one of its atoms.
type Place = (u32, Atom);
/// Rules, each with its place.
type Places = Vec<(u32, Place)>;

/// The rows of a linear cycle and of its readers, and the place of each rule. `None` if no row has two rules.
fn rows(program: &Program, recursion: &Recursion, readers: &[u32], cycle: u32) -> Option<(Vec<Row>, Places)> {
    let (mut rows, mut places, mut numbers) = (Vec::<Row>::new(), Vec::new(), FxHashMap::default());
    for &index in readers {
        let rule = program.rule(index as usize);
        let is_on_cycle = rule.head.iter().any(|&head| recursion.cycle(head) == Some(cycle));
        let Some(body) = recursion.split(&rule, cycle).filter(|body| body.inner.len() == 1) else {
            (!is_on_cycle).then_some(())?;
            continue;
        };
        let key = (rule.kind == Head::Choice, rule.head, body.condition);
        let row = *numbers.entry(key).or_insert_with_key(|(_, _, condition)| {
            let own = (is_on_cycle && rule.head.len() == 1).then(|| rule.head[0]);
            let atoms = own.into_iter().collect();
            rows.push(Row { rule: index, condition: condition.clone(), atoms, own, is_on_cycle });
            rows.len() as u32 - 1
        });
        rows[row as usize].atoms.push(body.inner[0]);
        places.push((index, (row, body.inner[0])));
    }
    for row in &mut rows {
        row.atoms.sort_unstable();
        row.atoms.dedup();
    }
    (rows.len() < places.len()).then_some((rows, places))
}

/// Products that share no rule, the largest first, and the places that they cover.
fn cover(rows: &[Row], mut steps: usize) -> Option<(Vec<Hub>, FxHashSet<Place>)> {
    let (mut deriving, mut reading) =
        (FxHashMap::<Atom, Vec<u32>>::default(), FxHashMap::<Atom, Vec<u32>>::default());
    for (row, index) in rows.iter().zip(0..) {
        row.own.into_iter().for_each(|own| deriving.entry(own).or_default().push(index));
        row.atoms.iter().for_each(|&atom| reading.entry(atom).or_default().push(index));
    }
    let has = |row: u32, atom: &Atom| rows[row as usize].atoms.binary_search(atom).is_ok();
    // Arcs into a vertex feed the arcs out of it. Edges at a vertex feed each other, and are what two of them share.
    let mut sets = FxHashSet::default();
    for row in rows.iter().filter(|row| row.is_on_cycle) {
        let others: Vec<Atom> = row.atoms.iter().copied().filter(|&atom| Some(atom) != row.own).collect();
        let later = others.iter().filter(|&&other| row.own.is_some_and(|own| own < other));
        for &partner in later.filter_map(|other| deriving.get(other)).flatten() {
            steps = steps.checked_sub(1)?;
            if row.own.is_some_and(|own| has(partner, &own)) {
                steps = steps.checked_sub(row.atoms.len())?;
                sets.insert(row.atoms.iter().copied().filter(|atom| has(partner, atom)).collect());
            }
        }
        sets.insert(others);
    }
    let mut products = Vec::new();
    for atoms in sets.into_iter().filter(|atoms: &Vec<Atom>| atoms.len() > 1) {
        steps = steps.checked_sub(reading[&atoms[0]].len() * atoms.len() / 4)?;
        let rows = reading[&atoms[0]].iter().copied().filter(|&row| atoms.iter().all(|atom| has(row, atom)));
        products.push(Hub { rows: rows.collect(), atoms });
    }
    products.retain(|hub| hub.rows.iter().filter(|&&row| rows[row as usize].is_on_cycle).count() > 1);
    products.sort_unstable_by(|a, b| {
        let [a, b] = [a, b].map(|hub| (Reverse(hub.rows.len() * hub.atoms.len()), &hub.atoms));
        a.cmp(&b)
    });
    let mut covered = FxHashSet::default();
    products.retain(|hub| {
        let places = hub.rows.iter().flat_map(|&row| hub.atoms.iter().map(move |&atom| (row, atom)));
        let places = places.filter(|&(row, atom)| rows[row as usize].own != Some(atom));
        let is_new = !places.clone().any(|place| covered.contains(&place));
        covered.extend(places.filter(|_| is_new));
        is_new
    });
    Some((products, covered))
}

/// How many atoms of the cycle would only feed a few hubs, and so be of no more use on it.
fn relays(rows: &[Row], hubs: &[Hub], covered: &FxHashSet<Place>) -> usize {
    let mut sides = FxHashMap::<Atom, usize>::default();
    hubs.iter().flat_map(|hub| &hub.atoms).for_each(|&atom| *sides.entry(atom).or_default() += 1);
    for (row, index) in rows.iter().zip(0..).filter(|pair| pair.0.is_on_cycle) {
        let direct =
            row.atoms.iter().filter(|&&atom| Some(atom) != row.own && !covered.contains(&(index, atom)));
        direct.for_each(|atom| _ = sides.remove(atom));
    }
    sides.values().filter(|&&sides| sides <= MOST_SIDES).count()
}
