//! The open variables of a SAT call, the most active first (VSIDS).

const ABSENT: u32 = u32::MAX;

pub struct Heap {
    /// A binary heap by activity.
    variables: Vec<u32>,
    /// For each variable, its place in `variables`.
    places: Vec<u32>,
    activities: Vec<f64>,
    increment: f64,
}

impl Heap {
    pub fn new(variables: usize) -> Self {
        let (places, activities) = (vec![ABSENT; variables], vec![0.0; variables]);
        Self { variables: Vec::new(), places, activities, increment: 1.0 }
    }

    /// Holds just these `variables` from now on. Activities stay.
    pub fn refill(&mut self, variables: impl Iterator<Item = u32>) {
        self.variables.drain(..).for_each(|variable| self.places[variable as usize] = ABSENT);
        self.variables.extend(variables);
        self.variables.iter().zip(0..).for_each(|(&variable, place)| self.places[variable as usize] = place);
        (0..self.variables.len() / 2).rev().for_each(|place| self.sink(place));
    }

    #[inline]
    pub fn insert(&mut self, variable: u32) {
        if self.places[variable as usize] == ABSENT {
            self.variables.push(variable);
            self.rise(self.variables.len() - 1);
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        let top = *self.variables.first()?;
        self.variables.swap_remove(0);
        self.places[top as usize] = ABSENT;
        if !self.variables.is_empty() {
            self.sink(0);
        }
        Some(top)
    }

    /// Notes the `variables` of one conflict, which count `growth` times as much as those of the one before.
    pub fn bump(&mut self, variables: &[u32], growth: f64) {
        self.increment *= growth;
        if self.increment > 1e100 {
            self.activities.iter_mut().for_each(|activity| *activity /= self.increment);
            self.increment = 1.0;
        }
        for &variable in variables {
            self.activities[variable as usize] += self.increment;
            if self.places[variable as usize] != ABSENT {
                self.rise(self.places[variable as usize] as usize);
            }
        }
    }

    #[inline]
    fn activity(&self, place: usize) -> f64 {
        self.activities[self.variables[place] as usize]
    }

    #[inline]
    fn put(&mut self, variable: u32, place: usize) {
        (self.variables[place], self.places[variable as usize]) = (variable, place as u32);
    }

    #[inline]
    fn rise(&mut self, mut place: usize) {
        let (variable, activity) = (self.variables[place], self.activity(place));
        while place > 0 && self.activity((place - 1) / 2) < activity {
            self.put(self.variables[(place - 1) / 2], place);
            place = (place - 1) / 2;
        }
        self.put(variable, place);
    }

    #[inline]
    fn sink(&mut self, mut place: usize) {
        let (variable, activity) = (self.variables[place], self.activity(place));
        while 2 * place + 1 < self.variables.len() {
            let (left, right) = (2 * place + 1, 2 * place + 2);
            let child = left
                + usize::from(right < self.variables.len() && self.activity(right) > self.activity(left));
            if self.activity(child) <= activity {
                break;
            }
            self.put(self.variables[child], place);
            place = child;
        }
        self.put(variable, place);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_variables_of_the_latest_conflicts_come_first() {
        let mut heap = Heap::new(9);
        heap.refill([8, 0].into_iter());
        heap.bump(&[3], 3.0);
        heap.refill(1..7);
        // Enough conflicts for the activities to be scaled down.
        (0..300).for_each(|_| heap.bump(&[7], 3.0));
        [4, 1, 6, 2, 5].into_iter().for_each(|variable| heap.bump(&[variable], 3.0));
        assert_eq!(heap.pop(), Some(5));
        [5, 5, 7].into_iter().for_each(|variable| heap.insert(variable));
        assert_eq!(Vec::from_iter(std::iter::from_fn(|| heap.pop())), [5, 2, 6, 1, 4, 7, 3]);
    }
}
