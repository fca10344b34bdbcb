//! An imperfect link: it adds noise to a player's part of a packet, holds it back or drops it.

use super::bandit::Explorer;
use super::players::{Players, Seat};
use super::schedule::Clock;
use super::{Feedback, Messages};
use crate::linalg::random::{Random, Stream, stream};
use bevy_ecs::prelude::*;
use rand::RngExt;
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Component)]
pub struct Conditions(pub Feedback);

/// A message is sent only while the player is awake, when it also takes all that have arrived, so the queue
/// never holds more than the longest delay plus one.
#[derive(Clone, Component, Deserialize, Serialize)]
pub struct Link {
    noise: Random,
    timing: Random,
    /// The round of arrival, the round of sending and the slot.
    queue: BinaryHeap<Reverse<(u64, u64, usize)>>,
    /// Gradients end to end, and the slots among them that are free again.
    slots: Vec<f64>,
    free: Vec<usize>,
    sent: u64,
    lost: u64,
}

impl Link {
    pub fn new(seed: u64, player: usize) -> Self {
        let [noise, timing] = [Stream::Noise, Stream::Timing].map(|purpose| stream(seed, purpose, player));
        Self { noise, timing, queue: BinaryHeap::new(), slots: Vec::new(), free: Vec::new(), sent: 0, lost: 0 }
    }

    pub fn count_into(&self, all: &mut Messages) {
        let in_flight = self.queue.len() as u64;
        all.sent += self.sent;
        all.lost += self.lost;
        all.in_flight += in_flight;
        all.delivered += self.sent - self.lost - in_flight;
    }

    fn send(&mut self, gradient: &[f64], round: u64, delay: u64) {
        let slot = self.free.pop().unwrap_or(self.slots.len());
        self.slots.resize(self.slots.len().max(slot + gradient.len()), 0.0);
        self.slots[slot..][..gradient.len()].copy_from_slice(gradient);
        self.queue.push(Reverse((round + delay, round, slot)));
    }
}

/// The draws do not depend on what is played, so learners compared on one seed meet the same ones.
pub fn transmit(
    mut players: ResMut<Players>,
    clock: Res<Clock>,
    mut linked: Query<(&Seat, &Conditions, &mut Link, Option<&Explorer>)>,
    mut arrived: Local<Vec<(u64, usize)>>,
) {
    if clock.ending.is_some() {
        return;
    }
    for (seat, Conditions(feedback), mut link, explorer) in &mut linked {
        let (link, (cohort, gradient)) = (&mut *link, players.at(seat));
        if feedback.activity < 1.0 && !link.timing.random_bool(feedback.activity) {
            continue;
        }
        if let Some(explorer) = explorer {
            explorer.estimate(gradient);
        }
        if let Some(noise) = feedback.noise {
            noise.add_to(gradient, &mut link.noise);
        }
        link.sent += 1;
        let delay = feedback.delay.draw(&mut link.timing);
        if link.timing.random_bool(feedback.loss) {
            link.lost += 1;
        } else {
            link.send(gradient, clock.round, delay);
        }
        while let Some(&Reverse((_, sent, slot))) = link.queue.peek().filter(|next| next.0.0 <= clock.round) {
            arrived.push((sent, slot));
            link.queue.pop();
        }
        arrived.sort_unstable();
        for (_, slot) in arrived.drain(..) {
            cohort.mail.get_or_insert_default().extend_from_slice(&link.slots[slot..][..gradient.len()]);
            link.free.push(slot);
        }
    }
}
