//! Tests of a `fold` with `merge` on several threads, and of a limit on results there.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{self, Receiver};

use proptest::prelude::*;
use rekind_stream::{InputFormat, OutputFormat};

use crate::compression::gzip;
use crate::harness::{Case, filter, fold, map, property_runner};

const SUM: &str = "{init = 0, step = fun sum e -> sum + e.n, merge = (+)}";

/// A fold whose result shows every event in its place. Its step fails if `n` is 0.
const QUOTIENTS: &str = "{init = [], step = fun all e -> 60 / (e.n : Int) :: all, merge = fun a b -> List.append b a,
    finish = List.reverse}";

/// A fold whose `merge` breaks the law on purpose. Its result is the number of merges.
const MERGE_COUNT: &str = "{init = 0, step = fun count e -> count + 0 * e.n, merge = fun a b -> a + b + 1}";

fn events(numbers: impl IntoIterator<Item = i64>) -> String {
    numbers.into_iter().map(|n| format!("{{\"n\":{n}}}\n")).collect()
}

fn on_threads(case: &Case, threads: usize) -> Case {
    case.with_options(|options| {
        options.threads = threads;
        options.chunk_bytes = 64;
    })
}

/// Runs a case on three threads, and returns its result, which is a number.
fn count_merges(case: &Case, input: impl AsRef<[u8]>) -> u64 {
    on_threads(case, 3).run_once(input).output.trim().parse().unwrap()
}

/// A pipe that gives a few bytes at a time.
struct ShortReads(Cursor<String>, usize);

impl Read for ShortReads {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = buffer.len().min(self.1);
        self.0.read(&mut buffer[..length])
    }
}

/// A pipe that gives nothing, and ends only when the channel's sender is dropped.
struct Silence(Receiver<()>);

impl Read for Silence {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.recv().unwrap_err();
        Ok(0)
    }
}

#[test]
fn every_kind_of_input_is_folded_in_parts() {
    let case = fold(MERGE_COUNT).writing(OutputFormat::JsonLines);
    let lines = events(0..500);
    assert!(count_merges(&case, &lines) > 10);
    assert!(count_merges(&case, gzip(lines.as_bytes())) > 10);
    assert!(count_merges(&case.skipping_errors(), lines.replace("5}", "5.5}")) > 10);
    assert!(count_merges(&case, format!("[{}]", lines.trim_end().replace('\n', ","))) > 10);
    assert!(count_merges(&case.reading(InputFormat::Csv), format!("n,m\n{}", "1,a\n".repeat(1000))) > 10);
    on_threads(&case, 1).run_once(&lines).silently_wrote("0\n");
}

#[test]
fn the_parts_depend_on_neither_timing_nor_the_lengths_of_reads() {
    let shape = "{init = (0, []), step = fun (count, parts) e -> (count + 1 + 0 * e.n, parts),
        merge = fun (count, parts) (later, _) -> (count + later, later :: parts)}";
    let case = on_threads(&fold(shape), 4);
    let input = events(0..2000);
    let expected = case.run_once(&input);
    assert!(expected.output.matches(',').count() > 5, "{expected:?}");
    let through_pipe = |read_bytes| case.run_on_pipe(ShortReads(Cursor::new(input.clone()), read_bytes));
    let expected_from_pipe = through_pipe(64);
    assert!(expected_from_pipe.output.matches(',').count() > 5, "{expected_from_pipe:?}");
    for read_bytes in [5, 13, 50] {
        assert_eq!(case.run_once(&input), expected);
        assert_eq!(through_pipe(read_bytes), expected_from_pipe);
    }
}

#[test]
fn parts_grow_with_the_state() {
    let growing = "{init = (0, []), step = fun (merges, all) e -> (merges, e.n + 0 :: all),
        merge = fun (m, a) (n, b) -> (m + n + 1, List.append b a), finish = fun (merges, _) -> merges}";
    // Parts of the least size would be more than 3,000.
    assert!((5..60).contains(&count_merges(&fold(growing), events(0..20_000))));
}

#[test]
fn any_json_gives_what_one_thread_gives() {
    let good = (1..7).prop_map(|n| format!("{{\"n\":{n}}}\n"));
    let unusual =
        ["{\"n\":0}\n", "{\"n\":\"x\"}\n", "{\"n\":\n", "{\"m\":\n{\"n\":0},\n\"n\":2}\n", "\n", "[", "]", ","];
    let piece = prop_oneof![12 => good, 1 => prop::sample::select(unusual.to_vec()).prop_map(String::from)];
    let file = prop::collection::vec(piece, 0..60).prop_map(|pieces| pieces.concat());
    let case = fold(QUOTIENTS);
    let result = property_runner(60).run(&prop::collection::vec(file, 1..4), |texts| {
        let files: Vec<&[u8]> = texts.iter().map(String::as_bytes).collect();
        // Each run asserts that its outcome does not depend on the chunks or the threads.
        case.run_files(&files);
        case.skipping_errors().run_files(&files);
        case.skipping_errors().reading(InputFormat::Json).run(format!("[{}3]", texts[0].replace("}\n", "},\n")));
        Ok(())
    });
    result.unwrap();
}

#[test]
fn any_rows_give_what_one_thread_gives() {
    let good = (1..7).prop_map(|n| format!("{n},a\n"));
    let unusual = ["0,a\n", "x,a\n", "2,\"a\n0,b\n3,c\"\n", ",\n", "4, a\n", "1,2,3\n"];
    let row = prop_oneof![12 => good, 1 => prop::sample::select(unusual.to_vec()).prop_map(String::from)];
    let file = prop::collection::vec(row, 0..100).prop_map(|rows| format!("n,m\n1,a\n{}", rows.concat()));
    let case = fold(QUOTIENTS).reading(InputFormat::Csv).writing(OutputFormat::JsonLines);
    let case = case.with_options(|options| options.delimiter = Some(b','));
    let result = property_runner(60).run(&prop::collection::vec(file, 1..4), |texts| {
        let files: Vec<&[u8]> = texts.iter().map(String::as_bytes).collect();
        case.run_files(&files);
        case.skipping_errors().run_files(&files);
        Ok(())
    });
    result.unwrap();
}

#[test]
fn each_file_is_read_under_its_own_header() {
    let first = format!("n,m\n{}", "1,100\n".repeat(200));
    let second = format!("m,n\n{}", "100,2\n".repeat(200));
    let case = fold(SUM).reading(InputFormat::Csv).writing(OutputFormat::JsonLines);
    case.run_files(&[first.as_bytes(), second.as_bytes(), first.as_bytes()]).silently_wrote("800\n");
}

#[test]
fn an_overflow_of_the_total_is_reported_at_its_event() {
    // No part overflows by itself, so it is the merge that fails.
    let input = events([i64::MAX - 150].into_iter().chain([1; 200]));
    fold(SUM).run(&input).wrote("").reported("error: in0:152: integer overflow");
    let outcome = fold(SUM).skipping_errors().run(&input);
    outcome.succeeded_with(&format!("{}\n", i64::MAX)).reported("skipped in0:152\n");
    assert_eq!(outcome.skipped, 50);
}

#[test]
fn a_step_that_fails_only_in_a_part_does_no_harm() {
    let first_wins = "{init = None, step = fun first e -> Some (match first with | Some n -> n | None -> 60 / e.n end),
        merge = fun a b -> if a == None then b else a}";
    let input = events([5].into_iter().chain([0; 200]));
    fold(first_wins).run(&input).silently_wrote("12\n");
    fold(first_wins).skipping_errors().run(&input).silently_wrote("12\n");
}

#[test]
fn a_merge_that_fails_ends_the_run_even_if_errors_are_skipped() {
    let case = on_threads(&fold("{init = 0, step = fun sum e -> sum + e.n, merge = fun a b -> a / (b - b)}"), 2);
    let message = "error: in0:8: `merge` failed for the part that starts here: division by zero";
    case.run_once(events([1; 200])).wrote("").reported(message);
    case.skipping_errors().run_once(events([1; 200])).wrote("").reported(message);
}

#[test]
fn a_guessed_mark_is_noted_at_the_row_at_which_one_thread_notes_it() {
    let greatest = "let pick a b = match (a, b) with | (Some x, Some y) -> Some (if x < y then y else x)
        | (None, _) -> b | _ -> a end
        let main = {init = None, step = fun s r -> if r.k == 1 then pick s (Some r.x) else s, merge = pick}";
    let filler = "0;1;2,5\n".repeat(100);
    let input = format!("k;x;y\n1;2;2,5\n{filler}1;1,234;2,5\n{filler}");
    fold(greatest).reading(InputFormat::Csv).run(input).reported_once("in0:103: guessed");
}

#[test]
fn a_state_that_holds_a_function_stays_on_one_thread() {
    let composed = "{init = identity, step = fun f e -> fun x -> f x + e.n, merge = fun f g -> fun x -> g (f x),
        finish = fun f -> f 0}";
    fold(composed).run(events(1..=100)).silently_wrote("5050\n");
}

#[test]
fn what_fits_the_limits_on_one_thread_fits_on_several() {
    let limited = |source| {
        fold(source).with_options(|options| {
            options.limits.memory = 4 << 20;
            options.shares_limits = true;
        })
    };
    // The total takes more than half of the memory.
    let all =
        "{init = [], step = fun all e -> e.n + 0 :: all, merge = fun a b -> List.append b a, finish = List.length}";
    on_threads(&limited(all), 3).run_once(events(0..120_000)).silently_wrote("120000\n");

    // One step does.
    let lengths = "{init = 0, step = fun sum e -> sum + String.length (String.repeat e.n \"x\"), merge = (+)}";
    let input = events([1; 100].into_iter().chain([3_000_000]).chain([1; 100]));
    limited(lengths).skipping_errors().run(input).silently_wrote("3000200\n");

    // Only the merge is too much.
    let wasteful = "{init = 0, step = fun sum e -> sum + e.n,
        merge = fun a b -> a + String.length (String.repeat (b * 5000000) \"x\") / 5000000}";
    limited(wasteful).run(events([1; 200])).silently_wrote("200\n");
}

#[test]
fn a_bad_event_ends_a_fold_while_its_pipe_is_still_open() {
    let (_writer, silence) = mpsc::channel();
    let input = Cursor::new(events([1; 300]) + "{}\n").chain(Silence(silence));
    on_threads(&fold(SUM), 3).run_on_pipe(input).wrote("").reported("error: in0:301: ");
}

#[test]
fn nothing_after_the_last_result_is_read_reported_or_counted() {
    let limited = |case: &Case, limit| case.with_options(|options| options.result_limit = Some(limit));
    let quotients = map("fun e -> 60 / (e.n : Int)");
    let input = events([6; 100].into_iter().chain([0; 100]));
    for limit in [0, 1, 50, 100] {
        let expected = "10\n".repeat(limit as usize);
        for case in [limited(&quotients, limit), limited(&quotients.skipping_errors(), limit)] {
            case.run(&input).silently_wrote(&expected);
            assert_eq!(on_threads(&case, 3).run_once_with_summary(&input).1.events, limit);

            let (_writer, silence) = mpsc::channel();
            let endless = Cursor::new(events(vec![6; limit as usize])).chain(Silence(silence));
            on_threads(&case, 3).run_on_pipe(endless).silently_wrote(&expected);
        }
    }

    let rows = limited(&filter("fun r -> r.n > 0").reading(InputFormat::Csv), 40);
    let outcome = rows.run(format!("n,m\n1,a\n,\n{}", "1,a\n".repeat(39) + &",\n1,a\n".repeat(50)));
    outcome.succeeded_with(&format!("n,m\n{}", "1,a\n".repeat(40))).reported_once("passed over 1 empty row");
}
