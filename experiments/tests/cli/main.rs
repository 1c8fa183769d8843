//! The command, as a user runs it.

mod composing;
mod configs;
mod data;
mod formats;
mod grading;
mod hard;
mod merging;
mod papers;
mod reference;
mod sandbox;
mod solve;
mod storage;
