//! Programs that take all the events at once.
