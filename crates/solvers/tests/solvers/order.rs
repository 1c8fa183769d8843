use ndarray::{Array2, array};
use ot_solvers::order::search::{self, search};
use ot_solvers::order::{Cell, Method, Settings, lower_bound, project, solve};
use ot_solvers::{Solution, Status, exact};
use proptest::prelude::*;
use rand::Rng;
use rand::seq::SliceRandom;

use crate::support::*;

fn order_of(fixture: &Fixture) -> Vec<Cell> {
    matrix(&fixture.0["params"]["order"])
        .rows()
        .into_iter()
        .map(|pin| (pin[0] as usize, pin[1] as usize))
        .collect()
}

fn run(instance: &Instance, order: &[Cell], method: Method) -> Solution {
    solve(&instance.problem(), order, &Settings::default().method(method), &free()).unwrap()
}

/// The largest violation of the marginals, non-negativity or the order.
fn violation(instance: &Instance, order: &[Cell], plan: &Array2<f64>) -> f64 {
    let lowest = plan[order[order.len() - 1]];
    let free = plan
        .indexed_iter()
        .filter(|(cell, _)| !order.contains(cell))
        .map(|(_, &mass)| (mass - lowest).max(-mass));
    order
        .windows(2)
        .map(|pair| plan[pair[1]] - plan[pair[0]])
        .chain(free)
        .fold(instance.marginal_error(plan), f64::max)
}

fn random_order(seed: u64, (n, m): (usize, usize)) -> Vec<Cell> {
    let mut rng = rng(seed);
    let (mut rows, mut columns): (Vec<usize>, Vec<usize>) = ((0..n).collect(), (0..m).collect());
    rows.shuffle(&mut rng);
    columns.shuffle(&mut rng);
    rows.into_iter().zip(columns).take(rng.random_range(1..6)).collect()
}

#[test]
fn projection_reference_cases() {
    for fixture in fixtures("order-projection") {
        let found = project(matrix(&fixture.0["matrix"]).view(), &order_of(&fixture)).unwrap();
        assert_close(
            distance(&found, &matrix(&fixture.0["expected"]["projection"])),
            0.0,
            fixture.tolerance(),
        );
    }
}

#[test]
fn reference_cases() {
    for fixture in fixtures("order-constrained") {
        let (instance, order) = (fixture.instance(), order_of(&fixture));
        if fixture.0["expected"]["infeasible"] == true {
            assert_eq!(run(&instance, &order, Method::Auto).status, Status::Infeasible);
            let admm = solve(
                &instance.problem(),
                &order,
                &Settings::default().method(Method::Admm),
                &free().max_iterations(5000),
            );
            assert_eq!(admm.unwrap().status, Status::IterationLimit);
            continue;
        }
        // The subgradient method claims no accuracy, only a feasible plan.
        for (method, status, tolerance) in [
            (Method::Auto, Status::Converged, fixture.tolerance()),
            (Method::Admm, Status::Converged, fixture.tolerance()),
            (Method::Subgradient, Status::IterationLimit, 0.03),
        ] {
            let solution = run(&instance, &order, method);
            assert_eq!(solution.status, status, "{method}");
            assert_close(solution.objective, fixture.expected("objective"), tolerance);
            assert!(
                violation(&instance, &order, &dense(&solution))
                    < if method == Method::Admm { 1e-8 } else { 1e-12 },
                "{method} {order:?}"
            );
        }
    }
}

#[test]
fn the_bound_holds_where_the_printed_one_fails() {
    // The paper's bound gives 2/3 and 0.2.
    let two_pins = (
        Instance::uniform(array![[0.0, 1.0, 1.0], [1.0, 1.0, 1.0], [1.0, 0.0, 1.0]]),
        vec![(0, 0), (1, 1)],
        0.5,
    );
    let weighted = (
        Instance { a: array![0.6, 0.4], b: array![0.6, 0.4], cost: array![[0.0, 1.0], [1.0, 0.0]] },
        vec![(0, 0)],
        0.0,
    );
    for (instance, order, optimum) in [two_pins, weighted] {
        assert_close(run(&instance, &order, Method::Auto).objective, optimum, 1e-12);
        assert_close(lower_bound(&instance.problem(), &order).unwrap(), optimum, 1e-12);
    }
}

#[test]
fn a_search_by_algorithm_1_keeps_that_solvers_plans_with_the_root_first() {
    let instance = Instance::planar(3, 9, 6);
    let settings = search::Settings::default().steps(20).keep(10).thresholds((1.0, 1.0));
    let outcome = search::search(&instance.problem(), &settings, &free()).unwrap();
    assert_eq!((outcome.status, outcome.top[0].node), (Status::Converged, 0));
    assert!(outcome.top.len() > 2);
    let costs: Vec<_> = outcome.top.iter().map(|kept| outcome.nodes[kept.node].cost).collect();
    assert!(costs[1..].is_sorted());
    for kept in &outcome.top {
        let alone = run(&instance, &outcome.nodes[kept.node].order, Method::Subgradient);
        assert_eq!(kept.plan.to_dense().unwrap(), alone.plan.to_dense().unwrap());
    }
}

#[test]
fn a_light_cell_cannot_be_the_largest() {
    let instance =
        Instance { a: array![0.7, 0.3], b: array![0.7, 0.3], cost: Array2::zeros((2, 2)) };
    assert_eq!(run(&instance, &[(1, 1)], Method::Auto).status, Status::Infeasible);
    assert_eq!(lower_bound(&instance.problem(), &[(1, 1)]).unwrap(), f64::INFINITY);
    assert!(
        solve(&instance.problem(), &[(2, 0)], &Settings::default(), &free())
            .unwrap_err()
            .to_string()
            .contains("below 2")
    );
}

proptest! {
    #![proptest_config(seeded(400))]

    /// `P` is the projection of `X` on a cone exactly if it lies in it, `X - P ⊥ P`, and `X - P` has no
    /// positive product with the cone's generators: ±1, the leading pins, and minus a free cell.
    #[test]
    fn the_projection_meets_its_optimality_conditions(seed: u64) {
        let x = Instance::awkward(seed, 9).cost;
        let order = random_order(seed, x.dim());
        let p = project(x.view(), &order).unwrap();
        let (rest, lowest) = (&x - &p, p[order[order.len() - 1]]);
        prop_assert!((&rest * &p).sum().abs() < 1e-12 && rest.sum().abs() < 1e-12);
        prop_assert!(order.windows(2).all(|pair| p[pair[0]] >= p[pair[1]]));
        prop_assert!((1..=order.len()).all(|k| order[..k].iter().map(|&pin| rest[pin]).sum::<f64>() < 1e-12));
        prop_assert!(p.indexed_iter().filter(|(cell, _)| !order.contains(cell)).all(|(cell, &value)| value <= lowest && rest[cell] >= 0.0));
    }

    #[test]
    fn auto_is_feasible_above_both_bounds_and_no_worse_than_admm(seed: u64) {
        let instance = Instance::awkward(seed, 9);
        let order = random_order(seed, instance.cost.dim());
        let (solution, bound) = (run(&instance, &order, Method::Auto), lower_bound(&instance.problem(), &order).unwrap());
        let admm = solve(&instance.problem(), &order, &Settings::default().method(Method::Admm), &free().max_iterations(3000)).unwrap();
        if solution.status == Status::Infeasible {
            prop_assert!(violation(&instance, &order, &dense(&admm)) > 1e-12);
        } else {
            prop_assert_eq!(solution.status, Status::Converged);
            prop_assert!(violation(&instance, &order, &dense(&solution)) < 1e-11);
            prop_assert!(solution.objective >= bound.max(exact::solve(&instance.problem(), &Default::default(), &free()).unwrap().objective) - 1e-11);
            prop_assert!(admm.status != Status::Converged || (admm.objective - solution.objective).abs() < 1e-6);
        }
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn pruning_never_changes_the_top_costs(seed: u64, depth in 1_usize..3) {
        let instance = Instance::planar(seed, 7, 5);
        let settings = search::Settings::default().max_solves(10_000).max_depth(depth).root_eta(0.1).thresholds((0.9, 0.9));
        let [pruned, whole] = [true, false].map(|prune| search(&instance.problem(), &settings.clone().prune(prune), &free()).unwrap());
        prop_assert_eq!(pruned.top.len(), 5);
        for (search::Kept { node, plan, .. }, search::Kept { node: other, .. }) in pruned.top.iter().zip(&whole.top) {
            let node = &pruned.nodes[*node];
            assert_close(node.cost.unwrap(), whole.nodes[*other].cost.unwrap(), 1e-10);
            prop_assert!(node.order.is_empty() || violation(&instance, &node.order, &plan.to_dense().unwrap()) < 1e-11);
        }
        prop_assert!(whole.nodes.iter().all(|node| node.bound <= node.cost.unwrap() + 1e-10));
    }
}
