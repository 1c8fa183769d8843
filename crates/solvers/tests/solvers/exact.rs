use ndarray::array;
use ot_solvers::exact::{Settings, solve};
use ot_solvers::{Solution, Status};
use proptest::prelude::*;
use rand::Rng;

use crate::support::*;

fn run(instance: &Instance) -> Solution {
    solve(&instance.problem(), &Settings::default(), &free()).unwrap()
}

/// Primal and dual feasibility with equal values prove optimality.
#[track_caller]
pub(crate) fn assert_optimal(instance: &Instance, solution: &Solution) {
    let plan = dense(solution);
    assert_eq!(solution.status, Status::Converged);
    assert!(plan.iter().all(|&mass| mass >= 0.0) && instance.marginal_error(&plan) < 1e-13);
    assert!(plan.iter().filter(|&&mass| mass > 0.0).count() < plan.nrows() + plan.ncols());
    assert!(
        instance
            .cost
            .indexed_iter()
            .all(|((i, j), cost)| solution.row_duals[i] + solution.column_duals[j] <= cost + 1e-11)
    );
    let cost: f64 = plan
        .iter()
        .zip(&instance.cost)
        .filter(|&(&mass, _)| mass > 0.0)
        .map(|(mass, cost)| mass * cost)
        .sum();
    assert_close(
        cost,
        solution.row_duals.dot(&instance.a) + solution.column_duals.dot(&instance.b),
        1e-12,
    );
    assert_close(cost, solution.objective, 1e-13);
}

#[test]
fn reference_cases() {
    for fixture in fixtures("exact") {
        let solution = run(&fixture.instance());
        fixture.assert_solved_by(&solution);
        assert_optimal(&fixture.instance(), &solution);
    }
}

#[test]
fn hand_solved_hard_cases() {
    const H: f64 = 1e32;
    const INF: f64 = f64::INFINITY;
    for (cost, expected) in [
        (array![[0.0]], 0.0),
        (array![[-1.0, 0.0], [0.0, -1.0]], -1.0),
        (array![[0.0, INF], [INF, 0.0]], 0.0),
        (array![[1.0, 2.0, H], [2.0, 9.0, H], [H, H, 0.0]], 4.0 / 3.0),
        (array![[1.0, H], [2.0, H]], 0.5 * H),
        (array![[H, H], [H, H]], H),
    ] {
        let solution = run(&Instance::uniform(cost));
        assert_eq!(solution.status, Status::Converged);
        assert_close(solution.objective, expected, 1e-14);
    }
    let blocked =
        Instance { b: array![0.4, 0.6], ..Instance::uniform(array![[0.0, INF], [INF, 0.0]]) };
    assert_eq!(run(&blocked).status, Status::Infeasible);
    assert_eq!(run(&Instance::uniform(array![[INF]])).status, Status::Infeasible);
}

#[test]
fn an_iteration_limit_is_reported() {
    let solution = solve(
        &Instance::planar(0, 50, 50).problem(),
        &Settings::default(),
        &free().max_iterations(5),
    )
    .unwrap();
    assert_eq!(
        (solution.status, solution.iterations, solution.gap),
        (Status::IterationLimit, 5, None)
    );
}

#[test]
fn large_problems_are_optimal_on_any_number_of_threads() {
    for instance in [
        Instance::planar(0, 700, 530),
        Instance::uniform(Instance::planar(1, 500, 500).cost.mapv(|cost| (4.0 * cost).round())),
    ] {
        let solution = on_threads(1, || run(&instance));
        assert_optimal(&instance, &solution);
        assert_eq!(dense(&on_threads(3, || run(&instance))), dense(&solution));
    }
}

#[test]
fn a_warm_start_saves_pivots() {
    let mut instance = Instance::planar(2, 120, 97);
    let first = run(&instance);
    let mut rng = rng(0);
    instance.cost.mapv_inplace(|cost| cost + 1e-5 * rng.random::<f64>());
    let warm =
        solve(&instance.problem(), &Settings::default().warm_start(&first), &free()).unwrap();
    assert_optimal(&instance, &warm);
    assert!(5 * warm.iterations < run(&instance).iterations, "{} pivots", warm.iterations);
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn solutions_carry_a_certificate(seed: u64) {
        let instance = Instance::awkward(seed, 30);
        assert_optimal(&instance, &run(&instance));
    }

    /// With forbidden pairs, a plan exists exactly if the problem that charges 1 for them costs 0.
    #[test]
    fn forbidden_pairs_are_avoided_or_reported(seed: u64, share in 0.1..0.8) {
        let (mut instance, mut rng) = (Instance::awkward(seed, 12), rng(seed));
        instance.cost.mapv_inplace(|cost| if rng.random_bool(share) { f64::INFINITY } else { cost });
        let solution = run(&instance);
        if solution.status == Status::Infeasible {
            instance.cost.mapv_inplace(|cost| f64::from(cost.is_infinite()));
            prop_assert!(run(&instance).objective > 1e-12);
        } else {
            assert_optimal(&instance, &solution);
        }
    }
}

/// The rounding of a long sum of equal weights must not look like missing mass.
#[test]
fn many_equal_weights_on_one_side_are_feasible() {
    use ot_solvers::{entropic, order};
    for (n, m) in [(12_500, 1), (3, 30_000), (24_000, 2)] {
        let mut cost = ndarray::Array2::ones((n, m));
        let solved = order::solve(
            &ot_solvers::Problem::new(cost.view()).unwrap(),
            &[(0, 0)],
            &Default::default(),
            &free(),
        );
        let mut solutions = vec![solved.unwrap()];
        if m > 1 {
            cost[[0, 0]] = f64::INFINITY;
        }
        let problem = ot_solvers::Problem::new(cost.view()).unwrap();
        solutions.push(ot_solvers::exact::solve(&problem, &Default::default(), &free()).unwrap());
        solutions.push(entropic::solve(&problem, &entropic::Settings::new(1.0), &free()).unwrap());
        for solution in solutions {
            assert_eq!(solution.status, Status::Converged, "{n}×{m}");
            assert_close(solution.transport_cost, 1.0, 1e-9);
        }
    }
}
