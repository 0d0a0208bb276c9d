//! The messages for mistakes of typing. Each program has one mistake, unless its test says otherwise.
//!
//! The lists named `FROM_…` hold the mistakes that someone who is used to that language would make.

use std::fmt::Write;

use crate::harness::{Folder, join_numbered, read_from_repository, rekind, single_error_transcript};

const FROM_JAVASCRIPT: &[&str] = &[
    "let area r = Float.pi * r * r\nlet main = area 2",
    "let add a b = a + b\nlet main = add(1, 2)",
    "let greet name = \"Hello, \" + name\nlet main = greet \"Ada\"",
    "let xs = [1, 2, 3]\nlet main = xs.length",
    "let main = [1, 2, 3].map(fun x -> x * 2)",
    "let user = {name = \"Ada\", email = null}\nlet main = user",
    "let count = 3\nlet main = if count then \"some\" else \"none\"",
    "let xs = [10, 20]\nlet main = xs[0]",
    "let user = {name = \"Ada\", age = 36}\nlet main = {...user, age = 37}",
    "let main = console.log(\"hello\")",
    "let n = 3\nlet main = \"items: \" ++ n",
    "let main = [1, \"two\", 3]",
    "let main = Math.sqrt 2.0",
    "let main = total [1, 2]\nlet total xs = List.sum xs",
    "let half n = n / 2\nlet main = half 5.0",
];

const FROM_OCAML: &[&str] = &[
    "let fact n = if n == 0 then 1 else n * fact (n - 1)\nlet main = fact 5",
    "let main = List.fold_left (+) 0 [1, 2, 3]",
    "type Shape = Circle Float | Rect Float Float\nlet area s = match s with\n  | Circle r -> r * r\n  | Rect (w, h) -> w * h\nend\nlet main = area (Circle 1.0)",
    "type Person = Person {name: string}\nlet main = Person {name = \"Ada\"}",
    "let row = {id = \"17\", ok = true}\nlet main = {row with id = 17}",
    "let scale factor x = factor * x\nlet main = scale 2 + 1",
    "let first xs = match xs with\n  | x :: _ -> x\nend\nlet main = first [1]",
    "let main = if not true then 1 else 2",
    "let main = [1] ++ [2]",
    "let main = string_of_int 3",
    "let negate n = 0 - n\nlet main = negate -1",
    "let unwrap (Some x) = x\nlet main = unwrap (Some 1)",
    "let main = List.length List.reverse [1, 2]",
];

const FROM_JQ: &[&str] = &[
    "let main = [{n = 1}] |> map (.n)",
    "let users = [{name = \"Ada\", email = \"ada@example.com\"}]\nlet main = users |> List.map (fun u -> u.emial)",
    "let users = [{name = \"Ada\"}]\nlet main = users.name",
    "let order = {price = 2.5}\nlet main = {order with total = 5.0}",
    "let next (e : {count: Option Int}) = e.count + 1\nlet main = next {count = None}",
    "let main = List.map [1, 2] (fun x -> x + 1)",
    "let redact e = e \\\\ card\nlet main = (redact {id = 1, card = \"4111\"}).card",
    "let main = [1, 2] |> List.fold (+)",
    "let main = del({a = 1, b = 2}, \"a\")",
    "let main = {stock = 0}.stock ?? 5",
];

const RECORDS: &[&str] = &[
    "let stamp r = {...r, at = 0}\nlet twice r = stamp (stamp r)",
    "let redact e = e \\\\ card\nlet masked e = String.slice 0 4 e.card\nlet main e = e |> redact |> masked",
    "fun r -> (extend(r, total, 1), r.total)",
    "fun r -> if true then r else r \\\\ a",
    "fun r xs -> List.fold (fun acc x -> {...acc, seen = x}) r xs",
    "(fun {a} -> a) {a = 1, b = 2}",
    "let shift p = p.pos.x + 1.0\nlet main = shift {pos = {x = 1}}",
    "let f r = (r.a, r.b)\nlet main = f {c = 1}",
    "let main : a -> Int where a :: {{x: Int}} = fun r -> r.x + r.y",
    "let main : a -> a where a :: {{}} = fun r -> {...r, t = 1} \\\\ t",
    "let main = {run = identity} == {run = identity}",
    "fun r -> if true then r else r.next",
];

/// An error or a warning of `rekind check`.
struct Diagnostic {
    code: String,
    line: u64,
    /// The message and its notes.
    text: String,
}

fn diagnostics(program: &str) -> Vec<Diagnostic> {
    let mut diagnostics = Vec::new();
    for json in rekind(&["check", "--message-format", "json", "-e", program]).messages() {
        diagnostics.push(Diagnostic {
            code: json["code"].as_str().unwrap().into(),
            line: json["line"].as_u64().unwrap(),
            text: format!("{} {}", json["message"], json["notes"]),
        });
    }
    diagnostics
}

#[test]
fn each_mistake_gets_one_message() {
    for (name, programs) in
        [("from_javascript", FROM_JAVASCRIPT), ("from_ocaml", FROM_OCAML), ("from_jq", FROM_JQ), ("records", RECORDS)]
    {
        let snapshot = single_error_transcript(programs);
        insta::assert_snapshot!(name, snapshot);
    }
}

#[test]
fn one_run_reports_every_independent_error_and_no_other() {
    let program = "let a = 1 + \"s\"\nlet b = a ++ a.x\nlet r = {p = nope, q = 2}\nlet c = (r.p + 1, r.p ++ \"\")\n\
                   let d = (r.z,\nif 1 then 2 else 3)\nlet f : Int -> Int = fun x -> true\nlet g = f \"s\"\n\
                   let h o = match o with | Some x -> x end\nlet main = (b, c, d, g, h)";
    let found: Vec<_> =
        diagnostics(program).iter().map(|Diagnostic { code, line, .. }| format!("{code}:{line}")).collect();
    assert_eq!(found, ["E0320:1", "E0301:3", "E0401:5", "E0320:6", "E0320:7", "E0320:8", "E0501:9"]);
}

#[test]
fn wide_records_show_only_the_label_that_differs() {
    let fields = |width| join_numbered(width, ", ", |i| format!("f{i} = 1"));
    let declared = fields(70).replace(" = 1", ": Int");
    for (width, words) in [(69, "missing the field `f69`"), (71, "extra field `f70`")] {
        for program in [
            format!("let f (r : {{{declared}}}) = 1\nlet main = f {{{}}}", fields(width)),
            format!("let f : {{{declared}}} = {{{}}}", fields(width)),
            format!("[{{{}}}, {{{}}}]", fields(70), fields(width)),
            format!("let f (g : {{{declared}}} -> Int) = g\nlet main = f (fun r -> 1) {{{}}}", fields(width)),
        ] {
            let [Diagnostic { text, .. }] = &diagnostics(&program)[..] else { panic!("{program}") };
            assert!(text.contains(words) && !text.contains("f1"), "{text}");
        }
    }
}

#[test]
fn a_conflict_shows_both_places_across_files() {
    let folder = Folder::new()
        .with("privacy.rk", "let redact e = e \\\\ card\nlet clean e = redact {...e, seen = true}")
        .with("report.rk", "let masked e = String.slice 0 4 e.card\nlet mark e = {...e, seen = false}")
        .with(
            "main.rk",
            "import \"privacy.rk\" as Privacy\nimport \"report.rk\" as Report\nlet order = {card = \"4111\"}\n\
             let shown = order |> Privacy.clean |> Report.masked\nlet marked = order |> Privacy.clean |> Report.mark",
        );
    let outcome = folder.rekind(&["check", "main.rk"]);
    outcome.stops(1, &["privacy.rk:1:", "report.rk:1:", "privacy.rk:2:", "report.rk:2:", "{r with seen = "]);
    insta::assert_snapshot!(outcome.err);
}

#[test]
fn a_type_that_grows_exponentially_is_refused() {
    let doubling = join_numbered(40, "", |level| format!("let f{} x = f{level} (f{level} x)\n", level + 1));
    rekind(&["check", "-e", &format!("let f0 x = (x, x)\n{doubling}")]).stops(1, &["E0590"]);
}

/// The type of `p60` has 2^60 leaves, but only 61 distinct parts.
#[test]
fn a_huge_type_with_shared_parts_is_checked_but_not_printed() {
    let pairs = join_numbered(60, "", |level| format!("let p{} = (p{level}, p{level})\n", level + 1));
    let program = format!("let p0 = 1\n{pairs}let main = p60");
    assert_eq!(rekind(&["check", "-e", &format!("{program} == p60")]).status, 0);
    rekind(&["type", "-e", &program]).stops(1, &["E0591"]);
    rekind(&["check", "-e", &format!("{program} + 1")]).stops(1, &["E0323"]);
}

/// The arms say that one of eleven pigeons is in none of ten holes, or that two share a hole. That covers every case,
/// but resolution needs exponentially many steps to prove it.
#[test]
fn a_match_whose_exhaustiveness_takes_exponential_time_is_refused() {
    const PIGEONS: usize = 11;
    const HOLES: usize = 10;
    let mut arms = String::new();
    for pigeon in 0..PIGEONS {
        let nowhere = join_numbered(HOLES, "", |hole| format!("p{pigeon}_{hole} = false, "));
        writeln!(arms, "| {{{nowhere}...}} -> 0").unwrap();
        for other in 0..pigeon {
            for hole in 0..HOLES {
                writeln!(arms, "| {{p{pigeon}_{hole} = true, p{other}_{hole} = true, ...}} -> 1").unwrap();
            }
        }
    }
    rekind(&["check", "-e", &format!("fun r -> match r with {arms} end")]).stops(1, &["E0592"]);
}

#[test]
fn checking_stops_after_500_errors() {
    let found = diagnostics(&"let a = !1\n".repeat(600));
    assert_eq!(found.len(), 501);
    assert_eq!(found[500].code, "E0593");
}

#[test]
fn the_manual_has_an_entry_for_every_code() {
    let manual = read_from_repository("docs/errors.md");
    let mut sources = String::new();
    for crate_name in ["frontend", "typer", "rekind"] {
        sources += &read_from_repository(&format!("crates/{crate_name}/src/codes.rs"));
    }
    // A code is a string literal such as "E0101".
    let codes: Vec<&str> = sources.split('"').filter(|text| text.len() == 5 && text.starts_with("E0")).collect();
    assert!(codes.len() > 60);
    for code in codes {
        assert!(manual.contains(&format!("| {code} |")), "{code}");
    }
}

/// The first digits of the codes for errors that `check` finds in a single file: of syntax, of names and types, of
/// records, and of patterns and limits.
const SINGLE_FILE_CODES: [&str; 4] = ["E01", "E03", "E04", "E05"];

#[test]
fn each_example_in_the_manual_has_its_code() {
    let mut example_count = 0;
    for line in read_from_repository("docs/errors.md").lines() {
        let Some(row) = line.strip_prefix("| ") else { continue };
        if !SINGLE_FILE_CODES.iter().any(|prefix| row.starts_with(prefix)) {
            continue;
        }
        let columns: Vec<&str> = row.split(" | ").collect();
        let [code, _meaning, example, ..] = columns[..] else { panic!("a short row: {line}") };
        // An example is a program only if it is wholly in backquotes.
        let Some(example) = example.strip_prefix('`').and_then(|rest| rest.strip_suffix('`')) else { continue };
        let program = example.replace("\\|", "|");
        let found: Vec<String> = diagnostics(&program).into_iter().map(|diagnostic| diagnostic.code).collect();
        assert_eq!(found, [code], "{example}");
        example_count += 1;
    }
    assert!(example_count >= 28, "{example_count}");
}
