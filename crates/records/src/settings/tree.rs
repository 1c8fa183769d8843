//! Changing values wherever they lie in a TOML table.

use toml::{Table, Value};

/// Replaces each value for which `by` gives another, at any depth.
pub fn replace_values(table: &mut Table, by: &dyn Fn(&Value) -> Option<Value>) {
    table.iter_mut().for_each(|(_, value)| replace(value, by));
}

fn replace(value: &mut Value, by: &dyn Fn(&Value) -> Option<Value>) {
    match (by(value), value) {
        (Some(other), value) => *value = other,
        (None, Value::Array(values)) => values.iter_mut().for_each(|value| replace(value, by)),
        (None, Value::Table(table)) => replace_values(table, by),
        (None, _) => {}
    }
}
