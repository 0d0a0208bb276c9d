//! A host that runs for long does not grow.
//!
//! The test measures the memory of its whole process, so it has a test target to itself.

#![cfg(target_os = "linux")]

use rekind::Compiler;
use serde_json::json;

/// The growth, in reserved or in resident memory, that counts as a leak.
const MIN_LEAK_KIB: usize = 4096;

/// How much memory the process has.
#[derive(Debug)]
struct Memory {
    reserved_kib: usize,
    resident_kib: usize,
}

impl Memory {
    fn now() -> Memory {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        Memory { reserved_kib: read_kib(&status, "VmSize:"), resident_kib: read_kib(&status, "VmRSS:") }
    }
}

/// Reads the number from a line such as `VmRSS:  1234 kB`.
fn read_kib(status: &str, key: &str) -> usize {
    let value = status.lines().find_map(|line| line.strip_prefix(key)).unwrap();
    value.split_whitespace().next().unwrap().parse().unwrap()
}

/// Asserts that `round_count` rounds do not make the process grow, once a tenth as many have warmed it up.
#[track_caller]
fn assert_no_growth(description: &str, round_count: usize, mut run_round: impl FnMut(usize)) {
    for round in 0..round_count / 10 {
        run_round(round);
    }
    let before = Memory::now();
    for round in 0..round_count {
        run_round(round);
    }
    let after = Memory::now();
    let report = format!("{description}, {round_count} times: {before:?} before, {after:?} after");
    println!("{report}");
    assert!(after.reserved_kib < before.reserved_kib + MIN_LEAK_KIB, "{report}");
    assert!(after.resident_kib < before.resident_kib + MIN_LEAK_KIB, "{report}");
}

/// Setting `REKIND_PROGRAMS=10000` runs this test at full length.
#[test]
fn neither_programs_nor_failed_calls_leave_anything_behind() {
    let program_count = std::env::var("REKIND_PROGRAMS").map_or(1000, |count| count.parse().unwrap());
    for compiler in [Compiler::new(), Compiler::new().bytecode()] {
        assert_no_growth("compiling and dropping", program_count, |n| {
            let source = format!("let names = [\"n{n}\"] let main x = x + {n} + List.length names");
            let function = compiler.compile("t.rk", &source).unwrap().function::<usize, usize>("main").unwrap();
            assert_eq!(function.call(&1).unwrap(), n + 2);
        });

        let source = "fun e -> let parts = String.split \",\" e.text in (parts, 1 / e.n, parts)";
        let function =
            compiler.compile("t.rk", source).unwrap().function::<_, (Vec<String>, i64, Vec<char>)>("main").unwrap();
        let arguments = [
            // The program fails, by dividing by zero.
            json!({"text": "a,b,c", "n": 0}),
            // The argument does not fit, since `n` is a string.
            json!({"text": "a", "n": "0"}),
            // The result does not fit, since "bc" is no `char`.
            json!({"text": "a,bc", "n": 1}),
        ];
        assert_no_growth("a failed call", 1_000_000, |round| {
            assert!(function.call(&arguments[round % arguments.len()]).is_err());
        });
    }
}
