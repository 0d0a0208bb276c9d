//! Internal to Rekind, with no stable API: the register bytecode and its interpreter.
