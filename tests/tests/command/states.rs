//! The states that `--partial` writes and `--merge` reads.
