//! Hidden flags for those who work on treeasp. They may change with any release.

use std::io;

use clap::{Arg, ArgAction, ArgMatches};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::fmt::time::uptime;

use crate::{Options, Result};

pub(super) fn flags() -> [Arg; 2] {
    let hidden = |name: &'static str| Arg::new(name).long(name).hide(true);
    [hidden("x-tune").action(ArgAction::Append), hidden("x-log").action(ArgAction::SetTrue)]
}

/// `--x-tune FIELD=VALUE` sets a field of the tuning. `--x-log` prints the scheduler's decisions to standard error.
pub(super) fn apply(matches: &ArgMatches, options: Options) -> Result<Options> {
    if let Ok(Some(true)) = matches.try_get_one("x-log") {
        let log = tracing_subscriber::fmt().with_max_level(LevelFilter::DEBUG).with_writer(io::stderr);
        // A second call in one process finds the log set up.
        _ = log.with_timer(uptime()).with_target(false).with_level(false).try_init();
    }
    let settings = matches.try_get_many::<String>("x-tune").ok().flatten();
    settings.into_iter().flatten().try_fold(options, |options, setting| options.tune(setting))
}
