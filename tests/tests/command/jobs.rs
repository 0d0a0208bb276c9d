//! Whole jobs that combine the flags of streams.
