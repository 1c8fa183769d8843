//! The Newton system in the duals.
//!
//! With `K_j` the inverse Hessian of column `j` and `k_j = K_j 1`, eliminating the column's dual leaves
//! `K_j - k_j k_jᵀ / 1ᵀk_j` on the rows. Their sum is `D + V Vᵀ - W Wᵀ`, where `D` is diagonal, `V` has a
//! column for each block and `W` one for each column. One column keeps its dual, since a constant can
//! move from the rows' duals to the columns'.

use super::curvature::Curvature;
use crate::kernels;
use crate::kernels::linalg::{Cholesky, Lu, product, view};

/// Added to the diagonal, relative to it, for groups of points that exchange no mass.
const DAMPING: [f64; 3] = [1e-14, 1e-11, 1e-8];

pub(super) struct Schur<'s> {
    curvature: &'s Curvature<'s>,
    /// `W`, laid out as the plan is.
    couplings: Vec<f64>,
    /// `1 / √(1ᵀk_j)`, and 0 for the column that keeps its dual.
    scales: Vec<f64>,
    factor: Factor,
}

enum Factor {
    Rows(Cholesky),
    /// For many rows, Woodbury's identity with `G = [V W]`: the factor of `diag(I, -I) + Gᵀ D⁻¹ G`.
    LowRank {
        factor: Lu,
        diagonal: Vec<f64>,
    },
}

impl<'s> Schur<'s> {
    /// The order of the matrix that is factored.
    pub(super) fn size((n, m): (usize, usize), classes: usize) -> usize {
        let rank = m * (classes + 1);
        if n > 2 * rank { rank } else { n }
    }

    /// The time of [`Self::new`], in reads of a matrix entry.
    pub(super) fn work((n, m): (usize, usize), classes: usize) -> usize {
        let size = Self::size((n, m), classes);
        n * m * n.min(4 * m) / 8 + size.saturating_pow(3) / 24
    }

    /// `None` if rounding has made the system singular.
    pub(super) fn new(curvature: &'s Curvature) -> Option<Self> {
        let m = curvature.columns;
        let mut couplings = vec![1.0; curvature.diagonal.len()];
        curvature.divide(&mut couplings);
        let totals = kernels::marginals(&couplings, m).1;
        let mut scales: Vec<f64> = totals.iter().map(|total| total.sqrt().recip()).collect();
        let largest = (0..m).max_by(|&p, &q| totals[p].total_cmp(&totals[q]))?;
        scales[largest] = 0.0;
        for row in couplings.chunks_exact_mut(m) {
            row.iter_mut().zip(&scales).for_each(|(entry, scale)| *entry *= scale);
        }
        let n = couplings.len() / m;
        let factor = if Self::size((n, m), curvature.classes.count()) == n {
            Factor::of_rows(curvature, &couplings)?
        } else {
            Factor::of_low_rank(curvature, &couplings)
        };
        Some(Self { curvature, couplings, scales, factor })
    }

    /// The change of the duals that adds `missing` to the marginals; both list the rows first.
    pub(super) fn solve(&self, missing: &[f64]) -> Vec<f64> {
        let m = self.scales.len();
        let (rows, columns) = missing.split_at(missing.len() - m);
        let mut columns: Vec<f64> = columns.iter().zip(&self.scales).map(|(x, s)| x * s).collect();
        let couplings = || self.couplings.chunks_exact(m);
        let mut rows: Vec<f64> =
            rows.iter().zip(couplings()).map(|(x, w)| x - kernels::dot(w, &columns)).collect();
        match &self.factor {
            Factor::Rows(factor) => factor.solve_in_place(&mut rows),
            Factor::LowRank { factor, diagonal } => {
                self.solve_low_rank(factor, diagonal, &mut rows)
            }
        }
        for (change, w) in rows.iter().zip(couplings()) {
            kernels::add_scaled(&mut columns, -change, w);
        }
        rows.extend(columns.iter().zip(&self.scales).map(|(x, scale)| x * scale));
        rows
    }

    fn solve_low_rank(&self, factor: &Lu, diagonal: &[f64], rows: &mut [f64]) {
        let Curvature { classes, columns: m, radial, .. } = self.curvature;
        let last = classes.count() * m;
        let mut small = vec![0.0; last + m];
        for (i, class) in classes.of_points().iter().enumerate() {
            let scaled = rows[i] / diagonal[i];
            kernels::add_scaled(&mut small[class * m..][..*m], scaled, &radial[i * m..][..*m]);
            kernels::add_scaled(&mut small[last..], scaled, &self.couplings[i * m..][..*m]);
        }
        factor.solve_in_place(&mut small);
        for (i, class) in classes.of_points().iter().enumerate() {
            let coupled = kernels::dot(&small[class * m..][..*m], &radial[i * m..][..*m]);
            let shared = kernels::dot(&small[last..], &self.couplings[i * m..][..*m]);
            rows[i] = (rows[i] - coupled - shared) / diagonal[i];
        }
    }
}

impl Factor {
    fn of_rows(curvature: &Curvature, couplings: &[f64]) -> Option<Self> {
        let m = curvature.columns;
        let n = couplings.len() / m;
        let mut matrix = product(view(couplings, m), view(couplings, m).transpose());
        kernels::scale_in_place(&mut matrix, -1.0);
        let mut whole = kernels::marginals(&curvature.diagonal, m).0;
        whole.iter().enumerate().for_each(|(i, entry)| matrix[i * n + i] += entry);
        for members in curvature.classes.members() {
            let block: Vec<f64> =
                members.iter().flat_map(|i| &curvature.radial[i * m..][..m]).copied().collect();
            let gram = product(view(&block, m), view(&block, m).transpose());
            for (place, (&i, line)) in members.iter().zip(gram.chunks(members.len())).enumerate() {
                members.iter().zip(line).for_each(|(k, entry)| matrix[i * n + k] += entry);
                whole[i] += line[place];
            }
        }
        DAMPING.into_iter().find_map(|damping| {
            let mut damped = matrix.clone();
            whole.iter().enumerate().for_each(|(i, entry)| damped[i * n + i] += damping * entry);
            Cholesky::new(damped, n).map(Self::Rows)
        })
    }

    fn of_low_rank(curvature: &Curvature, couplings: &[f64]) -> Self {
        let m = curvature.columns;
        let last = curvature.classes.count() * m;
        let size = last + m;
        let radial = |i: usize| &curvature.radial[i * m..][..m];
        let mut diagonal = kernels::marginals(&curvature.diagonal, m).0;
        for (i, entry) in diagonal.iter_mut().enumerate() {
            *entry += DAMPING[0] * (*entry + kernels::dot(radial(i), radial(i)));
        }
        let mut matrix = vec![0.0; size * size];
        (0..size).for_each(|k| matrix[k * size + k] = if k < last { 1.0 } else { -1.0 });
        for (class, members) in curvature.classes.members().iter().enumerate() {
            let mut block = Vec::with_capacity(2 * m * members.len());
            for &i in members {
                let scale = diagonal[i].sqrt().recip();
                block.extend(radial(i).iter().chain(&couplings[i * m..][..m]).map(|g| g * scale));
            }
            let gram = product(view(&block, 2 * m).transpose(), view(&block, 2 * m));
            let places = || (class * m..(class + 1) * m).chain(last..size);
            for (k, line) in places().zip(gram.chunks(2 * m)) {
                places().zip(line).for_each(|(l, entry)| matrix[k * size + l] += entry);
            }
        }
        Self::LowRank { factor: Lu::new(matrix, size), diagonal }
    }
}
