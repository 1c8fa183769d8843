//! Reads matrices, vectors and labels from files as people save them.
//!
//! The format is recognised from the contents: delimited text, LIBSVM, NPY, NPZ, MAT 5, MAT 7.3,
//! HDF5 or IDX, each also gzipped or bzipped. What is ambiguous is refused with the option that
//! settles it, and [`Loaded::description`] says what was read and left out.

pub(crate) mod bytes;
mod hdf5;
pub(crate) mod idx;
mod libsvm;
mod mat5;
mod npy;
mod numbers;
mod spec;
mod table;
pub(crate) mod text;
pub(crate) mod variable;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use ndarray::{Array1, Array2};

pub use npy::write_npy_header;
pub use spec::FileSpec;
pub use text::decode_text;

use crate::error::Parsed;
use crate::{Error, Result, Samples};
use table::Table;
use variable::{Contents, Variable, Want};

/// A value with an account of how it was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded<T> {
    /// What was read.
    pub value: T,
    /// Its shape, the header, and every line or column that was left out.
    pub description: String,
    /// Whether the file does not say how many columns there are, so that more may be zero (LIBSVM).
    pub open_width: bool,
}

/// An opened file.
pub(crate) enum Source {
    Table(Table),
    Variables(Vec<Variable>),
    Libsvm(Samples),
}

impl Source {
    pub(crate) fn open(spec: &FileSpec) -> Result<Self> {
        Self::parse(bytes::read(&spec.path)?, spec).map_err(Error::format(&spec.path))
    }

    fn parse(bytes: Vec<u8>, spec: &FileSpec) -> Parsed<Self> {
        let variables = if bytes.starts_with(npy::MAGIC) {
            vec![npy::parse(String::new(), &bytes)?]
        } else if bytes.starts_with(b"PK\x03\x04") {
            npy::parse_archive(&bytes)?
        } else if hdf5::recognises(&bytes) {
            hdf5::parse(bytes)?
        } else if mat5::recognises(&bytes) {
            mat5::parse(&bytes)?
        } else if idx::recognises(&bytes) {
            vec![idx::parse(&bytes)?]
        } else {
            let (text, encoding) = text::decode(&bytes, spec.encoding.as_deref())?;
            return if libsvm::recognises(&text) {
                libsvm::parse(&text).map(Self::Libsvm)
            } else {
                Table::parse(&text, spec, encoding).map(Self::Table)
            };
        };
        Ok(Self::Variables(variables))
    }

    /// The points with their columns' names, but without labels. It can be called only once.
    fn take_points(
        &mut self,
        spec: &FileSpec,
        label_column: Option<&str>,
        notes: &mut Vec<String>,
    ) -> Parsed<Samples> {
        let (mut points, mut feature_names) = match self {
            Self::Table(table) => table.matrix(spec.name.as_deref(), label_column, notes)?,
            Self::Libsvm(samples) => (std::mem::take(&mut samples.points), Vec::new()),
            Self::Variables(variables) => (
                variable::choose(variables, spec.name.as_deref(), Want::Matrix, notes)?
                    .matrix(notes)?,
                Vec::new(),
            ),
        };
        if points.is_empty() {
            return Err("it holds no numbers".into());
        }
        if spec.transpose {
            numbers::storable(points.shape())?;
            (points, feature_names) = (points.t().as_standard_layout().into_owned(), Vec::new());
        }
        Ok(Samples { points, labels: Vec::new(), feature_names })
    }

    fn labels(
        &self,
        spec: &FileSpec,
        expected: usize,
        notes: &mut Vec<String>,
    ) -> Parsed<Vec<String>> {
        let labels = match self {
            Self::Table(table) => table.labels(spec.name.as_deref(), expected, notes)?,
            Self::Libsvm(samples) => samples.labels.clone(),
            Self::Variables(variables) => match &variable::choose(
                variables,
                spec.name.as_deref(),
                Want::Vector(expected),
                notes,
            )?
            .contents
            {
                Contents::Text(labels) => labels.clone(),
                contents => contents
                    .vector()?
                    .iter()
                    .map(|&label| numbers::label(label))
                    .collect::<Parsed<_>>()?,
            },
        };
        require_length(labels.len(), expected, "labels")?;
        Ok(labels)
    }
}

fn require_length(found: usize, expected: usize, what: &str) -> Parsed<()> {
    if found == expected {
        Ok(())
    } else {
        Err(format!("it holds {found} {what}, but {expected} are needed"))
    }
}

fn loaded<T>(
    path: &Path,
    read: impl FnOnce(&mut Vec<String>) -> Parsed<(T, String)>,
) -> Result<Loaded<T>> {
    let mut notes = Vec::new();
    let (value, summary) = read(&mut notes).map_err(Error::format(path))?;
    notes.insert(0, summary);
    Ok(Loaded { value, description: notes.join("; "), open_width: false })
}

/// Reads a matrix. Columns of text and an index column are left out.
///
/// # Errors
/// If the file cannot be read, is damaged or ambiguous, or exceeds a limit.
pub fn read_matrix(spec: &FileSpec) -> Result<Loaded<Array2<f64>>> {
    let Loaded { value, description, open_width } = read_samples(spec, None, &[])?;
    Ok(Loaded { value: value.points, description, open_width })
}

/// Reads `expected` numbers, given as a row, a column, or a named column or variable.
///
/// # Errors
/// As [`read_matrix`], and if the count differs.
pub fn read_vector(spec: &FileSpec, expected: usize) -> Result<Loaded<Array1<f64>>> {
    let source = Source::open(spec)?;
    loaded(&spec.path, |notes| {
        let values = match &source {
            Source::Table(table) => table.vector(spec.name.as_deref(), expected, notes)?,
            Source::Libsvm(_) => {
                return Err("it is in LIBSVM format, which holds points and not a vector".into());
            }
            Source::Variables(variables) => {
                variable::choose(variables, spec.name.as_deref(), Want::Vector(expected), notes)?
                    .contents
                    .vector()?
                    .to_vec()
            }
        };
        require_length(values.len(), expected, "numbers")?;
        Ok((values.into(), format!("{expected} numbers")))
    })
}

/// Reads `expected` labels. Numbers are compared by value, so `1` and `1.0` are one label.
///
/// # Errors
/// As [`read_vector`].
pub fn read_labels(spec: &FileSpec, expected: usize) -> Result<Loaded<Vec<String>>> {
    labels_of(&Source::open(spec)?, spec, expected)
}

fn labels_of(source: &Source, spec: &FileSpec, expected: usize) -> Result<Loaded<Vec<String>>> {
    loaded(&spec.path, |notes| {
        let labels = source.labels(spec, expected, notes)?;
        let classes: BTreeSet<&String> = labels.iter().collect();
        let mut spellings = BTreeMap::new();
        let alike = classes.iter().filter(|label| label.starts_with(char::is_alphabetic)).find_map(
            |label| {
                Some((
                    spellings.insert(
                        label.to_lowercase().trim_end_matches(['.', ' ']).to_owned(),
                        label,
                    )?,
                    label,
                ))
            },
        );
        notes.extend(
            alike.map(|(one, other)| {
                format!("'{one}' and '{other}' look alike but are two classes")
            }),
        );
        let summary = format!("{expected} labels in {} classes", classes.len());
        Ok((labels, summary))
    })
}

/// Reads points, and their labels if `labels` is given or the file is in LIBSVM format.
///
/// A column of the points' own file that `labels` or one of `others` (weights, say) names is not a feature.
///
/// # Errors
/// As [`read_matrix`] and [`read_labels`].
pub fn read_samples(
    points: &FileSpec,
    labels: Option<&FileSpec>,
    others: &[&FileSpec],
) -> Result<Loaded<Samples>> {
    let mut source = Source::open(points)?;
    let same_file = |spec: &FileSpec| {
        spec.path == points.path
            || spec
                .path
                .canonicalize()
                .is_ok_and(|path| points.path.canonicalize().is_ok_and(|own| own == path))
    };
    let label_column =
        labels.filter(|labels| same_file(labels)).and_then(|labels| labels.name.as_deref());
    if labels.is_some_and(|labels| same_file(labels) && !labels.is_read_as(points)) {
        return Err(Error::format(&points.path)("it holds the points too, so header, index, decimal and encoding go after its name there".into()));
    }
    if let Source::Table(table) = &mut source {
        table.reserved = others
            .iter()
            .filter(|spec| same_file(spec))
            .filter_map(|spec| spec.name.clone())
            .collect();
    }
    let Loaded { mut value, mut description, .. } = loaded(&points.path, |notes| {
        let samples = source.take_points(points, label_column, notes)?;
        let summary = format!("{}×{}", samples.points.nrows(), samples.points.ncols());
        Ok((samples, summary))
    })?;
    value.labels = match (labels, &source) {
        (Some(spec), _) => {
            let read = if same_file(spec) {
                labels_of(&source, spec, value.points.nrows())
            } else {
                read_labels(spec, value.points.nrows())
            }?;
            let repeated: Vec<&str> = description.split("; ").collect();
            let new: Vec<&str> = read
                .description
                .split("; ")
                .filter(|note| !same_file(spec) || !repeated.contains(note))
                .collect();
            description = format!("{description}; {}", new.join("; "));
            read.value
        }
        (None, Source::Libsvm(samples)) if !points.transpose => samples.labels.clone(),
        (None, _) => Vec::new(),
    };
    let open_width = matches!(source, Source::Libsvm(_)) && !points.transpose;
    Ok(Loaded { value, description, open_width })
}
