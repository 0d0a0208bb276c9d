//! What the fuzz targets require of any text, besides an answer without a panic.

use std::sync::LazyLock;

use rekind_frontend::{Diagnostic, NoImports, Program, Source};
use rekind_lowering::Request;
use rekind_runtime::{library, primitive};
use rekind_typer::{Checked, Options, Primitive};

/// The prelude and the primitives. The rest of the library would only make each run slower.
static PRELUDE: LazyLock<(Program, Vec<Primitive>)> = LazyLock::new(|| {
    let (mut program, _) = Program::with_library(&library::MODULES[..1]);
    let declare = |it: &primitive::Primitive| Primitive::declare(&mut program, it.name, it.scheme).expect("it parses");
    let primitives = primitive::PRIMITIVES.iter().map(declare).collect();
    (program, primitives)
});

/// Every diagnostic can be shown: its message is one line, and its spans are slices of their source.
pub fn assert_presentable(program: &Program, diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        assert!(!diagnostic.message.is_empty() && !diagnostic.message.contains('\n'), "{diagnostic:?}");
        for annotation in diagnostic.secondary.iter().chain([&diagnostic.primary]) {
            assert!(
                program.sources[annotation.span.file].text.get(annotation.span.range()).is_some(),
                "{diagnostic:?}"
            );
        }
    }
}

fn infer(text: &str, options: Options) -> Option<(Program, Checked)> {
    let mut program = PRELUDE.0.clone();
    let errors = program.add(Source::new("fuzz.rk", text), &mut NoImports);
    let checked = rekind_typer::check(&program, &PRELUDE.1, options);
    assert_presentable(&program, &checked.diagnostics);
    (!errors.iter().any(Diagnostic::is_error) && !checked.has_errors()).then_some((program, checked))
}

/// Checks a text in both disciplines. What is accepted can be printed and elaborated, and has its printed scheme.
pub fn check(text: &str) {
    let is_strict = infer(text, Options { strict: true, trace: text.len().is_multiple_of(8) }).is_some();
    let Some((program, checked)) = infer(text, Options::default()) else {
        return assert!(!is_strict, "only --strict accepts it");
    };
    checked.dump(&program);
    _ = rekind_lowering::dump_indexed(&program, &checked);
    let Some(main) = checked.lookup(&program, "main") else { return };
    for request in [Request::Run { arguments: checked.arity(main) }, Request::Map { flatten: true }, Request::Scan] {
        if let Err(error) = rekind_lowering::elaborate(&program, &checked, &request) {
            assert_presentable(&program, &[*error]);
        }
    }
    // A declared type may be shadowed, and a destructuring `let` may leave variables that no signature can name.
    if let (true, Ok(scheme)) = (program.modules.last().is_some_and(|it| it.is_expression), checked.scheme_text(main)) {
        let pasted = format!("let main = (\n{text}\n)\nlet again : {scheme} = main");
        assert!(
            text.starts_with("#!") || scheme.len() > 2000 || infer(&pasted, Options::default()).is_some(),
            "{pasted}"
        );
    }
}
