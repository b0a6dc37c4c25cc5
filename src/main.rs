//! The `treeasp` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    treeasp::cli::run(std::env::args_os(), None).into()
}
