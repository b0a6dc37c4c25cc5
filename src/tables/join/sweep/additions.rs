//! Some joins as a list of additions. A row that comes from one other row alone costs none.

use crate::tables::column::{Counts, Record};

/// No register is a sum of more inputs than this. So an input of 32 bits cannot overflow a register of 64.
const MOST_TERMS: u64 = 1 << 31;

/// Additions in the making. Registers are numbered: first the inputs, then the result of each addition.
pub struct Draft {
    /// The two registers that each addition reads.
    operands: Vec<[u32; 2]>,
    /// For each state after the last join, its register.
    outputs: Vec<u32>,
    /// For each register, how many inputs it is the sum of, repeated ones too.
    terms: Vec<u64>,
}

impl Draft {
    pub fn new(inputs: usize) -> Self {
        Self { operands: Vec::new(), outputs: (0..inputs as u32).collect(), terms: vec![1; inputs] }
    }

    /// Appends a join with a table that has the counts `factors`. If that takes more than `most` additions in all,
    /// or a register might overflow, it says so and leaves all as it was.
    pub fn push(&mut self, join: &Record, factors: &Counts, most: usize) -> bool {
        let (operands, registers) = (self.operands.len(), self.terms.len());
        let mut sums = vec![None; join.rows as usize];
        let fits = join.edges.iter().try_for_each(|edge| {
            let (&factor, higher) = factors.row(edge.right as usize).split_first()?;
            let factor = higher.iter().all(|&limb| limb == 0).then_some(factor)?;
            let (term, sum) =
                (self.times(self.outputs[edge.left as usize], factor)?, &mut sums[edge.out as usize]);
            *sum = Some(sum.map_or(Some(term), |sum| self.add(sum, term))?);
            (self.operands.len() <= most).then_some(())
        });
        if fits.is_some() {
            self.outputs = sums.into_iter().map(|sum| sum.expect("every row has an edge")).collect();
        } else {
            self.operands.truncate(operands);
            self.terms.truncate(registers);
        }
        fits.is_some()
    }

    fn add(&mut self, first: u32, second: u32) -> Option<u32> {
        let terms = self.terms[first as usize] + self.terms[second as usize];
        self.operands.push([first, second]);
        self.terms.push(terms);
        (terms <= MOST_TERMS).then_some(self.terms.len() as u32 - 1)
    }

    /// By doubling. A row's count is never 0.
    fn times(&mut self, register: u32, factor: u64) -> Option<u32> {
        (0..factor.ilog2()).rev().try_fold(register, |product, bit| {
            let doubled = self.add(product, product)?;
            if factor >> bit & 1 == 1 { self.add(doubled, register) } else { Some(doubled) }
        })
    }

    /// Gives each result a register that is no longer read, so that all stay in the processor's cache.
    pub fn finish(self) -> Additions {
        let inputs = self.terms.len() - self.operands.len();
        let mut reads = vec![0u32; self.terms.len()];
        self.operands
            .iter()
            .flatten()
            .chain(&self.outputs)
            .for_each(|&register| reads[register as usize] += 1);
        let (mut places, mut vacant, mut registers) = (Vec::from_iter(0..inputs as u32), Vec::new(), inputs);
        let mut steps = Vec::with_capacity(self.operands.len());
        for operands in self.operands {
            let [first, second] = operands.map(|register| {
                reads[register as usize] -= 1;
                vacant.extend((reads[register as usize] == 0).then_some(places[register as usize]));
                places[register as usize]
            });
            let sum = vacant.pop().unwrap_or_else(|| {
                registers += 1;
                registers as u32 - 1
            });
            places.push(sum);
            steps.push([first, second, sum]);
        }
        let terms = self.outputs.iter().map(|&output| self.terms[output as usize]).max().unwrap_or(1);
        let outputs = self.outputs.iter().map(|&output| places[output as usize]).collect();
        Additions { steps, outputs, registers, growth_bits: terms.next_power_of_two().ilog2() as usize }
    }
}

/// The inputs are in the first registers.
pub struct Additions {
    /// The two registers that each addition reads, and the one that it writes.
    steps: Vec<[u32; 3]>,
    /// For each state after the last join, its register.
    pub outputs: Vec<u32>,
    pub registers: usize,
    /// An output has at most so many bits more than the largest input.
    pub growth_bits: usize,
}

impl Additions {
    #[inline(always)]
    pub fn run<T: Copy>(&self, registers: &mut [T], add: impl Fn(T, T) -> T) {
        for &[first, second, sum] in &self.steps {
            registers[sum as usize] = add(registers[first as usize], registers[second as usize]);
        }
    }
}
