//! The sparse text format of LIBSVM: `label index:value ...`.

use ndarray::Array2;

use super::bytes::check_memory;
use super::numbers;
use crate::Samples;
use crate::error::Parsed;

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

pub(super) fn parse(text: &str) -> Parsed<Samples> {
    let count = text.bytes().filter(|&byte| byte == b':').count();
    check_memory((count * size_of::<(usize, usize, f64)>()) as u128)?;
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
            entries.push((labels.len(), index, value));
        }
        entries[first..].sort_by_key(|entry| entry.1);
        if let Some(pair) = entries[first..].windows(2).find(|pair| pair[0].1 == pair[1].1) {
            return Err(format!("line {number} gives feature {} twice", pair[0].1));
        }
        labels.push(label.parse().map_or_else(|_| Ok(label.to_owned()), numbers::label)?);
    }
    // Counting from 0 is scikit-learn's default.
    let base = usize::from(entries.iter().all(|entry| entry.1 > 0));
    let width = entries.iter().map(|entry| (entry.1 - base).saturating_add(1)).max().unwrap_or(0);
    numbers::storable(&[labels.len(), width])?;
    let mut points = Array2::zeros((labels.len(), width));
    entries.into_iter().for_each(|(row, index, value)| points[[row, index - base]] = value);
    Ok(Samples { points, labels, feature_names: Vec::new() })
}
