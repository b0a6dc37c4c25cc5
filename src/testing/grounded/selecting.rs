//! Minimal answer sets, cost bounds, sums at the top, distributions and rankings, against the oracle's list.
//!
//! Each program gets costs of its own, from a few units to several words, and now and then a sum with constraints and
//! shown atoms above it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use dashu_int::IBig;
use dashu_ratio::RBig;

use super::census::Census;
use super::check::{self, Checked, Fault, same, same_real};
use super::dice::Dice;
use super::expected::{Expected, holds, projected};
use super::ground::{Atoms, Ground, statement};
use super::query::{Kind, Query, Request};
use super::run::in_batches;
use super::verdict::caught;
use super::{batch, oracle, shapes};
use crate::{Algorithm, AnswerSets, Compiled, Costs, Error, Options, Program, Reasoning};

const SAMPLES: u64 = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Ask {
    Count,
    Marginals,
    AnswerSets,
    FirstTwo,
    Samples,
    Brave,
    Costs,
    Cheapest,
    Heaviest,
}

#[derive(Debug)]
struct Case {
    ask: Ask,
    query: Query,
    /// Each name, and whether it is to be minimal rather than maximal.
    minimal: Vec<(String, bool)>,
    /// With `query.ignore_minimize` this is `enum,BOUND`, and else `opt,BOUND`.
    bound: Option<Vec<i64>>,
    /// The least states of a sum that is left out, and the work that its circuit has to itself.
    sums: (u64, f64),
}

/// The program with more statements at its end.
fn with_sums(ground: &Ground, dice: &mut Dice) -> Ground {
    let atoms = ground.rules.iter().fold(0, |all: Atoms, rule| all | rule.head);
    let mut text = ground.source.trim_end().strip_suffix('0').unwrap().to_owned();
    let numbers = ground.source.lines().skip(1).flat_map(|line| statement(line).1);
    let top = numbers.map(i64::abs).filter(|&number| number <= 128).max().unwrap_or(0) + 1;
    let atoms = Vec::from_iter((1..=128).filter(|atom| atoms >> (atom - 1) & 1 == 1));
    let terms = |dice: &mut Dice, least: i32, most: i32| {
        let size = dice.pick(&[1, 3, 6, 12]);
        let chosen = dice.some(atoms.clone(), size);
        let terms = chosen
            .iter()
            .map(|atom| format!(" {} {}", atom * dice.pick(&[1, 1, -1]), dice.range(least..=most)));
        format!("{}{}", chosen.len(), String::from_iter(terms))
    };
    let most = dice.pick(&[2, 40, 3000, 1 << 29]);
    for priority in 0..dice.pick(&[0, 1, 1, 1, 2, 3]) {
        let least = dice.pick(&[0, -most]);
        writeln!(text, "2 {priority} {}", terms(dice, least, most)).unwrap();
    }
    if top <= 124 && dice.percent(40) {
        let (sum, low) = (terms(dice, 0, 400), dice.range(0..=600));
        let (high, [reached, passed, between]) = (low + dice.range(1..=900), [top, top + 1, top + 2]);
        writeln!(text, "1 0 1 {reached} 1 {low} {sum}\n1 0 1 {passed} 1 {high} {sum}").unwrap();
        writeln!(text, "1 0 1 {between} 0 2 {reached} -{passed}\n4 7 between 1 {between}").unwrap();
        let other = atoms.first().copied().unwrap_or(top + 3);
        let bodies = [
            format!("1 {passed}"),
            format!("1 -{between}"),
            format!("1 {between}"),
            format!("2 {passed} {other}"),
        ];
        bodies.get(dice.below(5)).iter().for_each(|body| writeln!(text, "1 0 0 0 {body}").unwrap());
    }
    Ground::from_aspif(text + "0\n")
}

impl Case {
    fn any(dice: &mut Dice, ground: &Ground, sets: &[Atoms]) -> Self {
        use Ask::{AnswerSets, Brave, Cheapest, Costs, Count, FirstTwo, Heaviest, Marginals, Samples};
        let ask = dice.pick(&[
            Count, Count, Marginals, Marginals, AnswerSets, FirstTwo, Samples, Brave, Costs, Costs, Cheapest,
            Heaviest,
        ]);
        let kind = match ask {
            Count | Marginals => Kind::Marginals,
            Samples | Costs | Heaviest => Kind::Samples,
            _ => Kind::AnswerSets,
        };
        let mut request = Request::any(dice, ground, kind);
        request.exact |= matches!(ask, Costs | Heaviest) && dice.percent(30);
        if ask == Costs && dice.percent(80) {
            request.projection = None;
        }
        let compile = dice.percent(12);
        // clasp is a process to start.
        let algorithm = match dice.below(20) {
            0 if ask != Samples && !compile => Algorithm::Search,
            0..2 => Algorithm::Auto,
            2..9 => Algorithm::Branch,
            _ => Algorithm::Dp,
        };
        let size =
            if dice.percent(50) || algorithm == Algorithm::Search { dice.pick(&[1, 2, 4, 8, 40]) } else { 0 };
        let share = dice.pick(&[100, 100, 0, 60]);
        let names = dice.some(Vec::from_iter(ground.shown.keys().cloned()), size);
        let minimal = names.into_iter().map(|name| (name, dice.percent(share))).collect();
        let bound = (!sets.is_empty() && dice.percent(50)).then(|| {
            let mut bound = ground.cost(dice.pick(sets));
            bound.truncate(dice.pick(&[1, 1, 9]));
            bound.iter_mut().for_each(|most| *most += dice.pick(&[0, 0, -1, 7]));
            bound
        });
        let is_by_cost = matches!(ask, Costs | Cheapest | Heaviest);
        let query = Query {
            requests: vec![request],
            compile,
            ignore_minimize: dice.percent(if bound.is_some() {
                85
            } else if is_by_cost {
                0
            } else {
                70
            }),
            algorithm,
            tuning: dice.percent(30).then(|| dice.seed()),
            seed: dice.seed() % 100,
            threads: 1,
        };
        Self { ask, query, minimal, bound, sums: dice.pick(&[(256, 2e7), (0, 2e7), (0, 2e7), (0, 0.0)]) }
    }

    /// The options for compiling, and those of the query.
    fn options(&self, request: &Request) -> [Options; 2] {
        let mut plain = Options { cost_bound: self.bound.clone(), ..self.query.options() };
        let sums = &mut plain.tuning.portfolio.sums;
        (sums.least_states, sums.head_start) = self.sums;
        let minimal = Options { minimal: self.minimal.clone(), ..plain.clone() };
        let asking = request.options(if self.query.compile { plain } else { minimal.clone() });
        [
            minimal,
            if matches!(self.ask, Ask::Cheapest | Ask::Heaviest) { asking.best_first() } else { asking },
        ]
    }

    /// The minimal answer sets within the bound, by the definition.
    fn selected(&self, ground: &Ground, sets: &[Atoms]) -> Vec<Atoms> {
        let compared = |set: Atoms| {
            let bits = self.minimal.iter().map(|(name, sign)| holds(&ground.shown[name], set) == *sign);
            bits.fold(0u64, |all, bit| all << 1 | u64::from(bit))
        };
        let mut all = BTreeSet::from_iter(sets.iter().map(|&set| compared(set)));
        let rivals = all.clone();
        all.retain(|own| !rivals.iter().any(|rival| rival != own && rival & !own == 0));
        let is_within = |set| self.bound.iter().all(|bound| ground.cost(set)[..bound.len()] <= bound[..]);
        sets.iter().copied().filter(|&set| all.contains(&compared(set)) && is_within(set)).collect()
    }

    fn check(&self, ground: &Ground, sets: &[Atoms], census: &mut Census) -> Checked {
        let (all, sets) = (sets.len(), self.selected(ground, sets));
        census.note("queries that leave some answer sets out", !sets.is_empty() && sets.len() < all);
        let trial = Expected::new(ground, &[], &self.query.requests[0], true);
        let is_by_weight = self.ask == Ask::Heaviest && trial.is_weighted;
        let is_by_cost = matches!(self.ask, Ask::Costs | Ask::Cheapest | Ask::Heaviest) && !is_by_weight;
        let expected = Expected::new(ground, &sets, &trial.request, self.query.ignore_minimize || is_by_cost);
        let ([compiling, options], program) =
            (self.options(&expected.request), Program::from_text(&ground.source)?);
        let compiled =
            self.query.compile.then(|| Compiled::from_bytes(&program.compile(&compiling)?.to_bytes()));
        let compiled = compiled.transpose()?;
        macro_rules! ask {
            ($query:ident($($argument:expr),*)) => {
                match &compiled {
                    Some(compiled) => compiled.$query($($argument,)* &options),
                    None => program.$query($($argument,)* &options),
                }
            };
        }
        let tells_costs = !self.query.ignore_minimize || self.bound.is_some();
        let classes = &classes(ground, &sets, &expected, tells_costs);
        match self.ask {
            Ask::Count => check::count(&ask!(count())?, &expected),
            Ask::Marginals => check::marginals(&ask!(marginals())?, &expected),
            Ask::Brave => {
                let shown = classes.iter().flat_map(|class| &class.decided);
                let found = ask!(consequences(Reasoning::Brave))?;
                same("brave", BTreeSet::from_iter(found.atoms()), shown.map(String::as_str).collect())
            }
            Ask::Costs => match ask!(costs()) {
                Err(Error::Usage(cause)) if cause.contains("atom with a cost") => {
                    same("projects", expected.request.projection.is_some(), true)
                }
                costs => check_costs(&costs?, classes, &expected),
            },
            Ask::Samples => check_samples(ask!(samples(SAMPLES))?, classes, &expected),
            Ask::FirstTwo => {
                let mut sets = ask!(answer_sets(Some(2)))?;
                same("answer sets listed", listed(&mut sets, classes)?.len(), classes.len().min(2))?;
                same("ends too early", sets.is_exhausted() && classes.len() > 2, false)
            }
            Ask::AnswerSets | Ask::Cheapest | Ask::Heaviest => {
                let found = listed(&mut ask!(answer_sets(None))?, classes)?;
                let key = |class: &Class| {
                    (is_by_cost.then(|| class.cost.clone()), is_by_weight.then(|| -&class.weight))
                };
                let mut wanted = Vec::from_iter(classes.iter().map(key));
                wanted.sort();
                let key = |(class, set): &(&Class, crate::AnswerSet)| {
                    (is_by_cost.then(|| set.cost().to_vec()), key(class).1)
                };
                same("the order", Vec::from_iter(found.iter().map(key)), wanted)?;
                let [mut told, mut wanted] = [
                    found.iter().map(|found| &found.0.decided).collect(),
                    Vec::from_iter(classes.iter().map(|class| &class.decided)),
                ];
                told.sort();
                wanted.sort();
                same("each answer set is listed once", told == wanted, true)?;
                found.iter().try_for_each(|(class, set)| {
                    same_real(
                        "weight",
                        set.weight(),
                        is_by_weight.then(|| class.weight.clone()),
                        expected.request.exact,
                    )
                })
            }
        }
    }
}

/// Answer sets that count as one.
struct Class {
    /// The shown names and the cost of each.
    members: BTreeSet<(BTreeSet<String>, Vec<i64>)>,
    /// The shown names that all members agree on by the projection, and the least cost.
    decided: BTreeSet<String>,
    cost: Vec<i64>,
    weight: RBig,
}

fn classes(ground: &Ground, sets: &[Atoms], expected: &Expected, tells_costs: bool) -> Vec<Class> {
    let (request, mut classes) = (&expected.request, BTreeMap::<_, BTreeSet<_>>::new());
    for &set in sets {
        let shown = ground.shown.iter().filter(|pair| holds(pair.1, set)).map(|pair| pair.0.clone());
        let (shown, cost) =
            (BTreeSet::from_iter(shown), if tells_costs { ground.cost(set) } else { Vec::new() });
        let is_assumed = request.assumptions.iter().all(|(name, truth)| shown.contains(name) == *truth);
        if is_assumed && expected.optimum.as_ref().is_none_or(|optimum| cost == *optimum) {
            let key =
                projected(ground, request.projection).map(|onto| set & onto).ok_or_else(|| shown.clone());
            classes.entry(key).or_default().insert((shown, cost));
        }
    }
    let class = |members: BTreeSet<(BTreeSet<String>, Vec<i64>)>| {
        let mut decided = members.first().unwrap().0.clone();
        decided.retain(|name| expected.decided[expected.names.binary_search(&name.as_str()).unwrap()]);
        let factors =
            request.weights.iter().map(|(name, &(yes, no))| if decided.contains(name) { yes } else { no });
        let weight =
            factors.fold(RBig::ONE, |product, tenths| product * RBig::from_parts(tenths.into(), 10u8.into()));
        Class { cost: members.iter().map(|member| member.1.clone()).min().unwrap(), members, decided, weight }
    };
    classes.into_values().map(class).collect()
}

/// Checks that each of `sets` is an answer set with its cost, and gives a class that has it.
fn listed<'a>(sets: &mut AnswerSets, classes: &'a [Class]) -> Checked<Vec<(&'a Class, crate::AnswerSet)>> {
    let all = BTreeMap::from_iter(
        classes.iter().flat_map(|class| class.members.iter().map(move |member| (member, class))),
    );
    let one = |set: crate::Result<crate::AnswerSet>| {
        let set = set?;
        match all.get(&(set.atoms().map(str::to_owned).collect(), set.cost().to_vec())) {
            Some(&class) => Ok((class, set)),
            None => Err(Fault::Wrong(format!("{set:?} at {:?} is no answer set", set.cost()))),
        }
    };
    sets.map(one).collect()
}

fn total<'a>(classes: impl IntoIterator<Item = &'a Class>) -> RBig {
    classes.into_iter().fold(RBig::ZERO, |sum, class| sum + &class.weight)
}

fn check_samples(mut sets: AnswerSets, classes: &[Class], expected: &Expected) -> Checked {
    let (found, whole) = (listed(&mut sets, classes)?, total(classes));
    same("samples", found.len() as u64, if whole == RBig::ZERO { 0 } else { SAMPLES })?;
    same("samples of weight 0", found.iter().any(|found| found.0.weight == RBig::ZERO), false)?;
    for name in expected.names.iter().filter(|_| !found.is_empty()) {
        let share =
            found.iter().filter(|found| found.0.decided.contains(*name)).count() as f64 / SAMPLES as f64;
        let chance =
            (total(classes.iter().filter(|class| class.decided.contains(*name))) / &whole).to_f64().value();
        // By Hoeffding's bound, fair samples are further off with a chance below 10^-12.
        same(
            &format!("the share of samples with {name} is near {chance}"),
            (share - chance).abs() <= 0.27,
            true,
        )?;
    }
    Ok(())
}

fn check_costs(found: &Costs, classes: &[Class], expected: &Expected) -> Checked {
    let (mut rows, whole, exact) =
        (BTreeMap::<_, Vec<&Class>>::new(), total(classes), expected.request.exact);
    classes.iter().for_each(|class| rows.entry(&class.cost[..]).or_default().push(class));
    let counts = Vec::from_iter(found.iter().map(|(cost, count)| (cost, count.to_u128())));
    same("counts", counts, rows.iter().map(|(&cost, row)| (cost, Some(row.len() as u128))).collect())?;
    same_real("weight", found.weight(), expected.is_weighted.then(|| whole.clone()), exact)?;
    let (distribution, mut rest) = (found.distribution(), whole.clone());
    let share = |weight: &RBig| (whole != RBig::ZERO).then(|| weight / &whole);
    for (row, members) in distribution.rows().zip(rows.values()).take(20) {
        let weight = total(members.iter().copied());
        same_real("probability", row.probability.as_ref(), share(&weight), exact)?;
        same_real("tail", row.at_least.as_ref(), share(&rest), exact)?;
        same_real("tail by cost", distribution.at_least(&row.cost).as_ref(), share(&rest), exact)?;
        rest -= weight;
    }
    let Some((means, deviations)) = distribution.mean().zip(distribution.deviation()) else {
        return same("the total weight", whole, RBig::ZERO);
    };
    for (level, (mean, deviation)) in means.into_iter().zip(deviations).enumerate() {
        let moment = |power| {
            let term = |class: &Class| &class.weight * IBig::from(class.cost[level]).pow(power);
            classes.iter().map(term).fold(RBig::ZERO, |sum, term| sum + term) / &whole
        };
        let wanted = [moment(1).to_f64().value(), (moment(2) - moment(1).sqr()).to_f64().value().sqrt()];
        let is_near = [mean, deviation]
            .iter()
            .zip(wanted)
            .all(|(found, wanted)| (found - wanted).abs() <= 1e-12 * wanted.abs());
        same(&format!("{mean} and {deviation} are near {wanted:?}"), is_near, true)?;
        let up_to = |most: i64| total(classes.iter().filter(|class| class.cost[level] <= most)) / &whole;
        for tenths in [1u8, 5, 9, 10] {
            let (quantile, share) = (
                distribution.quantile(f64::from(tenths) / 10.0).unwrap()[level],
                RBig::from_parts(tenths.into(), 10u8.into()),
            );
            same(
                &format!("{quantile} is the quantile {share}"),
                up_to(quantile - 1) < share && share <= up_to(quantile),
                true,
            )?;
        }
    }
    Ok(())
}

#[test]
fn minimal_sets_sums_and_rankings_agree_with_the_oracle() {
    const BATCH: u64 = 50;
    const QUERIES: usize = 4;
    /// Every answer set is compared, and some queries take a round for each.
    const MOST_SETS: usize = 300;
    let check_batch = |dice: &mut Dice, census: &mut Census| {
        let texts = Vec::from_iter((0..BATCH).map(|_| shapes::program(dice)));
        for ground in batch::ground(&texts).into_iter().flatten() {
            let ground = with_sums(&ground, dice);
            let Some(sets) = oracle::answer_sets(&ground).filter(|sets| sets.len() <= MOST_SETS) else {
                continue;
            };
            for _ in 0..QUERIES {
                let case = Case::any(dice, &ground, &sets);
                match caught(|| case.check(&ground, &sets, census)) {
                    Err(Fault::GaveUp) if !case.query.must_finish() => {}
                    Err(Fault::Wrong(cause)) if cause.contains("a sum of weights passes") => {}
                    Err(fault) => return Err(format!("{fault:?}\n{case:?}\n{}", ground.source)),
                    Ok(()) => {}
                }
            }
            census.note_program(&ground, Some(&sets));
        }
        Ok(())
    };
    let census = in_batches(800, BATCH, check_batch, |report| report);
    if census.programs >= 400 {
        census.assert_shares(&[("queries that leave some answer sets out", 50.0..=400.0)]);
    }
}
