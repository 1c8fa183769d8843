//! What a study sees while it computes a cell: its data, its random numbers and its deadline.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use ndarray::{Axis, concatenate};
use ot_datasets::Samples;
use ot_datasets::files::together::read_weights;
use ot_datasets::generators::standard_normal;
use ot_datasets::real::Located;
use ot_records::error::contain;
use ot_records::settings::values::Count;
use ot_records::{Row, refuse};
use ot_results::store::Folder;
use ot_solvers::Control;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use sha2::{Digest, Sha256};

use super::account::announce;
use super::cache::{DataCache, Roles};
use super::data::DataSpec;
use super::program::{Program, Programs};
use crate::failure::{Failure, Result};

/// Which points of a data section a cell uses.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Draw {
    All,
    /// This many at random.
    Random(usize),
    /// This many, shared equally among the classes, at random.
    Balanced(usize),
    /// The same, but the first of each class.
    FirstOfEachClass(usize),
}

impl Draw {
    /// `size` points, or all.
    pub(crate) fn at_random(size: Option<Count>) -> Self {
        size.map_or(Self::All, |size| Self::Random(size.0))
    }
}

#[derive(Clone, Copy, Debug, serde::Serialize)]
pub(crate) struct Timing {
    /// By default, the run's.
    pub(crate) threads: Option<usize>,
    /// Rounds over all methods, of which each method's median counts.
    pub(crate) repeats: usize,
    /// The methods beside the baseline that all are compared with.
    #[serde(skip)]
    pub(crate) rivals: &'static [&'static str],
}

/// A cell's inputs beside its study's settings.
#[derive(Clone)]
pub(crate) struct Trial {
    pub(crate) number: usize,
    pub(crate) seed: u64,
    pub(crate) data: Arc<BTreeMap<String, DataSpec>>,
    pub(crate) roles: Roles,
    pub(crate) programs: Arc<Programs>,
    /// Those of its experiment, which a contender's own report must not replace.
    pub(crate) columns: Arc<BTreeSet<String>>,
    pub(crate) timing: Option<Timing>,
    pub(crate) time_limit: Option<Duration>,
}

/// Where a cell keeps work that outlives it.
pub(crate) struct CheckpointStore<'a> {
    pub(crate) folder: &'a Folder,
    /// The fingerprint of its code, and the checksums of its data.
    pub(crate) origin: serde_json::Value,
}

pub(crate) struct Context<'a> {
    pub(super) checkpoints: CheckpointStore<'a>,
    pub(super) trial: &'a Trial,
    cache: &'a DataCache<'a>,
    /// Later than its true start by the time that does not count.
    started: Mutex<Instant>,
    is_random: AtomicBool,
}

impl<'a> Context<'a> {
    pub(crate) fn new(
        trial: &'a Trial,
        cache: &'a DataCache<'a>,
        checkpoints: CheckpointStore<'a>,
    ) -> Self {
        Self {
            checkpoints,
            trial,
            cache,
            started: Instant::now().into(),
            is_random: AtomicBool::new(false),
        }
    }

    pub(crate) fn trial(&self) -> usize {
        self.trial.number
    }

    /// The trial's number, for a study that takes other data in each.
    pub(crate) fn sample_number(&self) -> usize {
        self.is_random.store(true, Ordering::Relaxed);
        self.trial.number
    }

    /// Whether another trial would have had other data or other random numbers.
    pub(crate) fn is_random(&self) -> bool {
        self.is_random.load(Ordering::Relaxed)
    }

    /// A stream that depends only on the run's seed, the trial and `purpose`. Cells that differ in a
    /// solver's settings thus see the same data, whatever their order, shard or thread.
    pub(crate) fn rng(&self, purpose: &str) -> ChaCha8Rng {
        ChaCha8Rng::from_seed(
            Sha256::digest(format!("{}/{}/{purpose}", self.trial.seed, self.sample_number()))
                .into(),
        )
    }

    /// For users' programs. We cannot know whether they use it, so it does not make a cell random.
    pub(super) fn program_seed(&self) -> u32 {
        let digest = Sha256::digest(format!("{}/{}/programs", self.trial.seed, self.trial.number));
        u32::from_le_bytes([digest[0], digest[1], digest[2], digest[3]]) >> 1
    }

    /// The run's seed, for what all trials share.
    pub(crate) fn shared_seed(&self) -> u64 {
        self.trial.seed
    }

    /// Its contenders.
    pub(crate) fn solvers(&self) -> &[Program] {
        &self.trial.programs.solvers
    }

    /// The config's.
    pub(super) fn folder(&self) -> &std::path::Path {
        &self.cache.folder
    }

    fn elapsed(&self) -> Duration {
        self.started.lock().unwrap_or_else(PoisonError::into_inner).elapsed()
    }

    /// Takes some time that has passed off the cell's clock.
    pub(super) fn extend_deadline(&self, time: Duration) {
        *self.started.lock().unwrap_or_else(PoisonError::into_inner) += time;
    }

    /// Stops a solver at the cell's time limit.
    pub(crate) fn control(&self) -> Control<'static> {
        self.trial.time_limit.map_or(Control::default(), |limit| {
            Control::default().time_limit(limit.saturating_sub(self.elapsed()))
        })
    }

    /// The rows of one method, or if it fails, one row that is `name` with the cause. The cell goes on.
    pub(crate) fn attempt(
        &self,
        name: Row,
        work: impl FnOnce() -> Result<Vec<Row>>,
    ) -> Result<Vec<Row>> {
        let outcome = contain(work);
        self.check_deadline()?;
        Ok(outcome.unwrap_or_else(|failure| vec![name.failed(&failure.to_string())]))
    }

    pub(crate) fn check_deadline(&self) -> Result<()> {
        match self.trial.time_limit.filter(|&limit| self.elapsed() >= limit) {
            Some(limit) => Err(Failure::Run(format!(
                "it passed its cell_time_limit of {} s",
                limit.as_secs_f64()
            ))),
            None => Ok(()),
        }
    }

    fn spec(&self, name: &str) -> Result<&DataSpec> {
        self.trial.data.get(name).ok_or_else(|| {
            Failure::Run(format!("internal error: the study did not declare [data.{name}]"))
        })
    }

    /// Points of a data section. `role` keeps two draws from one section apart.
    pub(crate) fn samples(&self, name: &str, role: &str, draw: Draw) -> Result<Arc<Samples>> {
        let spec = self.spec(name)?;
        let size = match draw {
            Draw::All => None,
            Draw::Random(size) | Draw::Balanced(size) | Draw::FirstOfEachClass(size) => Some(size),
        };
        let rng = || self.rng(&format!("{role}/{size:?}"));
        if let Some(mixture) = &spec.gaussians {
            let Some(size) = size.or(spec.points.map(|points| points.0)) else {
                refuse!("[data.{name}] needs the key points, since the experiment sets no size")
            };
            let mut rng = rng();
            let mut samples = mixture.sample(size, &mut rng);
            if let Some(noise) = spec.noise {
                let extra = standard_normal((size, noise.features.0), &mut rng) * noise.deviation.0;
                samples.points = concatenate![Axis(1), samples.points, extra];
            }
            return spec.prepare(samples).map(Arc::new);
        }
        let all = self.cache.samples(name, &self.trial.data, &self.trial.roles)?;
        let per_class = |size: usize| (size / all.classes().len().max(1)).max(1);
        let drawn = match draw {
            Draw::All => return Ok(all),
            Draw::Random(size) => all.draw(size, &mut rng()),
            Draw::Balanced(size) => all.draw_per_class(per_class(size), &mut rng()),
            Draw::FirstOfEachClass(size) => all.first_per_class(per_class(size)),
        };
        drawn.map(Arc::new).map_err(|error| Failure::Data(format!("[data.{name}]: {error}")))
    }

    /// As [`Self::samples`], refusing data without labels.
    pub(crate) fn labelled(&self, name: &str, role: &str, draw: Draw) -> Result<Arc<Samples>> {
        let samples = self.samples(name, role, draw)?;
        require_labels(name, &samples)?;
        Ok(samples)
    }

    pub(crate) fn is_generated(&self, name: &str) -> Result<bool> {
        Ok(self.spec(name)?.gaussians.is_some())
    }

    /// The catalogue's set that a section names, if it names one.
    pub(crate) fn set(&self, name: &str) -> Result<Option<Located>> {
        self.spec(name)?.set.as_deref().map(|set| self.cache.located(set)).transpose()
    }

    /// The user's file that a section names.
    pub(crate) fn file(&self, name: &str) -> Result<ot_datasets::files::FileSpec> {
        self.spec(name)?
            .files(&self.cache.folder)?
            .into_iter()
            .next()
            .ok_or_else(|| Failure::Data(format!("[data.{name}] must name a file here")))
    }

    /// A section's file as `len` weights, in the order of `names` if it has them too.
    pub(crate) fn weights(&self, name: &str, len: usize, names: &[String]) -> Result<Vec<f64>> {
        let file = self.file(name)?;
        let loaded = read_weights(&file, len, names)?;
        Ok(announce("  ", &file, loaded).to_vec())
    }
}

pub(crate) fn require_labels(section: &str, samples: &Samples) -> Result<()> {
    if samples.labels.is_empty() {
        refuse!(
            "[data.{section}] needs labels; add labels = \"FILE\" or \"FILE:COLUMN\", or let its function return them"
        );
    }
    Ok(())
}
