//! `count --scratch`.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::run::{Folder, Outcome};

/// Small joins are sharded too, so that a small grid has many stages.
const COUNT: &str = "count independent.lp grid.lp -c h=13 -c w=13 --algorithm dp --scratch kept \
    --x-tune tables.stages.least_pairs=16";
/// The independent sets of a 13 by 13 grid, by a transfer matrix.
const SETS: &str = "4935961285224791538367780371090\n";

fn files(folder: &Folder, ending: &str) -> Vec<PathBuf> {
    let entries = folder.path("kept").read_dir().into_iter().flatten();
    entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.to_string_lossy().ends_with(ending))
        .collect()
}

fn figure(outcome: &Outcome, name: &str) -> u64 {
    let line = outcome.err.lines().find(|line| line.starts_with(name)).unwrap();
    line.rsplit(' ').next().unwrap().parse().unwrap()
}

/// A folder whose count has met a full disk some stages in, as far as a limit on the size of files can show that.
fn stopped() -> Folder {
    let folder = Folder::new();
    let mut command = Command::new("bash");
    let script = format!(r#"trap "" XFSZ; ulimit -f 24; exec "$0" {COUNT}"#);
    command.args(["-c", &script, env!("CARGO_BIN_EXE_treeasp")]).current_dir(folder.path(""));
    Outcome::of(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap())
        .fails(65, ".stage: cannot write");
    assert!(!files(&folder, ".stage").is_empty() && files(&folder, ".part").is_empty());
    folder
}

#[test]
fn a_count_goes_on_after_a_full_disk_and_removes_only_its_own_files() {
    let folder = stopped().with("kept/notes.stage", "mine");
    let outcome = folder.run(&format!("{COUNT} --stats --seed 5 --threads 1"));
    assert!((1..figure(&outcome, "stages")).contains(&figure(&outcome, "resumed")));
    assert_eq!(outcome.text(), SETS);
    assert_eq!(files(&folder, ""), [folder.path("kept/notes.stage")]);
}

#[test]
fn a_count_goes_on_after_each_kill() {
    let (folder, mut kills) = (Folder::new(), 0);
    let outcome = loop {
        let (before, mut child) = (files(&folder, ".stage"), folder.command(COUNT).spawn().unwrap());
        let has_advanced = || files(&folder, ".stage").iter().any(|file| !before.contains(file));
        while kills < 3 && child.try_wait().unwrap().is_none() && !has_advanced() {
            std::thread::yield_now();
        }
        if kills < 3 {
            child.kill().unwrap();
        }
        match Outcome::of(child) {
            Outcome { status: None, .. } => kills += 1,
            ended => break ended,
        }
    };
    assert_eq!((outcome.text().as_str(), files(&folder, "").len()), (SETS, 0));
    assert!(kills > 0);
}

#[test]
fn damaged_and_foreign_files_are_refused_by_name() {
    let folder = stopped();
    for other in ["--assume 'pick(1)'", "cover.lp"] {
        folder
            .run(&format!("{COUNT} {other}"))
            .fails(65, "treeasp.plan: the folder holds the unfinished count of another");
    }
    for file in [&files(&folder, ".plan")[0], &files(&folder, ".stage")[0]] {
        let (intact, name) = (fs::read(file).unwrap(), file.file_name().unwrap().to_str().unwrap());
        let flipped = |position: usize| {
            let mut bytes = intact.clone();
            bytes[position] ^= 4;
            bytes
        };
        let (middle, end) = (intact.len() / 2, intact.len());
        for bytes in [flipped(14), flipped(40), flipped(end - 12), intact[..middle].to_vec(), Vec::new()] {
            fs::write(file, bytes).unwrap();
            folder.run(COUNT).fails(65, name);
        }
        fs::write(file, intact).unwrap();
    }
    files(&folder, ".stage").iter().for_each(|file| fs::remove_file(file).unwrap());
    assert_eq!(folder.run(COUNT).text(), SETS);
}

#[test]
fn two_runs_cannot_share_a_folder() {
    let folder = Folder::new();
    fs::create_dir(folder.path("kept")).unwrap();
    let lock = File::create(folder.path("kept/treeasp.lock")).unwrap();
    lock.lock().unwrap();
    folder.run(COUNT).fails(65, "kept: another run is using this scratch folder");
    assert_eq!(files(&folder, ".lock").len(), 1);
}

#[test]
fn what_a_folder_cannot_serve_is_said() {
    let folder = Folder::new().with("p.lp", "{ a; b }.");
    folder.run("count p.lp --scratch p.lp").fails(65, "p.lp: cannot be used as a scratch folder");
    folder.run("count p.lp --scratch kept --project").fails(2, "does not take --scratch");
    folder.run("count p.lp --scratch kept --minimal a/0").fails(2, "does not take --scratch");
    folder.run("count p.lp --scratch kept --slice 1/2").fails(2, "does not take --scratch");
    folder.run("count p.lp --scratch kept --algorithm search").fails(2, "--scratch does not work");
    let outcome = folder.run("count p.lp --scratch kept --algorithm branch");
    assert!(outcome.err.contains("the scratch folder is not used"));
    assert_eq!(outcome.text(), "4\n");
}
