//! A round: its phases, declared once, and the systems in each. Systems that a run does not need are left out.

use super::{RunPlan, Status, bandit, link, monitor, players, referee, regret};
use crate::linalg::Workspace;
use bevy_ecs::prelude::*;
use bevy_ecs::schedule::{LogLevel, ScheduleBuildSettings, SingleThreadedExecutor};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Eq, Hash, PartialEq, SystemSet)]
enum Phase {
    Act,
    Evaluate,
    Deliver,
    Learn,
    Monitor,
}

#[derive(Clone, Default, Deserialize, Resource, Serialize)]
pub struct Clock {
    /// Rounds completed.
    pub round: u64,
    pub gradients: u64,
    /// Set once the run has converged or diverged.
    pub ending: Option<Status>,
    pub reason: Option<String>,
}

impl Clock {
    #[cold]
    pub fn diverge(&mut self, round: u64, reason: &str) {
        self.ending = Some(Status::Diverged);
        self.reason.get_or_insert_with(|| format!("in round {round}, {reason}"));
    }
}

/// Systems run one at a time and share these threads inside: a parallel executor costs more than a small round.
#[derive(Resource)]
pub struct Threads(pub Workspace);

/// Which optional components some player has.
#[derive(Clone, Copy, Default)]
pub struct Equipment {
    pub links: bool,
    pub explorers: bool,
}

pub fn round(plan: &RunPlan, equipment: Equipment) -> Schedule {
    let mut schedule = Schedule::default();
    schedule
        .set_executor(SingleThreadedExecutor::new())
        .set_build_settings(ScheduleBuildSettings { ambiguity_detection: LogLevel::Error, ..Default::default() })
        .set_apply_final_deferred(false)
        .configure_sets((Phase::Act, Phase::Evaluate, Phase::Deliver, Phase::Learn, Phase::Monitor).chain())
        .add_systems(monitor::watch.in_set(Phase::Monitor));
    if plan.is_coordinated() {
        schedule.add_systems(referee::coordinate.in_set(Phase::Learn));
        return schedule;
    }
    schedule.add_systems((
        players::act.in_set(Phase::Act),
        referee::evaluate.in_set(Phase::Evaluate),
        players::collect.in_set(Phase::Deliver),
        players::learn.in_set(Phase::Learn),
    ));
    if equipment.explorers {
        schedule.add_systems(bandit::explore.in_set(Phase::Act).before(players::act));
    }
    if equipment.links {
        schedule.add_systems(link::transmit.in_set(Phase::Deliver).after(players::collect));
    }
    if plan.monitoring.regret {
        schedule
            .add_systems((regret::accumulate, regret::report).chain().in_set(Phase::Monitor).before(monitor::watch));
    }
    schedule
}
