//! A game's constants, the check of a theorem against a run, and the rate that a run shows.

mod audit;
mod behaviour;
mod constants;
mod sampling;

pub use audit::{Audit, Certificate, Observation};
pub use behaviour::{Behaviour, History};
pub use constants::{Constants, Source};
