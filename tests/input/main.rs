//! The commands, and the files that users write.

#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

mod bad_input;
mod commands;
mod magnitudes;
mod materials;
mod pasted;
#[path = "../support/mod.rs"]
mod support;
