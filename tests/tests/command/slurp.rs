//! `rekind slurp`.
