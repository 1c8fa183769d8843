//! The files of one problem, each read with what the others tell. This serves the runner, and is no
//! interface of its own.

use std::collections::{HashMap, HashSet};

use ndarray::{Array2, ArrayD};

pub use super::labels::label_key;
pub use super::side::{Side, read_weights};

use super::known::{Known, Role};
use super::names::{are_alike, are_positions, folded, permutation};
use super::notes::{Notes, listed};
use super::pairs::{self, Pairs};
use super::side::{Reader, doubt_order};
use super::source::{Source, chosen};
use super::variable::{Contents, Want};
use super::{FileSpec, Loaded, frame, image, labels};
use crate::error::Parsed;
use crate::{Error, Result, Samples};

/// Reads a cost matrix, with the labels of its rows.
///
/// # Errors
/// As [`super::read_samples`].
pub fn read_cost(rows: Side, column_weights: Option<&FileSpec>) -> Result<Loaded<Samples>> {
    let mut reader =
        Reader::open(rows, &Vec::from_iter(rows.weights.into_iter().chain(column_weights)))?;
    reader.known.role = Role::Cost;
    reader.read()?;
    reader.settle_by_lengths(column_weights);
    let names = [&reader.samples.point_names[..], &reader.samples.feature_names];
    doubt_order(files_by_side(rows, column_weights), names, &mut reader.notes);
    reader.finish()
}

fn files_by_side<'f>(
    rows: Side<'f>,
    column_weights: Option<&'f FileSpec>,
) -> [Vec<&'f FileSpec>; 2] {
    [rows.weights.into_iter().chain(rows.labels).collect(), Vec::from_iter(column_weights)]
}

/// The pairs that a sparse cost allows.
pub struct Listed {
    /// Its rows and columns.
    pub shape: (usize, usize),
    /// A row, a column and a cost for each.
    pub triples: Vec<(usize, usize, f64)>,
    /// Of the rows and of the columns, where the file has them.
    pub names: [Vec<String>; 2],
}

/// Reads a sparse cost with `absent=forbidden` without filling it in; `None` for any other.
///
/// # Errors
/// As [`super::read_samples`].
pub fn read_listed_cost(
    rows: Side,
    column_weights: Option<&FileSpec>,
) -> Result<Option<Loaded<Listed>>> {
    let (spec, mut notes) = (rows.points, Notes::default());
    if spec.absent_forbidden != Some(true) || spec.transpose {
        return Ok(None);
    }
    let listed = listed_pairs(Source::open(spec)?, spec, &mut notes);
    let Some(listed) = listed.map_err(Error::format(&spec.path))? else { return Ok(None) };
    let ((n, m), count) = (listed.shape, listed.triples.len());
    notes.remarks.insert(0, format!("{n}×{m} with {count} pairs allowed"));
    doubt_order(
        files_by_side(rows, column_weights),
        [&listed.names[0], &listed.names[1]],
        &mut notes,
    );
    Ok(Some(Loaded::new(listed, &spec.path, notes)))
}

fn listed_pairs(source: Source, spec: &FileSpec, notes: &mut Notes) -> Parsed<Option<Listed>> {
    let is_whole = spec.used.is_empty() && spec.dropped.is_empty();
    let pairs = match source {
        Source::Table(table) => table.pairs(spec, notes)?,
        Source::Variables(variables) if is_whole => {
            match chosen(variables, spec, Want::Matrix, notes)?.contents {
                Contents::Sparse(matrix) => {
                    return Ok(Some(Listed {
                        shape: matrix.shape.into(),
                        triples: matrix.triples(),
                        names: Default::default(),
                    }));
                }
                array if spec.long == Some(true) => {
                    pairs::of_array(&array.into_matrix(0.0, notes)?, spec, notes)?
                }
                _ => None,
            }
        }
        _ => None,
    };
    Ok(pairs.map(|Pairs { names, triples }| Listed {
        shape: (names[0].len(), names[1].len()),
        triples,
        names,
    }))
}

/// Reads the masses of an image's pixels, or of a volume's voxels.
///
/// # Errors
/// As [`super::read_samples`], and if it has colours but no choice among them.
pub fn read_image(spec: &FileSpec) -> Result<Loaded<ArrayD<f64>>> {
    let mut notes = Notes::default();
    let mut read = |source| match source {
        Source::Picture(picture) => Ok(picture.plane(spec, &mut notes)?.into_dyn()),
        Source::Variables(variables) => {
            let variable = chosen(variables, spec, Want::Matrix, &mut notes)?;
            if variable.contents.shape().is_some_and(|shape| shape.len() > 2) {
                return image::masses(variable.contents, spec, &mut notes);
            }
            let samples = frame::points(
                &variable.name,
                variable.contents,
                &spec.as_matrix(),
                &Known::default(),
                &mut notes,
            )?;
            Ok(samples.points.into_dyn())
        }
        mut text => {
            Ok(text.points(&spec.as_matrix(), &Known::default(), &mut notes)?.points.into_dyn())
        }
    };
    let masses: Parsed<ArrayD<f64>> = read(Source::open(spec)?);
    let mut masses = masses.map_err(Error::format(&spec.path))?;
    if spec.transpose {
        masses.swap_axes(0, 1);
    }
    notes
        .remarks
        .insert(0, masses.shape().iter().map(usize::to_string).collect::<Vec<_>>().join("×"));
    Ok(Loaded::new(masses, &spec.path, notes))
}

/// Reads the points that go with `other`, which come from no file of the user's.
///
/// # Errors
/// As [`super::read_samples`].
pub fn read_cloud_for(side: Side, other: &Samples) -> Result<Loaded<Samples>> {
    let mut reader = Reader::open(side, side.weights.as_slice())?;
    reader.known.least_width = other.points.ncols();
    reader.read()?;
    reader.settle_by_lengths(None);
    let mut loaded = reader.finish()?;
    loaded.warnings.extend(labels::unify(&other.labels, &mut loaded.value.labels));
    Ok(loaded)
}

/// Reads the source and the target, with their columns in one order and their labels in one spelling.
/// The target has the warnings that concern both.
///
/// # Errors
/// As [`super::read_samples`], and if their columns cannot be matched.
pub fn read_clouds(sides: [Side; 2]) -> Result<[Loaded<Samples>; 2]> {
    let weights: Vec<&FileSpec> = sides.iter().filter_map(|side| side.weights).collect();
    let mut source = Reader::open(sides[0], &weights)?;
    let mut target = Reader::open(sides[1], &weights)?;
    tell(&mut source, &target);
    tell(&mut target, &source);
    // LIBSVM comes last, since it takes its width from the other side.
    let (first, second) = match source.source {
        Source::Libsvm(_) => (&mut target, &mut source),
        _ => (&mut source, &mut target),
    };
    let mut index_doubt = share_first_index(first, second);
    first.read()?;
    first.settle_by_lengths(None);
    second.known.least_width = first.samples.points.ncols();
    index_doubt = index_doubt.or_else(|| doubt_first_index(first, second));
    second.read()?;
    second.settle_by_lengths(None);
    fit_width(first, second)?;
    fit_width(second, first)?;

    let both = format!("{} and {}", source.spec.path.display(), target.spec.path.display());
    let name_doubt = match_columns(&source, &mut target)
        .map_err(|message| Error::invalid(format!("{both}: {message}")))?;
    let (source, mut target) = (source.finish()?, target.finish()?);
    let label_doubt = labels::unify(&source.value.labels, &mut target.value.labels);
    let doubts = [index_doubt, name_doubt, label_doubt].into_iter().flatten();
    target.warnings.extend(doubts.map(|doubt| format!("{both}: {doubt}")));
    Ok([source, target])
}

fn tell(reader: &mut Reader, other: &Reader) {
    if let Source::Table(table) = &other.source
        && !matches!(&reader.source, Source::Table(same) if same.starts_like(table))
    {
        reader.known.other_first_row = table.first_row();
    }
}

/// Tries what else could give `own` the width of `other`.
fn fit_width(reader: &mut Reader, other: &Reader) -> Result<()> {
    let width = other.samples.points.ncols();
    let has = reader.samples.points.ncols();
    match reader.source {
        Source::Libsvm(_) if has < width => {
            reader.known.least_width = width;
            reader.read()?;
        }
        Source::Table(_) if has > width => {
            let reserved = other.known.label_column.iter().chain(&other.known.reserved);
            reader.known.reserved_by_other = reserved.map(|name| folded(name)).collect();
            let warned: Vec<_> =
                reader.notes.warnings.iter().map(|warning| warning.text.clone()).collect();
            reader.read()?;
            reader.notes.warnings.retain(|warning| warned.contains(&warning.text));
            reader.settle(|samples| samples.points.ncols() == width, false);
        }
        _ => {}
    }
    Ok(())
}

fn counted_from_one(reader: &Reader) -> String {
    format!(
        "{} is read as counting its features from 1; add :first=0 to its name if its first feature is all zeros, or :first=1",
        reader.spec.path.display()
    )
}

/// A LIBSVM file without the index 0 may count from 1, or have only zeros in its first feature.
/// If the other counts from 0, it most likely does too. Returns what stays in doubt.
fn share_first_index<'a>(one: &mut Reader<'a>, other: &mut Reader<'a>) -> Option<String> {
    let indices = |reader: &Reader| match &reader.source {
        Source::Libsvm(file) => {
            Some(reader.spec.first_index.unwrap_or_else(|| file.first_index())..=file.last_index())
        }
        _ => None,
    };
    let (ours, theirs) = (indices(one)?, indices(other)?);
    let (from_zero, from_one, open) = match (ours.start(), theirs.start()) {
        (0, 1) => (ours, theirs, other),
        (1, 0) => (theirs, ours, one),
        _ => return None,
    };
    if open.spec.first_index.is_some() {
        return None;
    }
    // Here counting from 1 gives exactly the other's width.
    if from_one.end().checked_sub(1) == Some(*from_zero.end()) {
        return Some(counted_from_one(open));
    }
    open.spec.first_index = Some(0);
    None
}

/// Beside a dense file, a LIBSVM file that is one feature short may lack its first or its last.
fn doubt_first_index(dense: &Reader, sparse: &Reader) -> Option<String> {
    let Source::Libsvm(file) = &sparse.source else { return None };
    let is_open = sparse.spec.first_index.is_none() && file.first_index() == 1;
    let is_one_short = file.last_index() == dense.samples.points.ncols() - 1;
    (is_open && is_one_short && !matches!(dense.source, Source::Libsvm(_)))
        .then(|| counted_from_one(sparse))
}

/// Puts the target's columns in the source's order. Returns what stays in doubt.
fn match_columns(
    source: &Reader,
    target: &mut Reader,
) -> std::result::Result<Option<String>, String> {
    let (wanted, found) = (&source.samples.feature_names, &target.samples.feature_names);
    let [places, own_places]: [HashMap<String, usize>; 2] =
        [wanted, found].map(|names| names.iter().map(|name| folded(name)).zip(0..).collect());
    let lone = |names: &[String], other: &HashMap<String, usize>| {
        let lone: Vec<&String> =
            names.iter().filter(|name| !other.contains_key(&folded(name))).collect();
        if lone.is_empty() { "none".into() } else { listed(lone) }
    };
    let difference = format!(
        "the columns that only the source has are {}, and those that only the target has are {}",
        lone(wanted, &own_places),
        lone(found, &places)
    );
    let are_named = !wanted.is_empty() && !found.is_empty();
    let [(n, width), (m, own_width)] = [source, &*target].map(|side| side.samples.points.dim());
    if width != own_width {
        let difference = if are_named { format!(" ({difference})") } else { String::new() };
        return Err(format!(
            "they are {n}×{width} and {m}×{own_width}, but both need a point in each row and the same columns{difference}. \
             Name a column of labels as FILE:COLUMN, or add :drop=COLUMN or :transpose=yes to a file's name"
        ));
    }
    let by_position = [&source.spec, &target.spec].iter().any(|spec| spec.by_name == Some(false));
    if !are_named
        || by_position
        || found == wanted
        || (are_positions(wanted) && are_positions(found))
    {
        target.samples.feature_names.clone_from(wanted);
        return Ok(None);
    }
    if let Some(order) = permutation(found, wanted) {
        if !order.is_sorted() {
            let points = &target.samples.points;
            target.samples.points =
                Array2::from_shape_fn(points.dim(), |(i, k)| points[[i, order[k]]]);
            target.notes.say("columns put in the source's order by name");
        }
        target.samples.feature_names.clone_from(wanted);
        return Ok(None);
    }
    let distinct: HashSet<&String> = found.iter().collect();
    let is_moved =
        |(name, place): (&String, &usize)| places.get(name).is_some_and(|other| other != place);
    let doubt = if are_alike(found, wanted) {
        None
    } else if distinct.len() == found.len() && own_places.iter().any(is_moved) {
        return Err(format!(
            "some columns have one name but different places, and {difference}; choose them with :use=NAME+NAME, or add :match=position"
        ));
    } else {
        Some(format!(
            "{difference}; they are matched by position (add :match=position if that is meant, or :drop=NAME)"
        ))
    };
    Ok(doubt)
}
