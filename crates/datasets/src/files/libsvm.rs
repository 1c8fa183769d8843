//! The sparse text format of LIBSVM: `label index:value ...`.

use ndarray::Array2;

use super::bytes::check_memory;
use super::numbers;
use crate::error::Parsed;

/// A file says neither where its indices start, nor how many features there are.
pub(crate) struct Libsvm {
    pub(super) labels: Vec<String>,
    entries: Vec<Entry>,
}

struct Entry {
    row: usize,
    index: usize,
    value: f64,
}

/// Numbered lines without their comments.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..)
        .zip(text.lines())
        .map(|(number, line)| (number, line.split('#').next().unwrap_or("").trim()))
        .filter(|(_, line)| !line.is_empty())
}

fn feature(word: &str) -> Option<(usize, f64)> {
    let (index, value) = word.split_once(':')?;
    Some((index.parse().ok()?, value.parse().ok()?))
}

fn features(line: &str) -> impl Iterator<Item = &str> {
    line.split_whitespace().skip(1).filter(|word| !word.starts_with("qid:"))
}

pub(super) fn recognises(text: &str) -> bool {
    let first = lines(text).take(100).find_map(|(_, line)| features(line).next());
    first.and_then(feature).is_some()
}

impl Libsvm {
    pub(super) fn parse(text: &str) -> Parsed<Self> {
        let count = text.bytes().filter(|&byte| byte == b':').count();
        check_memory((count * size_of::<Entry>()) as u128)?;
        let (mut labels, mut entries) = (Vec::new(), Vec::with_capacity(count));
        for (number, line) in lines(text) {
            let label = line.split_whitespace().next().unwrap_or_default();
            if label.contains(':') {
                return Err(format!("line {number} has no label before its features"));
            }
            let first = entries.len();
            for word in features(line) {
                let (index, value) = feature(word)
                    .ok_or_else(|| format!("line {number}: '{word}' is not INDEX:VALUE"))?;
                entries.push(Entry { row: labels.len(), index, value });
            }
            let line_entries = &mut entries[first..];
            line_entries.sort_by_key(|entry| entry.index);
            if let Some(pair) = line_entries.windows(2).find(|pair| pair[0].index == pair[1].index)
            {
                return Err(format!("line {number} gives feature {} twice", pair[0].index));
            }
            labels.push(label.to_owned());
        }
        Ok(Self { labels, entries })
    }

    /// By this file alone: 0 if it has that index, as scikit-learn's files do, and otherwise 1.
    pub(super) fn first_index(&self) -> usize {
        usize::from(self.entries.iter().all(|entry| entry.index > 0))
    }

    pub(super) fn last_index(&self) -> usize {
        self.entries.iter().map(|entry| entry.index).max().unwrap_or(0)
    }

    /// With at least `width` columns, of which the first is the feature `first`.
    pub(super) fn points(&self, first: usize, width: usize) -> Parsed<Array2<f64>> {
        if first > self.first_index() {
            return Err("it has a feature 0, so leave out first=1".into());
        }
        let width = (self.last_index().saturating_add(1) - first).max(width);
        numbers::storable(&[self.labels.len(), width])?;
        let mut points = Array2::zeros((self.labels.len(), width));
        self.entries
            .iter()
            .for_each(|entry| points[[entry.row, entry.index - first]] = entry.value);
        Ok(points)
    }
}
