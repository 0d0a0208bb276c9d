//! Ends the command with an error, and not with a signal, when it has filled a limited address space.
//!
//! A program's heap and stack fail with a located error. But the compiler and the runtime also use Rust's collections,
//! which abort the process when the system refuses them memory, and `stacker`, which panics. Neither can be recovered
//! from, so all that is done here is to report the cause.

use std::sync::OnceLock;

/// A panic is put down to the address space if less than this is left of it. No stack that grows on demand is larger.
const NEARLY_FULL_BYTES: usize = 40 << 20;

struct Exit {
    message: String,
    status: u8,
}

static EXIT: OnceLock<Exit> = OnceLock::new();

/// Prepares a process whose address space is limited. When that is full, it writes `message` and exits with `status`.
///
/// This affects the whole process, so it is for the command and not for a library.
pub fn prepare_process(message: String, status: u8) {
    EXIT.get_or_init(|| Exit { message, status });
    // SAFETY: the handler calls only functions that a signal handler may call.
    unsafe { libc::signal(libc::SIGABRT, on_abort as *const () as libc::sighandler_t) };

    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !super::has_room_for(NEARLY_FULL_BYTES) {
            exit();
        }
        report_panic(panic);
    }));

    // The GNU C library would otherwise reserve 64 MiB for the allocations of each thread.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call only sets an option of the allocator.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

extern "C" fn on_abort(_signal: libc::c_int) {
    exit();
}

fn exit() {
    if let Some(Exit { message, status }) = EXIT.get() {
        // SAFETY: the message is valid for its length, and the process ends.
        unsafe {
            libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
            libc::_exit(i32::from(*status));
        }
    }
}
