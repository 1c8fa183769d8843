//! The inputs of the races against other libraries.

use ndarray::{Array1, Array2};
use ot_datasets::Samples;
use ot_datasets::files::FileSpec;
use ot_records::refuse;
use ot_records::settings::Fault;
use ot_records::settings::values::Count;
use ot_solvers::Metric;
use rand::Rng;

use crate::failure::Result;
use crate::study::clouds::{Normalize, cost_between};
use crate::study::images::Image;
use crate::study::{Context, Draw, settings};

#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Random {
    Uniform,
    Digits,
}

settings! {
    /// Where a cost and its weights come from.
    pub(super) struct Workload {
        /// The data section of the source points.
        source: Option<String>,
        /// The data section of the target points.
        target: Option<String>,
        /// In place of points: costs drawn from 0 to 1 (uniform), or whole ones from 0 to 9 (digits).
        random: Option<Random>,
        /// In place of points: a data section with a square image in each row, of which a trial takes two.
        histograms: Option<String>,
        /// In place of points: data sections that are sets of two images, of which a trial takes one.
        images: Option<Vec<String>>,
        /// The rows of the cost; by default all source points.
        n: Option<Count>,
        /// Its columns; by default n.
        m: Option<Count>,
        /// The cost between two points.
        #[serde(default)]
        pub(super) metric: Metric,
        /// Whether the cost is divided by its largest entry.
        #[serde(default)]
        pub(super) normalize: Normalize,
    }
}

pub(super) struct Drawn {
    pub(super) cost: Array2<f64>,
    pub(super) clouds: Option<[Samples; 2]>,
    pub(super) weights: Option<[Array1<f64>; 2]>,
}

impl Workload {
    pub(super) fn sections(&self) -> Vec<&str> {
        let single = [&self.source, &self.target, &self.histograms].into_iter().flatten();
        single.chain(self.images.iter().flatten()).map(String::as_str).collect()
    }

    pub(super) fn check(&self) -> Result<(), Fault> {
        let ways = [
            self.source.is_some() && self.target.is_some(),
            self.random.is_some() && self.n.is_some(),
            self.histograms.is_some(),
            self.images.as_ref().is_some_and(|sets| !sets.is_empty()),
        ];
        match ways.into_iter().filter(|&given| given).count() {
            1 => Ok(()),
            _ => Err(Fault::at(
                &[],
                "give one of: source and target, random and n, histograms, images",
            )),
        }
    }

    pub(super) fn draw(&self, context: &Context) -> Result<Drawn> {
        let (n, m) = (self.n, self.m.or(self.n));
        if let (Some(random), Some(n), Some(m)) = (self.random, n, m) {
            if let Err(shortage) = ot_memory::check(8 * n.0 as u128 * m.0 as u128) {
                refuse!("the cost {shortage}");
            }
            let mut rng = context.rng("cost");
            let cost = Array2::from_shape_simple_fn((n.0, m.0), || match random {
                Random::Uniform => rng.random(),
                Random::Digits => rng.random_range(0..10).into(),
            });
            return Ok(Drawn { cost: self.normalize.apply(cost), clouds: None, weights: None });
        }
        let (clouds, weights) =
            if let Some((source, target)) = self.source.as_ref().zip(self.target.as_ref()) {
                let source = context.samples(source, "source", Draw::at_random(n))?;
                let target = context.samples(target, "target", Draw::at_random(m))?;
                ([Samples::clone(&source), Samples::clone(&target)], None)
            } else {
                let [source, target] = self.two_images(context)?;
                let clouds = [
                    Samples::new(source.pixels, Vec::new())?,
                    Samples::new(target.pixels, Vec::new())?,
                ];
                (clouds, Some([source.masses, target.masses]))
            };
        let cost = self.normalize.apply(cost_between(&clouds[0], &clouds[1], self.metric)?);
        Ok(Drawn { cost, clouds: Some(clouds), weights })
    }

    /// The seed moves on through the data, as the trials do.
    fn two_images(&self, context: &Context) -> Result<[Image; 2]> {
        let turn = context.sample_number() + context.shared_seed() as usize % (1 << 30);
        if let Some(section) = &self.histograms {
            let rows = &context.samples(section, "", Draw::All)?.points;
            let side = rows.ncols().isqrt();
            if side * side != rows.ncols() || rows.nrows() < 2 {
                refuse!("[data.{section}] must have two or more rows that are square images");
            }
            let first = 2 * (turn % (rows.nrows() / 2));
            let image = |row: usize| {
                let matrix =
                    Array2::from_shape_fn((side, side), |(i, j)| rows[[row, i * side + j]]);
                Image::new(&format!("[data.{section}]"), &matrix)
            };
            return Ok([image(first)?, image(first + 1)?]);
        }
        let sets = self.images.as_deref().unwrap_or_default();
        let section = &sets[turn % sets.len()];
        let Some([first, second]) =
            context.set(section)?.and_then(|set| <[_; 2]>::try_from(set.paths).ok())
        else {
            refuse!("[data.{section}] must name a set of two images")
        };
        Ok([Image::read("  ", &FileSpec::new(first))?, Image::read("  ", &FileSpec::new(second))?])
    }
}
