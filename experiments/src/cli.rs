//! The command line.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use ot_datasets::real::Store;

use crate::commands::{compare, data, merge, run, solve, submit};
use crate::failure::Result;

/// Regenerates the tables and figures of optimal-transport papers, and says claim by claim whether they hold.
#[derive(Parser)]
#[command(
    name = "experiments",
    version,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true
)]
#[command(after_help = "Example:\n  experiments screenkhorn --only fig3\n\n\
    Exit codes: 0 done, 1 a cell failed or an I/O error, 2 bad usage or input, 3 solve did not converge.")]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    work: run::Work,
    #[command(flatten)]
    options: run::Options,
}

#[derive(Subcommand)]
enum Command {
    /// Merge stored cells and redraw; solves nothing
    Report(merge::Arguments),
    /// Show two runs side by side
    Compare(compare::Arguments),
    /// Run configs on Slurm
    Submit(submit::Arguments),
    /// List, download or check the real data sets
    Data(data::Arguments),
}

#[derive(Args)]
pub(crate) struct DataFolder {
    /// The folder of the real data sets
    #[arg(long = "data", value_name = "DIR", env = "OT_DATA_DIR", default_value = "data")]
    pub(crate) path: PathBuf,
    /// Never touch the network
    #[arg(long, env = "OT_OFFLINE", value_parser = clap::builder::FalseyValueParser::new())]
    pub(crate) offline: bool,
}

impl DataFolder {
    pub(crate) fn open(&self) -> Result<Store> {
        Ok(Store::open(&self.path)?)
    }
}

#[derive(Args)]
pub(crate) struct Threads {
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

impl Threads {
    pub(crate) fn count(&self) -> usize {
        self.threads.map_or_else(
            || std::thread::available_parallelism().map_or(1, usize::from),
            usize::from,
        )
    }
}

pub(crate) fn dispatch() -> Result<ExitCode> {
    let matches = Cli::command().subcommand(solve::command()).get_matches();
    if let Some(matches) = matches.subcommand_matches("solve") {
        return solve::run(matches);
    }
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    match cli.command {
        None => run::run(&cli.work, &cli.options),
        Some(Command::Report(arguments)) => merge::run(&arguments),
        Some(Command::Compare(arguments)) => compare::run(&arguments),
        Some(Command::Submit(arguments)) => submit::run(&arguments),
        Some(Command::Data(arguments)) => data::run(&arguments),
    }?;
    Ok(ExitCode::SUCCESS)
}
