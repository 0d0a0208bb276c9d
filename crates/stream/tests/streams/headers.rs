//! Tests of finding the header and the delimiter of CSV, and of the options that state them.

use std::num::NonZeroUsize;

use rekind_stream::{HeaderPosition, InputFormat};

use crate::harness::{Case, filter, map, map_rows};

fn with_header_on(line: usize, case: &Case) -> Case {
    case.with_options(|options| options.header = HeaderPosition::Line(NonZeroUsize::new(line).unwrap()))
}

fn without_header(case: &Case) -> Case {
    case.with_options(|options| options.header = HeaderPosition::Absent)
}

fn with_columns(names: &[&str], case: &Case) -> Case {
    case.with_options(|options| options.column_names = Some(names.iter().map(|&name| name.into()).collect()))
}

#[test]
fn the_header_is_the_first_row_with_the_programs_columns() {
    let case = map_rows("fun r -> r.a + 1");
    case.run("# made by x, v2\na,b\n1,2\n").succeeded_with("2\n").reported("--comment '#'");
    case.run("Sales,2025\nunit,EUR\na,b\n1,2\n")
        .succeeded_with("2\n")
        .reported("2 title lines")
        .reported("--header-row 3");
    for title_lines in [48, 49, 50, 300] {
        let file = format!("{}a;b\n1;2\n", "key;value\n".repeat(title_lines));
        case.run_once(file).succeeded_with("2\n").reported(&format!("--header-row {}`", title_lines + 1));
    }
}

#[test]
fn a_reading_without_rows_loses_to_one_with_some() {
    let case = map_rows("identity");
    for delimiter in [";", "|", "\t"] {
        let cell = format!("left{delimiter}right");
        let expected = format!("{{\"note\":\"plain\"}}\n{}\n", serde_json::json!({"note": cell}));
        case.run(format!("note\nplain\n{cell}\n")).succeeded_with(&expected).reported("--header-row 3");
    }
    map_rows("(.name)").run("key\nname\n").wrote("").reported("no column `name`");
    // An empty table has no other reading, or none with the program's columns.
    case.run("a,b\n").silently_wrote("");
    case.run("Sales\na,b\n").succeeded_with("").reported("title line");
    map_rows("(.a)").run("Sales\na;b\n").succeeded_with("").reported("title line");
}

#[test]
fn one_column_is_not_lost_to_a_few_delimiters() {
    let file = "genres\nAction|Drama\nComedy|Family\n";
    let genres = "\"Action|Drama\"\n\"Comedy|Family\"\n";
    map_rows("(.genres)").run(file).silently_wrote(genres);
    map_rows("identity").run(file).reported("--header-row 1");
    with_header_on(1, &map_rows("(.genres)")).run(file).silently_wrote(genres);

    let file = "g\na\nb\nc|d\ne|f\ng\n";
    map("identity").reading(InputFormat::Csv).run_once(file).succeeded_with(file).reported("--header-row 4");
}

#[test]
fn a_header_that_may_be_data_or_a_comment_is_noted() {
    let case = map("identity").reading(InputFormat::Csv);
    for file in ["1,red\n2,blue\n", "x,-2.5\ny,1\n", "2025-01-31,x\n2025-02-01,y\n", "red,Ana\nred,Bo\n", "7\n8\n"] {
        case.run(file).succeeded_with(file).reported("--no-header");
    }
    for file in ["#id,name\n7,Ana\n", "# x,y\n7,8\n"] {
        case.run(file).succeeded_with(file).reported("--comment '#'");
    }
    case.run("# made by x, v2\na,b\n1,2\n").succeeded_with("a,b\n1,2\n").reported("--comment '#'");
    case.run("// by x\nname\nAna\n").succeeded_with("name\nAna\n").reported("--comment '/'");

    for file in ["#,q1,2nd\n1,2,3\n", "a,b\n1,2\na,b\n"] {
        case.run(file).silently_wrote(file);
    }
    map_rows("(.\"2024\")").run("land,2024\nPT,5\n").silently_wrote("\"5\"\n");
}

#[test]
fn a_second_delimiter_that_fits_is_noted() {
    map_rows("identity")
        .run("a;b;c,d\n1;2;3,5\n")
        .succeeded_with("{\"a\":\"1\",\"b\":\"2\",\"c,d\":\"3,5\"}\n")
        .reported("--delimiter ','");
    map_rows("(.b)").run("a;b;c,d\n1;2;3,5\n").silently_wrote("\"2\"\n");
    map_rows("identity").reading(InputFormat::Tsv).run("a;b\n1;2\n").reported("--delimiter ';'");
    without_header(&map_rows("identity")).run("1,5;2,5\n").wrote("").reported("--delimiter ';'");
}

#[test]
fn the_headers_line_can_be_stated() {
    let case = map_rows("identity");
    let row = "{\"k\":\"x\",\"n\":\"1\"}\n";
    for line_break in ["\n", "\r\n", "\r"] {
        with_header_on(4, &case).run("Sales,2025\n\n\"open\nk;n\nx;1\n".replace('\n', line_break)).silently_wrote(row);
    }
    with_header_on(2, &case).run("sep=;\nk;n\nx;1\n").silently_wrote(row);
    with_header_on(1, &case).run("name,\nAna,x\n").silently_wrote("{\"name\":\"Ana\",\"\":\"x\"}\n");
    with_header_on(1, &case).run("price\n1,5\n").silently_wrote("{\"price\":\"1,5\"}\n");
    with_header_on(2, &case)
        .with_options(|options| options.comment = Some(b'#'))
        .run("#c\n#k\n#d\nx\n")
        .silently_wrote("{\"#k\":\"x\"}\n");
    with_columns(&["k", "n"], &with_header_on(1, &case)).run("a,a\nx,1\n").silently_wrote(row);

    with_header_on(2, &case).run("").silently_wrote("");
    with_header_on(3, &case).run("k,n\nx,1\n").wrote("").reported("the file ends with line 2");
    with_header_on(2, &case)
        .run("Sales\n\nk,n\nx,1\n")
        .wrote("")
        .reported("in0:2: the line that is to be the header is empty");
    with_columns(&["k"], &with_header_on(1, &case)).run("a,b\nx,1\n").wrote("").reported("the header has 2 cells");
}

#[test]
fn a_file_may_have_no_header() {
    for case in [map("identity"), filter("fun r -> true")] {
        let case = without_header(&case.reading(InputFormat::Csv));
        case.run("1,red\n2,blue").silently_wrote("c1,c2\n1,red\n2,blue\n");
        case.run("").silently_wrote("");
        case.run("1,red\n2\n").wrote("c1,c2\n1,red\n").reported("in0:2").reported("but the first row has 2");

        let named = with_columns(&["id", "team"], &case);
        named.run_files(&[b"1,red\n", b"2,blue\n"]).silently_wrote("id,team\n1,red\n2,blue\n");
        named.run("1,red,x\n").reported("but `--columns` names 2");
        named.run("id,team\n1,red\n").succeeded_with("id,team\nid,team\n1,red\n").reported("--header-row 1");
    }
    with_columns(&["x", "y"], &without_header(&map_rows("fun r -> r.x + 0.0")))
        .run("1,5;2,5\n")
        .silently_wrote("1.5\n");
}
