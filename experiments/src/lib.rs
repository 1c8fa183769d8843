//! The runner: it turns a config into cells, computes and stores them, and has `ot-results` report on them.
//!
//! Its modules are layers, each using only those after it: `cli`, `commands`, `run`, `config`, `papers` and
//! `comparisons`, `study`, `failure`. Its interface is the command line, the configs and the result folders; none of its
//! Rust is public.

mod cli;
mod commands;
mod comparisons;
mod config;
mod failure;
mod papers;
mod run;
mod study;

/// Runs the command line of this process.
pub fn main() -> std::process::ExitCode {
    cli::dispatch().unwrap_or_else(|failure| {
        ot_records::note!("error: {failure}");
        failure.exit_code()
    })
}
