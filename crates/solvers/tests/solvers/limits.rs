//! A time limit ends the long steps within an iteration too. Work shows this without a clock.

use std::time::Duration;

use ot_solvers::named::{Arguments, Extras, Kind, Recipe, Value};
use ot_solvers::order::{self, search};
use ot_solvers::{Control, Status};

use crate::support::*;

fn no_time() -> Control<'static> {
    Control::default().time_limit(Duration::ZERO)
}

#[test]
fn the_subgradient_method_stops_within_its_projection() {
    let instance = Instance::planar(0, 60, 60);
    let settings = order::Settings::default().method(order::Method::Subgradient);
    let work =
        |control| order::solve(&instance.problem(), &[(3, 4)], &settings, &control).unwrap().work;
    assert!(10 * work(no_time()) < work(free().max_iterations(1)));
}

#[test]
fn sum_of_norms_stops_before_its_first_round() {
    let instance = Instance::uniform(Instance::planar(0, 260, 260).cost);
    let points = cloud(&mut rng(0), 260, 2);
    let arguments = Arguments::from([("lambda".into(), Value::Number(0.1))]);
    let recipe = Recipe::new(Kind::SumOfNorms, "auto", None, &arguments).unwrap();
    let mut extras = Extras::default();
    extras.points = Some([points.view(); 2]);
    let solve = |control| recipe.solve(&instance.problem(), &extras, &control).unwrap();
    let cut_short = solve(no_time());
    assert_eq!(cut_short.status, Status::TimeLimit);
    // Its plan is a bᵀ, whose equal rows and equal columns cost nothing.
    assert!((cut_short.objective - instance.cost.mean().unwrap()).abs() < 1e-12);
    assert!(10 * cut_short.work < solve(free().max_iterations(1)).work);
}

#[test]
fn a_search_without_time_solves_no_child() {
    let instance = Instance::planar(0, 30, 40);
    let settings = search::Settings::default().root_eta(0.05);
    let outcome = search::search(&instance.problem(), &settings, &no_time()).unwrap();
    assert_eq!(outcome.status, Status::TimeLimit);
    assert!(outcome.nodes.len() <= 1);
}
