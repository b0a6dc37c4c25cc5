//! Where grounding stops, as stated in `docs/probabilities.md`. An endless recursion passes one of these within
//! seconds.

/// Calls that wait for each other.
pub const CALL_DEPTH: usize = 1_000_000;
/// The answers of one recursive goal, or its proofs under `findall`.
pub const ANSWERS: usize = 1_000_000;
/// The ways in which a recursive goal finds its answers, repeats included.
pub const DERIVATIONS: u32 = 30_000_000;
/// The parts of one goal or answer that have variables in them. Each call copies those.
pub const OPEN_PARTS: usize = 2_500;
/// The parts that one unification or expression may visit. Shared parts make that exponential in the text.
pub const TERM_STEPS: usize = 1_000_000;
pub const INTEGER_BITS: usize = 1_000_000;
/// The bytes of a printed atom.
pub const NAME_BYTES: usize = 1 << 24;
