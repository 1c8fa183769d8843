//! `experiments solve PROBLEM`: one problem on the user's own files.

mod arguments;
mod files;
mod outputs;
mod parameters;
mod picture;
mod progress;

use std::process::ExitCode;
use std::time::Instant;

use clap::{ArgMatches, FromArgMatches};
use indicatif::HumanBytes;
use ot_records::text::{aligned, significant};
use ot_records::{note, refuse, say};
use ot_solvers::named::{Caution, Cost, Input, Kind as ProblemKind, Recipe, is_storable};
use ot_solvers::order::search;
use ot_solvers::{Classes, Control, Observer, Progress, Solution, SparseCost, Status};

pub(crate) use arguments::command;

use crate::failure::{Failure, Result};
use crate::run::thread_pool;
use crate::study::clouds::Normalize;
use arguments::Arguments;
use files::Files;
use progress::Ticker;

struct Solved {
    solution: Solution,
    seconds: f64,
    search: Option<search::Outcome>,
    caution: Option<Caution>,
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
    let mut files =
        Files::read(&arguments, problem.spec().uses.pairs && arguments.labels.is_none())?;
    let pool = thread_pool(arguments.threads.count())?;
    let names =
        arguments.inputs().into_iter().map(|(role, file)| (role, file.path.display().to_string()));
    let Solved { solution, seconds, search, caution } = pool
        .install(|| solve(&arguments, problem, &recipe, &mut files))
        .map_err(|error| Failure::of_inputs(error, names))?;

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
        pool.install(|| outputs::write(&arguments, &files, &solution, search.as_ref(), &mut fields))
    } else {
        Ok(())
    };
    if arguments.json {
        say!("{fields}")
    } else {
        summarise(problem, &solution, &fields)
    }
    written?;
    if let Some(remark) = problem.spec().remark {
        note!("note: {remark}");
    }
    if let Some(caution) = caution {
        note!("warning: {}", caution.message);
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
    files: &mut Files,
) -> ot_solvers::Result<Solved> {
    let started = Instant::now();
    let cost = match files.listed.take() {
        Some(listed) => Cost::Pairs(SparseCost::from_slice(listed.shape, &listed.triples)?),
        None if files.clouds.is_some() => Cost::Points(arguments.metric.unwrap_or_default()),
        None => Cost::Owned(std::mem::take(&mut files.cost)),
    };
    let classes = (!files.labels.is_empty()).then(|| Classes::new(&files.labels));
    let mut input = Input::new(cost);
    input.matrix_free = arguments.matrix_free;
    input.weights = [&files.a, &files.b].map(|weights| weights.as_deref());
    input.extras.classes = classes.as_ref();
    input.extras.points =
        files.clouds.as_ref().map(|clouds| clouds.each_ref().map(|cloud| cloud.points.view()));
    input.extras.kernels =
        files.kernels.each_ref().map(|kernel| kernel.as_ref().map(|kernel| kernel.view()));
    if arguments.keep_matrix {
        input.cost = Cost::Owned(input.clone().into_matrix()?);
    }
    input.normalize = arguments.normalize == Normalize::Max;
    let extras = input.extras;
    let problem = input.problem(recipe)?;
    let (n, m) = problem.shape();
    let is_dropped = problem.is_between_points() && !is_storable(n.saturating_mul(m));
    if is_dropped && kind.spec().uses.matrix_free && !arguments.matrix_free {
        let bytes = HumanBytes(16 * n as u64 * m as u64);
        note!(
            "note: no matrix is stored at this size; --keep-matrix needs {bytes}, and may be faster unless the metric is sqeuclidean or the points lie on grids"
        );
    }
    let ticker = Ticker::start();
    let observe = ticker.as_ref().map(|ticker| |progress: &Progress| ticker.observe(progress));
    let mut control = Control::default();
    control.observer = observe.as_ref().map(|observe| observe as Observer);
    control.max_iterations = arguments.max_iterations.map(|limit| limit.get());
    control.time_limit = arguments.time_limit;
    let mut solution = recipe.solve(&problem, &extras, &control.after(started.elapsed()))?;
    // Forming a plan that is to be written counts. One too large to store is formed again, row by row, as it is written.
    match &arguments.plan {
        Some(_) if problem.is_between_points() && kind.spec().uses.matrix_free => {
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
    let caution = recipe.caution(&problem, &solution);
    Ok(Solved { solution, seconds, search: search.transpose()?, caution })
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
    let all = fields.as_object().into_iter().flatten();
    let plain = all.filter(|(_, value)| !value.is_null() && !value.is_array());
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
