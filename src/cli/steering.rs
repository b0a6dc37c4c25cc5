//! clingo's flags that choose which answer sets come first. They have no effect here, which draws a warning.

/// What a flag of clingo does to the order of answer sets.
pub(super) struct Steering {
    flag: String,
    is_random: bool,
}

impl Steering {
    pub fn of(name: &str, value: Option<&str>) -> Option<Self> {
        let first = value?.split(',').next()?.to_ascii_lowercase();
        let is_off = first == "no" || first.parse() == Ok(0.0);
        let is_random = match (name, &*first) {
            ("sign-def" | "sign-def-disj", "rnd") => true,
            ("rand-freq" | "rand-prob" | "shuffle", _) if !is_off => true,
            ("heuristic", "domain") | ("sign-def" | "sign-def-disj", "pos" | "neg") => false,
            ("dom-mod", _) if !is_off => false,
            _ => return None,
        };
        Some(Self { flag: format!("--{name}={}", value?), is_random })
    }

    /// The warnings for a subcommand that prints only some of the answer sets.
    pub fn warnings(all: &[Self], is_sampling: bool) -> Vec<String> {
        let warning = |is_random: bool, advice: &str| {
            let flags =
                Vec::from_iter(all.iter().filter(|one| one.is_random == is_random).map(|one| &*one.flag));
            (!flags.is_empty())
                .then(|| format!("warning: clingo's {} has no effect here: {advice}", flags.join(" ")))
        };
        let random = warning(
            true,
            "every --seed may give the same answer sets. For random ones, use `treeasp sample`",
        );
        let preferring = warning(
            false,
            "these need not be the answer sets that clingo prefers. State a preference with #minimize or #maximize",
        );
        random.filter(|_| !is_sampling).into_iter().chain(preferring).collect()
    }
}
