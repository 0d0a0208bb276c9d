//! CSV, as people and spreadsheets save it, and as it is written.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rekind_stream::{DecimalMark, InputFormat, OutputFormat};

use crate::{Case, filter, fold, map};

fn rows(source: &str) -> Case {
    map(source).from(InputFormat::Csv).to(OutputFormat::JsonLines)
}

#[test]
fn every_way_to_save_a_table_gives_the_same() {
    let clean = "zip,city,n\n007,Köln,1\n008,\"A \"\"B\"\"\",2\n";
    let files = [
        clean.trim_end().into(),
        format!("\u{feff}{clean}"),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replace(',', ";"),
        clean.replace(',', "\t"),
        clean.replace(',', "|"),
        clean.replace(',', " , "),
        clean.replace('\n', "\n\n,,\n"),
        clean.replace('\n', ",\n"),
        format!("sep=;\n{}", clean.replace(',', ";")),
        format!("Visits\n{clean}"),
        format!("Visits,,\n,,\n{clean}"),
        format!("Visits; May\nThe \"North\" region\n{clean}"),
        format!("Visits, May\n\n{clean}"),
        format!("Visits, May\n\n{}", clean.replace(',', ";")),
    ];
    let cases = [rows("identity"), rows("fun r -> {r with n = r.n ++ \"\"}")];
    for (case, file) in cases.iter().flat_map(|case| files.iter().map(move |file| (case, file))) {
        println!("{file:?}");
        case.on(file).is(
            "{\"zip\":\"007\",\"city\":\"Köln\",\"n\":\"1\"}\n{\"zip\":\"008\",\"city\":\"A \\\"B\\\"\",\"n\":\"2\"}\n",
        );
    }
    cases[0].on(&files[12]).says("passed over a title line").says("passed over 1 empty row");
}

#[test]
fn a_cell_is_read_by_its_type() {
    let case = rows(
        "type Size = S | L\nlet main (r : {b: Bool, e: Size, f: Float, i: Int, l: List Int, o: Option String}) = r",
    );
    case.on("b,e,f,i,l,o,x\nTRUE,L,1e3,+007,\"[1, 2]\",,\n")
        .is("{\"b\":true,\"e\":\"L\",\"f\":1000,\"i\":7,\"l\":[1,2],\"o\":null}\n");
    rows("fun r -> r.n + 1")
        .on("n,m\n1,1\n,1\n")
        .gives("2\n")
        .says("in0:3: field `n`: expected Int, found an empty cell");
    rows("fun (m : Map String Int) -> List.sum (Map.values m)").on("a,b\n1,2\n").is("3\n");
}

#[test]
fn a_decimal_comma_is_read_or_asked_about() {
    let case = rows("fun r -> r.x * 2.0");
    let once = |case: &Case, file: &'static str| case.once(vec![Box::new(file.as_bytes())], false).0;
    case.on("x;y\n1,5;a\n").is("3\n");
    case.on("x;y\n1.5;a\n").is("3\n");
    once(&case, "x;y\n1,250;a\n0,5;b\n").is("2.5\n1\n");
    for doubtful in ["x;y\n1,250;a\n", "x;y\n1.250;a\n", "x;y\n1.250;0,5\n", "x,y\n\"1,5\",a\n", "x,y\n\"1,250.5\",a\n"]
    {
        case.on(doubtful).gives("").says("--decimal comma");
    }
    case.with(|it| it.decimal_mark = Some(DecimalMark::StatedComma))
        .on("x;y\n1.250;a\n1.250,25;b\n")
        .is("2500\n2500.5\n");
    case.with(|it| it.decimal_mark = Some(DecimalMark::StatedPoint))
        .on("x;y\n1.250;a\n1,250.25;b\n")
        .is("2.5\n2500.5\n");
    filter("fun r -> r.hi > r.lo").from(InputFormat::Csv).on("hi;lo\n10,6;9,5\n2;10\n").is("hi;lo\n10,6;9,5\n");
}

#[test]
fn a_header_that_does_not_fit_is_reported_before_any_row() {
    let case = rows("fun r -> {...r, total = r.unit_price * (r.qty ?? 1)}").skipping();
    case.on("Unit Price,qty\n1,2\n")
        .gives("")
        .says("no column `unit_price`")
        .says("\"Unit Price\" differs only in case");
    case.on("unit_price,QTY\n1,2\n").gives("").says("no column `qty`");
    case.on("unit_price,x\n3,2\n")
        .is("{\"unit_price\":3,\"x\":\"2\",\"total\":3}\n")
        .says("no column `qty`, so it is `None`");
    case.on("unit_price,qty,qty\n1,2,3\n").gives("").says("repeats the column `qty`");
    case.on("unit_price,qty,total\n1,2,3\n").gives("").says("`total` must be absent");
    rows("identity").on("a,b;c\n1,2;3\n").gives("").says("--delimiter");
    rows("(.name)").on("key,value\nname,x\n").gives("").says("no column `name`");
}

#[test]
fn a_broken_row_is_malformed() {
    let case = rows("identity");
    for (row, why) in [
        ("1", "has 1 cell, but"),
        ("1,2,3", "has 3 cells"),
        ("\"1,2", "never closed"),
        ("1\"x,2", "holds a quote"),
        ("\"1\"x,2", "follows the closing"),
    ] {
        let file = format!("a,b\n0,0\n{row}\n3,4\n");
        case.on(&file).gives("{\"a\":\"0\",\"b\":\"0\"}\n").says("in0:3: malformed CSV").says(why);
        let outcome = case.skipping().on(&file);
        assert_eq!(outcome.is("{\"a\":\"0\",\"b\":\"0\"}\n{\"a\":\"3\",\"b\":\"4\"}\n").rejects, format!("{row}\n"));
    }
    case.on("a\n1\n2,3\n").gives("{\"a\":\"1\"}\n").says("in0:3: malformed CSV").says("--delimiter");
    case.on("a,b\n1,2,3\n4,5,6\n").gives("").says("in0:2: malformed CSV");
    case.on(b"a,b\n1,2\nK\xf6ln,2\n").gives("{\"a\":\"1\",\"b\":\"2\"}\n").says("in0:3").says("--encoding");
    case.on(b"Gr\xf6\xdfe,b\n1,2\n").gives("").says("in0:1").says("--encoding");
    case.from(InputFormat::Tsv).on("a\tb\n5\" pipe\t2\n").is("{\"a\":\"5\\\" pipe\",\"b\":\"2\"}\n");
}

#[test]
fn files_with_other_headers_share_the_first_ones_columns() {
    let files: [&[u8]; 3] = [b"a,b\n1,2\n", b"b;a\n4;3\n", b"a,c\n5,6\n"];
    for case in [map("identity"), filter("fun r -> r.a != \"\"")] {
        case.from(InputFormat::Csv).on_files(&files).gives("a,b\n1,2\n3,4\n").says("in2:2: the key `c` is not among");
    }
}

#[test]
fn text_stays_text_in_a_spreadsheet() {
    let case = map("identity").to(OutputFormat::Csv);
    let event = r#"{"=a":"=1","b":"-2.5","c":-1,"d":"@x,y","e":" pad","f":[1,"x"],"g":null}"#;
    case.on(event).is("'=a,b,c,d,e,f,g\n'=1,-2.5,-1,\"'@x,y\",\" pad\",\"[1,\"\"x\"\"]\",\n");
    case.with(|it| it.raw_cells = true).on(r#"{"a":"=1"}"#).is("a\n=1\n");
    let edit = map("fun r -> {...r, made = r.s ++ \"1\", moved = r.s}").from(InputFormat::Csv);
    edit.on("s,t\n=A,+B\n").is("s,t,made,moved\n=A,+B,'=A1,=A\n");
    map("identity").from(InputFormat::Csv).on("=s,t\n=A,+B\n").is("=s,t\n=A,+B\n");
    fold("{init = 0, step = fun n r -> n + r.a}").from(InputFormat::Csv).on("a\n1\n2\n").is("value\n3\n");
}

#[test]
fn a_table_is_aligned_and_harmless() {
    let case = map("identity").to(OutputFormat::Table);
    let (outcome, _) =
        case.once(vec![Box::new("{\"s\":\"日本\",\"n\":5}\n{\"s\":\"\\u001b\\n\",\"n\":12.5}".as_bytes())], false);
    outcome.is("s            n\n--------  ----\n日本         5\n\\u{1b}\\n  12.5\n");
}

#[test]
fn what_is_written_reads_back() {
    let write = map("identity").to(OutputFormat::Csv).with(|it| it.raw_cells = true);
    let read = rows("identity").with(|it| it.delimiter = Some(b','));
    let tables = prop::collection::vec(("[a,;\"\n\r é]{1,4}", "[a,;\"\n\t 1]{0,4}"), 1..6);
    let config = Config { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::with_cases(200) };
    let outcome = TestRunner::new(config).run(&tables, |table| {
        let events: String = table.iter().map(|(a, b)| format!("{}\n", serde_json::json!({"a": a, "b": b}))).collect();
        read.on(write.on(&events).output).is(&events);
        Ok(())
    });
    outcome.unwrap();
}
