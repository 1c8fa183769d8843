//! The named arrays of a binary file, and choosing among them.

use ndarray::{Array2, ArrayD, ShapeBuilder};

use super::numbers;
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
    Text(Vec<String>),
    /// Why it cannot be used; an error only if it is asked for.
    Unusable(String),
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

    /// From compressed sparse columns, or rows if `by_rows`.
    pub(super) fn from_sparse(
        shape: [usize; 2],
        by_rows: bool,
        starts: &[f64],
        indices: &[f64],
        entries: &[f64],
    ) -> Parsed<Self> {
        let damaged = || "its sparse matrix is damaged".to_owned();
        let [lines, length] = if by_rows { shape } else { [shape[1], shape[0]] };
        let count = numbers::storable(&shape)?;
        if starts.len() != lines + 1 || !starts.is_sorted() {
            return Err(damaged());
        }
        let mut values = vec![0.0; count];
        for (line, ends) in starts.windows(2).enumerate() {
            let range = ends[0] as usize..ends[1] as usize;
            for (&index, entry) in indices
                .get(range.clone())
                .ok_or_else(damaged)?
                .iter()
                .zip(entries.get(range).ok_or_else(damaged)?)
            {
                if !(0.0..length as f64).contains(&index) {
                    return Err(damaged());
                }
                values[if by_rows {
                    line * shape[1] + index as usize
                } else {
                    index as usize * shape[1] + line
                }] += entry;
            }
        }
        Ok(Self::Numbers { shape: shape.to_vec(), values })
    }

    pub(crate) fn vector(&self) -> Parsed<&[f64]> {
        match self {
            Self::Numbers { shape, values }
                if shape.iter().filter(|&&len| len != 1).count() <= 1 =>
            {
                Ok(values)
            }
            other => {
                Err(format!("it holds {}, where a vector of numbers is needed", other.summary()))
            }
        }
    }

    fn summary(&self) -> String {
        match self {
            Self::Numbers { shape, .. } if shape.is_empty() => "one number".into(),
            Self::Numbers { shape, .. } => format!(
                "an array of {}",
                shape.iter().map(usize::to_string).collect::<Vec<_>>().join("×")
            ),
            Self::Text(lines) => format!("{} strings", lines.len()),
            Self::Unusable(reason) => reason.clone(),
        }
    }
}

impl Variable {
    /// A vector is a column, and further axes are flattened into the columns.
    pub(crate) fn matrix(&self, notes: &mut Vec<String>) -> Parsed<Array2<f64>> {
        let Contents::Numbers { shape, values } = &self.contents else {
            return Err(format!(
                "it holds {}, where a matrix of numbers is needed",
                self.contents.summary()
            ));
        };
        if shape.len() > 2 {
            notes.push(format!("flattened {}", self.contents.summary()));
        }
        let shape = (shape.first().copied().unwrap_or(1), shape.iter().skip(1).product());
        numbers::storable(&[values.len()])?;
        Array2::from_shape_vec(shape, values.clone()).map_err(|error| error.to_string())
    }
}

#[derive(Clone, Copy)]
pub(super) enum Want {
    Matrix,
    Vector(usize),
}

/// The variable called `name`, or the only one that fits.
pub(super) fn choose<'v>(
    variables: &'v [Variable],
    name: Option<&str>,
    want: Want,
    notes: &mut Vec<String>,
) -> Parsed<&'v Variable> {
    let fits = |variable: &&Variable| match (name, want, &variable.contents) {
        (Some(name), ..) => variable.name == name.trim_start_matches('/'),
        _ if variables.len() == 1 => true,
        (_, Want::Matrix, contents) => {
            matches!(contents, Contents::Numbers { .. }) && contents.vector().is_err()
        }
        (_, Want::Vector(len), Contents::Text(lines)) => lines.len() == len,
        (_, Want::Vector(len), contents) => {
            contents.vector().is_ok_and(|values| values.len() == len)
        }
    };
    if let [only] = variables.iter().filter(fits).collect::<Vec<_>>()[..] {
        if !only.name.is_empty() {
            notes.push(format!("variable '{}'", only.name));
        }
        return Ok(only);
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
