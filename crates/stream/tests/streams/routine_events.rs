//! Folds over inputs that are long enough for many events to be taken in one call.

use rekind_stream::{InputFormat, OutputFormat};

use crate::harness::{Case, fold};

const SUM: &str = "{init = 0, step = fun sum e -> sum + 60 / e.n}";

fn fold_rows(source: &str) -> Case {
    fold(source).reading(InputFormat::Csv).writing(OutputFormat::JsonLines)
}

/// Puts `middle` on line 22 of a table whose other rows are all `row`.
fn table(header: &str, row: &str, middle: &str) -> String {
    let rows = format!("{row}\n").repeat(20);
    format!("{header}\n{rows}{middle}\n{rows}")
}

#[test]
fn an_unusual_line_among_routine_ones_is_read_as_it_is_alone() {
    let lines = |middle| table(r#"{"n":60}"#, r#"{"n":60}"#, middle);
    fold(SUM).run(lines("\n {\"n\":1}{\"n\":\n2} \r\n{\"n\":3}\r")).silently_wrote("151\n");
    fold(SUM).run(lines(r#"{"n":0}"#)).wrote("").reported("in0:22: division by zero");
    fold(SUM).run(lines(r#"{"n":"1"}"#)).wrote("").reported("in0:22: field `n`: expected Int");
    fold(SUM).run(lines(r#"{"n":1} x"#)).wrote("").reported("in0:22: malformed JSON");
}

#[test]
fn an_element_that_fails_has_its_number() {
    let array = |middle| table("[", r#" {"n":60},"#, middle) + r#"{"n":60}]"#;
    fold(SUM).run(array(r#"{"n":1} ,"#)).silently_wrote("101\n");
    fold(SUM).run(array(r#"{"n":0},"#)).wrote("").reported("in0:22, element 21: division by zero");
    fold(SUM).run(array(r#"{"n":1},,"#)).wrote("").reported("malformed JSON");
}

#[test]
fn a_row_among_routine_ones_gets_its_note_or_its_error() {
    for (middle, output, message) in [
        ("x,0", "", "in0:22: division by zero"),
        ("x,y", "", "in0:22: field `n`: expected Int"),
        ("x,1,2", "", "in0:22: malformed CSV"),
        (",", "40\n", "passed over 1 empty row"),
        ("x, 1", "100\n", "in0:22: dropped the spaces"),
        ("# x,1", "100\n", "in0:22: read a line that starts like a comment"),
        ("\"x,1\ny\",1", "100\n", "in0:22: read 2 lines as one row"),
    ] {
        fold_rows(SUM).run(table("name,n", "\"a b\",60", middle)).wrote(output).reported_once(message);
    }
}

#[test]
fn a_guess_at_a_decimal_mark_is_noted_on_its_own_row() {
    let input = table("n;other", "1;2,5", "1,234;2,5");
    let note = "in0:22: guessed that the decimal mark is a comma";
    let by_reader = "{init = 0, step = fun count e -> if e.n * 1.0 > 1.5 then count else count + 1}";
    fold_rows(by_reader).run_once(&input).succeeded_with("41\n").reported_once(note);
    let by_program = "{init = 0, step = fun count e -> if e.n < e.other then count + 1 else count}";
    fold_rows(by_program).run_once(&input).succeeded_with("41\n").reported_once(note);
}
