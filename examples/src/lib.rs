//! Programs worth reading.
