//! Whether a table's first row names its columns.

use super::cells::{is_date, is_integer, is_missing, is_ordinal, is_word, looks_numeric, value};
use super::split::{Row, are_distinct, counts_up};
use crate::error::Parsed;
use crate::files::known::Known;
use crate::files::notes::{Notes, Rival};

/// The rows below the first that it is compared with.
const SAMPLE: usize = 200;

/// Words that head a column far more often than they stand in one.
const HEADINGS: [&str; 12] = [
    "class", "label", "labels", "target", "category", "name", "id", "index", "date", "group",
    "species", "weight",
];

/// A row, with the rows below it.
pub(super) struct FirstRow<'t> {
    row: &'t Row,
    rest: &'t [Row],
    width: usize,
    /// The columns that have numbers below it.
    numeric: Vec<usize>,
    /// Those of them where it has a number too.
    numbered: Vec<usize>,
}

impl<'t> FirstRow<'t> {
    pub(super) fn new(row: &'t Row, rest: &'t [Row], width: usize) -> Self {
        let has_numbers =
            |&column: &usize| rest.iter().take(50).any(|row| looks_numeric(row.cell(column)));
        let numeric: Vec<usize> = (0..width).filter(has_numbers).collect();
        let numbered =
            numeric.iter().copied().filter(|&column| looks_numeric(row.cell(column))).collect();
        Self { row, rest, width, numeric, numbered }
    }

    fn below(&self, column: usize) -> impl Iterator<Item = &'t str> + Clone + use<'t> {
        self.rest.iter().map(move |row| row.cell(column))
    }

    fn numbers(&self) -> impl Iterator<Item = &'t str> + Clone {
        self.numbered.iter().map(|&column| self.row.cell(column))
    }

    fn sample(&self) -> impl Iterator<Item = &'t str> + Clone {
        self.numbered.iter().flat_map(|&column| self.below(column).take(SAMPLE))
    }

    fn recurs(&self, column: usize) -> bool {
        self.below(column).any(|cell| cell == self.row.cell(column))
    }

    /// The header that pandas writes for unnamed columns.
    fn counts_from_zero(&self) -> bool {
        self.numbers().next() == Some("0") && counts_up(self.numbers())
    }

    fn increases(&self) -> bool {
        self.numbers().filter_map(value).is_sorted_by(|left, right| left < right)
    }

    /// Programs write every float with a point, so bare integers above floats are of another type.
    /// This is the share of floats below it, if it has only integers.
    fn share_of_other_type(&self) -> f64 {
        if !self.numbers().all(is_integer) {
            return 0.0;
        }
        let floats = self.sample().filter(|cell| !is_integer(cell)).count();
        floats as f64 / self.sample().count().max(1) as f64
    }

    /// Whether its numbers lie far above all that follow, as years and wavelengths do.
    fn lies_apart(&self) -> bool {
        let largest = self.sample().filter_map(value).map(f64::abs).fold(0.0, f64::max);
        self.numbers()
            .filter_map(value)
            .all(|value| value.is_finite() && value >= 100.0 && value > 5.0 * largest)
    }

    /// How strongly its words speak for a header: 0, 1 or 2.
    fn weight_of_words(&self) -> usize {
        let weight = |column: usize| {
            let (word, mut below) = (self.row.cell(column), self.below(column));
            let has_digit = |cell: &str| cell.contains(|letter: char| letter.is_ascii_digit());
            if !is_word(word) || self.recurs(column) {
                return 0;
            }
            if HEADINGS.iter().any(|heading| word.eq_ignore_ascii_case(heading)) {
                return 2;
            }
            let classes: std::collections::HashSet<&str> = below.clone().collect();
            let is_unlike = if self.numeric.contains(&column) {
                column == 0 && below.clone().all(is_integer) && are_distinct(below)
            } else {
                2 * classes.len() <= self.rest.len() || (!has_digit(word) && below.all(has_digit))
            };
            usize::from(is_unlike)
        };
        (0..self.width).map(weight).max().unwrap_or(0)
    }

    /// The number of independent signs that its numbers are names.
    fn signs(&self, known: &Known) -> usize {
        let lies_apart = self.lies_apart();
        if !are_distinct(self.numbers())
            || self.numbered.is_empty()
            || !(self.increases() || lies_apart)
        {
            return 0;
        }
        let is_shared = self.row.cells.iter().map(str::trim).eq(&known.other_first_row);
        let types_differ = self.share_of_other_type() >= 0.9;
        if self.numbered.len() == 1 {
            // One number is always in order, so only pandas' 0 counts.
            let signs = [is_shared, self.weight_of_words() == 2];
            return if self.counts_from_zero() && types_differ && signs.contains(&true) {
                2
            } else {
                0
            };
        }
        let others = usize::from(types_differ) + usize::from(lies_apart) + self.weight_of_words();
        // Two grids may well start at one point.
        others + usize::from(is_shared && (others > 0 || counts_up(self.numbers())))
    }

    /// Whether the first column can name the rows.
    fn has_row_names(&self) -> bool {
        self.below(0).all(|cell| !is_missing(cell) && (is_integer(cell) || !looks_numeric(cell)))
    }

    /// pandas and R leave the corner above their index empty, or R leaves it out.
    fn stands_above_row_names(&self) -> bool {
        let is_short = self.row.cells.len() + 1 == self.width;
        let names: Vec<&str> =
            self.row.cells.iter().map(str::trim).skip_while(|cell| cell.is_empty()).collect();
        let lacks_corner = is_short || (self.width > 1 && self.row.cell(0).is_empty());
        let are_in_order =
            names.iter().filter_map(|name| value(name)).is_sorted_by(|left, right| left < right);
        let rows_are_named =
            self.below(0).any(|cell| !looks_numeric(cell)) || counts_up(self.below(0));
        lacks_corner
            && self.has_row_names()
            && (!is_short || are_distinct(self.below(0)))
            && !names.iter().take(self.width - 1).any(|name| is_missing(name))
            && (rows_are_named || (are_in_order && !is_short) || self.share_of_other_type() >= 0.9)
    }

    /// Whether it can be a header, where the expected number of rows says that there is one.
    pub(super) fn could_be_header(&self, known: &Known) -> bool {
        if self.numeric.is_empty() {
            // A label that occurs again is a label.
            return !(0..self.width).all(|column| self.recurs(column));
        }
        let is_lone_zero =
            self.width == 1 && self.rest.len() == 1 && self.share_of_other_type() == 0.0;
        self.numbered.len() < self.numeric.len()
            || self.stands_above_row_names()
            || self.signs(known) > 0
            || (self.counts_from_zero() && (!is_lone_zero || self.recurs(0)))
    }

    /// Whether it goes on with the names in `above`, as pandas' second level of columns does.
    pub(super) fn continues(&self, above: &Row) -> bool {
        let repeats_names =
            !are_distinct(above.cells.iter().map(str::trim).filter(|name| !name.is_empty()));
        repeats_names && (self.share_of_other_type() >= 0.9 || self.stands_above_row_names())
    }

    pub(super) fn is_header(&self, known: &Known, notes: &mut Notes) -> Parsed<bool> {
        let (line, cell) = (self.row.line, |column: usize| self.row.cell(column));
        let words: Vec<usize> =
            self.numeric.iter().copied().filter(|&column| is_word(cell(column))).collect();
        let is_short = self.row.cells.len() + 1 == self.width;
        let is_asked_for = |column: usize| {
            let mut asked = known.label_column.iter().chain(&known.reserved);
            is_word(cell(column)) && asked.any(|name| name.eq_ignore_ascii_case(cell(column)))
        };
        // `1st` and `2020-01` are no numbers, but one alone may be a slip of the finger.
        let has_only_names = self.numbered.is_empty()
            && !self.numeric.is_empty()
            && self.numeric.iter().all(|&column| {
                let name = cell(column);
                !is_missing(name) && (self.numeric.len() > 1 || is_ordinal(name) || is_date(name))
            });
        let signs = self.signs(known);
        let is_pandas = self.counts_from_zero() && self.numbered.len() > 1;
        if (!words.is_empty() && (self.numbered.is_empty() || is_pandas || signs > 0))
            || (!words.is_empty() && is_short && words.len() + 1 >= self.numeric.len())
            || (0..self.width).any(is_asked_for)
            || has_only_names
            || self.stands_above_row_names()
            || signs >= 2
        {
            return Ok(true);
        }
        if let Some(&column) = words.first() {
            return Err(format!(
                "line {line} mixes numbers with the word '{}'; correct it, or add :header=yes to the file's name if the line is a header",
                cell(column)
            ));
        }
        let is_all_counted = self.counts_from_zero() && self.numbered.len() == self.width;
        if is_all_counted && self.share_of_other_type() == 1.0 {
            if self.width > 1 && self.width * self.rest.len() >= 8 {
                return Ok(true);
            }
            return Err(format!(
                "line {line} may be data or the column numbers that pandas writes; add :header=yes or :header=no to the file's name"
            ));
        }
        // The distances between 0, 1, 2 and so on start with the same row and column.
        let is_symmetric =
            self.rest.iter().zip(1..self.width).all(|(row, k)| row.cell(0) == cell(k));
        if signs == 1 || (is_all_counted && self.width > 2 && !is_symmetric) {
            let doubt = format!(
                "line {line} is read as data, but its numbers may be the names of the columns; add :header=yes or :header=no to the file's name"
            );
            notes.doubt(Rival::Header, doubt);
        }
        Ok(false)
    }
}
