//! Whole jobs: those in the tables of `docs/streams.md`, and others that combine the flags of streams.

#![cfg(unix)]

use crate::harness::{COMPILED_ENGINES, OPTIMIZING_ENGINES, read_from_repository};
use crate::manual::{check_shell_command, folder_with_files_of};

const PAGE: &str = "docs/streams.md";

// These are the lines of the page's `users.jsonl`.
const ANA: &str = r#"{"id":1,"name":"Ana","team":"red","score":7.5,"tags":["a","b"],"addr":{"city":"Porto"}}"#;
const BO: &str = r#"{"id":2,"name":"Bo","team":"blue","score":9,"tags":[]}"#;

/// The lines that each job of the page's tables must print. A line `...` stands for any number of lines.
const RESULTS: &[(&str, &[&str])] = &[
    ("indent", &["{", r#"  "id": 1,"#, "...", r#"  "addr": {"#, r#"    "city": "Graz""#, "  }", "}"]),
    ("a field as text", &["Ana", "Bo", "Cy"]),
    ("format a line", &["1: Ana", "2: Bo", "3: Cy"]),
    ("pick fields", &[r#"{"id":1,"name":"Ana"}"#, r#"{"id":2,"name":"Bo"}"#, r#"{"id":3,"name":"Cy"}"#]),
    ("add a field", &["...", r#"{"id":2,"name":"Bo","team":"blue","score":9,"tags":[],"ok":true}"#, "..."]),
    ("change a field", &["...", r#"{"id":12,"name":"Bo","team":"blue","score":9,"tags":[]}"#, "..."]),
    ("rename a field", &["...", r#"{"id":2,"team":"blue","score":9,"tags":[],"who":"Bo"}"#, "..."]),
    ("delete fields", &["...", r#"{"id":3,"name":"Cy","team":"red","score":4.25}"#]),
    ("give a default", &[r#""Porto""#, r#""none""#, r#""Graz""#]),
    ("select", &[BO]),
    ("use a shell variable", &[BO]),
    ("the first two", &[ANA, BO]),
    ("flatten a list", &[r#""a""#, r#""b""#, r#""b""#]),
    ("a row for each item", &[r#"{"id":1,"tag":"a"}"#, r#"{"id":1,"tag":"b"}"#, r#"{"id":3,"tag":"b"}"#]),
    ("keys", &["...", r#"["id","name","team","score","tags","addr"]"#]),
    ("entries", &[r#"{"key":"id","value":1}"#, "...", r#"{"key":"addr","value":{"city":"Graz"}}"#]),
    (
        "merge over defaults",
        &["...", r#"{"addr":{"zip":0,"city":"Graz"},"id":3,"name":"Cy","team":"red","score":4.25,"tags":["b"]}"#],
    ),
    ("make one array", &["[1,2,3]"]),
    ("count", &["3"]),
    ("running total", &["1", "3", "6"]),
    ("JSON to CSV", &["id,name", "1,Ana", "2,Bo", "3,Cy"]),
    ("CSV to JSON", &[r#"{"id":1,"team":"red","score":7.5}"#, "...", r#"{"id":3,"team":"red","score":4.25}"#]),
    ("align columns", &["id  team  score", "--  ----  -----", " 1  red     7.5", " 2  blue      9", " 3  red    4.25"]),
    ("sort", &["id,team,score", "3,red,4.25", "1,red,7.5", "2,blue,9"]),
    ("the top two", &["id,team,score", "2,blue,9", "1,red,7.5"]),
    ("the greatest", &["id,team,score", "2,blue,9"]),
    ("distinct values", &["value", "red", "blue"]),
    ("the first of each", &["id,team,score", "1,red,7.5", "2,blue,9"]),
    ("sum", &["value", "20.75"]),
    ("count by", &["key,value", "blue,1", "red,2"]),
    ("mean by", &["key,value", "blue,9", "red,5.875"]),
    ("join", &["id,team,score,coach", "1,red,7.5,Rui", "2,blue,9,Bea", "3,red,4.25,Rui"]),
    ("grep", &["GET /b 404"]),
    ("split lines", &[r#"["GET","/a","200"]"#, r#"["GET","/b","404"]"#]),
    ("a whole text", &["22"]),
];

/// Returns the name and the Rekind command of each job of the page. A table of jobs names its input in its first cell,
/// as in "on `users.csv`", and each command takes that file as a last argument.
fn jobs_of(page: &str) -> Vec<(&str, String)> {
    let mut jobs = Vec::new();
    for table in page.split("\n\n") {
        let Some((file, _)) = table.strip_prefix("| on `").and_then(|rest| rest.split_once('`')) else { continue };
        // The header and the rule under it come first.
        for row in table.lines().skip(2) {
            let cells: Vec<&str> = row.trim_matches(['|', ' ']).split(" | ").collect();
            let [name, _peer, command] = cells[..] else { panic!("not a job: {row}") };
            jobs.push((name, format!("{} {file}", command.trim_matches('`').replace("\\|", "|"))));
        }
    }
    jobs
}

#[test]
fn every_job_of_the_manual_gives_its_result() {
    let page = read_from_repository(PAGE);
    let folder = folder_with_files_of(&page);
    let jobs = jobs_of(&page);
    assert_eq!(jobs.len(), RESULTS.len());

    let mut failures = Vec::new();
    for ((name, command), (expected_name, lines)) in jobs.iter().zip(RESULTS) {
        assert_eq!(name, expected_name);
        for engine in OPTIMIZING_ENGINES {
            let command = format!("USER=Bo; {command} {}", engine.join(" "));
            failures.extend(check_shell_command(&folder, &command, "", &lines.join("\n")).err());
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// Runs a command beside the page's files, on every compiled engine, and asserts that it prints these lines.
#[track_caller]
fn assert_prints(command: &str, lines: &[&str]) {
    let folder = folder_with_files_of(&read_from_repository(PAGE));
    for engine in COMPILED_ENGINES {
        let script = format!("rekind() {{ command rekind \"$@\" {}; }}\n{command}", engine.join(" "));
        assert_eq!(check_shell_command(&folder, &script, "", &lines.join("\n")), Ok(()));
    }
}

#[test]
fn rows_are_selected_into_a_limited_and_indented_array_of_numbers() {
    assert_prints(
        "rekind filter -e 'fun {min} r -> r.score > min' --argjson min 8 users.csv \
         --to json --infer --pretty --limit 1",
        &["[", "  {", r#"    "id": 2,"#, r#"    "team": "blue","#, r#"    "score": 9"#, "  }", "]"],
    );
}

#[test]
fn groups_become_rows_with_dotted_columns() {
    assert_prints(
        "rekind slurp -e 'List.group_by (.team) >> Map.map (fun g -> {n = List.length g})' \
         users.csv --flatten --dotted",
        &["key,value.n", "blue,1", "red,2"],
    );
}

#[test]
fn csv_joins_json_on_a_number() {
    assert_prints(
        "rekind map -e 'fun {us} e -> {e.id, (List.find (fun u -> u.id == e.id) us)?.name}' \
         --slurpfile us users.jsonl users.csv",
        &["id,name", "1,Ana", "2,Bo", "3,Cy"],
    );
}

#[test]
fn a_scan_numbers_lines_with_a_named_argument() {
    assert_prints(
        r#"rekind scan -e 'fun {p} -> {init = 1, step = fun n line -> (n + 1, ["\(p)\(n) \(line)"])}' \
           --arg p L --from lines -r access.log"#,
        &["L1 GET /a 200", "L2 GET /b 404"],
    );
}

#[test]
fn unknown_kinds_travel_through_a_stored_state() {
    assert_prints(
        r#"others='{init = [], step = fun s e -> match e with | #red _ -> s | e -> e :: s end, merge = List.append}'
           rekind fold -e "$others" --tag team --partial users.jsonl > states
           rekind fold -e "$others" --tag team --merge --flatten states states"#,
        &[BO, BO],
    );
}
