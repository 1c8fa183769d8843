//! Solving and grading by name.

use ndarray::array;
use ot_solvers::named::{Arguments, Cloud, Extras, Kind, Recipe, Takes, Value};
use ot_solvers::{Classes, Metric, Plan, Problem};

use crate::support::*;

fn arguments(kind: Kind, text: &str) -> Arguments {
    let one = |pair: &str| {
        let (name, value) = pair.split_once('=').unwrap();
        let own = kind.parameters().iter().find(|parameter| parameter.name == name);
        (name.to_owned(), own.map_or(Takes::Number, |known| known.takes).parse(value).unwrap())
    };
    text.split_whitespace().map(one).collect()
}

#[test]
fn a_plan_gets_the_objective_and_violation_worked_out_by_hand() {
    let cost = array![[1.0, 2.0], [3.0, 5.0]];
    let problem = Problem::new(cost.view()).unwrap();
    // Its rows have 0.3 and 0.7, and its columns 0.7 and 0.3.
    let plan = Plan::try_from(array![[0.3, 0.0], [0.4, 0.3]].view()).unwrap();
    let cost = 0.3 + 1.2 + 1.5;
    let entropy = 0.6 * 0.3_f64.ln() + 0.4 * 0.4_f64.ln();
    let divergence = 2.0 * (0.3 * 0.6_f64.ln() + 0.7 * 1.4_f64.ln());
    let classes = Classes::new([0, 0]);
    let kernel = array![[0.0, 1.0], [2.0, 0.0]];
    let mut extras = Extras::default();
    extras.classes = Some(&classes);
    extras.kernels[0] = Some(kernel.view());
    for (kind, text, objective, violation) in [
        (Kind::Exact, "", cost, 0.8),
        (Kind::Entropic, "eta=2", cost + 2.0 * entropy, 0.8),
        (Kind::Screenkhorn, "eta=2 n_budget=1 m_budget=1", cost + 2.0 * entropy, 0.0),
        (
            Kind::Lpl1,
            "eta=1 lambda=3",
            cost + entropy + 3.0 * (0.701_f64.sqrt() + 0.301_f64.sqrt()),
            0.8,
        ),
        (Kind::L1l2, "eta=1 lambda=3", cost + entropy + 3.0 * 0.8, 0.8),
        (Kind::GroupSparse, "gamma=4 rho=0.25", cost + 1.5 * 0.34 + 0.8, 0.8),
        (Kind::UnbalancedL2, "lambda=2", 2.0 * cost + 0.08, 0.0),
        (Kind::UnbalancedKl, "lambda=2", 2.0 * cost + divergence, 0.0),
        (Kind::SumOfNorms, "lambda=2", cost + 6.0 * 0.1_f64.sqrt(), 0.8),
        (Kind::SumOfNorms, "lambda=2 row_weight=0 theta=10", cost + 0.8, 0.0),
        (Kind::OrderConstrained, "order=0,0", cost, 0.9),
        (Kind::Partial, "mass=0.75 eta=2", cost + 2.0 * entropy, 0.65),
        (
            Kind::UnbalancedEntropic,
            "eta=2 rho=3",
            cost + 2.0 * (entropy + 4_f64.ln()) + 3.0 * divergence,
            0.0,
        ),
        (
            Kind::UnbalancedEntropic,
            "eta=2 rho=inf,3",
            cost + 2.0 * (entropy + 4_f64.ln()) + 1.5 * divergence,
            0.4,
        ),
    ] {
        let recipe = Recipe::new(kind, "auto", None, &arguments(kind, text)).unwrap();
        let grade = recipe.grade(&problem, &extras, &plan).unwrap();
        assert_close(grade.objective, objective, 1e-12);
        assert_close(grade.violation, violation, 1e-12);
    }
}

#[test]
fn every_listed_method_solves_with_the_required_parameters_alone() {
    let instance = Instance::planar(1, 6, 5);
    let classes = Classes::new([0, 0, 0, 1, 1, 1]);
    let kernel = ndarray::Array2::ones((6, 6));
    let mut extras = Extras::default();
    extras.classes = Some(&classes);
    extras.kernels[0] = Some(kernel.view());
    for &kind in Kind::ALL {
        for method in kind.methods() {
            let is_needed = |parameter: &&ot_solvers::named::Parameter| {
                parameter.required
                    || (method.starts_with("screenkhorn") && parameter.name.ends_with("budget"))
            };
            let value =
                |takes| if takes == Takes::Count { Value::Count(3) } else { Value::Number(0.5) };
            let given = kind
                .parameters()
                .iter()
                .filter(is_needed)
                .map(|parameter| (parameter.name.to_owned(), value(parameter.takes)));
            let recipe = Recipe::new(kind, method, None, &given.collect()).unwrap();
            let solution =
                recipe.solve(&instance.problem(), &extras, &free().max_iterations(2000)).unwrap();
            if kind != Kind::Screenkhorn && !method.starts_with("screenkhorn") {
                let grade = recipe.grade(&instance.problem(), &extras, &solution.plan).unwrap();
                assert_close(grade.objective, solution.objective, 1e-5);
            }
        }
    }
}

#[test]
fn wrong_arguments_are_named() {
    for (kind, method, text, message) in [
        (Kind::Entropic, "auto", "", "entropic needs a finite eta"),
        (Kind::Entropic, "auto", "eta=1 rho=1", "entropic takes no rho"),
        (Kind::Entropic, "fista", "eta=1", "'fista' is not a known method"),
        (Kind::Lpl1, "screenkhorn", "eta=1 lambda=1", "n_budget for its method screenkhorn"),
        (Kind::UnbalancedL2, "cd", "lambda=1 rule=gaps", "'gaps' is not a known screening rule"),
    ] {
        let error = Recipe::new(kind, method, None, &arguments(kind, text)).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn a_set_flag_cancels_every_problem() {
    let points =
        ndarray::Array2::from_shape_fn((60, 5), |(i, k)| ((i * i + 7 * k * i) as f64).sin());
    let (source, target) = points.view().split_at(ndarray::Axis(0), 27);
    let cost = ot_solvers::cost_matrix(source, target, Default::default()).unwrap();
    let classes = Classes::new((0..27).map(|i| i % 3));
    let mut extras = Extras::default();
    (extras.classes, extras.points) = (Some(&classes), Some([source, target]));
    let flag = std::sync::atomic::AtomicBool::new(true);
    let control = ot_solvers::Control::default().cancel(&flag);
    let all = "eta=0.1 lambda=0.1 n_budget=9 m_budget=9 gamma=1 rho=0.5";
    for &kind in Kind::ALL {
        let mut taken = arguments(kind, all);
        taken.retain(|name, _| kind.parameters().iter().any(|taken| taken.name == name));
        let recipe = Recipe::new(kind, "auto", None, &taken).unwrap();
        let solution = recipe.solve(&Problem::new(cost.view()).unwrap(), &extras, &control);
        assert_eq!(solution.unwrap().status, ot_solvers::Status::Cancelled, "{kind}");
    }
}

#[test]
fn one_bad_problem_among_many_leaves_the_others_solved() {
    let instances = [1, 2, 3].map(|seed| Instance::planar(seed, 9, 7));
    let mut problems: Vec<Problem> = instances.iter().map(Instance::problem).collect();
    problems[1] = problems[1].clone().with_row_weights((2.0 * &instances[1].a).view()).unwrap();
    let recipe = Recipe::new(Kind::Exact, "auto", None, &Arguments::new()).unwrap();
    let all = on_threads(2, || recipe.solve_many(&problems, &Extras::default(), &free()));
    assert!(all[1].is_err());
    for k in [0, 2] {
        let alone = recipe.solve(&problems[k], &Extras::default(), &free()).unwrap();
        assert_eq!(dense(all[k].as_ref().unwrap()), dense(&alone));
    }
}

#[test]
fn pairwise_has_each_direction_and_each_error() {
    let points = [array![[0.0], [1.0]], array![[3.0]], array![[f64::NAN]]];
    let weights = [Some(&[0.25, 0.75][..]), None, None];
    let clouds = [0, 1, 2].map(|k| Cloud::new(points[k].view(), weights[k]));
    let recipe = Recipe::new(Kind::Exact, "auto", None, &Arguments::new()).unwrap();
    let table = on_threads(2, || recipe.pairwise(&clouds, Metric::SquaredEuclidean, &free()));
    let costs = table.map(|outcome| outcome.as_ref().map_or(-1.0, |it| it.transport_cost));
    assert_eq!(costs, array![[0.0, 5.25, -1.0], [5.25, 0.0, -1.0], [-1.0, -1.0, -1.0]]);
}
