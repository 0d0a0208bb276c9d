//! Internal to Rekind, with no stable API: JSON and CSV, read and written by type.
