//! A cost in long form: a line for each pair, with its row, its column and its cost.

use std::collections::{HashMap, HashSet};

use ndarray::Array2;

use super::notes::Notes;
use super::{FileSpec, numbers};
use crate::Samples;
use crate::error::Parsed;

pub(super) const DOUBT: &str = "it is read as a matrix, but each line may be a row, a column and their cost; add :long=yes or :long=no to the file's name";

/// The rows or the columns that the lines name.
pub(super) struct Keys {
    /// Whole numbers in their order, and words as they come.
    names: Vec<String>,
    /// The place of each line's among those.
    places: Vec<usize>,
    are_numbers: bool,
}

/// A whole number, however it is spelled: `2`, `2.0` or `2.000e+00`.
pub(super) fn whole(key: &str) -> Option<i128> {
    let spelled_as_float =
        || key.parse::<f64>().ok().filter(|value| value.fract() == 0.0 && value.abs() < 9e15);
    key.parse().ok().or_else(|| spelled_as_float().map(|value| value as i128))
}

impl Keys {
    pub(super) fn new<'k>(keys: impl Iterator<Item = &'k str> + Clone) -> Self {
        let are_numbers = keys.clone().all(|key| whole(key).is_some());
        // The zeros of `007` stay, since other files name it so.
        let spelled =
            |key: &str| match whole(key).filter(|_| are_numbers && key.contains(['.', 'e', 'E'])) {
                Some(number) => number.to_string(),
                None => key.to_owned(),
            };
        let mut seen = HashSet::new();
        let mut names: Vec<String> =
            keys.clone().map(spelled).filter(|key| seen.insert(key.clone())).collect();
        if are_numbers {
            names.sort_by_cached_key(|key| whole(key));
        }
        let place_of: HashMap<&String, usize> = names.iter().zip(0..).collect();
        let places = keys.map(|key| place_of[&spelled(key)]).collect();
        Self { names, places, are_numbers }
    }

    /// As people would list them, with `S2` before `S10`.
    fn are_sorted(&self) -> bool {
        self.are_numbers
            || self.names.is_sorted()
            || self.names.is_sorted_by_key(|name| (name.len(), name))
    }
}

/// How much two columns look like the keys of pairs.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Likeness {
    None,
    /// No pair comes twice.
    Distinct,
    /// And they fill much of their matrix.
    Dense,
    /// And all of one that is too large for chance.
    Complete,
}

pub(super) fn likeness([rows, columns]: &[Keys; 2]) -> Likeness {
    let pairs: HashSet<_> = rows.places.iter().zip(&columns.places).collect();
    let (n, m) = (rows.names.len(), columns.names.len());
    match pairs.len() {
        count if count < rows.places.len() || n.min(m) < 2 => Likeness::None,
        count if count == n * m && count >= 9 => Likeness::Complete,
        count if count == n * m || count >= 4 * n.max(m) => Likeness::Dense,
        _ => Likeness::Distinct,
    }
}

pub(super) struct Pairs {
    pub(super) names: [Vec<String>; 2],
    /// A row, a column and a cost for each line.
    pub(super) triples: Vec<(usize, usize, f64)>,
}

impl Pairs {
    /// `line` gives the number of each entry's line.
    pub(super) fn new(
        keys: [Keys; 2],
        costs: impl IntoIterator<Item = f64>,
        line: impl Fn(usize) -> usize,
        notes: &mut Notes,
    ) -> Parsed<Self> {
        let places: Vec<(usize, usize)> =
            keys[0].places.iter().copied().zip(keys[1].places.iter().copied()).collect();
        let mut seen = HashSet::new();
        if let Some(repeated) = places.iter().position(|place| !seen.insert(place)) {
            return Err(format!(
                "line {} gives the cost of a pair for the second time",
                line(repeated)
            ));
        }
        // In a whole matrix that is listed line by line, the order of first appearance is the file's own.
        let is_whole = places.len() == keys[0].names.len() * keys[1].names.len();
        let is_regular = is_whole
            && (places.is_sorted() || places.is_sorted_by_key(|&(row, column)| (column, row)));
        notes.has_accidental_order = keys.each_ref().map(|keys| !is_regular && !keys.are_sorted());
        let triples = places
            .into_iter()
            .zip(costs)
            .map(|((row, column), cost)| (row, column, cost))
            .collect();
        Ok(Self { names: keys.map(|keys| keys.names), triples })
    }

    pub(super) fn pivot(self, spec: &FileSpec, notes: &mut Notes) -> Parsed<Samples> {
        let shape = self.names.each_ref().map(Vec::len);
        let absent = shape[0].saturating_mul(shape[1]) - self.triples.len();
        if absent > 0 && spec.absent_forbidden.is_none() {
            return Err(format!(
                "it lists the costs of pairs, and {absent} pairs are absent; add :absent=forbidden or :absent=zero to the file's name"
            ));
        }
        numbers::storable(&shape)?;
        let mut points = Array2::from_elem(shape, spec.absent_value());
        self.triples.iter().for_each(|&(row, column, cost)| points[[row, column]] = cost);
        notes.say("a line for each pair (add :long=no to read a matrix)");
        let [point_names, feature_names] = self.names;
        Ok(Samples { point_names, feature_names, ..Samples::of(points) })
    }
}

/// An array is in long form only if the user says so.
pub(super) fn of_array(
    array: &Array2<f64>,
    spec: &FileSpec,
    notes: &mut Notes,
) -> Parsed<Option<Pairs>> {
    let has_keys = array.ncols() == 3
        && array.rows().into_iter().all(|line| line[0].fract() == 0.0 && line[1].fract() == 0.0);
    match spec.long {
        Some(true) if !has_keys => return Err(
            "long=yes needs three columns: the row and the column as whole numbers, and the cost"
                .into(),
        ),
        Some(false) => return Ok(None),
        None if !has_keys => return Ok(None),
        _ => {}
    }
    let words = [0, 1].map(|column| {
        Vec::from_iter(array.column(column).iter().map(|key| (key + 0.0).to_string()))
    });
    let keys = words.each_ref().map(|words| Keys::new(words.iter().map(String::as_str)));
    if spec.long.is_some() {
        return Pairs::new(keys, array.column(2).to_vec(), |entry| entry + 1, notes).map(Some);
    }
    if likeness(&keys) >= Likeness::Dense || spec.absent_forbidden.is_some() {
        notes.warn(DOUBT);
    }
    Ok(None)
}
