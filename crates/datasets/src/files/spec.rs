//! Naming a file, a part of it, and how to read it.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::error::Parsed;
use crate::{Error, Result};

/// `FILE` or `FILE:ITEM,ITEM,...`.
///
/// An item is the name of a variable or column (columns also by number, from 1), or one of
/// `header=yes|no`, `index=yes|no`, `decimal=point|comma`, `encoding=NAME`, `transpose=yes|no`,
/// `use=COLUMNS`, `drop=COLUMNS`, `totals=no`, `comments=yes|no`, `long=yes|no`, `match=name|position`,
/// `absent=zero|forbidden`, `first=0|1` and `image=grey|red|green|blue|alpha|colours|volume|no`. `COLUMNS` are joined by `+`, and `A..B` is a range.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FileSpec {
    /// The file.
    pub path: PathBuf,
    /// The variable or column.
    pub name: Option<String>,
    /// Whether a table's first row names the columns; detected by default.
    pub header: Option<bool>,
    /// Whether a table's first column names the rows; detected by default.
    pub index: Option<bool>,
    /// Whether numbers have a decimal comma; detected by default.
    pub decimal_comma: Option<bool>,
    /// The encoding of text without a byte-order mark; by default UTF-8, or else Windows-1252.
    pub encoding: Option<String>,
    /// Whether to swap a matrix's rows and columns.
    pub transpose: bool,
    /// The only columns to read, in this order.
    pub(super) used: Vec<String>,
    pub(super) dropped: Vec<String>,
    /// Whether rows and columns that sum up the others are looked for.
    pub(super) totals: Option<bool>,
    /// Whether every line that starts with a comment's mark is one.
    pub(super) comments: Option<bool>,
    /// Whether a cost has a line for each pair.
    pub(super) long: Option<bool>,
    /// Whether it is matched with another file by name, or else by position.
    pub(super) by_name: Option<bool>,
    /// Whether the entries that a sparse file lacks are infinite, or else zero.
    pub(super) absent_forbidden: Option<bool>,
    /// The index of a LIBSVM file's first feature.
    pub(super) first_index: Option<usize>,
    /// How a picture, or an array that may be one, is read.
    pub(super) image: Option<Reading>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reading {
    Grey,
    /// Red, green, blue or alpha.
    Channel(usize),
    Colours,
    Volume,
    NoPicture,
}

impl Reading {
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "grey" | "gray" => Self::Grey,
            "colours" | "colors" => Self::Colours,
            "volume" => Self::Volume,
            "no" => Self::NoPicture,
            _ => Self::Channel(
                ["red", "green", "blue", "alpha"].iter().position(|&known| known == name)?,
            ),
        })
    }
}

/// The columns that these names and ranges stand for.
pub(super) fn columns(
    names: &[String],
    find: impl Fn(&str) -> Parsed<usize>,
) -> Parsed<Vec<usize>> {
    let mut columns = Vec::new();
    for name in names {
        match (find(name), name.split_once("..")) {
            (Ok(column), _) => columns.push(column),
            (Err(_), Some((first, last))) => {
                let range = find(first)?..=find(last)?;
                if range.is_empty() {
                    return Err(format!(
                        "in the range '{name}', '{first}' comes after '{last}'; swap them"
                    ));
                }
                columns.extend(range);
            }
            (Err(unknown), None) => return Err(unknown),
        }
    }
    Ok(columns)
}

impl FileSpec {
    /// A whole file, with everything detected.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), ..Self::default() }
    }

    /// Parses `text`, taking a relative path from `base`.
    ///
    /// # Errors
    /// If an item is not understood.
    pub fn parse_in(base: &Path, text: &str) -> Result<Self> {
        // A colon may belong to the path, as after a drive letter.
        let colons = || {
            text.match_indices(':')
                .map(|(place, _)| place)
                .filter(|&place| place != 1 || !text[2..].starts_with(['\\', '/']))
        };
        let split =
            colons().find(|&place| base.join(&text[..place]).exists()).or_else(|| colons().next());
        let Some(place) = split.filter(|_| !base.join(text).exists()) else {
            return Ok(Self::new(base.join(text)));
        };
        let mut spec = Self::new(base.join(&text[..place]));
        for item in text[place + 1..].split(',') {
            match item.split_once('=') {
                Some(("header", value @ ("yes" | "no"))) => spec.header = Some(value == "yes"),
                Some(("index", value @ ("yes" | "no"))) => spec.index = Some(value == "yes"),
                Some(("transpose", value @ ("yes" | "no"))) => spec.transpose = value == "yes",
                Some(("decimal", value @ ("point" | "comma"))) => {
                    spec.decimal_comma = Some(value == "comma")
                }
                Some(("encoding", value)) => spec.encoding = Some(value.to_owned()),
                Some(("use", names)) => spec.used.extend(names.split('+').map(String::from)),
                Some(("drop", names)) => spec.dropped.extend(names.split('+').map(String::from)),
                Some(("totals", value @ ("yes" | "no"))) => spec.totals = Some(value == "yes"),
                Some(("comments", value @ ("yes" | "no"))) => spec.comments = Some(value == "yes"),
                Some(("long", value @ ("yes" | "no"))) => spec.long = Some(value == "yes"),
                Some(("match", value @ ("name" | "position"))) => {
                    spec.by_name = Some(value == "name")
                }
                Some(("absent", value @ ("zero" | "forbidden"))) => {
                    spec.absent_forbidden = Some(value == "forbidden")
                }
                Some(("first", value @ ("0" | "1"))) => {
                    spec.first_index = Some(usize::from(value == "1"))
                }
                Some(("image", name)) if let Some(reading) = Reading::named(name) => {
                    spec.image = Some(reading)
                }
                None if spec.name.is_none() && !item.is_empty() => {
                    spec.name = Some(item.to_owned())
                }
                _ => {
                    return Err(Error::invalid(format!(
                        "in '{text}', '{item}' is not understood; after the colon give one variable or column, and any of \
                         header=yes|no, index=yes|no, decimal=point|comma, encoding=NAME, transpose=yes|no, use=COLUMN+COLUMN, \
                         drop=COLUMN+COLUMN, totals=no, comments=yes|no, long=yes|no, match=name|position, absent=zero|forbidden, first=0|1, \
                         image=grey|red|green|blue|alpha|colours|volume|no"
                    )));
                }
            }
        }
        Ok(spec)
    }

    /// For reading its numbers as they stand.
    pub(super) fn as_matrix(&self) -> Self {
        Self { image: None, transpose: false, ..self.clone() }
    }

    pub(super) fn absent_value(&self) -> f64 {
        if self.absent_forbidden == Some(true) { f64::INFINITY } else { 0.0 }
    }

    pub(super) fn is_same_file(&self, other: &Self) -> bool {
        let place = |spec: &Self| spec.path.canonicalize().unwrap_or_else(|_| spec.path.clone());
        place(self) == place(other)
    }

    /// Whether each option that it gives for reading a table is also the other's.
    pub(super) fn is_read_as(&self, other: &Self) -> bool {
        let options = [
            (self.header, other.header),
            (self.index, other.index),
            (self.decimal_comma, other.decimal_comma),
        ];
        options.iter().all(|(given, theirs)| given.is_none() || given == theirs)
            && (self.encoding.is_none() || self.encoding == other.encoding)
    }
}

impl FromStr for FileSpec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse_in(Path::new(""), text)
    }
}
