//! What a table algorithm knows of its node t: the bag χ(t), and as much of at≤t as it needs.

use super::nice::{NodeType, Vertex};
use super::rules::{Rules, Share};
use super::set::Set;

#[derive(Clone, Debug, Default)]
pub(super) struct Bag {
    pub atoms: Set,
    /// The rules in the bag, sorted, each with its share of at≤t ∖ χ(t): the atoms removed below.
    pub rules: Vec<(usize, Share)>,
}

impl Bag {
    /// The bag of a node, from those of its children.
    pub fn of(node: NodeType, children: &[&Self], rules: &Rules) -> Self {
        let mut bag = children.first().map_or_else(Self::default, |&child| child.clone());
        match node {
            NodeType::Leaf => {}
            NodeType::Introduce(Vertex::Atom(atom)) => bag.atoms = bag.atoms.plus(atom),
            // By connectedness, no atom of the rule has been removed below.
            NodeType::Introduce(Vertex::Rule(rule)) => {
                bag.rules.insert(bag.place(rule), (rule, Share::default()))
            }
            NodeType::Remove(Vertex::Atom(atom)) => {
                bag.atoms = bag.atoms.minus(atom);
                for (rule, removed) in &mut bag.rules {
                    *removed = *removed + Share::of(&rules.restrict(*rule, &[atom]).occurrences);
                }
            }
            NodeType::Remove(Vertex::Rule(rule)) => _ = bag.rules.remove(bag.place(rule)),
            // No atom is removed in both branches.
            NodeType::Join => {
                for ((_, removed), &(_, other)) in bag.rules.iter_mut().zip(&children[1].rules) {
                    *removed = *removed + other;
                }
            }
        }
        bag
    }

    fn place(&self, rule: usize) -> usize {
        self.rules.partition_point(|&(other, _)| other < rule)
    }
}
