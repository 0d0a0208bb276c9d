//! The default limit on the heap, which stops short of what the machine has.

use std::fs::read_to_string;

/// Where the system does not say how much it has.
const FALLBACK_BYTES: usize = 4 << 30;

pub fn default_limit() -> usize {
    let known = [available(), control_group_limit()].into_iter().flatten().min();
    known.map_or(FALLBACK_BYTES, |bytes| bytes / 4 * 3)
}

fn available() -> Option<usize> {
    let table = read_to_string("/proc/meminfo").ok()?;
    let kibibytes = table.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?.split_whitespace().next()?;
    kibibytes.parse::<usize>().ok()?.checked_mul(1024)
}

/// The least limit of this process's control group and of those above it, as in a container.
fn control_group_limit() -> Option<usize> {
    let groups = read_to_string("/proc/self/cgroup").ok()?;
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group: &std::path::Path| read_to_string(format!("{root}{}/{file}", group.display())).ok();
        std::path::Path::new(group).ancestors().filter_map(|group| limit(group)?.trim().parse().ok()).min()
    });
    limits.min()
}
