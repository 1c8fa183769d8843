//! How the network is trained.

use rand::seq::SliceRandom;

use super::network::{Network, Pair};
use crate::layers::Dropout;
use crate::matrix::Real;
use crate::parameters::stream;
use crate::scores::macro_f1;
use crate::training::Course;

/// The rate rises for so many steps, and then falls with their root.
const WARM_UP: Real = 100.0;
/// The most pairs in one part of a batch.
const PART: usize = 50;

#[derive(Clone, Copy)]
pub struct Schedule {
    pub epochs: usize,
    pub batch: usize,
    pub peak_rate: Real,
    /// The epoch with the best macro F1 on the validation pairs, at this threshold, is kept.
    pub threshold: Real,
    pub seed: u64,
}

pub struct TrainingSet<'l> {
    pub network: &'l Network,
    pub training: &'l [Pair],
    pub validation: &'l [Pair],
    pub schedule: Schedule,
}

impl TrainingSet<'_> {
    fn steps_per_epoch(&self) -> usize {
        self.training.len().div_ceil(self.schedule.batch)
    }

    fn batch(&self, step: usize) -> Vec<&Pair> {
        let mut order: Vec<&Pair> = self.training.iter().collect();
        order.shuffle(&mut stream(self.schedule.seed, step / self.steps_per_epoch()));
        let first = step % self.steps_per_epoch() * self.schedule.batch;
        order.into_iter().skip(first).take(self.schedule.batch).collect()
    }
}

impl Course for TrainingSet<'_> {
    fn start(&self) -> Vec<Real> {
        self.network.start.clone()
    }

    fn steps(&self) -> usize {
        self.schedule.epochs * self.steps_per_epoch()
    }

    fn rate(&self, step: usize) -> Real {
        let progress = (step + 1) as Real / WARM_UP;
        self.schedule.peak_rate * progress.min(progress.sqrt().recip())
    }

    fn parts(&self) -> usize {
        self.schedule.batch.div_ceil(PART)
    }

    fn add_gradient(
        &self,
        parameters: &[Real],
        step: usize,
        part: usize,
        gradient: &mut [Real],
    ) -> Real {
        let batch = self.batch(step);
        let Some(pairs) = batch.chunks(batch.len().div_ceil(self.parts())).nth(part) else {
            return 0.0;
        };
        // The first streams order the epochs.
        let rng = stream(self.schedule.seed, self.schedule.epochs + step * self.parts() + part);
        let weight = 1.0 / batch.len() as Real;
        self.network.add_gradient(parameters, gradient, pairs, weight, &mut Dropout(Some(rng)))
    }

    fn score(&self, parameters: &[Real], steps: usize) -> Option<f64> {
        steps.is_multiple_of(self.steps_per_epoch()).then(|| {
            let truth: Vec<usize> = self.validation.iter().map(|pair| pair.class).collect();
            macro_f1(
                &truth,
                &self.network.predict(parameters, self.validation, self.schedule.threshold),
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entailment::Shape;
    use crate::{Matrix, Training};

    #[test]
    fn it_learns_whether_two_sentences_share_a_word_on_any_number_of_threads() {
        let pair = |k: usize| {
            let sentences = [vec![k % 5, 5], vec![5, k / 5 % 5]];
            Pair { class: usize::from(k % 5 == k / 5 % 5), sentences }
        };
        let pairs: Vec<Pair> =
            (0..100).map(|k| pair(if k < 50 { k } else { 6 * k % 30 })).collect();
        let network = Network::new(
            Shape { width: 12, classes: 2, eta: 0.05, sinkhorn_iterations: 5 },
            Matrix::eye(6),
            0,
        );
        let schedule =
            Schedule { epochs: 150, batch: 100, peak_rate: 0.03, threshold: 0.0, seed: 0 };
        let training_set =
            TrainingSet { network: &network, training: &pairs, validation: &pairs, schedule };
        let train = |threads: usize| {
            let mut training = Training::new(&training_set);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                (0..training_set.steps()).for_each(|_| _ = training.advance(&training_set))
            });
            training
        };
        let training = train(1);
        assert!(training.score > 95.0, "{}", training.score);
        assert!(training == train(3));
    }
}
