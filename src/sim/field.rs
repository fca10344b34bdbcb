//! A joint point with its gradient. The referee and the monitor share one, so that a point which is both
//! played and measured is evaluated once. The gradient is a pure function, so sharing changes no result.

use crate::games::Game;
use crate::linalg::Workspace;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub struct Field {
    pub point: Vec<f64>,
    pub gradient: Vec<f64>,
    /// Whether the monitor was the last to use it.
    pub measured: bool,
}

impl Field {
    pub fn new(point: Vec<f64>) -> Self {
        Self { gradient: vec![0.0; point.len()], point, measured: false }
    }

    #[inline]
    pub fn evaluate(&mut self, game: &dyn Game, work: &mut Workspace) {
        game.gradient(&self.point, &mut self.gradient, work);
    }

    /// Sets a flag that threads share, without taking its cache line from the others when it is already set.
    #[inline]
    pub fn raise(flag: &AtomicBool) {
        if !flag.load(Relaxed) {
            flag.store(true, Relaxed);
        }
    }
}
