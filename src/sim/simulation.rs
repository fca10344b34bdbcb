//! One run: builds the world, plays rounds in batches, saves and restores its state, and sums up.

use super::bandit::{Explorer, Room};
use super::field::Field;
use super::link::{Conditions, Link};
use super::monitor::{self, Monitor, Notes};
use super::players::Players;
use super::referee::Referee;
use super::regret::{self, Regret};
use super::schedule::{self, Clock, Equipment, Threads};
use super::{Messages, Outcome, Problem, Record, RunPlan, Status};
use crate::learners::{Persist, Role};
use crate::linalg::Workspace;
use crate::linalg::random::Random;
use crate::theory::Behaviour;
use bevy_ecs::prelude::*;
use bevy_ecs::system::RunSystemOnce;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use std::time::Instant;

/// The time of a batch of rounds, between which records are collected and signals are noticed.
const BATCH_SECONDS: f64 = 0.01;

/// Everything that changes during a run. Components are listed by player number.
#[derive(Deserialize, Serialize)]
struct Snapshot {
    clock: Clock,
    seconds: f64,
    learners: Vec<Vec<u8>>,
    links: Vec<Link>,
    explorers: Vec<Random>,
    regrets: Vec<Regret>,
    notes: Notes,
    /// The last gradient, which Ogda's potential needs.
    gradient: Vec<f64>,
}

pub struct Simulation {
    world: World,
    schedule: Schedule,
    /// By player number.
    entities: Vec<Entity>,
    problem: Arc<Problem>,
    plan: Arc<RunPlan>,
    seconds: f64,
    /// Set when the run was stopped from outside.
    stopped: Option<Status>,
}

/// Gives each player the components that its plan calls for.
fn equip(world: &mut World, entities: &[Entity], problem: &Problem, plan: &RunPlan) -> Equipment {
    let mut equipment = Equipment::default();
    for (set, players, _) in problem.sets.numbered_stretches().filter(|_| !plan.is_coordinated()) {
        let mut room = None;
        for player in players {
            if let Some(&feedback) = plan.imperfect(player) {
                let mut entity = world.entity_mut(entities[player]);
                entity.insert((Conditions(feedback), Link::new(plan.seed, player)));
                equipment.links = true;
                if let Some(bandit) = feedback.bandit {
                    let room = room.get_or_insert_with(|| Arc::new(Room::of(set))).clone();
                    entity.insert(Explorer::new(bandit, room, plan.seed, player));
                    equipment.explorers = true;
                }
            }
            if plan.monitoring.regret {
                let start = &plan.start[problem.game.layout().range(player)];
                world
                    .entity_mut(entities[player])
                    .insert(Regret::new(start, plan.recipe(player).role == Role::Learner));
            }
        }
    }
    equipment
}

impl Simulation {
    pub fn new(problem: &Arc<Problem>, plan: RunPlan, threads: usize) -> Self {
        let (plan, mut world, mut work) = (Arc::new(plan), World::new(), Workspace::new(threads));
        let (players, seats, post) = Players::new(problem, &plan);
        let entities: Vec<Entity> = world.spawn_batch(seats).collect();
        let equipment = equip(&mut world, &entities, problem, &plan);
        world.insert_resource(Referee::new(problem.clone(), &plan, &players, post, &mut work));
        world.insert_resource(Monitor::new(problem, plan.clone(), &players));
        world.insert_resource(players);
        world.insert_resource(Threads(work));
        world.insert_resource(Clock::default());
        let mut schedule = schedule::round(&plan, equipment);
        schedule.initialize(&mut world).expect("the order of the systems is unambiguous");
        Self { world, schedule, entities, problem: problem.clone(), plan, seconds: 0.0, stopped: None }
    }

    pub fn round(&self) -> u64 {
        self.world.resource::<Clock>().round
    }

    fn record_if_due(&mut self) {
        if self.world.resource::<Monitor>().is_due(self.round()) {
            if self.plan.monitoring.regret {
                self.world.run_system_once(regret::report).expect("its resources exist");
            }
            self.world.run_system_once(monitor::record_if_due).expect("its resources exist");
        }
    }

    /// Plays to the end. Between batches it calls `pause`, which returns whether to go on.
    pub fn play<E>(&mut self, mut pause: impl FnMut(&mut Self) -> Result<bool, E>) -> Result<(), E> {
        self.record_if_due();
        let mut batch = 1u64;
        loop {
            let go_on = pause(self)?;
            let clock = self.world.resource::<Clock>();
            if clock.ending.is_some() || clock.round >= self.plan.rounds {
                return Ok(());
            }
            let late = self.plan.stop.seconds.is_some_and(|limit| self.seconds >= limit);
            if late || !go_on {
                self.stopped = Some(if late { Status::TimedOut } else { Status::Interrupted });
                return Ok(());
            }
            let began = Instant::now();
            for _ in 0..batch.min(self.plan.rounds - clock.round) {
                self.schedule.run(&mut self.world);
                if self.world.resource::<Clock>().ending.is_some() {
                    break;
                }
            }
            let seconds = began.elapsed().as_secs_f64();
            self.seconds += seconds;
            batch = if seconds < BATCH_SECONDS { batch * 2 } else { batch.div_ceil(2) };
        }
    }

    /// The rounds recorded since the last call.
    pub fn records(&mut self) -> Vec<Record> {
        std::mem::take(&mut self.world.resource_mut::<Monitor>().records)
    }

    fn components<C: Component>(&self) -> impl Iterator<Item = (usize, &C)> {
        self.entities.iter().enumerate().filter_map(|(player, &entity)| Some((player, self.world.get::<C>(entity)?)))
    }

    pub fn save(&self) -> Vec<u8> {
        let snapshot = Snapshot {
            clock: self.world.resource::<Clock>().clone(),
            seconds: self.seconds,
            learners: self.world.resource::<Players>().save(),
            links: self.components::<Link>().map(|(_, link)| link.clone()).collect(),
            explorers: self.components::<Explorer>().map(|(_, explorer)| explorer.rng.clone()).collect(),
            regrets: self.components::<Regret>().map(|(_, regret)| regret.clone()).collect(),
            notes: self.world.resource::<Monitor>().notes.clone(),
            gradient: self.world.resource::<Referee>().field.observed().to_vec(),
        };
        snapshot.save()
    }

    /// `None` if the bytes are not a state of this run.
    pub fn restore(&mut self, bytes: &[u8]) -> Option<()> {
        let snapshot: Snapshot = postcard::from_bytes(bytes).ok()?;
        (snapshot.gradient.len() == self.plan.start.len()).then_some(())?;
        self.world.resource_mut::<Players>().restore(&snapshot.learners)?;
        let (mut links, mut explorers, mut regrets) =
            (snapshot.links.into_iter(), snapshot.explorers.into_iter(), snapshot.regrets.into_iter());
        for &entity in &self.entities {
            if let Some(mut link) = self.world.get_mut::<Link>(entity) {
                *link = links.next()?;
            }
            if let Some(mut explorer) = self.world.get_mut::<Explorer>(entity) {
                explorer.rng = explorers.next()?;
            }
            if let Some(mut regret) = self.world.get_mut::<Regret>(entity) {
                *regret = regrets.next()?;
            }
        }
        let field = &mut self.world.resource_mut::<Referee>().field;
        (field.gradient, field.stale) = (snapshot.gradient, true);
        self.world.resource_mut::<Monitor>().notes = snapshot.notes;
        *self.world.resource_mut::<Clock>() = snapshot.clock;
        self.seconds = snapshot.seconds;
        Some(())
    }

    /// Records the last round and sums up. Collect the records, and save, before this.
    pub fn finish(mut self) -> Outcome {
        let round = self.round();
        self.world.resource_mut::<Monitor>().close(round);
        self.record_if_due();
        let (closing, problem, plan) = (self.records().pop(), &*self.problem, &*self.plan);
        let (clock, monitor) = (self.world.resource::<Clock>(), self.world.resource::<Monitor>());
        let verdict = self.world.resource::<Players>().coordinator.as_ref().and_then(|method| method.verdict());
        let reached = verdict.is_some_and(|verdict| verdict.reached).then_some(Status::Converged);
        let status = clock.ending.or(self.stopped).or(reached).unwrap_or(Status::Finished);
        let mut messages = Messages::default();
        let linked = self.components::<Link>().map(|(_, link)| link.count_into(&mut messages)).count();
        let perfect = (self.entities.len() - linked) as u64 * round;
        (messages.sent, messages.delivered) = (messages.sent + perfect, messages.delivered + perfect);
        let behaviour = monitor.notes.history.behaviour(plan.feedback.iter().any(|feedback| feedback.is_random()));
        let blew_up = clock.reason.as_ref().is_some_and(|reason| reason.contains("grew past"));
        let regrets = self
            .components::<Regret>()
            .map(|(player, regret)| [regret.external(problem.sets.set(player)), regret.dynamic]);
        Outcome {
            status,
            verdict,
            reason: clock.reason.clone(),
            seconds: self.seconds,
            last: monitor.notes.last,
            closing,
            payoffs: monitor.notes.last.and_then(|_| payoffs(problem, &monitor.notes.position)),
            position: monitor.notes.position.clone(),
            unprojected: self
                .world
                .resource::<Players>()
                .coordinator
                .as_ref()
                .and_then(|m| m.unprojected())
                .map(<[f64]>::to_vec),
            radius: plan.certificate.as_ref().and_then(|certificate| certificate.radius),
            audit: monitor.notes.audit.clone(),
            behaviour: (if blew_up { Behaviour::Grows { factor: None } } else { behaviour }, monitor.judged_by()),
            messages: (!plan.is_coordinated()).then_some(messages),
            regrets: regrets.collect(),
        }
    }

    /// Plays to the end and hands each recorded round to `keep`. Between batches it asks `go_on`, with the round.
    pub fn run(mut self, mut keep: impl FnMut(Record), go_on: impl Fn(u64) -> bool) -> Outcome {
        let Ok(()) = self.play(|simulation| {
            simulation.records().into_iter().for_each(&mut keep);
            Ok::<_, std::convert::Infallible>(go_on(simulation.round()))
        });
        let outcome = self.finish();
        outcome.closing.iter().cloned().for_each(keep);
        outcome
    }
}

fn payoffs(problem: &Problem, position: &[f64]) -> Option<Vec<f64>> {
    let (mut field, mut costs) = (Field::new(position), vec![0.0; problem.sets.players()]);
    field.evaluate(&*problem.game, &mut Workspace::new(1));
    problem.game.costs(position, &field.gradient, &mut costs).then_some(())?;
    Some(problem.sets.each().zip(costs).map(|((set, own), cost)| 0.0 - cost - set.penalty(&position[own])).collect())
}
