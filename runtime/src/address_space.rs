//! The address space of the process, which `ulimit -v` and `ulimit -d` may limit.

#[cfg(unix)]
pub mod exhaustion;

/// Returns the limit in bytes, if there is one. This allocates nothing.
#[cfg(unix)]
pub fn limit() -> Option<usize> {
    let mut lowest = libc::RLIM_INFINITY;
    for resource in [libc::RLIMIT_AS, libc::RLIMIT_DATA] {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the call writes only to `limit`, and leaves it alone if it fails.
        unsafe { libc::getrlimit(resource, &mut limit) };
        lowest = lowest.min(limit.rlim_cur);
    }
    if lowest == libc::RLIM_INFINITY { None } else { usize::try_from(lowest).ok() }
}

#[cfg(not(unix))]
pub fn limit() -> Option<usize> {
    None
}

/// Returns whether the system would now give the process a mapping of so many bytes.
#[cfg(unix)]
pub(crate) fn has_room_for(bytes: usize) -> bool {
    let protection = libc::PROT_READ | libc::PROT_WRITE;
    // SAFETY: a new anonymous mapping replaces nothing, and nothing refers to it when it is removed.
    unsafe {
        let start = libc::mmap(std::ptr::null_mut(), bytes, protection, libc::MAP_PRIVATE | libc::MAP_ANON, -1, 0);
        if start == libc::MAP_FAILED {
            return false;
        }
        libc::munmap(start, bytes);
    }
    true
}

#[cfg(not(unix))]
pub(crate) fn has_room_for(_bytes: usize) -> bool {
    true
}
