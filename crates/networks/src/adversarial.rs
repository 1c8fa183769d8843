//! A small domain-adversarial network (Ganin et al. 2016) for images of 16 × 16 pixels.
//!
//! Two convolutions give 128 features. From them one head learns the source's classes, and another tells
//! the source from the target; the features get the second head's gradient reversed.

use ndarray::{Axis, concatenate, s};
use rand::Rng;

use crate::layers::{Block, Convolution, Convolved, Dense, Dropout, cross_entropy};
use crate::matrix::{Matrix, Real, sigmoid};
use crate::parameters::{Builder, stream};
use crate::training::Course;

pub const SIDE: usize = 16;
const FEATURES: usize = 128;
/// The images from each domain in one step.
const BATCH: usize = 64;
/// The reversed gradient's weight rises over so many steps, ten passes over MNIST, to nearly 1.
const FULL_TRAINING: Real = 9380.0;

struct Head {
    hidden: Block,
    output: Dense,
}

impl Head {
    fn new(builder: &mut Builder, classes: usize) -> Self {
        Self {
            hidden: Block::new(builder, FEATURES, 100, 0.0),
            output: Dense::new(builder, 100, classes),
        }
    }

    /// Its mean loss, and the gradient of that in the features.
    fn learn(
        &self,
        parameters: &[Real],
        gradient: &mut [Real],
        features: &Matrix,
        classes: impl Iterator<Item = usize>,
    ) -> (Real, Matrix) {
        let hidden = self.hidden.forward(parameters, features, &mut Dropout(None));
        let mut logits = self.output.forward(parameters, &hidden);
        let loss = cross_entropy(&mut logits, classes, 1.0 / features.nrows() as Real);
        let of_hidden = self.output.backward(parameters, gradient, &hidden, &logits);
        (loss, self.hidden.backward(parameters, gradient, [features, &hidden], of_hidden))
    }
}

pub struct Network {
    convolutions: [Convolution; 2],
    of_classes: Head,
    of_domains: Head,
    start: Vec<Real>,
}

impl Network {
    pub fn new(classes: usize, seed: u64) -> Self {
        let mut builder = Builder::new(seed);
        let convolutions = [
            Convolution::new(&mut builder, SIDE, 5, [1, 16]),
            Convolution::new(&mut builder, 6, 3, [16, 32]),
        ];
        let [of_classes, of_domains] = [classes, 2].map(|count| Head::new(&mut builder, count));
        Self { convolutions, of_classes, of_domains, start: builder.values }
    }

    fn forward(&self, parameters: &[Real], images: &Matrix) -> ([Convolved; 2], Matrix) {
        let pixels = reshaped(images, 1);
        let first = self.convolutions[0].forward(parameters, &pixels);
        let second =
            self.convolutions[1].forward(parameters, &first.output.mapv(|value| value.max(0.0)));
        let features = reshaped(&second.output, FEATURES).mapv_into(sigmoid);
        ([first, second], features)
    }

    /// A row for each row of pixels.
    pub fn features(&self, parameters: &[Real], images: &Matrix) -> Matrix {
        self.forward(parameters, images).1
    }

    /// The first images are the source's, of these classes. Returns the losses of the two heads.
    fn add_gradient(
        &self,
        parameters: &[Real],
        gradient: &mut [Real],
        images: &Matrix,
        classes: &[usize],
        reversal: Real,
    ) -> [Real; 2] {
        let ([first, second], features) = self.forward(parameters, images);
        let domains = (0..images.nrows()).map(|image| usize::from(image >= classes.len()));
        let (domain_loss, mut of_features) =
            self.of_domains.learn(parameters, gradient, &features, domains);
        of_features *= -reversal;
        let sources = features.slice(s![..classes.len(), ..]).to_owned();
        let (class_loss, of_sources) =
            self.of_classes.learn(parameters, gradient, &sources, classes.iter().copied());
        of_features.slice_mut(s![..classes.len(), ..]).scaled_add(1.0, &of_sources);
        of_features.zip_mut_with(&features, |slope, value| *slope *= value * (1.0 - value));
        let of_second = reshaped(&of_features, second.output.ncols());
        let mut of_first = self.convolutions[1].backward(parameters, gradient, &second, &of_second);
        of_first.zip_mut_with(&first.output, |slope, &value| *slope *= Real::from(value > 0.0));
        self.convolutions[0].add_gradient(gradient, &first, &of_first);
        [class_loss, domain_loss]
    }
}

/// The same entries, row by row, in so many columns.
fn reshaped(matrix: &Matrix, columns: usize) -> Matrix {
    let entries = matrix.iter().copied().collect();
    Matrix::from_shape_vec((matrix.len() / columns, columns), entries)
        .expect("they fill whole rows")
}

/// It stops after a given number of steps, whatever the accuracy.
pub struct TrainingSet<'l> {
    pub network: &'l Network,
    /// Those of the source and of the target, as rows of pixels.
    pub images: [&'l Matrix; 2],
    /// Of the source's images.
    pub classes: &'l [usize],
    pub steps: usize,
    pub seed: u64,
}

impl Course for TrainingSet<'_> {
    fn start(&self) -> Vec<Real> {
        self.network.start.clone()
    }

    fn steps(&self) -> usize {
        self.steps
    }

    fn rate(&self, _: usize) -> Real {
        1e-3
    }

    fn parts(&self) -> usize {
        1
    }

    fn add_gradient(
        &self,
        parameters: &[Real],
        step: usize,
        _: usize,
        gradient: &mut [Real],
    ) -> Real {
        let mut rng = stream(self.seed, step);
        let drawn = self
            .images
            .map(|all| [(); BATCH].map(|()| rng.random_range(0..all.nrows() as u64) as usize));
        let [sources, targets] = [0, 1].map(|side| self.images[side].select(Axis(0), &drawn[side]));
        let reversal = 2.0 * sigmoid(10.0 * step as Real / FULL_TRAINING) - 1.0;
        let classes = drawn[0].map(|image| self.classes[image]);
        let images = concatenate![Axis(0), sources, targets];
        self.network.add_gradient(parameters, gradient, &images, &classes, reversal)[0]
    }

    fn score(&self, _: &[Real], steps: usize) -> Option<f64> {
        (steps == self.steps).then_some(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::differences::assert_gradient;

    #[test]
    fn the_features_get_the_domain_heads_gradient_reversed() {
        let network = Network::new(3, 0);
        let images = Matrix::from_shape_fn((3, SIDE * SIDE), |(image, pixel)| {
            ((image + 1) as Real * (pixel * pixel) as Real).sin()
        });
        let convolutional = 26 * 16 + 145 * 32;
        // A negative reversal is none, so that all is the gradient of one sum.
        for (checked, reversal) in
            [(0..convolutional, 0.7), (0..400, 0.7), (convolutional..network.start.len(), -1.0)]
        {
            assert_gradient(&network.start[checked.clone()], |own, gradient| {
                let (mut parameters, mut whole) =
                    (network.start.clone(), vec![0.0; network.start.len()]);
                parameters[checked.clone()].copy_from_slice(own);
                let [class_loss, domain_loss] =
                    network.add_gradient(&parameters, &mut whole, &images, &[2, 0], reversal);
                gradient.copy_from_slice(&whole[checked.clone()]);
                class_loss - reversal * domain_loss
            });
        }
    }
}
