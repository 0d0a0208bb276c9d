//! The `rekind` command.

#![forbid(unsafe_code)]

use rekind_runtime::allocator::{ForSmallBlocks, Mimalloc};

/// This choice is the command's alone: a host that embeds the library keeps its own allocator.
#[global_allocator]
static ALLOCATOR: ForSmallBlocks<Mimalloc> = ForSmallBlocks(Mimalloc);

fn main() -> std::process::ExitCode {
    rekind::command_line()
}
