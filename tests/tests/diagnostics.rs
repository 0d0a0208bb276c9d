//! What a host can learn about a program's text: the spans of diagnostics, and the list of definitions.

use rekind::{Compiler, Diagnostic};

/// The ways in which a source may start, before the line with the mistake.
const PREFIXES: [&str; 5] = ["", "\u{feff}", "// größe 😀\r\n", "\u{feff}#! rekind\r\n\r\n", "let é = \"日本\"\r"];

/// Asserts that a diagnostic points at the last occurrence of `part` in `source`, by its span and by its column.
#[track_caller]
fn assert_points_at(diagnostic: &Diagnostic, source: &str, part: &str) {
    let start = source.rfind(part).unwrap();
    assert_eq!(diagnostic.span(), Some(start..start + part.len()), "{diagnostic}");

    let line_before = source[..start].rsplit(['\r', '\n', '\u{feff}']).next().unwrap();
    let location = diagnostic.location().unwrap();
    assert_eq!(location.column, line_before.chars().count() + 1, "{diagnostic}");
    assert!(diagnostic.to_string().contains(&format!(":{}:{}", location.line, location.column)), "{diagnostic}");
}

#[test]
fn a_span_indexes_the_source_as_the_host_gave_it() {
    for prefix in PREFIXES {
        for (line, part) in [("let a = (\"ü\", größe)", "größe"), ("let a = \"ü\\(1 § 2)\"", "§")] {
            let source = format!("{prefix}{line}\r\n");
            assert_points_at(&rekind::compile(&source).unwrap_err().diagnostics()[0], &source, part);
        }
        let source = format!("{prefix}let a s = match s with | _ -> 0 | \"😀\" -> 1 end");
        assert_points_at(&rekind::compile(&source).unwrap().warnings()[0], &source, "\"😀\"");
    }
}

#[test]
fn a_span_in_an_import_indexes_the_import() {
    for prefix in PREFIXES {
        let import =
            format!("{prefix}let f ñ = Array.at ñ (Array.from_list [\"ü\"])\r\nlet g ñ = 1 + (10 / ñ) * 2\r\n");
        let text = import.clone();
        let compiler = Compiler::new().imports(move |path| Some(text.replace("10", &path[..path.len() - 3])));

        let error = compiler.compile("t.rk", "import \"größe.rk\" as A").unwrap_err();
        assert_eq!(error.diagnostics()[0].location().unwrap().file, "größe.rk");
        assert_points_at(&error.diagnostics()[0], &import.replace("10", "größe"), "größe");

        for compiler in [compiler.clone(), compiler.bytecode()] {
            let program = compiler.compile("t.rk", "import \"10.rk\" as A let f = A.f let g = A.g").unwrap();
            let error = program.function::<i64, String>("f").unwrap().call(&1).unwrap_err();
            assert_points_at(&error.diagnostics()[0], &import, "Array.at");
            let error = program.function::<i64, i64>("g").unwrap().call(&0).unwrap_err();
            assert_eq!(error.diagnostics()[0].location().unwrap().file, "10.rk");
            assert_points_at(&error.diagnostics()[0], &import, "/");
        }
    }
}

#[test]
fn a_span_is_empty_where_something_is_missing_and_absent_without_a_place() {
    let error = rekind::compile("\u{feff}").unwrap().function::<(), ()>("main").unwrap_err();
    assert_points_at(&error.diagnostics()[0], "\u{feff}", "");

    let error = Compiler::new().function("F", "Int -> Int", |n: i64| n).compile("t.rk", "1").unwrap_err();
    assert_eq!(error.diagnostics()[0].span(), None);
}

#[test]
fn the_definitions_are_the_names_that_can_be_bound_in_source_order() {
    let source = r#"
        import "a.rk" as A
        type Unit = Unit
        let twice = 0
        let {z, größe, ...rest} = {z = 1, größe = 2, other = 3}
        let (y, _) as pair = (4, 5)
        let rec odd n = n != 0 && even (n - 1) and even n = n == 0 || odd (n - 1)
        let _ = A.imported
        let _hidden' = let inner = Host.f 6 in inner
        let twice = "again"
    "#;
    let compiler = Compiler::new().function("f", "Int -> Int", |n: i64| n).imports(|_| Some("let imported = 1".into()));
    let program = compiler.compile("t.rk", source).unwrap();
    assert_eq!(program.definitions(), ["z", "größe", "rest", "y", "pair", "odd", "even", "_hidden'", "twice"]);
    for name in program.definitions() {
        let result = if program.scheme(name).unwrap().contains("->") {
            program.function::<i64, serde_json::Value>(name).unwrap().call(&1)
        } else {
            program.function::<(), serde_json::Value>(name).unwrap().call(&())
        };
        assert!(result.is_ok(), "{name}");
    }

    assert_eq!(rekind::compile("1 + 1").unwrap().definitions(), ["main"]);
    assert!(rekind::compile("type Unit = Unit").unwrap().definitions().is_empty());
}
