//! Sets `cfg(has_jit)` if the target is one on which generated code can run.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(has_jit)");
    if has_jit() {
        println!("cargo::rustc-cfg=has_jit");
    }
}

/// Evaluates the condition under which `Cargo.toml` depends on Cranelift. The two must agree.
fn has_jit() -> bool {
    let is_unix = env::var_os("CARGO_CFG_UNIX").is_some();
    let is_windows = env::var_os("CARGO_CFG_WINDOWS").is_some();
    // Generated code writes a header, and reads the start of a text, as one little-endian word.
    let is_little_endian = env::var("CARGO_CFG_TARGET_ENDIAN").as_deref() == Ok("little");
    // The context lives in Cranelift's pinned register, which only two architectures have.
    match env::var("CARGO_CFG_TARGET_ARCH").as_deref() {
        Ok("x86_64") => is_unix || is_windows,
        // `corosensei` cannot switch stacks under Windows on AArch64.
        Ok("aarch64") => is_unix && is_little_endian,
        _ => false,
    }
}
