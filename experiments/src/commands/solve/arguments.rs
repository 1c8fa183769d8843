//! The flags of `solve`. Each problem shows and accepts only its own.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command};
use ot_datasets::files::FileSpec;
use ot_records::refuse;
use ot_solvers::Metric;
use ot_solvers::named::{Kind as ProblemKind, Role};

use super::parameters;
use crate::commands::flags::Threads;
use crate::commands::kinds::iterations;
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
    /// An image or a volume of mass, whose pixels are the source points; it is scaled to a sum of 1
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
    /// Store the matrix of the points whatever its size, if it fits in memory
    #[arg(long, help_heading = "Solver", conflicts_with_all = ["cost", "matrix_free"])]
    pub(super) keep_matrix: bool,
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

    /// Write the plan: dense as .npy, or its nonzero entries as .csv (row, column, mass; from 0; then any ids)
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
    /// Draw what the plan does, as .png, .svg or .pdf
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
    let uses = &problem.spec().uses;
    match id {
        "row_kernel" | "col_kernel" => uses.kernels,
        "top" | "top_plans" | "search_depth" | "search_solves" | "search_eta" => uses.search,
        "matrix_free" | "keep_matrix" => uses.matrix_free,
        _ => !parameters::is_foreign(problem, id),
    }
}

/// The flags of its example, on the files of the checkout.
fn example(problem: ProblemKind) -> String {
    let cost = "--cost data/examples/cost.csv";
    let weighted = format!("{cost} --a data/examples/a.csv --b data/examples/b.csv");
    let clouds = "--source data/examples/source.csv --target data/examples/target.csv";
    let labelled = format!(
        "{clouds} --labels data/examples/source.csv:class --target-labels data/examples/target.csv:class"
    );
    let flags = problem.spec().example.replace("{cost}", cost).replace("{weighted}", &weighted);
    flags.replace("{clouds}", clouds).replace("{labelled}", &labelled)
}

const FILE_OPTIONS: &str = "\
Options may follow a file's name after a colon, as in points.csv:use=1..2,header=yes:
  NAME, or a number      The variable, or the column from 1. Other variables are not decoded
  use=A+B, drop=A+B      The columns to read or to leave out, by name or number. A..B is a range
  header=yes|no          Whether the first row holds names
  index=yes|no           Whether the first column holds names. `no` also keeps columns of ids
  totals=no              Rows and columns that look like totals are data
  comments=yes|no        Whether lines that start with #, % or // are skipped
  decimal=point|comma    The decimal mark. The other mark may separate thousands
  encoding=NAME          The code page of text that is not Unicode; by default Windows-1252
  transpose=yes          The points are in columns
  match=name|position    How its columns, weights or labels are paired with the other file's
  long=yes|no            Whether a cost has a line for each pair, as use=ROW+COLUMN+COST names them
  absent=zero|forbidden  What a pair costs that a sparse or long cost does not list, and what
                         NetCDF's missing values are. POT forbids such pairs
  first=0|1              The index of the first feature in a LIBSVM file
  image=grey|red|green|blue|alpha
                         The one number that is read for each pixel
  image=colours|volume|no
                         An array of three axes is a colour image, a volume or a stack of points";

pub(crate) fn command() -> Command {
    let one = |&problem: &ProblemKind| {
        let (bounded, example) = ((problem.spec().tolerance)(), example(problem));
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
                "A FILE may be CSV, TSV, a white-space table, NPY, NPZ, MAT, HDF5, Matrix Market, LIBSVM or PNG, also gzipped. FILE:NAME picks a variable or a column, \
                 and FILE:use=X+Y or FILE:drop=X several columns; `experiments solve --help` has all such options.\n\n\
                 One iteration is:\n{}\n\n\
                 Example:\n  experiments solve {} {example}",
                iterations(problem),
                problem.name()
            ))
    };
    let example = format!("Example:\n  experiments solve exact {}", example(ProblemKind::Exact));
    let solve = Command::new("solve")
        .about("Solve one problem on your own files")
        .after_help(format!("{FILE_OPTIONS}\n\n{example}"))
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
        let outputs = [
            (&self.plan, &["npy", "csv"][..]),
            (&self.duals, &["npy", "csv"]),
            (&self.mapped, &["npy", "csv"]),
            (&self.predictions, &["csv"]),
            (&self.top_plans, &["csv"]),
            (&self.plot, &["png", "svg", "pdf"]),
        ];
        let inputs = self.inputs().into_iter().map(|(_, file)| file);
        let inputs = inputs.chain(&self.target_labels).chain(&self.map);
        let mut taken: Vec<PathBuf> = inputs.flat_map(|file| file.path.canonicalize()).collect();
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

    /// The files that make up the problem.
    pub(super) fn inputs(&self) -> Vec<(Role, &FileSpec)> {
        let all = [
            (Role::Cost, &self.cost),
            (Role::Source, &self.source),
            (Role::Target, &self.target),
            (Role::Source, &self.source_image),
            (Role::Target, &self.target_image),
            (Role::RowWeights, &self.a),
            (Role::ColumnWeights, &self.b),
            (Role::Labels, &self.labels),
            (Role::RowKernel, &self.row_kernel),
            (Role::ColumnKernel, &self.col_kernel),
        ];
        all.into_iter().filter_map(|(role, file)| Some((role, file.as_ref()?))).collect()
    }
}
