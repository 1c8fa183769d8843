//! An opened file of any format, read as points, as a vector or as labels.

use ndarray::Array2;

use super::known::{Known, Named, Role};
use super::libsvm::{self, Libsvm};
use super::notes::Notes;
use super::table::Table;
use super::variable::{self, Contents, Decode, Variable, Want};
use super::{FileSpec, bytes, hdf5, idx, market, mat4, mat5, npy, numbers, text};
use crate::error::Parsed;
use crate::{Error, Result, Samples};

pub(crate) enum Source {
    Table(Table),
    Variables(Vec<Variable>),
    Libsvm(Libsvm),
}

impl Source {
    pub(super) fn open(spec: &FileSpec) -> Result<Self> {
        Self::decode(spec, spec.name.as_deref().map_or(Decode::ToChoose, Decode::Named))
    }

    pub(crate) fn decode(spec: &FileSpec, decode: Decode) -> Result<Self> {
        Self::parse(bytes::read(&spec.path)?, spec, decode).map_err(Error::format(&spec.path))
    }

    fn parse(bytes: Vec<u8>, spec: &FileSpec, decode: Decode) -> Parsed<Self> {
        let variables = if bytes.starts_with(npy::MAGIC) {
            vec![npy::parse(String::new(), &bytes)?]
        } else if bytes.starts_with(b"PK\x03\x04") {
            npy::parse_archive(&bytes, decode)?
        } else if hdf5::recognises(&bytes) {
            hdf5::parse(bytes, decode)?
        } else if mat4::recognises(&bytes) {
            mat4::parse(&bytes, decode)?
        } else if mat5::recognises(&bytes) {
            mat5::parse(&bytes, decode)?
        } else if idx::recognises(&bytes) {
            vec![idx::parse(&bytes)?]
        } else {
            let (text, encoding) = text::decode(&bytes, spec.encoding.as_deref())?;
            if market::recognises(&text) {
                vec![Variable { name: String::new(), contents: market::parse(&text)? }]
            } else if libsvm::recognises(&text) {
                return Libsvm::parse(&text).map(Self::Libsvm);
            } else {
                return Table::parse(&text, spec, encoding).map(Self::Table);
            }
        };
        Ok(Self::Variables(variables))
    }

    /// The points with their names, and with their labels if these stand among them. Only a table can
    /// be read twice.
    pub(crate) fn points(
        &mut self,
        spec: &FileSpec,
        known: &Known,
        notes: &mut Notes,
    ) -> Parsed<Samples> {
        let mut samples = match self {
            Self::Table(table) => table.points(spec, known, notes)?,
            Self::Libsvm(file) => {
                let first = spec.first_index.unwrap_or_else(|| file.first_index());
                notes.say(format!("features from index {first}"));
                let points = picked(file.points(first, known.least_width)?, spec)?;
                let labels = if spec.transpose { Vec::new() } else { file.labels.clone() };
                Samples { labels, ..Samples::of(points) }
            }
            Self::Variables(variables) => {
                let contents = chosen(std::mem::take(variables), spec, Want::Matrix, notes)?;
                if let Contents::Sparse(matrix) = &contents
                    && known.role == Role::Cost
                    && spec.absent_forbidden.is_none()
                    && let absent @ 1.. = matrix.absent()
                {
                    notes.warn(format!(
                        "its {absent} absent entries count as costs of 0; add :absent=forbidden to forbid those pairs, or :absent=zero"
                    ));
                }
                Samples::of(picked(contents.into_matrix(spec.absent_value(), notes)?, spec)?)
            }
        };
        if samples.points.is_empty() {
            return Err("it holds no numbers".into());
        }
        if spec.transpose {
            numbers::storable(samples.points.shape())?;
            samples.points = samples.points.t().as_standard_layout().into_owned();
            std::mem::swap(&mut samples.feature_names, &mut samples.point_names);
        }
        Ok(samples)
    }

    pub(super) fn vector(
        self,
        spec: &FileSpec,
        expected: usize,
        notes: &mut Notes,
    ) -> Parsed<Named<f64>> {
        let read = match self {
            Self::Table(table) => table.vector(spec, expected, notes)?,
            Self::Libsvm(_) => {
                return Err("it is in LIBSVM format, which holds points and not a vector".into());
            }
            Self::Variables(variables) => {
                chosen(variables, spec, Want::Vector(expected), notes)?.into_vector()?.into()
            }
        };
        read.of_length(expected, "numbers")
    }

    pub(super) fn labels(
        self,
        spec: &FileSpec,
        expected: usize,
        notes: &mut Notes,
    ) -> Parsed<Named<String>> {
        let read = match self {
            Self::Table(table) => table.labels(spec, expected, notes)?,
            Self::Libsvm(file) => file.labels.into(),
            Self::Variables(variables) => {
                match chosen(variables, spec, Want::Vector(expected), notes)? {
                    Contents::Text(labels) => labels.into(),
                    contents => {
                        let labels = contents.into_vector()?.into_iter().map(numbers::label);
                        labels.collect::<Parsed<Vec<_>>>()?.into()
                    }
                }
            }
        };
        read.of_length(expected, "labels")
    }
}

/// The variable that is named or that fits, decoded now if it has not been.
pub(super) fn chosen(
    variables: Vec<Variable>,
    spec: &FileSpec,
    want: Want,
    notes: &mut Notes,
) -> Parsed<Contents> {
    let Variable { name, contents } = variable::choose(variables, spec.name.as_deref(), want)?;
    if !name.is_empty() {
        notes.say(format!("variable '{name}'"));
    }
    if !matches!(contents, Contents::Unread(_)) {
        return Ok(contents);
    }
    let bytes = bytes::read(&spec.path).map_err(|error| error.to_string())?;
    match Source::parse(bytes, spec, Decode::Named(&name))? {
        Source::Variables(variables) => {
            Ok(variable::choose(variables, Some(&name), want)?.contents)
        }
        _ => Err("it changed while it was read".into()),
    }
}

/// The columns that `use` and `drop` leave, where columns have only numbers.
fn picked(points: Array2<f64>, spec: &FileSpec) -> Parsed<Array2<f64>> {
    let width = points.ncols();
    let by_number = |name: &str| {
        let number = name.parse::<usize>().ok().filter(|number| (1..=width).contains(number));
        let unknown =
            || format!("it has no column '{name}'; its columns are numbered 1 to {width}");
        number.map(|number| number - 1).ok_or_else(unknown)
    };
    if spec.used.is_empty() && spec.dropped.is_empty() {
        return Ok(points);
    }
    let dropped = super::spec::columns(&spec.dropped, by_number)?;
    let mut kept = super::spec::columns(&spec.used, by_number)?;
    if kept.is_empty() {
        kept.extend(0..width);
    }
    kept.retain(|column| !dropped.contains(column));
    numbers::storable(&[points.nrows(), kept.len()])?;
    Ok(Array2::from_shape_fn((points.nrows(), kept.len()), |(row, k)| points[[row, kept[k]]]))
}
