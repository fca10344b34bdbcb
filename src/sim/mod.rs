//! The engine: players as entities, a referee that answers their actions over channels, and a monitor.

mod bandit;
mod feedback;
mod field;
mod link;
mod measures;
mod monitor;
mod outcome;
mod players;
mod problem;
mod quadratic;
mod referee;
mod regret;
mod responses;
mod schedule;
mod simulation;

pub use bandit::Bandit;
pub use feedback::Feedback;
pub use outcome::{Messages, Outcome, Record, Row, Status};
pub use problem::{Monitoring, Problem, RunPlan, Stop};
pub use responses::BestResponses;
pub use simulation::Simulation;
