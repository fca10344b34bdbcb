//! What the adaptive rules share: each player's sum of squared gradient changes, and a step for each player.

use crate::linalg::{blend, by_size, dot};
use crate::sets::Domain;
use crate::state::persist;

pub struct Variation {
    /// One for each player.
    pub sums: Vec<f64>,
    previous: Vec<f64>,
}

persist!(Variation: previous; each: sums);

impl Variation {
    pub fn new(set: &Domain) -> Self {
        Self { sums: vec![0.0; set.players()], previous: vec![0.0; set.dim()] }
    }

    /// Only the change along the set counts, so a constant added to the payoffs does not.
    pub fn observe(&mut self, g: &[f64], set: &Domain) {
        blend(&mut self.previous, -1.0, [(1.0, g)]);
        set.flatten(&mut self.previous);
        for (set, players, range) in set.numbered_stretches() {
            let (sums, changes) = (&mut self.sums[players], &self.previous[range]);
            by_size!(set.dim(), N => for (sum, change) in sums.iter_mut().zip(changes.as_chunks::<N>().0) {
                *sum += dot(change, change);
            }, sums.iter_mut().zip(changes.chunks_exact(set.dim())).for_each(|(sum, change)| *sum += dot(change, change)));
        }
        self.previous.copy_from_slice(g);
    }
}

/// `x = J(x - s g)` with each player's own `s`.
pub fn step_each(set: &Domain, steps: &[f64], g: &[f64], x: &mut [f64]) {
    for (set, players, range) in set.numbered_stretches() {
        let (dim, steps, gs, xs) = (set.dim(), &steps[players], &g[range.clone()], &mut x[range]);
        by_size!(dim, N => for ((x, g), s) in xs.as_chunks_mut::<N>().0.iter_mut().zip(gs.as_chunks::<N>().0).zip(steps) {
            *x = std::array::from_fn(|i| x[i] - s * g[i]);
        }, for ((x, g), s) in xs.chunks_exact_mut(dim).zip(gs.chunks_exact(dim)).zip(steps) {
            blend(x, 1.0, [(-s, g)]);
        });
        if set.unregularized().is_some() {
            xs.chunks_exact_mut(dim).zip(steps).for_each(|(x, &s)| set.resolve(x, s));
        } else {
            set.resolve_each(xs, 0.0);
        }
    }
}
