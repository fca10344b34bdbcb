//! Each player's regret, against the true gradients at the actions played, in memory independent of the rounds.

use super::monitor::Monitor;
use super::players::Seat;
use super::referee::Referee;
use super::schedule::Clock;
use crate::linalg::{add, dot};
use crate::sets::{Set, bare, linear_gap};
use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};

#[derive(Clone, Component, Deserialize, Serialize)]
pub struct Regret {
    /// Whether the player learns, and so counts in the `regret` column.
    counts: bool,
    /// Costs are taken from this feasible point, and gradients along the set, to keep the sums small.
    origin: Vec<f64>,
    gradients: Vec<f64>,
    cost: f64,
    /// Against the best action of each round.
    pub dynamic: f64,
}

impl Regret {
    pub fn new(start: &[f64], counts: bool) -> Self {
        Self { counts, origin: start.to_vec(), gradients: vec![0.0; start.len()], cost: 0.0, dynamic: 0.0 }
    }

    /// Against the best fixed action.
    pub fn external(&self, set: &dyn Set) -> f64 {
        self.cost + linear_gap(bare(set), &self.origin, &self.gradients, &mut vec![0.0; set.dim()])
    }
}

pub fn accumulate(
    referee: Res<Referee>,
    clock: Res<Clock>,
    mut all: Query<(&Seat, &mut Regret)>,
    mut scratch: Local<Vec<f64>>,
) {
    if clock.ending.is_some() {
        return;
    }
    for (seat, mut regret) in &mut all {
        let (set, range) =
            (bare(referee.problem.sets.set(seat.number)), referee.problem.game.layout().range(seat.number));
        let (action, gradient) = (&referee.field.point[range.clone()], &referee.field.gradient[range]);
        scratch.resize(2 * action.len(), 0.0);
        let (along, other) = scratch.split_at_mut(action.len());
        along.copy_from_slice(gradient);
        set.flatten(along);
        add(&mut regret.gradients, 1.0, along);
        crate::linalg::assign(other, [(1.0, action), (-1.0, &regret.origin)]);
        let cost = dot(gradient, other);
        regret.cost += cost;
        let gap = linear_gap(set, &regret.origin, along, other);
        regret.dynamic += cost + gap;
    }
}

pub fn report(referee: Res<Referee>, clock: Res<Clock>, mut monitor: ResMut<Monitor>, all: Query<(&Seat, &Regret)>) {
    if monitor.is_due(clock.round) {
        let learners = all.iter().filter(|(_, regret)| regret.counts);
        monitor.regret =
            learners.map(|(seat, regret)| regret.external(referee.problem.sets.set(seat.number))).reduce(f64::max);
    }
}
