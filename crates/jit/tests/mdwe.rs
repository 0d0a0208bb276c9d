//! `PR_SET_MDWE`, which systemd's `MemoryDenyWriteExecute` sets, is recognised as a refusal of executable memory.
//!
//! The restriction holds for the whole process and cannot be lifted, so this file has only one test.

#![cfg(all(has_jit, target_os = "linux"))]

use std::ffi::c_ulong;
use std::io;

use rekind_jit::{Unavailable, check_availability};

#[test]
fn the_jit_is_unavailable_from_when_the_process_denies_itself_executable_memory() {
    assert_eq!(check_availability(), Ok(()));

    let flags = c_ulong::from(libc::PR_MDWE_REFUSE_EXEC_GAIN);
    let unused: c_ulong = 0;
    // SAFETY: this option takes no addresses.
    if unsafe { libc::prctl(libc::PR_SET_MDWE, flags, unused, unused, unused) } != 0 {
        // Linux has had the option since version 6.3.
        assert_eq!(io::Error::last_os_error().kind(), io::ErrorKind::InvalidInput);
        return;
    }
    assert_eq!(check_availability(), Err(Unavailable::ExecutableMemory));
}
