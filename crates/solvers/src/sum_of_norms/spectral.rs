//! Weighted graph Laplacians, one block for each connected component, and their eigenbases.

use faer::traits::RealField;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

use super::model::Graph;
use crate::kernels;
use crate::kernels::linalg::{product, view};

/// The precision of the matrix products.
pub(super) trait Float: RealField + Copy + Default + Send + Sync {
    fn narrow(value: f64) -> Self;
    fn widen(self) -> f64;
}

impl Float for f32 {
    fn narrow(value: f64) -> Self {
        value as f32
    }

    fn widen(self) -> f64 {
        self.into()
    }
}

impl Float for f64 {
    fn narrow(value: f64) -> Self {
        value
    }

    fn widen(self) -> f64 {
        self
    }
}

/// The connected components of a graph.
pub(super) struct Components {
    pub(super) members: Vec<Vec<usize>>,
    /// Each line's component, and its place in it.
    places: Vec<(usize, usize)>,
}

impl Components {
    pub(super) fn new(lines: usize, links: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut leader: Vec<usize> = (0..lines).collect();
        let find = |leader: &mut [usize], mut line: usize| {
            while leader[line] != line {
                (leader[line], line) = (leader[leader[line]], leader[line]);
            }
            line
        };
        for (l, k) in links {
            let (l, k) = (find(&mut leader, l), find(&mut leader, k));
            leader[l.max(k)] = l.min(k);
        }
        let members =
            crate::Classes::new((0..lines).map(|line| find(&mut leader, line))).members().to_vec();
        let mut places = vec![(0, 0); lines];
        members.iter().enumerate().for_each(|(component, lines)| {
            lines.iter().enumerate().for_each(|(place, &line)| places[line] = (component, place))
        });
        Self { members, places }
    }

    pub(super) fn of(&self, line: usize) -> usize {
        self.places[line].0
    }

    /// The Laplacian of each component, for a conductance on each edge.
    fn laplacians(&self, graph: &Graph, conductances: &[f64]) -> Vec<Vec<f64>> {
        let mut blocks: Vec<Vec<f64>> =
            self.members.iter().map(|members| vec![0.0; members.len().pow(2)]).collect();
        for (&(l, k, _), &conductance) in graph.edges.iter().zip(conductances) {
            let ((component, l), (_, k)) = (self.places[l as usize], self.places[k as usize]);
            let (block, size) = (&mut blocks[component], self.members[component].len());
            (block[l * size + k], block[k * size + l]) = (-conductance, -conductance);
            block[l * size + l] += conductance;
            block[k * size + k] += conductance;
        }
        blocks
    }

    /// The Laplacian times the lines.
    pub(super) fn apply(&self, graph: &Graph, conductances: &[f64], lines: &[f64]) -> Vec<f64> {
        let mut image = vec![0.0; lines.len()];
        for (laplacian, members) in self
            .laplacians(graph, conductances)
            .iter()
            .zip(&self.members)
            .filter(|(_, members)| members.len() > 1)
        {
            // Large conductances multiply small differences, so the common part goes first.
            let mut values_here: Vec<f64> =
                members.iter().flat_map(|&line| graph.line(lines, line as u32)).copied().collect();
            let mean = kernels::marginals(&values_here, graph.len).1;
            values_here
                .chunks_exact_mut(graph.len)
                .for_each(|line| kernels::add_scaled(line, -1.0 / members.len() as f64, &mean));
            let part = product(view(laplacian, members.len()), view(&values_here, graph.len));
            members.iter().zip(part.chunks_exact(graph.len)).for_each(|(&line, part)| {
                image[line * graph.len..][..graph.len].copy_from_slice(part)
            });
        }
        image
    }
}

/// The eigenvectors of each component's Laplacian. Lines are taken in the order of the components.
pub(super) struct Basis<T> {
    blocks: Vec<Mat<T>>,
    pub(super) values: Vec<f64>,
}

impl<T: Float> Basis<T> {
    /// `None` if an eigendecomposition fails.
    pub(super) fn new(
        components: &Components,
        graph: &Graph,
        conductances: &[f64],
    ) -> Option<Self> {
        let decompose = |laplacian: Vec<f64>| {
            let size = laplacian.len().isqrt();
            // Scaled to 1 and without negligible entries, it neither overflows nor meets slow subnormal numbers.
            let scale = kernels::max_abs(&laplacian).max(f64::MIN_POSITIVE);
            let rounded = |value: f64| T::narrow(if value.abs() > 1e-15 { value } else { 0.0 });
            let scaled: Vec<T> = laplacian.iter().map(|value| rounded(value / scale)).collect();
            let (values, vectors) = kernels::linalg::symmetric_eigen(&scaled, size)?;
            Some((
                Mat::from_fn(size, size, |i, j| rounded(vectors[(i, j)].widen())),
                values.iter().map(|value| scale * value.widen()).collect(),
            ))
        };
        let parts: Vec<(Mat<T>, Vec<f64>)> = components
            .laplacians(graph, conductances)
            .into_par_iter()
            .map(decompose)
            .collect::<Option<_>>()?;
        let values = parts
            .iter()
            .flat_map(|(_, values)| values.iter().map(|value| value.max(0.0)))
            .collect();
        Some(Self { blocks: parts.into_iter().map(|(vectors, _)| vectors).collect(), values })
    }

    /// `Qᵀ from`, or `Q from` if `back`.
    pub(super) fn transform(&self, from: MatRef<T>, to: MatMut<T>, back: bool) {
        const MIN_FLOPS: usize = 1 << 23;
        let size = self.blocks.iter().map(|block| block.nrows().pow(2)).sum::<usize>();
        // Halving by the shape alone keeps the result independent of the threads.
        if from.ncols() >= 256 && size * from.ncols() >= MIN_FLOPS {
            let half = from.ncols() / 2;
            let ((from_left, from_right), (to_left, to_right)) =
                (from.split_at_col(half), to.split_at_col_mut(half));
            rayon::join(
                || self.transform(from_left, to_left, back),
                || self.transform(from_right, to_right, back),
            );
            return;
        }
        let (mut from, mut to) = (from, to);
        for block in &self.blocks {
            let (own_from, own_to);
            ((own_from, from), (own_to, to)) =
                (from.split_at_row(block.nrows()), to.split_at_row_mut(block.nrows()));
            faer::linalg::matmul::matmul(
                own_to,
                Accum::Replace,
                if back { block.as_ref() } else { block.transpose() },
                own_from,
                T::narrow(1.0),
                Par::Seq,
            );
        }
    }
}
