//! Training by Adam, which can be stored after any step and resumed with the same result.

use rayon::prelude::*;

use crate::matrix::{Real, vectorised};

/// A network with what it is to learn. Nothing in it may depend on what was computed before.
pub trait Course: Sync {
    /// The parameters before the first step.
    fn start(&self) -> Vec<Real>;

    fn steps(&self) -> usize;

    /// The learning rate of a step, counted from 0.
    fn rate(&self, step: usize) -> Real;

    /// The parts of a batch, which are computed side by side.
    fn parts(&self) -> usize;

    /// Adds the gradient of one part of a step's batch, and returns its share of the loss.
    fn add_gradient(
        &self,
        parameters: &[Real],
        step: usize,
        part: usize,
        gradient: &mut [Real],
    ) -> Real;

    /// The score after so many steps, if they are a point to stop at. The parameters with the best are kept.
    fn score(&self, parameters: &[Real], steps: usize) -> Option<f64>;
}

const DECAYS: [Real; 2] = [0.9, 0.999];
const WEIGHT_DECAY: Real = 1e-6;

#[derive(Debug, PartialEq)]
pub struct Training {
    pub steps: usize,
    /// The best score so far, and its parameters.
    pub score: f64,
    pub kept: Vec<Real>,
    parameters: Vec<Real>,
    /// The running means of the gradient and of its square.
    moments: [Vec<Real>; 2],
}

impl Training {
    pub fn new(course: &dyn Course) -> Self {
        let parameters = course.start();
        let zeros = vec![0.0; parameters.len()];
        Self {
            steps: 0,
            score: f64::NEG_INFINITY,
            kept: parameters.clone(),
            parameters,
            moments: [zeros.clone(), zeros],
        }
    }

    /// Takes one step, and returns the loss before it. A generic one would be compiled, unoptimised, with the runner.
    pub fn advance(&mut self, course: &dyn Course) -> Real {
        let of_part = |part: usize| {
            let mut gradient = vec![0.0; self.parameters.len()];
            (course.add_gradient(&self.parameters, self.steps, part, &mut gradient), gradient)
        };
        let parts: Vec<_> = (0..course.parts()).into_par_iter().map(of_part).collect();
        let mut gradient: Vec<Real> =
            self.parameters.iter().map(|value| WEIGHT_DECAY * value).collect();
        for (_, part) in &parts {
            gradient.iter_mut().zip(part).for_each(|(sum, slope)| *sum += slope);
        }

        let rate = course.rate(self.steps);
        self.steps += 1;
        let [first_bias, second_bias] = DECAYS.map(|decay| 1.0 - decay.powi(self.steps as i32));
        let [means, squares] = &mut self.moments;
        vectorised(
            #[inline(always)]
            || {
                for (((value, slope), mean), square) in
                    self.parameters.iter_mut().zip(&gradient).zip(means).zip(squares)
                {
                    *mean = DECAYS[0] * *mean + (1.0 - DECAYS[0]) * slope;
                    *square = DECAYS[1] * *square + (1.0 - DECAYS[1]) * slope * slope + 1e-30;
                    *value -= rate * (*mean / first_bias) / ((*square / second_bias).sqrt() + 1e-8);
                    // The decay drives unused weights to subnormal numbers, which are slow to multiply.
                    *value = if value.abs() < 1e-12 { 0.0 } else { *value };
                    *mean = if mean.abs() < 1e-24 { 0.0 } else { *mean };
                }
            },
        );
        if let Some(score) =
            course.score(&self.parameters, self.steps).filter(|&score| score > self.score)
        {
            self.score = score;
            self.kept.clone_from(&self.parameters);
        }
        parts.iter().map(|(loss, _)| loss).sum()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let numbers = [&self.kept, &self.parameters].into_iter().chain(&self.moments).flatten();
        let head = [(self.steps as u64).to_le_bytes(), self.score.to_le_bytes()].concat();
        head.into_iter().chain(numbers.flat_map(|number| number.to_le_bytes())).collect()
    }

    /// `None` unless the bytes are those of a training of this course.
    pub fn from_bytes(course: &dyn Course, bytes: &[u8]) -> Option<Self> {
        let (steps, bytes) = bytes.split_first_chunk()?;
        let (score, bytes) = bytes.split_first_chunk()?;
        let numbers: Vec<Real> =
            bytes.as_chunks().0.iter().map(|&word| Real::from_le_bytes(word)).collect();
        let count = course.start().len();
        let [kept, parameters, means, squares] = (numbers.len() == 4 * count)
            .then(|| [0, 1, 2, 3].map(|k| numbers[k * count..][..count].to_vec()))?;
        Some(Self {
            steps: u64::from_le_bytes(*steps) as usize,
            score: f64::from_le_bytes(*score),
            kept,
            parameters,
            moments: [means, squares],
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `(x - 3)²`, in two halves; the score is best near 1.
    struct Parabola;

    impl Course for Parabola {
        fn start(&self) -> Vec<Real> {
            vec![0.0]
        }

        fn steps(&self) -> usize {
            400
        }

        fn rate(&self, _: usize) -> Real {
            0.1
        }

        fn parts(&self) -> usize {
            2
        }

        fn add_gradient(
            &self,
            parameters: &[Real],
            _: usize,
            _: usize,
            gradient: &mut [Real],
        ) -> Real {
            gradient[0] += parameters[0] - 3.0;
            (parameters[0] - 3.0).powi(2) / 2.0
        }

        fn score(&self, parameters: &[Real], _: usize) -> Option<f64> {
            Some(-(parameters[0] - 1.0).abs())
        }
    }

    #[test]
    fn adam_starts_with_a_step_of_its_rate_finds_the_minimum_and_keeps_the_best() {
        let mut training = Training::new(&Parabola);
        assert_eq!(training.advance(&Parabola), 9.0);
        assert!((training.parameters[0] - 0.1).abs() < 1e-8);
        (1..Parabola.steps()).for_each(|_| _ = training.advance(&Parabola));
        assert!(
            (training.parameters[0] - 3.0).abs() < 1e-4 && (training.kept[0] - 1.0).abs() < 0.06
        );
    }

    #[test]
    fn a_stored_training_is_read_back_whole() {
        let mut training = Training::new(&Parabola);
        (0..20).for_each(|_| _ = training.advance(&Parabola));
        let bytes = training.to_bytes();
        assert_eq!(Training::from_bytes(&Parabola, &bytes), Some(training));
        assert_eq!(Training::from_bytes(&Parabola, &bytes[..bytes.len() - 8]), None);
    }
}
