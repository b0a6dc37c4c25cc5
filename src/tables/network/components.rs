//! The parts of a graph that no link can join.

use crate::decomposition::Classes;
use crate::program::Literal;
use crate::simplify::graphs::{Graph, Link};
use crate::tables::column::numbering;

/// For each member its component, by the links that can hold, and the number of components.
pub fn components(graph: &Graph) -> (Vec<u32>, usize) {
    let can_hold = |link: &&Link| {
        link.when.iter().all(|&literal| literal != Literal::FALSE && !link.when.contains(&!literal))
    };
    let ends = graph.links.iter().filter(can_hold).filter_map(|link| Some([link.member, link.other?]));
    let mut classes = Classes::new(graph.members.len());
    ends.map(|ends| ends.map(|end| graph.position(end) as u32)).for_each(|[a, b]| classes.merge(a, b));
    let is_leader: Vec<bool> =
        (0..graph.members.len() as u32).map(|member| classes.find(member) == member).collect();
    let numbers = numbering(&is_leader);
    let components = (0..graph.members.len() as u32).map(|member| numbers[classes.find(member) as usize]);
    (components.collect(), is_leader.iter().filter(|&&is_leader| is_leader).count())
}
