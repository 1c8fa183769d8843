//! What a column's name says of its values.

/// Whether figures, tables or claims read a meaning into the name, so that users' code must not give it to a column.
pub fn is_reserved(column: &str) -> bool {
    const NAMES: [&str; 11] = [
        "checkpoint",
        "experiment",
        "high",
        "low",
        "missed",
        "padding",
        "panel",
        "quantity",
        "table",
        "trials",
        "value",
    ];
    column.is_empty() || NAMES.contains(&column) || column.starts_with("paper") || is_ratio(column)
}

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

/// The speed-up that a work ratio stands beside; any other column stays as it is.
pub(crate) fn speedup_column(column: &str) -> String {
    column.replacen("work_ratio", "speedup", 1)
}

/// Whether a clock decides the column.
pub(crate) fn is_clocked(column: &str) -> bool {
    is_speedup(column) || column == "seconds"
}

/// Whether its values are sizes, which vary by factors. A column of differences is not, whatever their signs.
pub(crate) fn is_magnitude(column: &str) -> bool {
    const SIZES: [&str; 11] = [
        "seconds",
        "iterations",
        "work",
        "blocks",
        "error",
        "violation",
        "gap",
        "distance",
        "drift",
        "spread",
        "mass",
    ];
    is_ratio(column) || column.split('_').any(|word| SIZES.contains(&word))
}

/// Whether its values lie between 0 and 1.
pub(crate) fn is_share(column: &str) -> bool {
    column.ends_with("share") || column.ends_with("accuracy") || column.starts_with("screened")
}
