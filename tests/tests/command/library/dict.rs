//! What `Dict` promises beyond its results, which `tests/cases/dict.cases` checks: its costs, its limits, and its
//! place in the commands.

use crate::harness::{COMPILED_ENGINES, ENGINES, Folder, OPTIMIZING_ENGINES, rekind};

/// Runs `main rounds`, which must print `value` and leak nothing. Returns how many objects it allocated.
#[track_caller]
fn allocations(source: &str, rounds: usize, engine: &[&str], value: &str) -> u64 {
    let outcome = rekind(&[&["run", "--stats", "-e", source, &rounds.to_string()], engine].concat());
    outcome.prints(value);
    let statistics = outcome.messages().pop().unwrap();
    assert_eq!(statistics["leaked_objects"], 0);
    statistics["allocations"].as_u64().unwrap()
}

#[test]
fn a_unique_dict_and_its_values_are_updated_in_place() {
    let source = "let bump row = Array.update 0 (fun n -> n + 1) (row ?? Array.make 100 0)
        let step s i = {s with rows = Dict.update (i % 3) bump s.rows, last = Dict.insert (i % 2 == 0) i s.last}
        let main rounds =
          let s = Int.fold step {rows = Dict.empty, last = Dict.empty} 0 rounds in
          (Dict.values (Dict.map (Array.at 0) s.rows), Dict.values s.last)";
    for engine in OPTIMIZING_ENGINES {
        let short = allocations(source, 9, engine, "([3, 3, 3], [8, 7])");
        assert_eq!(allocations(source, 900, engine, "([300, 300, 300], [898, 899])"), short, "{engine:?}");
    }
}

#[test]
fn a_growing_dict_allocates_only_when_it_doubles() {
    let source = "let main n = Dict.size (Int.fold (fun d i -> Dict.insert i i d) Dict.empty 0 n)";
    for engine in OPTIMIZING_ENGINES {
        assert!(allocations(source, 100_000, engine, "100000") < 100, "{engine:?}");
    }
}

/// The removed value must be unique again, or each round would copy it.
#[test]
fn a_removal_lets_go_of_the_value() {
    let source = "let step d i =
          let row = Dict.get i d ?? Array.make 1 0 in
          let d = Dict.remove i d in
          Dict.insert (i + 1) (Array.set 0 i row) d
        let main rounds =
          let others = Int.fold (fun d i -> Dict.insert (-1 - i) (Array.make 1 0) d) Dict.empty 0 1000 in
          Dict.get rounds (Int.fold step others 0 rounds)";
    for engine in OPTIMIZING_ENGINES {
        let short = allocations(source, 10, engine, "Some (Array.from_list [9])");
        assert!(allocations(source, 1000, engine, "Some (Array.from_list [999])") < short + 50, "{engine:?}");
    }
}

/// If the gaps were never closed, the arrays would outgrow the limit, and each `Dict.keys` would use up more fuel.
#[test]
fn removals_leave_nothing_behind() {
    let source = "let slide d i = Dict.remove (i - 3) (Dict.insert i (show i) d)
        let step (total, d) i = let d = slide d i in (total + List.length (Dict.keys d), d)
        let main = Int.fold step (0, Dict.empty) 0 100_000";
    for engine in COMPILED_ENGINES {
        rekind(&[&["run", "-e", source, "--max-memory", "1M", "--fuel", "30000000"], engine].concat())
            .prints(r#"(299997, Dict.from_list [(99997, "99997"), (99998, "99998"), (99999, "99999")])"#);
    }
}

#[test]
fn no_function_takes_stack_for_each_entry() {
    let source = "let d = Dict.from_list (List.map (fun i -> (i, i)) (List.range 0 5001)) |> Dict.remove 5000
        let main = [
          List.length (Dict.keys d), List.length (Dict.to_list d), Dict.size (Dict.map show d),
          Dict.size (Dict.union d d), Dict.size (Dict.filter (fun _ _ -> true) d),
          Dict.fold (fun n _ _ -> n + 1) (compare d (Dict.map identity d)) d,
        ] |> List.all (fun size -> size == 5000)";
    for engine in ENGINES {
        rekind(&[&["run", "-e", source, "--max-stack", "32K"], engine].concat()).prints("true");
    }
}

#[test]
fn a_dict_keeps_to_the_limits() {
    let endless = "let rec fill i d = fill (i + 1) (Dict.insert i i d) in fill 0 Dict.empty + 1";
    for engine in ENGINES {
        rekind(&[&["run", "-e", endless, "--max-memory", "1M"], engine].concat()).stops(3, &["out of memory"]);
        rekind(&[&["run", "-e", endless, "--fuel", "10000"], engine].concat()).stops(3, &["out of fuel"]);
    }

    // Sharing makes this key a small value that stands for a tree of 2^60 leaves.
    let huge_key = "type T = L | N T T
        let main = Dict.contains (Int.fold (fun t _ -> N t t) L 0 60) (Dict.insert L 1 Dict.empty)";
    for engine in COMPILED_ENGINES {
        rekind(&[&["run", "-e", huge_key, "--fuel", "100000"], engine].concat()).stops(3, &["out of fuel"]);
    }
}

/// Sorting a dict's keys anew at each comparison would double the steps with each level.
#[test]
fn dicts_that_are_nested_in_keys_are_sorted_once() {
    let source = "type T = T (Dict T Int)
        let nest n = Int.fold (fun t _ -> T (Dict.from_list [(t, 1), (T Dict.empty, 2)])) (T Dict.empty) 0 n
        let main = (compare (nest 100) (nest 100), compare (nest 100) (nest 99))";
    for engine in COMPILED_ENGINES {
        rekind(&[&["run", "-e", source, "--fuel", "10000000"], engine].concat()).prints("(0, 1)");
    }
}

#[test]
fn input_and_output_keep_the_order_of_the_keys() {
    let edit = "fun (d : Dict String Int) -> d |> Dict.remove \"a\" |> Dict.insert \"b\" (Dict.get \"a\" d ?? 0)";
    let object = r#"{"z":1,"a":2,"m":3}"#;
    let edited = r#"{"z":1,"m":3,"b":2}"#;
    for engine in ENGINES {
        rekind(&[&["run", "--output", "json", "-e", edit, object], engine].concat()).prints(edited);
    }

    let count = "{init = Dict.empty, step = fun d e -> Dict.update (e.k : String) (fun n -> (n ?? 0) + 6 / e.n) d}";
    let events = r#"{"k":"y","n":1} {"k":"x","n":2} {"k":"y","n":0} {"k":"y","n":3}"#;
    let folder = Folder::new().with("rows.csv", "z,a,m\n1,2,3\n");
    for engine in COMPILED_ENGINES {
        folder.pipe(object, &[&["map", "-e", edit], engine].concat()).prints(edited);
        folder.rekind(&[&["map", "-e", edit, "rows.csv", "--to", "csv"], engine].concat()).prints("z,m,b\n1,3,2");
        let outcome = folder.pipe(events, &[&["fold", "-e", count, "--on-error", "skip"], engine].concat());
        assert_eq!(outcome.out, "{\"y\":8,\"x\":3}\n", "{}", outcome.err);
    }
}

#[test]
fn the_module_is_loaded_when_an_import_or_a_later_entry_names_it() {
    let folder = Folder::new()
        .with("counts.rk", "let one key = Dict.insert key 1 Dict.empty")
        .with("main.rk", "import \"counts.rk\" as Counts\nlet main = Counts.one \"a\"");
    for engine in ENGINES {
        folder.rekind(&[&["run", "main.rk"], engine].concat()).prints(r#"Dict.from_list [("a", 1)]"#);
    }

    let entries = "let n = 1\nDict.nothing\nlet d = Dict.from_list [(2, n)]\nn + 1\nDict.insert 1 0 d\nd";
    for engine in COMPILED_ENGINES {
        folder.pipe(entries, &[&["repl"], engine].concat()).prints(
            "n : Int = 1\nd : Dict Int Int = Dict.from_list [(2, 1)]\nit : Int = 2\n\
             it : Dict Int Int = Dict.from_list [(2, 1), (1, 0)]\nit : Dict Int Int = Dict.from_list [(2, 1)]",
        );
    }
}

#[test]
fn an_import_named_dict_comes_first() {
    let folder = Folder::new()
        .with("dict.rk", "type Dict = Dict Int\nlet empty = Dict 0\nlet size d = match d with | Dict n -> n + 7 end")
        .with("main.rk", "import \"dict.rk\" as Dict\nlet main = (Dict.size Dict.empty, (Dict.Dict 1 : Dict.Dict))");
    for engine in ENGINES {
        folder.rekind(&[&["run", "main.rk"], engine].concat()).prints("(7, Dict 1)");
    }
}
