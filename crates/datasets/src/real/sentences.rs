//! Sentence pairs of SNLI, with the human highlights of e-SNLI where a file has them.

use std::path::Path;

use super::Located;
use crate::files::{bytes, text};
use crate::{Error, Result};

/// A lower-case word.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Token {
    /// The word.
    pub word: String,
    /// Whether e-SNLI's first annotator marked it.
    pub highlighted: bool,
}

/// A premise and a hypothesis.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pair {
    /// `entailment`, `neutral` or `contradiction`.
    pub label: String,
    /// The premise.
    pub premise: Vec<Token>,
    /// The hypothesis.
    pub hypothesis: Vec<Token>,
}

/// Splits at white space, lower-cases, drops `'s`, and keeps the runs of `a-z` and `0-9`. The words of
/// a piece with a `*` are highlighted.
pub fn tokenize(sentence: &str) -> Vec<Token> {
    let mut tokens = Vec::new();
    for piece in sentence.split_whitespace() {
        let plain = piece.to_lowercase().replace("'s", "");
        let words = plain
            .split(|letter: char| !letter.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty());
        tokens.extend(
            words.map(|word| Token { word: word.to_owned(), highlighted: piece.contains('*') }),
        );
    }
    tokens
}

fn read_text(path: &Path) -> Result<String> {
    Ok(text::decode(&bytes::read(path)?, None).map_err(Error::format(path))?.0.into_owned())
}

/// Reads an e-SNLI CSV file, finding its columns by name.
///
/// # Errors
/// If the file is malformed or lacks a column.
pub fn read_csv(path: &Path) -> Result<Vec<Pair>> {
    let text = read_text(path)?;
    let malformed = |error: csv::Error| Error::format(path)(error.to_string());
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let header = reader.headers().map_err(malformed)?;
    let column = |name: &str| {
        header.iter().position(|known| known.trim() == name).ok_or_else(|| {
            Error::format(path)(format!("it has no column '{name}', so it is not e-SNLI"))
        })
    };
    let (label, premise, hypothesis) =
        (column("gold_label")?, column("Sentence1_marked_1")?, column("Sentence2_marked_1")?);
    let pair = |row: csv::StringRecord| Pair {
        label: row[label].trim().to_owned(),
        premise: tokenize(&row[premise]),
        hypothesis: tokenize(&row[hypothesis]),
    };
    reader.into_records().map(|row| row.map(pair).map_err(malformed)).collect()
}

impl Located {
    /// The pairs of a set of sentences: CSV files, or three files of premises, hypotheses and labels.
    ///
    /// # Errors
    /// If a file is malformed, or the three differ in length.
    pub fn sentence_pairs(&self) -> Result<Vec<Pair>> {
        let [premises, hypotheses, labels] = &self.paths[..] else {
            let mut pairs = Vec::new();
            for path in &self.paths {
                pairs.append(&mut read_csv(path)?);
            }
            return Ok(pairs);
        };
        let texts = [read_text(premises)?, read_text(hypotheses)?, read_text(labels)?];
        let counts = texts.each_ref().map(|text| text.lines().count());
        if counts != [counts[0]; 3] {
            return Err(Error::format(labels)(format!(
                "the premises, hypotheses and labels have {counts:?} lines; fetch them again"
            )));
        }
        let lines = texts[0].lines().zip(texts[1].lines()).zip(texts[2].lines());
        Ok(lines
            .map(|((premise, hypothesis), label)| Pair {
                label: label.trim().to_owned(),
                premise: tokenize(premise),
                hypothesis: tokenize(hypothesis),
            })
            .collect())
    }
}
