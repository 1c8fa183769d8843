//! What a counterexample to a printed statement gives.

use ot_records::Row;

use super::columns::{Column, column};

/// One quantity, computed as the paper prints it and as it is repaired. The erratum's claim says what
/// the quantity is, and what it would be if the statement held.
pub(crate) struct Counterexample {
    pub(crate) printed: f64,
    pub(crate) repaired: f64,
}

impl Counterexample {
    pub(crate) const COLUMNS: &[Column] = &[
        column("printed", "The quantity, computed as the paper prints it"),
        column("repaired", "The same, as it is repaired"),
    ];

    pub(crate) fn rows(self) -> Vec<Row> {
        vec![Row::new().with("printed", self.printed).with("repaired", self.repaired)]
    }
}

/// Declares a paper's kind `ERRATA`, whose key `statement` picks one of these counterexamples.
macro_rules! errata {
    (#[doc = $about:literal] $name:literal: $($statement:ident => $counterexample:expr,)+) => {
        pub(super) const ERRATA: $crate::study::Kind = $crate::study::Kind::new::<Errata>($name, Counterexample::COLUMNS);

        #[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "kebab-case")]
        enum Statement { $($statement),+ }

        impl $crate::study::SettingType for Statement {}

        $crate::study::settings! {
            #[doc = $about]
            struct Errata {
                /// The statement that is tried.
                statement: Statement,
            }
        }

        impl $crate::study::Study for Errata {
            fn run(&self, _: &$crate::study::Context) -> Result<Vec<ot_records::Row>> {
                Ok(match self.statement { $(Statement::$statement => $counterexample),+ }.rows())
            }
        }
    };
}
pub(crate) use errata;
