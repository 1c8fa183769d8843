//! `auto` against other libraries, at one accuracy.

use ndarray::Array2;
use ot_records::Row;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Positive};
use ot_solvers::named::{Arguments, Kind as ProblemKind, Recipe, Value};
use ot_solvers::{Classes, Control, PointCost, Problem, Solution};
use rand::seq::index::sample;

use super::parameters::Parameters;
use super::workloads::{Drawn, Workload};
use crate::failure::Result;
use crate::study::clouds::Normalize;
use crate::study::contenders::{Contenders, Judge, Task};
use crate::study::grading::evidence;
use crate::study::{Context, Kind, Study, settings};

pub(super) const PEERS: Kind = Kind::new::<Peers>(
    "peers",
    &[
        "stopped_after",
        "speedup_of_auto",
        "fastest_peer",
        "peer_seconds",
        "speedup_vs_fastest_peer",
        "speedup_at_least",
    ],
)
.open_to_contenders()
.timed_against(&[]);

/// The method that solves plain exact transport on the same cost.
const YARDSTICK: &str = "exact-transport";

settings! {
    /// The time of `auto` and of other solvers to one accuracy. One that is far slower than an earlier one is stopped.
    struct Peers {
        /// The problem, as in `experiments solve`.
        problem: ProblemKind,
        /// The names of `[solvers]`, the likely fastest first. Without any, the rival is our exact transport on the same cost.
        #[serde(default)]
        peers: Vec<String>,
        /// The accuracy that all must reach, as in the kind `methods`.
        tolerance: Positive,
        /// The speed-up that we aim for; it is only shown.
        goal: Option<Positive>,
        /// Whether `auto` starts from the points, and not from their cost.
        #[serde(default)]
        from_points: bool,
        /// Whether `auto` may leave its plan sparse or factored, and need not form the matrix.
        #[serde(default)]
        compact_plan: bool,
        /// For order constraints, the number of pins to draw.
        pins: Option<Count>,
        /// For sum-of-norms, whether both kernels are all ones.
        #[serde(default)]
        unit_kernels: bool,
        /// Its inputs.
        #[serde(flatten)]
        workload: Workload,
        /// The problem's own.
        #[serde(flatten)]
        parameters: Parameters,
    }
}

impl Peers {
    /// The problem's arguments, with the pins that are drawn.
    fn arguments(&self, context: &Context, (n, m): (usize, usize)) -> Result<Arguments> {
        let mut arguments = self.parameters.arguments()?;
        if let Some(Count(count)) = self.pins {
            let mut rng = context.rng("pins");
            let [rows, columns] = [n, m].map(|size| sample(&mut rng, size, count.min(size)));
            arguments.insert("order".into(), Value::Cells(rows.into_iter().zip(columns).collect()));
        }
        Ok(arguments)
    }

    fn solve(&self, recipe: &Recipe, task: &Task, control: &Control) -> Result<Solution> {
        let problem = match task.points.filter(|_| self.from_points) {
            Some([source, target]) => {
                let cost = PointCost::new(source, target, self.workload.metric)?;
                let is_scaled = self.workload.normalize == Normalize::Max;
                Problem::from_points(if is_scaled { cost.normalized() } else { cost })
            }
            None => Problem::new(task.cost)?,
        };
        let problem = problem.with_weights(task.problem.a().into(), task.problem.b().into())?;
        let mut solution = recipe.solve(&problem, &task.extras(), control)?;
        if !self.compact_plan {
            solution.plan = solution.plan.densified()?;
        }
        Ok(solution)
    }
}

impl Study for Peers {
    fn data(&self) -> Vec<&str> {
        self.workload.sections()
    }

    fn contenders(&self) -> Vec<&str> {
        self.peers.iter().map(String::as_str).collect()
    }

    fn own_methods(&self) -> Vec<&str> {
        vec!["auto", YARDSTICK]
    }

    fn effort(&self) -> f64 {
        1.0 + 5.0 * self.peers.len() as f64
    }

    fn check(&self) -> Result<(), Fault> {
        self.workload.check()?;
        self.parameters.recipe(self.problem, "auto", None).map(drop)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let Drawn { cost, clouds, weights } = self.workload.draw(context)?;
        let mut problem = Problem::new(cost.view())?;
        if let Some([a, b]) = &weights {
            problem = problem.with_weights(a.view(), b.view())?;
        }
        let labels = clouds.as_ref().map(|[source, _]| &source.labels);
        let classes = labels.filter(|own| !own.is_empty() && !self.unit_kernels).map(Classes::new);
        let ones = [cost.nrows(), cost.ncols()]
            .map(|size| self.unit_kernels.then(|| Array2::ones((size, size))));
        let task = Task {
            classes: classes.as_ref(),
            points: clouds.as_ref().map(|clouds| clouds.each_ref().map(|own| own.points.view())),
            kernels: ones.each_ref().map(|kernel| kernel.as_ref().map(|own| own.view())),
            ..Task::new(&problem, cost.view())
        };
        let (tolerance, arguments) = (self.tolerance.0, self.arguments(context, cost.dim())?);
        let mut parameters = self.parameters.row();
        if let Some(Value::Cells(pins)) = arguments.get("order") {
            parameters.set("order", serde_json::json!(pins));
        }
        let judge =
            Judge::new(task, self.problem.name(), &parameters, tolerance, &context.control())?;
        let mut ours =
            vec![("auto", Recipe::new(self.problem, "auto", Some(tolerance), &arguments)?)];
        if context.solvers().is_empty() {
            ours.push((
                YARDSTICK,
                Recipe::new(ProblemKind::Exact, "auto", None, &Arguments::new())?,
            ));
        }
        let grade = |&(name, _): &(&str, Recipe), solution: Solution| {
            let row = evidence(&problem, &solution);
            if name == YARDSTICK {
                return Ok(row.with("reached", solution.status == ot_solvers::Status::Converged));
            }
            Ok(row.and(&judge.row(solution.plan, tolerance)?))
        };
        let contenders = Contenders::new(context, task).impatient();
        let mut rows = context.race_with(
            contenders.guests(Some(&judge), tolerance, &Row::new()),
            &ours,
            |(name, _)| Row::new().with("method", *name),
            |(_, recipe), control| self.solve(recipe, &task, control),
            grade,
        )?;
        compare(&mut rows);
        Ok(rows)
    }
}

/// Compares the first row, which is ours, with the others. If none of them got there in its time, that time
/// still bounds our speed-up from below.
fn compare(rows: &mut [Row]) {
    let time = |row: &Row| row.number("seconds").filter(|_| *row.get("reached") == true);
    let [ours, peers @ ..] = rows else { return };
    let Some(own) = time(ours) else { return };
    for peer in peers.iter_mut() {
        peer.set("speedup_of_auto", time(peer).map(|seconds| seconds / own));
    }
    let timed = peers.iter().filter_map(|peer| Some((peer, time(peer)?)));
    if let Some((peer, seconds)) = timed.min_by(|p, q| p.1.total_cmp(&q.1)) {
        ours.set("fastest_peer", peer.get("method").clone());
        ours.set("peer_seconds", seconds);
        ours.set("speedup_vs_fastest_peer", seconds / own);
    } else {
        let stopped = peers.iter().filter_map(|peer| peer.number("stopped_after")).reduce(f64::min);
        ours.set("speedup_at_least", stopped.map(|seconds| seconds / own));
    }
}
