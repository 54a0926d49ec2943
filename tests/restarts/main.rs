//! Runs that are stopped and resumed, also those of released versions.

#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

mod limits;
mod released;
#[path = "../support/mod.rs"]
mod support;
