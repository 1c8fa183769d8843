//! The named arrays of a binary file, and choosing among them.

use ndarray::{Array2, ArrayD, ShapeBuilder};

use super::notes::{Notes, listed};
use super::numbers;
use super::sparse::Sparse;
use crate::error::Parsed;

pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) contents: Contents,
}

pub(crate) enum Contents {
    /// In row-major order.
    Numbers {
        shape: Vec<usize>,
        values: Vec<f64>,
    },
    Sparse(Sparse),
    Text(Vec<String>),
    /// A matrix with the names that its file gives.
    Frame(Box<Frame>),
    /// Not decoded, since it was not asked for; with its shape, if that is known.
    Unread(Option<Vec<usize>>),
    /// Why it cannot be used; an error only if it is asked for.
    Unusable(String),
}

pub(crate) struct Frame {
    pub(super) matrix: Contents,
    /// Of its rows and of its columns; either may be empty.
    pub(super) names: [Vec<String>; 2],
    /// Whether the file says that this is its data.
    pub(super) is_main: bool,
    /// What could not be read of it.
    pub(super) warning: Option<String>,
}

/// Which of a file's variables to decode.
#[derive(Clone, Copy)]
pub(crate) enum Decode<'n> {
    Named(&'n str),
    /// Enough to choose among them by their shapes.
    ToChoose,
    All,
}

impl Decode<'_> {
    /// Whether the variable of this name, or a field of it, may be needed.
    pub(super) fn wants(self, name: &str) -> bool {
        let Self::Named(wanted) = self else { return true };
        let rest = wanted.trim_start_matches('/').strip_prefix(name);
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '/']))
    }
}

fn is_vector(shape: &[usize]) -> bool {
    shape.iter().filter(|&&len| len != 1).count() <= 1
}

impl Contents {
    pub(super) fn from_column_major(shape: Vec<usize>, values: Vec<f64>) -> Parsed<Self> {
        numbers::storable(&[values.len()])?;
        let array = ArrayD::from_shape_vec(shape.clone().f(), values)
            .map_err(|_| "its data does not fill its shape".to_owned())?;
        let values = match array.view().into_dimensionality::<ndarray::Ix2>() {
            Ok(matrix) => matrix.iter().copied().collect(),
            Err(_) => array.iter().copied().collect(),
        };
        Ok(Self::Numbers { shape, values })
    }

    /// The rows of a MATLAB character matrix, without the blanks that pad them.
    pub(super) fn into_text(self) -> Self {
        let Self::Numbers { shape, values } = self else { return self };
        let line = |units: &[f64]| {
            let mut wide = Vec::new();
            for &unit in units {
                // Half of a UTF-16 pair is no letter yet.
                match char::from_u32(unit as u32) {
                    Some(letter) => wide.extend_from_slice(letter.encode_utf16(&mut [0; 2])),
                    None => wide.push(unit as u16),
                }
            }
            String::from_utf16_lossy(&wide).trim_end_matches([' ', '\0']).to_owned()
        };
        let length = shape.iter().skip(1).product::<usize>().max(1);
        Self::Text(values.chunks(length).map(line).collect())
    }

    /// Its one word or number, as in a cell of a MATLAB cell array.
    pub(super) fn into_word(self) -> Option<String> {
        match self {
            Self::Text(mut lines) if lines.len() == 1 => lines.pop(),
            Self::Numbers { values, .. } if values.len() == 1 => numbers::label(values[0]).ok(),
            _ => None,
        }
    }

    /// Of its numbers.
    pub(crate) fn shape(&self) -> Option<&[usize]> {
        match self {
            Self::Numbers { shape, .. } => Some(shape),
            Self::Sparse(matrix) => Some(&matrix.shape),
            Self::Frame(frame) => frame.matrix.shape(),
            Self::Unread(shape) => shape.as_deref(),
            Self::Text(_) | Self::Unusable(_) => None,
        }
    }

    pub(super) fn is_unread(&self) -> bool {
        match self {
            Self::Frame(frame) => frame.matrix.is_unread(),
            other => matches!(other, Self::Unread(_)),
        }
    }

    /// The length of a vector of numbers.
    pub(crate) fn vector_length(&self) -> Option<usize> {
        self.shape().filter(|shape| is_vector(shape)).map(|shape| shape.iter().product())
    }

    pub(crate) fn into_vector(self) -> Parsed<Vec<f64>> {
        match self {
            Self::Numbers { shape, values } if is_vector(&shape) => Ok(values),
            Self::Sparse(matrix) if is_vector(&matrix.shape) => matrix.values(0.0),
            Self::Frame(frame) => frame.matrix.into_vector(),
            other => Err(other.refusal("a vector")),
        }
    }

    /// A vector is a column, and further axes are flattened into the columns. `fill` stands for the
    /// entries that a sparse matrix lacks.
    pub(crate) fn into_matrix(self, fill: f64, notes: &mut Notes) -> Parsed<Array2<f64>> {
        if self.shape().is_some_and(|shape| shape.len() > 2) {
            notes.say(format!("flattened {}", self.summary()));
        }
        let (shape, values) = match self {
            Self::Numbers { shape, values } => (shape, values),
            Self::Sparse(matrix) => (matrix.shape.to_vec(), matrix.values(fill)?),
            Self::Frame(frame) => return frame.matrix.into_matrix(fill, notes),
            other => return Err(other.refusal("a matrix")),
        };
        let shape = (shape.first().copied().unwrap_or(1), shape.iter().skip(1).product());
        Array2::from_shape_vec(shape, values).map_err(|error| error.to_string())
    }

    pub(super) fn refusal(&self, needed: &str) -> String {
        format!("it holds {}, where {needed} of numbers is needed", self.summary())
    }

    fn summary(&self) -> String {
        match (self, self.shape()) {
            (_, Some([])) => "one number".into(),
            (_, Some(shape)) => {
                let lengths: Vec<String> = shape.iter().map(usize::to_string).collect();
                format!("an array of {}", lengths.join("×"))
            }
            (Self::Text(lines), _) => format!("{} strings", lines.len()),
            (Self::Unusable(reason), _) => reason.clone(),
            _ => "not read".into(),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Want {
    Matrix,
    Vector(usize),
}

/// The variable called `name`, or the only one that fits.
pub(super) fn choose(
    mut variables: Vec<Variable>,
    name: Option<&str>,
    want: Want,
    notes: &mut Notes,
) -> Parsed<Variable> {
    let is_main =
        |variable: &Variable| matches!(&variable.contents, Contents::Frame(frame) if frame.is_main);
    let has_main = variables.iter().any(is_main);
    let fits = |variable: &Variable| match (name, want, &variable.contents) {
        (Some(name), ..) => variable.name == name.trim_start_matches('/'),
        _ if variables.len() == 1 => true,
        (_, Want::Matrix, _) if has_main => is_main(variable),
        (_, Want::Matrix, contents) => contents.shape().is_some_and(|shape| !is_vector(shape)),
        (_, Want::Vector(len), Contents::Text(lines)) => lines.len() == len,
        (_, Want::Vector(len), contents) => contents.vector_length() == Some(len),
    };
    let fitting: Vec<usize> = (0..variables.len()).filter(|&k| fits(&variables[k])).collect();
    if let [only] = fitting[..] {
        let chosen = variables.remove(only);
        if name.is_none() && matches!(want, Want::Matrix) {
            mention_others(&variables, notes);
        }
        return Ok(chosen);
    }
    let listed: Vec<String> = variables
        .iter()
        .take(30)
        .map(|variable| format!("'{}' ({})", variable.name, variable.contents.summary()))
        .collect();
    Err(match name {
        _ if variables.is_empty() => "it holds no variables".into(),
        Some(_) if variables[0].name.is_empty() => {
            "it holds one array without a name; leave out the name after the colon".into()
        }
        Some(name) => format!("it has no variable '{name}', only {}", listed.join(", ")),
        None => format!(
            "it is not clear which variable to read; name one as FILE:NAME from {}",
            listed.join(", ")
        ),
    })
}

/// Vectors are mostly labels or coordinates, but anything else may be the data that were meant.
fn mention_others(others: &[Variable], notes: &mut Notes) {
    let is_plain = |other: &&Variable| {
        other.contents.vector_length().is_some() || matches!(other.contents, Contents::Text(_))
    };
    let (vectors, rivals): (Vec<&Variable>, Vec<&Variable>) = others.iter().partition(is_plain);
    if !vectors.is_empty() {
        notes.say(format!("not read: {}", listed(vectors.iter().map(|vector| &vector.name))));
    }
    if let [first, ..] = rivals[..] {
        let more = if rivals.len() > 1 {
            format!(" and {} more", rivals.len() - 1)
        } else {
            String::new()
        };
        let (name, summary) = (&first.name, first.contents.summary());
        notes.warn(format!("it also holds '{name}' ({summary}){more}, which is not read; name the variable as FILE:NAME"));
    }
}
