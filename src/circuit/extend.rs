//! From projected solutions to whole ones.

use super::gates::{Batch, Circuit, Gate};

impl Circuit {
    /// For each solution of `batch`, one of this circuit that agrees with it on the `projected` variables.
    pub fn extend(&self, batch: &Batch, projected: &[bool]) -> Batch {
        // For each gate, the solutions of the batch that it can agree with.
        let mut agrees = vec![0, u64::MAX];
        for (&word, &is_projected) in batch.words.iter().zip(projected) {
            agrees.extend(if is_projected { [word, !word] } else { [u64::MAX; 2] });
        }
        let both = |agrees: &[u64], [a, b]: [Gate; 2]| agrees[a.index()] & agrees[b.index()];
        for sum in self.sums() {
            agrees.push(self.products(sum).iter().fold(0, |any, &product| any | both(&agrees, product)));
        }
        let lanes = u64::MAX >> (64 - batch.len);
        debug_assert_eq!(agrees[self.root().index()] & lanes, lanes, "a projection comes from a solution");
        let words = self.descend(lanes, |sum, mut lanes, dealt| {
            for &product in self.products(sum) {
                let taken = lanes & both(&agrees, product);
                dealt.extend((taken != 0).then_some((product, taken)));
                lanes ^= taken;
            }
        });
        Batch { words, len: batch.len }
    }
}
