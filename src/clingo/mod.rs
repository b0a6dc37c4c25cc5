//! The user's own clingo, as a child process: where to find it and how to run it.

mod child;
mod guard;
mod pipe;

use std::ffi::OsString;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::Command;

pub(crate) use child::{Child, Exit};
pub(crate) use pipe::Pipe;

use crate::error::{Error, Result};
use crate::watch::Watch;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Grounder,
    Solver,
}

impl Role {
    /// The program that has only this role. It is also the name of clingo's mode for it.
    fn program(self) -> &'static str {
        match self {
            Self::Grounder => "gringo",
            Self::Solver => "clasp",
        }
    }

    pub fn missing(self) -> Error {
        let need = match self {
            Self::Grounder => "input in clingo's language needs a grounder",
            Self::Solver => "search needs clasp",
        };
        Error::Clingo(format!(
            "{need}, but none of `{}`, `clingo` and `python3 -m clingo` was found. Install one with `pip \
             install clingo`, `conda install -c conda-forge clingo`, `apt install gringo` or `brew install \
             clingo`, or set TREEASP_CLINGO to its command",
            self.program()
        ))
    }
}

/// A command that grounds or solves.
#[derive(Clone, Debug)]
pub(crate) struct Clingo {
    /// The program and its first arguments; never empty.
    words: Vec<OsString>,
    role: Role,
}

impl Clingo {
    /// The first of `given`, `TREEASP_CLINGO` and the programs on the path that can take the role.
    /// Starts nothing, so a Python that lacks the module shows only in [`Exit::lacks_module`].
    pub fn find(role: Role, given: Option<&[OsString]>) -> Option<Self> {
        let other = if role == Role::Grounder { Role::Solver } else { Role::Grounder };
        let able = |words: Vec<OsString>| {
            Some(Self { words, role }).filter(|found| !found.words.is_empty() && !found.is_only(other))
        };
        let usual =
            [&[role.program()][..], &["clingo"], &["python3", "-m", "clingo"], &["python", "-m", "clingo"]];
        given
            .and_then(|words| able(words.to_vec()))
            .or_else(|| able(split(std::env::var_os("TREEASP_CLINGO")?)))
            .or_else(|| able(usual.iter().find(|words| on_path(words[0]))?.iter().map(Into::into).collect()))
    }

    /// Whether the user's command has words that could change what it makes of a program.
    pub fn has_options(&self) -> bool {
        self.words[1..]
            .iter()
            .any(|word| !["-m", "clingo", "--enable-python"].iter().any(|usual| word == usual))
    }

    fn is_only(&self, role: Role) -> bool {
        let name = Path::new(&self.words[0]).file_name().unwrap_or_default();
        name.as_encoded_bytes().starts_with(role.program().as_bytes())
    }

    /// The command in its role, to which options and files are still to be added.
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.words[0]);
        // With it, as in many containers, a clingo inside Python makes a system call for each number.
        command.args(&self.words[1..]).env_remove("PYTHONUNBUFFERED");
        if !self.is_only(self.role) {
            command.arg(format!("--mode={}", self.role.program()));
        }
        command
    }

    /// [`Self::command`] for a grounder. `python -m clingo` skips a script's `main`, so that Python runs a
    /// driver instead, which starts faster if it knows that the input has no scripts.
    pub fn grounder(&self, may_have_scripts: bool) -> Command {
        let mut words = self.words.clone();
        if let Some(place) = self.module() {
            let driver =
                ["-c", include_str!("driver.py"), if may_have_scripts { "scripts" } else { "plain" }];
            words.splice(place..place + 2, driver.map(Into::into));
            words.retain(|word| word != "--enable-python");
        }
        Self { words, role: self.role }.command()
    }

    /// The place of `-m clingo` among the words.
    fn module(&self) -> Option<usize> {
        self.words.windows(2).position(|pair| pair == ["-m", "clingo"])
    }

    /// Whether this is `python -m clingo` behind a wrapper, which the driver cannot replace.
    pub fn skips_main(&self, watch: &Watch) -> Result<bool> {
        if self.module().is_some() {
            return Ok(false);
        }
        Ok(self.version(watch)?.starts_with("pyclingo"))
    }

    /// Refuses a clingo of a later major version than 5, which has other modes. It is asked only after a failure.
    pub fn check_version(&self, watch: &Watch) -> Result<()> {
        let line = self.version(watch)?;
        let version = line.split_once(" version ").and_then(|(_, rest)| rest.split_whitespace().next());
        let is_later =
            |version: &&str| version.split('.').next().and_then(|major| major.parse::<u32>().ok()) > Some(5);
        version.filter(is_later).map_or(Ok(()), |version| {
            Err(Error::Clingo(format!(
                "`{}` is clingo {version}, which treeasp cannot run. Install clingo 5 (`pip install 'clingo<6'`), and set \
                 TREEASP_CLINGO to its command",
                self.words[0].display()
            )))
        })
    }

    /// The first line that `--version` prints.
    fn version(&self, watch: &Watch) -> Result<String> {
        const LONGEST: u64 = 200;
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]).arg("--version");
        let (mut child, mut line) = (Child::start(command, None, watch)?, Vec::new());
        let read = BufReader::new(child.by_ref().take(LONGEST)).read_until(b'\n', &mut line);
        read.map_err(|error| child.explain(error))?;
        Ok(String::from_utf8_lossy(&line).into_owned())
    }
}

/// The path of a program as it stands, or else words that are quoted as in a shell.
fn split(command: OsString) -> Vec<OsString> {
    match command.to_str().filter(|text| !Path::new(text).is_file()).and_then(shlex::split) {
        Some(words) => words.into_iter().map(Into::into).collect(),
        None => vec![command],
    }
}

fn on_path(program: &str) -> bool {
    let file = format!("{program}{}", std::env::consts::EXE_SUFFIX);
    let runs = |metadata: std::fs::Metadata| {
        #[cfg(unix)]
        if std::os::unix::fs::MetadataExt::mode(&metadata) & 0o111 == 0 {
            return false;
        }
        metadata.is_file()
    };
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).any(|folder| folder.join(&file).metadata().is_ok_and(runs))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(role: Role, given: &str) -> Vec<OsString> {
        let command = Clingo::find(role, Some(&split(given.into()))).unwrap().command();
        std::iter::once(command.get_program()).chain(command.get_args()).map(Into::into).collect()
    }

    #[test]
    fn only_clingo_is_told_its_mode() {
        assert_eq!(line(Role::Grounder, "/opt/gringo-5.4"), ["/opt/gringo-5.4"]);
        assert_eq!(line(Role::Solver, "clasp -t2"), ["clasp", "-t2"]);
        assert_eq!(line(Role::Grounder, "clingo"), ["clingo", "--mode=gringo"]);
        assert_eq!(
            line(Role::Solver, "'/my env/python' -m clingo"),
            ["/my env/python", "-m", "clingo", "--mode=clasp"]
        );
    }

    #[test]
    fn output_stays_buffered() {
        let command = Clingo::find(Role::Grounder, Some(&["clingo".into()])).unwrap().grounder(false);
        assert_eq!(Vec::from_iter(command.get_envs()), [("PYTHONUNBUFFERED".as_ref(), None)]);
    }

    #[test]
    fn a_grounder_is_not_taken_as_solver() {
        let found = Clingo::find(Role::Solver, Some(&["/opt/gringo".into()]));
        assert!(found.is_none_or(|found| found.words != ["/opt/gringo"]));
    }

    #[test]
    fn the_path_of_a_file_needs_no_quotes() {
        let file = tempfile::Builder::new().prefix("my clingo").tempfile().unwrap();
        assert_eq!(split(file.path().into()), [file.path()]);
    }
}
