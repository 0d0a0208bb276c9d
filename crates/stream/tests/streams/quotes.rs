//! Tests of the rows of CSV whose quotes, spaces or first character could be read in two ways.

use rekind_stream::{InputFormat, OutputFormat};

use crate::harness::{Case, filter, map, map_rows};

fn titles(format: InputFormat) -> Case {
    map_rows("(.t)").reading(format)
}

fn without_quotes(case: &Case) -> Case {
    case.with_options(|options| options.no_quotes = true)
}

#[test]
fn a_quote_that_joins_rows_is_noted_wherever_it_is() {
    for (format, delimiter) in [(InputFormat::Tsv, "\t"), (InputFormat::Csv, ",")] {
        for rows_before in [0, 1200] {
            let rows = "0,x\n".repeat(rows_before) + &"1,\"open\n2,plain\n3,12\"\n".repeat(2);
            let file = format!("n,t\n{rows}").replace(',', delimiter);
            let outcome = titles(format).run(&file);
            outcome.reported(&format!("in0:{}: read 3 lines as one row", rows_before + 2)).reported_once("--no-quotes");

            let expected = "\"x\"\n".repeat(rows_before) + &"\"\\\"open\"\n\"plain\"\n\"12\\\"\"\n".repeat(2);
            without_quotes(&titles(format)).run(&file).silently_wrote(&expected);
        }
    }
}

#[test]
fn quotes_with_one_reading_are_not_noted() {
    titles(InputFormat::Csv).run("n,t\n1,\"a\nb\"\n2,\"c\"\n").silently_wrote("\"a\\nb\"\n\"c\"\n");
    titles(InputFormat::Tsv).run("\"n\"\t\"t\"\n1\t\"a\nb\"\n2\t\"c\"\n").silently_wrote("\"a\\nb\"\n\"c\"\n");
    titles(InputFormat::Tsv).run("n\tt\n1\t\"a\tb\"\n2\t5\" pipe\n").silently_wrote("\"a\\tb\"\n\"5\\\" pipe\"\n");
}

#[test]
fn quotes_that_are_dropped_from_tsv_are_noted() {
    let file = "n\tt\n1\tx\n2\t\"Heroes\"\n3\t\"Low\"\n";
    titles(InputFormat::Tsv)
        .run(file)
        .succeeded_with("\"x\"\n\"Heroes\"\n\"Low\"\n")
        .reported_once("in0:3: dropped the quotes");
}

#[test]
fn without_quotes_tsv_comes_out_as_it_came() {
    let file = "n\t\"t\n1\t\"open\n2\t12\"\n";
    for case in [map("identity"), filter("fun r -> r.n > 0")] {
        let case = without_quotes(&case.reading(InputFormat::Tsv));
        case.run(file).silently_wrote(file);
        case.writing(OutputFormat::Csv).run(file).silently_wrote("n,\"\"\"t\"\n1,\"\"\"open\"\n2,\"12\"\"\"\n");
    }
    let adds_tab = without_quotes(&map("fun r -> {n = r.n ++ \"\\t\"}").reading(InputFormat::Tsv));
    adds_tab.run(file).wrote("").reported("cannot be written to TSV without quotes");
}

#[test]
fn dropped_spaces_are_noted() {
    let case = titles(InputFormat::Csv);
    let file = "n,t\n1,a\n2, b\n3,c \n";
    case.run(file).succeeded_with("\"a\"\n\"b\"\n\"c\"\n").reported("in0:3").reported_once("--keep-spaces");
    case.with_options(|options| options.keep_spaces = true).run(file).silently_wrote("\"a\"\n\" b\"\n\"c \"\n");
}

#[test]
fn a_row_that_starts_like_a_comment_is_noted() {
    let case = titles(InputFormat::Csv);
    let file = "n,t\n1,a\n# checked,today\n#2,b\n";
    case.run(file).succeeded_with("\"a\"\n\"today\"\n\"b\"\n").reported("in0:3").reported_once("--comment '#'");
    case.run("colour,t\n#ff0000,red\n#00ff00,green\n").silently_wrote("\"red\"\n\"green\"\n");

    let skips_comments = case.with_options(|options| options.comment = Some(b'#'));
    skips_comments.run(file).silently_wrote("\"a\"\n");
    // A comment need be neither CSV nor UTF-8, and a line inside a cell is none.
    skips_comments.run(b"# \"\nn,t\n1,\"a\n#b\"\n#\xff\"\r\n2,c\n#").silently_wrote("\"a\\n#b\"\n\"c\"\n");
}
