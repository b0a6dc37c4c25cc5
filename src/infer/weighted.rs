//! A model as a plain program with weights, for the queries that models and programs share.

use dashu_ratio::RBig;

use super::choices::{Chance, Choice, Outcome, add_choice_rule, add_rule};
use super::session::Session;
use crate::error::Result;
use crate::program::{Atom, Literal, Program, Weight};

/// What the costs and the evidence read, with the evidence as constraints. Nothing is shown.
pub fn for_costs(session: &Session<'_>) -> Result<(Program, Vec<(Atom, Weight)>)> {
    let encoding = session.encode(&session.part(&[])?)?;
    let weights = encoding.weights();
    Ok((encoding.program, weights))
}

/// Has an answer set for each way in which the coins can fall, and tosses only those whose body holds. It shows what
/// the model shows, and has the evidence as constraints.
pub fn for_ranking(session: &Session<'_>) -> Result<(Program, Vec<(Atom, Weight)>)> {
    let shown = session.model.shown();
    let mut part = session.part(&Vec::from_iter(shown.iter().map(|named| named.literal)))?;
    let (mut program, mut weights) = (std::mem::take(&mut part.ground.program), Vec::new());
    for (step, Choice { body, outcomes, .. }) in part.ground.choices.iter().enumerate() {
        session.watch.tick(step)?;
        // Each outcome may be picked if no earlier one was, and the last one must.
        let mut open = body.clone();
        for (index, Outcome { head, chance }) in outcomes.iter().enumerate() {
            let picked = program.new_atom();
            if index + 1 == outcomes.len() {
                add_rule(&mut program, Some(picked), open.iter().copied());
            } else {
                let rest = program.new_atom();
                add_choice_rule(&mut program, picked, open.iter().copied());
                add_rule(&mut program, Some(rest), open.iter().copied().chain([picked.negative()]));
                open = vec![rest.positive()];
            }
            head.iter().for_each(|&head| add_rule(&mut program, Some(head), [picked.positive()]));
            let Chance::Fixed(chance) = chance else { unreachable!("only a batch has parameters") };
            weights.push((picked, Weight { when_true: chance.clone(), when_false: RBig::ONE }));
        }
    }
    session.evidence.iter().for_each(|&literal| add_rule(&mut program, None, [!part.literal(literal)]));
    for named in shown {
        let condition = Some(part.literal(named.literal)).filter(|&literal| literal != Literal::TRUE);
        program.add_output(named.text.as_bytes(), condition.as_slice());
    }
    Ok((program, weights))
}
