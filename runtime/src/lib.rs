//! Internal to Rekind, with no stable API: the heap, values, primitives and the library.
