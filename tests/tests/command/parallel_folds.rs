//! A `fold` with `merge`, on several threads.
