//! The players' side of the channels. Nothing here can reach the game or another block's actions.
//!
//! Each player is an entity with a [`Seat`], and with components for its link, exploration and regret where
//! it has them. The learners' vectors lie in blocks, so that a round costs one dispatch and one message
//! for each block rather than for each player.

use super::schedule::{Clock, Threads};
use super::{Problem, RunPlan};
use crate::learners::coordinated::Method;
use crate::learners::{Build, Internal, Learner, Start};
use crate::linalg::{Pool, pieces};
use crate::sets::Domain;
use bevy_ecs::prelude::*;
use crossbeam::channel::{Receiver, Sender};
use std::ops::Range;

/// Coordinates in a block: few enough that a learner's passes over it stay in the first caches.
const BLOCK: usize = 3072;
/// Below this many coordinates, sharing the blocks among threads costs more than it saves.
const WORTH_SHARING: usize = 2 * BLOCK;

/// One block's actions on the way out, and its gradients on the way back. The buffer is never reallocated.
pub struct Packet {
    pub block: usize,
    pub values: Vec<f64>,
}

/// One side's ends of the two channels. Each has room for every block's packet.
pub struct Post {
    outgoing: Sender<Packet>,
    incoming: Receiver<Packet>,
}

impl Post {
    pub fn pair(blocks: usize) -> (Self, Self) {
        let [(send_action, actions), (send_gradient, gradients)] =
            [(); 2].map(|()| crossbeam::channel::bounded(blocks));
        (Self { outgoing: send_action, incoming: gradients }, Self { outgoing: send_gradient, incoming: actions })
    }

    #[inline]
    pub fn send(&self, block: usize, values: &mut Vec<f64>) {
        let sent = self.outgoing.try_send(Packet { block, values: std::mem::take(values) });
        assert!(sent.is_ok(), "a block sends one packet a round");
    }

    #[inline]
    pub fn receive(&self) -> Packet {
        self.incoming.try_recv().expect("every block sends a packet each round")
    }
}

/// Where a player's state lies.
#[derive(Clone, Component, Copy)]
pub struct Seat {
    pub number: usize,
    block: u32,
    cohort: u32,
}

/// One learner instance: a stretch of players who move in step, or a player alone.
pub struct Cohort {
    pub learner: Box<dyn Learner>,
    pub set: Domain,
    /// Within the block.
    range: Range<usize>,
    /// For a player with a link: the gradients that arrived this round, end to end.
    pub mail: Option<Vec<f64>>,
}

pub struct Block {
    pub players: Range<usize>,
    pub coordinates: Range<usize>,
    cohorts: Vec<Cohort>,
    /// The next actions between rounds, and the gradients once they have arrived.
    buffer: Vec<f64>,
}

impl Block {
    /// Done straight after learning, while the actions are still in the cache.
    #[inline]
    fn write_actions(&mut self) {
        self.cohorts
            .iter()
            .for_each(|cohort| self.buffer[cohort.range.clone()].copy_from_slice(cohort.learner.action()));
    }
}

#[derive(Resource)]
pub struct Players {
    pub blocks: Vec<Block>,
    /// Plays for everyone in a coordinated run, in which the blocks hold no learners.
    pub coordinator: Option<Box<dyn Method>>,
    post: Post,
}

/// Cuts the players into blocks of about equal size, by the game alone.
fn cut(problem: &Problem) -> Vec<Range<usize>> {
    let layout = problem.game.layout();
    let heavy = problem.sets.stretches().any(|(set, _)| set.is_costly() && set.unregularized().is_none());
    let size = if heavy {
        32
    } else if layout.dim() < WORTH_SHARING {
        usize::MAX
    } else {
        BLOCK
    };
    let (mut blocks, mut first) = (Vec::new(), 0);
    for end in 1..=layout.players() {
        if end == layout.players() || layout.span(first..end).len() >= size {
            blocks.push(std::mem::replace(&mut first, end)..end);
        }
    }
    blocks
}

impl Players {
    /// Returns the players, their seats in order, and the referee's ends of the channels.
    pub fn new(problem: &Problem, plan: &RunPlan) -> (Self, Vec<Seat>, Post) {
        let layout = problem.game.layout();
        let together = plan.recipes.len() == 1 && plan.recipes[0].batches;
        let (mut blocks, mut seats, mut coordinator) = (Vec::new(), Vec::with_capacity(layout.players()), None);
        for players in cut(problem) {
            let (coordinates, mut cohorts) = (layout.span(players.clone()), Vec::new());
            let numbers: Vec<usize> = players.clone().collect();
            for group in numbers.chunk_by(|&a, &b| together && plan.imperfect(a).or(plan.imperfect(b)).is_none()) {
                let (player, members) = (group[0], group[0]..group[0] + group.len());
                let (block, cohort) = (blocks.len() as u32, cohorts.len() as u32);
                seats.extend(members.clone().map(|number| Seat { number, block, cohort }));
                if let Build::Independent(make) = &plan.recipe(player).build {
                    let (set, span) = (problem.sets.part(members.clone()), layout.span(members));
                    cohorts.push(Cohort {
                        learner: make(&Start { z0: &plan.start[span.clone()], set: &set, player, seed: plan.seed }),
                        set,
                        range: span.start - coordinates.start..span.end - coordinates.start,
                        mail: plan.imperfect(player).map(|_| Vec::new()),
                    });
                }
            }
            blocks.push(Block { players, buffer: vec![0.0; coordinates.len()], coordinates, cohorts });
        }
        if let Build::Coordinated(make) = &plan.recipes[0].build {
            coordinator = Some(make(&Start { z0: &plan.start, set: problem.feasible(), player: 0, seed: plan.seed }));
        }
        blocks.iter_mut().for_each(Block::write_actions);
        let (post, other_end) = Post::pair(blocks.len());
        (Self { blocks, coordinator, post }, seats, other_end)
    }

    /// The cohort of a player who sits alone, and its part of the block's packet.
    pub fn at(&mut self, seat: &Seat) -> (&mut Cohort, &mut [f64]) {
        let block = &mut self.blocks[seat.block as usize];
        let cohort = &mut block.cohorts[seat.cohort as usize];
        let part = &mut block.buffer[cohort.range.clone()];
        (cohort, part)
    }

    fn cohorts(&self) -> impl Iterator<Item = &Cohort> {
        self.blocks.iter().flat_map(|block| &block.cohorts)
    }

    /// Calls `visit` with each learner's position and the same coordinates of `joint`.
    pub fn for_each_position(&self, joint: &mut [f64], pool: &mut Pool, visit: impl Fn(&[f64], &mut [f64]) + Sync) {
        if let Some(method) = &self.coordinator {
            return visit(method.position(), joint);
        }
        pool.for_each(pieces(joint, self.blocks.iter(), |block| block.coordinates.len()), |(block, part)| {
            block.cohorts.iter().for_each(|cohort| visit(cohort.learner.position(), &mut part[cohort.range.clone()]));
        });
    }

    /// Everyone's part, end to end.
    pub fn internal(&self, part: Internal) -> Vec<f64> {
        let own = self.coordinator.iter().map(|method| method.internal(part));
        own.chain(self.cohorts().map(|cohort| cohort.learner.internal(part))).flatten().collect::<Vec<_>>().concat()
    }

    pub fn save(&self) -> Vec<Vec<u8>> {
        let own = self.coordinator.iter().map(|method| (**method).save());
        own.chain(self.cohorts().map(|cohort| (*cohort.learner).save())).collect()
    }

    pub fn restore(&mut self, states: &[Vec<u8>]) -> Option<()> {
        let mut states = states.iter();
        if let Some(method) = &mut self.coordinator {
            (**method).restore(states.next()?)?;
        }
        for cohort in self.blocks.iter_mut().flat_map(|block| &mut block.cohorts) {
            (*cohort.learner).restore(states.next()?)?;
        }
        self.blocks.iter_mut().for_each(Block::write_actions);
        states.next().is_none().then_some(())
    }
}

pub fn act(mut players: ResMut<Players>) {
    let Players { blocks, post, .. } = &mut *players;
    blocks.iter_mut().enumerate().for_each(|(number, block)| post.send(number, &mut block.buffer));
}

pub fn collect(mut players: ResMut<Players>) {
    let Players { blocks, post, .. } = &mut *players;
    for _ in 0..blocks.len() {
        let packet = post.receive();
        blocks[packet.block].buffer = packet.values;
    }
}

pub fn learn(mut players: ResMut<Players>, mut threads: ResMut<Threads>, mut clock: ResMut<Clock>) {
    if clock.ending.is_some() {
        return;
    }
    threads.0.pool.for_each(players.blocks.iter_mut(), |block| {
        for Cohort { learner, set, range, mail, .. } in &mut block.cohorts {
            if let Some(mail) = mail {
                mail.chunks_exact(range.len()).for_each(|gradient| learner.observe(gradient, set));
                mail.clear();
            } else {
                learner.observe(&block.buffer[range.clone()], set);
            }
        }
        block.write_actions();
    });
    clock.round += 1;
    clock.gradients += 1;
}
