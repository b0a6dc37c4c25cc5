//! What learning needs of a grounder: each choice tells its clause, and its outcomes follow the heads.

use dashu_ratio::RBig;

use super::worlds::chance;
use crate::infer::choices::Origin;

#[test]
fn choices_tell_their_clauses() {
    let text = "n(1). n(2). 0.5::a. 0.1::b(X); 0.2::unread(X); 0.3::c(X) :- n(X).\n\n0.4::d :-\n a. 0.7::e.\n\
                query(b(_)). query(c(_)). query(d). query(e).";
    let model = crate::Model::from_text(text).unwrap();
    let mut found = Vec::new();
    for choice in &model.inner().ground.choices {
        let Origin { file, line, rank } = choice.origin.unwrap();
        let tenths = choice.outcomes.iter().map(|outcome| (chance(outcome) * RBig::from(10)).to_string());
        found.push(format!("{file}:{line}:{rank} {}", Vec::from_iter(tenths).join(" ")));
    }
    found.sort();
    assert_eq!(found, ["0:1:0 5 5", "0:1:1 1 2 3 4", "0:1:1 1 2 3 4", "0:3:0 4 6", "0:4:0 7 3"]);
}
