//! The formats and the flags of the output of streams.
