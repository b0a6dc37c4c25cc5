//! Some joins as a list of additions. A row that comes from one other row alone costs none.

use crate::tables::column::{Counts, Record};

/// No register is a sum of more inputs than this. So an input of 32 bits cannot overflow a register of 64.
const MOST_TERMS: u64 = 1 << 31;

/// Registers are numbered: first the inputs, then the result of each addition.
pub struct Additions {
    /// The two registers that each addition reads.
    pub operands: Vec<[u32; 2]>,
    /// For each state after the last join, its register.
    pub outputs: Vec<u32>,
    /// For each register, how many inputs it is the sum of, repeated ones too.
    terms: Vec<u64>,
}

impl Additions {
    pub fn new(inputs: usize) -> Self {
        Self { operands: Vec::new(), outputs: (0..inputs as u32).collect(), terms: vec![1; inputs] }
    }

    pub fn registers(&self) -> usize {
        self.terms.len()
    }

    /// An output has at most so many bits more than the largest input.
    pub fn growth_bits(&self) -> usize {
        let terms = self.outputs.iter().map(|&output| self.terms[output as usize]).max().unwrap_or(1);
        terms.next_power_of_two().ilog2() as usize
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

    /// Fills the `registers` after the inputs.
    #[inline(always)]
    pub fn run<T: Copy>(&self, registers: &mut [T], add: impl Fn(T, T) -> T) {
        let mut next = self.terms.len() - self.operands.len();
        for &[first, second] in &self.operands {
            registers[next] = add(registers[first as usize], registers[second as usize]);
            next = next.wrapping_add(1);
        }
    }
}
