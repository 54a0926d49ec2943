//! Breaking rules, injection and stops.

mod injection;
mod rules;
mod stops;

pub use injection::Clock;
pub use rules::Candidates;
pub use stops::Stop;
