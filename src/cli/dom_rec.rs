//! clingo's three flags for minimal answer sets, which are one flag here.

use crate::{Error, Result};

/// What a command line says in `--enum-mode`, `--heuristic` and `--dom-mod`.
#[derive(Default)]
pub(super) struct DomRec {
    is_asked: bool,
    has_heuristic: bool,
    modifier: Option<String>,
}

impl DomRec {
    pub fn note(&mut self, name: &str, value: Option<&str>) {
        let value = value.unwrap_or_default().to_ascii_lowercase();
        match name {
            "enum-mode" => self.is_asked = value == "domrec",
            "heuristic" => self.has_heuristic = value.split(',').next() == Some("domain"),
            "dom-mod" => self.modifier = Some(value),
            _ => {}
        }
    }

    /// The flag that stands for them all, if they ask for domRec.
    pub fn flag(&self, is_taken: bool, subcommand: &str) -> Result<Option<&'static str>> {
        let refuse = |cause: String| Err(Error::Usage(cause));
        match self.modifier.as_deref() {
            _ if !self.is_asked => Ok(None),
            _ if !is_taken => refuse(format!("{subcommand} does not take clingo's --enum-mode=domRec")),
            _ if !self.has_heuristic => refuse(
                "--enum-mode=domRec needs --heuristic=Domain, without which clingo ignores it; or use --minimal".to_owned(),
            ),
            None | Some("no" | "0") => Ok(Some("--dom-rec")),
            Some("false,show" | "false,16" | "5,show" | "5,16" | "level,neg,show") => Ok(Some("--dom-rec=minimal")),
            Some("true,show" | "true,16" | "3,show" | "3,16" | "level,pos,show") => Ok(Some("--dom-rec=maximal")),
            Some(other) => refuse(format!(
                "domRec takes --dom-mod=false,show or true,show, but not {other}; name the atoms with --minimal or --maximal"
            )),
        }
    }
}
