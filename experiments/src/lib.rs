//! The runner: config → cells → stored rows → tables → figures, claims → report.
//!
//! Its interface is the command line, the configs and the result folders; none of its Rust is public.

mod cell;
mod cli;
mod commands;
mod config;
mod failure;
mod output;
mod plot;
mod report;
mod results;
mod run;
mod studies;

/// Runs the command line of this process.
pub fn main() -> std::process::ExitCode {
    cli::dispatch().unwrap_or_else(|failure| {
        output::note!("error: {failure}");
        failure.exit_code()
    })
}
