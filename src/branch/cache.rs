//! The values of components, by their fingerprints.
//!
//! Learnt clauses hold in the solutions of the whole formula. So while a component waits that may have none, they
//! can lower the count of its siblings (Sang et al. 2004). What is counted meanwhile is *tentative*, and known to
//! one search alone. It is forgotten if a sibling fails, and shared with all searches once none waits.

use std::sync::{Mutex, MutexGuard, PoisonError};

use hashbrown::HashTable;

use super::algebra::Value;
use super::residual::Fingerprint;

const SHARDS: usize = 32;

struct Entry<V> {
    key: [u64; 2],
    /// The value of the component; `None` if it has no solution.
    value: Option<V>,
    used: u64,
}

/// Keeps within its bytes by evicting the half that was used longest ago.
struct Table<V> {
    entries: HashTable<Entry<V>>,
    time: u64,
    heap_bytes: usize,
    most_bytes: usize,
    /// What `most_bytes` was at first.
    given_bytes: usize,
}

fn halves(key: Fingerprint) -> [u64; 2] {
    [key as u64, (key >> 64) as u64]
}

impl<V: Value> Table<V> {
    fn new(most_bytes: usize) -> Self {
        Self { entries: HashTable::new(), time: 0, heap_bytes: 0, most_bytes, given_bytes: most_bytes }
    }

    fn get(&mut self, key: Fingerprint) -> Option<Option<V>> {
        let entry = self.entries.find_mut(key as u64, |entry| entry.key == halves(key))?;
        entry.used = self.time;
        Some(entry.value.clone())
    }

    fn remove(&mut self, key: Fingerprint) -> Option<Option<V>> {
        let (entry, _) = self.entries.find_entry(key as u64, |entry| entry.key == halves(key)).ok()?.remove();
        self.heap_bytes -= entry.value.as_ref().map_or(0, V::heap_bytes);
        Some(entry.value)
    }

    /// Stores a value unless its key is known, and gives the number of entries that had to go.
    fn insert(&mut self, key: Fingerprint, value: Option<V>) -> u64 {
        if self.entries.find(key as u64, |entry| entry.key == halves(key)).is_some() {
            return 0;
        }
        // A table that grows holds its old and its new slots for a moment.
        let growth = if self.entries.len() == self.entries.capacity() { 3 } else { 1 };
        let is_full = growth * self.entries.allocation_size() + self.heap_bytes > self.most_bytes;
        let evicted = if is_full && self.entries.len() > 8 { self.evict() } else { 0 };
        self.time += 1;
        self.heap_bytes += value.as_ref().map_or(0, V::heap_bytes);
        self.entries.insert_unique(key as u64, Entry { key: halves(key), value, used: self.time }, |entry| {
            entry.key[0]
        });
        evicted
    }

    /// Gives the number of entries that had to go.
    fn shrink(&mut self, share: f64) -> u64 {
        self.most_bytes = (self.given_bytes as f64 * share) as usize;
        let mut evicted = 0;
        while self.entries.allocation_size() + self.heap_bytes > self.most_bytes && self.entries.len() > 8 {
            evicted += self.evict();
            self.entries.shrink_to_fit(|entry| entry.key[0]);
        }
        evicted
    }

    fn evict(&mut self) -> u64 {
        let mut times: Vec<u64> = self.entries.iter().take(255).map(|entry| entry.used).collect();
        times.sort_unstable();
        let (median, before) = (times[times.len() / 2], self.entries.len());
        let kept: Vec<Entry<V>> = self.entries.drain().filter(|entry| entry.used > median).collect();
        self.heap_bytes = kept.iter().flat_map(|entry| &entry.value).map(V::heap_bytes).sum();
        for entry in kept {
            self.entries.insert_unique(entry.key[0], entry, |entry| entry.key[0]);
        }
        (before - self.entries.len()) as u64
    }
}

struct Shards<V>(Vec<Mutex<Table<V>>>);

impl<V: Value> Shards<V> {
    fn new(bytes: usize) -> Self {
        Self((0..SHARDS).map(|_| Mutex::new(Table::new(bytes / SHARDS))).collect())
    }

    fn of(&self, key: Fingerprint) -> MutexGuard<'_, Table<V>> {
        self.0[(key >> 64) as usize % SHARDS].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The shard of a key, for a caller that has all shards to itself and so needs no lock.
    fn of_mut(&mut self, key: Fingerprint) -> &mut Table<V> {
        self.0[(key >> 64) as usize % SHARDS].get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The values that are certain.
pub struct Shared<V>(Shards<V>);

impl<V: Value> Shared<V> {
    pub fn new(bytes: usize) -> Self {
        Self(Shards::new(bytes))
    }
}

/// One search's view.
pub struct Cache<V> {
    shared: std::sync::Arc<Shared<V>>,
    tentative: Shards<V>,
    /// The keys of the tentative values, oldest first, after `dropped` ones whose values were evicted.
    log: Vec<Fingerprint>,
    dropped: usize,
    most_logged: usize,
    pub hits: u64,
    pub evictions: u64,
}

impl<V: Value> Cache<V> {
    pub fn new(shared: std::sync::Arc<Shared<V>>, bytes: usize) -> Self {
        let (tentative, most_logged) =
            (Shards::new(bytes / 2), (bytes / 4 / size_of::<Fingerprint>()).max(16));
        Self { shared, tentative, log: Vec::new(), dropped: 0, most_logged, hits: 0, evictions: 0 }
    }

    pub fn get(&mut self, key: Fingerprint) -> Option<Option<V>> {
        let tentative = if self.log.is_empty() { None } else { self.tentative.of_mut(key).get(key) };
        let found = tentative.or_else(|| self.shared.0.of(key).get(key));
        self.hits += u64::from(found.is_some());
        found
    }

    pub fn insert(&mut self, key: Fingerprint, value: Option<V>, is_certain: bool) {
        if is_certain {
            self.evictions += self.shared.0.of(key).insert(key, value);
            return;
        }
        if self.log.len() >= self.most_logged {
            self.dropped += self.log.len() / 2;
            for key in self.log.drain(..self.log.len() / 2) {
                self.evictions += u64::from(self.tentative.of_mut(key).remove(key).is_some());
            }
        }
        self.log.push(key);
        self.evictions += self.tentative.of_mut(key).insert(key, value);
    }

    /// Holds the shared and the tentative values to this `share` of the bytes that they were given.
    pub fn shrink(&mut self, share: f64) {
        for shard in self.shared.0.0.iter().chain(&self.tentative.0) {
            self.evictions += shard.lock().unwrap_or_else(PoisonError::into_inner).shrink(share);
        }
    }

    /// How many tentative values there have been, but for those that were forgotten or confirmed.
    pub fn position(&self) -> usize {
        self.dropped + self.log.len()
    }

    /// Forgets the tentative values from `start` on.
    pub fn forget(&mut self, start: usize) {
        self.dropped = self.dropped.min(start);
        for key in self.log.drain(start - self.dropped..) {
            self.tentative.of_mut(key).remove(key);
        }
    }

    /// Shares the tentative values from `start` on.
    pub fn confirm(&mut self, start: usize) {
        self.dropped = self.dropped.min(start);
        for key in self.log.drain(start - self.dropped..) {
            if let Some(value) = self.tentative.of_mut(key).remove(key) {
                self.evictions += self.shared.0.of(key).insert(key, value);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use dashu_int::UBig;

    use super::*;
    use crate::branch::residual::mix;

    fn value(number: u128) -> Option<UBig> {
        Some(number.into())
    }

    #[test]
    fn a_tentative_value_is_shared_only_once_confirmed() {
        let shared = Arc::new(Shared::new(1 << 20));
        let [mut first, mut second] = [(); 2].map(|()| Cache::new(shared.clone(), 1 << 20));
        first.insert(1, value(10), false);
        let middle = first.position();
        first.insert(2, value(20), false);
        first.insert(3, None, true);
        assert_eq!([1, 2, 3].map(|key| first.get(key)), [Some(value(10)), Some(value(20)), Some(None)]);
        assert_eq!([1, 2, 3].map(|key| second.get(key)), [None, None, Some(None)]);

        first.forget(middle);
        first.confirm(0);
        assert_eq!([1, 2].map(|key| first.get(key)), [Some(value(10)), None]);
        assert_eq!([1, 2].map(|key| second.get(key)), [Some(value(10)), None]);
    }

    #[test]
    fn keys_that_differ_in_either_half_are_told_apart() {
        let mut cache = Cache::new(Arc::new(Shared::new(1 << 20)), 1 << 20);
        cache.insert(7, value(1), true);
        assert_eq!([7, 7 | 1 << 63, 7 | 1 << 127].map(|key| cache.get(key)), [Some(value(1)), None, None]);
    }

    /// The log of tentative keys is cut when it grows, and a position from before must still forget all after it.
    #[test]
    fn a_full_cache_loses_values_but_keeps_none_that_it_should_forget() {
        let mut cache = Cache::new(Arc::new(Shared::new(1 << 15)), 1 << 15);
        (0..5000).for_each(|number| cache.insert(mix(number), value(number), number % 2 == 0));
        let middle = cache.position();
        (5000..10_000).for_each(|number| cache.insert(mix(number), value(number), false));
        assert!(cache.evictions > 5000);
        assert_eq!(cache.get(mix(9999)), Some(value(9999)));

        cache.forget(middle);
        cache.confirm(0);
        let found: Vec<_> =
            (0..10_000).filter_map(|number| Some((number, cache.get(mix(number))?))).collect();
        assert!(
            found.len() > 50
                && found.iter().all(|(number, found)| *number < 5000 && *found == value(*number))
        );
    }
}
