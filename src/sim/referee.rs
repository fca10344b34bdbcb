//! The game's side of the channels: it gathers the actions and answers each player with its own gradient.

use super::field::Field;
use super::players::{Players, Post};
use super::schedule::{Clock, Threads};
use super::{Problem, RunPlan, Status};
use crate::learners::Role;
use crate::learners::coordinated::Oracle;
use crate::linalg::{Workspace, all_finite, all_within, identical, magnitude, pieces};
use bevy_ecs::prelude::*;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A run has blown up once an action is this many times the size of the problem.
const BLOW_UP: f64 = 1e12;

#[derive(Resource)]
pub struct Referee {
    pub problem: Arc<Problem>,
    pub field: Field,
    post: Post,
    /// Each block's packet, between arriving and being answered.
    desk: Vec<Vec<f64>>,
    /// Each block's players, and its first coordinate.
    blocks: Vec<(Range<usize>, usize)>,
    /// Whether anything but the players needs each round's whole gradient.
    keeps_gradient: bool,
    limit: f64,
    adversaries: Vec<usize>,
    /// The players who are told only their cost.
    blind: Vec<usize>,
    costs: Vec<f64>,
}

impl Referee {
    pub fn new(problem: Arc<Problem>, plan: &RunPlan, players: &Players, post: Post, work: &mut Workspace) -> Self {
        let mut field = Field::new(&plan.start);
        field.evaluate(&*problem.game, work);
        let reach = magnitude(&field.gradient) / problem.constants.lipschitz;
        let sizes = [magnitude(&plan.start), reach, problem.feasible().diameter()];
        let size = sizes.into_iter().filter(|size| size.is_finite()).fold(1.0, f64::max);
        let everyone = 0..problem.sets.players();
        let blind: Vec<_> =
            everyone.clone().filter(|&p| plan.imperfect(p).is_some_and(|f| f.bandit.is_some())).collect();
        let adversaries: Vec<_> =
            everyone.clone().filter(|&player| plan.recipe(player).role == Role::Adversary).collect();
        Self {
            field,
            post,
            desk: vec![Vec::new(); players.blocks.len()],
            blocks: players.blocks.iter().map(|block| (block.players.clone(), block.coordinates.start)).collect(),
            keeps_gradient: plan.monitoring.regret
                || plan.checks_optimistic_potential()
                || !(adversaries.is_empty() && blind.is_empty()),
            limit: (BLOW_UP * size).min(1e150),
            adversaries,
            costs: vec![0.0; if blind.is_empty() { 0 } else { everyone.len() }],
            blind,
            problem,
        }
    }

    /// Replaces the adversaries' actions by best responses to the posted ones.
    fn let_adversaries_move(&mut self, work: &mut Workspace) {
        let (problem, posted) = (&*self.problem, self.field.point.clone());
        for &player in &self.adversaries {
            if let Some(best) = problem.responses.respond(problem, player, &posted, &self.field.gradient) {
                self.field.point[problem.game.layout().range(player)].copy_from_slice(&best);
            }
        }
        self.field.evaluate(&*problem.game, work);
    }

    /// Rewrites the answers of those who get no gradient: an adversary's move, or a cost and then zeros.
    fn answer_specially(&mut self) {
        let (game, Field { point, gradient, .. }) = (&*self.problem.game, &self.field);
        if !self.blind.is_empty() {
            game.costs(point, gradient, &mut self.costs);
        }
        for (&player, blind) in self.adversaries.iter().map(|p| (p, false)).chain(self.blind.iter().map(|p| (p, true)))
        {
            let range = game.layout().range(player);
            let block = self.blocks.partition_point(|(players, _)| players.start <= player) - 1;
            let answer = &mut self.desk[block][range.start - self.blocks[block].1..][..range.len()];
            if blind {
                answer.fill(0.0);
                answer[0] = self.costs[player];
            } else {
                answer.copy_from_slice(&point[range]);
            }
        }
    }

    #[cold]
    fn blow_up(&self, point: &[f64]) -> String {
        if all_finite(point) {
            format!("an action grew past {}", crate::text::short(self.limit))
        } else if self.problem.feasible().is_costly() {
            "an action was not finite, or its projection onto the set failed".into()
        } else {
            "an action was not finite".into()
        }
    }
}

pub fn evaluate(mut referee: ResMut<Referee>, mut threads: ResMut<Threads>, mut clock: ResMut<Clock>) {
    let (referee, work) = (&mut *referee, &mut threads.0);
    let Referee { problem, field, post, desk, limit, keeps_gradient, .. } = referee;
    for _ in 0..desk.len() {
        let packet = post.receive();
        desk[packet.block] = packet.values;
    }
    // If the monitor has just measured the point that is now played, its gradient serves.
    let (measured, moved, fault) = (field.measured && !field.stale, AtomicBool::new(false), AtomicBool::new(false));
    work.pool.for_each(pieces(&mut field.point, desk.iter(), |actions| actions.len()), |(actions, point)| {
        if !(measured && identical(point, actions)) {
            point.copy_from_slice(actions);
            Field::raise(&moved);
        }
        if !all_within(actions, *limit) {
            Field::raise(&fault);
        }
    });
    field.stale = moved.load(Relaxed);
    field.begin_round();
    // Where it can, the game writes straight into the packets, which saves two passes over memory.
    if field.stale && (*keeps_gradient || desk.len() == 1 || problem.game.separable().is_none()) {
        field.evaluate(&*problem.game, work);
    }
    if !referee.adversaries.is_empty() {
        referee.let_adversaries_move(work);
    }
    let (field, undefined) = (&referee.field, AtomicBool::new(false));
    let direct = if field.stale { referee.problem.game.separable() } else { None };
    work.pool.for_each(referee.desk.iter_mut().zip(&referee.blocks), |(answers, (players, first))| {
        let length = answers.len();
        match direct {
            Some(game) => game.gradient_of(players.clone(), &field.point, answers),
            None => answers.copy_from_slice(&field.gradient[*first..][..length]),
        }
        if !all_finite(answers) {
            Field::raise(&undefined);
        }
    });
    if !(referee.adversaries.is_empty() && referee.blind.is_empty()) {
        referee.answer_specially();
    }
    referee.desk.iter_mut().enumerate().for_each(|(block, answers)| referee.post.send(block, answers));
    let round = clock.round + 1;
    if fault.load(Relaxed) {
        clock.diverge(round, &referee.blow_up(&referee.field.point));
    } else if undefined.load(Relaxed) {
        let Referee { problem, field, .. } = referee;
        field.evaluate(&*problem.game, work);
        clock.diverge(round, &problem.game.layout().undefined(&field.point, &field.gradient));
    }
}

/// One iteration of a coordinated method.
pub fn coordinate(
    mut players: ResMut<Players>,
    referee: Res<Referee>,
    mut threads: ResMut<Threads>,
    mut clock: ResMut<Clock>,
) {
    let (Some(method), problem, round) = (&mut players.coordinator, &referee.problem, clock.round + 1) else { return };
    let mut oracle =
        Oracle { game: &*problem.game, set: problem.feasible(), work: &mut threads.0, calls: &mut clock.gradients };
    if let Err(reason) = method.iterate(&mut oracle) {
        return clock.diverge(round, &reason);
    }
    clock.round = round;
    if let Some(verdict) = method.verdict() {
        clock.ending = verdict.done.then_some(if verdict.reached { Status::Converged } else { Status::Finished });
        return;
    }
    let own = method.unprojected().unwrap_or(method.position());
    if !all_within(own, referee.limit) {
        clock.diverge(round, &referee.blow_up(own));
    }
}
