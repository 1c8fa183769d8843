//! The last defence, for allocations that nobody checked.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

/// From this size an allocation is checked first, since a cgroup grants it and then kills the process.
const LEAST_GUARDED: usize = 128 << 20;

/// An allocator for a program. Where the system's would abort it, this one says how many bytes were
/// needed and exits with code 2.
#[derive(Debug)]
pub struct Guard;

impl Guard {
    /// Call this before any thread starts. glibc reserves 64 MB for each thread's heap, which uses up `ulimit -v`.
    pub fn spare_address_space() {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        {
            let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
            // SAFETY: the first call writes only to `limit`, and the second takes two plain numbers.
            unsafe {
                libc::getrlimit(libc::RLIMIT_AS, &raw mut limit);
                if limit.rlim_cur != libc::RLIM_INFINITY {
                    libc::mallopt(libc::M_ARENA_MAX, 1);
                }
            }
        }
    }
}

fn guarded(bytes: usize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    if bytes >= LEAST_GUARDED
        && let Err(shortage) = crate::check(bytes as u128)
    {
        give_up(format_args!("the next step {shortage}"));
    }
    let block = allocate();
    if block.is_null() {
        give_up(format_args!("the next step needs {bytes} bytes more memory than is left"));
    }
    block
}

/// It allocates nothing.
#[cold]
fn give_up(reason: std::fmt::Arguments) -> ! {
    let _ = writeln!(std::io::stderr(), "error: {reason}; use fewer points, or allow more memory");
    std::process::exit(2)
}

// SAFETY: every call goes to `System` unchanged, and nothing here unwinds. The check itself makes only
// small allocations, which are not checked.
unsafe impl GlobalAlloc for Guard {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` asks for.
        guarded(layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        guarded(layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        guarded(size.saturating_sub(layout.size()), || unsafe {
            System.realloc(block, layout, size)
        })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}
