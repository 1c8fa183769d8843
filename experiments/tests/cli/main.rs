//! The command, as a user runs it.

mod answers;
mod composing;
mod configs;
mod contenders;
mod curves;
mod data;
mod figures;
mod formats;
mod grading;
mod hard;
mod hooks;
mod ids;
mod losses;
mod merging;
mod networks;
mod papers;
mod published;
mod python;
mod reference;
mod sandbox;
mod slurm;
mod snapshots;
mod solve;
mod storage;
mod verdicts;
