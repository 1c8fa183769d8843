//! An array of a binary file as points, with the names that the file gives.

use ndarray::Array2;

use super::known::{Known, Role};
use super::names::folded;
use super::notes::{Notes, listed};
use super::variable::{Contents, Frame};
use super::{FileSpec, image, numbers, pairs, spec};
use crate::Samples;
use crate::error::Parsed;

/// `name` is the variable's.
pub(super) fn points(
    name: &str,
    contents: Contents,
    spec: &FileSpec,
    known: &Known,
    notes: &mut Notes,
) -> Parsed<Samples> {
    let (contents, [point_names, feature_names]) = match contents {
        Contents::Frame(frame) => {
            let Frame { matrix, names, warning, .. } = *frame;
            warning.into_iter().for_each(|warning| notes.warn(warning));
            (matrix, names)
        }
        plain => (plain, Default::default()),
    };
    let is_cost = known.role == Role::Cost;
    if let Contents::Sparse(matrix) = &contents
        && is_cost
        && spec.absent_forbidden.is_none()
        && let absent @ 1.. = matrix.absent()
    {
        notes.warn(format!(
            "its {absent} absent entries count as costs of 0; add :absent=forbidden to forbid those pairs, or :absent=zero"
        ));
    }
    let points = image::cloud_or_matrix(contents, spec, notes)?;
    let whole = Samples { point_names, feature_names, ..Samples::of(points) };
    // A column of a data frame is read on its own as FRAME/COLUMN.
    let apart = known
        .reserved
        .iter()
        .filter_map(|other| other.trim_start_matches('/').strip_prefix(name)?.strip_prefix('/'));
    let apart: Vec<String> = apart.map(folded).collect();
    let samples = picked(whole, spec, &apart, notes)?;
    if is_cost && let Some(pairs) = pairs::of_array(&samples.points, spec, notes)? {
        return pairs.pivot(spec, notes);
    }
    Ok(samples)
}

/// The columns that `use` and `drop` leave, without those that are read `apart`.
pub(super) fn picked(
    samples: Samples,
    spec: &FileSpec,
    apart: &[String],
    notes: &mut Notes,
) -> Parsed<Samples> {
    if spec.used.is_empty() && spec.dropped.is_empty() && apart.is_empty() {
        return Ok(samples);
    }
    let Samples { points, feature_names: names, .. } = &samples;
    let width = points.ncols();
    let named = |name: &str| names.iter().position(|known| folded(known) == folded(name));
    let find = |name: &str| {
        let number = name.parse::<usize>().ok().filter(|number| (1..=width).contains(number));
        let called = if names.is_empty() {
            String::new()
        } else {
            format!(", and called {}", listed(names))
        };
        let unknown =
            || format!("it has no column '{name}'; its columns are numbered 1 to {width}{called}");
        named(name).or(number.map(|number| number - 1)).ok_or_else(unknown)
    };
    let mut dropped = spec::columns(&spec.dropped, find)?;
    let mut kept = spec::columns(&spec.used, find)?;
    if kept.is_empty() {
        kept.extend(0..width);
        for column in apart.iter().filter_map(|name| named(name)) {
            notes.say(format!("left out '{}': used separately", names[column]));
            dropped.push(column);
        }
    }
    kept.retain(|column| !dropped.contains(column));
    numbers::storable(&[points.nrows(), kept.len()])?;
    let feature_names = kept.iter().filter_map(|&column| names.get(column).cloned()).collect();
    let points =
        Array2::from_shape_fn((points.nrows(), kept.len()), |(row, k)| points[[row, kept[k]]]);
    Ok(Samples { points, feature_names, ..samples })
}
