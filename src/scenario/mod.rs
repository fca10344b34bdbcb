//! Scenarios: the RON types, their validation, and the one conversion to what the engine runs.

mod built;
pub mod builtin;
mod description;
mod events;
mod game;
mod identity;
mod label;
mod learner;
mod market;
mod matrix;
mod numbers;
mod plan;
mod plugin;
mod reference;
mod results;
mod set;
mod setup;
mod slips;
mod source;
mod sources;
mod spec;
pub mod syntax;
mod tokens;
mod traffic;
mod validate;

pub use description::Scenario;
pub use identity::PIPED;
pub use learner::{LEARNERS, LearnerSpec};
pub use plan::{Entry, Plan};
pub use plugin::{Game, Learner, OwnSet, StrategySet};
pub use results::Run;
pub use setup::Setup;
pub use source::{Bare, Source};
pub use spec::{Spec, StartSpec, VERSION};
