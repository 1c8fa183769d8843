//! Training a network once, whatever cells need it and however often the run is stopped.

use std::time::{Duration, Instant};

use ot_networks::{Course, Real, Training};
use ot_records::note;
use ot_results::files::digest;
use serde_json::{Value, json};

use super::context::Context;
use crate::failure::{Failure, Result};

/// A training is stored, and says how far it is, this often.
const INTERVAL: Duration = Duration::from_secs(10);

impl Context<'_> {
    /// The parameters that `course` ends with. `settings` are all that they depend on, beside the code,
    /// the cell's data and the run's seed.
    pub(crate) fn train(&self, settings: &Value, course: &impl Course) -> Result<Vec<Real>> {
        let key = json!([self.checkpoints.origin, *self.trial.data, self.trial.seed, settings]);
        let id = &digest(key.to_string().as_bytes())[..24];
        let bytes = self.checkpoints.folder.read_state(id);
        let stored = bytes.and_then(|bytes| Training::from_bytes(course, &bytes));
        let mut training = stored.unwrap_or_else(|| Training::new(course));
        let (first, steps) = (training.steps, course.steps());
        if first < steps {
            note!("  training the network from step {first} of {steps}");
        }
        let started = Instant::now();
        let mut last_stored = started;
        while training.steps < steps {
            let loss = training.advance(course);
            if !loss.is_finite() {
                return Err(Failure::Run(format!(
                    "the network's loss is {loss} at step {}; scale its input down, or lower its learning rate",
                    training.steps
                )));
            }
            let is_late = self.check_deadline().is_err();
            if last_stored.elapsed() >= INTERVAL || training.steps == steps || is_late {
                self.checkpoints.folder.write_state(id, &training.to_bytes())?;
                last_stored = Instant::now();
                let left = started.elapsed().as_secs_f64() * (steps - training.steps) as f64
                    / (training.steps - first) as f64;
                note!(
                    "  step {} of {steps}: loss {loss:.3}, about {left:.0} s left",
                    training.steps
                );
            }
            self.check_deadline()?;
        }
        Ok(training.kept)
    }
}
