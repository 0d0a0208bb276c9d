//! Lines of text as events.
