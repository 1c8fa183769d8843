//! The flags of `solve`. Each problem shows and accepts only its own.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command};
use ot_datasets::files::FileSpec;
use ot_records::refuse;
use ot_solvers::Metric;
use ot_solvers::named::Kind as ProblemKind;

use super::parameters;
use crate::commands::flags::Threads;
use crate::failure::Result;
use crate::study::clouds::Normalize;

#[derive(Args)]
pub(super) struct Arguments {
    /// The cost matrix; `inf` forbids a pair
    #[arg(long, value_name = "FILE", help_heading = "Input", required_unless_present_any = ["source", "source_image"], conflicts_with_all = ["source", "target", "source_image", "target_image", "metric", "matrix_free"])]
    pub(super) cost: Option<FileSpec>,
    /// The source points, one a row
    #[arg(long, value_name = "FILE", help_heading = "Input", requires = "target")]
    pub(super) source: Option<FileSpec>,
    /// The target points
    #[arg(long, value_name = "FILE", help_heading = "Input", requires = "source")]
    pub(super) target: Option<FileSpec>,
    /// A matrix of mass, whose pixels are the source points; it is scaled to a sum of 1
    #[arg(long, value_name = "FILE", help_heading = "Input", requires = "target_image", conflicts_with_all = ["source", "target", "a", "b", "labels"])]
    pub(super) source_image: Option<FileSpec>,
    /// The same for the target
    #[arg(long, value_name = "FILE", help_heading = "Input", requires = "source_image")]
    pub(super) target_image: Option<FileSpec>,
    /// sqeuclidean, euclidean, cosine or l1 [default: sqeuclidean]
    #[arg(long, value_name = "M", help_heading = "Input")]
    pub(super) metric: Option<Metric>,
    /// Rescale the cost
    #[arg(long, value_enum, default_value = "none", help_heading = "Input")]
    pub(super) normalize: Normalize,
    /// The weights of the rows [default: uniform, with sum 1]
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    pub(super) a: Option<FileSpec>,
    /// The weights of the columns [default: uniform, with sum 1]
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    pub(super) b: Option<FileSpec>,
    /// The labels of the source points, such as source.csv:class
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    pub(super) labels: Option<FileSpec>,
    /// The true labels of the target points, to score the predictions
    #[arg(long, value_name = "FILE", help_heading = "Input", requires = "target")]
    pub(super) target_labels: Option<FileSpec>,
    /// Other points like the source's, which --mapped then writes in their place
    #[arg(long, value_name = "FILE", help_heading = "Input", requires = "mapped")]
    pub(super) map: Option<FileSpec>,
    /// The kernel between rows [default: from the points, or none]
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    pub(super) row_kernel: Option<FileSpec>,
    /// The kernel between columns [default: from the points, or none]
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    pub(super) col_kernel: Option<FileSpec>,

    /// The algorithm
    #[arg(long, value_name = "NAME", default_value = "auto", help_heading = "Solver")]
    pub(super) method: String,
    /// The tolerance
    #[arg(long, value_name = "X", help_heading = "Solver")]
    pub(super) tol: Option<f64>,
    /// Stop after this many iterations
    #[arg(long, value_name = "N", help_heading = "Solver")]
    pub(super) max_iterations: Option<NonZeroUsize>,
    /// Stop after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Solver")]
    pub(super) time_limit: Option<Duration>,
    /// Store nothing of size n×m; that is the default above 1 GiB
    #[arg(long, help_heading = "Solver")]
    pub(super) matrix_free: bool,
    #[command(flatten, next_help_heading = "Solver")]
    pub(super) threads: Threads,

    /// Also search for the N cheapest plans: that of --order, and those with further pins below it (Algorithm 3)
    #[arg(long, value_name = "N", help_heading = "Search")]
    pub(super) top: Option<NonZeroUsize>,
    /// The most pins that the search adds
    #[arg(long, value_name = "N", default_value_t = 1, requires = "top", help_heading = "Search")]
    pub(super) search_depth: usize,
    /// The most plans solved
    #[arg(long, value_name = "N", default_value_t = 20, requires = "top", help_heading = "Search")]
    pub(super) search_solves: usize,
    /// The η of the smoothed plan that proposes the first pins [default: a twentieth of the cost's range]
    #[arg(long, value_name = "X", requires = "top", help_heading = "Search")]
    pub(super) search_eta: Option<f64>,
    /// Write those plans as CSV: rank, row, column, mass
    #[arg(long, value_name = "FILE", requires = "top", help_heading = "Search")]
    pub(super) top_plans: Option<PathBuf>,

    /// Write the plan: dense as .npy, or its nonzero entries as .csv (row, column, mass; from 0)
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub(super) plan: Option<PathBuf>,
    /// Write the dual variables: .csv (side, index, dual), or .npy (one column, the rows' first)
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub(super) duals: Option<PathBuf>,
    /// Write the source points, or those of --map, as the plan moves them, as .npy or .csv
    #[arg(long, value_name = "FILE", requires = "source", help_heading = "Output")]
    pub(super) mapped: Option<PathBuf>,
    /// Write each target's label, that of the nearest mapped source point, as CSV
    #[arg(long, value_name = "FILE", requires = "source", help_heading = "Output")]
    pub(super) predictions: Option<PathBuf>,
    /// Draw the plan as a PNG
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub(super) plot: Option<PathBuf>,
    /// Print one JSON object instead of the summary
    #[arg(long, help_heading = "Output")]
    pub(super) json: bool,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("write a number of seconds, at least 0")
}

/// Whether the flag with this id belongs to the problem.
fn applies(problem: ProblemKind, id: &str) -> bool {
    match id {
        "row_kernel" | "col_kernel" => problem == ProblemKind::SumOfNorms,
        "top" | "top_plans" | "search_depth" | "search_solves" | "search_eta" => {
            problem == ProblemKind::OrderConstrained
        }
        "matrix_free" => problem == ProblemKind::Entropic,
        _ => !parameters::is_foreign(problem, id),
    }
}

/// What `--tol` bounds, and an example's own flags.
fn help(problem: ProblemKind) -> (&'static str, String) {
    let cost = "--cost data/examples/cost.csv";
    let weighted = format!("{cost} --a data/examples/a.csv --b data/examples/b.csv");
    let clouds = "--source data/examples/source.csv --target data/examples/target.csv";
    let labelled = format!(
        "{clouds} --labels data/examples/source.csv:class --target-labels data/examples/target.csv:class"
    );
    match problem {
        ProblemKind::Exact => {
            ("nothing here, since the method is exact", format!("{weighted} --plan plan.csv"))
        }
        ProblemKind::Entropic => {
            ("the L1 marginal error [default: 1e-9]", format!("{clouds} --eta 0.1 --plot plan.png"))
        }
        ProblemKind::Screenkhorn => (
            "the reduced problem's residual [default: 1e-9]",
            format!("{cost} --eta 1 --n-budget 6 --m-budget 5"),
        ),
        ProblemKind::Lpl1 => (
            "each round's L1 marginal error [default: 1e-9]",
            format!("{labelled} --eta 0.5 --lambda 0.5 --predictions labels.csv"),
        ),
        ProblemKind::L1l2 => (
            "the relative gap [default: 1e-9]",
            format!("{labelled} --eta 0.5 --lambda 1 --mapped mapped.csv"),
        ),
        ProblemKind::GroupSparse => {
            ("the L1 marginal error [default: 1e-6]", format!("{labelled} --gamma 10 --rho 0.8"))
        }
        ProblemKind::UnbalancedL2 => (
            "the duality gap [default: near rounding]",
            format!("{weighted} --lambda 0.1 --method fista --rule sa-ctp"),
        ),
        ProblemKind::UnbalancedKl => {
            ("the duality gap [default: near rounding]", format!("{weighted} --lambda 1 --json"))
        }
        ProblemKind::SumOfNorms => (
            "the relative gap [default: 1e-6]",
            format!("{labelled} --lambda 0.5 --col-weight 0.1 --tol 1e-4"),
        ),
        ProblemKind::OrderConstrained => (
            "ADMM's residuals [default: 1e-10] or Dykstra's last move [default: 1e-5]",
            format!("{cost} --order 2,5 --order 7,1 --top 5"),
        ),
        _ => ("the method's residual", cost.to_owned()),
    }
}

pub(crate) fn command() -> Command {
    let one = |&problem: &ProblemKind| {
        let (bounded, example) = help(problem);
        Arguments::augment_args(Command::new(problem.name()).args(parameters::flags(problem)))
            .about(problem.summary())
            .long_about(None)
            .allow_negative_numbers(true)
            .mut_args(|arg| {
                let id = arg.get_id().to_string();
                let arg = arg.hide(!applies(problem, &id));
                match id.as_str() {
                    "method" => arg.help(format!("One of {}", problem.methods().join(", "))),
                    "tol" => arg.help(format!("Bounds {bounded}")),
                    _ => arg,
                }
            })
            .after_help(format!(
                "A FILE may be CSV, TSV, a white-space table, NPY, NPZ, MAT, HDF5, Matrix Market or LIBSVM, also gzipped. FILE:NAME picks a variable or a column, \
                 and FILE:use=X+Y or FILE:drop=X several columns.\n\n\
                 Example:\n  experiments solve {} {example}",
                problem.name()
            ))
    };
    let example = format!("Example:\n  experiments solve exact {}", help(ProblemKind::Exact).1);
    let solve = Command::new("solve")
        .about("Solve one problem on your own files")
        .after_help(example)
        .subcommand_value_name("PROBLEM")
        .subcommand_help_heading("Problems");
    solve
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands(ProblemKind::ALL.iter().map(one))
}

impl Arguments {
    /// Refuses, before anything is read, flags that do not fit the problem or each other.
    pub(super) fn check(&self, problem: ProblemKind, matches: &ArgMatches) -> Result<()> {
        let given = |id: &str| matches.value_source(id) == Some(ValueSource::CommandLine);
        if let Some(id) =
            matches.ids().map(|id| id.as_str()).find(|id| given(id) && !applies(problem, id))
        {
            refuse!("{} takes no --{}", problem.name(), id.replace('_', "-"));
        }
        if self.matrix_free && !matches!(self.method.as_str(), "auto" | "stabilised") {
            refuse!("--matrix-free needs the method auto or stabilised");
        }
        let outputs = [
            (&self.plan, &["npy", "csv"][..]),
            (&self.duals, &["npy", "csv"]),
            (&self.mapped, &["npy", "csv"]),
            (&self.predictions, &["csv"]),
            (&self.top_plans, &["csv"]),
            (&self.plot, &["png"]),
        ];
        let mut taken: Vec<PathBuf> = self
            .inputs()
            .into_iter()
            .filter_map(|(_, file)| file.path.canonicalize().ok())
            .collect();
        for (path, endings) in
            outputs.iter().filter_map(|(path, endings)| Some((path.as_ref()?, endings)))
        {
            if !path.extension().is_some_and(|ending| {
                endings.iter().any(|known| ending.eq_ignore_ascii_case(known))
            }) {
                refuse!("{}: the name must end in .{}", path.display(), endings.join(" or ."));
            }
            let place = path.canonicalize().unwrap_or_else(|_| path.clone());
            if taken.contains(&place) {
                refuse!(
                    "{} is also an input or another output, and would be overwritten; choose another name",
                    path.display()
                );
            }
            taken.push(place);
        }
        Ok(())
    }

    /// Each input file, with the words that the solvers' errors use for it.
    pub(super) fn inputs(&self) -> Vec<(&'static str, &FileSpec)> {
        let all = [
            ("the cost", &self.cost),
            ("the source", &self.source),
            ("the target", &self.target),
            ("the source", &self.source_image),
            ("the target", &self.target_image),
            ("the weight vector a", &self.a),
            ("the weight vector b", &self.b),
            ("the label vector", &self.labels),
            ("the target's labels", &self.target_labels),
            ("the matrix of new points", &self.map),
            ("the row kernel", &self.row_kernel),
            ("the column kernel", &self.col_kernel),
        ];
        all.into_iter().filter_map(|(words, file)| Some((words, file.as_ref()?))).collect()
    }
}
