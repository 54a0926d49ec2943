//! Tests of the program as users run it, alone and under `mpirun`.

#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

mod bad_input;
mod commands;
mod failures;
mod fields;
mod growth;
mod materials;
mod ranks;
mod support;
