//! Tests of reading CSV as people and spreadsheets save it, and of writing CSV and tables.

use std::num::NonZeroUsize;

use proptest::prelude::*;
use rekind_stream::{HeaderPosition, InputFormat, OutputFormat};

use crate::harness::{filter, fold, map, map_rows, property_runner};

#[test]
fn every_way_to_save_a_table_gives_the_same() {
    let clean = "zip,city,n\n007,Köln,1\n008,\"A \"\"B\"\"\",2\n";
    let with_title_and_empty_row = format!("Visits,,\n,,\n{clean}");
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
        with_title_and_empty_row.clone(),
        format!("Visits; May\nThe \"North\" region\n{clean}"),
        format!("Visits, May\n\n{clean}"),
        format!("Visits, May\n\n{}", clean.replace(',', ";")),
    ];
    let expected = concat!(
        "{\"zip\":\"007\",\"city\":\"Köln\",\"n\":\"1\"}\n",
        "{\"zip\":\"008\",\"city\":\"A \\\"B\\\"\",\"n\":\"2\"}\n",
    );

    // The header is found by its shape if the program names no column, and otherwise by the column's name.
    let names_no_column = map_rows("identity");
    let names_a_column = map_rows("fun r -> {r with n = r.n ++ \"\"}");
    for case in [&names_no_column, &names_a_column] {
        for file in &files {
            println!("{file:?}");
            case.run(file).succeeded_with(expected);
        }
    }
    names_no_column
        .run(with_title_and_empty_row)
        .reported("passed over a title line")
        .reported("passed over 1 empty row");
}

#[test]
fn a_cell_is_read_by_its_type() {
    let case = map_rows(
        "type Size = S | L\nlet main (r : {b: Bool, e: Size, f: Float, i: Int, l: List Int, o: Option String}) = r",
    );
    case.run("b,e,f,i,l,o,x\nTRUE,L,1e3,+007,\"[1, 2]\",,\n")
        .succeeded_with("{\"b\":true,\"e\":\"L\",\"f\":1000,\"i\":7,\"l\":[1,2],\"o\":null}\n");
    map_rows("fun r -> r.n + 1")
        .run("n,m\n1,1\n,1\n")
        .wrote("2\n")
        .reported("in0:3: field `n`: expected Int, found an empty cell");
    map_rows("fun (m : Map String Int) -> List.sum (Map.values m)").run("a,b\n1,2\n").succeeded_with("3\n");
}

#[test]
fn a_header_that_does_not_fit_is_reported_before_any_row() {
    let case = map_rows("fun r -> {...r, total = r.unit_price * (r.qty ?? 1)}").skipping_errors();
    case.run("Unit Price,qty\n1,2\n")
        .wrote("")
        .reported("no column `unit_price`")
        .reported("\"Unit Price\" differs only in case");
    case.run("unit_price,QTY\n1,2\n").wrote("").reported("no column `qty`");
    case.run("unit_price,x\n3,2\n")
        .succeeded_with("{\"unit_price\":3,\"x\":\"2\",\"total\":3}\n")
        .reported("no column `qty`, so it is `None`");
    case.run("unit_price,qty,qty\n1,2,3\n").wrote("").reported("repeats the column `qty`");
    case.run("unit_price,qty,total\n1,2,3\n").wrote("").reported("`total` must be absent");
    map_rows("identity").run("a,b;c\n1,2;3\n").wrote("").reported("--delimiter");
    map_rows("(.name)").run("key,value\nname,x\n").wrote("").reported("no column `name`");
}

#[test]
fn a_broken_row_is_malformed() {
    let case = map_rows("identity");
    let broken_rows = [
        ("1", "has 1 cell, but"),
        ("1,2,3", "has 3 cells"),
        ("\"1,2", "never closed"),
        ("1\"x,2", "holds a quote"),
        ("\"1\"x,2", "follows the closing"),
    ];
    for (row, reason) in broken_rows {
        let file = format!("a,b\n0,0\n{row}\n3,4\n");
        case.run(&file).wrote("{\"a\":\"0\",\"b\":\"0\"}\n").reported("in0:3: malformed CSV").reported(reason);

        let outcome = case.skipping_errors().run(&file);
        outcome.succeeded_with("{\"a\":\"0\",\"b\":\"0\"}\n{\"a\":\"3\",\"b\":\"4\"}\n");
        assert_eq!(outcome.rejects, format!("{row}\n"));
    }

    case.run("a\n1\n2,3\n").wrote("{\"a\":\"1\"}\n").reported("in0:3: malformed CSV").reported("--delimiter");
    case.run("a,b\n1,2,3\n4,5,6\n").wrote("").reported("in0:2: malformed CSV");
    case.run(b"a,b\n1,2\nK\xf6ln,2\n").wrote("{\"a\":\"1\",\"b\":\"2\"}\n").reported("in0:3").reported("--encoding");
    case.run(b"Gr\xf6\xdfe,b\n1,2\n").wrote("").reported("in0:1").reported("--encoding");
    case.reading(InputFormat::Tsv).run("a\tb\n5\" pipe\t2\n").succeeded_with("{\"a\":\"5\\\" pipe\",\"b\":\"2\"}\n");
}

#[test]
fn files_with_other_headers_share_the_first_ones_columns() {
    let files: [&[u8]; 3] = [b"a,b\n1,2\n", b"b;a\n4;3\n", b"a,c\n5,6\n"];
    for case in [map("identity"), filter("fun r -> r.a != \"\"")] {
        case.reading(InputFormat::Csv)
            .run_files(&files)
            .wrote("a,b\n1,2\n3,4\n")
            .reported("in2:2: the key `c` is not among");
    }
}

#[test]
fn text_stays_text_in_a_spreadsheet() {
    let case = map("identity").writing(OutputFormat::Csv);
    let event = r#"{"=a":"=1","b":"-2.5","c":-1,"d":"@x,y","e":" pad","f":[1,"x"],"g":null}"#;
    case.run(event).succeeded_with("'=a,b,c,d,e,f,g\n'=1,-2.5,-1,\"'@x,y\",\" pad\",\"[1,\"\"x\"\"]\",\n");
    case.with_options(|options| options.raw_cells = true).run(r#"{"a":"=1"}"#).succeeded_with("a\n=1\n");

    // A cell that is unchanged from a CSV file is written as it came, even in another column.
    let edit = map("fun r -> {...r, made = r.s ++ \"1\", moved = r.s}").reading(InputFormat::Csv);
    edit.run("s,t\n=A,+B\n").succeeded_with("s,t,made,moved\n=A,+B,'=A1,=A\n");
    map("identity").reading(InputFormat::Csv).run("=s,t\n=A,+B\n").succeeded_with("=s,t\n=A,+B\n");
    fold("{init = 0, step = fun n r -> n + r.a}")
        .reading(InputFormat::Csv)
        .run("a\n1\n2\n")
        .succeeded_with("value\n3\n");
}

#[test]
fn a_table_is_aligned_and_escapes_control_characters() {
    let case = map("identity").writing(OutputFormat::Table);
    // A pipe would have its columns measured by its first chunk alone, so the run is not repeated.
    let outcome = case.run_once("{\"s\":\"日本\",\"n\":5}\n{\"s\":\"\\u001b\\n\",\"n\":12.5}");
    outcome.succeeded_with("s            n\n--------  ----\n日本         5\n\\u{1b}\\n  12.5\n");
}

#[test]
fn what_is_written_reads_back() {
    let write = map("identity").writing(OutputFormat::Csv).with_options(|options| options.raw_cells = true);
    let read = map_rows("identity").with_options(|options| {
        options.delimiter = Some(b',');
        options.header = HeaderPosition::Line(NonZeroUsize::MIN);
    });
    let tables = prop::collection::vec(("[a,;\"\n\r é]{1,4}", "[a,;\"\n\t 1]{0,4}"), 1..6);
    let result = property_runner(200).run(&tables, |table| {
        let events: String = table.iter().map(|(a, b)| format!("{}\n", serde_json::json!({"a": a, "b": b}))).collect();
        let csv = write.run(&events).output;
        read.run(csv).succeeded_with(&events);
        Ok(())
    });
    result.unwrap();
}
