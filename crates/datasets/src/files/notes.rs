//! What a reader has to say about a file.

use super::FileSpec;

#[derive(Default)]
pub(crate) struct Notes {
    /// What was read and what was left out.
    pub(super) remarks: Vec<String>,
    pub(super) warnings: Vec<Warning>,
    /// For a cost's rows and its columns, whether their order is only that in which some pairs named them.
    pub(super) has_accidental_order: [bool; 2],
}

/// Another reading is plausible too.
pub(super) struct Warning {
    pub(super) text: String,
    /// That reading, if the shapes of the problem's other files can speak for or against it.
    pub(super) rival: Option<Rival>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rival {
    Header,
    Index,
    DecimalComma,
}

impl Rival {
    /// `spec` with the option that asks for this reading.
    pub(super) fn spec(self, spec: &FileSpec) -> FileSpec {
        let mut spec = spec.clone();
        match self {
            Self::Header => spec.header = Some(true),
            Self::Index => spec.index = Some(true),
            Self::DecimalComma => spec.decimal_comma = Some(true),
        }
        spec
    }
}

impl Notes {
    pub(super) fn say(&mut self, remark: impl Into<String>) {
        let remark = remark.into();
        if !self.remarks.contains(&remark) {
            self.remarks.push(remark);
        }
    }

    pub(super) fn warn(&mut self, text: impl Into<String>) {
        self.warnings.push(Warning { text: text.into(), rival: None });
    }

    pub(super) fn doubt(&mut self, rival: Rival, text: String) {
        self.warnings.push(Warning { text, rival: Some(rival) });
    }
}

/// The first few words in quotes, and how many more there are.
pub(super) fn listed<S: AsRef<str>>(words: impl IntoIterator<Item = S>) -> String {
    const MOST: usize = 6;
    let mut words = words.into_iter();
    let shown: Vec<String> =
        words.by_ref().take(MOST).map(|word| format!("'{}'", word.as_ref())).collect();
    match words.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
