//! Events of several kinds, under `--tag`.
