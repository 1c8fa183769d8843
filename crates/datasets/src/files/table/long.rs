//! A cost in long form: a line for each pair, with its row, its column and its cost.

use std::collections::{HashMap, HashSet};

use ndarray::Array2;

use super::cells::is_integer;
use super::columns::Content;
use super::layout::Layout;
use crate::Samples;
use crate::error::Parsed;
use crate::files::notes::Notes;
use crate::files::{FileSpec, numbers};

const ROW_NAMES: [&str; 8] = ["row", "i", "source", "src", "from", "origin", "var1", "level_0"];
const COLUMN_NAMES: [&str; 9] =
    ["column", "col", "j", "target", "dst", "to", "destination", "var2", "level_1"];

/// The distinct keys of a column: numbers in their order, and words as they come.
fn keys<'t>(layout: &Layout<'t>, column: usize) -> Vec<&'t str> {
    let mut seen = HashSet::new();
    let mut keys: Vec<&str> = layout.cells(column).filter(|key| seen.insert(*key)).collect();
    if keys.iter().all(|key| is_integer(key)) {
        keys.sort_by_key(|key| key.parse::<i128>().ok());
    }
    keys
}

/// The first of the three columns of a table in long form.
pub(super) fn recognise(
    layout: &Layout,
    spec: &FileSpec,
    notes: &mut Notes,
) -> Parsed<Option<usize>> {
    let first = usize::from(layout.width == 4 && layout.content(0, spec) == Content::Index);
    match spec.long {
        Some(true) if layout.width != first + 3 => {
            return Err("long=yes needs three columns: the row, the column and the cost".into());
        }
        Some(stated) => return Ok(stated.then_some(first)),
        None if layout.width != first + 3 || spec.name.is_some() => return Ok(None),
        None => {}
    }
    let is_key = |column| {
        layout.cells(column).all(is_integer) || layout.content(column, spec) == Content::Text
    };
    let pairs: HashSet<[&str; 2]> =
        layout.data.iter().map(|row| [first, first + 1].map(|k| row.cell(k))).collect();
    if !is_key(first) || !is_key(first + 1) {
        return Ok(None);
    }
    let is_called = |column: usize, names: &[&str]| {
        let name = layout.names.get(column).map_or(String::new(), |name| name.to_lowercase());
        names.contains(&name.trim_end_matches("_id"))
    };
    if is_called(first, &ROW_NAMES) && is_called(first + 1, &COLUMN_NAMES) {
        return Ok(Some(first));
    }
    let [rows, columns] = [first, first + 1].map(|column| keys(layout, column).len());
    if pairs.len() < layout.data.len() || rows.min(columns) < 2 {
        return Ok(None);
    }
    if pairs.len() == rows * columns && pairs.len() >= 9 {
        return Ok(Some(first));
    }
    if pairs.len() == rows * columns
        || pairs.len() >= 4 * rows.max(columns)
        || (first..first + 2).all(|k| layout.content(k, spec) == Content::Text)
    {
        notes.warn("it is read as a matrix, but each line may be a row, a column and their cost; add :long=yes or :long=no to the file's name");
    }
    Ok(None)
}

/// The matrix of `costs`, one for each line, whose keys are in the columns from `first`.
pub(super) fn pivot(
    layout: &Layout,
    first: usize,
    costs: &Array2<f64>,
    spec: &FileSpec,
    notes: &mut Notes,
) -> Parsed<Samples> {
    let names = [first, first + 1].map(|column| keys(layout, column));
    let places: [HashMap<&str, usize>; 2] =
        names.each_ref().map(|keys| keys.iter().copied().zip(0..).collect());
    let shape = names.each_ref().map(Vec::len);
    let absent = numbers::storable(&shape)?.saturating_sub(layout.data.len());
    let mut points = Array2::from_elem(shape, f64::NAN);
    for (row, &cost) in layout.data.iter().zip(costs) {
        let entry = &mut points[[0, 1].map(|k| places[k][row.cell(first + k)])];
        if !entry.is_nan() {
            return Err(format!("line {} gives the cost of a pair for the second time", row.line));
        }
        *entry = cost;
    }
    if absent > 0 && spec.absent_forbidden.is_none() {
        return Err(format!(
            "it lists the costs of pairs, and {absent} pairs are absent; add :absent=forbidden or :absent=zero to the file's name"
        ));
    }
    points.mapv_inplace(|cost| if cost.is_nan() { spec.absent_value() } else { cost });
    notes.say("a line for each pair (add :long=no to read a matrix)");
    let [point_names, feature_names] =
        names.map(|keys| keys.into_iter().map(String::from).collect());
    Ok(Samples { point_names, feature_names, ..Samples::of(points) })
}
