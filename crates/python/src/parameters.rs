//! The problems' parameters, as keyword arguments.

use ot_solvers::named::{Arguments, Kind, Parameter, Takes, Value};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict};

/// `lambda` is reserved in Python.
fn keyword(parameter: &Parameter) -> &'static str {
    if parameter.name == "lambda" { "lambda_" } else { parameter.name }
}

pub(crate) fn arguments(kind: Kind, given: &Bound<PyDict>) -> PyResult<Arguments> {
    let mut arguments = Arguments::new();
    for (name, value) in given {
        let name: String = name.extract()?;
        let is_meant =
            |parameter: &&Parameter| name == parameter.name || name == keyword(parameter);
        let Some(parameter) = kind.parameters().iter().find(is_meant) else {
            let keywords: Vec<&str> = kind.parameters().iter().map(keyword).collect();
            let keywords =
                if keywords.is_empty() { "none".to_owned() } else { keywords.join(", ") };
            let message = format!("{kind} takes no {name}; its parameters are: {keywords}");
            return Err(PyValueError::new_err(message));
        };
        if value.is_none() {
            continue;
        }
        let Some(read) = read(parameter.takes, &value) else {
            let wanted = match parameter.takes {
                Takes::Cells => "a list of (row, column) pairs, counted from 0",
                Takes::Pair => "a number, or a pair of them",
                takes => takes.describe(),
            };
            let message = format!("{name} is {}; it must be {wanted}", value.repr()?);
            return Err(PyValueError::new_err(message));
        };
        if arguments.insert(parameter.name.to_owned(), read).is_some() {
            return Err(PyValueError::new_err(format!("{} is given twice", parameter.name)));
        }
    }
    Ok(arguments)
}

fn read(takes: Takes, value: &Bound<PyAny>) -> Option<Value> {
    Some(match takes {
        _ if value.is_instance_of::<PyBool>() => return None,
        Takes::Pair if let Ok(pair) = value.extract() => Value::Pair(pair),
        Takes::Number | Takes::Pair => Value::Number(value.extract().ok()?),
        Takes::Count => Value::Count(value.extract().ok()?),
        Takes::Cells => {
            let cell = |pair: PyResult<Bound<PyAny>>| pair.ok()?.extract::<[usize; 2]>().ok();
            let cells = value.try_iter().ok()?.map(|pair| cell(pair).map(Into::into));
            Value::Cells(cells.collect::<Option<_>>()?)
        }
        _ => Value::Word(value.extract().ok()?),
    })
}

/// Each problem with its methods and parameters, for the docstring of `solve`.
#[pyfunction]
pub(crate) fn describe_problems() -> String {
    let mut lines = Vec::new();
    for kind in Kind::ALL {
        lines.push(format!("\"{kind}\": {}.", kind.summary()));
        lines.push(format!("    method: {}", kind.methods().join(", ")));
        for parameter in kind.parameters() {
            let remark = match parameter.default {
                Some(default) => format!(" (default: {default})"),
                None if parameter.required => " (required)".to_owned(),
                None => String::new(),
            };
            lines.push(format!("    {}: {}{remark}", keyword(parameter), parameter.meaning));
        }
    }
    lines.join("\n")
}

/// These need points for their cost alone, so they take them in single precision too.
#[pyfunction]
pub(crate) fn problems_without_kernels() -> Vec<&'static str> {
    Kind::ALL.iter().filter(|kind| !kind.spec().uses.kernels).map(|kind| kind.name()).collect()
}
