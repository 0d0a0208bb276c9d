//! The `rekind` command.

fn main() -> std::process::ExitCode {
    rekind::command_line()
}
