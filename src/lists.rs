//! Many short lists in one allocation.

use serde::{Deserialize, Serialize};

/// A position or a length in 32 bits, for a list that can outgrow the input.
///
/// The number of a rule, a clause or a factor needs no check of its own: its literals lie in [`Lists`].
#[inline]
#[track_caller]
pub(crate) fn index32(index: usize) -> u32 {
    u32::try_from(index).expect("a list has fewer than 2^32 items")
}

/// A list of lists that grows only at its end.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Lists<T> {
    items: Vec<T>,
    ends: Vec<u32>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { items: Vec::new(), ends: Vec::new() }
    }
}

impl<T> Lists<T> {
    #[inline]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The number of items in all lists together.
    pub fn total(&self) -> usize {
        self.items.len()
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.ends.push(index32(self.items.len()));
    }

    /// All items, and where each list ends among them.
    pub fn into_parts(self) -> (Vec<T>, Vec<u32>) {
        (self.items, self.ends)
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[T]> + DoubleEndedIterator + Clone {
        (0..self.len()).map(|index| &self[index])
    }
}

impl<T: Copy + Default> Lists<T> {
    /// Sorts `(list, item)` pairs into `len` lists, keeping their order. Walks the pairs twice.
    pub fn group(len: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let (mut ends, mut total) = (vec![0u32; len], 0);
        pairs.clone().for_each(|(list, _)| (ends[list], total) = (ends[list].wrapping_add(1), total + 1));
        // With the total in range, no length above has wrapped, and no position below will.
        let (mut items, mut start) = (vec![T::default(); index32(total) as usize], 0u32);
        for end in &mut ends {
            start = start.wrapping_add(std::mem::replace(end, start));
        }
        pairs.for_each(|(list, item)| {
            items[ends[list] as usize] = item;
            ends[list] = ends[list].wrapping_add(1);
        });
        Self { items, ends }
    }
}

impl Lists<u32> {
    /// For each item below `items`, the lists that hold it, in order.
    pub fn transpose(&self, items: usize) -> Self {
        let pairs = self.iter().enumerate();
        Self::group(
            items,
            pairs.flat_map(|(list, items)| items.iter().map(move |&item| (item as usize, list as u32))),
        )
    }
}

impl<T> std::ops::Index<usize> for Lists<T> {
    type Output = [T];

    #[inline]
    fn index(&self, index: usize) -> &[T] {
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        &self.items[start as usize..self.ends[index] as usize]
    }
}
