//! Linear maps, alone or with dropout and ReLU.

use ndarray::Axis;
use rand::RngCore;
use rand_chacha::ChaCha8Rng;

use crate::matrix::{Matrix, Real, add_product, entries, entries_mut, product};
use crate::parameters::{Builder, Slot};

pub(crate) struct Dense {
    weights: Slot,
    bias: Slot,
}

impl Dense {
    /// It starts as PyTorch's does.
    pub(crate) fn new(builder: &mut Builder, inputs: usize, outputs: usize) -> Self {
        let variance = |_| 1.0 / (3 * inputs) as Real;
        Self {
            weights: builder.uniform(inputs, outputs, variance),
            bias: builder.uniform(1, outputs, variance),
        }
    }

    pub(crate) fn forward(&self, parameters: &[Real], input: &Matrix) -> Matrix {
        product(input.view(), self.weights.of(parameters)) + self.bias.of(parameters)
    }

    /// The part of `backward` that a first layer needs.
    pub(crate) fn add_gradient(&self, gradient: &mut [Real], input: &Matrix, of_output: &Matrix) {
        add_product(self.weights.of_mut(gradient), input.t(), of_output.view());
        self.bias.of_mut(gradient).scaled_add(1.0, &of_output.sum_axis(Axis(0)));
    }

    pub(crate) fn backward(
        &self,
        parameters: &[Real],
        gradient: &mut [Real],
        input: &Matrix,
        of_output: &Matrix,
    ) -> Matrix {
        self.add_gradient(gradient, input, of_output);
        product(of_output.view(), self.weights.of(parameters).t())
    }
}

/// Sets random entries to 0 in training, and scales up the others.
pub(crate) struct Dropout(pub(crate) Option<ChaCha8Rng>);

impl Dropout {
    pub(crate) fn apply(&mut self, values: &mut Matrix, share: Real) {
        let Some(rng) = &mut self.0 else { return };
        let words: Vec<u64> = (0..values.len().div_ceil(4)).map(|_| rng.next_u64()).collect();
        let draws = (0..values.len()).map(|k| (words[k / 4] >> (16 * (k % 4))) as u16);
        let (bar, scale) = ((share * 65536.0) as u16, 1.0 / (1.0 - share));
        for (value, draw) in entries_mut(values).iter_mut().zip(draws) {
            *value *= if draw < bar { 0.0 } else { scale };
        }
    }
}

/// A linear map, dropout and ReLU.
pub(crate) struct Block {
    dense: Dense,
    dropped: Real,
}

impl Block {
    pub(crate) fn new(builder: &mut Builder, inputs: usize, outputs: usize, dropped: Real) -> Self {
        Self { dense: Dense::new(builder, inputs, outputs), dropped }
    }

    pub(crate) fn forward(
        &self,
        parameters: &[Real],
        input: &Matrix,
        dropout: &mut Dropout,
    ) -> Matrix {
        let mut output = self.dense.forward(parameters, input);
        dropout.apply(&mut output, self.dropped);
        output.mapv_into(|value| value.max(0.0))
    }

    /// For a pass with dropout.
    pub(crate) fn backward(
        &self,
        parameters: &[Real],
        gradient: &mut [Real],
        [input, output]: [&Matrix; 2],
        mut of_output: Matrix,
    ) -> Matrix {
        let scale = 1.0 / (1.0 - self.dropped);
        for (slope, &value) in entries_mut(&mut of_output).iter_mut().zip(entries(output)) {
            *slope *= if value > 0.0 { scale } else { 0.0 };
        }
        self.dense.backward(parameters, gradient, input, &of_output)
    }
}
