//! An opened file of any format, read as points, as a vector or as labels.

use super::image::{self, Picture};
use super::known::{Known, Named, Role};
use super::libsvm::{self, Libsvm};
use super::notes::Notes;
use super::table::Table;
use super::variable::{self, Contents, Decode, Variable, Want};
use super::{FileSpec, bytes, frame, hdf5, idx, market, mat4, mat5, npy, numbers, text};
use crate::error::Parsed;
use crate::{Error, Result, Samples};

pub(crate) enum Source {
    Table(Table),
    Variables(Vec<Variable>),
    Libsvm(Libsvm),
    Picture(Picture),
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
            hdf5::parse(bytes, decode, spec.absent_forbidden.map(|_| spec.absent_value()))?
        } else if mat4::recognises(&bytes) {
            mat4::parse(&bytes, decode)?
        } else if mat5::recognises(&bytes) {
            mat5::parse(&bytes, decode)?
        } else if bytes.starts_with(image::PNG_MAGIC) {
            return Picture::of_png(&bytes).map(Self::Picture);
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
                let whole = Samples::of(file.points(first, known.least_width)?);
                let labels = if spec.transpose { Vec::new() } else { file.labels.clone() };
                Samples { labels, ..frame::picked(whole, spec, &[], notes)? }
            }
            Self::Variables(variables) => {
                let Variable { name, contents } =
                    chosen(std::mem::take(variables), spec, Want::Matrix, notes)?;
                frame::points(&name, contents, spec, known, notes)?
            }
            Self::Picture(picture) if known.role == Role::Cost => {
                Samples::of(picture.plane(spec, notes)?)
            }
            Self::Picture(picture) => {
                frame::picked(Samples::of(picture.cloud(spec, notes)?), spec, &[], notes)?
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
            Self::Picture(picture) => picture.plane(spec, notes)?.into_flat().to_vec().into(),
            Self::Variables(variables) => chosen(variables, spec, Want::Vector(expected), notes)?
                .contents
                .into_vector()?
                .into(),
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
            Self::Picture(picture) => picture
                .plane(spec, notes)?
                .mapv(|value| value.to_string())
                .into_flat()
                .to_vec()
                .into(),
            Self::Variables(variables) => {
                match chosen(variables, spec, Want::Vector(expected), notes)?.contents {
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
) -> Parsed<Variable> {
    let place = notes.remarks.len();
    let variable = variable::choose(variables, spec.name.as_deref(), want, notes)?;
    let name = &variable.name;
    if !name.is_empty() {
        notes.remarks.insert(place, format!("variable '{name}'"));
    }
    if !variable.contents.is_unread() {
        return Ok(variable);
    }
    let bytes = bytes::read(&spec.path).map_err(|error| error.to_string())?;
    match Source::parse(bytes, spec, Decode::Named(name))? {
        Source::Variables(variables) => variable::choose(variables, Some(name), want, notes),
        _ => Err("it changed while it was read".into()),
    }
}
