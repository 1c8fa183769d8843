//! Which columns of a table are the row, the column and the cost of its pairs.

use super::columns::Content;
use super::layout::Layout;
use crate::error::Parsed;
use crate::files::notes::Notes;
use crate::files::pairs::{DOUBT, Keys, Likeness, likeness, whole};
use crate::files::{FileSpec, spec};

const ROW_NAMES: [&str; 8] = ["row", "i", "source", "src", "from", "origin", "var1", "level_0"];
const COLUMN_NAMES: [&str; 9] =
    ["column", "col", "j", "target", "dst", "to", "destination", "var2", "level_1"];

pub(super) struct Long {
    pub(super) keys: [Keys; 2],
    pub(super) cost_column: usize,
}

impl Layout<'_> {
    fn is_called(&self, column: usize, names: &[&str]) -> bool {
        let name = self.names.get(column).map_or(String::new(), |name| name.to_lowercase());
        names.contains(&name.trim_end_matches("id").trim_end_matches(['_', ' ']))
    }

    fn is_text(&self, column: usize, spec: &FileSpec) -> bool {
        let is_word = |cell| !super::cells::looks_numeric(cell);
        match self.content(column, spec) {
            Content::Ids | Content::Index => self.cells(column).any(is_word),
            content => content == Content::Text,
        }
    }

    /// The columns that the user's options leave.
    fn candidates(&self, spec: &FileSpec) -> Parsed<Vec<usize>> {
        let find = |name: &str| self.column(name);
        let mut columns = spec::columns(&spec.used, find)?;
        let dropped = spec::columns(&spec.dropped, find)?;
        if columns.is_empty() {
            columns.extend((0..self.width).filter(|column| !dropped.contains(column)));
            let is_index =
                self.content(0, spec) == Content::Index && !self.is_called(0, &ROW_NAMES);
            if is_index && columns.len() > 3 {
                columns.retain(|&column| column != 0);
            }
        }
        columns.retain(|column| !dropped.contains(column));
        Ok(columns)
    }
}

/// `None` if the table is a matrix.
pub(super) fn recognise(
    layout: &Layout,
    spec: &FileSpec,
    notes: &mut Notes,
) -> Parsed<Option<Long>> {
    if spec.long == Some(false) {
        return Ok(None);
    }
    let is_stated = spec.long == Some(true);
    let named_cost = spec.name.as_deref().map(|name| layout.column(name)).transpose()?;
    let mut others = layout.candidates(spec)?;
    others.retain(|&column| Some(column) != named_cost);
    let is_key = |&column: &usize| {
        layout.cells(column).all(|key| whole(key).is_some()) || layout.is_text(column, spec)
    };
    let called =
        |names: &[&str]| others.iter().copied().find(|&column| layout.is_called(column, names));

    // A matrix may well have the columns i, j and k.
    let headed = called(&ROW_NAMES).zip(called(&COLUMN_NAMES)).map(<[usize; 2]>::from);
    let headed = headed.filter(|keys| keys.iter().all(is_key) || layout.names[keys[0]].len() > 1);
    let is_listed = is_stated && !spec.used.is_empty();
    let key_like: Vec<usize> = others.iter().copied().filter(is_key).take(2).collect();
    let mut key_columns = match (headed, &key_like[..], &others[..]) {
        (_, _, &[row, column, ..]) if is_listed => [row, column],
        (Some(keys), ..) => keys,
        (_, &[row, column], _) => [row, column],
        (_, _, &[row, column, ..]) if is_stated => [row, column],
        _ if is_stated => {
            return Err("long=yes needs three columns: the row, the column and the cost".into());
        }
        _ => return Ok(None),
    };
    if !is_listed
        && (layout.is_called(key_columns[0], &COLUMN_NAMES)
            || layout.is_called(key_columns[1], &ROW_NAMES))
    {
        key_columns.reverse();
    }
    let are_words = key_columns.iter().all(|&column| layout.is_text(column, spec));
    let rest = others.iter().copied().filter(|column| !key_columns.contains(column));
    let rest: Vec<usize> =
        rest.filter(|&column| layout.content(column, spec) == Content::Numbers).collect();
    let costs = named_cost.map_or(rest, |column| vec![column]);
    let keys = key_columns.map(|column| Keys::new(layout.cells(column)));

    if !is_stated && headed.is_none() {
        // Only a list of pairs has absent ones.
        let least =
            if spec.absent_forbidden.is_some() { Likeness::Distinct } else { Likeness::Complete };
        let likeness = likeness(&keys);
        let is_plain =
            costs.len() == 1 && (are_words || key_columns.iter().all(|&key| key < costs[0]));
        if likeness < least || !(is_plain || are_words) {
            if likeness >= Likeness::Dense
                || (likeness == Likeness::Distinct && are_words && is_plain)
            {
                notes.warn(DOUBT);
            }
            return Ok(None);
        }
    }
    let [cost_column] = costs[..] else {
        if costs.is_empty() && !is_stated && headed.is_none_or(|_| others.len() == 2) {
            return Ok(None);
        }
        return Err(format!(
            "each line is a pair, and {} columns of numbers could be its cost; name one as FILE:NAME, or add :long=no to read a matrix",
            costs.len()
        ));
    };
    let [rows, columns] = key_columns.map(|column| layout.describe(column));
    notes.say(format!(
        "rows from {rows}, columns from {columns} and costs from {}",
        layout.describe(cost_column)
    ));
    Ok(Some(Long { keys, cost_column }))
}
