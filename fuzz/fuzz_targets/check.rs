//! The checker and the elaborator, on any text, syntax errors included.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| rekind_fuzz::check(text));
