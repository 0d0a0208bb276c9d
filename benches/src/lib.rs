//! Benchmarks of record operations and of the compiler.
