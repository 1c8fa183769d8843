//! Counterexamples to printed statements.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, array};
use ot_solvers::order::{self, Cell, Method, Settings};
use ot_solvers::{Control, Problem, Solution};

use super::pins::order_violation;
use crate::failure::Result;
use crate::study::{Counterexample, errata};

errata! {
    /// A counterexample to a statement of the order-constraints paper, as printed and as repaired.
    "order-errata":
    FeasiblePlan => feasible_plan(),
    FirstCandidate => first_candidate()?,
    PoolLoop => pool_loop(),
    PooledMean => pooled_mean()?,
    MarginalProjection => marginal_projection(),
    Saturation => saturation(),
    EqualPins => {
        let cost = array![[0.0, 1.0, 1.0], [1.0, 1.0, 1.0], [1.0, 0.0, 1.0]];
        bound_excess(&cost, &Array1::from_elem(3, 1.0 / 3.0), &[(0, 0), (1, 1)])?
    },
    LeastWeight => bound_excess(&(1.0 - Array2::<f64>::eye(2)), &array![0.6, 0.4], &[(0, 0)])?,
    Pruning => pruning()?,
    Rounding => rounding(),
}

fn marginal_error(plan: &Array2<f64>, a: &Array1<f64>, b: &Array1<f64>) -> f64 {
    (plan.sum_axis(Axis(1)) - a).abs().sum() + (plan.sum_axis(Axis(0)) - b).abs().sum()
}

fn outer(a: &Array1<f64>, b: &Array1<f64>) -> Array2<f64> {
    Array2::from_shape_fn((a.len(), b.len()), |(i, j)| a[i] * b[j])
}

fn solved(problem: &Problem, pins: &[Cell], method: Method) -> Result<Solution> {
    Ok(order::solve(problem, pins, &Settings::default().method(method), &Control::default())?)
}

/// The marginal error of the plan (7), for a pin of half its largest value and of that value.
fn feasible_plan() -> Counterexample {
    let weights = Array1::from_elem(3, 1.0 / 3.0);
    let error = |pinned: f64| {
        let rest = &weights - array![pinned, 0.0, 0.0];
        let mut plan = outer(&rest, &rest) / (1.0 - pinned);
        plan[[0, 0]] = pinned;
        marginal_error(&plan, &weights, &weights)
    };
    Counterexample { printed: error(weights[0] / 2.0), repaired: error(weights[0]) }
}

/// By how much Algorithm 1's answer breaks the order, with and without its start as a candidate.
fn first_candidate() -> Result<Counterexample> {
    let (cost, weights, pins) = (1.0 - Array2::<f64>::eye(2), array![0.6, 0.4], [(0, 1)]);
    let problem = Problem::new(cost.view())?.with_weights(weights.view(), weights.view())?;
    let iterate = solved(&problem, &pins, Method::Subgradient)?.plan.into_dense()?;
    let start = outer(&weights, &weights);
    let cheapest =
        if (&start * &cost).sum() < (&iterate * &cost).sum() { &start } else { &iterate };
    let violation = |plan| order_violation(plan, &pins).unwrap_or_default();
    Ok(Counterexample { printed: violation(cheapest), repaired: violation(&iterate) })
}

/// The last pin that Algorithm 2 reads, of three.
fn pool_loop() -> Counterexample {
    let last_read = |goes_on: fn(&u8, &u8) -> bool| {
        let counts =
            std::iter::successors(Some(1), |count| goes_on(count, &3).then_some(count + 1));
        f64::from(counts.last().unwrap_or_default())
    };
    Counterexample { printed: last_read(u8::le), repaired: last_read(u8::lt) }
}

/// The distance of Algorithm 2's result from the projection, where only line 9 pools.
fn pooled_mean() -> Result<Counterexample> {
    let pinned = [0.0, 5.0, 4.0, 1.0];
    let matrix = Array2::from_shape_fn((4, 4), |(i, j)| if i == j { pinned[i] } else { -1.0 });
    let projection = order::project(matrix.view(), &[(3, 3), (2, 2), (1, 1), (0, 0)])?;
    struct Pool {
        left: usize,
        right: usize,
        value: f64,
    }
    let distance = |start_of: fn(&Pool) -> usize| {
        let mut pools: Vec<Pool> = Vec::new();
        for (place, &value) in pinned.iter().enumerate() {
            let mut pool = Pool { left: place, right: place, value };
            while let Some(before) = pools.pop_if(|before| pool.value <= before.value) {
                let members = &pinned[start_of(&before)..=place];
                pool = Pool {
                    value: members.iter().sum::<f64>() / members.len() as f64,
                    right: place,
                    ..before
                };
            }
            pools.push(pool);
        }
        let errors = |pool: &Pool| {
            (pool.left..=pool.right).map(|k| (pool.value - projection[[k, k]]).abs()).sum::<f64>()
        };
        pools.iter().map(errors).sum()
    };
    Ok(Counterexample {
        printed: distance(|pool| pool.right),
        repaired: distance(|pool| pool.left),
    })
}

/// The marginal error of Proposition 2's projection of zero, on a square problem, where M is N.
fn marginal_projection() -> Counterexample {
    let (a, b) = (array![0.7, 0.3], array![0.4, 0.6]);
    let [of_a, of_b] = [&a, &b].map(|weights| (weights - weights.sum() / 4.0) / 2.0);
    let down_columns = Array2::from_shape_fn((2, 2), |(i, j)| of_a[i] + of_b[j]);
    Counterexample {
        printed: marginal_error(&down_columns.t().to_owned(), &a, &b),
        repaired: marginal_error(&down_columns, &a, &b),
    }
}

/// `φ + Φ` of the entry (0, 1) of a permutation, by the columns and rows that the maxima (17) skip.
fn saturation() -> Counterexample {
    let levels = array![[0.0, 1.0], [1.0, 0.0]];
    let (i, j) = (0, 1);
    let largest_but = |line: ArrayView1<f64>, skipped: usize| line[1 - skipped];
    let sum = |column: usize, row: usize| {
        levels[[i, j]] + largest_but(levels.row(i), column).min(largest_but(levels.column(j), row))
    };
    Counterexample { printed: sum(i, j), repaired: sum(j, i) }
}

/// The half of the bound (23) that packs the rows.
fn printed_bound(cost: ArrayView2<f64>, weights: &Array1<f64>, pins: &[Cell]) -> f64 {
    let size = weights.len();
    let row_cost = |i: usize, x: f64| {
        let pin = pins.iter().find(|pin| pin.0 == i);
        let mut free: Vec<f64> =
            (0..size).filter(|&j| pin != Some(&(i, j))).map(|j| cost[[i, j]]).collect();
        free.sort_by(f64::total_cmp);
        let left = weights[i] - pin.map_or(0.0, |_| x);
        let packed = free
            .iter()
            .zip(0..)
            .map(|(cost, full)| cost * (left - f64::from(full) * x).clamp(0.0, x));
        pin.map_or(0.0, |&pin| cost[pin] * x) + packed.sum::<f64>()
    };
    let lowest = weights.fold(0.0, |most: f64, weight| most.max(weight / size as f64));
    let highest = weights.fold(f64::INFINITY, |least, &weight| least.min(weight));
    // The bound is linear between these.
    let kinks =
        weights.iter().flat_map(|weight| (1..=size).map(move |cells| weight / cells as f64));
    let total = |x: f64| (0..size).map(|i| row_cost(i, x.clamp(lowest, highest))).sum::<f64>();
    kinks.map(total).fold(f64::INFINITY, f64::min)
}

/// By how much the bound (23), and the repaired one, exceed the optimum, for pins on the diagonal.
fn bound_excess(
    cost: &Array2<f64>,
    weights: &Array1<f64>,
    pins: &[Cell],
) -> Result<Counterexample> {
    let printed =
        printed_bound(cost.view(), weights, pins).max(printed_bound(cost.t(), weights, pins));
    let problem = Problem::new(cost.view())?.with_weights(weights.view(), weights.view())?;
    let optimum = solved(&problem, pins, Method::Auto)?.objective;
    Ok(Counterexample {
        printed: printed - optimum,
        repaired: order::lower_bound(&problem, pins)? - optimum,
    })
}

/// By how much the cheapest plan that line 5 keeps of all single pins exceeds the cheapest there is.
fn pruning() -> Result<Counterexample> {
    let cost = array![[3.0, 1.0, 0.0], [0.0, 2.0, 3.0], [2.0, 0.0, 1.0]];
    let problem = Problem::new(cost.view())?;
    let mut nodes = Vec::new();
    for (pin, _) in cost.indexed_iter() {
        nodes.push([
            order::lower_bound(&problem, &[pin])?,
            solved(&problem, &[pin], Method::Auto)?.objective,
        ]);
    }
    let kept = |solves: fn(&f64, &f64) -> bool| {
        let visit = |best: f64, [bound, cost]: &[f64; 2]| {
            if solves(bound, &best) { best.min(*cost) } else { best }
        };
        nodes[1..].iter().fold(nodes[0][1], visit)
    };
    let cheapest = kept(|_, _| true);
    Ok(Counterexample { printed: kept(f64::gt) - cheapest, repaired: kept(f64::lt) - cheapest })
}

/// The marginal error of Lemma 8's rounding of a plan that needs no scaling.
fn rounding() -> Counterexample {
    let (plan, weights) = (array![[0.4, 0.0], [0.1, 0.3]], array![0.5, 0.5]);
    let deficits =
        outer(&(&weights - plan.sum_axis(Axis(1))), &(&weights - plan.sum_axis(Axis(0))));
    let error = |divisor: f64| marginal_error(&(&plan + &deficits / divisor), &weights, &weights);
    Counterexample { printed: error(plan.sum()), repaired: error(1.0 - plan.sum()) }
}
