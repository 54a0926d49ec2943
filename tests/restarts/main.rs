//! Runs of released versions. The Python files here test restarts of this one.

#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

mod released;
#[path = "../support/mod.rs"]
mod support;
