//! Allocation of large matrices.
#![allow(unsafe_code)]

use crate::{Error, Result};

/// Refuses, before anything is allocated, a need for more memory than the machine has.
pub(crate) fn check_fits(what: &'static str, bytes: u128) -> Result<()> {
    // Asking the system costs more than a small solve.
    if bytes < 1 << 26 {
        return Ok(());
    }
    let available = physical_bytes();
    if bytes > u128::from(available) {
        Err(Error::TooLarge { what, bytes, available })
    } else {
        Ok(())
    }
}

/// A zeroed `rows × columns` buffer whose pages are first touched by whichever thread fills them.
pub(crate) fn zeros(rows: usize, columns: usize) -> Result<Vec<f64>> {
    check_fits("a dense matrix", rows as u128 * columns as u128 * 8)?;
    let mut buffer = vec![0.0; rows * columns];
    ask_for_huge_pages(&mut buffer);
    Ok(buffer)
}

#[cfg(target_os = "linux")]
fn physical_bytes() -> u64 {
    // SAFETY: `sysconf` only reads system constants.
    let (pages, size) =
        unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    if pages > 0 && size > 0 { pages as u64 * size as u64 } else { ASSUMED_BYTES }
}

#[cfg(not(target_os = "linux"))]
fn physical_bytes() -> u64 {
    ASSUMED_BYTES
}

const ASSUMED_BYTES: u64 = 128 << 30;

/// With 4 KiB pages, faulting a kernel in takes longer than computing its exponentials.
#[cfg(target_os = "linux")]
fn ask_for_huge_pages(buffer: &mut [f64]) {
    const HUGE_PAGE: usize = 2 << 20;
    let skip = buffer.as_ptr().align_offset(HUGE_PAGE);
    if let Some(aligned) = buffer.get_mut(skip..).filter(|rest| size_of_val(*rest) >= HUGE_PAGE) {
        let bytes = size_of_val(aligned) / HUGE_PAGE * HUGE_PAGE;
        // SAFETY: the range lies within our buffer, and the advice changes none of its contents.
        unsafe { libc::madvise(aligned.as_mut_ptr().cast(), bytes, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages(_: &mut [f64]) {}
