//! Compiles the command's source outside the crate, where it can reach only what the crate exports.

// Nothing here runs, and without a harness the command's unit tests are left out.
#![allow(dead_code, unused_imports)]

#[path = "../src/cli/mod.rs"]
mod cli;

use treeasp::*;

fn main() {}
