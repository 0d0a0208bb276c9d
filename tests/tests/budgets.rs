//! The limits of one call: fuel, deadlines and cancellation.

use std::sync::{Arc, Barrier};
use std::thread;
use std::time::{Duration, Instant};

use rekind::{Budget, Cancellation, Compiler, ErrorKind, Function};

/// `main` counts down to zero, and so never ends for a negative number.
const COUNT_DOWN: &str = "let rec main n = if n == 0 then 0 else main (if n < 0 then Int.bit_xor n 1 else n - 1)";
const ENDLESS: i64 = -2;

fn compilers() -> [Compiler; 4] {
    let limited = Compiler::new().fuel(u64::MAX);
    [Compiler::new(), Compiler::new().bytecode(), limited.clone(), limited.bytecode()]
}

fn bind(compiler: &Compiler, source: &str) -> Function<i64, i64> {
    compiler.compile("t.rk", source).unwrap().function("main").unwrap()
}

#[test]
fn a_call_reports_the_fuel_that_it_needs() {
    for compiler in compilers() {
        let function = bind(&compiler, COUNT_DOWN);
        let mut unlimited = Budget::new();
        function.call_with(&1000, &mut unlimited).unwrap();
        let needed = unlimited.fuel_used();
        assert!((1000..1010).contains(&needed), "{needed}");

        assert_eq!(function.call_with(&1000, &mut Budget::new().fuel(needed)).unwrap(), 0);
        let mut short = Budget::new().fuel(needed - 1);
        assert_eq!(function.call_with(&1000, &mut short).unwrap_err().kind(), ErrorKind::Limit);
        assert_eq!(short.fuel_used(), needed - 1);
        assert_eq!(function.clone().call_with(&1000, &mut unlimited).unwrap(), 0);
        assert_eq!(unlimited.fuel_used(), needed);
    }
}

#[test]
fn the_fuel_of_one_call_replaces_the_compilers_for_that_call_alone() {
    let function = bind(&Compiler::new().fuel(100), COUNT_DOWN);
    assert_eq!(function.call_with(&1000, &mut Budget::new().fuel(2000)).unwrap(), 0);
    assert_eq!(function.call(&1000).unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(function.call_with(&1000, &mut Budget::new()).unwrap_err().kind(), ErrorKind::Limit);
    assert!(function.call_with(&50, &mut Budget::new().fuel(10)).is_err());
    assert_eq!(function.call(&50).unwrap(), 0);
}

#[test]
fn top_level_values_cost_a_call_nothing() {
    let function = bind(&Compiler::new(), "let total = List.sum (List.range 0 100000) let main n = n + total");
    let mut budget = Budget::new().fuel(10);
    assert_eq!(function.call_with(&1, &mut budget).unwrap(), 4_999_950_001);
}

#[test]
fn an_argument_that_does_not_fit_uses_no_fuel() {
    let function = rekind::compile(COUNT_DOWN).unwrap().function::<u64, i64>("main").unwrap();
    let mut budget = Budget::new().fuel(500);
    function.call_with(&100, &mut budget).unwrap();
    assert_eq!(function.call_with(&u64::MAX, &mut budget).unwrap_err().kind(), ErrorKind::Mismatch);
    assert_eq!(budget.fuel_used(), 0);
}

#[test]
fn a_deadline_stops_its_own_call_and_no_other() {
    for compiler in compilers() {
        let function = bind(&compiler, COUNT_DOWN);
        let mut distant = Budget::new().deadline(Instant::now() + Duration::from_secs(86_400));
        assert_eq!(function.call_with(&10, &mut distant).unwrap(), 0);

        let mut near = Budget::new().deadline(Instant::now() + Duration::from_millis(20));
        let error = function.call_with(&ENDLESS, &mut near).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Interrupted);
        let diagnostic = &error.diagnostics()[0];
        assert_eq!((diagnostic.code(), diagnostic.message()), ("E0909", "the call's deadline has passed"));
        assert_eq!(diagnostic.location().unwrap().file, "t.rk");

        assert_eq!(function.call_with(&0, &mut near).unwrap_err().kind(), ErrorKind::Interrupted);
        assert_eq!(function.call_with(&100_000, &mut distant).unwrap(), 0);
        assert_eq!(function.call(&100_000).unwrap(), 0);
    }
}

#[test]
fn a_cancellation_stops_the_calls_that_are_running_and_those_that_follow() {
    const THREADS: usize = 3;
    for compiler in compilers() {
        // The host function holds each call until all of them, and the thread that cancels, have arrived.
        let started = Arc::new(Barrier::new(THREADS + 1));
        let barrier = started.clone();
        let compiler = compiler.function("arrive", "Int -> Int", move |n: i64| {
            if n < 0 {
                barrier.wait();
            }
            n
        });
        let function = bind(&compiler, &format!("{COUNT_DOWN} let count = main let main n = count (Host.arrive n)"));
        let cancellation = Cancellation::new();
        let call = |n| function.call_with(&n, &mut Budget::new().cancellation(&cancellation));
        assert_eq!(call(5).unwrap(), 0);

        thread::scope(|threads| {
            let calls: Vec<_> = (0..THREADS).map(|_| threads.spawn(|| call(ENDLESS))).collect();
            started.wait();
            cancellation.cancel();
            for call in calls {
                let error = call.join().unwrap().unwrap_err();
                assert_eq!(error.diagnostics()[0].message(), "the call was cancelled");
            }
        });
        assert_eq!(call(5).unwrap_err().kind(), ErrorKind::Interrupted);
        assert_eq!(function.call_with(&5, &mut Budget::new()).unwrap(), 0);
    }
}

#[test]
fn a_failure_keeps_its_own_error_when_the_call_is_cancelled_too() {
    let cancellation = Cancellation::new();
    let handle = cancellation.clone();
    let compiler = Compiler::new().function("cancel", "Int -> Int", move |n: i64| {
        handle.cancel();
        u64::MAX - n as u64
    });
    let function = bind(&compiler, "Host.cancel");
    let error = function.call_with(&0, &mut Budget::new().cancellation(&cancellation)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Runtime);
}
