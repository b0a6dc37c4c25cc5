//! Looks for weights under which the entry of a table is a function of the weighted sum of its coordinates.
//!
//! The weights are guessed, and then checked against every cell.

use dashu_base::Gcd;

use crate::lists::Lists;

/// Tried as the factors of the coordinates.
const FACTORS: [i64; 12] = [1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 10, -10];
/// The guesses for one table may take this many steps for each of its cells.
const STEPS: usize = 24;
const UNSEEN: u32 = u32::MAX;

pub struct Table {
    /// The number of values of each coordinate. The first varies fastest.
    pub sizes: Vec<usize>,
    /// 0 where no rule applies.
    pub cells: Vec<u32>,
}

pub struct Fit {
    /// For each coordinate and value. The least of each coordinate is 0.
    pub weights: Vec<Vec<i64>>,
    /// If the weights are the given scales times these, but for a constant.
    pub factors: Option<Vec<i64>>,
    /// In order, each sum that occurs and its entry.
    pub entries: Vec<(i64, u32)>,
}

impl Table {
    fn coordinates(&self, mut cell: usize) -> impl Iterator<Item = usize> {
        self.sizes.iter().map(move |&size| {
            let value = cell % size;
            cell /= size;
            value
        })
    }

    /// `scales` has a likely number for each coordinate and value, which for some coordinates `is_known` to be right.
    /// Sums stay below `range`.
    pub fn fit(&self, scales: &[Vec<i64>], is_known: &[bool], range: i64, budget: &mut usize) -> Option<Fit> {
        let granted = (STEPS * self.cells.len() + 2000).min(*budget);
        let mut steps = granted;
        let scaled = |scales: &[Vec<i64>], most: usize, steps: &mut usize| {
            factors(self.sizes.len(), most)
                .map_while(|factors| {
                    let times = |(scale, factor): (&Vec<i64>, &i64)| {
                        scale.iter().map(|value| value * factor).collect()
                    };
                    let weights = scales.iter().zip(&factors).map(times).collect();
                    (*steps > 0).then(|| {
                        self.check(weights, range, steps).map(|fit| Fit { factors: Some(factors), ..fit })
                    })
                })
                .flatten()
                .next()
        };
        let ranked =
            |steps: &mut usize| scaled(&self.ranks(), 1, steps).map(|fit| Fit { factors: None, ..fit });
        let solved = |steps: &mut usize| {
            let mut solved = self.summands(steps)?;
            let known = solved.iter_mut().zip(scales).zip(is_known).filter(|pair| *pair.1);
            known.for_each(|((solved, scale), _)| solved.clone_from(scale));
            scaled(&solved, 2, steps)
        };
        let fit = scaled(scales, 2, &mut steps)
            .or_else(|| solved(&mut steps))
            .or_else(|| ranked(&mut steps))
            .or_else(|| scaled(scales, FACTORS.len(), &mut steps));
        *budget -= granted - steps;
        fit
    }

    /// The numbers that the values stand for, in whatever order they come, if each entry is their sum. The least
    /// sum has one cell, and the next has the fewest among its neighbours. Equal entries then tell the rest.
    fn summands(&self, steps: &mut usize) -> Option<Vec<Vec<i64>>> {
        let highest = *self.cells.iter().max().filter(|&&highest| highest > 2)? as usize;
        let entries = self.cells.iter().enumerate().map(|(cell, &entry)| (entry as usize, cell));
        let cells = Lists::group(highest + 1, entries);
        let least = cells.iter().skip(1).find(|cells| cells.len() == 1)?[0];
        let first = least - least % self.sizes[0];
        let neighbours =
            (first..first + self.sizes[0]).filter(|&cell| cell != least && self.cells[cell] != 0);
        let next = neighbours.min_by_key(|&cell| cells[self.cells[cell] as usize].len())?;
        let mut weights: Vec<Vec<Option<i64>>> = self.sizes.iter().map(|&size| vec![None; size]).collect();
        weights.iter_mut().zip(self.coordinates(least)).for_each(|(weights, value)| weights[value] = Some(0));
        weights[0][next - first] = Some(1);
        // Entries wait until one of their cells has all its weights, which gives their sum.
        let mut waiting: Vec<usize> = (1..=highest).collect();
        waiting.sort_by_key(|&entry| cells[entry].len());
        while weights.iter().flatten().any(Option::is_none) {
            let mut has_grown = false;
            for &entry in &waiting {
                *steps = steps.checked_sub(cells[entry].len().div_ceil(4))?;
                let total = |weights: &[Vec<Option<i64>>], cell| {
                    let terms =
                        weights.iter().zip(self.coordinates(cell)).map(|(weights, value)| weights[value]);
                    terms.fold((0i64, 0), |(sum, gaps), term| {
                        (sum + term.unwrap_or(0), gaps + u32::from(term.is_none()))
                    })
                };
                let mut totals = cells[entry].iter().map(|&cell| total(&weights, cell));
                let Some((sum, _)) = totals.find(|total| total.1 == 0) else { continue };
                for &cell in &cells[entry] {
                    let (rest, 1) = total(&weights, cell) else { continue };
                    let weight =
                        Some(sum - rest).filter(|weight| weight.unsigned_abs() < self.cells.len() as u64)?;
                    let terms = weights.iter_mut().zip(self.coordinates(cell));
                    terms.for_each(|(weights, value)| _ = weights[value].get_or_insert(weight));
                    has_grown = true;
                }
            }
            has_grown.then_some(())?;
        }
        Some(weights.into_iter().map(|weights| weights.into_iter().flatten().collect()).collect())
    }

    /// Values ranked by the number of their rules, which suits any comparison of two.
    fn ranks(&self) -> Vec<Vec<i64>> {
        let mut counts: Vec<Vec<i64>> = self.sizes.iter().map(|&size| vec![0; size]).collect();
        for cell in (0..self.cells.len()).filter(|&cell| self.cells[cell] != 0) {
            counts
                .iter_mut()
                .zip(self.coordinates(cell))
                .for_each(|(coordinate, value)| coordinate[value] += 1);
        }
        for coordinate in &mut counts {
            let mut sorted = coordinate.clone();
            sorted.sort_unstable();
            sorted.dedup();
            coordinate
                .iter_mut()
                .for_each(|count| *count = sorted.partition_point(|other| other < count) as i64);
        }
        counts
    }

    fn check(&self, mut weights: Vec<Vec<i64>>, range: i64, steps: &mut usize) -> Option<Fit> {
        for coordinate in &mut weights {
            let least = *coordinate.iter().min()?;
            coordinate.iter_mut().for_each(|weight| *weight -= least);
        }
        let most: i64 = weights.iter().filter_map(|coordinate| coordinate.iter().max()).sum();
        *steps = steps.saturating_sub(self.sizes.iter().sum());
        if most >= range {
            return None;
        }
        *steps = steps.saturating_sub(most as usize / 8);
        // Any stride that shares no factor with the size meets every cell. A long one meets a clash early.
        let size = self.cells.len();
        let stride = (size * 5 / 8..).find(|&stride| stride > 0 && stride.gcd(size) == 1)?;
        let (mut entries, mut cell) = (vec![UNSEEN; most as usize + 1], 0);
        for _ in 0..size {
            *steps = steps.saturating_sub(1);
            let sum: i64 =
                weights.iter().zip(self.coordinates(cell)).map(|(coordinate, value)| coordinate[value]).sum();
            let earlier = std::mem::replace(&mut entries[sum as usize], self.cells[cell]);
            if earlier != UNSEEN && earlier != self.cells[cell] {
                return None;
            }
            cell = (cell + stride) % size;
        }
        Some(Fit {
            weights,
            factors: None,
            entries: (0..).zip(entries).filter(|pair| pair.1 != UNSEEN).collect(),
        })
    }
}

/// Tuples of the `most` first factors, small ones first. The first of a tuple is positive.
fn factors(length: usize, most: usize) -> impl Iterator<Item = Vec<i64>> {
    (1..=most).flat_map(move |base| {
        let digits =
            move |number: usize| (0..length as u32).map(move |place| number / base.pow(place) % base);
        let new =
            (0..base.pow(length as u32)).filter(move |&number| digits(number).any(|digit| digit == base - 1));
        new.map(move |number| digits(number).map(|digit| FACTORS[digit]).collect::<Vec<_>>())
            .filter(|tuple| tuple[0] > 0)
    })
}
