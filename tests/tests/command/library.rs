//! Checks the library against its page of the manual, and at sizes where a poor algorithm would show.

mod dict;
mod limits;

use std::collections::BTreeSet;

use rekind_runtime::library::MODULES;
use rekind_runtime::primitive::PRIMITIVES;

use crate::harness::{OPTIMIZING_ENGINES, read_from_repository, rekind};

/// A name that the manual lists, with the scheme that it gives.
struct Entry {
    name: String,
    scheme: String,
}

/// Reads the tables of the manual. A row starts with one or more names and then their scheme, each in backquotes.
fn documented_entries() -> Vec<Entry> {
    let mut entries = Vec::new();
    for line in read_from_repository("docs/library.md").lines() {
        let Some(row) = line.strip_prefix("| `") else { continue };
        let Some((names, rest)) = row.split_once("` | `") else { continue };
        let scheme = rest.split('`').next().unwrap();
        for name in names.split("`, `") {
            entries.push(Entry { name: name.into(), scheme: scheme.into() });
        }
    }
    entries
}

/// Returns the names that the library's modules and primitives define, without the private ones.
fn public_names() -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    for (index, (module, source)) in MODULES.iter().enumerate() {
        let is_prelude = index == 0;
        for line in source.lines() {
            let Some(definition) = line.strip_prefix("let ") else { continue };
            let name = definition.trim_start_matches("rec ").split(' ').next().unwrap();
            names.insert(if is_prelude { name.to_string() } else { format!("{module}.{name}") });
        }
    }
    names.extend(PRIMITIVES.iter().map(|primitive| primitive.name.to_string()));
    names.retain(|name| !name.starts_with('_') && !name.contains("._"));
    names
}

#[test]
fn the_manual_lists_every_name() {
    let documented: BTreeSet<String> = documented_entries().into_iter().map(|entry| entry.name).collect();
    assert_eq!(documented, public_names());
}

/// Each name is defined twice, without and with the manual's scheme as a signature. Both must be printed alike.
#[test]
fn each_name_has_just_the_scheme_that_the_manual_gives() {
    let entries = documented_entries();
    let mut program = String::new();
    for (index, Entry { name, scheme }) in entries.iter().enumerate() {
        program += &format!("let inferred{index} = {name}\nlet stated{index} : {scheme} = {name}\n");
    }
    let outcome = rekind(&["type", "--all", "-e", &program]);
    let schemes: Vec<_> = outcome.out.lines().map(|line| line.split_once(" : ").unwrap().1).collect();
    assert_eq!(schemes.len(), entries.len() * 2, "{}", outcome.err);
    for (entry, pair) in entries.iter().zip(schemes.chunks(2)) {
        assert_eq!(pair[0], pair[1], "{}", entry.name);
    }
}

/// The keys come in rising, falling and alternating order. An unbalanced tree would overflow the small stack.
#[test]
fn a_map_stays_shallow() {
    let source = "let fill key = Int.fold (fun m i -> Map.insert (key i) i m) Map.empty 0 50_000
        let thin m = List.fold (fun m k -> if k % 7 == 0 then m else Map.remove k m) m (Map.keys m)
        let keys = [identity, fun i -> -i, fun i -> if i % 2 == 0 then i else 100_000 - i]
        let main = List.map (fun key -> Map.fold (fun n _ _ -> n + 1) 0 (thin (fill key))) keys";
    for engine in OPTIMIZING_ENGINES {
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
    for engine in OPTIMIZING_ENGINES {
        for level in ["-O0", "-O2"] {
            rekind(&[&["run", "-e", source, "--max-stack", "32K", level], engine].concat()).prints("true");
        }
    }
}
