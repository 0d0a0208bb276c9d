//! Internal to Rekind, with no stable API: the lexer, the parser and diagnostics.
