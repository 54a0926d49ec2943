//! Failures of ranks, disks and launchers. The Python files here test signals and SLURM.

#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

mod agreement;
mod failures;
#[path = "../support/mod.rs"]
mod support;
