//! The model and its solvers, through the program.

#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

mod accuracy;
mod fields;
mod growth;
mod library;
mod ranks;
#[path = "../support/mod.rs"]
mod support;
mod tree;
