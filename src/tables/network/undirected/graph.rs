//! A cycle whose rules say no more than that some atoms must be connected to a root.

use crate::decomposition::Classes;
use crate::program::{Atom, Literal};
use crate::simplify::formula::Term;
use crate::tables::column::numbering;

#[derive(Clone)]
pub struct Link {
    pub member: Atom,
    /// The other end of the link; `None` for the root.
    pub other: Option<Atom>,
    pub when: Term,
}

#[derive(Default)]
pub struct Graph {
    /// In ascending order.
    pub members: Vec<Atom>,
    pub links: Vec<Link>,
    /// The members that must reach the root, unless all must.
    pub terminals: Option<Vec<Atom>>,
    /// Whether the links that hold must form no cycle.
    pub is_forest: bool,
}

impl Graph {
    pub fn position(&self, member: Atom) -> usize {
        self.members.binary_search(&member).expect("links join members")
    }

    /// For each member its component, by the links that can hold, and the number of components.
    pub fn components(&self) -> (Vec<u32>, usize) {
        let can_hold = |link: &&Link| {
            link.when.iter().all(|&literal| literal != Literal::FALSE && !link.when.contains(&!literal))
        };
        let ends = self.links.iter().filter(can_hold).filter_map(|link| Some([link.member, link.other?]));
        let mut classes = Classes::new(self.members.len());
        ends.map(|ends| ends.map(|end| self.position(end) as u32)).for_each(|[a, b]| classes.merge(a, b));
        let is_leader: Vec<bool> =
            (0..self.members.len() as u32).map(|member| classes.find(member) == member).collect();
        let numbers = numbering(&is_leader);
        let components = (0..self.members.len() as u32).map(|member| numbers[classes.find(member) as usize]);
        (components.collect(), is_leader.iter().filter(|&&is_leader| is_leader).count())
    }
}
