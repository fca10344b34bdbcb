//! A joint point with its gradient. The referee and the monitor share one, so that a point which is both
//! played and measured is evaluated once. The gradient is a pure function, so sharing changes no result.

use crate::games::Game;
use crate::linalg::{Workspace, zeros};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub struct Field {
    pub point: Vec<f64>,
    pub gradient: Vec<f64>,
    /// Whether the monitor was the last to use it.
    pub measured: bool,
    /// Whether the point has changed since the gradient was evaluated.
    pub stale: bool,
}

impl Field {
    pub fn new(at: &[f64]) -> Self {
        let mut point = zeros(at.len());
        point.copy_from_slice(at);
        Self { gradient: zeros(at.len()), point, measured: false, stale: true }
    }

    #[inline]
    pub fn evaluate(&mut self, game: &dyn Game, work: &mut Workspace) {
        game.gradient(&self.point, &mut self.gradient, work);
        self.stale = false;
    }

    /// Sets a flag that threads share, without taking its cache line from the others when it is already set.
    #[inline]
    pub fn raise(flag: &AtomicBool) {
        if !flag.load(Relaxed) {
            flag.store(true, Relaxed);
        }
    }
}
