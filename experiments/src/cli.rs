//! The command line.

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::commands::{compare, data, flags, kinds, merge, run, solve, submit};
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
    work: flags::Work,
    #[command(flatten)]
    options: run::Options,
}

#[derive(Subcommand)]
enum Command {
    /// Merge stored cells and redraw; solves nothing
    Report(merge::Arguments),
    /// Show runs side by side
    Compare(compare::Arguments),
    /// Run configs on Slurm
    Submit(submit::Arguments),
    /// List, download or check the real data sets
    Data(data::Arguments),
    /// List the kinds of experiment, or show the keys of one or of a config's section
    Kinds(kinds::Arguments),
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
        Some(Command::Kinds(arguments)) => kinds::run(&arguments),
        Some(Command::Data(arguments)) => data::run(&arguments),
    }?;
    Ok(ExitCode::SUCCESS)
}
