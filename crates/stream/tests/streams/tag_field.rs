//! Objects whose tag is under a key.
