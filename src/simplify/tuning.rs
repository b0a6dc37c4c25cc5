//! The thresholds and off switches of the passes. None changes a result.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tuning {
    /// Facts, unit propagation, equivalences and the folding of counters.
    pub basics: bool,
    /// The most atoms of a loop rule; a longer one becomes a loop sum.
    pub short_clause: usize,
    /// The most literals of a body, head, support or counter that is spelled out without a helper.
    pub short_rule: usize,
    /// The most literals of a loop sum's condition that get no helper. The default is two short bodies, which
    /// is what inlining makes.
    pub short_condition: Option<usize>,
    /// Drops the rules that nothing reads.
    pub relevance: bool,
    /// Drops the gates that nothing reads.
    pub gates: bool,
    /// Finds choices in disguise.
    pub guesses: bool,
    /// Drops a projection that decides all atoms.
    pub projection: bool,
    /// Merges the guesses of a saturation.
    pub saturation: bool,
    /// Reads a small formula as many-valued choices, for the engine that lists them.
    pub choices: bool,
    /// The fewest literals that exclude each other in pairs and become one counter.
    pub least_clique: Option<usize>,
    /// The fewest literals whose tuples become one counter.
    pub least_tuples: Option<usize>,
    /// The shortest side of a product that is factored.
    pub least_product: Option<usize>,
    /// How many times smaller than a table its sum must be.
    pub least_gain: Option<usize>,
    pub loops: LoopPasses,
    pub deep: DeepPasses,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            basics: true,
            short_clause: 4,
            short_rule: 3,
            short_condition: Some(6),
            relevance: true,
            gates: true,
            guesses: true,
            projection: true,
            saturation: true,
            choices: true,
            least_clique: Some(6),
            least_tuples: Some(6),
            least_product: Some(5),
            least_gain: Some(2),
            loops: LoopPasses::default(),
            deep: DeepPasses::default(),
        }
    }
}

impl Tuning {
    /// Without the passes that could spoil a given decomposition of the program.
    pub fn keeping_graph(self) -> Self {
        let loops = LoopPasses {
            closures: false,
            acyclicity: false,
            alternatives: false,
            hubs: false,
            relays: false,
            ..self.loops
        };
        Self { least_tuples: None, least_product: None, least_gain: None, loops, ..self }
    }

    /// In a product or in tuples, so many literals can take each other's place.
    pub(super) fn least_swaps(&self) -> Option<usize> {
        let tuples = self.least_tuples.map(|least| least - 1);
        tuples.into_iter().chain(self.least_product).min()
    }
}

#[cfg(test)]
impl Tuning {
    /// Each pass off, at its default, or forced on the smallest programs.
    pub fn any() -> impl proptest::strategy::Strategy<Value = Self> {
        use proptest::prelude::*;
        let lengths =
            prop_oneof![2 => Just((4, 3)), 1 => Just((0, 0)), 1 => Just((7, 6)), 2 => (0..5usize, 0..5usize)];
        let least = |usual, forced| prop_oneof![1 => Just(None), 1 => Just(usual), 3 => Just(Some(forced))];
        let usual = Self::default();
        let sizes = [
            prop_oneof![least(usual.least_clique, 2), least(usual.least_clique, 3)].boxed(),
            least(usual.least_tuples, 3).boxed(),
            least(usual.least_product, 2).boxed(),
            least(usual.least_gain, 0).boxed(),
            least(usual.short_condition, 1).boxed(),
        ];
        let switches = prop::array::uniform(prop::bool::weighted(0.7));
        (lengths, sizes, switches, LoopPasses::any(), DeepPasses::any()).prop_map(
            |((short_clause, short_rule), sizes, switches, loops, deep)| {
                let [least_clique, least_tuples, least_product, least_gain, short_condition] = sizes;
                let [basics, relevance, gates, guesses, projection, saturation, choices] = switches;
                Self {
                    basics,
                    short_clause,
                    short_rule,
                    short_condition,
                    relevance,
                    gates,
                    guesses,
                    projection,
                    saturation,
                    choices,
                    least_clique,
                    least_tuples,
                    least_product,
                    least_gain,
                    loops,
                    deep,
                }
            },
        )
    }
}

/// The off switches of the passes on cycles.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LoopPasses {
    pub closures: bool,
    pub acyclicity: bool,
    pub alternatives: bool,
    pub hubs: bool,
    pub relays: bool,
    pub unfolding: bool,
    pub percolation: bool,
    pub aliases: bool,
    /// Whether the ends of an arc are proved true.
    pub ends: bool,
    pub undirecting: bool,
    /// Whether undirected cycles become graphs, and whether their members' variables may then be left out.
    pub graphs: bool,
    pub lazy_members: bool,
}

impl LoopPasses {
    fn new(
        [
            closures,
            acyclicity,
            alternatives,
            hubs,
            relays,
            unfolding,
            percolation,
            aliases,
            ends,
            undirecting,
            graphs,
            lazy_members,
        ]: [bool; 12],
    ) -> Self {
        Self {
            closures,
            acyclicity,
            alternatives,
            hubs,
            relays,
            unfolding,
            percolation,
            aliases,
            ends,
            undirecting,
            graphs,
            lazy_members,
        }
    }

    #[cfg(test)]
    pub fn any() -> impl proptest::strategy::Strategy<Value = Self> {
        use proptest::prelude::*;
        prop::array::uniform(prop::bool::weighted(0.8)).prop_map(Self::new)
    }
}

impl Default for LoopPasses {
    fn default() -> Self {
        Self::new([true; 12])
    }
}

/// The off switches of the passes that take a SAT solver.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DeepPasses {
    pub backbones: bool,
    /// The fewest candidates for backbones that repay a second solver, which is asked about them together.
    pub least_bulk: Option<usize>,
    pub equivalences: bool,
    pub projection: bool,
    pub strengthening: bool,
    /// Whether strengthening also drops the clauses that others imply.
    pub sparsifying: bool,
    pub elimination: bool,
}

impl DeepPasses {
    fn new(
        [backbones, equivalences, projection, strengthening, sparsifying, elimination]: [bool; 6],
    ) -> Self {
        let least_bulk = Some(1000);
        Self { backbones, least_bulk, equivalences, projection, strengthening, sparsifying, elimination }
    }

    #[cfg(test)]
    pub fn any() -> impl proptest::strategy::Strategy<Value = Self> {
        use proptest::prelude::*;
        (prop::array::uniform(prop::bool::weighted(0.8)), prop::sample::select(&[None, Some(0)][..]))
            .prop_map(|(switches, least_bulk)| Self { least_bulk, ..Self::new(switches) })
    }
}

impl Default for DeepPasses {
    fn default() -> Self {
        Self::new([true; 6])
    }
}
