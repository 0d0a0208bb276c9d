//! Fuzzes the type checker and the elaborator with any text, even text that has syntax errors.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| rekind_fuzz::check(text));
