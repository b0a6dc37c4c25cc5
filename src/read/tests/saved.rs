//! The same text as editors, shells and packers save it.

use std::io::{Read, Write};
use std::time::{Duration, Instant};

use super::*;

const TEXTS: [&str; 4] = [
    "asp 1 0 0\n1 1 1 1 0 0\n4 6 \"\u{1d11e}\" 1 1\n0\n",
    "3 1 2 0 0\n0\n2 \"é\"\n0\nB+\n0\nB-\n0\n1\n",
    "c é\np cnf 1 0\n",
    "% é\n{ a }.\n",
];

pub fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

/// `{ a }.\n` in each format, as its usual tool packs it.
const PACKED: [&[u8]; 4] = [
    include_bytes!("seeds/source/gzip"),
    include_bytes!("seeds/source/bzip2"),
    include_bytes!("seeds/source/xz"),
    include_bytes!("seeds/source/zstd"),
];

#[test]
fn encodings_and_line_ends_do_not_matter() {
    for text in TEXTS {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let forms: [Vec<u8>; 9] = [
            marked.clone().into(),
            text.replace('\n', "\r").into(),
            text.replace('\n', " \t\n\n").into(),
            text.trim_end().into(),
            utf16(text),
            utf16(&marked),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.chars().flat_map(|character| u32::from(character).to_le_bytes()).collect(),
            gzip(&utf16(&marked)),
        ];
        let expected = shown(parse(text));
        assert_eq!(expected.len(), 2);
        for form in forms {
            assert_eq!(shown(parse(&form)), expected, "{form:?}");
        }
    }
}

#[test]
fn every_member_is_unpacked() {
    let unpack = |bytes: &[u8]| text(&source(bytes), &Watch::default()).unwrap();
    for packed in PACKED {
        assert_eq!(unpack(&packed.repeat(3)), b"{ a }.\n".repeat(3));
    }
    let skippable = &b"\x50\x2a\x4d\x18\x02\0\0\0xy"[..];
    assert_eq!(unpack(&[skippable, PACKED[3], skippable].concat()), b"{ a }.\n");
}

#[test]
fn damage_never_gives_other_text() {
    let unpack = |bytes: &[u8]| text(&source(bytes), &Watch::default());
    for packed in PACKED {
        let twice = packed.repeat(2);
        for len in (8..twice.len()).filter(|&len| len != packed.len()) {
            assert_refused(unpack(&twice[..len]), "in", None, "damaged or cut off");
            let mut flipped = twice.clone();
            flipped[len] ^= 4;
            assert!(unpack(&flipped).ok().is_none_or(|text| text == b"{ a }.\n".repeat(2)), "{flipped:?}");
        }
    }
    let mut trailer = gzip(format!("p cnf 0 0\n%\n{}", "0\n".repeat(100_000)).as_bytes());
    trailer.pop();
    assert_refused(parse(trailer), "in", None, "damaged or cut off");
}

#[test]
fn what_is_not_text_is_named() {
    assert_refused(parse(b"PK\x03\x04\0\0"), "in", None, "zip archive");
    assert_refused(parse(b"a.\0\0\0b."), "in", None, "neither text");
    assert_refused(parse(["a.\n".repeat(2000), "\0b.".into()].concat()), "in", Some(2001), "zero byte");
    assert_refused(parse([&utf16("\u{feff}a.\n")[..], b"b.\n"].concat()), "in", Some(2), "UTF-16");
    let folder = tempfile::tempdir().unwrap();
    for path in [folder.path().to_owned(), folder.path().join("none.lp")] {
        let name = path.display().to_string();
        assert_refused(text(&Source::Path(path), &Watch::default()), &name, None, "cannot be read");
    }
}

#[test]
fn unpacking_obeys_the_memory_limit() {
    let watch = Watch { memory: Some(1 << 20), ..Watch::default() };
    let packed = gzip(&[b'a'; 1 << 20]).repeat(10_000);
    assert!(matches!(parse_within(packed, &watch), Err(Error::MemoryLimit(_))));
}

/// A zstd frame with a window of 128 MiB, as `zstd --long` writes one, of `blocks` times 64 KiB of line feeds.
fn long_zstd(blocks: usize) -> Vec<u8> {
    [&b"\x28\xb5\x2f\xfd\0\x88"[..], &b"\x02\0\x08\n".repeat(blocks), b"\x01\0\0"].concat()
}

#[test]
fn a_window_takes_memory_only_as_it_fills() {
    let watch = Watch { memory: Some(1 << 20), ..Watch::default() };
    let skip = |packed: Vec<u8>| source(packed).open(&watch)?.0.skip_rest();
    assert_eq!(skip(PACKED[2].to_vec()), Ok(()));
    assert_eq!(skip(long_zstd(1)), Ok(()));
    for packed in [long_zstd(32), [PACKED[3], &long_zstd(32)].concat()] {
        assert!(matches!(skip(packed), Err(Error::MemoryLimit(_))));
    }
}

#[test]
fn zeros_may_fill_the_last_block_and_nothing_else_may() {
    let unpack = |parts: &[&[u8]]| text(&source(parts.concat()), &Watch::default());
    for packed in PACKED {
        for zeros in [1, 3, 512, 100_000].map(|len| vec![0; len]) {
            assert_eq!(unpack(&[packed, &zeros]).unwrap(), b"{ a }.\n");
            assert_eq!(unpack(&[packed, &zeros, packed, &zeros]).unwrap(), b"{ a }.\n".repeat(2));
            assert_refused(unpack(&[packed, &zeros, b":- a.\n"]), "in", None, "damaged or cut off");
        }
    }
}

#[test]
fn a_decoders_history_shares_the_memory_limit() {
    let history = |head: &[u8]| unpack::Packing::detect(head).unwrap().history(head);
    // As `xz -6` and `zstd -3` start a stream.
    assert_eq!(history(b"\xfd7zXZ\0\0\x04\xe6\xd6\xb4\x46\x02\0\x21\x01\x16\0\0\0"), 8 << 20);
    assert_eq!(history(b"\x28\xb5\x2f\xfd\x04\x58"), 4 << 20);

    let watch = Watch { memory: Some(1 << 20), ..Watch::default() };
    for (history, fits) in [(0, true), (600_000, false)] {
        let mut lines = Lines::new("in".into(), Box::new(std::io::repeat(b'a').take(1 << 22)), &watch);
        lines.history.set(history);
        assert_eq!(lines.hold(600_000).and_then(|()| lines.skip_rest()).is_ok(), fits);
    }
}

#[test]
fn an_endless_line_is_refused() {
    let watch = Watch::default();
    let mut lines = Lines::new("in".into(), Box::new(b"a\n".chain(std::io::repeat(b'a'))), &watch);
    assert_eq!(lines.next(), Ok(Some(&b"a"[..])));
    assert_refused(lines.next(), "in", Some(2), "longer than the limit");
}

#[cfg(unix)]
#[test]
fn the_time_limit_ends_a_wait_for_input() {
    let (reader, _writer) = std::io::pipe().unwrap();
    let path = format!("/dev/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&reader));
    let watch = Watch { deadline: Some(Instant::now() + Duration::from_millis(50)), ..Watch::default() };
    assert_eq!(text(&Source::Path(path.into()), &watch), Err(Error::TimeLimit));
}
