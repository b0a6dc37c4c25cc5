//! The result of one slice, its file, and the sum of all.

use dashu_base::{BitTest, Sign};
use dashu_int::{IBig, UBig};
use serde::{Deserialize, Serialize};

use super::count::Count;
use super::input::Input;
use super::number;
use super::options::{Algorithm, Options};
use super::stats::Stats;
use crate::error::{Error, Result};
use crate::values::{Real, Sum, Tally};

const FORMAT: &str = "treeasp-share";
/// A share without a weight is written in the first version, which every release can merge.
const PLAIN_VERSION: u64 = 1;
const WEIGHTED_VERSION: u64 = 2;
/// No weights within the input limits give a power of 2 beyond this.
const MOST_EXPONENT: u64 = 1 << 52;

/// The count of one slice of a [`Split`](crate::Split).
#[derive(Clone, Debug)]
pub struct Share {
    /// The checksum of the split.
    pub(super) split: String,
    pub(super) slice: u64,
    pub(super) slices: u64,
    pub(crate) is_cnf: bool,
    /// Whether the weight was asked for as a fraction.
    pub(super) is_exact: bool,
    pub(super) sum: Sum,
    pub(crate) stats: Stats,
    /// The file and line it was read from.
    pub(super) file: Option<(String, u64)>,
}

/// The file. No key is called `count`, so that no script takes a share for the whole.
#[derive(Serialize, Deserialize)]
struct Stored {
    format: String,
    version: u64,
    split: String,
    slice: u64,
    slices: u64,
    share: String,
    cost: Vec<i64>,
    /// The engine that counted the slice. Older shares lack this key.
    algorithm: Option<String>,
    width: usize,
    cnf: bool,
    /// In version 2 only.
    #[serde(skip_serializing_if = "Option::is_none")]
    weight: Option<StoredWeight>,
}

/// `numerator * 2^exponent / denominator`, which loses no bit of the slice's result.
#[derive(Serialize, Deserialize)]
struct StoredWeight {
    numerator: String,
    denominator: String,
    exponent: i64,
    exact: bool,
}

impl StoredWeight {
    fn parse(&self) -> Option<Real> {
        let (sign, digits) = match self.numerator.strip_prefix('-') {
            Some(digits) => (Sign::Negative, digits),
            None => (Sign::Positive, &self.numerator[..]),
        };
        let numerator = IBig::from_parts(sign, natural(digits)?);
        let denominator = natural(&self.denominator).filter(|denominator| denominator.bit_len() > 0)?;
        let most = if self.exact { 0 } else { MOST_EXPONENT };
        (self.exponent.unsigned_abs() <= most).then_some(Real {
            numerator,
            denominator,
            exponent: self.exponent,
        })
    }
}

fn natural(digits: &str) -> Option<UBig> {
    digits.parse().ok().filter(|_| digits.bytes().all(|byte| byte.is_ascii_digit()))
}

impl Share {
    /// One line of JSON, with a format version.
    pub fn to_json(&self) -> String {
        let weight = self.sum.weight.as_ref().map(|weight| StoredWeight {
            numerator: weight.numerator.to_string(),
            denominator: weight.denominator.to_string(),
            exponent: weight.exponent,
            exact: self.is_exact,
        });
        let stored = Stored {
            format: FORMAT.to_owned(),
            version: if weight.is_some() { WEIGHTED_VERSION } else { PLAIN_VERSION },
            split: self.split.clone(),
            slice: self.slice,
            slices: self.slices,
            share: self.sum.tally.count.to_string(),
            cost: self.sum.tally.cost.clone(),
            algorithm: Some(self.stats.algorithm().to_string()),
            width: self.stats.width().unwrap_or(0),
            cnf: self.is_cnf,
            weight,
        };
        serde_json::to_string(&stored).expect("strings and numbers can be written")
    }

    /// The one or more shares in `input`, as [`Self::to_json`] wrote them.
    pub fn read(input: &Input, options: &Options) -> Result<Vec<Self>> {
        let (file, text) = (input.name(), input.contents(options)?);
        let mut values = serde_json::Deserializer::from_slice(&text).into_iter::<serde_json::Value>();
        let (mut shares, mut line, mut offset) = (Vec::new(), 1, 0);
        while let Some(value) = values.next() {
            let value = value.map_err(|error| {
                Error::input(&file, Some(error.line() as u64), format!("not a share: {error}"))
            })?;
            line += memchr::memchr_iter(b'\n', &text[offset..values.byte_offset()]).count() as u64;
            offset = values.byte_offset();
            let share = Self::parse(value).map_err(|cause| Error::input(&file, Some(line), cause))?;
            shares.push(Self { file: Some((file.clone(), line)), ..share });
        }
        if shares.is_empty() {
            return Err(Error::input(&file, None, "holds no share; did its run finish?"));
        }
        Ok(shares)
    }

    fn parse(value: serde_json::Value) -> Result<Self, String> {
        if value["format"] != FORMAT {
            return Err("not a share written by `treeasp count --slice`".to_owned());
        }
        if value["version"] != PLAIN_VERSION && value["version"] != WEIGHTED_VERSION {
            return Err(format!(
                "a share of format version {}; this release reads versions {PLAIN_VERSION} and {WEIGHTED_VERSION}",
                value["version"]
            ));
        }
        let stored: Stored =
            serde_json::from_value(value).map_err(|error| format!("damaged share: {error}"))?;
        let count = natural(&stored.share).ok_or("damaged share: `share` is not a whole number")?;
        let weight = match (&stored.weight, stored.version) {
            (None, PLAIN_VERSION) => None,
            (Some(weight), WEIGHTED_VERSION) => {
                Some(weight.parse().ok_or("damaged share: `weight` is not a number")?)
            }
            _ => return Err("damaged share: `weight` belongs in version 2, and only there".to_owned()),
        };
        if !(1..=stored.slices).contains(&stored.slice) {
            return Err(format!("damaged share: there is no slice {} of {}", stored.slice, stored.slices));
        }
        let algorithm = match stored.algorithm.as_deref() {
            None | Some("dp") => Algorithm::Dp,
            Some("branch") => Algorithm::Branch,
            Some(_) => return Err("damaged share: `algorithm` is neither dp nor branch".to_owned()),
        };
        Ok(Self {
            split: stored.split,
            slice: stored.slice,
            slices: stored.slices,
            is_cnf: stored.cnf,
            is_exact: stored.weight.is_some_and(|weight| weight.exact),
            sum: Sum { tally: Tally { count, cost: stored.cost }, weight },
            stats: Stats::new(algorithm, Some(stored.width)),
            file: None,
        })
    }

    /// Adds up the shares of one split, in any order. Refuses missing, repeated and foreign ones.
    pub fn merge(shares: &[Self]) -> Result<Count> {
        let first = shares.first().ok_or_else(|| Error::Usage("there are no shares to merge".to_owned()))?;
        if let Some(other) =
            shares.iter().find(|share| (&share.split, share.slices) != (&first.split, first.slices))
        {
            let why = "the input, the flags, the number of slices or the release of treeasp differ";
            return Err(other.fault(format!("belongs to another split than {}: {why}", first.place())));
        }
        let mut sorted: Vec<&Self> = shares.iter().collect();
        sorted.sort_by_key(|share| share.slice);
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0].slice == pair[1].slice) {
            return Err(pair[1].fault(format!(
                "slice {} is repeated: it is also in {}",
                pair[1].slice,
                pair[0].place()
            )));
        }
        let absent = first.slices - sorted.len() as u64;
        if absent > 0 {
            let is_missing = |slice: &u64| sorted.binary_search_by_key(slice, |share| share.slice).is_err();
            let missing: Vec<_> =
                (1..=first.slices).filter(is_missing).take(20).map(|slice| slice.to_string()).collect();
            let more = if absent > missing.len() as u64 { ", ..." } else { "" };
            let cause = format!("missing {absent} of {} slices: {}{more}", first.slices, missing.join(", "));
            return Err(Error::input("<shares>", None, cause));
        }
        let total = Self::total(&sorted)?;
        let width = shares.iter().filter_map(|share| share.stats.width()).max();
        let mut count = Count::new(total.tally, Stats::new(first.stats.algorithm(), width));
        count.weight = total.weight.map(|weight| number::Real::new(weight, first.is_exact));
        Ok(count)
    }

    /// Takes the shares in the order of their slices, so that rounding is always the same.
    fn total(shares: &[&Self]) -> Result<Sum> {
        let scale = |share: &Self| (share.is_exact, share.sum.weight.as_ref().map(|w| w.denominator.clone()));
        let mut total = shares[0].sum.clone();
        for share in &shares[1..] {
            let (so_far, other) = (&total.tally, &share.sum.tally);
            if !so_far.count.is_zero() && !other.count.is_zero() && so_far.cost.len() != other.cost.len() {
                return Err(share.fault("damaged share: its cost has another number of levels".to_owned()));
            }
            if scale(share) != scale(shares[0]) {
                let cause = format!("damaged share: its weight is not of the kind in {}", shares[0].place());
                return Err(share.fault(cause));
            }
            total.add(share.sum.clone());
        }
        Ok(total)
    }

    fn place(&self) -> String {
        self.file
            .as_ref()
            .map_or_else(|| format!("share {}", self.slice), |(file, line)| format!("{file}:{line}"))
    }

    fn fault(&self, cause: String) -> Error {
        match &self.file {
            Some((file, line)) => Error::input(file, Some(*line), cause),
            None => Error::input(&format!("<share {}>", self.slice), None, cause),
        }
    }
}
