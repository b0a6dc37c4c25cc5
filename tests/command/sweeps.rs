//! Sweeps on counts of many limbs, which the random programs are too small to have.

use crate::run::Folder;

const FORCED: &str = "--x-tune tables.sweeps.least_rows=8 --x-tune tables.sweeps.least_groups=2 \
    --x-tune tables.shard_pairs=32";

#[test]
fn sweeps_count_as_single_joins_do() {
    // Private choices make the small tables' counts larger than 1, up to the most that a sweep takes and past it.
    let colours = "{ colour(V,1..k) } :- pick(V). :- pick(V), not colour(V,_).";
    let dominating = "{ pick(V) } :- vertex(V). :- vertex(V), not pick(V), not pick(W) : edge(V,W); not pick(W) : edge(W,V).";
    let matching = "{ use(V,W) } :- edge(V,W). :- vertex(V), not { use(V,W); use(W,V) } = 1.";
    let folder = Folder::new()
        .with("colours.lp", colours)
        .with("dominating.lp", dominating)
        .with("matching.lp", matching);
    for program in [
        "independent.lp -c h=8 -c w=100",
        "independent.lp colours.lp -c h=7 -c w=12 -c k=3",
        "independent.lp colours.lp -c h=6 -c w=8 -c k=30",
        "independent.lp colours.lp -c h=6 -c w=6 -c k=70",
        "dominating.lp -c h=5 -c w=40",
        "matching.lp -c h=8 -c w=50",
    ] {
        let count =
            |flags: &str| folder.run(&format!("count grid.lp {program} --algorithm dp {flags}")).text();
        let expected = count("--x-tune tables.sweeps.is_on=false");
        // A trial would finish so small a program without sweeps, and a stage is never on trial.
        for flags in ["--threads 1", "--threads 3 --x-tune tables.vectors=Portable"] {
            assert_eq!(count(&format!("{FORCED} --scratch kept {flags}")), expected, "{program} {flags}");
        }
    }
}
