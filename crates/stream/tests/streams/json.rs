//! JSON Lines and arrays, as files come.

use std::io::{self, Read, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rekind_stream::{Encoding, InputFormat, MAX_EVENT_BYTES};

use crate::{filter, fold, map};

const SUM: &str = "{init = 0, step = fun sum e -> sum + e.n}";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_way_to_save_a_file_gives_the_same() {
    let (case, clean) = (map("fun e -> {e with n = e.n + 1}"), "{\"n\":1,\"s\":\"é\"}\n{\"n\":2}\n");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{clean}");
    for file in [
        clean.trim_end().into(),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r").into(),
        clean.replace('\n', " \t\n\n  ").into(),
        clean.replace('\n', "").into(),
        clean.replace('\n', "\n\u{feff}").into(),
        clean.replace(',', ",\n  ").replace(':', ": ").into(),
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        gzip(&utf16(&marked, u16::to_le_bytes)),
        [gzip(&clean.as_bytes()[..5]), gzip(&clean.as_bytes()[5..])].concat(),
    ] {
        case.on(file).is("{\"n\":2,\"s\":\"é\"}\n{\"n\":3}\n");
    }
}

#[test]
fn a_code_page_needs_its_name() {
    let (case, file) = (map("identity"), b"\"a\"\n\"K\xf6ln\"\n");
    case.on(file).gives("\"a\"\n").says("in0:2: the text is not valid UTF-8").says("--encoding");
    case.with(|it| it.encoding = Encoding::for_label(b"cp1252")).on(file).is("\"a\"\n\"Köln\"\n");
    case.on(b"\xff\xfe1\0\n\0\"\0\x00\xd8\"\0").gives("1\n").says("in0:2: the text is not valid UTF-16LE");
}

#[test]
fn a_damaged_gzip_file_ends_the_run_after_what_it_held() {
    let file = gzip(b"1\n2\n");
    map("identity").skipping().on(&file[..file.len() - 3]).gives("1\n2\n").says("error: in0 is a damaged gzip file");
}

#[test]
fn an_error_names_its_file_line_and_field() {
    let case = map("fun e -> e.user.age + 1");
    let files: [&[u8]; 2] = [b"{\"user\":{\"age\":1}}\n", b"\n{\"user\":{\"age\":2}}\n{\n\"user\":\n{\"Age\":3}}\n"];
    case.on_files(&files)
        .gives("2\n3\n")
        .says("in1:3: field `user.age` is missing: expected Int")
        .says("this is on line 5")
        .says("the event has `Age`");
    case.on("[{\"user\":{\"age\":1}}]\n").says("--from json");
    case.on("user,age\n").says("--from csv");
}

#[test]
fn reading_resumes_on_the_line_after_a_malformed_events_first() {
    let outcome = fold(SUM)
        .skipping()
        .on(b"{\"n\":\n{\"n\":1}\n  {\"n\":2} x\r\n{\"n\":\"\xff\"}\n{\"n\":\n\"4\"}\n{\"n\":8}\n{\"n\"");
    outcome.is("9\n").says("skipped in0:1\nskipped in0:3\nskipped in0:4\nskipped in0:5\nskipped in0:8\n");
    assert_eq!(outcome.rejects, "{\"n\":\n  {\"n\":2} x\r\n{\"n\":\"\u{fffd}\"}\n{\"n\":\n\"4\"}\n{\"n\"\n");
}

#[test]
fn an_array_is_read_element_by_element() {
    let case = map("identity").from(InputFormat::Json);
    case.on(" [ 12 ,\"],\" ,{\"a\":\n[1, {\"a\":2}]},-3.5e1]\n").is("12\n\"],\"\n{\"a\":[1,{\"a\":2}]}\n-3.5e1\n");
    case.on("[]").is("");
    case.on("[1,2,").gives("1\n2\n").says("the input ends inside the array");
    case.on("[1,2").gives("1\n2\n").says("the input ends inside the array");
    case.on("[1,]").gives("1\n").says("element 2: malformed JSON: expected a value");
    case.on("[1 2]").gives("1\n").says("expected `,` or `]`");
    case.on("[1]\n[2]").gives("1\n").says("in0:2").says("--from jsonl");
    case.on("{}").says("not a JSON array");
    case.from(InputFormat::JsonOrLines).on("{}\n{}").is("{}\n{}\n");
    let skipping = fold(SUM).from(InputFormat::Json).skipping();
    assert_eq!(
        skipping.on("[\n{\"n\":1},\n{\"n\":},\n{\"m\":0},\n{\"n\":2}\n]").is("3\n").rejects,
        "{\"n\":},\n{\"m\":0}\n"
    );
}

#[test]
fn filter_writes_each_event_as_it_came() {
    filter("fun e -> e.n > 1").on("{\"n\": 2.0 }\r\n{\"n\":1}\n{\"n\":\n 3}").is("{\"n\": 2.0 }\n{\"n\":3}\n");
}

#[test]
fn an_endless_line_is_refused() {
    let endless = io::Cursor::new("{\"n\":\"").chain(io::repeat(b'a'));
    let (outcome, _) = fold(SUM).once(vec![Box::new(endless)], true);
    outcome.says(&format!("in0:1: an event is longer than the limit of {} MiB", MAX_EVENT_BYTES >> 20));
}

#[test]
fn a_long_event_on_a_pipe_is_not_held_back() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("nothing more"))
        }
    }
    let event = format!("{{\"n\":1,\"s\":[{}0]}}\n", "\"\\\"]\",\n".repeat(50_000));
    let case = map("(.n)").with(|options| options.chunk_bytes = 1000);
    case.once(vec![Box::new(io::Cursor::new(event).chain(Broken))], true).0.gives("1\n").says("nothing more");
}

#[test]
fn any_bytes_give_the_same_however_they_are_cut() {
    let parts =
        ["{\"n\":1}", "{\"n\":", "\"n\"", "{", "}", "[", "]", ",", "\n", "\n", "\r\n", "2", "é", "\"", "\\", "null"];
    let texts = prop::collection::vec(prop::sample::select(parts.to_vec()), 0..25).prop_map(|parts| parts.concat());
    let lines = map("fun e -> {...e, m = e.n + 1}").skipping();
    let config = Config { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::with_cases(300) };
    let outcome = TestRunner::new(config).run(&texts, |text| {
        lines.on(&text);
        lines.from(InputFormat::Json).on(format!("[{text}"));
        Ok(())
    });
    outcome.unwrap();
}
