//! Which columns of a table are features, and which name its rows.

use super::cells::{
    is_code, is_date, is_integer, is_missing, is_numberlike, is_ordinal, looks_numeric, truth,
};
use super::layout::Layout;
use super::split::{are_distinct, counts_up};
use super::totals::{is_summary_column, names_a_summary};
use crate::error::Parsed;
use crate::files::known::{Known, Role};
use crate::files::names::{are_positions, folded};
use crate::files::notes::{Notes, Rival};
use crate::files::{FileSpec, spec};

pub(super) struct Columns {
    pub(super) features: Vec<usize>,
    /// A name for each row, or none.
    pub(super) row_names: Vec<String>,
}

/// What a column holds, by its name and its cells.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content {
    Numbers,
    Index,
    Ids,
    Text,
    Dates,
    Truths,
    Nothing,
}

fn is_index_name(name: &str) -> bool {
    const NAMES: [&str; 8] = ["", "...1", "index", "id", "idx", "row", "row.names", "rownames"];
    NAMES.contains(&name) || name.starts_with("unnamed: ")
}

/// `id`, `sample_id`, `ID number` and `userId`, but not `acid`.
fn is_id_name(name: &str) -> bool {
    const NAMES: [&str; 7] = ["index", "idx", "rowid", "level_0", "#", "no.", "nr."];
    let lower = name.to_lowercase();
    let is_camel = ["Id", "ID"]
        .iter()
        .any(|end| name.strip_suffix(end).is_some_and(|stem| stem.ends_with(char::is_lowercase)));
    NAMES.contains(&lower.as_str())
        || lower.starts_with("unnamed: ")
        || lower.split(['_', ' ', '.', '-']).any(|word| word == "id")
        || is_camel
}

impl Layout<'_> {
    fn is_index(&self, column: usize, spec: &FileSpec) -> bool {
        if let Some(stated) = spec.index.filter(|&stated| column == 0 || !stated) {
            return stated;
        }
        let Some(name) = self.names.get(column).filter(|_| column + 1 < self.width) else {
            return false;
        };
        if column > 0 {
            return self.names[..=column].iter().all(String::is_empty);
        }
        // Beside `col`, `row` is a coordinate.
        let has_col =
            self.names.iter().any(|name| ["col", "column"].contains(&name.to_lowercase().as_str()));
        is_index_name(&name.to_lowercase()) && !(name.eq_ignore_ascii_case("row") && has_col)
    }

    pub(super) fn content(&self, column: usize, spec: &FileSpec) -> Content {
        let cells = || self.cells(column);
        let present = || cells().filter(|cell| !is_missing(cell));
        let may_be_ids = spec.index != Some(false) && self.width > 1;
        if self.is_index(column, spec) {
            Content::Index
        } else if cells().all(str::is_empty) {
            Content::Nothing
        } else if may_be_ids
            && self.names.get(column).is_some_and(|name| is_id_name(name))
            && present().all(|cell| is_integer(cell) || !looks_numeric(cell))
        {
            Content::Ids
        } else if present().next().is_none() || present().any(looks_numeric) {
            Content::Numbers
        } else if present().all(is_date) {
            Content::Dates
        } else if present().all(|cell| truth(cell).is_some()) {
            Content::Truths
        } else if present().all(|cell| is_numberlike(cell) && !is_ordinal(cell) && !is_code(cell)) {
            // "12%" and "3 kg" are meant as numbers, so leaving them out would lose a feature.
            Content::Numbers
        } else {
            Content::Text
        }
    }

    /// The names of the rows, from the most telling of these columns.
    pub(super) fn row_names(&self, columns: &[usize]) -> Vec<String> {
        let distinct = columns.iter().filter(|&&column| are_distinct(self.cells(column)));
        let names =
            distinct.map(|&column| self.cells(column).map(String::from).collect::<Vec<_>>());
        names.min_by_key(|names| are_positions(names)).unwrap_or_default()
    }

    pub(super) fn columns(
        &self,
        spec: &FileSpec,
        known: &Known,
        notes: &mut Notes,
    ) -> Parsed<Columns> {
        let find = |name: &str| self.column(name);
        let labels = known.label_column.as_deref().map(find).transpose()?;
        let reserved = known.reserved.iter().map(|name| find(name)).collect::<Parsed<Vec<_>>>()?;
        let dropped = spec::columns(&spec.dropped, find)?;
        let mut used = spec::columns(&spec.used, find)?;
        used.extend(spec.name.as_deref().map(find).transpose()?);

        let (mut features, mut naming, mut remarks) = (Vec::new(), Vec::new(), Vec::new());
        for column in 0..self.width {
            let content = self.content(column, spec);
            if labels != Some(column)
                && matches!(content, Content::Index | Content::Ids | Content::Text | Content::Dates)
            {
                naming.push(column);
            }
            let is_others = || {
                self.names
                    .get(column)
                    .is_some_and(|name| known.reserved_by_other.contains(&folded(name)))
            };
            let reason = match content {
                _ if labels == Some(column) => "the labels",
                _ if reserved.contains(&column) => "used separately",
                _ if dropped.contains(&column) => "as asked",
                Content::Numbers if is_others() => "no feature of the other side",
                Content::Numbers => {
                    features.push(column);
                    continue;
                }
                Content::Index => "an index",
                Content::Ids => "ids",
                Content::Text => "text",
                Content::Dates => "dates",
                Content::Nothing => "empty",
                Content::Truths => {
                    if used.is_empty() {
                        notes.warn(format!(
                            "{} holds true and false, and is left out; name it after :use= to read 1 and 0, or after :drop=",
                            self.describe(column)
                        ));
                    }
                    "true and false"
                }
            };
            remarks.push(format!("left out {}: {reason}", self.describe(column)));
        }
        if !used.is_empty() {
            used.retain(|column| !dropped.contains(column));
            naming.retain(|column| !used.contains(column));
            return Ok(Columns { features: used, row_names: self.row_names(&naming) });
        }
        notes.remarks.extend(remarks);
        if spec.index.is_none()
            && features.len() > 1
            && features[0] == 0
            && self.first_column_names_rows(known, &features, notes)
        {
            notes.say(format!("left out {}: an index", self.describe(0)));
            naming.insert(0, features.remove(0));
        }
        if spec.totals != Some(false) {
            self.drop_summaries(&mut features, known, notes);
        }
        if features.is_empty() {
            return Err("it has no column of numbers".into());
        }
        Ok(Columns { features, row_names: self.row_names(&naming) })
    }

    /// For a first column of numbers whose name does not say that it is an index.
    fn first_column_names_rows(
        &self,
        known: &Known,
        features: &[usize],
        notes: &mut Notes,
    ) -> bool {
        if self.data.len() < 2 || !self.cells(0).all(is_integer) || !are_distinct(self.cells(0)) {
            return false;
        }
        let is_numbered =
            |column: &usize| self.names.get(*column).is_some_and(|name| looks_numeric(name));
        // As a pivot table has it: `depot,201,202`.
        let is_corner = !self.names.is_empty()
            && !is_numbered(&0)
            && features.len() > 2
            && features[1..].iter().all(is_numbered);
        let sample = || features[1..].iter().flat_map(|&column| self.cells(column).take(50));
        let types_differ =
            10 * sample().filter(|cell| is_integer(cell)).count() <= sample().count();
        let counts = self.data.len() > 3 && counts_up(self.cells(0));
        let is_cost = known.role == Role::Cost;
        if is_corner && (is_cost || counts) {
            return true;
        }
        let is_symmetric =
            self.data.iter().zip(0..self.width).all(|(row, k)| row.cell(0) == self.data[0].cell(k));
        if is_corner
            || (counts && !is_symmetric)
            || (is_cost && types_differ && self.data.len() > 3)
        {
            let doubt = format!(
                "{} is read as data, but may number the rows; add :index=yes or :index=no to the file's name",
                self.describe(0)
            );
            notes.doubt(Rival::Index, doubt);
        }
        false
    }

    /// A cost's total is no target, but the total of a point's features may be one more.
    fn drop_summaries(&self, features: &mut Vec<usize>, known: &Known, notes: &mut Notes) {
        let is_named =
            |column: &usize| self.names.get(*column).is_some_and(|name| names_a_summary(name));
        let (named, parts): (Vec<usize>, Vec<usize>) = features.iter().copied().partition(is_named);
        for column in named {
            let is_summary = is_summary_column(self.data, column, &parts);
            if is_summary && (known.role == Role::Cost || self.had_summary_rows) {
                notes.say(format!("left out {}: a total or mean", self.describe(column)));
                features.retain(|&feature| feature != column);
            } else if is_summary || known.role == Role::Cost {
                notes.warn(format!(
                    "{} is read as data, but may only sum up the others; add :drop={} or :totals=no to the file's name",
                    self.describe(column),
                    self.names[column]
                ));
            }
        }
    }
}
