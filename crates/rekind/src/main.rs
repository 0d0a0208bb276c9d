//! The `rekind` command.

#![forbid(unsafe_code)]

use rekind_runtime::allocator::Allocator;

/// This choice is the command's alone: a host that embeds the library keeps its own allocator.
#[global_allocator]
static ALLOCATOR: Allocator = Allocator::new();

fn main() -> std::process::ExitCode {
    rekind::command_line()
}
