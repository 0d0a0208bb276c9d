//! The messages for mistakes of typing. Each program has one mistake, unless it says otherwise.

use std::fmt::Write;

use crate::harness::{Folder, rekind};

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

/// The code, the line, and the message with its notes, of each diagnostic.
fn messages(program: &str) -> Vec<(String, u64, String)> {
    let messages = rekind(&["check", "--message-format", "json", "-e", program]).messages();
    let parts = |it: &serde_json::Value| {
        (
            it["code"].as_str().unwrap().into(),
            it["line"].as_u64().unwrap(),
            format!("{} {}", it["message"], it["notes"]),
        )
    };
    messages.iter().map(parts).collect()
}

#[test]
fn each_mistake_gets_one_message() {
    for (name, programs) in
        [("from_javascript", FROM_JAVASCRIPT), ("from_ocaml", FROM_OCAML), ("from_jq", FROM_JQ), ("records", RECORDS)]
    {
        let mut snapshot = String::new();
        for program in programs {
            let outcome = rekind(&["check", "-e", program]);
            assert_eq!((outcome.status, outcome.err.matches("error[").count()), (1, 1), "{program}\n{}", outcome.err);
            writeln!(snapshot, "===\n{program}\n---\n{}", outcome.err).unwrap();
        }
        insta::assert_snapshot!(name, snapshot);
    }
}

#[test]
fn one_run_reports_every_independent_error_and_no_other() {
    let program = "let a = 1 + \"s\"\nlet b = a ++ a.x\nlet r = {p = nope, q = 2}\nlet c = (r.p + 1, r.p ++ \"\")\n\
                   let d = (r.z,\nif 1 then 2 else 3)\nlet f : Int -> Int = fun x -> true\nlet g = f \"s\"\n\
                   let h o = match o with | Some x -> x end\nlet main = (b, c, d, g, h)";
    let found: Vec<_> = messages(program).into_iter().map(|(code, line, _)| format!("{code}:{line}")).collect();
    assert_eq!(found, ["E0320:1", "E0301:3", "E0401:5", "E0320:6", "E0320:7", "E0320:8", "E0501:9"]);
}

#[test]
fn wide_records_show_only_the_label_that_differs() {
    let record = |width| (0..width).map(|field| format!("f{field} = 1")).collect::<Vec<_>>().join(", ");
    let declared = record(70).replace(" = 1", ": Int");
    for (width, words) in [(69, "missing the field `f69`"), (71, "extra field `f70`")] {
        for program in [
            format!("let f (r : {{{declared}}}) = 1\nlet main = f {{{}}}", record(width)),
            format!("let f : {{{declared}}} = {{{}}}", record(width)),
            format!("[{{{}}}, {{{}}}]", record(70), record(width)),
            format!("let f (g : {{{declared}}} -> Int) = g\nlet main = f (fun r -> 1) {{{}}}", record(width)),
        ] {
            let [(_, _, said)] = &messages(&program)[..] else { panic!("{program}") };
            assert!(said.contains(words) && !said.contains("f1"), "{said}");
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
fn runaway_types_and_patterns_are_refused() {
    let doubling: String = (0..40).map(|level| format!("let f{} x = f{level} (f{level} x)\n", level + 1)).collect();
    rekind(&["check", "-e", &format!("let f0 x = (x, x)\n{doubling}")]).stops(1, &["E0590"]);

    let sharing: String = (0..60).map(|level| format!("let p{} = (p{level}, p{level})\n", level + 1)).collect();
    let shared = format!("let p0 = 1\n{sharing}let main = p60");
    assert_eq!(rekind(&["check", "-e", &format!("{shared} == p60")]).status, 0);
    rekind(&["type", "-e", &shared]).stops(1, &["E0591"]);
    rekind(&["check", "-e", &format!("{shared} + 1")]).stops(1, &["E0323"]);

    // No two of eleven pigeons share one of ten holes: resolution needs exponentially many steps to refute that.
    let mut arms = String::new();
    for pigeon in 0..11 {
        let nowhere: String = (0..10).map(|hole| format!("p{pigeon}_{hole} = false, ")).collect();
        writeln!(arms, "| {{{nowhere}...}} -> 0").unwrap();
        for (other, hole) in (0..pigeon).flat_map(|other| (0..10).map(move |hole| (other, hole))) {
            writeln!(arms, "| {{p{pigeon}_{hole} = true, p{other}_{hole} = true, ...}} -> 1").unwrap();
        }
    }
    rekind(&["check", "-e", &format!("fun r -> match r with {arms} end")]).stops(1, &["E0592"]);

    let many = messages(&"let a = !1\n".repeat(600));
    assert_eq!((many.len(), many[500].0.as_str()), (501, "E0593"));
}

#[test]
fn the_manual_has_an_entry_for_every_code() {
    let read = |path: &str| std::fs::read_to_string(crate::harness::repository().join(path)).unwrap();
    let manual = read("docs/errors.md");
    let sources = ["frontend", "typer", "rekind"].map(|name| read(&format!("crates/{name}/src/codes.rs"))).concat();
    let codes: Vec<&str> = sources.split('"').filter(|it| it.len() == 5 && it.starts_with("E0")).collect();
    assert!(codes.len() > 60);
    for code in codes {
        assert!(manual.contains(&format!("| {code} |")), "{code}");
    }
}

/// In the manual, each example of a row that the checker reports must give that row's code.
#[test]
fn each_example_in_the_manual_has_its_code() {
    let manual = std::fs::read_to_string(crate::harness::repository().join("docs/errors.md")).unwrap();
    let mut examples = 0;
    for row in manual.lines().filter(|line| ["| E01", "| E03", "| E04", "| E05"].iter().any(|it| line.starts_with(it)))
    {
        let cells: Vec<&str> = row.split(" | ").collect();
        if let Some(example) = cells[2].strip_prefix('`').and_then(|cell| cell.strip_suffix('`')) {
            let found: Vec<_> = messages(&example.replace("\\|", "|")).into_iter().map(|message| message.0).collect();
            assert_eq!(found, [&cells[0][2..]], "{example}");
            examples += 1;
        }
    }
    assert!(examples >= 28, "{examples}");
}
