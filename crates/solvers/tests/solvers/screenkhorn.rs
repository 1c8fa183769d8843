use ndarray::{Axis, array};
use ot_solvers::entropic::Stopping;
use ot_solvers::entropic::screenkhorn::{Budget, Method, Screened, Settings, solve};
use ot_solvers::{Status, entropic};
use proptest::prelude::*;

use crate::support::*;

fn run(instance: &Instance, eta: f64, budget: Budget, method: Method) -> Screened {
    solve(&instance.problem(), &Settings::new(eta, budget).method(method), &free()).unwrap()
}

#[test]
fn reference_cases() {
    for fixture in fixtures("screenkhorn") {
        let budget = Budget::Points(
            fixture.parameter("n_budget") as usize,
            fixture.parameter("m_budget") as usize,
        );
        for &method in Method::ALL {
            let found = run(&fixture.instance(), fixture.parameter("eta"), budget, method);
            fixture.assert_solved_by(&found.solution);
            assert_close(found.epsilon, fixture.expected("epsilon"), 1e-10);
            assert_close(found.kappa, fixture.expected("kappa"), 1e-10);
            assert_close(
                dense(&found.solution).sum(),
                fixture.expected("mass"),
                fixture.tolerance(),
            );
        }
    }
}

#[test]
fn the_authors_stop_ends_near_the_same_plan() {
    let (instance, budget) = (Instance::planar(0, 60, 50), Budget::Decimation(2.0));
    let settings = Settings::new(0.2, budget).method(Method::Lbfgsb);
    let settings = settings.stopping(Stopping::Unscaled).tolerance(1e-6);
    let theirs = solve(&instance.problem(), &settings, &free()).unwrap().solution;
    let optimum = run(&instance, 0.2, budget, Method::Auto).solution;
    let distance = (theirs.plan.to_dense().unwrap() - optimum.plan.to_dense().unwrap()).abs().sum();
    assert!(distance < 1e-3, "{distance}");
    // SciPy's test of the decrease ends it before the gradient is small.
    assert_eq!(theirs.status, Status::Stalled);
}

#[test]
fn a_full_budget_is_sinkhorn() {
    let instance = Instance::planar(0, 3, 2);
    let sinkhorn =
        entropic::solve(&instance.problem(), &entropic::Settings::new(0.5), &free()).unwrap();
    for &method in Method::ALL {
        let found = run(&instance, 0.5, Budget::Points(3, 2), method);
        assert_eq!((found.epsilon, found.kappa), (0.0, 1.0));
        assert_close(distance(&dense(&found.solution), &dense(&sinkhorn)), 0.0, 1e-8);
    }
}

#[test]
fn a_constant_added_to_the_cost_leaves_the_plan() {
    let near = Instance::planar(1, 12, 9);
    let far = Instance::uniform(&near.cost + 500.0);
    let plan =
        |instance| dense(&run(instance, 0.2, Budget::Decimation(2.0), Method::Auto).solution);
    assert_close(distance(&plan(&near), &plan(&far)), 0.0, 1e-9);
}

#[test]
fn bad_budgets_and_masses_out_of_range_are_explained() {
    let instance = Instance::uniform(array![[0.0, 1.0], [1.0, 1.0]]);
    let message = |eta, budget| {
        solve(&instance.problem(), &Settings::new(eta, budget), &free()).unwrap_err().to_string()
    };
    assert!(message(1.0, Budget::Points(3, 1)).contains("between 1 and 2"));
    assert!(message(1e-4, Budget::Points(1, 1)).contains("beyond double precision"));
}

proptest! {
    #![proptest_config(seeded(200))]

    /// The conditions of the unscreened problem (3): they confirm Lemma 1 and the corrected box.
    #[test]
    fn both_solvers_meet_the_kkt_conditions(seed: u64, eta in 0.05..2.0, decimation in 1.5..10.0, outlier in 0.0..3.0) {
        let mut instance = Instance::planar(seed, 23, 17);
        instance.cost.column_mut(0).mapv_inplace(|cost| cost + outlier);
        instance.cost.row_mut(1).mapv_inplace(|cost| cost * 0.01);
        for &method in Method::ALL {
            let Screened { solution, epsilon, kappa, .. } = run(&instance, eta, Budget::Decimation(decimation), method);
            prop_assert_eq!(solution.status, Status::Converged);
            let plan = dense(&solution);
            for (axis, duals, weights, factor) in [(1, &solution.row_duals, &instance.a, kappa), (0, &solution.column_duals, &instance.b, 1.0 / kappa)] {
                for (k, &marginal) in plan.sum_axis(Axis(axis)).indexed_iter() {
                    let (height, slope) = (duals[k] / eta - (epsilon / factor).ln(), marginal - factor * weights[k]);
                    prop_assert!(height > -1e-9 && slope > -1e-8 && height.min(slope) < 1e-8, "{} {} {}", method, height, slope);
                }
            }
        }
    }
}

#[test]
fn an_underflowing_row_is_named_by_its_place_in_the_cost() {
    let cost = ndarray::array![[0.0, 1.0], [1.0, 0.0], [1e4, 1e4]];
    let problem = ot_solvers::Problem::new(cost.view())
        .unwrap()
        .with_row_weights((&[0.0, 0.5, 0.5]).into())
        .unwrap();
    let settings = Settings::new(1.0, Budget::Points(1, 1)).method(Method::Lbfgsb);
    let error = solve(&problem, &settings, &free()).unwrap_err();
    assert!(error.to_string().contains("row 2"), "{error}");
}

#[test]
fn the_solution_lies_beyond_the_printed_upper_bound() {
    let cost = ndarray::array![[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 3.0]];
    let settings = Settings::new(1.0, Budget::Points(2, 2)).method(Method::Lbfgsb);
    let screened =
        solve(&ot_solvers::Problem::new(cost.view()).unwrap(), &settings, &free()).unwrap();
    // Equation (7): the largest weight over m ε K_min, with the kept block's least entry.
    assert_close((1.0 / 3.0) / (3.0 * screened.epsilon * (-1f64).exp()), 0.744860, 1e-6);
    assert_close(screened.solution.row_duals[2].exp(), 1.046478, 1e-6);
}
