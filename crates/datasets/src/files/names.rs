//! Matching the names of rows or columns in two files.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use super::FileSpec;
use super::notes::{Notes, listed};

/// In one Unicode form, and with single plain blanks between its words.
pub(super) fn tidy(text: &str) -> String {
    if text.bytes().all(|byte| byte.is_ascii_graphic()) {
        return text.to_owned();
    }
    text.split_whitespace().collect::<Vec<_>>().join(" ").nfc().collect()
}

/// Equal for names that differ only in case, blanks or Unicode form.
pub(super) fn folded(name: &str) -> String {
    tidy(name).to_lowercase()
}

/// Whether these are the names that a program gives by itself: 0, 1, 2 or V1, V2, V3.
pub(super) fn are_positions(names: &[String]) -> bool {
    let Some(first) = names.first() else { return true };
    let Some(prefix) =
        first.strip_suffix(['0', '1']).filter(|prefix| ["", "V", "X"].contains(prefix))
    else {
        return false;
    };
    let start = usize::from(first.ends_with('1'));
    names.iter().zip(start..).all(|(name, position)| *name == format!("{prefix}{position}"))
}

/// For each of `wanted`, its place in `own`, if the two hold the same names once each.
pub(super) fn permutation(found: &[String], wanted: &[String]) -> Option<Vec<usize>> {
    let by = |key: fn(&str) -> String| -> Option<Vec<usize>> {
        let mut places: HashMap<String, usize> =
            found.iter().enumerate().map(|(place, name)| (key(name), place)).collect();
        wanted.iter().map(|name| places.remove(&key(name))).collect()
    };
    if found.len() == wanted.len() { by(tidy).or_else(|| by(folded)) } else { None }
}

pub(super) fn are_alike(names: &[String], other: &[String]) -> bool {
    names.iter().map(|name| folded(name)).eq(other.iter().map(|name| folded(name)))
}

/// `values`, which have the names `own`, in the order of `wanted`.
pub(super) fn arrange<T: Clone>(
    values: Vec<T>,
    found: &[String],
    wanted: &[String],
    spec: &FileSpec,
    notes: &mut Notes,
) -> Vec<T> {
    if spec.by_name == Some(false) || found.len() != wanted.len() || found == wanted {
        return values;
    }
    match permutation(found, wanted) {
        Some(order) if order.is_sorted() => {}
        // A new Series counts from 0 whatever the index of the points that it was made for.
        Some(_) if are_positions(found) && spec.by_name.is_none() => notes.warn(
            "it is numbered in order but the points are not; it is matched by position (add :match=position, or :match=name to go by the numbers)",
        ),
        Some(order) => {
            notes.say("put in the points' order by name");
            return order.into_iter().map(|place| values[place].clone()).collect();
        }
        None if are_alike(found, wanted) => {}
        None if spec.by_name.is_none() && (are_positions(found) || are_positions(wanted)) => {}
        None => notes.warn(format!(
            "its names ({}) are not those of the points ({}), so it is matched by position; add :match=position if that is meant",
            listed(found),
            listed(wanted)
        )),
    }
    values
}
