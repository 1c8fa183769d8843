//! Every kernel, at every SIMD level of this machine, against the scalar level and plain formulas.

use pulp::Arch;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::simd::FORCED_LEVEL;
use super::*;

fn levels() -> Vec<Arch> {
    let mut levels = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(pulp::x86::V3::try_new().map(Arch::V3));
    levels
}

/// Runs `kernel` on three random rows of many lengths, and compares every level with the scalar one
/// and with `expected`.
fn check(
    kernel: impl Fn(&[f64], &[f64], &[f64]) -> Vec<f64>,
    expected: impl Fn(&[f64], &[f64], &[f64]) -> Vec<f64>,
) {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for len in (1..42).chain([100, 257]) {
        let [x, y, z] =
            [(); 3].map(|()| (0..len).map(|_| rng.random_range(-2.0..2.0)).collect::<Vec<f64>>());
        let mut references = vec![expected(&x, &y, &z)];
        for level in levels() {
            FORCED_LEVEL.set(Some(level));
            let found = kernel(&x, &y, &z);
            FORCED_LEVEL.set(None);
            for reference in &references {
                assert_eq!(found.len(), reference.len());
                for (found, wanted) in found.iter().zip(reference) {
                    let close =
                        found == wanted || (found - wanted).abs() <= 1e-12 * wanted.abs().max(1.0);
                    assert!(close, "{level:?}, length {len}: {found} against {wanted}");
                }
            }
            references.truncate(2);
            references.push(found);
        }
    }
}

fn pairs<'a>(
    x: &'a [f64],
    y: &'a [f64],
    f: impl Fn(f64, f64) -> f64 + 'a,
) -> impl Iterator<Item = f64> + 'a {
    x.iter().zip(y).map(move |(&x, &y)| f(x, y))
}

fn changed(x: &[f64], change: impl FnOnce(&mut [f64])) -> Vec<f64> {
    let mut x = x.to_vec();
    change(&mut x);
    x
}

#[test]
fn reductions() {
    check(
        |x, y, _| {
            let Extent { min, max, .. } = extent(x);
            vec![
                sum(x),
                dot(x, y),
                l1_distance(x, y),
                squared_distance(x, y),
                min_difference(x, y),
                min,
                max,
                log_sum_exp(x),
            ]
        },
        |x, y, _| {
            vec![
                x.iter().sum(),
                pairs(x, y, |x, y| x * y).sum(),
                pairs(x, y, |x, y| (x - y).abs()).sum(),
                pairs(x, y, |x, y| (x - y).powi(2)).sum(),
                pairs(x, y, |x, y| x - y).fold(f64::INFINITY, f64::min),
                x.iter().copied().fold(f64::INFINITY, f64::min),
                x.iter().copied().fold(f64::NEG_INFINITY, f64::max),
                x.iter().map(|x| x.exp()).sum::<f64>().ln(),
            ]
        },
    );
}

#[test]
fn updates_in_place() {
    check(
        |x, y, _| changed(x, |x| add_scaled(x, 0.3, y)),
        |x, y, _| pairs(x, y, |x, y| x + 0.3 * y).collect(),
    );
    check(
        |x, y, _| changed(x, |x| lower_to(x, y, 0.3)),
        |x, y, _| pairs(x, y, |x, y| x.min(y - 0.3)).collect(),
    );
    check(
        |x, _, _| changed(x, |x| scale_in_place(x, 3.0)),
        |x, _, _| x.iter().map(|x| 3.0 * x).collect(),
    );
    check(
        |x, _, _| changed(&pairs(x, x, |x, y| x * y).collect::<Vec<_>>(), sqrt_in_place),
        |x, _, _| x.iter().map(|x| x.abs()).collect(),
    );
}

#[test]
fn exp_is_within_two_ulp_over_its_whole_range() {
    let arguments: Vec<f64> =
        (0..=200_000).map(|k| -707.9 + f64::from(k) * (1416.8 / 200_000.0)).collect();
    for level in levels() {
        FORCED_LEVEL.set(Some(level));
        for (found, x) in changed(&arguments, exp_in_place).iter().zip(&arguments) {
            assert!((found / x.exp() - 1.0).abs() <= 2.0 * f64::EPSILON, "{level:?}: exp({x})");
        }
        assert_eq!(
            changed(&[0.0, -709.0, -1e300, f64::NEG_INFINITY], exp_in_place),
            [1.0, 0.0, 0.0, 0.0]
        );
    }
}

#[test]
fn extremes_survive_infinities_and_nan() {
    for level in levels() {
        FORCED_LEVEL.set(Some(level));
        assert_eq!(
            extent(&[1.0, f64::INFINITY, -3.0]),
            Extent { min: -3.0, max: 1.0, bounded: false }
        );
        assert!(!extent(&[1.0, f64::NAN]).bounded);
        assert_eq!(log_sum_exp(&[1e4, 1e4, f64::NEG_INFINITY]), 1e4 + 2f64.ln());
        assert_eq!(log_sum_exp(&[]), f64::NEG_INFINITY);
        assert!(log_sum_exp(&[0.0, f64::NAN]).is_nan());
    }
}

#[test]
fn gibbs_and_plan_rows() {
    check(
        |cost, g, y| {
            let (mut row, mut columns) = (vec![0.0; cost.len()], g.to_vec());
            let total = gibbs_row(&mut row, cost, 0.1, g, 0.5, -5.0);
            let (mass, price) = plan_row(&mut row, 0.2, y, cost, &mut columns);
            [row, columns, vec![total, mass, price]].concat()
        },
        |cost, g, y| {
            let exponents = pairs(cost, g, |c, g| (0.1 + g - c) / 0.5);
            let kernel: Vec<f64> =
                exponents.map(|t| if t < -5.0 { 0.0 } else { t.exp() }).collect();
            let row: Vec<f64> = pairs(&kernel, y, |k, y| 0.2 * k * y).collect();
            let totals =
                vec![kernel.iter().sum(), row.iter().sum(), pairs(&row, cost, |p, c| p * c).sum()];
            [row.clone(), pairs(&row, g, |p, g| p + g).collect(), totals].concat()
        },
    );
}

#[test]
fn fused_sweep_equals_two_products() {
    let rows = |x: &[f64], z: &[f64]| -> Vec<Vec<f64>> {
        (0..19).map(|i| pairs(x, z, |x, z| x + f64::from(i) * z).collect()).collect()
    };
    check(
        |x, y, z| {
            let found = sweep(&rows(x, z).concat(), y, |i, product| i as f64 - 0.01 * product);
            [found.rows, found.columns].concat()
        },
        |x, y, z| {
            let rows = rows(x, z);
            let dots: Vec<f64> = rows.iter().map(|row| pairs(row, y, |k, y| k * y).sum()).collect();
            let column = |j: usize| (0..19).map(|i| rows[i][j] * (i as f64 - 0.01 * dots[i])).sum();
            dots.iter().copied().chain((0..y.len()).map(column)).collect()
        },
    );
}

#[test]
fn distance_rows() {
    check(
        |x, y, z| {
            let coordinates = [x, y].concat();
            let squared = changed(z, |out| squared_distance_row(out, &[0.5, -1.0], &coordinates));
            let l1 = changed(z, |out| l1_distance_row(out, &[0.5, -1.0], &coordinates));
            let completed = changed(x, |row| _ = add_norms(row, 4.0, y));
            [squared, l1, completed].concat()
        },
        |x, y, _| {
            pairs(x, y, |x, y| (x - 0.5).powi(2) + (y + 1.0).powi(2))
                .chain(pairs(x, y, |x, y| (x - 0.5).abs() + (y + 1.0).abs()))
                .chain(pairs(x, y, |x, y| x + y + 4.0))
                .collect()
        },
    );
}

#[test]
fn selections() {
    check(
        |x, y, z| {
            let (mut best, mut above) = (Vec::new(), Vec::new());
            smallest_differences(x, y, 0.5, 3, &mut best);
            products_above(x, y, 0.5, &mut above);
            let (mut least, mut owner) = (y.to_vec(), z.to_vec());
            track_column_minima(&mut least, &mut owner, x, 0.1, 7);
            best.iter()
                .map(|&(_, j)| j as f64)
                .chain(above.into_iter().map(f64::from))
                .chain(least)
                .chain(owner)
                .collect()
        },
        |x, y, z| {
            let mut order: Vec<usize> = (0..x.len()).filter(|&j| x[j] - y[j] < 0.5).collect();
            order.sort_by(|&p, &q| (x[p] - y[p]).total_cmp(&(x[q] - y[q])));
            let indices =
                order.into_iter().take(3).chain((0..x.len()).filter(|&j| x[j] * y[j] > 0.5));
            let owners = (0..x.len()).map(|j| if x[j] - 0.1 < y[j] { 7.0 } else { z[j] });
            indices
                .map(|j| j as f64)
                .chain(pairs(x, y, |x, y| y.min(x - 0.1)))
                .chain(owners)
                .collect()
        },
    );
}

#[test]
fn violations() {
    check(
        |x, y, z| {
            let (index, largest, total) = largest_violation(x, y, z);
            vec![index as f64, largest, total]
        },
        |x, y, z| {
            let all: Vec<f64> = (0..x.len()).map(|j| (x[j] * y[j] - z[j]).abs()).collect();
            let index = (0..all.len()).max_by(|&p, &q| all[p].total_cmp(&all[q])).unwrap();
            vec![index as f64, all[index], all.iter().sum()]
        },
    );
}

#[test]
fn entropic_costs() {
    let plan = |x: &[f64]| {
        x.iter().map(|&x| if x > 1.5 { 0.0 } else { (9.0 * x - 9.0).exp() }).collect::<Vec<_>>()
    };
    check(
        |x, cost, _| vec![entropic_cost(&plan(x), cost, 0.7)],
        |x, cost, _| {
            vec![
                pairs(&plan(x), cost, |p, c| if p > 0.0 { p * (c + 0.7 * p.ln()) } else { 0.0 })
                    .sum(),
            ]
        },
    );
}

#[test]
fn whole_matrices() {
    check(
        |x, y, z| {
            let mut matrix = [x, y].concat();
            add_outer_sum(&mut matrix, &[0.5, -1.0], z);
            let ((rows, columns), (excess, count)) =
                (marginals(&matrix, x.len()), excess_above(x, 0.3));
            [rows, columns, vec![excess, count], changed(x, |x| clamp_in_place(x, -0.5, 1.0))]
                .concat()
        },
        |x, y, z| {
            let len = x.len() as f64;
            let rows = [
                pairs(x, z, |x, z| x + z).sum::<f64>() + 0.5 * len,
                pairs(y, z, |y, z| y + z).sum::<f64>() - len,
            ];
            let above = [
                x.iter().map(|x| (x - 0.3).max(0.0)).sum(),
                x.iter().filter(|&&x| x > 0.3).count() as f64,
            ];
            rows.into_iter()
                .chain((0..x.len()).map(|j| x[j] + y[j] + 2.0 * z[j] - 0.5))
                .chain(above)
                .chain(x.iter().map(|x| x.clamp(-0.5, 1.0)))
                .collect()
        },
    );
}

/// The kernels of whole solvers, through a few iterations of each; their formulas are checked by the reference cases.
#[test]
fn solvers_agree_across_levels() {
    use crate::unbalanced::{self, Method, Penalty, Rule};
    use crate::{Classes, Control, Problem, group_sparse, sum_of_norms};
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let cost = ndarray::Array2::from_shape_fn((21, 21), |_| rng.random::<f64>());
    let (problem, classes, kernel) = (
        Problem::new(cost.view()).unwrap(),
        Classes::new((0..21).map(|i| i / 9)),
        sum_of_norms::Kernel::from_matrix(cost.view()).unwrap(),
    );
    let objectives = |level| {
        FORCED_LEVEL.set(Some(level));
        let (few, kl) = (Control::default().max_iterations(12), Penalty::Kl { epsilon: 1e-3 });
        let skipping = group_sparse::Method::ALL.iter().map(|&method| {
            group_sparse::solve(
                &problem,
                &classes,
                &group_sparse::Settings::new(1.0, 0.5).method(method).period(3),
                &few,
            )
        });
        let screened = [
            (Penalty::L2, Method::Fista),
            (Penalty::L2, Method::CoordinateDescent),
            (kl, Method::Mm),
            (kl, Method::Lbfgsb),
        ]
        .map(|(penalty, method)| {
            unbalanced::solve(
                &problem,
                &unbalanced::Settings::new(penalty, 1.0).method(method).rule(Rule::Gap).period(3),
                &few,
            )
        });
        let pdhg = sum_of_norms::solve(
            &problem,
            &kernel,
            &kernel,
            &sum_of_norms::Settings::new(0.01),
            &few,
        );
        skipping
            .chain(screened)
            .chain([pdhg])
            .map(|solution| solution.unwrap().objective)
            .collect::<Vec<_>>()
    };
    let scalar = objectives(Arch::Scalar);
    for level in levels() {
        assert!(
            pairs(&objectives(level), &scalar, |found, wanted| (found / wanted - 1.0).abs())
                .all(|error| error < 1e-8),
            "{level:?}"
        );
    }
}

#[test]
fn sums_for_screening() {
    // Node 0 is empty, and node 1 is a row whose entries, half of them zero, lie in two runs.
    let setting = |x: &[f64], y: &[f64]| {
        let plan: Vec<f64> = x.iter().map(|x| x.max(0.0)).collect();
        let masses: Vec<f64> = [0.0, plan.iter().sum()]
            .into_iter()
            .chain(plan.iter().map(|mass| mass + 0.5))
            .collect();
        let weights: Vec<f64> = [1.0, 2.0].into_iter().chain(y.iter().map(|y| y + 2.5)).collect();
        (plan, masses, weights)
    };
    let penalty = |z: f64, y: f64| (z + 0.1) * ((z + 0.1) / y).ln() - (z + 0.1) + y;
    check(
        |x, y, costs| {
            let ((plan, masses, weights), len) = (setting(x, y), x.len() as u32);
            let runs = [
                Run { row: 1, node: 2, len: len / 2 },
                Run { row: 1, node: 2 + len / 2, len: len - len / 2 },
            ];
            let listed = Listed { runs: &runs, costs, plan: &plan, masses: &masses };
            let (paid, mut changes) =
                (pairs(&masses, &weights, penalty).collect::<Vec<_>>(), vec![0.0; masses.len()]);
            add_removal_changes(
                listed,
                Divergence { weights: &weights, epsilon: 0.1, paid: &paid },
                0.0,
                &mut changes,
            );
            [cross_sums(listed, &masses, &weights).concat(), changes].concat()
        },
        |x, y, costs| {
            let (plan, z, weights) = setting(x, y);
            let mut sums = [(); 4].map(|()| vec![0.0; z.len()]);
            for (v, (mass, cost)) in (2..).zip(plan.iter().zip(costs)) {
                for (left, other) in [(1, v), (v, 1)] {
                    sums[0][left] += weights[other] * mass * mass;
                    sums[1][left] += weights[other] * z[other] * mass;
                    sums[2][left] += mass * (cost - z[1] - z[v]);
                    sums[3][left] += penalty(z[other] - mass, weights[other])
                        - penalty(z[other], weights[other])
                        - cost * mass;
                }
            }
            sums.concat()
        },
    );
}

#[test]
fn logarithms() {
    let spread = |x: &[f64]| {
        x.iter().map(|x| (300.0 * x).exp()).chain([0.0, 1.0, 5e-324]).collect::<Vec<_>>()
    };
    check(
        |x, _, _| changed(&spread(x), ln_in_place),
        |x, _, _| spread(x).iter().map(|x| x.max(f64::MIN_POSITIVE).ln()).collect(),
    );
}

#[test]
fn the_least_reduced_costs() {
    check(
        |x, y, z| {
            let least = least_reduced(&[x, y].concat(), &[0.25, -0.25], z);
            let TwoLeast { best, second, place } = two_least(x, z);
            vec![
                least.value,
                (least.row * x.len() + least.column) as f64,
                best,
                second,
                place as f64,
            ]
        },
        |x, y, z| {
            let ranked = |values: Vec<f64>| {
                let mut ranked: Vec<_> =
                    values.into_iter().chain([f64::INFINITY]).zip(0..).collect();
                ranked.sort_by(|p, q| p.0.total_cmp(&q.0));
                ranked
            };
            let both = ranked(
                pairs(x, z, |x, z| x + 0.25 - z).chain(pairs(y, z, |y, z| y - 0.25 - z)).collect(),
            );
            let first = ranked(pairs(x, z, |x, z| x - z).collect());
            vec![both[0].0, f64::from(both[0].1), first[0].0, first[1].0, f64::from(first[0].1)]
        },
    );
}

#[test]
fn points_of_single_precision_are_measured_in_double() {
    let singles = |x: &[f64]| x.iter().map(|&x| x as f32).collect::<Vec<_>>();
    let rounded = |x: f64| f64::from(x as f32);
    check(
        |x, y, _| {
            vec![single_square(&singles(x)), single_squared_distance(&singles(x), &singles(y))]
        },
        |x, y, _| {
            vec![
                x.iter().map(|&x| rounded(x).powi(2)).sum(),
                pairs(x, y, |x, y| (rounded(x) - rounded(y)).powi(2)).sum(),
            ]
        },
    );
}

/// The column sums of `exp(p_i q_j + h_j - top_i)`, for up to a strip of points on a line.
fn tile_sums<T: Real>(p: &[f64], q: &[f64], h: &[f64]) -> Vec<f64> {
    let mut tile = Tile::<T>::new(q, 1, 1.0);
    tile.set_offsets(h);
    let (mut strip, mut sums) = (tile.strip(), tile.zero_sums());
    let rows: Vec<usize> = (0..p.len().min(STRIP)).collect();
    tile.fill(&mut strip, p, &rows);
    let mass: f64 = rows.iter().map(|&k| strip.exponentiate(k).mass).sum();
    strip.add_to(&mut sums, std::array::from_fn(|k| T::rounded(f64::from(k < rows.len()))));
    sums[..q.len()].iter().map(|&sum| sum.into()).chain([mass]).collect()
}

#[test]
fn a_tile_sums_its_exponentials_in_both_precisions() {
    let by_formula = |p: &[f64], q: &[f64], h: &[f64]| {
        let mut sums = vec![0.0; q.len()];
        for p in p.iter().take(STRIP) {
            let top = pairs(q, h, |q, h| p * q + h).fold(f64::MIN, f64::max);
            sums.iter_mut()
                .zip(pairs(q, h, |q, h| p * q + h))
                .for_each(|(sum, score)| *sum += (score - top).exp());
        }
        sums.push(sums.iter().sum());
        sums
    };
    check(tile_sums::<f64>, by_formula);
    let strays = |p: &[f64], q: &[f64], h: &[f64]| {
        let is_off = |found: f64, wanted: f64| f64::from((found / wanted - 1.0).abs() > 3e-6);
        pairs(&tile_sums::<f32>(p, q, h), &by_formula(p, q, h), is_off).collect()
    };
    check(strays, |p, _, _| vec![0.0; p.len() + 1]);
}
