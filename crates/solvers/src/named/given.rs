//! A problem's arguments, read by their types.

use super::parameter::{Arguments, Parameter, Value};
use crate::order::Cell;
use crate::{Error, Result};

/// With the defaults filled in.
pub(super) struct Given<'g> {
    problem: &'static str,
    pub(super) method: &'g str,
    pub(super) tolerance: Option<f64>,
    values: Arguments,
}

impl<'g> Given<'g> {
    pub(super) fn new(
        problem: &'static str,
        parameters: &[Parameter],
        method: &'g str,
        tolerance: Option<f64>,
        arguments: &Arguments,
    ) -> Result<Self> {
        let is_foreign = |name: &&String| parameters.iter().all(|known| known.name != *name);
        if let Some(name) = arguments.keys().find(is_foreign) {
            let reason = format!("{problem} takes no {name}");
            return Err(Error::Argument { name: name.clone(), reason });
        }
        let mut values = Arguments::new();
        for parameter in parameters {
            if let Some(default) = parameter.default.and_then(|text| parameter.takes.parse(text)) {
                values.insert(parameter.name.to_owned(), default);
            }
        }
        values.extend(arguments.clone());
        Ok(Self { problem, method, tolerance, values })
    }

    fn lacks(&self, name: &str, what: &str) -> Error {
        let Self { problem, method, .. } = self;
        Error::Argument {
            name: name.to_owned(),
            reason: format!("{problem} needs {what} {name} for its method {method}"),
        }
    }

    pub(super) fn number(&self, name: &str) -> Result<f64> {
        match self.values.get(name) {
            Some(&Value::Number(number)) if number.is_finite() => Ok(number),
            Some(&Value::Count(count)) => Ok(count as f64),
            _ => Err(self.lacks(name, "a finite")),
        }
    }

    /// These may be infinite.
    pub(super) fn pair(&self, name: &str) -> Result<[f64; 2]> {
        match self.values.get(name) {
            Some(&Value::Pair(pair)) => Ok(pair),
            Some(&Value::Number(number)) => Ok([number; 2]),
            Some(&Value::Count(count)) => Ok([count as f64; 2]),
            _ => Err(self.lacks(name, "one number or two as")),
        }
    }

    pub(super) fn count(&self, name: &str) -> Result<usize> {
        match self.values.get(name) {
            Some(&Value::Count(count)) => Ok(count as usize),
            _ => Err(self.lacks(name, "a whole number as")),
        }
    }

    pub(super) fn word<T: std::str::FromStr<Err = Error>>(&self, name: &str) -> Result<T> {
        let Some(Value::Word(word)) = self.values.get(name) else {
            return Err(self.lacks(name, "a name as"));
        };
        word.parse().map_err(|error: Error| Error::Argument {
            name: name.to_owned(),
            reason: error.to_string(),
        })
    }

    pub(super) fn cells(&self, name: &str) -> Result<Vec<Cell>> {
        match self.values.get(name) {
            Some(Value::Cells(cells)) => Ok(cells.clone()),
            _ => Err(self.lacks(name, "rows and columns as")),
        }
    }

    pub(super) fn optional<T>(
        &self,
        name: &str,
        read: impl Fn(&Self, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.values.contains_key(name).then(|| read(self, name)).transpose()
    }
}
