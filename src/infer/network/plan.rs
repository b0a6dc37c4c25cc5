//! The junction tree: an elimination order with few cells, and its cliques.

use std::cmp::Reverse;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::tables::Network;
use crate::error::Result;
use crate::infer::order::{Elimination, Neighbours, neighbours};
use crate::portfolio::Networks;
use crate::watch::Watch;

/// With more neighbours, a variable's clique has more cells than can be counted.
const MOST_NEIGHBOURS: usize = 62;
/// An order may still be improved on if it is at most this many times too dear.
const WITHIN_REACH: u64 = 16;
/// Two factors are multiplied ahead if that takes this many times fewer cells than their clique has, and little
/// memory. Only the first few factors of a clique are paired, as there may be thousands.
const LEAST_SAVING: u64 = 4;
const LARGEST_PRODUCT: u64 = 1 << 21;
const MOST_PAIRED: usize = 8;

pub struct Plan {
    /// For each variable, its number of values. One with a single value is in no clique, but for the last: that is
    /// not the network's, and is what a clique that only multiplies sums out.
    pub sizes: Vec<usize>,
    /// For each variable, its place in the elimination. All tries have the later variables nearer their roots.
    pub ranks: Vec<u32>,
    /// Each comes before its parent.
    pub cliques: Vec<Clique>,
    /// The tables without a variable.
    pub constants: Vec<usize>,
    pub width: usize,
}

#[derive(Default)]
pub struct Clique {
    /// By falling rank: those that it shares with its parent, and then those that it sums out.
    pub variables: Vec<u32>,
    pub shared: usize,
    pub tables: Vec<usize>,
    pub children: Vec<usize>,
    pub cells: u64,
}

fn cells(sizes: &[usize], variable: u32, others: &[u32]) -> u64 {
    others.iter().chain([&variable]).fold(1, |cells, &next| cells.saturating_mul(sizes[next as usize] as u64))
}

impl Plan {
    /// `None` if the network is too wide.
    pub fn new(network: &Network, tuning: &Networks, seed: u64, watch: &Watch) -> Result<Option<Self>> {
        let sizes = Vec::from_iter(network.domains.iter().map(Vec::len));
        let open =
            |scope: &[u32]| Vec::from_iter(scope.iter().copied().filter(|&next| sizes[next as usize] > 1));
        let scopes = Vec::from_iter(network.tables.iter().map(|table| open(&table.scope)));
        let graph = neighbours(sizes.len(), scopes.iter().map(Vec::as_slice));
        let entries: u64 = network.tables.iter().map(|table| table.entries().len() as u64).sum();
        let most = tuning.most_cells.min(entries.max(1).saturating_mul(tuning.cells_per_entry));
        let Some(elimination) = best_order(&graph, &sizes, most, tuning, seed, watch)? else {
            return Ok(None);
        };

        // A variable joins the clique of a child that has all of its own.
        let (mut cliques, mut homes) = (Vec::<Clique>::new(), vec![usize::MAX; sizes.len()]);
        let mut waiting = vec![Vec::<usize>::new(); sizes.len()];
        for &variable in elimination.order.iter().filter(|&&variable| sizes[variable as usize] > 1) {
            let separator = &elimination.separators[variable as usize];
            let mut children = std::mem::take(&mut waiting[variable as usize]);
            let mut clique =
                match children.iter().position(|&child| cliques[child].shared == separator.len() + 1) {
                    Some(position) => std::mem::take(&mut cliques[children.swap_remove(position)]),
                    None => {
                        let mut variables = [&separator[..], &[variable]].concat();
                        variables.sort_unstable_by_key(|&next| Reverse(elimination.ranks[next as usize]));
                        Clique { variables, cells: cells(&sizes, variable, separator), ..Clique::default() }
                    }
                };
            clique.shared = separator.len();
            clique.children.append(&mut children);
            elimination.parent(variable).inspect(|&parent| waiting[parent as usize].push(cliques.len()));
            cliques.push(clique);
        }
        let mut numbers = Vec::new();
        let mut kept = Vec::new();
        for mut clique in cliques {
            numbers.push(kept.len());
            if !clique.variables.is_empty() {
                clique.children.iter_mut().for_each(|child| *child = numbers[*child]);
                clique.variables[clique.shared..]
                    .iter()
                    .for_each(|&variable| homes[variable as usize] = kept.len());
                kept.push(clique);
            }
        }
        let mut constants = Vec::new();
        for (table, scope) in scopes.iter().enumerate() {
            elimination
                .first_of(scope)
                .map_or(&mut constants, |first| &mut kept[homes[first as usize]].tables)
                .push(table);
        }
        let width = kept.iter().map(|clique| clique.variables.len() - 1).max().unwrap_or(0);
        let sizes = [&sizes[..], &[1]].concat();
        let mut plan = Self { sizes, ranks: elimination.ranks, cliques: Vec::new(), constants, width };
        let mut numbers = Vec::new();
        for mut clique in kept {
            clique.children.iter_mut().for_each(|child| *child = numbers[*child]);
            while plan.multiply_ahead(&mut clique, &scopes) {}
            numbers.push(plan.cliques.len());
            plan.cliques.push(clique);
        }
        Ok(Some(plan))
    }

    /// Gives two factors of `clique` a clique of their own, if their product is much smaller. That saves the large one
    /// a multiplication for each cell on the way up, and more on the way down. Tells whether there were two.
    fn multiply_ahead(&mut self, clique: &mut Clique, scopes: &[Vec<u32>]) -> bool {
        let innermost = clique.variables[clique.variables.len() - 1];
        let tables = clique.tables.iter().map(|&table| &scopes[table][..]);
        let messages =
            clique.children.iter().map(|&child| &self.cliques[child].variables[..self.cliques[child].shared]);
        let factors = tables.chain(messages).enumerate().filter(|(_, scope)| scope.contains(&innermost));
        let factors = Vec::from_iter(factors.take(MOST_PAIRED));
        let nothing = self.sizes.len() as u32 - 1;
        let pairs = (0..factors.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
        let products = pairs.map(|pair| {
            let is_read = |variable: &u32| pair.iter().any(|&index| factors[index].1.contains(variable));
            let variables = Vec::from_iter(clique.variables.iter().copied().filter(is_read));
            (cells(&self.sizes, nothing, &variables), pair.map(|index| factors[index].0), variables)
        });
        let is_worthwhile = |cells: u64| cells <= (clique.cells / LEAST_SAVING).min(LARGEST_PRODUCT);
        let Some((cells, pair, variables)) = products.min().filter(|&(cells, ..)| is_worthwhile(cells))
        else {
            return false;
        };
        let (shared, variables) = (variables.len(), [&variables[..], &[nothing]].concat());
        let mut product = Clique { variables, shared, cells, ..Clique::default() };
        for index in pair.into_iter().rev() {
            match index.checked_sub(clique.tables.len()) {
                None => product.tables.push(clique.tables.swap_remove(index)),
                Some(child) => product.children.push(clique.children.swap_remove(child)),
            }
        }
        clique.children.push(self.cliques.len());
        self.cliques.push(product);
        true
    }
}

/// Takes three greedy rules in turn, after the first round with noise. `None` if no order has at `most` cells.
fn best_order(
    graph: &Neighbours,
    sizes: &[usize],
    most: u64,
    tuning: &Networks,
    seed: u64,
    watch: &Watch,
) -> Result<Option<Elimination>> {
    const RULES: u64 = 3;
    let (mut best, mut least, mut random) =
        (None, most.saturating_mul(WITHIN_REACH), Pcg64Mcg::seed_from_u64(seed));
    let price = tuning.cells_per_ordered_variable * sizes.len().max(1) as u64;
    for attempt in 0.. {
        if attempt > 0 && attempt * price > least.min(most) || attempt >= RULES && best.is_none() {
            break;
        }
        let noise = Vec::from_iter(
            sizes.iter().map(|_| 256 + if attempt < RULES { 0 } else { random.next_u64() % 256 }),
        );
        let cost = |graph: &Neighbours, variable: u32| {
            let others = &graph[variable as usize];
            let cells =
                if others.len() > MOST_NEIGHBOURS { u64::MAX } else { cells(sizes, variable, others) };
            if cells >= least {
                return u64::MAX;
            }
            let size = |next: u32| sizes[next as usize] as u64;
            let pairs = others
                .iter()
                .enumerate()
                .flat_map(|(index, &a)| others[..index].iter().map(move |&b| (a, b)));
            let new_edges = pairs.filter(|(a, b)| graph[*a as usize].binary_search(b).is_err());
            noise[variable as usize]
                * match attempt % RULES {
                    0 => new_edges.map(|(a, b)| size(a) * size(b)).sum(),
                    1 => new_edges.count() as u64,
                    _ => cells,
                }
        };
        let Some(elimination) = Elimination::greedy(graph.clone(), cost, watch)? else { continue };
        let total =
            (0..).zip(&elimination.separators).map(|(variable, others)| cells(sizes, variable, others)).sum();
        if total < least {
            (best, least) = (Some(elimination), total);
        }
    }
    Ok(best.filter(|_| least <= most))
}
