//! The forms of a matrix: row-major slices, `ndarray`, and lists of entries.

use ndarray::{Array2, ArrayView2};

pub(crate) fn to_array(shape: (usize, usize), values: Vec<f64>) -> Array2<f64> {
    Array2::from_shape_vec(shape, values).expect("the buffer was sized for this shape")
}

/// The entries in row-major order, borrowed if they already lie so.
pub(crate) fn row_major(matrix: ArrayView2<'_, f64>) -> std::borrow::Cow<'_, [f64]> {
    match matrix.to_slice() {
        Some(values) => values.into(),
        None => matrix.iter().copied().collect(),
    }
}

/// Sorts entries by their row and column, and adds up the values that are given for one pair.
pub(crate) fn add_up_pairs<Entry>(
    entries: &mut Vec<Entry>,
    pair: impl Fn(&Entry) -> [u32; 2],
    value: impl Fn(&mut Entry) -> &mut f64,
) {
    let pair = |entry: &Entry| u64::from(pair(entry)[0]) << 32 | u64::from(pair(entry)[1]);
    if entries.is_sorted_by(|earlier, later| pair(earlier) < pair(later)) {
        return;
    }
    entries.sort_by_key(pair);
    entries.dedup_by(|later, first| {
        let is_same = pair(later) == pair(first);
        if is_same {
            *value(first) += *value(later);
        }
        is_same
    });
}
