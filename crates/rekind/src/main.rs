//! The `rekind` command.

#![forbid(unsafe_code)]

use mimalloc::MiMalloc;
use rekind_runtime::allocator::ForSmallBlocks;

/// This choice is the command's alone: a host that embeds the library keeps its own allocator.
#[global_allocator]
static ALLOCATOR: ForSmallBlocks<MiMalloc> = ForSmallBlocks(MiMalloc);

fn main() -> std::process::ExitCode {
    rekind::command_line()
}
