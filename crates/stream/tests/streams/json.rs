//! Tests of reading JSON Lines and JSON arrays, in the encodings and with the damage that real files have.

use std::io::{self, Read};

use proptest::prelude::*;
use rekind_stream::{Encoding, InputFormat, MAX_EVENT_BYTES};

use crate::compression::gzip;
use crate::harness::{filter, fold, map, map_rows, property_runner};

/// A fold that adds up the field `n`.
const SUM: &str = "{init = 0, step = fun sum e -> sum + e.n}";

fn utf16_le(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn utf16_be(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_be_bytes).collect()
}

/// A reader whose every read fails with the message "nothing more".
struct FailingReader;

impl Read for FailingReader {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::other("nothing more"))
    }
}

#[test]
fn every_way_to_save_a_file_gives_the_same() {
    let case = map("fun e -> {e with n = e.n + 1}");
    let clean = "{\"n\":1,\"s\":\"é\"}\n{\"n\":2}\n";
    let with_byte_order_mark = format!("\u{feff}{clean}");
    let files = [
        clean.trim_end().into(),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r").into(),
        clean.replace('\n', " \t\n\n  ").into(),
        clean.replace('\n', "").into(),
        clean.replace('\n', "\n\u{feff}").into(),
        clean.replace(',', ",\n  ").replace(':', ": ").into(),
        with_byte_order_mark.clone().into(),
        utf16_le(&with_byte_order_mark),
        utf16_be(&with_byte_order_mark),
        utf16_le(clean),
        gzip(&utf16_le(&with_byte_order_mark)),
        [gzip(&clean.as_bytes()[..5]), gzip(&clean.as_bytes()[5..])].concat(),
    ];
    for file in files {
        case.run(file).succeeded_with("{\"n\":2,\"s\":\"é\"}\n{\"n\":3}\n");
    }
}

#[test]
fn a_code_page_needs_its_name() {
    let case = map("identity");
    let file = b"\"a\"\n\"K\xf6ln\"\n";
    case.run(file).wrote("\"a\"\n").reported("in0:2: the text is not valid UTF-8").reported("--encoding");
    case.with_options(|options| options.encoding = Encoding::for_label(b"cp1252"))
        .run(file)
        .succeeded_with("\"a\"\n\"Köln\"\n");
    case.run(b"\xff\xfe1\0\n\0\"\0\x00\xd8\"\0").wrote("1\n").reported("in0:2: the text is not valid UTF-16LE");
}

#[test]
fn an_error_names_its_file_line_and_field() {
    let case = map("fun e -> e.user.age + 1");
    let files: [&[u8]; 2] = [b"{\"user\":{\"age\":1}}\n", b"\n{\"user\":{\"age\":2}}\n{\n\"user\":\n{\"Age\":3}}\n"];
    case.run_files(&files)
        .wrote("2\n3\n")
        .reported("in1:3: field `user.age` is missing: expected Int")
        .reported("this is on line 5")
        .reported("the event has `Age`");
    case.run("user,age\n").reported("--from csv");
}

#[test]
fn reading_resumes_on_the_line_after_a_malformed_events_first() {
    let outcome = fold(SUM)
        .skipping_errors()
        .run(b"{\"n\":\n{\"n\":1}\n  {\"n\":2} x\r\n{\"n\":\"\xff\"}\n{\"n\":\n\"4\"}\n{\"n\":8}\n{\"n\"");
    outcome
        .succeeded_with("9\n")
        .reported("skipped in0:1\nskipped in0:3\nskipped in0:4\nskipped in0:5\nskipped in0:8\n");
    assert_eq!(outcome.rejects, "{\"n\":\n  {\"n\":2} x\r\n{\"n\":\"\u{fffd}\"}\n{\"n\":\n\"4\"}\n{\"n\"\n");
}

#[test]
fn an_array_is_read_element_by_element() {
    let case = map("identity").reading(InputFormat::Json);
    case.run(" [ 12 ,\"],\" ,{\"a\":\n[1, {\"a\":2}]},-3.5e1]\n")
        .succeeded_with("12\n\"],\"\n{\"a\":[1,{\"a\":2}]}\n-3.5e1\n");
    case.run("[]").succeeded_with("");
    case.run("[1,2,").wrote("1\n2\n").reported("the input ends inside the array");
    case.run("[1,2").wrote("1\n2\n").reported("the input ends inside the array");
    case.run("[1,]").wrote("1\n").reported("element 2: malformed JSON: expected a value");
    case.run("[1 2]").wrote("1\n").reported("expected `,` or `]`");
    case.run("[1][2,3]\n[]\n [4]").silently_wrote("1\n2\n3\n4\n");
    case.run("[1]\n{}").wrote("1\n").reported("in0:2").reported("--from jsonl");
    case.run("{}").reported("not a JSON array");
    case.reading(InputFormat::JsonOrLines).run("{}\n{}").succeeded_with("{}\n{}\n");

    let sum = fold(SUM).reading(InputFormat::Json).skipping_errors();
    let outcome = sum.run("[\n{\"n\":1},\n{\"n\":},\n{\"m\":0},\n{\"n\":2}\n]");
    outcome.succeeded_with("3\n");
    assert_eq!(outcome.rejects, "{\"n\":},\n{\"m\":0}\n");
}

#[test]
fn an_array_gives_its_elements_to_a_program_that_needs_records() {
    for format in [InputFormat::Unknown, InputFormat::JsonLines, InputFormat::JsonOrLines] {
        let sum = fold(SUM).reading(format);
        sum.run(r#"[{"n":1},{"n":2}]"#).silently_wrote("3\n");
        sum.run("[\n  {\"n\":1}\n][]\n[{\"n\":2}]\n{\"n\":4}[{\"n\":8}]").silently_wrote("15\n");
        sum.run(r#"[{"n":1},{"m":2}]"#).reported("in0:1, element 2: field `n` is missing");
    }

    // A line that only starts like an array takes no others along, and an array among the lines is no event.
    let outcome = fold(SUM).skipping_errors().run("  [INFO] started\n{\"n\":1}\n[{\"n\":2}]\n{\"n\":4}\n");
    assert_eq!(outcome.succeeded_with("5\n").rejects, "  [INFO] started\n[{\"n\":2}]\n");
}

#[test]
fn an_array_that_could_be_one_event_or_many_is_noted() {
    let count = fold("{init = 0, step = fun n e -> n + 1}");
    count.reading(InputFormat::Unknown).run("[1,2,3][4]").succeeded_with("2\n").reported_once("`--from json`");
    count.reading(InputFormat::JsonLines).run("[1,2,3][4]").silently_wrote("2\n");
    count.reading(InputFormat::Json).run("[1,2,3][4]").silently_wrote("4\n");
    map("List.length").reading(InputFormat::Unknown).run("[1,2,3]").silently_wrote("3\n");
}

#[test]
fn a_map_with_open_keys_reads_objects_pairs_and_rows() {
    map("Map.keys")
        .run("{\"b\":1,\"\\u0061\":2}\n[[2,0],[1,0]]\n{}")
        .silently_wrote("[\"\\u0061\",\"b\"]\n[1,2]\n[]\n");
    map("Dict.to_list").run(r#"{"b":1,"a":2,"b":3}"#).silently_wrote("[[\"b\",3],[\"a\",2]]\n");
    map_rows("Dict.keys").run("b,\"a\"\"\"\n1,2\n").silently_wrote("[\"b\",\"a\\\"\"]\n");
}

#[test]
fn stated_comments_are_passed_over_anywhere() {
    let case = map("fun e -> e.n + 1").with_options(|options| options.comment = Some(b'/'));
    case.run("// one\n{\n  // two \"\n  \"n\": 1, \"url\": \"//x\"\n}\n//\n{}")
        .wrote("2\n")
        .reported("in0:7: field `n`");
}

#[test]
fn filter_writes_each_event_as_it_came() {
    filter("fun e -> e.n > 1")
        .run("{\"n\": 2.0 }\r\n{\"n\":1}\n{\"n\":\n 3}")
        .succeeded_with("{\"n\": 2.0 }\n{\"n\":3}\n");
}

#[test]
fn an_endless_line_is_refused() {
    let endless = io::Cursor::new("{\"n\":\"").chain(io::repeat(b'a'));
    let outcome = fold(SUM).run_on_pipe(endless);
    outcome.reported(&format!("in0:1: an event is longer than the limit of {} MiB", MAX_EVENT_BYTES >> 20));
}

#[test]
fn a_long_event_on_a_pipe_is_not_held_back() {
    let event = format!("{{\"n\":1,\"s\":[{}0]}}\n", "\"\\\"]\",\n".repeat(50_000));
    let case = map("(.n)").with_options(|options| options.chunk_bytes = 1000);
    // The read after the event fails, so its result is written only if it did not wait for that read.
    case.run_on_pipe(io::Cursor::new(event).chain(FailingReader)).wrote("1\n").reported("nothing more");
}

#[test]
fn any_bytes_give_the_same_however_they_are_cut() {
    let parts =
        ["{\"n\":1}", "{\"n\":", "\"n\"", "{", "}", "[", "]", ",", "\n", "\n", "\r\n", "2", "é", "\"", "\\", "null"];
    let texts = prop::collection::vec(prop::sample::select(parts.to_vec()), 0..25).prop_map(|parts| parts.concat());
    let case = map("fun e -> {...e, m = e.n + 1}").skipping_errors();
    let result = property_runner(300).run(&texts, |text| {
        // Each run asserts that its outcome does not depend on the chunks.
        case.run(&text);
        case.reading(InputFormat::Json).run(format!("[{text}"));
        case.run(format!("[{{\"n\":1}}{text}"));
        Ok(())
    });
    result.unwrap();
}
