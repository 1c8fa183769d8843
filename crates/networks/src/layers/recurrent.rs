//! A bidirectional layer of simple recurrent units (Lei et al. 2018), without the tanh.
//!
//! In each direction, from `c = 0`: `f = σ(W_f x + v_f c + b_f)` and `r = σ(W_r x + v_r c + b_r)`, then
//! `c ← f c + (1 - f) W x`, and the output is `r c + (1 - r) W_s x`.

use std::ops::Range;

use crate::matrix::{Matrix, Real, add_product, entries, entries_mut, product, sigmoid};
use crate::parameters::{Builder, Slot};

pub(crate) struct Sru {
    /// The outputs, half of them from each direction.
    width: usize,
    /// W, W_f, W_r and W_s, side by side.
    weights: Slot,
    /// v_f, v_r, b_f and b_r, side by side.
    gates: Slot,
}

/// One pass, with a row for each word.
pub(crate) struct Recurrence {
    /// W x, f, r and W_s x, side by side.
    parts: Matrix,
    states: Matrix,
    pub(crate) output: Matrix,
}

/// One word in one direction.
struct Step {
    word: usize,
    previous: Option<usize>,
    units: Range<usize>,
}

impl Sru {
    pub(crate) fn new(builder: &mut Builder, inputs: usize, units: usize) -> Self {
        let width = 2 * units;
        Self {
            width,
            weights: builder.uniform(inputs, 4 * width, |column| {
                [1.0, 0.5, 0.5, 3.0][column / width] / inputs as Real
            }),
            gates: builder.uniform(
                1,
                4 * width,
                |column| if column < 2 * width { 0.5 } else { 0.0 },
            ),
        }
    }

    fn steps(&self, sentence: &Range<usize>) -> impl DoubleEndedIterator<Item = Step> {
        let (first, end, half) = (sentence.start, sentence.end, self.width / 2);
        let forwards = (first..end).map(move |word| Step {
            word,
            previous: (word > first).then(|| word - 1),
            units: 0..half,
        });
        let backwards = (first..end).rev().map(move |word| Step {
            word,
            previous: (word + 1 < end).then_some(word + 1),
            units: half..2 * half,
        });
        forwards.chain(backwards)
    }

    /// `sentences` are the rows of each.
    pub(crate) fn forward(
        &self,
        parameters: &[Real],
        words: &Matrix,
        sentences: &[Range<usize>],
    ) -> Recurrence {
        let width = self.width;
        let zeros = Matrix::zeros((words.nrows(), width));
        let mut pass = Recurrence {
            parts: product(words.view(), self.weights.of(parameters)),
            states: zeros.clone(),
            output: zeros,
        };
        let gates = self.gates.entries(parameters);
        let (states, output) = (entries_mut(&mut pass.states), entries_mut(&mut pass.output));
        for Step { word, previous, units } in
            sentences.iter().flat_map(|sentence| self.steps(sentence))
        {
            let parts = &mut entries_mut(&mut pass.parts)[4 * width * word..][..4 * width];
            for k in units {
                let before = previous.map_or(0.0, |previous| states[previous * width + k]);
                let forget = sigmoid(parts[width + k] + gates[k] * before + gates[2 * width + k]);
                let reset = sigmoid(
                    parts[2 * width + k] + gates[width + k] * before + gates[3 * width + k],
                );
                let state = forget * before + (1.0 - forget) * parts[k];
                parts[width + k] = forget;
                parts[2 * width + k] = reset;
                states[word * width + k] = state;
                output[word * width + k] = reset * state + (1.0 - reset) * parts[3 * width + k];
            }
        }
        pass
    }

    /// The word vectors are fixed, so they get no gradient.
    pub(crate) fn add_gradient(
        &self,
        parameters: &[Real],
        gradient: &mut [Real],
        words: &Matrix,
        sentences: &[Range<usize>],
        pass: Recurrence,
        of_output: &Matrix,
    ) {
        let width = self.width;
        let (gates, of_gates) = (self.gates.entries(parameters), self.gates.entries_mut(gradient));
        // Each part is replaced by its gradient.
        let Recurrence { mut parts, states, .. } = pass;
        let (states, of_output) = (entries(&states), entries(of_output));
        let mut carried = vec![0.0; width];
        for sentence in sentences {
            carried.fill(0.0);
            for Step { word, previous, units } in self.steps(sentence).rev() {
                let parts = &mut entries_mut(&mut parts)[4 * width * word..][..4 * width];
                for k in units {
                    let before = previous.map_or(0.0, |previous| states[previous * width + k]);
                    let [input, forget, reset, skip] =
                        [0, 1, 2, 3].map(|part| parts[part * width + k]);
                    let slope = of_output[word * width + k];
                    let of_state = carried[k] + slope * reset;
                    let of_forget = of_state * (before - input) * forget * (1.0 - forget);
                    let of_reset =
                        slope * (states[word * width + k] - skip) * reset * (1.0 - reset);
                    carried[k] =
                        of_state * forget + of_forget * gates[k] + of_reset * gates[width + k];
                    let of_parts =
                        [of_state * (1.0 - forget), of_forget, of_reset, slope * (1.0 - reset)];
                    let gates = [of_forget * before, of_reset * before, of_forget, of_reset];
                    for part in 0..4 {
                        parts[part * width + k] = of_parts[part];
                        of_gates[part * width + k] += gates[part];
                    }
                }
            }
        }
        add_product(self.weights.of_mut(gradient), words.t(), parts.view());
    }
}
