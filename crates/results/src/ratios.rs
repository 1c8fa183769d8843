//! The columns that compare two methods' time or work.

pub(crate) fn is_speedup(column: &str) -> bool {
    column.starts_with("speedup")
}

pub(crate) fn is_ratio(column: &str) -> bool {
    is_speedup(column) || column.starts_with("work_ratio")
}

/// The work ratio against the same rival as a speed-up.
pub(crate) fn work_column(speedup: &str) -> String {
    speedup.replacen("speedup", "work_ratio", 1)
}

/// Whether a clock decides the column.
pub(crate) fn is_clocked(column: &str) -> bool {
    is_speedup(column) || column == "seconds"
}
