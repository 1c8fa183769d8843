//! Conditions on the columns of rows.

use std::collections::BTreeMap;

use ot_records::Row;
use ot_records::settings::values::one_or_many;
use ot_records::variants::Variant;
use serde::Deserialize;
use serde_json::Value;

/// Conditions on columns, all of which must hold.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct Filter(pub BTreeMap<String, Condition>);

impl Filter {
    /// This filter with some conditions replaced.
    pub fn overridden(&self, changes: &Self) -> Self {
        Self(self.0.clone().into_iter().chain(changes.0.clone()).collect())
    }

    /// Accepts the rows that have this one's values.
    pub(crate) fn equal_to(row: &Row) -> Self {
        let only = |value: &Value| Condition::OneOf(vec![value.clone()]);
        Self(row.iter().map(|(column, value)| (column.clone(), only(value))).collect())
    }

    pub(crate) fn accepts(&self, row: &Row) -> bool {
        self.0.iter().all(|(column, condition)| condition.accepts(row.get(column)))
    }

    /// Whether the row meets the conditions on the columns that it has.
    pub fn may_accept(&self, row: &Row) -> bool {
        self.0.iter().all(|(column, condition)| {
            row.get(column).is_null() || condition.accepts(row.get(column))
        })
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "toml::Value")]
pub enum Condition {
    OneOf(Vec<Value>),
    NoneOf(Vec<Value>),
    Within(Bounds),
}

impl TryFrom<toml::Value> for Condition {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        let is_alone = value.as_table().is_some_and(|keys| keys.len() == 1);
        let condition = if let Some(refused) = value.get("except").filter(|_| is_alone) {
            one_or_many(refused.clone()).map(Self::NoneOf)
        } else if value.is_table() {
            value.try_into().map(Self::Within)
        } else {
            one_or_many(value).map(Self::OneOf)
        };
        condition.map_err(|error| error.message().to_owned())
    }
}

impl Condition {
    pub fn accepts(&self, value: &Value) -> bool {
        match self {
            Self::OneOf(allowed) => allowed.iter().any(|allowed| names(allowed, value)),
            Self::NoneOf(refused) => !refused.iter().any(|refused| names(refused, value)),
            Self::Within(bounds) => value.as_f64().is_some_and(|value| bounds.hold(value)),
        }
    }
}

/// A solver's name stands for all the methods of its grid.
fn names(asked: &Value, value: &Value) -> bool {
    same(asked, value) || value.as_str().is_some_and(|method| asked == Variant::of(method).solver)
}

/// Equality under which `1` is `1.0`.
pub fn same(left: &Value, right: &Value) -> bool {
    left == right || left.as_f64().is_some_and(|number| right.as_f64() == Some(number))
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bounds {
    pub at_least: Option<f64>,
    pub at_most: Option<f64>,
    pub above: Option<f64>,
    pub below: Option<f64>,
}

impl Bounds {
    pub fn hold(&self, value: f64) -> bool {
        self.at_least.is_none_or(|bound| value >= bound)
            && self.at_most.is_none_or(|bound| value <= bound)
            && self.above.is_none_or(|bound| value > bound)
            && self.below.is_none_or(|bound| value < bound)
    }

    pub(crate) fn is_open(&self) -> bool {
        [self.at_least, self.at_most, self.above, self.below] == [None; 4]
    }

    pub(crate) fn lower(self) -> Self {
        Self { at_most: None, below: None, ..self }
    }

    pub(crate) fn upper(self) -> Self {
        Self { at_least: None, above: None, ..self }
    }

    /// The distance to the nearest bound, which is negative exactly where they do not hold.
    pub(crate) fn room(&self, value: f64) -> f64 {
        let above = [self.at_least, self.above].into_iter().flatten().map(|bound| value - bound);
        let below = [self.at_most, self.below].into_iter().flatten().map(|bound| bound - value);
        let room = above.chain(below).fold(f64::INFINITY, f64::min);
        if self.hold(value) { room } else { room.min(-f64::MIN_POSITIVE) }
    }

    /// In words; empty if there is no bound.
    pub fn describe(&self) -> String {
        let named = [
            ("at least", self.at_least),
            ("above", self.above),
            ("at most", self.at_most),
            ("below", self.below),
        ];
        let given = named.iter().filter_map(|(name, bound)| Some((name, (*bound)?)));
        let words = given.map(|(name, bound)| format!("{name} {}", ot_records::text::short(bound)));
        words.collect::<Vec<_>>().join(" and ")
    }
}
