//! A compiled program as bytes that every later release opens.
//!
//! The line `treeasp-compiled 1`, the items that [`Stored::write`] lists in postcard's wire format, and the SHA-256
//! of both. Gates are numbered as in [`Gate`]. Nothing here depends on how simplification or the engines work. Any
//! change to this needs a new version, and a reader for the old one.

use sha2::{Digest, Sha256};

use crate::circuit::{Circuit, Gate};
use crate::error::{Error, Result};
use crate::program::{Literal, Program};
use crate::read::stored::{self, COMPILED, put, take};
use crate::watch::Watch;

const VERSION: u32 = 1;

/// What is settled by compiling, beside the circuit.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Mode {
    /// With `cost_bound`, the `--opt-mode` of the queries that bring none.
    pub ignore_minimize: bool,
    pub cost_bound: Option<Vec<i64>>,
}

impl Mode {
    /// Whether the circuit keeps the atoms that have a cost.
    pub fn has_costs(&self) -> bool {
        !self.ignore_minimize || self.cost_bound.is_some()
    }
}

/// How a circuit was built.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    pub is_by_branching: bool,
    pub width: usize,
}

/// The content of a compiled file. To write one, `P` and `C` are references.
pub struct Stored<P = Program, C = Circuit> {
    /// A query with a projection or a cost bound may go back to the rules.
    pub program: P,
    pub name: String,
    pub mode: Mode,
    /// If the circuit has only minimal answer sets: the literals that were compared, and whether they are a projection.
    pub preference: Option<(Vec<Literal>, bool)>,
    pub origin: Origin,
    /// For each atom of the program, the circuit's literal or the constant that stands for it, if one does.
    pub atoms: Vec<Option<Literal>>,
    /// The same for each shown name, in the order of first appearance.
    pub names: Vec<Literal>,
    pub circuit: C,
}

impl Stored<&Program, &Circuit> {
    pub fn write(&self) -> Vec<u8> {
        let Self { program, name, mode, preference, origin, atoms, names, circuit } = self;
        let mut bytes = [COMPILED, format!("{VERSION}\n").as_bytes()].concat();
        put(&mut bytes, stored::write(program, name, &[]));
        put(&mut bytes, (mode.ignore_minimize, &mode.cost_bound, origin.is_by_branching, origin.width));
        put(&mut bytes, (circuit.variables(), circuit.sums().len(), circuit.root().0));
        put(&mut bytes, Vec::from_iter(atoms.iter().map(|atom| atom.map(|atom| Gate::standing_for(atom).0))));
        put(&mut bytes, Vec::from_iter(names.iter().map(|&name| Gate::standing_for(name).0)));
        for sum in circuit.sums() {
            put(&mut bytes, circuit.products(sum).len());
            circuit.products(sum).iter().for_each(|product| put(&mut bytes, product.map(|gate| gate.0)));
        }
        preference.iter().for_each(|preference| put(&mut bytes, preference));
        bytes.extend(Sha256::digest(&bytes));
        bytes
    }
}

impl Stored {
    /// `file` is what messages call the bytes.
    pub fn read(bytes: &[u8], file: &str, watch: &Watch) -> Result<Self> {
        let fault = |cause: &str| Error::input(file, None, cause);
        let damaged = || fault("this compiled file is damaged or cut off; compile the program again");
        let rest =
            bytes.strip_prefix(COMPILED).ok_or_else(|| fault("this is no file that treeasp compiled"))?;
        let line = rest.split(|&byte| byte == b'\n').next().unwrap_or_default();
        match str::from_utf8(line).ok().and_then(|line| line.parse::<u32>().ok()) {
            Some(VERSION) => {}
            Some(newer) if newer > VERSION => {
                return Err(fault(&format!(
                    "this compiled file has format version {newer}, which is newer than this release's \
                     {VERSION}; upgrade treeasp"
                )));
            }
            _ => return Err(damaged()),
        }
        let (content, sum) = bytes.split_last_chunk::<32>().ok_or_else(damaged)?;
        let mut items = content.get(COMPILED.len() + line.len() + 1..).ok_or_else(damaged)?;
        if Sha256::digest(content)[..] != sum[..] {
            return Err(damaged());
        }
        let stored = Self::of_items(&mut items, watch);
        watch.check()?;
        stored.filter(|_| items.is_empty()).ok_or_else(damaged)
    }

    fn of_items(rest: &mut &[u8], watch: &Watch) -> Option<Self> {
        let (program, name, _) = stored::read(&take::<Vec<u8>>(rest)?).ok()?;
        let (ignore_minimize, cost_bound, is_by_branching, width) = take(rest)?;
        let (variables, sums, root): (usize, usize, u32) = take(rest)?;
        // The two constants, two literals for each variable and the sums all have numbers of 32 bits.
        u32::try_from(variables.checked_mul(2)?.checked_add(sums)?.checked_add(4)?).ok()?;
        let mut circuit = Circuit::new(variables);
        let literal = |gate: u32| match Gate(gate) {
            Gate::ZERO => Some(Literal::FALSE),
            Gate::ONE => Some(Literal::TRUE),
            gate => (gate.index() < circuit.len()).then(|| Literal::from_index(gate.index() - 2)),
        };
        let atoms = take::<Vec<Option<u32>>>(rest)?.into_iter();
        let atoms = atoms.map(|gate| gate.map_or(Some(None), |gate| literal(gate).map(Some)));
        let atoms: Vec<_> = atoms.collect::<Option<_>>()?;
        let names = take::<Vec<u32>>(rest)?.into_iter().map(literal).collect::<Option<_>>()?;
        let mut products = Vec::new();
        for step in 0..sums {
            watch.tick(step).ok()?;
            let next = circuit.len();
            for _ in 0..take::<usize>(rest)? {
                let product = take::<[u32; 2]>(rest)?.map(Gate);
                products.push(product.iter().all(|gate| gate.index() < next).then_some(product)?);
            }
            // A sum that is written has solutions, and is more than another gate, so it gets the next number.
            (circuit.sum(products.drain(..)).index() == next).then_some(())?;
        }
        circuit.set_root(Gate(root));
        let preference = if rest.is_empty() { None } else { Some(take(rest)?) };
        let (mode, origin) = (Mode { ignore_minimize, cost_bound }, Origin { is_by_branching, width });
        ((root as usize) < circuit.len() && atoms.len() == program.atom_count()).then_some(Self {
            program,
            name,
            mode,
            preference,
            origin,
            atoms,
            names,
            circuit,
        })
    }
}

impl Gate {
    /// The gate of a literal or of a constant.
    pub(super) fn standing_for(literal: Literal) -> Self {
        match literal {
            Literal::FALSE => Self::ZERO,
            Literal::TRUE => Self::ONE,
            open => Self::of(open),
        }
    }
}
