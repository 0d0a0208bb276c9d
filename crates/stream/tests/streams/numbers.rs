//! Tests of the decimal marks of CSV: how they are found, what is noted, and which is written.

use rekind_stream::{DecimalSeparator, InputFormat, OutputFormat};

use crate::harness::{Case, fold, map, map_rows};

/// More rows than are searched for decimal marks.
const MANY_ROWS: usize = 1200;

fn numbers() -> Case {
    map_rows("fun r -> r.x * 1.0")
}

fn stating(mark: DecimalSeparator, case: &Case) -> Case {
    case.with_options(|options| options.decimal_mark = Some(mark))
}

#[test]
fn a_number_with_one_reading_needs_no_flag() {
    let cells = [
        ("1,5", "1.5"),
        ("1.5", "1.5"),
        ("0,250", "0.25"),
        ("1,234.5", "1234.5"),
        ("1.234,5", "1234.5"),
        ("-1,234,567", "-1234567"),
        ("1\u{a0}234,50", "1234.5"),
        ("2\u{202f}000", "2000"),
        ("1'234.5", "1234.5"),
    ];
    for (cell, number) in cells {
        numbers().run(format!("x;y\n{cell};a\n")).silently_wrote(&format!("{number}\n"));
        numbers().run(format!("x,y\n\"{cell}\",a\n")).silently_wrote(&format!("{number}\n"));
    }
    numbers().run("x,y\n1.234,a\n").silently_wrote("1.234\n");
}

#[test]
fn a_column_decides_for_its_own_numbers() {
    // The row that shows the mark comes later, so it counts only if it is in the first chunk.
    numbers().run_once("x;y\n1,250;2.5\n1.250;a\n0,5;b\n").silently_wrote("1.25\n1250\n0.5\n");
    numbers().run_once("x\ty\n1,250\t2,5\n0.5\tb").silently_wrote("1250\n0.5\n");
}

#[test]
fn what_other_columns_suggest_is_a_guess() {
    let outcome = numbers().run("y\tx\n8,10\t56\n6,12\t1,234\n1,2\t5,678\n");
    outcome.succeeded_with("56\n1.234\n5.678\n").reported_once("in0:3: guessed").reported("--decimal point");
    numbers().run("x;y\n1.234;2.5\n").succeeded_with("1.234\n").reported("--decimal comma");
    numbers().run("x\ty\n1.234\ta\n").succeeded_with("1.234\n").reported("--decimal comma");
    map_rows("fun r -> (Json.decode r.x |> Result.map (fun x -> x + 0.0))").run("x;y\n1,234;2,5\n").reported("guessed");
    map_rows("(.x)").run("x;y\n1,234;2,5\n").silently_wrote("\"1,234\"\n");

    for file in ["x;y\n1,250;a\n", "x;y\n1.250;a\n", "x;y\n1.250;0,5\n", "x\ty\n1,250\t0.5\n", "x,y\n\"1,250\",0.5\n"] {
        numbers().run(file).wrote("").reported("`--decimal comma` or `--decimal point`");
    }
}

#[test]
fn a_stated_mark_decides() {
    stating(DecimalSeparator::Comma, &numbers())
        .run("x;y\n1.250;0.5\n1.250,25;b\n1,250;c\n")
        .silently_wrote("1250\n1250.25\n1.25\n");
    stating(DecimalSeparator::Point, &numbers())
        .run("x;y\n1.250;0,5\n1,250.25;b\n1,250;c\n")
        .silently_wrote("1.25\n1250.25\n1250\n");
    stating(DecimalSeparator::Point, &numbers()).run("x;y\n1,5;a\n").wrote("").reported("mark that was stated");
}

#[test]
fn a_late_row_that_contradicts_the_first_is_reported() {
    let late_line = format!("in0:{}", MANY_ROWS + 2);
    let file = format!("x;y\n{}2.5;1\n", "1,5;1\n".repeat(MANY_ROWS));
    numbers().run(&file).wrote(&"1.5\n".repeat(MANY_ROWS)).reported(&late_line).reported("--decimal point");
    map_rows("fun r -> r.x < r.y").run(&file).reported(&format!("{late_line}: guessed"));

    let file = format!("x,y\n{}\"1,5\",a\n", "1.234,a\n".repeat(MANY_ROWS));
    numbers().run(file).reported(&late_line).reported("--decimal comma");
}

#[test]
fn numbers_are_written_with_the_mark_that_was_read() {
    let halve = map("fun r -> {r with x = r.x / 2.0}").reading(InputFormat::Csv);
    halve.run("x;y\n9,5;9,3\n").silently_wrote("x,y\n\"4,75\",\"9,3\"\n");
    halve.run("x,y\n\"9,5\",a\n").silently_wrote("x,y\n\"4,75\",a\n");
    halve.run("x\ty\n9,5\ta\n").silently_wrote("x\ty\n4,75\ta\n");
    halve.run("x\ty\n9.5\t8,10\n").silently_wrote("x\ty\n4.75\t8,10\n");
    halve.run("x,y\n9,\"8,10\"\n").silently_wrote("x,y\n4.5,\"8,10\"\n");
    halve.writing(OutputFormat::JsonLines).run("x;y\n9,5;a\n").silently_wrote("{\"x\":4.75,\"y\":\"a\"}\n");
    halve
        .writing(OutputFormat::Table)
        .run_once("x;y\n9,5;a\n2;b\n")
        .silently_wrote("   x  y\n----  -\n4,75  a\n   1  b\n");
    let sum = fold("{init = 0.0, step = fun sum r -> sum + r.x}").reading(InputFormat::Csv);
    sum.run("x;y\n1,5;a\n2;b\n").silently_wrote("value\n\"3,5\"\n");

    // Only another column has the mark, so it is noted once it shows in a result.
    halve.run("x\ty\n8\t9,3\n").silently_wrote("x\ty\n4\t9,3\n");
    halve.run("x\ty\n9\t9,3\n7\t1\n").succeeded_with("x\ty\n4,5\t9,3\n3,5\t1\n").reported_once("--decimal point");
    sum.run(format!("x;y\n{}0,5;b\n", "1;a\n".repeat(MANY_ROWS))).silently_wrote("value\n\"1200,5\"\n");
}

#[test]
fn a_mark_that_comes_too_late_to_be_written_is_noted() {
    let halve = map("fun r -> r.x / 2.0").reading(InputFormat::Tsv);
    let outcome = halve.run(format!("x\n{}1,5\n2,5\n", "1\n".repeat(MANY_ROWS)));
    outcome.succeeded_with(&format!("value\n{}0.75\n1.25\n", "0.5\n".repeat(MANY_ROWS))).reported_once("--decimal");
    halve
        .run_files(&[b"x\n1,5\n", b"x\n2.5\n"])
        .succeeded_with("value\n0,75\n1,25\n")
        .reported("in1:1")
        .reported("--decimal");
}
