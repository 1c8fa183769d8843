//! The limited-memory BFGS matrix `B = θI - W M Wᵀ`, with `W = [Y, θS]` (Byrd, Nocedal and Schnabel 1994).

use std::collections::VecDeque;

use crate::kernels::linalg::solve_small;
use crate::kernels::{add_scaled, dot, scale_in_place};

pub(super) struct Secants {
    capacity: usize,
    /// Steps and gradient changes, oldest first.
    pairs: VecDeque<Pair>,
    pub(super) theta: f64,
}

struct Pair {
    s: Vec<f64>,
    y: Vec<f64>,
    curvature: f64,
    /// `(s·s', s·y')` with each older pair, newest first; filled when the compact form needs them.
    products: Option<Vec<(f64, f64)>>,
    step_norm_squared: f64,
}

impl Secants {
    pub(super) fn new(capacity: usize) -> Self {
        Self { capacity, pairs: VecDeque::new(), theta: 1.0 }
    }

    pub(super) fn len(&self) -> usize {
        self.pairs.len()
    }

    pub(super) fn clear(&mut self) {
        self.pairs.clear();
        self.theta = 1.0;
    }

    /// Keeps the pair unless its curvature would make `B` indefinite.
    pub(super) fn push(&mut self, s: Vec<f64>, y: Vec<f64>) {
        let (curvature, change, step_norm_squared) = (dot(&s, &y), dot(&y, &y), dot(&s, &s));
        if curvature > f64::EPSILON * (change * step_norm_squared).sqrt()
            && (change / curvature).is_normal()
        {
            if self.pairs.len() == self.capacity {
                self.pairs.pop_front();
            }
            self.theta = change / curvature;
            self.pairs.push_back(Pair { s, y, curvature, products: None, step_norm_squared });
        }
    }

    /// `-B⁻¹ gradient`, by the two-loop recursion.
    pub(super) fn newton_direction(&self, gradient: &[f64]) -> Vec<f64> {
        let mut direction: Vec<f64> = gradient.iter().map(|g| -g).collect();
        let mut weights = Vec::with_capacity(self.len());
        for pair in self.pairs.iter().rev() {
            weights.push(dot(&pair.s, &direction) / pair.curvature);
            add_scaled(&mut direction, -weights[weights.len() - 1], &pair.y);
        }
        scale_in_place(&mut direction, self.theta.recip());
        for (pair, weight) in self.pairs.iter().zip(weights.into_iter().rev()) {
            let correction = weight - dot(&pair.y, &direction) / pair.curvature;
            add_scaled(&mut direction, correction, &pair.s);
        }
        direction
    }

    /// The columns of `W`, each with its factor.
    pub(super) fn columns(&self) -> impl Iterator<Item = (&[f64], f64)> {
        self.pairs
            .iter()
            .map(|pair| (&pair.y[..], 1.0))
            .chain(self.pairs.iter().map(|pair| (&pair.s[..], self.theta)))
    }

    /// `M⁻¹ = [[-D, Lᵀ], [L, θ SᵀS]]` and `M`, row-major; `None` if it is singular.
    pub(super) fn middle(&mut self) -> Option<(Vec<f64>, Vec<f64>)> {
        let k = self.len();
        let size = 2 * k;
        let mut inverse = vec![0.0; size * size];
        for p in 0..k {
            if self.pairs[p].products.is_none() {
                let s = &self.pairs[p].s;
                let earlier = self.pairs.range(..p).rev();
                let products = earlier.map(|older| (dot(s, &older.s), dot(s, &older.y))).collect();
                self.pairs[p].products = Some(products);
            }
            let pair = &self.pairs[p];
            let mut set = |i: usize, j: usize, value| {
                (inverse[i * size + j], inverse[j * size + i]) = (value, value)
            };
            set(p, p, -pair.curvature);
            set(k + p, k + p, self.theta * pair.step_norm_squared);
            for (q, &(ss, sy)) in (0..p).rev().zip(pair.products.iter().flatten()) {
                set(k + p, q, sy);
                set(k + p, k + q, self.theta * ss);
            }
        }
        let mut middle: Vec<f64> =
            (0..size * size).map(|entry| f64::from(entry % (size + 1) == 0)).collect();
        solve_small(&mut inverse.clone(), size, &mut middle).then_some((inverse, middle))
    }
}
