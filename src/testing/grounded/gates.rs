//! Random CNFs as encoders write them: gates over a few inputs, with constraints, projection and weights.

use super::dice::Dice;
use super::text::{Text, list};

/// The clauses that make `out` a function of some of `wires`.
fn gate(dice: &mut Dice, out: i32, wires: &[i32]) -> Vec<Vec<i32>> {
    let [a, b, c] = [(); 3].map(|()| literal(dice, wires));
    match dice.below(10) {
        0 => vec![vec![-out, a], vec![out, -a]],
        1 | 2 => vec![vec![-out, a, b], vec![-out, -a, -b], vec![out, -a, b], vec![out, a, -b]],
        3 => vec![vec![-a, -b, out], vec![-a, b, -out], vec![a, -c, out], vec![a, c, -out]],
        4 => {
            let pairs = [(a, b), (a, c), (b, c)].into_iter();
            pairs.flat_map(|(x, y)| [vec![-x, -y, out], vec![x, y, -out]]).collect()
        }
        _ => {
            let inputs: Vec<i32> =
                (0..dice.pick(&[2, 2, 2, 3, 4, 6])).map(|_| literal(dice, wires)).collect();
            let mut clauses: Vec<Vec<i32>> = inputs.iter().map(|&input| vec![-out, input]).collect();
            clauses.push(inputs.iter().map(|input| -input).chain([out]).collect());
            clauses
        }
    }
}

fn literal(dice: &mut Dice, wires: &[i32]) -> i32 {
    dice.pick(wires) * dice.pick(&[1, -1])
}

fn constraint(dice: &mut Dice, wires: &[i32]) -> Vec<Vec<i32>> {
    let size = dice.range(3..=7) as usize;
    let some = dice.some(wires.to_vec(), size);
    match dice.below(8) {
        0 => {
            let pairs =
                some.iter().enumerate().flat_map(|(i, x)| some[..i].iter().map(move |y| vec![-x, -y]));
            pairs.chain(dice.percent(50).then(|| some.clone())).collect()
        }
        1 => {
            let (left, right) = some.split_at(some.len() / 2);
            left.iter().flat_map(|&x| right.iter().map(move |&y| vec![x, -y])).collect()
        }
        _ => vec![(0..dice.pick(&[1, 2, 2, 3, 3, 5])).map(|_| literal(dice, wires)).collect()],
    }
}

pub fn cnf(dice: &mut Dice) -> Text {
    let variables = dice.range(14..=45) as usize;
    let inputs = dice.range(3..=8) as usize;
    // The wires in the order of the circuit, which need not be that of their numbers.
    let mut wires: Vec<i32> = (1..=variables as i32).collect();
    if dice.percent(60) {
        wires = dice.some(wires, variables);
    }
    let (window, mut clauses) = (dice.range(4..=12) as usize, Vec::new());
    for index in inputs..variables {
        let out = wires[index] * dice.pick(&[1, -1]);
        let mut definition = gate(dice, out, &wires[index.saturating_sub(window)..index]);
        // A gate that lacks a clause no longer determines its output.
        if dice.percent(5) {
            definition.swap_remove(dice.below(definition.len()));
        }
        clauses.append(&mut definition);
    }
    for _ in 0..dice.range(0..=4) {
        let end = dice.range(inputs as i32..=variables as i32) as usize;
        clauses.append(&mut constraint(dice, &wires[end.saturating_sub(window)..end]));
    }
    if dice.percent(50) {
        clauses = dice.some(clauses, usize::MAX);
    }
    let mut lines: Vec<String> = clauses.iter().map(|clause| list(clause, " ") + "0").collect();

    let number = dice.below(variables);
    let shown = match dice.below(6) {
        0 => Some(wires[..inputs].to_vec()),
        1 | 2 => Some(dice.some(wires.clone(), number)),
        _ => None,
    };
    let weighted = if dice.percent(40) { 1 + dice.below(variables) } else { 0 };
    let weighted = dice.some(shown.clone().unwrap_or(wires), weighted);
    let least = dice.pick(&[-3, 0, 1, 1]);
    for &variable in &weighted {
        let variable = variable * dice.pick(&[1, -1]);
        if dice.percent(50) {
            lines.push(format!("c p weight {variable} {}/10 0", dice.range(least.max(0)..=9)));
        } else {
            let (yes, no) = (dice.range(least..=20), dice.range(least..=20));
            lines.push(format!("c p weight {variable} {yes}/10 0\nc p weight {} {no}/10 0", -variable));
        }
    }
    if let Some(shown) = shown {
        // A variable with a weight must stay projected.
        let others = shown.iter().filter(|variable| !weighted.contains(variable));
        let kept: String = weighted.iter().map(|variable| format!("{variable} ")).collect();
        lines.push(format!("c p show {kept}{}0", list(others, " ")));
    }
    Text { variables: Some(variables), lines, mutations: Vec::new() }
}
