//! `--arg`, `--argjson`, `--slurpfile` and `--rawfile`.
