//! Programs as bytes.

use proptest::prelude::*;

use super::*;
use crate::read::stored;
use crate::testing::random::programs;
use crate::testing::seeded;

const ASPIF: &str =
    "asp 1 0 0\n1 1 2 1 2 0 0\n1 0 1 3 1 -2 2 1 2 -2 300\n2 -1 1 -3 -5\n3 1 2\n4 1 a 2 1 -3\n0";
const CNF: &str = "c 2 Wifi\np cnf 2 1\nc p weight -1 -1/3 0\nc p weight 1 2 0\n1 -2 0";

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_program_comes_back_as_it_was(plain in programs(8, 8)) {
        let (program, warnings) = (plain.program(), vec!["mind this".to_owned()]);
        let again = stored::read(&stored::write(&program, "in", &warnings))?;
        prop_assert_eq!(again, (program, "in".to_owned(), warnings));
    }
}

#[test]
fn version_1_opens_whole() {
    let files = [&include_bytes!("stored/aspif-1")[..], include_bytes!("stored/cnf-1")];
    for (bytes, text) in files.into_iter().zip([ASPIF, CNF]) {
        assert_eq!(stored::read(bytes), Ok((parse(text).unwrap(), "<text>".to_owned(), Vec::new())));
    }
}

#[test]
fn damaged_and_newer_bytes_are_refused() {
    let bytes = stored::write(&parse(CNF).unwrap(), "in", &[]);
    for place in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[place] ^= 1;
        assert!(stored::read(&changed).is_err() && stored::read(&bytes[..place]).is_err());
    }
    assert_refused(stored::read(b"treeasp-program 3\n"), "<stored program>", None, "upgrade");
}
