//! Cutting a table into pieces that fit a page. LaTeX cannot do that with booktabs alone, so the sizes are estimated.

use std::ops::Range;

use ot_records::text::wrap;

use super::grid::{Entry, Grid};
use crate::layout::Item;

/// A heading has so many letters a line.
const HEADING_LETTERS: usize = 14;
/// The letters a line of text may have, tried in turn until the table is narrow enough.
const TEXT_LETTERS: [usize; 4] = [usize::MAX, 40, 26, 18];
/// The size of `\tiny` in a document of 11 or 12 points.
const TINY: f64 = 6.0;

/// In points.
#[derive(Clone, Copy)]
pub(super) struct Room {
    width: f64,
    height: f64,
    pub(super) font_size: f64,
    pub(super) column_gap: f64,
}

impl Room {
    /// By default that of LaTeX's class `article`, which is less than most journals have.
    pub(super) fn of(item: &Item) -> Self {
        let [width, height] = item.size.map_or([345.0, 500.0], |size| size.0);
        let font_size = item.font_size.map_or(9.0, |size| size.0);
        Self { width, height, font_size, column_gap: 0.8 * font_size }
    }

    pub(super) fn line_height(self) -> f64 {
        1.2 * self.font_size
    }
}

/// How a grid is set.
pub(super) struct Fit {
    room: Room,
    letters: usize,
    /// The places of each piece's columns, which all start with the keys.
    pub(super) columns: Vec<Vec<usize>>,
    pub(super) rows: Vec<Range<usize>>,
}

impl Fit {
    pub(super) fn new(grid: &Grid, room: Room) -> Self {
        let with = |letters: usize| {
            let mut fit = Self { room, letters, columns: Vec::new(), rows: Vec::new() };
            (fit.columns, fit.rows) = (fit.cut_columns(grid), fit.cut_rows(grid));
            fit
        };
        let rank = |fit: &Self| {
            (
                fit.columns.iter().any(|places| fit.width(grid, places) > room.width),
                fit.columns.len(),
            )
        };
        TEXT_LETTERS.into_iter().map(with).min_by_key(rank).expect("some length of line is tried")
    }

    pub(super) fn heading_lines(heading: &str) -> Vec<String> {
        heading
            .split(", ")
            .flat_map(|part| wrap(part, |line| line.chars().count() <= HEADING_LETTERS))
            .collect()
    }

    /// Those of an entry that is text.
    pub(super) fn lines(&self, entry: &Entry) -> Vec<String> {
        wrap(&entry.text, |line| line.chars().count() <= self.letters)
    }

    /// The columns under one heading stay together, unless they alone are too wide.
    fn cut_columns(&self, grid: &Grid) -> Vec<Vec<usize>> {
        let keys = Vec::from_iter(0..grid.keys);
        let fits = |piece: &[usize], more: &[usize]| {
            self.width(grid, &[piece, more].concat()) <= self.room.width
        };
        let values = Vec::from_iter(grid.keys..grid.columns.len());
        let mut pieces = vec![keys.clone()];
        for group in values.chunk_by(|&p, &q| grid.columns[p].group == grid.columns[q].group) {
            for part in group.chunks(if fits(&keys, group) { group.len() } else { 1 }) {
                match pieces
                    .last_mut()
                    .filter(|piece| piece.len() == keys.len() || fits(piece, part))
                {
                    Some(piece) => piece.extend(part),
                    None => pieces.push([&keys, part].concat()),
                }
            }
        }
        pieces
    }

    fn cut_rows(&self, grid: &Grid) -> Vec<Range<usize>> {
        let line = self.room.line_height();
        let of_heading = |k: usize| {
            Self::heading_lines(&grid.columns[k].group).len()
                + Self::heading_lines(&grid.columns[k].name).len()
        };
        let heading =
            line * (3 + (0..grid.columns.len()).map(of_heading).max().unwrap_or(0)) as f64;
        let mut pieces: Vec<Range<usize>> = Vec::new();
        let mut used = f64::INFINITY;
        for (k, row) in grid.rows.iter().enumerate() {
            let lines = |entry: &Entry| {
                if entry.interval.is_some() { 1.7 } else { self.lines(entry).len().max(1) as f64 }
            };
            let starts_group = k > 0 && grid.keys > 1 && row[0].text != grid.rows[k - 1][0].text;
            let height = line
                * (row.iter().map(lines).fold(1.0, f64::max)
                    + if starts_group { 0.5 } else { 0.0 });
            used += height;
            match pieces.last_mut().filter(|_| used <= self.room.height) {
                Some(piece) => piece.end = k + 1,
                None => {
                    pieces.push(k..k + 1);
                    used = heading + height;
                }
            }
        }
        pieces
    }

    fn width(&self, grid: &Grid, places: &[usize]) -> f64 {
        let Room { font_size, column_gap, .. } = self.room;
        let widest = |lines: Vec<String>| {
            lines.iter().map(|line| width(line, font_size)).fold(0.0, f64::max)
        };
        let of_entry = |entry: &Entry| {
            let plain = if entry.is_number {
                number_width(&entry.text, font_size)
            } else {
                widest(self.lines(entry))
            };
            let marked = plain + if entry.has_miss { 0.5 * font_size } else { 0.0 };
            let interval = entry
                .interval
                .iter()
                .flatten()
                .map(|end| number_width(end, TINY) + 0.7 * TINY)
                .sum();
            f64::max(if entry.is_best { 1.16 * marked } else { marked }, interval)
        };
        let of_column = |&k: &usize| {
            let entries = grid.rows.iter().map(|row| of_entry(&row[k]));
            entries.fold(widest(Self::heading_lines(&grid.columns[k].name)), f64::max) + column_gap
        };
        let of_group = |group: &[usize]| {
            let heading = widest(Self::heading_lines(&grid.columns[group[0]].group)) + column_gap;
            heading.max(group.iter().map(of_column).sum())
        };
        places.chunk_by(|&p, &q| grid.columns[p].group == grid.columns[q].group).map(of_group).sum()
    }
}

/// A little more than that of Computer Modern, whose small sizes are wider for their height.
fn width(text: &str, size: f64) -> f64 {
    let in_ems = |letter: char| match letter {
        'i' | 'j' | 'l' | 'f' | '.' | ',' | ':' | ';' | '\'' | ' ' | '-' => 0.34,
        'r' | 's' | 't' | '(' | ')' => 0.4,
        'M' | 'W' | '→' | '←' => 1.03,
        'm' | 'w' => 0.84,
        '0'..='9' => 0.5,
        'a'..='z' => 0.54,
        _ => 0.79,
    };
    (size + 0.25 * (10.0 - size).max(0.0) + 0.4 * (7.0 - size).max(0.0))
        * text.chars().map(in_ems).sum::<f64>()
}

/// With its minus sign and its power of ten as LaTeX sets them.
fn number_width(digits: &str, size: f64) -> f64 {
    let digits = digits.replace('-', "−");
    match digits.split_once('e') {
        Some((mantissa, power)) => {
            width(&format!("{mantissa}×10"), size) + width(power, (0.7 * size).max(5.0)) + 0.5
        }
        None => width(&digits, size),
    }
}
