//! The `rekind` command, built again in this package because Cargo shows a test only the binaries of its own package.

fn main() -> std::process::ExitCode {
    rekind::command_line()
}
