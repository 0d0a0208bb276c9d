//! The `rekind` command.

#![forbid(unsafe_code)]

fn main() -> std::process::ExitCode {
    rekind::command_line()
}
