//! Allocation of large matrices.
#![allow(unsafe_code)]

use ot_memory::Shortage;

use crate::{Error, Result};

/// Refuses, before anything is allocated, a need for more memory than the process may use.
pub(crate) fn check_fits(what: &'static str, bytes: u128) -> Result<()> {
    ot_memory::check(bytes).map_err(|Shortage { room, .. }| Error::TooLarge {
        what,
        bytes,
        available: room.bytes,
        limit: room.limit,
    })
}

/// The same for a method that holds `count` matrices of a shape.
pub(crate) fn check_matrices(
    what: &'static str,
    count: usize,
    (n, m): (usize, usize),
) -> Result<()> {
    check_fits(what, 8 * count as u128 * n as u128 * m as u128)
}

/// A zeroed `rows × columns` buffer whose pages are first touched by whichever thread fills them.
pub(crate) fn zeros(rows: usize, columns: usize) -> Result<Vec<f64>> {
    check_matrices("a dense matrix", 1, (rows, columns))?;
    let mut buffer = vec![0.0; rows * columns];
    ask_for_huge_pages(&mut buffer);
    Ok(buffer)
}

pub(crate) fn copied(matrix: &[f64]) -> Result<Vec<f64>> {
    let mut copy = zeros(1, matrix.len())?;
    copy.copy_from_slice(matrix);
    Ok(copy)
}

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

/// A matrix with more entries (1 GiB) is not stored where it can be formed row by row.
const MOST_STORED_ENTRIES: usize = 1 << 27;

/// Whether a matrix with this many entries is worth storing, and fits beside its cost.
pub fn is_storable(entries: usize) -> bool {
    entries <= MOST_STORED_ENTRIES && ot_memory::check(16 * entries as u128).is_ok()
}
