//! A host that runs for long does not grow. This is alone in its process, since it measures that.

#![cfg(target_os = "linux")]

use rekind::Compiler;
use serde_json::json;

/// The process's reserved and resident memory, in KiB.
fn memory() -> [usize; 2] {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    ["VmSize:", "VmRSS:"].map(|key| {
        status.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok()).unwrap()
    })
}

/// Asserts that `rounds` more rounds take under 4 MiB more than the first tenth did.
#[track_caller]
fn stays_level(what: &str, rounds: usize, mut round: impl FnMut(usize)) {
    (0..rounds / 10).for_each(&mut round);
    let before = memory();
    (0..rounds).for_each(&mut round);
    let after = memory();
    println!("{what}, {rounds} times: {before:?} KiB before, {after:?} KiB after");
    assert!(after[0] < before[0] + 4096 && after[1] < before[1] + 4096, "{what}: from {before:?} to {after:?} KiB");
}

/// `REKIND_PROGRAMS=10000` runs it at full length.
#[test]
fn neither_programs_nor_failed_calls_leave_anything_behind() {
    let programs = std::env::var("REKIND_PROGRAMS").map_or(1000, |count| count.parse().unwrap());
    for compiler in [Compiler::new(), Compiler::new().bytecode()] {
        stays_level("compiling and dropping", programs, |n| {
            let program =
                compiler.compile("t.rk", &format!("let names = [\"n{n}\"] let main x = x + {n} + List.length names"));
            assert_eq!(program.unwrap().function::<usize, usize>("main").unwrap().call(&1).unwrap(), n + 2);
        });

        let source = "fun e -> let parts = String.split \",\" e.text in (parts, 1 / e.n, parts)";
        let function =
            compiler.compile("t.rk", source).unwrap().function::<_, (Vec<String>, i64, Vec<char>)>("main").unwrap();
        // They fail in the program, in the argument and in the result.
        let arguments =
            [json!({"text": "a,b,c", "n": 0}), json!({"text": "a", "n": "0"}), json!({"text": "a,bc", "n": 1})];
        stays_level("a failed call", 1_000_000, |n| assert!(function.call(&arguments[n % 3]).is_err()));
    }
}
