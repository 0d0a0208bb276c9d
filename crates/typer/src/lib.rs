//! Internal to Rekind, with no stable API: kinded type inference.
