//! Ida, Kanai, Adachi, Kumagai and Fujiwara (2023): Fast Regularized Discrete Optimal Transport with
//! Group-Sparse Regularizers.

mod errata;
mod gain;
mod plans;
mod trace;

use std::sync::Arc;

use ot_datasets::Samples;
use ot_datasets::generators::Mixture;
use ot_records::settings::Fault;
use ot_records::settings::values::Count;

use crate::failure::Result;
use crate::study::{Context, Draw, Kind, Section, SettingType};

pub(super) const KINDS: &[Kind] = &[errata::ERRATA, gain::GAIN, plans::PLANS, trace::TRACE];

/// Two data sections, or the paper's Gaussians.
enum Domains<'t> {
    Sections { source: &'t str, target: &'t str, sizes: [Option<Count>; 2] },
    Synthetic { classes: usize, class_size: usize },
}

impl<'t> Domains<'t> {
    fn new(
        sections: [&'t Option<Section>; 2],
        sizes: [Option<Count>; 2],
        classes: Option<Count>,
        class_size: Option<Count>,
    ) -> Result<Self, Fault> {
        match (sections, classes, class_size) {
            ([Some(source), Some(target)], None, None) => {
                Ok(Self::Sections { source, target, sizes })
            }
            ([None, None], Some(classes), Some(size))
                if sizes == [None; 2] && classes.0 * size.0 <= 1_000_000 =>
            {
                Ok(Self::Synthetic { classes: classes.0, class_size: size.0 })
            }
            _ => Err(Fault::at(
                &[],
                "give either source and target, or classes and class_size (a million points at most) for the paper's Gaussians",
            )),
        }
    }

    /// The labelled source and the target.
    fn draw(&self, context: &Context) -> Result<[Arc<Samples>; 2]> {
        match *self {
            Self::Sections { source, target, sizes } => {
                let [rows, columns] = sizes.map(Draw::at_random);
                Ok([
                    context.labelled(source, "source", rows)?,
                    context.samples(target, "target", columns)?,
                ])
            }
            Self::Synthetic { classes, class_size } => {
                let side = |role: &str, height| {
                    Mixture::row_of_classes(classes, height).map(|mixture| {
                        Arc::new(mixture.sample(classes * class_size, &mut context.rng(role)))
                    })
                };
                Ok([side("source", -5.0)?, side("target", 5.0)?])
            }
        }
    }

    /// The entries of the cost; an unknown size counts as 1000.
    fn entries(&self) -> f64 {
        match *self {
            Self::Sections { sizes, .. } => {
                sizes.iter().map(|size| size.map_or(1000.0, |size| size.0 as f64)).product()
            }
            Self::Synthetic { classes, class_size } => ((classes * class_size) as f64).powi(2),
        }
    }
}

/// The weight ρ of the group norms.
#[derive(Clone, Copy, PartialEq, PartialOrd, serde::Serialize, serde::Deserialize)]
#[serde(try_from = "f64")]
struct Rho(f64);

impl TryFrom<f64> for Rho {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        if (0.0..1.0).contains(&value) {
            Ok(Self(value))
        } else {
            Err(format!("{value} is not at least 0 and below 1"))
        }
    }
}

impl SettingType for Rho {
    fn takes() -> String {
        "number from 0, below 1".into()
    }
}

impl SettingType for ot_solvers::group_sparse::Method {}

/// What becomes of the memory of L-BFGS after each round of ten iterations.
#[derive(Clone, Copy, PartialEq, PartialOrd, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Memory {
    Kept,
    Restarted,
}

impl SettingType for Memory {}
