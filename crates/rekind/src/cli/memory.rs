//! The default limit on the heap. It is less than the machine has, so that a program that uses too much memory gets an
//! error before the system kills the process.

use std::fs;
use std::path::Path;

/// The limit on systems that do not say how much memory they have.
const FALLBACK_LIMIT_BYTES: usize = 4 << 30;

/// Returns three quarters of the memory that this process can expect to get.
pub fn default_limit() -> usize {
    let known_bounds = [available_memory(), control_group_limit()];
    match known_bounds.into_iter().flatten().min() {
        Some(bytes) => bytes / 4 * 3,
        None => FALLBACK_LIMIT_BYTES,
    }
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
