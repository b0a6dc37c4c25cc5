//! Kept tables: for each node, which rows of its children make which of its own.
//!
//! Choosing one edge into the root's row, and so on down to the leaves, spells out a solution, and each
//! solution in exactly one way. So each row is a gate of a circuit.

mod project;
mod records;

pub use self::project::Projection;
use self::records::Shape;
pub use self::records::Trace;
use crate::circuit::{Circuit, Gate};
use crate::error::Result;
use crate::program::Atom;
use crate::question::{Answer, Question};
use crate::tables::column::Record;
use crate::watch::Watch;

impl Trace<'_> {
    /// `cost` is that of every solution of the trace. A question with projection needs the records of that.
    pub fn answer(
        self,
        projection: Option<Vec<Record>>,
        question: &Question,
        cost: Vec<i64>,
        watch: &Watch,
    ) -> Result<Answer> {
        let Some((records, projected)) = projection.zip(question.projected.as_ref()) else {
            return question.answer(self.into_circuit(|_| true, watch)?, None, cost, watch);
        };
        let projection = Trace::trimmed(self.network, self.schedule, records, watch)?;
        let needs_more =
            question.observed.iter().zip(projected).any(|(&observed, &projected)| observed && !projected);
        let whole =
            (question.record && needs_more).then(|| self.into_circuit(|_| true, watch)).transpose()?;
        question.answer(projection.into_circuit(|variable| projected[variable], watch)?, whole, cost, watch)
    }

    fn into_circuit(mut self, is_told: impl Fn(usize) -> bool, watch: &Watch) -> Result<Circuit> {
        let (mut circuit, mut stack) = (Circuit::new(self.network.variables), Vec::<Vec<Gate>>::new());
        let mut products = Vec::new();
        for node in 0..self.len() {
            let edges = std::mem::take(&mut self.records[node].edges);
            watch.tick(if edges.len() > 1024 { 0 } else { node })?;
            circuit.afford(size_of_val(&edges[..]), watch)?;
            let rows = edges.chunk_by(|a, b| a.out == b.out);
            let gates = if let Shape::Leaf(leaf) = self.shape(node) {
                let gates = rows.map(|row| {
                    products.clear();
                    for edge in row {
                        let told = leaf.owned_values(edge.left).filter(|&(v, _)| is_told(v as usize));
                        let literals = told.map(|(v, value)| Gate::of(Atom(v).positive().signed(value)));
                        products.push(circuit.product(literals));
                    }
                    circuit.sum(products.iter().copied())
                });
                gates.collect()
            } else {
                let [right, left] = [(); 2].map(|()| stack.pop().expect("children come first"));
                let gates = rows.map(|row| {
                    circuit.sum(row.iter().map(|edge| [left[edge.left as usize], right[edge.right as usize]]))
                });
                gates.collect()
            };
            stack.push(gates);
        }
        circuit.set_root(stack[0][0]);
        Ok(circuit)
    }
}
