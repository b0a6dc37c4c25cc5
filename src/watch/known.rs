//! What a run has found out short of its answer, for whoever asks when it stops.

use std::f64::consts::LN_10;
use std::fmt;

/// How an estimate came about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// It is no estimate: an engine has finished.
    Exact,
    /// Counts under random parity constraints.
    Hashing,
    /// Random paths through the search tree, or random assignments.
    #[default]
    Sampling,
}

impl fmt::Display for Method {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Exact => "exact",
            Self::Hashing => "hashing",
            Self::Sampling => "sampling",
        })
    }
}

/// A number of which only bounds and an estimate are known. All three are natural logarithms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub lower: f64,
    pub upper: f64,
    /// `None` until a solution has been met.
    pub estimate: Option<f64>,
    pub method: Method,
    pub is_settled: bool,
}

impl Bounds {
    pub fn at_most(upper: f64) -> Self {
        Self { lower: f64::NEG_INFINITY, upper, estimate: None, method: Method::Sampling, is_settled: false }
    }

    /// Of a number that is at most 1.
    pub fn of_share(self) -> Self {
        let (lower, upper, estimate) =
            (self.lower.min(0.0), self.upper.min(0.0), self.estimate.map(|e| e.min(0.0)));
        Self { lower, upper, estimate, ..self }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Known {
    /// Of the count or, with weights, of the total weight.
    pub total: Option<Bounds>,
    pub is_weighted: bool,
    /// Each query with the bounds of its probability.
    pub probabilities: Vec<(String, Bounds)>,
    pub evidence: Option<Bounds>,
    /// The chance that all those bounds hold together is at least this.
    pub confidence: f64,
    /// If this is not 0, it is certain that the answer sets number at least 2^(this - 1).
    pub count_bits: usize,
    /// The least cost of the answer sets so far.
    pub best_cost: Option<Vec<i64>>,
    /// The work of each contestant, in pairs of rows or what takes as long.
    pub work: Vec<(&'static str, f64)>,
}

/// The way in which a number is rounded to its few digits. A bound must stay one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rounding {
    Down,
    Nearest,
    Up,
}

/// e^`logarithm` to so many significant `digits`, with a power of ten unless it is near 1.
pub(crate) fn spelled(logarithm: f64, digits: usize, rounding: Rounding) -> String {
    if logarithm == f64::NEG_INFINITY {
        return "0".to_owned();
    }
    let (log10, unit) = (logarithm / LN_10, 10f64.powi(digits as i32 - 1));
    let (mut power, scaled) = (log10.floor(), 10f64.powf(log10 - log10.floor()) * unit);
    let mut mantissa = match rounding {
        Rounding::Down => scaled.floor(),
        Rounding::Nearest => scaled.round(),
        Rounding::Up => scaled.ceil(),
    } / unit;
    if mantissa >= 10.0 {
        (mantissa, power) = (1.0, power + 1.0);
    }
    if (-3.0..digits as f64).contains(&power) {
        format!("{:.*}", (digits as f64 - 1.0 - power) as usize, mantissa * 10f64.powf(power))
    } else {
        format!("{mantissa:.*}e{power:.0}", digits - 1)
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (lower, upper) = (spelled(self.lower, 2, Rounding::Down), spelled(self.upper, 2, Rounding::Up));
        write!(out, "between {lower} and {upper}")
    }
}

impl Known {
    /// The queries that one line has room for.
    const MOST_QUERIES: usize = 3;

    pub fn note_cost(&mut self, cost: &[i64]) {
        if self.best_cost.as_deref().is_none_or(|best| cost < best) {
            self.best_cost = Some(cost.to_vec());
        }
    }

    /// The bounds and the best cost in one line; `None` without any.
    pub fn text(&self) -> Option<String> {
        let what = if self.is_weighted { "weight" } else { "count" };
        let mut parts = Vec::from_iter(self.total.map(|bounds| format!("{what} {bounds}")));
        let shown = self.probabilities.iter().take(Self::MOST_QUERIES);
        parts.extend(shown.map(|(query, bounds)| format!("{query} {bounds}")));
        let more = self.probabilities.len().saturating_sub(Self::MOST_QUERIES);
        parts.extend((more > 0).then(|| format!("and {more} more")));
        let mut text = parts.join(", ");
        if !parts.is_empty() {
            text += &format!(" (confidence {})", self.confidence);
        } else if self.count_bits > 0 {
            let least = (self.count_bits - 1) as f64 * std::f64::consts::LN_2;
            text = format!("count at least {}", spelled(least, 2, Rounding::Down));
        }
        if let Some(cost) = &self.best_cost {
            let cost = Vec::from_iter(cost.iter().map(i64::to_string)).join(" ");
            text += &format!("{}best cost {cost}", if text.is_empty() { "" } else { "; " });
        }
        Some(text).filter(|text| !text.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_are_rounded_outwards() {
        let all =
            |value: f64| [Rounding::Down, Rounding::Nearest, Rounding::Up].map(|r| spelled(value.ln(), 2, r));
        assert_eq!(all(12_345.0), ["1.2e4", "1.2e4", "1.3e4"]);
        assert_eq!(all(9.97e20), ["9.9e20", "1.0e21", "1.0e21"]);
        assert_eq!(all(0.04567), ["0.045", "0.046", "0.046"]);
        assert_eq!(all(41.2), ["41", "41", "42"]);
        assert_eq!(all(1.0), ["1.0", "1.0", "1.0"]);
        assert_eq!(all(0.0), ["0", "0", "0"]);
    }
}
