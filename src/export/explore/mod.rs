//! One self-contained HTML page on which the reader sets atoms, and sees all counts follow.
//!
//! The circuit goes into the page as JSON, and `circuit.js` evaluates it in exact integers. `page.js` only ever sets
//! names as text, so none can become markup.

use serde::Serialize;

use crate::circuit::{Circuit, Gate};
use crate::decomposition::{escape_markup, printable};
use crate::error::{Error, Result};
use crate::program::Literal;
use crate::values::{Big, Scalar};
use crate::watch::Watch;

/// A click passes over all products twice. At this many it takes about a second, and the page has some 15 MB.
const MOST_PRODUCTS: usize = 1_000_000;
/// The counts of all gates, which a browser holds twice. Long counts fill this before the products reach their limit.
const MOST_BYTES: u64 = 256 << 20;
/// The page adds costs in floating point, which is exact up to here.
const MOST_COST: i64 = 1 << 52;

/// A shown name.
#[derive(Serialize)]
pub struct Row {
    pub name: String,
    /// The name that a CNF's comment gives a variable.
    pub label: Option<String>,
    /// The heading that it stands under.
    pub group: String,
    #[serde(serialize_with = "as_gate", rename = "gate")]
    pub literal: Literal,
}

pub struct Exploration<'a> {
    pub title: &'a str,
    /// What is counted, in the plural.
    pub subject: &'a str,
    pub circuit: &'a Circuit,
    pub rows: Vec<Row>,
    /// The costs of the circuit's literals and constants, highest priority first. Only the cheapest solutions count.
    pub levels: Vec<Vec<(Literal, i32)>>,
    /// The rows that are set at first, each with its value.
    pub choices: Vec<(usize, bool)>,
}

#[derive(Serialize)]
struct Data<'a> {
    subject: &'a str,
    rows: &'a [Row],
    choices: &'a [(usize, bool)],
    levels: Vec<Vec<(u32, i32)>>,
    variables: usize,
    root: u32,
    /// The number of products of each sum, and the two factors of each product.
    sizes: Vec<usize>,
    factors: Vec<u32>,
}

fn as_gate<S: serde::Serializer>(literal: &Literal, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_u32(Gate::standing_for(*literal).0)
}

impl Exploration<'_> {
    pub fn page(&self, watch: &Watch) -> Result<String> {
        let circuit = &self.circuit.filtered(|_, _| true, watch)?;
        self.check_size(circuit, watch)?;
        let charge = |&(literal, cost): &(Literal, i32)| (Gate::standing_for(literal).0, cost);
        let data = Data {
            subject: self.subject,
            rows: &self.rows,
            choices: &self.choices,
            levels: self.levels.iter().map(|level| level.iter().map(charge).collect()).collect(),
            variables: circuit.variables(),
            root: circuit.root().0,
            sizes: circuit.sums().map(|sum| circuit.products(sum).len()).collect(),
            factors: circuit
                .sums()
                .flat_map(|sum| circuit.products(sum))
                .flatten()
                .map(|gate| gate.0)
                .collect(),
        };
        Ok(format!(
            include_str!("page.html"),
            title = escape_markup(&printable(self.title.as_bytes())),
            style = include_str!("page.css"),
            // `<` occurs only in strings, and without it nothing can end the script element.
            data = serde_json::to_string(&data).expect("the data has no maps").replace('<', "\\u003c"),
            circuit = include_str!("circuit.js"),
            script = include_str!("page.js"),
        ))
    }

    fn check_size(&self, circuit: &Circuit, watch: &Watch) -> Result<()> {
        let products: usize = circuit.sums().map(|sum| circuit.products(sum).len()).sum();
        let refuse = |excess: String| {
            Err(Error::Usage(format!(
                "the circuit is too large for a page: it has {products} products{excess}. `treeasp compile` keeps it \
                 in a file that answers the same questions"
            )))
        };
        if products > MOST_PRODUCTS {
            return refuse(format!(", and the most is {MOST_PRODUCTS}"));
        }
        let is_tighter = watch.memory.is_some_and(|limit| limit < MOST_BYTES);
        let browser =
            Watch { memory: if is_tighter { watch.memory } else { Some(MOST_BYTES) }, ..watch.clone() };
        match circuit.values(|_| Big::one(), &browser) {
            Err(Error::MemoryLimit(_)) if !is_tighter => {
                return refuse(format!(", whose counts take over {} MB", MOST_BYTES >> 20));
            }
            values => drop(values?),
        }
        let range =
            |level: &Vec<(Literal, i32)>| level.iter().map(|term| i64::from(term.1).abs()).sum::<i64>();
        if self.levels.iter().any(|level| range(level) > MOST_COST) {
            return refuse(", and costs that add up to over 2^52".to_owned());
        }
        Ok(())
    }
}
