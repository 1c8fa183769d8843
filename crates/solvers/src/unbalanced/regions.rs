//! The safe regions: an ellipsoid `Σ (θ_i - o_i)² / W_i ≤ R²`, cut by up to two planes.
//!
//! A set of entries gives the plane `f · (θ - o) ≤ e_f`, where `f_i` is the set's mass at node `i` and
//! `e_f = Σ T_p (k_p - o_u - o_v)`; the other entries give `w` and `e_w`. With `x` the indicator of an
//! entry's two nodes, a pair of letters is a product weighted by `W`.

use super::certificate::Certificate;
use super::entries::Entries;
use super::{Nodes, Penalty, Rule};
use crate::kernels;

#[derive(Debug)]
pub(super) struct Region {
    rule: Rule,
    seed: u64,
    pub(super) centre: Vec<f64>,
    pub(super) weights: Vec<f64>,
    pub(super) radius: f64,
    /// The size of the duals, for the test's margin.
    dual_size: f64,
    masses: Vec<f64>,
    /// Over all entries: `zz` and `e`.
    zz: f64,
    e: f64,
    /// For the cross at each node, with `j` the other end: `Σ W_j T²`, `Σ W_j z_j T` and `Σ T g`.
    crosses: [Vec<f64>; 3],
    /// For a fixed set: its masses, `ff`, `fz` and `e_f`.
    half: (Vec<f64>, f64, f64, f64),
}

/// What the region holds for one node.
struct Node {
    centre: f64,
    weight: f64,
    mass: f64,
    half: f64,
    cross: [f64; 3],
}

/// One entry's products with the two planes.
struct Planes {
    xf: f64,
    xw: f64,
    ff: f64,
    fw: f64,
    ww: f64,
    ef: f64,
    ew: f64,
}

impl Region {
    pub(super) fn new(
        rule: Rule,
        seed: u64,
        nodes: &Nodes,
        entries: &Entries,
        plan: &[f64],
        certificate: &Certificate,
    ) -> Self {
        let (y, z, theta) = (&nodes.weights, &certificate.masses, &certificate.feasible);
        let mut weights = vec![1.0; y.len()];
        if nodes.penalty != Penalty::L2 {
            weights = certificate
                .dual_box(nodes, entries, plan)
                .1
                .iter()
                .zip(y)
                .map(|(up, y)| up.exp() / y)
                .collect();
            if matches!(rule, Rule::Gap | Rule::GapCtp) {
                let largest = weights.iter().copied().fold(0.0, f64::max);
                weights.fill(largest);
            }
        }
        let (centre, squared_radius) = if matches!(rule, Rule::Sa | Rule::SaCtp | Rule::SaRan) {
            (
                theta.iter().zip(y).map(|(theta, y)| theta.midpoint(*y)).collect(),
                0.25 * kernels::squared_distance(theta, y) + 1e-14 * nodes.scale,
            )
        } else {
            (theta.clone(), 2.0 * certificate.safe_gap(nodes))
        };
        let dual_size = if nodes.penalty == Penalty::L2 { kernels::max_abs(y) } else { 1.0 };
        let product =
            |p: &[f64], q: &[f64]| (0..y.len()).map(|i| weights[i] * p[i] * q[i]).sum::<f64>();
        let crosses = if matches!(rule, Rule::Gap | Rule::Ell) {
            [(); 3].map(|()| vec![0.0; y.len()])
        } else {
            kernels::cross_sums(entries.listed(plan, z), &centre, &weights)
        };
        let e = kernels::sum(&crosses[2][..nodes.n]);
        let (mut half, mut half_e) =
            if rule == Rule::Sa { (z.clone(), e) } else { (vec![0.0; y.len()], 0.0) };
        if rule == Rule::SaRan {
            entries.for_each(|p, u, v| {
                if plan[p] > 0.0 && in_random_half(seed, u, v) {
                    (half[u], half[v]) = (half[u] + plan[p], half[v] + plan[p]);
                    half_e += plan[p] * (entries.costs[p] - centre[u] - centre[v]);
                }
            });
        }
        let (zz, ff, fz) = (product(z, z), product(&half, &half), product(&half, z));
        Self {
            rule,
            seed,
            centre,
            radius: squared_radius.sqrt(),
            dual_size,
            masses: z.clone(),
            zz,
            e,
            crosses,
            half: (half, ff, fz, half_e),
            weights,
        }
    }

    /// Whether each entry is certainly zero at the optimum.
    pub(super) fn excluded(&self, entries: &Entries, plan: &[f64]) -> Vec<bool> {
        let mut excluded = vec![false; plan.len()];
        // With the rule a constant in each loop, the loop has no branches and becomes vector code.
        macro_rules! test_all {
            ($($rule:ident)*) => {
                match self.rule {
                    $(Rule::$rule => kernels::vectorised(#[inline(always)] || self.test_runs(Rule::$rule, entries, plan, &mut excluded)),)*
                }
            };
        }
        test_all!(Gap GapCtp Sa SaCtp SaRan Ell EllCtp);
        excluded
    }

    #[inline(always)]
    fn test_runs(&self, rule: Rule, entries: &Entries, plan: &[f64], excluded: &mut [bool]) {
        for (u, nodes, places) in kernels::spans(&entries.runs) {
            let (row, len) = (self.node(u), nodes.len());
            let [centre, weight, mass, half, squares, products, slacks] = self.lists();
            let (centre, weight, mass, half) = (
                &centre[nodes.start..][..len],
                &weight[nodes.start..][..len],
                &mass[nodes.start..][..len],
                &half[nodes.start..][..len],
            );
            let (squares, products, slacks) = (
                &squares[nodes.start..][..len],
                &products[nodes.start..][..len],
                &slacks[nodes.start..][..len],
            );
            let (costs, plan, excluded) = (
                &entries.costs[places.start..][..len],
                &plan[places.start..][..len],
                &mut excluded[places.start..][..len],
            );
            for j in 0..len {
                let column = Node {
                    centre: centre[j],
                    weight: weight[j],
                    mass: mass[j],
                    half: half[j],
                    cross: [squares[j], products[j], slacks[j]],
                };
                let limit = costs[j] - 1e-13 * costs[j].max(self.dual_size);
                excluded[j] = self.maximum_under(rule, &row, &column, costs[j], plan[j]) < limit;
            }
        }
    }

    #[inline(always)]
    fn lists(&self) -> [&[f64]; 7] {
        let [squares, products, slacks] = &self.crosses;
        [&self.centre, &self.weights, &self.masses, &self.half.0, squares, products, slacks]
    }

    #[inline(always)]
    fn node(&self, i: usize) -> Node {
        let [centre, weight, mass, half, cross @ ..] = self.lists().map(|list| list[i]);
        Node { centre, weight, mass, half, cross }
    }

    /// Whether the entry `(s, t)` is in the first plane's set when `(u, v)` is tested; `None` without planes.
    pub(super) fn in_first_set(
        &self,
        (u, v): (usize, usize),
        (s, t): (usize, usize),
    ) -> Option<bool> {
        match self.rule {
            Rule::Gap | Rule::Ell => None,
            Rule::Sa => Some(true),
            Rule::SaRan => Some(in_random_half(self.seed, s, t)),
            Rule::GapCtp | Rule::SaCtp | Rule::EllCtp => Some(s == u || t == v),
        }
    }

    #[inline(always)]
    fn planes(&self, rule: Rule, u: &Node, v: &Node, k: f64, mass: f64) -> Planes {
        let xz = u.weight * u.mass + v.weight * v.mass;
        let (xf, ff, fz, ef) = if matches!(rule, Rule::Sa | Rule::SaRan) {
            let (_, ff, fz, ef) = self.half;
            (u.weight * u.half + v.weight * v.half, ff, fz, ef)
        } else {
            let (here, [row, column]) =
                (u.weight * u.mass * u.mass + v.weight * v.mass * v.mass, [u.cross, v.cross]);
            let slack = mass * (k - u.centre - v.centre);
            (
                xz,
                here + row[0] + column[0] - (u.weight + v.weight) * mass * mass,
                here + row[1] + column[1] - xz * mass,
                row[2] + column[2] - slack,
            )
        };
        Planes {
            xf,
            xw: xz - xf,
            ff,
            fw: fz - ff,
            ww: self.zz - 2.0 * fz + ff,
            ef,
            ew: self.e - ef,
        }
    }

    /// The largest `θ_u + θ_v` in the region, for an entry of cost `k` and mass `mass`.
    pub(super) fn maximum(&self, u: usize, v: usize, k: f64, mass: f64) -> f64 {
        self.maximum_under(self.rule, &self.node(u), &self.node(v), k, mass)
    }

    /// Any multipliers `μ, ν ≥ 0` give an upper bound, so one that is badly rounded only loosens it.
    /// The best are among three candidates: either plane active alone, or both.
    #[inline(always)]
    fn maximum_under(&self, rule: Rule, u: &Node, v: &Node, k: f64, mass: f64) -> f64 {
        let (xx, radius) = (u.weight + v.weight, self.radius);
        let uncut = u.centre + v.centre + radius * xx.sqrt();
        if matches!(rule, Rule::Gap | Rule::Ell) {
            return uncut;
        }
        let Planes { xf, xw, ff, fw, ww, ef, ew } = self.planes(rule, u, v, k, mass);
        let bound = |mu: f64, nu: f64| {
            let (mu, nu) = (mu.max(0.0), nu.max(0.0));
            let squared =
                xx - 2.0 * (mu * xf + nu * xw) + mu * mu * ff + 2.0 * mu * nu * fw + nu * nu * ww;
            radius * (squared.max(0.0) + 1e-14 * (xx + mu * mu * ff + nu * nu * self.zz)).sqrt()
                + mu * ef
                + nu * ew
        };
        let alone = |xf: f64, ff: f64, ef: f64| {
            let room = radius * radius * ff - ef * ef;
            if ff > 0.0 && room > 0.0 {
                (xf - ef * ((xx * ff - xf * xf).max(0.0) / room).sqrt()) / ff
            } else {
                0.0
            }
        };
        let mut least = bound(alone(xf, ff, ef), 0.0);
        // Around a feasible centre the second plane never binds, and `sa` has none.
        if matches!(rule, Rule::SaCtp | Rule::SaRan) {
            least = least.min(bound(0.0, alone(xw, ww, ew)));
            let determinant = ff * ww - fw * fw;
            if determinant > 1e-12 * ff * self.zz {
                let solve = |p: f64, q: f64| {
                    ((ww * p - fw * q) / determinant, (ff * q - fw * p) / determinant)
                };
                let (s, r) = (solve(xf, xw), solve(ef, ew));
                let room = radius * radius - r.0 * ef - r.1 * ew;
                if room > 0.0 {
                    let length = ((xx - s.0 * xf - s.1 * xw).max(0.0) / room).sqrt();
                    least = least.min(bound(s.0 - r.0 * length, s.1 - r.1 * length));
                }
            }
        }
        (u.centre + v.centre + least).min(uncut)
    }
}

/// A fixed coin for each entry, by the finaliser of SplitMix64.
fn in_random_half(seed: u64, u: usize, v: usize) -> bool {
    let mut bits =
        seed.wrapping_add(((u as u64) << 32 | v as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb) >> 63 == 1
}
