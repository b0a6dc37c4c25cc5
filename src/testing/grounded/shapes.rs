//! Random programs in clingo's language: rules without a plan, or the shapes that people write.
//!
//! Passes look for patterns that random rules hardly ever form. Each shape here comes in several spellings,
//! may read the atoms of the shape before it, and gets stray rules, so that a pattern that only nearly
//! holds is tried too.

use super::dice::Dice;
use super::graphs::{acyclic, debate, orders, paths, reachability, walks};
use super::text::{Text, list};
use super::writer::{COMPARISONS, Writer, atoms, pairs};

/// Each has predicates of its own, so any can share a program.
const SHAPES: [fn(&mut Writer); 14] = [
    guesses,
    layers,
    reachability,
    paths,
    walks,
    orders,
    acyclic,
    debate,
    values,
    counts,
    products,
    tuples,
    plan,
    saturation,
];

pub fn program(dice: &mut Dice) -> Text {
    let mut writer = Writer::new(dice);
    if writer.dice.percent(30) {
        unplanned(&mut writer);
    } else {
        let number = writer.dice.pick(&[1, 1, 2, 2, 2]);
        writer.dice.some(SHAPES.to_vec(), number).iter().for_each(|shape| shape(&mut writer));
        let (atoms, strays) = (writer.atoms.clone(), writer.dice.pick(&[0, 0, 0, 1, 1, 2, 4]));
        (0..strays).for_each(|_| writer.rule(&atoms, 25));
    }
    writer.finish()
}

/// Several shapes whose guesses are all free, so that most have more answer sets than the oracle lists.
pub fn large_program(dice: &mut Dice) -> Text {
    let mut writer = Writer::new(dice);
    writer.spend(-40);
    let number = writer.dice.range(1..=3) as usize;
    writer.dice.some(SHAPES.to_vec(), number).iter().for_each(|shape| shape(&mut writer));
    let (free, derived) = (writer.dice.range(6..=16), writer.dice.range(4..=12));
    writer.guess(&atoms("free", 1..=free));
    let all = writer.dice.some([writer.atoms.clone(), atoms("p", 1..=derived)].concat(), 30);
    let rules = writer.dice.range(2..=14);
    writer.rules(&all, rules, 15);
    writer.finish()
}

fn unplanned(w: &mut Writer) {
    let size = w.dice.range(14..=45);
    let all = atoms("p", 1..=size);
    let number = w.dice.range(2..=6) as usize;
    let free = w.dice.some(all.clone(), number);
    w.guess(&free);
    let (rules, aggregates) = (w.dice.range(size / 2..=size.min(32)), w.dice.pick(&[10, 30, 50]));
    w.rules(&all, rules, aggregates);
    w.atoms = all;
}

/// A fixed point in the style of Boolean networks: each atom and its opposite, tied to a function of others.
fn guesses(w: &mut Writer) {
    let size = w.dice.range(3..=7);
    let style = w.dice.below(3);
    for x in 1..=size {
        w.line(format!("on({x}) | off({x})."));
        w.maybe(90, format!(":- on({x}), off({x})."));
        if w.dice.percent(40) {
            continue;
        }
        let [(a, not_a), (b, not_b)] = [(); 2].map(|()| {
            let y = w.dice.range(1..=size);
            let (yes, no) = w.dice.pick(&[("on", "off"), ("off", "on")]);
            (format!("{yes}({y})"), format!("{no}({y})"))
        });
        match style {
            0 => w.line(format!("‹on({x}) :- {a}, {b}. ›‹off({x}) :- {not_a}. ›‹off({x}) :- {not_b}.›")),
            1 => w.line(format!("‹on({x}) :- {a}, {b}. ›‹{a} :- on({x}). ›‹{not_a} | {not_b} :- off({x}).›")),
            _ => w.line(format!("‹on({x}) :- {a}, not {b}. ›‹:- off({x}), {not_a}, {not_b}.›")),
        }
    }
    w.spend(size / 2);
    w.atoms.extend([atoms("on", 1..=size), atoms("off", 1..=size)].concat());
}

/// Stratified definitions with positive cycles, of which constraints read a part.
fn layers(w: &mut Writer) {
    let inputs = w.dice.range(3..=6);
    w.guess(&atoms("input", 1..=inputs));
    for layer in 1..=w.dice.range(2..=3) {
        let (below, defined) = (w.atoms.clone(), atoms(&format!("layer{layer}"), 1..=w.dice.range(2..=5)));
        for index in 0..2 * defined.len() {
            let mut body = vec![w.literal(&below)];
            body.extend((0..w.dice.pick(&[0, 0, 1, 1, 1, 2])).map(|_| w.dice.pick(&defined)));
            let head = &defined[index % defined.len()];
            if body.len() == 3 && w.dice.percent(40) {
                w.line(format!("{head} :- 2 {{ {}}}.", list(body, "; ")));
            } else {
                w.line(format!("{head} :- {}.", list(body, ", ")));
            }
        }
        let (read, other) = (w.literal(&defined), w.literal(&below));
        w.maybe(45, format!(":- {read}‹, {other}›."));
        w.atoms.extend(defined);
    }
}

/// Exactly one of `name(1..size)` or, now and then, at most or at least one.
fn one_of(w: &mut Writer, name: &str, size: i32) {
    let all = atoms(name, 1..=size);
    let body =
        if !w.atoms.is_empty() && w.dice.percent(12) { w.literal(&w.atoms.clone()) } else { String::new() };
    let choice = format!("{{ {}}}", list(&all, "; "));
    w.any(&[
        &format!("1 {choice} 1 :- {body}."),
        &format!("{choice} = 1 :- {body}."),
        &format!("{choice} 1 :- {body}."),
        &format!("{}:- {body}.", list(&all, " | ")),
        &format!("{choice}.\n:- #count {{ X : {name}(X) }} != 1."),
        &format!("1 {choice}.\n:- {name}(X), {name}(Y), X < Y."),
        &format!("{choice}.\n:- {name}(X), {name}(Y), X != Y.\n:- not {name}(_)."),
        &format!("{name}(X) :- X = 1..{size}, not {name}(Y) : Y = 1..{size}, Y != X."),
        &format!(
            "{{ from_{name}(2..{size}) }}.\n:- from_{name}(X), X > 2, not from_{name}(X-1).\n\
             {name}(X) :- from_{name}(X), not from_{name}(X+1).\n{name}(1) :- not from_{name}(2)."
        ),
        &format!("{name}(X) :- X = 1..{size}, not but_{name}(X).\nbut_{name}(X) :- X = 1..{size}, {name}(Y), X != Y."),
    ]);
    w.spend(2);
    w.atoms.extend(all);
}

/// Variables of several values, and others that are functions of them.
pub fn values(w: &mut Writer) {
    let sizes = [w.dice.range(2..=7), w.dice.range(2..=5), w.dice.range(2..=3)];
    one_of(w, "a", sizes[0]);
    one_of(w, "b", sizes[1]);
    let function = w.dice.pick(&["A+B", "A+B", "|A-B|", "A*B\\5", "(A+B)/2", "A"]);
    let guard = w.dice.pick(&["", "", "", "", ", A != B", ", A <= B+1"]);
    w.line(format!("s({function}) :- a(A), b(B){guard}."));
    w.maybe(10, "s(A) :- a(A), not b(1).");
    w.maybe(10, "a(S) :- s(S), b(S).");
    let (comparison, bound) = (w.dice.pick(&COMPARISONS), w.dice.range(2..=5));
    if w.dice.percent(50) {
        one_of(w, "c", sizes[2]);
        w.any(&[
            &format!(":- s(S), c(C), S {comparison} C+1."),
            &format!(":- a(A), b(B), c(C), A+B-C {comparison} {bound}."),
            "t((S+C)\\3) :- s(S), c(C).\n:- t(1).",
            ":- a(X), c(X).\n:- b(X), c(X).",
            &format!(":- a(A), b(B), B <= A.\n:- b(B), c(C), C {comparison} B."),
        ]);
    } else {
        w.any(&["", &format!(":- s(S), S {comparison} {bound}."), ":- s(S), S\\2 = 1.", ":~ s(S). [S\\3@1]"]);
    }
    w.atoms.extend(atoms("s", 1..=4));
}

/// Aggregates that are assigned to variables.
pub fn counts(w: &mut Writer) {
    for (set, value) in [("u", "us"), ("v", "vs")] {
        let size = w.dice.range(2..=4);
        w.guess(&atoms(set, 1..=size));
        let (function, tuple) = w.dice.pick(&[
            ("#count", "X"),
            ("#count", "X"),
            ("#count", "X/2"),
            ("#sum", "X"),
            ("#sum", "X-2,X"),
            ("#max", "0; X"),
            ("#min", "5; X"),
        ]);
        let also = w.dice.pick(&["", "", "", ", u(X)", ", not u(X+1)"]);
        w.line(format!("{value}(N) :- N = {function} {{ {tuple} : {set}(X){also} }}."));
        w.atoms.extend(atoms(value, 0..=size));
    }
    let (comparison, bound) = (w.dice.pick(&COMPARISONS), w.dice.range(2..=5));
    w.any(&[
        &format!(":- us(N), vs(M), N {comparison} M."),
        &format!(":- us(N), vs(M), N+M {comparison} {bound}."),
        "both(N+M) :- us(N), vs(M).\n:- both(S), S\\3 = 0.",
        ":- us(N), not vs(N).",
        ":~ us(N), vs(M). [|N-M|@1]",
    ]);
}

/// Constraints on all pairs from two sets, or on nearly all.
pub fn products(w: &mut Writer) {
    let sizes = [w.dice.range(2..=6), w.dice.range(2..=5)];
    // The constraints leave few of the combinations.
    w.spend(-3);
    w.guess(&atoms("left", 1..=sizes[0]));
    w.guess(&atoms("right", 1..=sizes[1]));
    let sign = w.dice.pick(&["", "", "not "]);
    let guard = w.dice.pick(&["", "", "", ", X != Y", ", X <= Y", ", X+Y != 4"]);
    let more = if w.dice.percent(25) { format!(", {}", w.literal(&w.atoms.clone())) } else { String::new() };
    let body = format!("left(X), Y = 1..{}, {sign}right(Y)‹{guard}›‹{more}›", sizes[1]);
    w.any(&[
        &format!(":- {body}."),
        &format!(":- {body}."),
        &format!("clash :- {body}.\n:- clash."),
        &format!("clash :- {body}.\nleft(1) :- clash."),
        &format!("right(Y) :- left(X), Y = 1..{}‹{guard}›.", sizes[1]),
    ]);
}

/// "At most k" and "at least k", written tuple by tuple.
pub fn tuples(w: &mut Writer) {
    let size = w.dice.range(4..=7);
    w.spend(-2);
    w.guess(&atoms("item", 1..=size));
    let sign = w.dice.pick(&["", "", "", "not "]);
    let variables = &["X", "Y", "Z", "W"][..w.dice.pick(&[2, 2, 3, 3, 4])];
    let mut body: Vec<String> =
        variables.iter().map(|x| format!("{x} = 1..{size}, {sign}item({x})")).collect();
    body.extend(variables.windows(2).map(|pair| format!("{} < {}", pair[0], pair[1])));
    let (body, guard) = (body.join(", "), w.dice.pick(&["", "", "", ", X+Y != 5", ", Y-X < 4"]));
    w.any(&[&format!(":- {body}‹{guard}›."), &format!("many :- {body}‹{guard}›.\n:- many‹, item(1)›.")]);
    w.maybe(30, ":- not item(_).");
}

fn plan(w: &mut Writer) {
    let (steps, size) = (w.dice.range(2..=4), w.dice.range(2..=3));
    let lower = w.dice.pick(&["", "1 "]);
    w.line(format!("{lower}{{ do(1..{size},T) }} 1 :- T = 1..{steps}."));
    w.line("holds(1,0).");
    w.any(&[
        // A walk, lamps that switch each other, and a tower that is built from below.
        "holds(X,T) :- do(X,T).\nends(X,T) :- do(Y,T), holds(X,T-1), X != Y.\n:- do(X,T), holds(X,T-1).",
        "holds(X,T) :- do(X,T), not holds(X,T-1).\nends(X,T) :- do(X,T), holds(X,T-1).\nends(X+1,T) :- do(X,T).",
        "holds(X+1,T) :- do(X,T), holds(X,T-1).\nends(X,T) :- do(X,T), holds(X+1,T-1).",
    ]);
    w.any(&[
        &format!("holds(X,T) :- holds(X,T-1), not ends(X,T), T <= {steps}."),
        &format!("holds(X,T) :- holds(X,T-1), not -holds(X,T), T <= {steps}.\n-holds(X,T) :- ends(X,T)."),
    ]);
    w.maybe(15, "‹holds(1,T) :- holds(2,T), do(2,T). ›‹holds(2,T) :- holds(1,T), do(2,T).›");
    w.maybe(80, format!(":- not holds({size},{steps})."));
    w.maybe(15, ":~ do(X,T). [1@1,T]");
    w.spend(steps + 1);
    w.atoms.extend([atoms("do", pairs(size, steps)), atoms("holds", pairs(size, steps))].concat());
}

/// "For all" by saturation: a formula in disjunctive normal form, a sum, or a graph without a colouring.
pub fn saturation(w: &mut Writer) {
    let (inputs, size) = (w.dice.range(2..=5), w.dice.range(2..=4));
    w.guess(&atoms("exists", 1..=inputs));
    let outer = w.atoms.clone();
    let colours = w.dice.pick(&[2, 2, 2, 3]);
    let inner = atoms("all", pairs(size, colours));
    w.line(format!(
        "{}:- X = 1..{size}.",
        list((1..=colours).map(|colour| format!("all(X,{colour})")), " | ")
    ));
    let style = w.dice.below(3);
    for _ in 0..w.dice.range(size..=2 * size + 1) {
        let mut body = vec![w.literal(&outer)];
        if style == 0 {
            let (x, y) = (w.dice.range(1..=size), w.dice.range(1..=size));
            body.push(format!("all({x},C), all({y},C)"));
        } else {
            body.extend((0..w.dice.range(1..=2)).map(|_| w.dice.pick(&inner)));
        }
        if style == 1 && w.dice.percent(40) {
            let terms =
                body.iter().enumerate().map(|(index, literal)| format!("{},{index} : {literal}", index + 1));
            w.line(format!("full :- #sum {{ {}}} >= 3.", list(terms, "; ")));
        } else {
            w.line(format!("full :- {}.", list(body, ", ")));
        }
    }
    let gap = w.dice.pick(&["", "", "", "", ", X+C > 2"]);
    w.line(format!("all(X,C) :- full, X = 1..{size}, C = 1..{colours}‹{gap}›."));
    w.maybe(75, ":- not full.");
    w.atoms.extend(inner);
    w.atoms.push("full".to_owned());
}
