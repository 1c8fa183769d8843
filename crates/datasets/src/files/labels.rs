//! What labels mean, which is the same in every format.

use std::collections::{BTreeMap, BTreeSet};

use unicode_normalization::UnicodeNormalization;

use super::names::{folded, tidy};
use super::notes::{Notes, listed};
use super::numbers;

/// Equal for labels that may be one class: numbers by their value, and true and false as 1 and 0.
pub fn label_key(label: &str) -> String {
    let label = tidy(label);
    match label.to_lowercase().as_str() {
        "true" => "1".into(),
        "false" => "0".into(),
        _ => as_number(&label).unwrap_or(label),
    }
}

fn as_number(label: &str) -> Option<String> {
    numbers::label(label.parse().ok()?).ok()
}

/// `1.0`, `+1` and `1e0` become `1`. The zeros of `007` and `1.10` may tell classes apart, and stay.
fn spelled(label: &str) -> String {
    let label = tidy(label);
    let Some(plain) = as_number(&label) else { return label };
    let is_padded = matches!(label.as_bytes(), [b'0', b'0'..=b'9', ..]);
    let is_fraction = plain.contains('.') && !label.contains(['e', 'E', '+']);
    if is_padded || is_fraction { label } else { plain }
}

/// Gives each class one spelling, and warns of classes that may be meant as one.
pub(super) fn settle(words: &[String], notes: &mut Notes) -> Vec<String> {
    let mut truths = BTreeMap::new();
    let mut settled = |word: &String| {
        let label = spelled(word);
        if ["true", "false"].iter().any(|truth| label.eq_ignore_ascii_case(truth)) {
            return truths.entry(label.to_lowercase()).or_insert(label).clone();
        }
        label
    };
    let labels: Vec<String> = words.iter().map(&mut settled).collect();
    let classes: BTreeSet<&String> = labels.iter().collect();
    notes.say(format!("{} labels in {} classes", labels.len(), classes.len()));
    let mut seen = BTreeMap::new();
    for label in classes {
        let likeness: String = folded(&label_key(label)).trim_end_matches('.').nfkc().collect();
        if let Some(other) = seen.insert(likeness, label) {
            notes.warn(format!(
                "the labels '{other}' and '{label}' look alike but are read as two classes; spell them the same if they are one"
            ));
            break;
        }
    }
    labels
}

/// Spells the target's labels as the source does, and returns a warning if their classes do not fit.
pub(super) fn unify(source: &[String], target: &mut [String]) -> Option<String> {
    if source.is_empty() || target.is_empty() {
        return None;
    }
    let known: BTreeSet<&String> = source.iter().collect();
    let own: BTreeSet<String> = target.iter().cloned().collect();
    let mut by_key = BTreeMap::<String, Vec<&String>>::new();
    for &label in known.iter().filter(|label| !own.contains(**label)) {
        by_key.entry(label_key(label)).or_default().push(label);
    }
    for label in target.iter_mut().filter(|label| !known.contains(&**label)) {
        if let Some([only]) = by_key.get(&label_key(label)).map(Vec::as_slice) {
            label.clone_from(only);
        }
    }
    let labels: BTreeSet<&String> = target.iter().collect();
    (!labels.is_subset(&known) && !known.is_subset(&labels)).then(|| {
        format!(
            "only the source has the labels {} and only the target {}; an accuracy means little unless both name their classes alike",
            listed(known.difference(&labels)),
            listed(labels.difference(&known))
        )
    })
}
