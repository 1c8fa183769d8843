//! A convolution without padding, followed by the maximum over squares of 2 × 2 pixels.
//!
//! Images are square. They have a row for each pixel, image after image, and a column for each channel.

use super::dense::Dense;
use crate::matrix::{Matrix, Real, entries, entries_mut};
use crate::parameters::Builder;

pub(crate) struct Convolution {
    /// Of the input.
    side: usize,
    channels: usize,
    window: usize,
    dense: Dense,
}

pub(crate) struct Convolved {
    /// A row for each place of the window.
    patches: Matrix,
    /// For each entry of the output, the row of patches that gave it.
    winners: Vec<usize>,
    pub(crate) output: Matrix,
}

impl Convolution {
    /// `side - window` must be odd.
    pub(crate) fn new(
        builder: &mut Builder,
        side: usize,
        window: usize,
        [channels, outputs]: [usize; 2],
    ) -> Self {
        Self {
            side,
            channels,
            window,
            dense: Dense::new(builder, window * window * channels, outputs),
        }
    }

    fn places(&self) -> usize {
        self.side + 1 - self.window
    }

    /// Where each line of each patch starts in the input, in the order of the patches' entries.
    fn lines(&self, images: usize, mut visit: impl FnMut(usize)) {
        for top in
            (0..images).flat_map(|image| (0..self.places()).map(move |row| image * self.side + row))
        {
            for left in 0..self.places() {
                (top..top + self.window)
                    .for_each(|row| visit((row * self.side + left) * self.channels));
            }
        }
    }

    pub(crate) fn forward(&self, parameters: &[Real], input: &Matrix) -> Convolved {
        let (images, places, line) =
            (input.nrows() / self.side.pow(2), self.places(), self.window * self.channels);
        let mut patches = Matrix::zeros((images * places * places, self.window * line));
        let (pixels, mut lines) =
            (entries(input), entries_mut(&mut patches).chunks_exact_mut(line));
        self.lines(images, |start| {
            lines
                .next()
                .into_iter()
                .for_each(|patch_line| patch_line.copy_from_slice(&pixels[start..][..line]))
        });
        let responses = self.dense.forward(parameters, &patches);

        let (half, outputs) = (places / 2, responses.ncols());
        let mut output = Matrix::zeros((images * half * half, outputs));
        let mut winners = Vec::with_capacity(output.len());
        for (square, maxima) in entries_mut(&mut output).chunks_exact_mut(outputs).enumerate() {
            let corner = 2 * (square / half * places + square % half);
            for (channel, maximum) in maxima.iter_mut().enumerate() {
                let higher = |p: usize, q: usize| {
                    if responses[[q, channel]] > responses[[p, channel]] { q } else { p }
                };
                let winner = higher(
                    higher(corner, corner + 1),
                    higher(corner + places, corner + places + 1),
                );
                *maximum = responses[[winner, channel]];
                winners.push(winner);
            }
        }
        Convolved { patches, winners, output }
    }

    /// The part of `backward` that a first layer needs.
    pub(crate) fn add_gradient(&self, gradient: &mut [Real], pass: &Convolved, of_output: &Matrix) {
        self.dense.add_gradient(gradient, &pass.patches, &pass.of_responses(of_output));
    }

    pub(crate) fn backward(
        &self,
        parameters: &[Real],
        gradient: &mut [Real],
        pass: &Convolved,
        of_output: &Matrix,
    ) -> Matrix {
        let of_patches =
            self.dense.backward(parameters, gradient, &pass.patches, &pass.of_responses(of_output));
        let images = of_patches.nrows() / self.places().pow(2);
        let mut of_input = Matrix::zeros((images * self.side.pow(2), self.channels));
        let (sums, mut lines) = (
            entries_mut(&mut of_input),
            entries(&of_patches).chunks_exact(self.window * self.channels),
        );
        self.lines(images, |start| {
            let line = lines.next().unwrap_or_default();
            sums[start..].iter_mut().zip(line).for_each(|(sum, slope)| *sum += slope);
        });
        of_input
    }
}

impl Convolved {
    fn of_responses(&self, of_output: &Matrix) -> Matrix {
        let mut of_responses = Matrix::zeros((self.patches.nrows(), of_output.ncols()));
        for (slopes, winners) in entries(of_output)
            .chunks_exact(of_output.ncols())
            .zip(self.winners.chunks_exact(of_output.ncols()))
        {
            for (channel, (&slope, &winner)) in slopes.iter().zip(winners).enumerate() {
                of_responses[[winner, channel]] = slope;
            }
        }
        of_responses
    }
}
