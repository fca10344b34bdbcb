//! The monitor: it measures the players' positions in the true game, checks the theorem and ends the run.
//! It only ever reads the players.

use super::field::Field;
use super::measures::Measurer;
use super::players::Players;
use super::referee::Referee;
use super::schedule::{Clock, Threads};
use super::{Monitoring, Problem, Record, Row, RunPlan, Status};
use crate::games::Form;
use crate::learners::Internal;
use crate::learners::coordinated::{Oracle, rounding};
use crate::linalg::{Workspace, add, all_finite, assign, distance, identical, norm};
use crate::theory::{Audit, History, Observation, Source};
use bevy_ecs::prelude::*;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// In a game with more work than this in a gradient, potentials are checked about 50 times a decade at most.
const LARGE: usize = 100_000;

/// The part of the monitor that a checkpoint stores.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Notes {
    next_record: u64,
    next_sample: u64,
    /// The last finite measures, and their position.
    pub last: Option<Row>,
    pub position: Vec<f64>,
    /// The lengths of the gradient and position at the last sample.
    sizes: (f64, f64),
    /// The sum of the positions after each round, with `average`.
    total: Vec<f64>,
    pub audit: Audit,
    pub history: History,
}

#[derive(Resource)]
pub struct Monitor {
    pub notes: Notes,
    /// Recorded rounds that have not been collected yet.
    pub records: Vec<Record>,
    /// The largest regret, as last reported.
    pub regret: Option<f64>,
    plan: Arc<RunPlan>,
    measurer: Measurer,
    /// The round that ends the first iteration, which some bounds depend on.
    first_iteration: u64,
    /// Whether a limit is tested in every round.
    watches: bool,
}

impl Monitor {
    pub fn new(problem: &Problem, plan: Arc<RunPlan>, players: &Players) -> Self {
        let total = vec![0.0; if plan.monitoring.average { plan.start.len() } else { 0 }];
        Self {
            notes: Notes { position: plan.start.to_vec(), total, ..Notes::default() },
            records: Vec::new(),
            regret: None,
            measurer: Measurer::new(problem, players, plan.monitoring.radius),
            first_iteration: plan.certificate.as_ref().map_or(0, |certificate| certificate.rounds),
            watches: plan.stop.is_watched(problem),
            plan,
        }
    }

    #[inline]
    pub fn is_due(&self, round: u64) -> bool {
        round >= self.notes.next_record
    }

    /// Makes the present round due, unless it has been recorded.
    pub fn close(&mut self, round: u64) {
        if self.notes.last.is_none_or(|last| last.round < round) {
            self.notes.next_record = round;
        }
    }

    /// Rules that never quite reach a face are judged by the gap, since the tangent residual jumps there.
    pub fn judged_by(&self) -> &'static str {
        if self.plan.recipes.iter().any(|recipe| recipe.interior) { "gap" } else { "tangent_residual" }
    }

    /// Brings `field` to the players' positions.
    fn look(&self, problem: &Problem, field: &mut Field, players: &Players, work: &mut Workspace) {
        let moved = AtomicBool::new(false);
        players.for_each_position(&mut field.point, &mut work.pool, |position, point| {
            if !identical(point, position) {
                point.copy_from_slice(position);
                Field::raise(&moved);
            }
        });
        if field.stale || moved.load(Relaxed) {
            if self.plan.checks_optimistic_potential() {
                field.set_gradient_aside();
            }
            field.evaluate(&*problem.game, work);
        }
        field.measured = true;
    }

    /// Whether this round, which is not due to be recorded, meets a limit.
    fn meets_limit(&mut self, referee: &mut Referee, players: &Players, work: &mut Workspace) -> bool {
        let (Referee { problem, field, .. }, stop) = (referee, self.plan.stop);
        self.look(problem, field, players, work);
        self.measurer.may_stop(problem, field, &stop, &mut work.pool)
            && self
                .measurer
                .measure(problem, field, stop.nash_gap.is_some(), &mut work.pool)
                .is_some_and(|row| stop.is_met(&row))
    }

    fn record(&mut self, referee: &mut Referee, players: &Players, clock: &mut Clock, work: &mut Workspace) {
        let (Referee { problem, field, .. }, plan, round) = (referee, self.plan.clone(), clock.round);
        let game = &*problem.game;
        self.notes.next_record = plan.monitoring.next(round);
        let sampled = round >= self.notes.next_sample;
        let thorough = sampled || game.work() <= LARGE;
        self.look(problem, field, players, work);
        let Some(mut row) = self.measurer.measure(problem, field, true, &mut work.pool) else {
            let undefined = all_finite(&field.point) && !all_finite(&field.gradient);
            let reason = if undefined {
                game.layout().undefined(&field.point, &field.gradient)
            } else {
                "the residual was not finite".into()
            };
            return clock.diverge(round, &reason);
        };
        std::mem::swap(&mut self.notes.position, &mut self.measurer.copy);
        (row.round, row.gradients, row.regret) = (round, clock.gradients, self.regret);
        row.violation =
            players.coordinator.as_ref().and_then(|method| method.unprojected()).map(|x| distance(x, &field.point));
        if plan.monitoring.average {
            row.average_gap = if round == 0 { row.gap } else { self.average_gap(problem, round, work) };
        }
        if sampled {
            self.sample(problem, field, &row, work);
        }

        let mut observation = Observation {
            round,
            set: problem.feasible(),
            start: &plan.start,
            position: &field.point,
            gradient: &field.gradient,
            residual: row.tangent_residual,
            sizes: self.notes.sizes,
            lipschitz: problem.constants.lipschitz,
            weight: players.coordinator.as_ref().map_or(f64::NAN, |method| method.weight()),
            thorough,
            internal: &|part| match part {
                Internal::Observed if players.coordinator.is_none() => field.observed().to_vec(),
                _ => players.internal(part),
            },
            evaluate: &mut |point| {
                let mut other = Field::new(point);
                other.evaluate(game, work);
                other.gradient
            },
        };
        if let Some(certificate) = &plan.certificate {
            (row.bound, row.potential) = self.notes.audit.check(certificate, &mut observation);
        }
        let constants = &problem.constants;
        let doubtful = constants.lipschitz_source == Source::Declared
            || (sampled && constants.lipschitz_source == Source::Sampled && constants.kink.is_none());
        let lipschitz = doubtful.then_some(constants.lipschitz);
        let rho = constants.rho.filter(|_| constants.rho_source == Source::Declared);
        if thorough && lipschitz.or(rho).is_some() {
            let tangent = plan.recipes.iter().all(|recipe| recipe.leaves_set.is_none());
            self.notes.audit.check_constants(lipschitz, rho, tangent, &observation);
        }

        self.notes.last = Some(row);
        self.records.push(Record { row, position: plan.monitoring.trajectory.then(|| field.point.clone()) });
        if plan.stop.is_met(&row) {
            clock.ending.get_or_insert(Status::Converged);
        }
    }

    fn average_gap(&mut self, problem: &Problem, round: u64, work: &mut Workspace) -> Option<f64> {
        let mut average = Field::new(&self.notes.total);
        assign(&mut average.point, [(1.0 / round as f64, &self.notes.total)]);
        average.evaluate(&*problem.game, work);
        self.measurer.measure(problem, &average, false, &mut work.pool)?.gap
    }

    fn sample(&mut self, problem: &Problem, field: &Field, row: &Row, work: &mut Workspace) {
        let by_gap = self.judged_by() == "gap";
        let (value, notes) = (row.get(self.judged_by()).unwrap_or(f64::NAN), &mut self.notes);
        notes.next_sample = Monitoring::default().next(row.round);
        notes.sizes = (norm(&field.gradient), norm(&field.point));
        let mut noise = 256.0 * f64::EPSILON * (notes.sizes.0 + problem.constants.lipschitz * notes.sizes.1);
        // A gap is a residual times a length.
        let length = if !by_gap {
            1.0
        } else if problem.bounded {
            notes.sizes.1
        } else {
            self.plan.monitoring.radius
        };
        // The L of a nonlinear game may belong to a far corner of its sets.
        if value <= noise * length && matches!(problem.game.form(), Form::Other { lipschitz: None, .. }) {
            let oracle = &mut Oracle { game: &*problem.game, set: problem.feasible(), work, calls: &mut 0 };
            let errors = rounding::of_gradient(oracle, &field.point, &field.gradient, problem.constants.kink.is_some());
            noise = noise.min(256.0 * norm(&errors));
        }
        let noise = noise * length + 1e-270;
        notes.history.push(row.round, value, noise, &field.point);
    }
}

pub fn watch(
    mut monitor: ResMut<Monitor>,
    players: Res<Players>,
    mut referee: ResMut<Referee>,
    mut threads: ResMut<Threads>,
    mut clock: ResMut<Clock>,
) {
    let monitor = &mut *monitor;
    if clock.ending.is_some() {
        return;
    }
    if monitor.plan.monitoring.average {
        players.for_each_position(&mut monitor.notes.total, &mut threads.0.pool, |position, total| {
            add(total, 1.0, position)
        });
    }
    if clock.round == monitor.first_iteration {
        let copy = &mut monitor.measurer.copy;
        players.for_each_position(copy, &mut threads.0.pool, |position, copy| copy.copy_from_slice(position));
        monitor.notes.audit.first_move = distance(copy, &monitor.plan.start);
    }
    if monitor.is_due(clock.round) {
        monitor.record(&mut referee, &players, &mut clock, &mut threads.0);
    } else if monitor.watches && monitor.meets_limit(&mut referee, &players, &mut threads.0) {
        // The round is recorded as the last one.
        clock.ending = Some(Status::Converged);
    }
}

/// Records the present round if it is due, outside the schedule: the start, and the end.
pub fn record_if_due(
    mut monitor: ResMut<Monitor>,
    players: Res<Players>,
    mut referee: ResMut<Referee>,
    mut threads: ResMut<Threads>,
    mut clock: ResMut<Clock>,
) {
    if monitor.is_due(clock.round) {
        monitor.record(&mut referee, &players, &mut clock, &mut threads.0);
    }
}
