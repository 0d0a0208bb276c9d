//! Internal to Rekind, with no stable API: native code through Cranelift.
