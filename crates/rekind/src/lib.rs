//! A small pure ML with extensible records, compiled to native code.
