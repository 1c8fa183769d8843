//! `experiments solve PROBLEM`: one problem on the user's own files.

mod arguments;
mod input;
mod outputs;
mod parameters;

use std::process::ExitCode;
use std::time::Instant;

use clap::{ArgMatches, FromArgMatches};
use ndarray::Array2;
use ot_datasets::files::together::Listed;
use ot_records::text::{aligned, significant};
use ot_records::{note, refuse, say};
use ot_solvers::named::{Extras, Kind as ProblemKind, Recipe, is_storable};
use ot_solvers::order::search;
use ot_solvers::{Classes, Control, PointCost, Problem, Solution, SparseCost, Status};

pub(crate) use arguments::command;

use crate::failure::{Failure, Result};
use crate::run::thread_pool;
use crate::study::clouds::Normalize;
use arguments::Arguments;
use input::Input;

struct Solved {
    solution: Solution,
    seconds: f64,
    search: Option<search::Outcome>,
    stray_mass: Option<f64>,
    moves_no_mass: bool,
}

pub(crate) fn run(matches: &ArgMatches) -> Result<ExitCode> {
    let Some((problem, matches)) = matches
        .subcommand()
        .and_then(|(name, matches)| Some((name.parse::<ProblemKind>().ok()?, matches)))
    else {
        refuse!("name a problem")
    };
    let arguments = Arguments::from_arg_matches(matches).unwrap_or_else(|error| error.exit());
    arguments.check(problem, matches)?;
    let recipe = parameters::recipe(problem, &arguments.method, arguments.tol, matches)?;
    if arguments.duals.is_some() && !recipe.has_duals() {
        refuse!("the method {} finds no duals; use auto with --duals", arguments.method);
    }
    let mut input =
        Input::read(&arguments, problem == ProblemKind::Exact && arguments.labels.is_none())?;
    let pool = thread_pool(arguments.threads.count())?;
    let Solved { solution, seconds, search, stray_mass, moves_no_mass } = pool
        .install(|| solve(&arguments, problem, &recipe, &mut input))
        .map_err(|failure| input.locate(failure))?;

    let mut fields = serde_json::json!({
        "status": solution.status.name(),
        "method": arguments.method,
        "route": solution.route().to_string(),
        "objective": solution.objective,
        "transport_cost": solution.transport_cost,
        "mass": solution.mass,
        "marginal_error": solution.marginal_error,
        "gap": solution.gap,
        "iterations": solution.iterations,
        "solve_seconds": seconds,
    });
    // The numbers come out even if a file cannot be written.
    let written = if solution.objective.is_finite() {
        pool.install(|| outputs::write(&arguments, &input, &solution, search.as_ref(), &mut fields))
    } else {
        Ok(())
    };
    if arguments.json {
        say!("{fields}")
    } else {
        summarise(problem, &solution, &fields)
    }
    written?;
    if problem == ProblemKind::Screenkhorn {
        note!(
            "note: the objective is that of Screenkhorn's dual problem; compare plans by their transport cost"
        );
    }
    if let Some(ratio) = stray_mass {
        note!(
            "warning: the plan's mass is {} times that of the weights, so it is far from a transport plan; raise the budgets or η",
            significant(ratio, 3)
        );
    }
    if moves_no_mass {
        let epsilon = if problem == ProblemKind::UnbalancedKl {
            ", and keep --epsilon below the weights: it is a mass that each point gets for free, not the weight of an entropy"
        } else {
            ""
        };
        note!(
            "warning: the plan moves next to no mass, since moving costs more than the penalty for staying; lower --lambda, which weighs the cost{epsilon}"
        );
    }
    if solution.status != Status::Converged {
        note!(
            "warning: the solve ended as {}{}",
            solution.status,
            if solution.objective.is_finite() { "" } else { ", without a plan" }
        );
    }
    let search_status = search.map_or(Status::Converged, |search| search.status);
    if search_status != Status::Converged {
        note!("warning: the search ended as {search_status}, so it may have missed cheaper plans");
    }
    let is_finished = solution.status == Status::Converged && search_status == Status::Converged;
    Ok(if is_finished { ExitCode::SUCCESS } else { ExitCode::from(3) })
}

/// From the arrays in memory to the solution.
fn solve(
    arguments: &Arguments,
    kind: ProblemKind,
    recipe: &Recipe,
    input: &mut Input,
) -> Result<Solved> {
    let started = Instant::now();
    let points = input
        .clouds
        .as_ref()
        .map(|[source, target]| {
            PointCost::new(
                source.points.view(),
                target.points.view(),
                arguments.metric.unwrap_or_default(),
            )
        })
        .transpose()?;
    let (n, m) = input.shape;
    let takes_points = |points| recipe.takes_points(points, arguments.matrix_free);
    let from_points = points.as_ref().map_or(Ok(false), takes_points)?;
    let matrix;
    let mut problem = match points {
        None if let Some(listed) = input.listed.take() => {
            Problem::from_sparse(sparse_cost(listed, arguments.normalize)?)
        }
        Some(points) if from_points => {
            Problem::from_points(if arguments.normalize == Normalize::Max {
                points.normalized()
            } else {
                points
            })
        }
        points => {
            matrix = arguments.normalize.apply(points.map_or_else(
                || Ok(std::mem::take(&mut input.cost)),
                |points| points.to_matrix(),
            )?);
            Problem::new(matrix.view())?
        }
    };
    if let Some(a) = &input.a {
        problem = problem.with_row_weights(a.view())?;
    }
    if let Some(b) = &input.b {
        problem = problem.with_column_weights(b.view())?;
    }
    let mut control = Control::default();
    control.max_iterations = arguments.max_iterations.map(|limit| limit.get());
    control.time_limit = arguments.time_limit;
    let classes = (!input.labels.is_empty()).then(|| Classes::new(&input.labels));
    let mut extras = Extras::default();
    extras.classes = classes.as_ref();
    extras.points =
        input.clouds.as_ref().map(|clouds| clouds.each_ref().map(|cloud| cloud.points.view()));
    extras.kernels =
        input.kernels.each_ref().map(|kernel| kernel.as_ref().map(|kernel| kernel.view()));
    let mut solution = recipe.solve(&problem, &extras, &control.after(started.elapsed()))?;
    // Forming a plan that is to be written counts. One too large to store is formed again, row by row, as it is written.
    match &arguments.plan {
        Some(_) if from_points && kind == ProblemKind::Entropic => {
            solution.plan.for_each_row(|_, _| {})
        }
        Some(path) if outputs::is_npy(path) && is_storable(n.saturating_mul(m)) => {
            solution.plan = solution.plan.densified()?
        }
        _ => {}
    }
    let seconds = started.elapsed().as_secs_f64();

    let search = arguments.top.filter(|_| solution.objective.is_finite()).map(|keep| {
        let mut settings = search::Settings::default()
            .order(recipe.order().to_vec())
            .keep(keep.get())
            .max_solves(arguments.search_solves)
            .max_depth(arguments.search_depth);
        // An exact root often has no candidates, so by default they come from a plan that is smoothed by a twentieth of the cost's range.
        settings.root_eta =
            arguments.search_eta.or(Some(0.05 * problem.cost_range()).filter(|&eta| eta > 0.0));
        search::search(&problem, &settings, &control.after(started.elapsed()))
    });
    let search = search.transpose().map_err(Failure::from)?;
    let stray_mass = recipe.stray_mass(&problem, &solution);
    let moves_no_mass = recipe.moves_no_mass(&problem, &solution);
    Ok(Solved { solution, seconds, search, stray_mass, moves_no_mass })
}

fn sparse_cost(Listed { shape, triples }: Listed, normalize: Normalize) -> Result<SparseCost> {
    let costs = Array2::from_shape_fn((1, triples.len()), |(_, k)| triples[k].2);
    let scaled = triples
        .iter()
        .zip(normalize.apply(costs))
        .map(|(&(row, column, _), cost)| (row, column, cost));
    Ok(SparseCost::new(shape, scaled)?)
}

fn summarise(problem: ProblemKind, solution: &Solution, fields: &serde_json::Value) {
    say!("{}, {}×{}", problem.name(), solution.plan.shape().0, solution.plan.shape().1);
    let show =
        |name: &str, value: &serde_json::Value| match value.as_f64().filter(|_| value.is_f64()) {
            Some(number) if name.ends_with("objective") || name.ends_with("cost") => {
                format!("{}", format!("{number:.9e}").parse().unwrap_or(number))
            }
            Some(number) => significant(number, 3),
            None => value.as_str().map_or_else(|| value.to_string(), String::from),
        };
    let plain = fields
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(_, value)| !value.is_null() && !value.is_array());
    say!(
        "{}",
        aligned(
            &plain
                .map(|(name, value)| vec![name.replace('_', " "), show(name, value)])
                .collect::<Vec<_>>()
        )
    );
    for (rank, plan) in fields["top_plans"].as_array().into_iter().flatten().enumerate() {
        say!("  plan {}: cost {}, pins {}", rank + 1, show("cost", &plan["cost"]), plan["order"]);
    }
}
