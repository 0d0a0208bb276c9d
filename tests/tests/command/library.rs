//! The library against its page of the manual, and at sizes where a slip in its algorithms would show.

use std::collections::BTreeSet;

use rekind_runtime::library::MODULES;
use rekind_runtime::primitive::PRIMITIVES;

use crate::harness::{COMPILED_ENGINES, rekind, repository};

/// Each name in the tables of the manual, with its scheme.
fn documented() -> Vec<(String, String)> {
    let page = std::fs::read_to_string(repository().join("docs/library.md")).unwrap();
    let rows = page.lines().filter_map(|line| line.strip_prefix("| `")?.split_once("` | `"));
    let entries = rows.flat_map(|(names, rest)| {
        names.split("`, `").map(|name| (name.into(), rest.split('`').next().unwrap().into()))
    });
    entries.collect()
}

#[test]
fn the_manual_lists_every_name() {
    let defined = MODULES.iter().enumerate().flat_map(|(index, (module, source))| {
        let names =
            source.lines().filter_map(|line| line.strip_prefix("let ")?.trim_start_matches("rec ").split(' ').next());
        names.map(move |name| if index == 0 { name.into() } else { format!("{module}.{name}") })
    });
    let all = defined.chain(PRIMITIVES.iter().map(|primitive| primitive.name.into()));
    let public: BTreeSet<String> = all.filter(|name| !name.starts_with('_') && !name.contains("._")).collect();
    assert_eq!(documented().into_iter().map(|entry| entry.0).collect::<BTreeSet<_>>(), public);
}

#[test]
fn each_name_has_just_the_scheme_that_the_manual_gives() {
    let entries = documented();
    let define = |(index, (name, scheme)): (usize, &(String, String))| {
        format!("let inferred{index} = {name}\nlet stated{index} : {scheme} = {name}\n")
    };
    let outcome = rekind(&["type", "--all", "-e", &entries.iter().enumerate().map(define).collect::<String>()]);
    let schemes: Vec<_> = outcome.out.lines().map(|line| line.split_once(" : ").unwrap().1).collect();
    assert_eq!(schemes.len(), entries.len() * 2, "{}", outcome.err);
    for ((name, _), pair) in entries.iter().zip(schemes.chunks(2)) {
        assert_eq!(pair[0], pair[1], "{name}");
    }
}

#[test]
fn a_map_stays_shallow() {
    let source = "let fill key = Int.fold (fun m i -> Map.insert (key i) i m) Map.empty 0 50_000
        let thin m = List.fold (fun m k -> if k % 7 == 0 then m else Map.remove k m) m (Map.keys m)
        let keys = [identity, fun i -> -i, fun i -> if i % 2 == 0 then i else 100_000 - i]
        let main = List.map (fun key -> Map.fold (fun n _ _ -> n + 1) 0 (thin (fill key))) keys";
    for engine in COMPILED_ENGINES {
        rekind(&[&["run", "-e", source, "--max-stack", "32K"], engine].concat()).prints("[7143, 7143, 7144]");
    }
}

#[test]
fn no_function_takes_stack_for_each_element() {
    let source = "let xs = List.range 0 100_000
        let main = List.map List.length [
          List.map identity xs, List.filter (fun _ -> true) xs, List.filter_map Some xs, List.flat_map (fun x -> [x]) xs,
          List.concat [xs, []], List.append xs [], List.take 100_000 xs, List.map fst (List.zip xs xs), List.reverse xs,
          List.sort xs, List.sort_by (fun x -> [-x]) xs, Map.keys (List.group_by identity xs), List.drop 1 (0 :: xs),
          Array.to_list (Array.map identity (Array.from_list xs)), Map.get 0 (List.group_by (fun _ -> 0) xs) ?? [],
        ] |> List.all (fun length -> length == 100_000)";
    for (engine, level) in COMPILED_ENGINES.into_iter().flat_map(|engine| [(engine, "-O0"), (engine, "-O2")]) {
        rekind(&[&["run", "-e", source, "--max-stack", "32K", level], engine].concat()).prints("true");
    }
}

#[test]
fn a_long_call_keeps_to_the_limits() {
    // A small value that stands for a tree of 2^60 leaves.
    let tree = "type T = L | N T T\nlet big _ = Int.fold (fun t _ -> N t t) L 0 60\nlet main = ";
    let text = "(String.repeat 20_000 \"a\")";
    let fuel = ["big 0 == big 1", "List.length (List.sort [big 0, big 1])", "show (big 0)", "Json.encode (big 0)"];
    let replace = ["String", "Regex"].map(|module| format!("{module}.replace \"a\" {text} {text}"));
    let memory =
        ["big 0", "show (big 0)", "Json.encode (big 0)", "Float.fixed 100_000_000 1.0", &replace[0], &replace[1]];
    for engine in COMPILED_ENGINES {
        let run =
            |main: &str, limit: &[&str]| rekind(&[&["run", "-e", &format!("{tree}{main}")], limit, engine].concat());
        fuel.iter().for_each(|main| run(main, &["--fuel", "100000"]).stops(3, &["out of fuel"]));
        memory.iter().for_each(|main| run(main, &["--max-memory", "2M"]).stops(3, &["out of memory"]));
    }
}
