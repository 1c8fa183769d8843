//! `auto` against other libraries, at one accuracy.

use ndarray::Array2;
use ot_records::Row;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Positive};
use ot_records::variants::Variant;
use ot_solvers::named::{Arguments, Kind as ProblemKind, Recipe, Value};
use ot_solvers::{Control, Solution};
use rand::seq::index::sample;

use super::inputs::Inputs;
use super::parameters::Parameters;
use crate::failure::Result;
use crate::study::account::say_once;
use crate::study::columns::{GAP, column};
use crate::study::contenders::{Contenders, Judge, Scores};
use crate::study::grading::evidence;
use crate::study::{Context, Kind, Study, settings};

pub(super) const PEERS: Kind = Kind::new::<Peers>(
    "peers",
    &[
        column("stopped_after", "The seconds after which a slow peer was stopped"),
        column("speedup_of_auto", "A peer's time over that of auto"),
        column("fastest_peer", "For auto, the fastest peer that was accurate enough"),
        column("peer_seconds", "That peer's time"),
        column("speedup_vs_fastest_peer", "That time over auto's"),
        column("speedup_at_least", "If every peer was stopped, the least that this ratio can be"),
        column(
            "trivial_plan",
            "A plan that ignores the cost and passes: product, diagonal, empty or none",
        ),
        column(
            "blas_variables",
            "The variables that may have held the peers to older kernels, or none",
        ),
        GAP,
    ],
)
.measured()
.open_to_contenders()
.timed_against(&[]);

/// The method that solves plain exact transport on the same cost.
const YARDSTICK: &str = "exact-transport";

/// These choose a library's kernels in place of the CPU. Some old builds need them, so they are reported and not removed.
const BLAS_VARIABLES: [&str; 7] = [
    "OPENBLAS_CORETYPE",
    "OPENBLAS_L2_SIZE",
    "MKL_CBWR",
    "MKL_DEBUG_CPU_TYPE",
    "MKL_ENABLE_INSTRUCTIONS",
    "BLIS_ARCH_TYPE",
    "NPY_DISABLE_CPU_FEATURES",
];

settings! {
    /// The time of `auto` and of other solvers to one accuracy. One that is far slower than an earlier one is stopped.
    struct Peers {
        /// The problem, as in `experiments solve`.
        problem: ProblemKind,
        /// The names of `[solvers]`, the likely fastest first, or of the problem's other methods. Without any, the rival is our exact transport on the same cost.
        #[serde(default)]
        peers: Vec<String>,
        /// The accuracy that all must reach, as in the kind `methods`.
        tolerance: Positive,
        /// The speed-up that we aim for; it is only shown.
        goal: Option<Positive>,
        /// Whether `auto` may leave its plan sparse or factored, and need not form the matrix.
        #[serde(default)]
        compact_plan: bool,
        /// For order constraints, the number of pins to draw.
        pins: Option<Count>,
        /// For sum-of-norms, whether both kernels are all ones.
        #[serde(default)]
        unit_kernels: bool,
        /// Its data.
        #[serde(flatten)]
        inputs: Inputs,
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
}

impl Study for Peers {
    fn contenders(&self) -> Vec<&str> {
        self.peers.iter().map(String::as_str).collect()
    }

    fn built_in_methods(&self) -> Vec<&str> {
        vec!["auto", YARDSTICK]
    }

    fn replaceable_methods(&self) -> Vec<&str> {
        self.problem.methods().split_off(1)
    }

    fn takes_grid_of(&self, _: &str) -> bool {
        true
    }

    fn effort(&self) -> f64 {
        1.0 + 5.0 * self.peers.len() as f64
    }

    fn check(&self) -> Result<(), Fault> {
        self.inputs.check()?;
        self.parameters.recipe(self.problem, "auto", None).map(drop)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let mut drawn = self.inputs.draw(context)?;
        let (n, m) = drawn.cost.dim();
        if self.unit_kernels {
            drawn.classes = None;
            drawn.kernels = [n, m].map(|size| Some(Array2::ones((size, size))));
        }
        let (tolerance, arguments) = (self.tolerance.0, self.arguments(context, (n, m))?);
        let auto = Recipe::new(self.problem, "auto", Some(tolerance), &arguments)?;
        let problem = drawn.problem(&auto)?;
        let instance = drawn.instance(&problem);
        let mut parameters = self.parameters.row();
        if let Some(Value::Cells(pins)) = arguments.get("order") {
            parameters.set("order", serde_json::json!(pins));
        }
        let judge = Judge::new(instance, self.problem, &parameters, tolerance, &context.control())?;
        let judge = judge.scoring(Scores::new(context, instance));
        let mut ours = vec![("auto", auto)];
        let is_contender = |name: &str| {
            context.solvers().iter().any(|solver| Variant::of(&solver.name).solver == name)
        };
        for name in self.peers.iter().filter(|name| !is_contender(name)) {
            ours.push((name, Recipe::new(self.problem, name, Some(tolerance), &arguments)?));
        }
        if self.peers.is_empty() && context.solvers().is_empty() {
            ours.push((
                YARDSTICK,
                Recipe::new(ProblemKind::Exact, "auto", None, &Arguments::new())?,
            ));
        }
        let grade = |&(name, _): &(&str, Recipe), solution: Solution| {
            if name == YARDSTICK {
                let is_solved = solution.status == ot_solvers::Status::Converged;
                return Ok(evidence(&problem, &solution).with("reached", is_solved));
            }
            judge.of_ours(Row::new().with("method", name), solution, tolerance)
        };
        let solve = |(_, recipe): &(&str, Recipe), control: &Control| {
            let mut solution =
                recipe.solve(&drawn.starting_problem(recipe)?, &instance.extras, control)?;
            if !self.compact_plan {
                solution.plan = solution.plan.densified()?;
            }
            Ok(solution)
        };
        let contenders = Contenders::new(context, instance).impatient();
        let peers = contenders.externals(Some(&judge), tolerance, &Row::new());
        let name = |(name, _): &(&str, Recipe)| Row::new().with("method", *name);
        let mut rows = context.race_with(peers, &ours, name, solve, grade)?;
        compare(&mut rows);
        if let Some(ours) = rows.first_mut() {
            note_trivial_plan(ours, judge.trivial_plan(tolerance)?);
            note_blas_variables(ours, self.peers.iter().any(|name| is_contender(name)));
        }
        Ok(rows)
    }
}

/// Compares the first row, which is ours, with the others. If none of them got there in its time, that time
/// still bounds our speed-up from below.
fn compare(rows: &mut [Row]) {
    let [ours, peers @ ..] = rows else { return };
    for peer in peers.iter_mut() {
        peer.set("speedup_of_auto", ours.gain_over(peer, "seconds"));
    }
    let timed = peers.iter().filter_map(|peer| Some((peer, peer.number("speedup_of_auto")?)));
    if let Some((fastest, speedup)) = timed.min_by(|p, q| p.1.total_cmp(&q.1)) {
        ours.set("fastest_peer", fastest.text("method"));
        ours.set("peer_seconds", fastest.number("seconds"));
        ours.set("speedup_vs_fastest_peer", speedup);
    } else {
        let stopped = peers.iter().filter_map(|peer| peer.number("stopped_after")).reduce(f64::min);
        ours.set(
            "speedup_at_least",
            ours.gain_over(&Row::new().with("seconds", stopped), "seconds"),
        );
    }
}

/// A race that needs no look at the cost says nothing of the solvers.
fn note_trivial_plan(ours: &mut Row, plan: Option<&str>) {
    ours.set("trivial_plan", plan.unwrap_or("none"));
    if let Some(plan) = plan {
        say_once(format!(
            "warning: the {plan} plan, which ignores the cost, reaches the tolerance of a race, so that its ratio says nothing; \
             the column trivial_plan shows which. Tighten the tolerance or weaken the regulariser"
        ));
    }
}

fn note_blas_variables(ours: &mut Row, has_contenders: bool) {
    let is_set = |name: &&str| has_contenders && std::env::var_os(name).is_some();
    let names = BLAS_VARIABLES.into_iter().filter(is_set).collect::<Vec<_>>().join(" ");
    ours.set("blas_variables", if names.is_empty() { "none" } else { &names });
    if !names.is_empty() {
        say_once(format!(
            "warning: the environment may hold the peers to older kernels than ours; for a fair race, run: unset {names}"
        ));
    }
}
