//! The results that a Rust program gets.

use super::Plan;
use crate::sim::{Row, Status};

/// One learner's run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// The learner's name, with the settings that tell it from others of that name.
    pub learner: String,
    /// Which of the scenario's `repeats` this is, from 0.
    pub repeat: usize,
    /// How it ended.
    pub status: Status,
    /// Why it diverged, if it did.
    pub reason: Option<String>,
    /// The recorded rounds. Empty only if the game is undefined at the start.
    pub rows: Vec<Row>,
    /// The joint position of the last row: the players' coordinates, end to end.
    pub position: Vec<f64>,
    /// The joint position of every row, with `monitor: (trajectory: true)`.
    pub trajectory: Vec<Vec<f64>>,
    /// Each player's gain at the position, if the game has payoffs.
    pub payoffs: Option<Vec<f64>>,
    /// The theorem that applies, or the assumption that fails.
    pub guarantee: Result<String, String>,
    /// Whether the theorem's bound held, if it could be checked.
    pub bound_held: Option<bool>,
    /// Whether the theorem's potential never rose, if it could be checked.
    pub potential_held: Option<bool>,
    /// Doubts about the scenario, and declared constants that this run contradicts.
    pub warnings: Vec<String>,
    /// The time spent in rounds.
    pub seconds: f64,
}

impl Run {
    pub(crate) fn new(plan: &Plan, run: usize) -> Self {
        let (mut rows, mut trajectory, entry) = (Vec::new(), Vec::new(), plan.entry(run));
        let outcome = plan.simulation(run).run(
            |record| {
                rows.push(record.row);
                trajectory.extend(record.position);
            },
            |_| true,
        );
        Self {
            learner: entry.label.clone(),
            repeat: plan.repeat(run),
            status: outcome.status,
            reason: outcome.reason,
            rows,
            position: outcome.position,
            trajectory,
            payoffs: outcome.payoffs,
            guarantee: entry.claim.as_ref().map(|theorem| theorem.source.into()).map_err(|unmet| unmet.reason.clone()),
            bound_held: outcome.audit.bound_held(),
            potential_held: outcome.audit.potential_held(),
            warnings: plan.setup.warnings.iter().chain(outcome.audit.contradictions()).cloned().collect(),
            seconds: outcome.seconds,
        }
    }
}
