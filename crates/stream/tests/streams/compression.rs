//! Tests of reading files that are compressed with gzip or Zstandard.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use crate::harness::map;

/// A Zstandard frame of three bytes that hold no content.
const SKIPPABLE_FRAME: &[u8] = b"\x50\x2a\x4d\x18\x03\0\0\0abc";

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstandard(bytes: &[u8]) -> Vec<u8> {
    compress_to_vec(bytes, CompressionLevel::Fastest)
}

#[test]
fn every_member_is_read_and_padding_is_not() {
    let case = map("identity");
    for compress in [gzip, zstandard] {
        case.run([compress(b"1\n2"), compress(b""), compress(b"3\n")].concat()).silently_wrote("1\n23\n");
        case.run([compress(b"1\n"), vec![0; 100_000]].concat()).silently_wrote("1\n");
        case.run([compress(b"1\n"), vec![0; 3], compress(b"2\n"), vec![0]].concat()).silently_wrote("1\n2\n");
    }
    case.run([SKIPPABLE_FRAME, &zstandard(b"1\n"), SKIPPABLE_FRAME].concat()).silently_wrote("1\n");

    let many_blocks: String = (0..50_000).map(|number| format!("{number}\n")).collect();
    case.run_once(zstandard(many_blocks.as_bytes())).silently_wrote(&many_blocks);
}

#[test]
fn a_damaged_file_ends_the_run_even_if_errors_are_skipped() {
    let case = map("identity").skipping_errors();
    let file = gzip(b"1\n2\n");
    case.run(&file[..file.len() - 3]).wrote("1\n2\n").reported("error: in0 is a damaged gzip file");
    case.run([&file[..], b"\0\0text"].concat()).wrote("1\n2\n").reported("error: in0 is a damaged gzip file");

    let file = zstandard(b"1\n2\n");
    let mut with_wrong_checksum = file.clone();
    *with_wrong_checksum.last_mut().unwrap() ^= 1;
    let mut damaged_files = vec![with_wrong_checksum, [&file[..], b"text"].concat(), SKIPPABLE_FRAME[..9].to_vec()];
    damaged_files.extend((4..file.len()).map(|length| file[..length].to_vec()));
    for damaged in damaged_files {
        case.run(damaged).reported("error: in0 is a damaged Zstandard file");
    }
}
