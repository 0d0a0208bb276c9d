//! The lexer and the parser, on any text.

#![no_main]

use rekind_frontend::{NoImports, Source};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (program, errors) = rekind_frontend::load(Source::new("fuzz.rk", text), &[], &mut NoImports);
    rekind_fuzz::assert_presentable(&program, &errors);
    let tree = &program.tree;
    let spans = tree.exprs.iter().map(|it| it.span).chain(tree.patterns.iter().map(|it| it.span));
    for span in spans.chain(tree.types.iter().map(|it| it.span)) {
        assert!(text.get(span.range()).is_some(), "{span:?}");
    }
});
