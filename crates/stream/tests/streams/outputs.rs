//! The formats of the output, and the limit on results.
