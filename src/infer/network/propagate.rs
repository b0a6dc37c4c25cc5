//! The two passes over a junction tree.
//!
//! Tables and messages are tries over one order of the variables. A clique walks all of its own at once, so it
//! passes over any start of an assignment at which one of them is 0, and stores no zeros.

use std::cmp::Reverse;

use super::plan::{Clique, Plan};
use super::tables::{Network, Table};
use crate::error::{Error, Result};
use crate::values::Scalar;
use crate::watch::{Phase, Watch};

/// The nodes between two looks at the limits.
const STRIDE: u32 = 1 << 13;

/// A function of some variables. A node has a pointer for each value of its variable: to a node of the next
/// variable or, from the last, to a number. The pointer 0 stands for the function 0.
pub struct Trie<T> {
    variables: Vec<u32>,
    root: u32,
    pointers: Vec<u32>,
    numbers: Vec<T>,
}

impl<T: Scalar> Trie<T> {
    fn new(variables: Vec<u32>) -> Self {
        Self { variables, root: 0, pointers: vec![0], numbers: vec![T::default()] }
    }

    /// `numbers` stand for the chances of the table.
    pub fn of_table(table: &Table, numbers: Vec<T>, network: &Network, plan: &Plan) -> Self {
        let variable = |column: usize| table.scope[column] as usize;
        let mut columns =
            Vec::from_iter((0..table.scope.len()).filter(|&column| plan.sizes[variable(column)] > 1));
        columns.sort_unstable_by_key(|&column| Reverse(plan.ranks[variable(column)]));
        let mut trie = Self::new(columns.iter().map(|&column| table.scope[column]).collect());
        trie.numbers.extend(numbers);
        // While the trie is built, the unused pointer 0 holds the root.
        for (values, chance) in table.entries() {
            let mut place = 0;
            for &column in &columns {
                let domain = &network.domains[variable(column)];
                if trie.pointers[place] == 0 {
                    trie.pointers[place] = trie.pointers.len() as u32;
                    trie.pointers.resize(trie.pointers.len() + domain.len(), 0);
                }
                place =
                    trie.pointers[place] as usize + domain.partition_point(|&value| value < values[column]);
            }
            trie.pointers[place] = chance + 1;
        }
        trie.root = std::mem::take(&mut trie.pointers[0]);
        trie
    }

    /// Takes the last number for typical.
    fn bytes(&self) -> usize {
        size_of_val(&self.pointers[..]) + self.numbers.len() * self.numbers.last().map_or(0, T::bytes)
    }
}

/// The total weight and, for each variable that `is_asked` and in a clique, the part of it that has each value.
pub fn propagate<T: Scalar>(
    tables: Vec<Trie<T>>,
    plan: &Plan,
    is_asked: &[bool],
    watch: &Watch,
) -> Result<(T, Vec<Vec<T>>)> {
    let (mut messages, mut is_wanted) = (Vec::<Trie<T>>::new(), Vec::<bool>::new());
    let mut meter = Meter { watch, steps: 0, bytes: tables.iter().map(Trie::bytes).sum() };
    let (all_cells, mut cells) = (2 * plan.cliques.iter().map(|clique| clique.cells).sum::<u64>(), 0);
    let mut advance = |clique: &Clique| {
        cells += clique.cells;
        watch.gauge.set_done(cells as f64 / all_cells as f64);
    };
    watch.gauge.status().phase = Phase::Tables;
    for clique in &plan.cliques {
        let mut message = Trie::new(clique.variables[..clique.shared].to_vec());
        let (levels, mut cursors) = levels(clique, plan, factors(clique, &tables, &messages));
        let (shared, summed) = levels.split_at(clique.shared);
        if cursors.is_possible {
            message.root = Ascent { summed, cursors: &mut cursors.slots, meter: &mut meter }
                .fill(shared, &mut message)?;
        }
        message.numbers.shrink_to_fit();
        meter.bytes += message.bytes();
        messages.push(message);
        let is_asked_here =
            clique.variables[clique.shared..].iter().any(|&variable| is_asked[variable as usize]);
        is_wanted.push(is_asked_here || clique.children.iter().any(|&child| is_wanted[child]));
        // Only the way down reads a message again.
        for &child in clique.children.iter().filter(|_| is_wanted.last() == Some(&false)) {
            meter.bytes -= std::mem::replace(&mut messages[child], Trie::new(Vec::new())).bytes();
        }
        advance(clique);
    }

    // The total is the product of the roots, and its derivative by one is the product of the others.
    let roots = Vec::from_iter((0..plan.cliques.len()).filter(|&index| plan.cliques[index].shared == 0));
    let number = |trie: &Trie<T>| trie.numbers[trie.root as usize].clone();
    let mut total = T::product(plan.constants.iter().map(|&table| number(&tables[table])).collect());
    let mut derivatives = vec![Vec::new(); plan.cliques.len()];
    for &root in &roots {
        derivatives[root] = vec![T::default(), total.clone()];
        total = total.times(&number(&messages[root]));
    }
    roots.iter().rev().fold(T::one(), |later, &root| {
        derivatives[root][1] = derivatives[root][1].times(&later);
        later.times(&number(&messages[root]))
    });
    let marginal = |(&size, &is_asked): (&usize, &bool)| vec![T::default(); if is_asked { size } else { 0 }];
    let mut marginals = Vec::from_iter(plan.sizes.iter().zip(is_asked).map(marginal));
    for (index, clique) in plan.cliques.iter().enumerate().rev() {
        let mut outside = messages.pop().expect("each clique has a message");
        if is_wanted[index] && !total.is_zero() {
            outside.numbers = std::mem::take(&mut derivatives[index]);
            let wanted = Vec::from_iter(clique.children.iter().copied().filter(|&child| is_wanted[child]));
            meter.afford(wanted.iter().map(|&child| messages[child].bytes()).sum())?;
            wanted
                .iter()
                .for_each(|&child| derivatives[child] = vec![T::default(); messages[child].numbers.len()]);
            let outer = Factor { trie: &outside, child: None, is_outside: true };
            let (levels, mut cursors) =
                levels(clique, plan, factors(clique, &tables, &messages).chain([outer]));
            let (cursors, derivatives, marginals) = (&mut cursors.slots, &mut derivatives, &mut marginals);
            let mut descent =
                Descent { cursors, derivatives, marginals, meter: &mut meter, products: Vec::new() };
            descent.enter(&levels, clique.shared, &outside.numbers)?;
        }
        advance(clique);
    }
    Ok((total, marginals))
}

struct Meter<'a> {
    watch: &'a Watch,
    steps: u32,
    /// What the finished tries hold.
    bytes: usize,
}

impl Meter<'_> {
    #[inline]
    fn is_due(&mut self) -> bool {
        self.steps = self.steps.wrapping_add(1);
        self.steps.is_multiple_of(STRIDE)
    }

    /// Fails unless there is room for a further trie or its derivatives, and for its growth.
    fn afford(&self, bytes: usize) -> Result<()> {
        // Pointers have 32 bits.
        let is_too_long = bytes > u32::MAX as usize;
        if is_too_long
            || self.watch.memory.is_some_and(|limit| (self.bytes + 2 * bytes) as u64 > limit / 8 * 7)
        {
            return Err(Error::MemoryLimit("the junction tree does not fit the memory limit".to_owned()));
        }
        self.watch.check()
    }
}

struct Factor<'a, T> {
    trie: &'a Trie<T>,
    /// The clique whose message it is.
    child: Option<usize>,
    /// Whether it holds the derivatives by the clique's own message, which only guide the walk.
    is_outside: bool,
}

fn factors<'a, T>(
    clique: &'a Clique,
    tables: &'a [Trie<T>],
    messages: &'a [Trie<T>],
) -> impl Iterator<Item = Factor<'a, T>> {
    let tables =
        clique.tables.iter().map(|&table| Factor { trie: &tables[table], child: None, is_outside: false });
    tables.chain(clique.children.iter().map(|&child| Factor {
        trie: &messages[child],
        child: Some(child),
        is_outside: false,
    }))
}

/// A variable of a clique, with the tries that test it.
struct Level<'a, T> {
    variable: usize,
    size: usize,
    steps: Vec<Step<'a>>,
    /// The tries that are multiplied in here: at their last variable, or else at the first that is summed out.
    ends: Vec<End<'a, T>>,
}

/// Follows the pointer of the node in the cursor `slot`, into the next cursor.
struct Step<'a> {
    pointers: &'a [u32],
    slot: usize,
}

struct End<'a, T> {
    numbers: &'a [T],
    slot: usize,
    child: Option<usize>,
}

/// Each trie has a cursor for each of its variables, and then one for its number.
struct Cursors {
    slots: Vec<u32>,
    is_possible: bool,
}

fn levels<'a, T>(
    clique: &Clique,
    plan: &Plan,
    factors: impl Iterator<Item = Factor<'a, T>>,
) -> (Vec<Level<'a, T>>, Cursors) {
    let level =
        |variable: usize| Level { variable, size: plan.sizes[variable], steps: Vec::new(), ends: Vec::new() };
    let mut levels = Vec::from_iter(clique.variables.iter().map(|&variable| level(variable as usize)));
    let mut cursors = Cursors { slots: Vec::new(), is_possible: true };
    for Factor { trie, child, is_outside } in factors {
        cursors.slots.push(trie.root);
        cursors.is_possible &= trie.root != 0;
        let mut last = 0;
        for (depth, variable) in clique.variables.iter().enumerate() {
            if trie.variables.contains(variable) {
                levels[depth].steps.push(Step { pointers: &trie.pointers, slot: cursors.slots.len() - 1 });
                cursors.slots.push(0);
                last = depth;
            }
        }
        if !is_outside {
            let end = End { numbers: &trie.numbers, slot: cursors.slots.len() - 1, child };
            levels[last.max(clique.shared)].ends.push(end);
        }
    }
    (levels, cursors)
}

impl<T> Level<'_, T> {
    /// Moves the cursors on by `value`, and tells whether no trie is 0 there.
    #[inline(always)]
    fn follow(&self, value: usize, cursors: &mut [u32]) -> bool {
        self.steps.iter().all(|&Step { pointers, slot }| {
            cursors[slot + 1] = pointers[cursors[slot] as usize + value];
            cursors[slot + 1] != 0
        })
    }
}

impl<'a, T> End<'a, T> {
    #[inline(always)]
    fn number(&self, cursors: &[u32]) -> &'a T {
        &self.numbers[cursors[self.slot] as usize]
    }
}

struct Ascent<'a, 'b, T> {
    summed: &'a [Level<'a, T>],
    cursors: &'a mut [u32],
    meter: &'a mut Meter<'b>,
}

impl<T: Scalar> Ascent<'_, '_, T> {
    /// Writes the part of the message that lies below the cursors, and gives the pointer to it.
    fn fill(&mut self, shared: &[Level<'_, T>], message: &mut Trie<T>) -> Result<u32> {
        if self.meter.is_due() {
            self.meter.afford(message.bytes())?;
        }
        let Some((level, below)) = shared.split_first() else {
            let sum = self.sum(self.summed)?;
            if sum.is_zero() {
                return Ok(0);
            }
            message.numbers.push(sum);
            return Ok(message.numbers.len() as u32 - 1);
        };
        let (node, numbers) = (message.pointers.len(), message.numbers.len());
        message.pointers.resize(node + level.size, 0);
        for value in 0..level.size {
            if level.follow(value, self.cursors) {
                message.pointers[node + value] = self.fill(below, message)?;
            }
        }
        if message.numbers.len() == numbers {
            message.pointers.truncate(node);
            return Ok(0);
        }
        Ok(node as u32)
    }

    fn sum(&mut self, levels: &[Level<'_, T>]) -> Result<T> {
        let (level, below) = levels.split_first().expect("a clique sums out a variable");
        if self.meter.is_due() {
            self.meter.watch.check()?;
        }
        let mut sum = T::default();
        for value in 0..level.size {
            if !level.follow(value, self.cursors) {
                continue;
            }
            let (first, ends) = match &level.ends[..] {
                [first, ends @ ..] if below.is_empty() => (first.number(self.cursors).clone(), ends),
                ends => (self.sum(below)?, ends),
            };
            sum.add(ends.iter().fold(first, |product, end| product.times(end.number(self.cursors))));
        }
        Ok(sum)
    }
}

struct Descent<'a, 'b, T> {
    cursors: &'a mut [u32],
    /// For each clique, the derivative of the total by each number of its message; empty if that is not wanted.
    derivatives: &'a mut [Vec<T>],
    marginals: &'a mut [Vec<T>],
    meter: &'a mut Meter<'b>,
    /// A stack with, for each factor that has ended, the product of all before it.
    products: Vec<T>,
}

impl<T: Scalar> Descent<'_, '_, T> {
    /// Walks the `shared` first levels. The last cursor then points to the derivative among `outside`.
    fn enter(&mut self, levels: &[Level<'_, T>], shared: usize, outside: &[T]) -> Result<()> {
        if shared == 0 {
            let derivative = &outside[self.cursors[self.cursors.len() - 1] as usize];
            return if derivative.is_zero() {
                Ok(())
            } else {
                self.spread::<false>(levels, derivative).map(drop)
            };
        }
        for value in 0..levels[0].size {
            if levels[0].follow(value, self.cursors) {
                self.enter(&levels[1..], shared - 1, outside)?;
            }
        }
        Ok(())
    }

    /// As [`Ascent::sum`]. `above` is the derivative of the total by that sum, which is handed on to its factors.
    /// The sum itself is taken only if it `SUMS`.
    fn spread<const SUMS: bool>(&mut self, levels: &[Level<'_, T>], above: &T) -> Result<T> {
        let (level, below) = levels.split_first().expect("a clique sums out a variable");
        if self.meter.is_due() {
            self.meter.watch.check()?;
        }
        if let ([first, second], []) = (&level.ends[..], below) {
            return Ok(self.spread_pair::<SUMS>(level, [first, second], above));
        }
        // The way back through the factors ends at the first whose derivative is wanted.
        let is_wanted =
            |end: &End<'_, T>| SUMS || end.child.is_some_and(|child| !self.derivatives[child].is_empty());
        let first_read = level.ends.iter().position(is_wanted).unwrap_or(level.ends.len());
        let needs_product = !below.is_empty() || !self.marginals[level.variable].is_empty();
        let mut sum = T::default();
        for value in 0..level.size {
            if !level.follow(value, self.cursors) {
                continue;
            }
            let mut before = above.clone();
            for (index, end) in level.ends.iter().enumerate() {
                if index >= first_read {
                    self.products.push(before.clone());
                }
                if index + 1 < level.ends.len() || needs_product {
                    before = before.times(end.number(self.cursors));
                }
            }
            // `None` is 1, which spares the innermost loop its products.
            let mut after = if below.is_empty() { None } else { Some(self.spread::<true>(below, &before)?) };
            let times = |number: T, after: &Option<T>| match after {
                Some(after) => number.times(after),
                None => number,
            };
            if let Some(marginal) = self.marginals[level.variable].get_mut(value) {
                marginal.add(times(before, &after));
            }
            for (index, end) in level.ends.iter().enumerate().skip(first_read).rev() {
                let before = self.products.pop().expect("each factor has pushed one");
                let pointer = self.cursors[end.slot] as usize;
                if let Some(derivative) = end.child.and_then(|child| self.derivatives[child].get_mut(pointer))
                {
                    derivative.add(times(before, &after));
                }
                if SUMS || index > first_read {
                    after = Some(times(end.numbers[pointer].clone(), &after));
                }
            }
            if SUMS {
                sum.add(after.expect("some factor has the last variable"));
            }
        }
        Ok(sum)
    }

    /// [`Self::spread`] on a last level with two factors, which is where most of the time goes.
    #[inline]
    fn spread_pair<const SUMS: bool>(
        &mut self,
        level: &Level<'_, T>,
        ends: [&End<'_, T>; 2],
        above: &T,
    ) -> T {
        let [first, second] = ends.map(|end| end.child.filter(|&child| !self.derivatives[child].is_empty()));
        let (marginals, mut sum) = (&mut self.marginals[level.variable], T::default());
        for value in 0..level.size {
            if !level.follow(value, self.cursors) {
                continue;
            }
            let (left, right) = (ends[0].number(self.cursors), ends[1].number(self.cursors));
            let by_right = above.times(left);
            if let Some(marginal) = marginals.get_mut(value) {
                marginal.add_product(&by_right, right);
            }
            if let Some(child) = first {
                self.derivatives[child][self.cursors[ends[0].slot] as usize].add_product(above, right);
            }
            if let Some(child) = second {
                self.derivatives[child][self.cursors[ends[1].slot] as usize].add(by_right);
            }
            if SUMS {
                sum.add_product(left, right);
            }
        }
        sum
    }
}
