//! The programs at the top of `examples/`. Their output is checked where `examples/README.md` shows it.

use crate::harness::{files_in, on_every_engine};

/// Each example says in its first comment how to run it.
#[test]
fn every_example_gives_the_same_on_every_engine_and_leaks_nothing() {
    let examples = files_in("examples", "rk");
    assert!(!examples.is_empty());
    for path in examples {
        let source = std::fs::read_to_string(&path).unwrap();
        let command = source.lines().find_map(|line| line.strip_prefix("//   rekind run "));
        let mut arguments = vec!["run"];
        arguments.extend(command.expect("an example says how to run it").split(' '));
        let outcome = on_every_engine(&arguments).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        assert_eq!((outcome.status, outcome.err.as_str()), (0, ""), "{}", path.display());
    }
}
