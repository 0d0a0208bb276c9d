//! Internal to Rekind, with no stable API: the reference interpreter.
