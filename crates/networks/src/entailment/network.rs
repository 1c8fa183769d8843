//! The network's passes.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;

use crate::layers::{Block, Dense, Directions, Dropout, Recurrence, Sru, Transport, cross_entropy};
use crate::matrix::{Matrix, Real, add_product, product};
use crate::parameters::Builder;

/// The shares that dropout removes from the word vectors, and in each block.
const DROPPED_INPUT: Real = 0.1;
const DROPPED: Real = 0.2;

#[derive(Clone)]
pub struct Pair {
    /// The premise and the hypothesis, as rows of the word vectors; neither is empty.
    pub sentences: [Vec<usize>; 2],
    pub class: usize,
}

#[derive(Clone, Copy)]
pub struct Shape {
    /// The units of each direction of the recurrent layer, and of each block.
    pub width: usize,
    pub classes: usize,
    /// The weight of the entropy in the plan, from 0.005 on.
    pub eta: f64,
    pub sinkhorn_iterations: usize,
}

/// A recurrent layer and a block encode each word, and the cost of two words is 1 less their cosine. Each
/// word is then compared with what the plan brings to it, the results are summed over each sentence, and
/// a block and a linear map turn the two sums into a class.
///
/// It departs from the authors' code in its plan, which has one η and a fixed number of iterations, where
/// theirs lowers η in stages.
pub struct Network {
    shape: Shape,
    vectors: Matrix,
    recurrent: Sru,
    encoder: Block,
    comparer: Block,
    joiner: Block,
    classifier: Dense,
    pub(super) start: Vec<Real>,
}

/// The words of some pairs, sentence after sentence.
struct Encoded {
    sentences: Vec<Range<usize>>,
    words: Matrix,
    recurrence: Recurrence,
    codes: Matrix,
    directions: Directions,
}

struct Pass {
    encoded: Encoded,
    transports: Vec<Transport>,
    /// Each word's code beside what the plan brings to it.
    aligned: Matrix,
    compared: Matrix,
    /// A row for each pair.
    sums: Matrix,
    joined: Matrix,
    logits: Matrix,
}

fn rows<'m>(matrix: &'m Matrix, sentence: &Range<usize>) -> ArrayView2<'m, Real> {
    matrix.slice(s![sentence.clone(), ..])
}

fn rows_mut<'m>(matrix: &'m mut Matrix, sentence: &Range<usize>) -> ArrayViewMut2<'m, Real> {
    matrix.slice_mut(s![sentence.clone(), ..])
}

impl Encoded {
    fn pairs(&self) -> &[[Range<usize>; 2]] {
        self.sentences.as_chunks().0
    }

    fn cost(&self, [premise, hypothesis]: &[Range<usize>; 2]) -> Matrix {
        let units = &self.directions.units;
        1.0 - product(rows(units, premise), rows(units, hypothesis).t())
    }
}

/// Adds to each sentence's rows of `sum` those of the other sentence in `values`, weighted by `weights`.
fn exchange(
    sum: &mut Matrix,
    weights: &Matrix,
    values: &Matrix,
    [premise, hypothesis]: &[Range<usize>; 2],
) {
    add_product(rows_mut(sum, premise), weights.view(), rows(values, hypothesis));
    add_product(rows_mut(sum, hypothesis), weights.t(), rows(values, premise));
}

impl Network {
    /// `vectors` has a row for each word.
    pub fn new(shape: Shape, vectors: Matrix, seed: u64) -> Self {
        let (mut builder, width) = (Builder::new(seed), shape.width);
        let recurrent = Sru::new(&mut builder, vectors.ncols(), width);
        let [encoder, comparer, joiner] =
            [(); 3].map(|()| Block::new(&mut builder, 2 * width, width, DROPPED));
        let classifier = Dense::new(&mut builder, width, shape.classes);
        Self {
            shape,
            vectors,
            recurrent,
            encoder,
            comparer,
            joiner,
            classifier,
            start: builder.values,
        }
    }

    fn encode(&self, parameters: &[Real], pairs: &[&Pair], dropout: &mut Dropout) -> Encoded {
        let (mut all, mut sentences) = (Vec::new(), Vec::new());
        for sentence in pairs.iter().flat_map(|pair| &pair.sentences) {
            sentences.push(all.len()..all.len() + sentence.len());
            all.extend(sentence);
        }
        let mut words = self.vectors.select(Axis(0), &all);
        dropout.apply(&mut words, DROPPED_INPUT);
        let recurrence = self.recurrent.forward(parameters, &words, &sentences);
        let codes = self.encoder.forward(parameters, &recurrence.output, dropout);
        Encoded { sentences, words, recurrence, directions: Directions::new(&codes), codes }
    }

    /// Entries of a plan below `threshold` times their mean are dropped.
    fn forward(
        &self,
        parameters: &[Real],
        pairs: &[&Pair],
        threshold: Real,
        dropout: &mut Dropout,
    ) -> Pass {
        let Shape { width, eta, sinkhorn_iterations, .. } = self.shape;
        let encoded = self.encode(parameters, pairs, dropout);
        let mut brought = Matrix::zeros(encoded.codes.dim());
        let mut transports = Vec::new();
        for pair in encoded.pairs() {
            let transport = Transport::new(&encoded.cost(pair), eta, sinkhorn_iterations);
            let plan = transport.plan();
            let least = threshold / plan.len() as Real;
            let kept = plan.mapv_into(|mass| if mass < least { 0.0 } else { mass });
            exchange(&mut brought, &kept, &encoded.codes, pair);
            transports.push(transport);
        }
        let mut aligned = Matrix::zeros((brought.nrows(), 2 * width));
        aligned.slice_mut(s![.., ..width]).assign(&encoded.codes);
        aligned.slice_mut(s![.., width..]).assign(&brought);
        let compared = self.comparer.forward(parameters, &aligned, dropout);
        let mut sums = Matrix::zeros((pairs.len(), 2 * width));
        for (k, sentence) in encoded.sentences.iter().enumerate() {
            sums.slice_mut(s![k / 2, k % 2 * width..(k % 2 + 1) * width])
                .assign(&rows(&compared, sentence).sum_axis(Axis(0)));
        }
        let joined = self.joiner.forward(parameters, &sums, dropout);
        let logits = self.classifier.forward(parameters, &joined);
        Pass { encoded, transports, aligned, compared, sums, joined, logits }
    }

    /// Adds the gradient of `weight` times the pairs' summed loss, which it returns.
    pub(super) fn add_gradient(
        &self,
        parameters: &[Real],
        gradient: &mut [Real],
        pairs: &[&Pair],
        weight: Real,
        dropout: &mut Dropout,
    ) -> Real {
        let width = self.shape.width;
        let Pass { encoded, transports, aligned, compared, sums, joined, mut logits } =
            self.forward(parameters, pairs, 0.0, dropout);
        let loss = cross_entropy(&mut logits, pairs.iter().map(|pair| pair.class), weight);
        let of_joined = self.classifier.backward(parameters, gradient, &joined, &logits);
        let of_sums = self.joiner.backward(parameters, gradient, [&sums, &joined], of_joined);
        let mut of_compared = Matrix::zeros(compared.dim());
        for (k, sentence) in encoded.sentences.iter().enumerate() {
            rows_mut(&mut of_compared, sentence)
                .assign(&of_sums.slice(s![k / 2, k % 2 * width..(k % 2 + 1) * width]));
        }
        let of_aligned =
            self.comparer.backward(parameters, gradient, [&aligned, &compared], of_compared);
        let [mut of_codes, of_brought] = [0, width].map(|first| {
            of_aligned.slice(s![.., first..first + width]).as_standard_layout().into_owned()
        });

        let mut of_units = Matrix::zeros(of_codes.dim());
        for (pair @ [premise, hypothesis], transport) in encoded.pairs().iter().zip(transports) {
            exchange(&mut of_codes, &transport.plan(), &of_brought, pair);
            let mut of_plan =
                product(rows(&of_brought, premise), rows(&encoded.codes, hypothesis).t());
            let of_hypothesis = rows(&of_brought, hypothesis);
            add_product(of_plan.view_mut(), rows(&encoded.codes, premise), of_hypothesis.t());
            let of_cosines = -transport.backward(&of_plan);
            exchange(&mut of_units, &of_cosines, &encoded.directions.units, pair);
        }
        of_codes += &encoded.directions.backward(of_units);
        let Encoded { sentences, words, recurrence, codes, .. } = encoded;
        let of_output =
            self.encoder.backward(parameters, gradient, [&recurrence.output, &codes], of_codes);
        self.recurrent
            .add_gradient(parameters, gradient, &words, &sentences, recurrence, &of_output);
        loss
    }

    /// The class of each pair, when entries of its plan below `threshold` times their mean are dropped.
    pub fn predict(&self, parameters: &[Real], pairs: &[Pair], threshold: Real) -> Vec<usize> {
        let of_some = |pairs: &[Pair]| {
            let logits = self
                .forward(parameters, &Vec::from_iter(pairs), threshold, &mut Dropout(None))
                .logits;
            let best = |row: ndarray::ArrayView1<Real>| {
                (0..row.len()).max_by(|&p, &q| row[p].total_cmp(&row[q])).unwrap_or_default()
            };
            logits.map_axis(Axis(1), best).to_vec()
        };
        pairs.par_chunks(50).flat_map_iter(of_some).collect()
    }

    /// With a row for each word of the premise.
    pub fn cost(&self, parameters: &[Real], pair: &Pair) -> Matrix {
        let encoded = self.encode(parameters, &[pair], &mut Dropout(None));
        encoded.cost(&encoded.pairs()[0])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::differences::assert_gradient;
    use crate::parameters::stream;

    #[test]
    fn the_gradient_through_the_plan_matches_finite_differences() {
        let vectors =
            Matrix::from_shape_fn((6, 3), |(word, k)| ((7 * word + 3 * k * k) as Real).sin());
        let network = Network::new(
            Shape { width: 4, classes: 3, eta: 0.1, sinkhorn_iterations: 5 },
            vectors,
            1,
        );
        let first = Pair { sentences: [vec![0, 1, 2, 1], vec![3, 4]], class: 2 };
        let second = Pair { sentences: [vec![5], vec![2, 0, 4]], class: 0 };
        // Positive biases keep most units on.
        let start: Vec<Real> = network.start.iter().map(|value| value + 0.1).collect();
        assert_gradient(&start, |parameters, gradient| {
            network.add_gradient(
                parameters,
                gradient,
                &[&first, &second],
                0.5,
                &mut Dropout(Some(stream(0, 0))),
            )
        });
    }

    #[test]
    fn the_published_shape_has_about_1_26_million_parameters() {
        let shape = Shape { width: 300, classes: 3, eta: 0.05, sinkhorn_iterations: 20 };
        assert_eq!(Network::new(shape, Matrix::zeros((1, 300)), 0).start.len() / 10_000, 126);
    }
}
