//! A circuit as a d-DNNF in the format of the compiler d4, which decdnnf_rs and ddnnife read.
//!
//! A line declares a node (`o`r, `a`nd, `t`rue, `f`alse; node 1 is the root) or an edge with the literals that hold
//! on it.

use std::fmt::Write;

use crate::circuit::{Circuit, Gate};
use crate::error::Result;
use crate::program::{Head, Literal, Program};
use crate::watch::Watch;

const ROOT: u32 = 1;
const TRUE: u32 = 2;

/// The atoms that tell all answer sets apart: those of choices and disjunctions, and those that a rule with a head
/// negates. Two answer sets that agree on them have the same reduct, of which their intersection is a model too, so
/// they are equal.
pub fn guessed_atoms(program: &Program) -> Vec<bool> {
    let mut is_guessed = vec![false; program.atom_count()];
    for rule in program.rules().filter(|rule| !rule.head.is_empty()) {
        let heads = rule.head.iter().copied().filter(|_| rule.kind == Head::Choice || rule.head.len() > 1);
        let negated = rule.body.iter().filter(|literal| !literal.is_positive()).map(|literal| literal.atom());
        heads.chain(negated).for_each(|atom| is_guessed[atom.index()] = true);
    }
    is_guessed
}

/// `variables` has the circuit's literal for each variable of the d-DNNF. No two solutions may agree on all of them:
/// the circuit's other variables are left out, and that must keep the products of each sum apart.
pub fn write(circuit: &Circuit, variables: &[Literal], watch: &Watch) -> Result<String> {
    if circuit.root() == Gate::ZERO {
        return Ok("f 1 0\n".to_owned());
    }
    // For each literal of the circuit, those of the d-DNNF that it stands for.
    let (mut spelling, mut constants) = (vec![Vec::new(); 2 * circuit.variables()], Vec::new());
    for (&literal, number) in variables.iter().zip(1i64..) {
        if literal.is_constant() {
            constants.push(if literal == Literal::TRUE { number } else { -number });
        } else {
            spelling[literal.index()].push(number);
            spelling[(!literal).index()].push(-number);
        }
    }
    Writer::new(circuit, spelling).text(constants, watch)
}

struct Writer<'a> {
    circuit: &'a Circuit,
    spelling: Vec<Vec<i64>>,
    /// For each gate, how often the root reads it, and its node once it has one.
    readers: Vec<u32>,
    nodes: Vec<u32>,
    declared: u32,
    declarations: String,
    edges: String,
}

impl<'a> Writer<'a> {
    fn new(circuit: &'a Circuit, spelling: Vec<Vec<i64>>) -> Self {
        let mut readers = vec![0; circuit.len()];
        readers[circuit.root().index()] = 1;
        for sum in circuit.sums().rev() {
            if readers[sum] > 0 {
                circuit.products(sum).iter().flatten().for_each(|factor| readers[factor.index()] += 1);
            }
        }
        let (declarations, edges) = (format!("o {ROOT} 0\nt {TRUE} 0\n"), String::new());
        Self {
            circuit,
            spelling,
            readers,
            nodes: vec![0; circuit.len()],
            declared: TRUE,
            declarations,
            edges,
        }
    }

    fn text(mut self, constants: Vec<i64>, watch: &Watch) -> Result<String> {
        let circuit = self.circuit;
        for sum in circuit.sums() {
            watch.tick(sum)?;
            circuit.afford(2 * (self.declarations.len() + self.edges.len()), watch)?;
            if self.readers[sum] > 0 && !self.is_inlined(sum) {
                self.nodes[sum] = self.declare('o');
                circuit
                    .products(sum)
                    .iter()
                    .for_each(|&product| self.edge(self.nodes[sum], product, Vec::new()));
            }
        }
        self.edge(ROOT, [circuit.root(), Gate::ONE], constants);
        Ok(self.declarations + &self.edges)
    }

    /// Whether `sum` is a mere product that one other reads, and so becomes part of that one's edge.
    fn is_inlined(&self, sum: usize) -> bool {
        self.readers[sum] == 1 && self.circuit.products(sum).len() == 1
    }

    fn declare(&mut self, kind: char) -> u32 {
        self.declared += 1;
        _ = writeln!(self.declarations, "{kind} {} 0", self.declared);
        self.declared
    }

    fn edge(&mut self, from: u32, product: [Gate; 2], mut literals: Vec<i64>) {
        let (mut factors, mut children) = (product.to_vec(), Vec::new());
        while let Some(factor) = factors.pop() {
            match factor.index() {
                _ if factor == Gate::ONE => {}
                gate if gate < self.circuit.sums().start => literals.extend(&self.spelling[gate - 2]),
                sum if self.is_inlined(sum) => factors.extend(self.circuit.products(sum)[0]),
                sum => children.push(self.nodes[sum]),
            }
        }
        let to = match children[..] {
            [] => TRUE,
            [only] => only,
            _ => {
                let and = self.declare('a');
                children.iter().for_each(|child| _ = writeln!(self.edges, "{and} {child} 0"));
                and
            }
        };
        literals.sort_unstable_by_key(|literal| literal.abs());
        _ = write!(self.edges, "{from} {to}");
        literals.iter().for_each(|literal| _ = write!(self.edges, " {literal}"));
        self.edges.push_str(" 0\n");
    }
}
