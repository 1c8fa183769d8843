//! A bidirectional layer of simple recurrent units (Lei et al. 2018), without the tanh.
//!
//! In each direction, from `c = 0`: `f = σ(W_f x + v_f c + b_f)` and `r = σ(W_r x + v_r c + b_r)`, then
//! `c ← f c + (1 - f) W x`, and the output is `r c + (1 - r) W_s x`.

use std::ops::Range;

use crate::matrix::{
    Matrix, Real, add_product, entries, entries_mut, product, sigmoid, vectorised,
};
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

/// Those units of each of the four parts that lie side by side.
fn quarters<'v>(values: &'v [Real], units: &Range<usize>) -> [&'v [Real]; 4] {
    [0, 1, 2, 3].map(|part| &values[part * values.len() / 4..][units.clone()])
}

fn quarters_mut<'v>(values: &'v mut [Real], units: &Range<usize>) -> [&'v mut [Real]; 4] {
    let mut parts = values.chunks_exact_mut(values.len() / 4);
    [(); 4].map(|()| &mut parts.next().expect("there are four")[units.clone()])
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
        let mut running = vec![0.0; width / 2];
        for Step { word, previous, units } in
            sentences.iter().flat_map(|sentence| self.steps(sentence))
        {
            if previous.is_none() {
                running.fill(0.0);
            }
            let parts = &mut entries_mut(&mut pass.parts)[4 * width * word..][..4 * width];
            let [input, forget, reset, skip] = quarters_mut(parts, &units);
            let [forget_gain, reset_gain, forget_bias, reset_bias] = quarters(gates, &units);
            let state = &mut running[..units.len()];
            let output = &mut output[word * width..][units.clone()];
            vectorised(
                #[inline(always)]
                || {
                    for k in 0..state.len() {
                        forget[k] = sigmoid(forget[k] + forget_gain[k] * state[k] + forget_bias[k]);
                        reset[k] = sigmoid(reset[k] + reset_gain[k] * state[k] + reset_bias[k]);
                    }
                    for k in 0..state.len() {
                        state[k] = forget[k] * state[k] + (1.0 - forget[k]) * input[k];
                        output[k] = reset[k] * state[k] + (1.0 - reset[k]) * skip[k];
                    }
                },
            );
            states[word * width..][units].copy_from_slice(state);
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
        let (mut carried, zeros) = (vec![0.0; width], vec![0.0; width]);
        for sentence in sentences {
            carried.fill(0.0);
            for Step { word, previous, units } in self.steps(sentence).rev() {
                let parts = &mut entries_mut(&mut parts)[4 * width * word..][..4 * width];
                let [input, forget, reset, skip] = quarters_mut(parts, &units);
                let [forget_gain, reset_gain, ..] = quarters(gates, &units);
                let of_word = |word: usize| word * width + units.start..word * width + units.end;
                let before =
                    previous.map_or(&zeros[units.clone()], |previous| &states[of_word(previous)]);
                let (state, slope) = (&states[of_word(word)], &of_output[of_word(word)]);
                let carried = &mut carried[units.clone()];
                let [of_forget_gain, of_reset_gain, of_forget_bias, of_reset_bias] =
                    quarters_mut(of_gates, &units);
                vectorised(
                    #[inline(always)]
                    || {
                        for k in 0..carried.len() {
                            let (kept, shown) = (forget[k], reset[k]);
                            let of_state = carried[k] + slope[k] * shown;
                            forget[k] = of_state * (before[k] - input[k]) * kept * (1.0 - kept);
                            reset[k] = slope[k] * (state[k] - skip[k]) * shown * (1.0 - shown);
                            input[k] = of_state * (1.0 - kept);
                            skip[k] = slope[k] * (1.0 - shown);
                            carried[k] = of_state * kept
                                + forget[k] * forget_gain[k]
                                + reset[k] * reset_gain[k];
                        }
                        for k in 0..carried.len() {
                            of_forget_gain[k] += forget[k] * before[k];
                            of_reset_gain[k] += reset[k] * before[k];
                            of_forget_bias[k] += forget[k];
                            of_reset_bias[k] += reset[k];
                        }
                    },
                );
            }
        }
        add_product(self.weights.of_mut(gradient), words.t(), parts.view());
    }
}
