//! Limits that fit the machine, so that a program that uses too much memory gets an error before the system kills the
//! process.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use rekind_runtime::stack::{COMPILER_STACK_DIVISOR, PROGRAM_STACK_DIVISOR};
use rekind_runtime::{Limits, address_space};

use crate::driver::COMPILER_STACK_BYTES;

/// The command's limit on the heap, on systems that do not say how much memory they have.
const FALLBACK_HEAP_BYTES: usize = 4 << 30;
/// The address space that the binary, its libraries and the margin of a stack take.
const FIXED_ADDRESS_BYTES: usize = 64 << 20;

static CONTAINER_BYTES: LazyLock<Option<usize>> = LazyLock::new(control_group_limit);

/// Returns the command's default limits, which go by the memory that is free now.
pub fn command_limits() -> Limits {
    let memory = [available_memory(), *CONTAINER_BYTES].into_iter().flatten().min();
    let heap_bytes = if memory.is_some() { usize::MAX } else { FALLBACK_HEAP_BYTES };
    fit(Limits { memory: heap_bytes, ..Limits::default() }, memory, address_space::limit())
}

/// Lowers the default limits of a host to what its container and its address space allow.
pub fn fit_host_limits(limits: Limits) -> Limits {
    fit(limits, *CONTAINER_BYTES, address_space::limit())
}

/// Lowers a limit on the stack that the user has chosen, if a stack of that size would fill the container.
pub fn fit_chosen_stack(bytes: usize) -> usize {
    match *CONTAINER_BYTES {
        Some(container_bytes) => bytes.min(container_bytes / 4 * 3),
        None => bytes,
    }
}

/// Lowers limits until the heap and the stack can both be full, in so much memory and so much address space.
fn fit(mut limits: Limits, memory_bytes: Option<usize>, address_bytes: Option<usize>) -> Limits {
    if let Some(bytes) = memory_bytes {
        // The last eighth is for the compiler, the code and the buffers of input and output.
        limits.stack = limits.stack.min(bytes / 4);
        limits.memory = limits.memory.min(bytes / 4 * 3).min(bytes / 8 * 7 - limits.stack);
    }
    if let Some(bytes) = address_bytes {
        limits.stack = limits.stack.min(bytes / PROGRAM_STACK_DIVISOR);
        let compiler_bytes = COMPILER_STACK_BYTES.min(bytes / COMPILER_STACK_DIVISOR);
        let rest = bytes.saturating_sub(limits.stack + compiler_bytes + FIXED_ADDRESS_BYTES);
        limits.memory = limits.memory.min(rest.max(bytes / 8));
    }
    limits
}

/// Reads the available memory in bytes from Linux's line `MemAvailable:   8123456 kB`.
fn available_memory() -> Option<usize> {
    let meminfo = fs::read_to_string("/proc/meminfo").ok()?;
    let amount = meminfo.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
    let kibibytes: usize = amount.split_whitespace().next()?.parse().ok()?;
    kibibytes.checked_mul(1024)
}

/// Returns the lowest memory limit of the control groups that this process belongs to, as it does in a container.
fn control_group_limit() -> Option<usize> {
    let memberships = fs::read_to_string("/proc/self/cgroup").ok()?;
    memberships.lines().filter_map(limit_of_membership).min()
}

/// Returns the lowest memory limit of one control group and of the groups above it. `line` is a line of
/// `/proc/self/cgroup`, which has the form `id:controllers:path`.
fn limit_of_membership(line: &str) -> Option<usize> {
    let (_id, rest) = line.split_once(':')?;
    let (controllers, group) = rest.split_once(':')?;
    let (mount_point, limit_file) = match controllers {
        // Version 2 of control groups has a single hierarchy, for which no controllers are listed.
        "" => ("/sys/fs/cgroup", "memory.max"),
        "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
        _ => return None,
    };
    Path::new(group)
        .ancestors()
        .filter_map(|ancestor| read_number(&format!("{mount_point}{}/{limit_file}", ancestor.display())))
        .min()
}

/// Reads a file that holds one number. A group without a limit has the word `max` there, which gives `None`.
fn read_number(path: &str) -> Option<usize> {
    fs::read_to_string(path).ok()?.trim().parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: usize = 1 << 20;

    /// Returns the default heap and stack, all in MiB.
    fn fitted(memory: Option<usize>, address_space: Option<usize>) -> (usize, usize) {
        let limits = fit(Limits::default(), memory.map(|size| size * MIB), address_space.map(|size| size * MIB));
        (limits.memory / MIB, limits.stack / MIB)
    }

    #[test]
    fn the_heap_and_the_stack_together_fit_a_container() {
        assert_eq!(fitted(Some(256), None), (160, 64));
        assert_eq!(fitted(Some(2048), None), (1280, 512));
        assert_eq!(fitted(Some(4000), None), (2988, 512));
    }

    #[test]
    fn they_fit_the_address_space_too() {
        assert_eq!(fitted(Some(4000), Some(200)), (61, 50));
        assert_eq!(fitted(Some(256), Some(2000)), (160, 64));
        assert_eq!(fitted(None, Some(64)), (8, 16));
    }
}
