//! Internal to Rekind, with no stable API: index passing and the optimiser.
