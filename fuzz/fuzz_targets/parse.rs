//! Fuzzes the lexer and the parser with any text. Every span in the diagnostics and in the syntax tree must be a slice
//! of that text.

#![no_main]

use rekind_frontend::{NoImports, Source, Span};

fn assert_is_slice(text: &str, span: Span) {
    assert!(text.get(span.range()).is_some(), "{span:?}");
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (program, errors) = rekind_frontend::load(Source::new("fuzz.rk", text), &[], &mut NoImports);
    rekind_fuzz::assert_presentable(&program, &errors);
    for expression in program.tree.exprs.iter() {
        assert_is_slice(text, expression.span);
    }
    for pattern in program.tree.patterns.iter() {
        assert_is_slice(text, pattern.span);
    }
    for ty in program.tree.types.iter() {
        assert_is_slice(text, ty.span);
    }
});
