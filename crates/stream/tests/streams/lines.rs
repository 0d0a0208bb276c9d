//! Tests of reading lines of text.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use proptest::prelude::*;
use rekind_stream::{DecimalSeparator, Encoding, InputFormat, OutputFormat};

use crate::harness::{Case, filter, fold, map, property_runner, scan};

fn map_lines(source: &str) -> Case {
    map(source).reading(InputFormat::Lines)
}

#[test]
fn every_way_to_save_a_file_gives_the_same_lines() {
    let expected = "\" a\\\"b \"\n\"\"\n\"é\"\n";
    let clean = " a\"b \n\né\n";
    let mut gzip = GzEncoder::new(Vec::new(), Compression::fast());
    gzip.write_all(clean.as_bytes()).unwrap();
    let variants = [
        clean.into(),
        clean.trim_end().into(),
        clean.replace('\n', "\r\n").into_bytes(),
        "\u{feff} a\"b \r\n\n\u{feff}é\n\u{feff}".into(),
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        gzip.finish().unwrap(),
    ];
    for case in [map_lines("identity"), map_lines("fun line -> (line : String)")] {
        for variant in &variants {
            case.run(variant).silently_wrote(expected);
        }
        case.run_once(clean.replace('\n', "\r")).silently_wrote(expected);
        case.with_options(|options| options.encoding = Encoding::for_label(b"latin1"))
            .run(b" a\"b \n\n\xe9")
            .silently_wrote(expected);
    }
}

#[test]
fn a_line_break_ends_a_line_and_starts_none() {
    let case = map_lines("String.length");
    case.run("").silently_wrote("");
    case.run("\n").silently_wrote("0\n");
    case.run("ab\r").silently_wrote("2\n");
    case.run_files(&[b"ab", b"c\n\n"]).silently_wrote("2\n1\n0\n");
}

#[test]
fn a_lone_carriage_return_ends_a_line_only_where_the_file_starts_without_line_feeds() {
    map_lines("identity").run_once("a\rb\nc\r\r\n").silently_wrote("\"a\\rb\"\n\"c\\r\"\n");
    map_lines("identity")
        .with_options(|options| options.chunk_bytes = 4)
        .run_once("a\rb\r\rc\r\nd\n")
        .silently_wrote("\"a\"\n\"b\"\n\"\"\n\"c\"\n\"d\"\n");
}

#[test]
fn a_comment_is_no_line_but_keeps_its_number() {
    let case = map_lines("fun n -> n + 1").with_options(|options| options.comment = Some(b'#'));
    case.run(b"#\xff\n1\n# two\r\n2\n #3\n#").wrote("2\n3\n").reported("in0:5: expected Int, found the line \" #3\"");
}

#[test]
fn invalid_bytes_fail_their_line_alone() {
    let input = b"ab\nK\xf6ln\r\nc\n\xc3";
    map_lines("String.length").run(input).wrote("2\n").reported("in0:2: the text is not valid").reported("--encoding");
    let outcome = map_lines("String.length").skipping_errors().run(input);
    outcome.succeeded_with("2\n1\n").reported("skipped in0:2").reported("skipped in0:4");
    assert_eq!(outcome.rejects, "K\u{fffd}ln\r\n\u{fffd}\n");
}

#[test]
fn a_type_that_must_be_spelled_reads_a_line_as_a_cell() {
    map_lines("fun n -> n + 1")
        .run("007\n -2 \n\n")
        .wrote("8\n-1\n")
        .reported("in0:3: expected Int, found an empty line");
    map_lines("fun n -> n ?? 0.5").run("1e3\n\n").silently_wrote("1000\n0.5\n");
    map_lines("fun s -> s ?? \"none\"").run(" \n\nnull").silently_wrote("\" \"\n\"none\"\n\"null\"\n");
    map_lines("fun b -> !b").run("TRUE\nfalse").silently_wrote("false\ntrue\n");
    map_lines("fun t -> match t with | #up n -> #up (n + 1) | #down -> #up 0 | other -> other end")
        .run("{\"up\":1}\ndown\nleft")
        .silently_wrote("{\"up\":2}\n{\"up\":0}\n\"left\"\n");

    let double = map_lines("fun x -> x * 2.0");
    double.run("1,234").reported("--decimal");
    double
        .with_options(|options| options.decimal_mark = Some(DecimalSeparator::Comma))
        .run("1,25")
        .silently_wrote("2.5\n");
}

#[test]
fn a_line_is_text_and_no_cell() {
    let greatest = "{init = None, step = fun best line -> max best (Some line)}";
    fold(greatest).reading(InputFormat::Lines).run("9\n10").silently_wrote("\"9\"\n");
    let tags = "fun t -> match t with | #a -> #a | other -> other end";
    for program in ["identity", "fun s -> (s : String)", "fun s -> (s : Option String)", tags] {
        map_lines(program).writing(OutputFormat::Csv).run("=A1").silently_wrote("value\n'=A1\n");
    }
}

#[test]
fn a_program_that_needs_parts_is_stopped_before_the_first_line() {
    for program in ["(.name)", "List.length", "fun (a, _) -> a", "fun e -> e?.name"] {
        let outcome = map_lines(program).skipping_errors().run("{\"name\":1}\n[1,2]\n");
        outcome.wrote("").reported_once("a line is a String").reported("String.words").reported("--from jsonl");
    }
}

#[test]
fn a_filter_writes_its_lines_as_strings() {
    filter("String.contains \"a\"").reading(InputFormat::Lines).run("a\t\"\nb\n").silently_wrote("\"a\\t\\\"\"\n");
}

#[test]
fn the_state_is_restored_by_reading_the_lines_again() {
    let case = scan("{init = 0.0, step = fun sum x -> (sum + x, [1.0 / (sum + x)])}")
        .reading(InputFormat::Lines)
        .with_options(|options| options.decimal_mark = Some(DecimalSeparator::Comma))
        .skipping_errors();
    case.run("0,5\n1,5\n-2\n2\n").succeeded_with("2\n0.5\n0.25\n").reported("skipped in0:3");
}

#[test]
fn a_line_may_span_many_chunks() {
    let long_line = "é\rx".repeat(30_000);
    let case = map_lines("String.length").with_options(|options| options.chunk_bytes = 1000);
    case.run_once(format!("\n{long_line}\r\n{long_line}\nab")).silently_wrote("0\n90000\n90000\n2\n");
}

#[test]
fn any_text_has_the_lines_that_the_standard_library_finds() {
    let case = map_lines("identity");
    let result = property_runner(100).run(&"\n([a\"\\\\é\t \r]{0,4}\r?\n){0,8}a?", |text| {
        let expected: String = text.lines().map(|line| format!("{}\n", serde_json::json!(line))).collect();
        prop_assert_eq!(case.run(&text).output, expected);
        Ok(())
    });
    result.unwrap();
}
