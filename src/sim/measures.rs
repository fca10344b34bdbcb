//! The measures of one joint point.

use super::field::Field;
use super::players::Players;
use super::{Problem, Row};
use crate::linalg::{Pool, assign, difference, distance, dot, norm, pieces};
use crate::sets::{Domain, Sums};
use std::ops::Range;

/// Some players, measured as one task.
struct Part {
    set: Domain,
    coordinates: Range<usize>,
    sums: Sums,
}

pub struct Measurer {
    parts: Vec<Part>,
    radius: f64,
    /// Scratch while measuring, and afterwards a copy of the point.
    pub copy: Vec<f64>,
}

/// The largest `<g, z - y>`, regulariser included, over feasible `y` within `radius` of `z`.
///
/// The maximiser is `J(z - t g)` with step `t`, for the `t` at which it reaches the radius. Its distance
/// rises with `t`, but not faster than in proportion, so `t * radius / distance` never overshoots.
fn local_gap(set: &Domain, z: &[f64], g: &[f64], radius: f64, residual: f64) -> f64 {
    if residual == 0.0 || set.is_free() {
        return radius * residual;
    }
    let (mut y, first) = (z.to_vec(), radius / residual);
    // A solver's projection loses accuracy with the distance, which a clip to a box does not.
    let longest = if set.is_costly() { 1e6 * (radius + norm(z)) / norm(g) } else { 1e15 * first };
    if first >= longest {
        return radius * residual;
    }
    let (mut t, mut low, mut high, mut gap) = (first, first, f64::INFINITY, f64::INFINITY);
    for _ in 0..100 {
        assign(&mut y, [(1.0, z), (-t, g)]);
        set.resolve(&mut y, t);
        let (gain, reach) = (dot(g, &difference(z, &y)) + set.penalty(z) - set.penalty(&y), distance(z, &y));
        // By duality this bounds the gap for every t, and meets it at the right one.
        let unused = (radius - reach) * (radius + reach) / (2.0 * t);
        // If so long a step stays within the radius, it has found the minimiser over the whole set.
        let exhausted = t >= longest && reach < radius;
        gap = if exhausted && t >= 1e3 * first { gain } else { gain + unused };
        if gap.is_nan() || exhausted || unused.abs() <= 1e-13 * gain.abs() || high <= low * (1.0 + 1e-9) {
            break;
        }
        *(if reach < radius { &mut low } else { &mut high }) = t;
        t = if high.is_finite() {
            low * (high / low).sqrt()
        } else {
            longest.min(t * (radius / reach).clamp(16.0, 1e3))
        };
    }
    gap.clamp(0.0, radius * residual)
}

impl Measurer {
    pub fn new(problem: &Problem, players: &Players, radius: f64) -> Self {
        let part = |set, coordinates| Part { set, coordinates, sums: Sums::default() };
        let parts = match &problem.shared {
            Some(joint) => vec![part(joint.clone(), 0..joint.dim())],
            None => players
                .blocks
                .iter()
                .map(|b| part(problem.sets.part(b.players.clone()), b.coordinates.clone()))
                .collect(),
        };
        Self { parts, radius, copy: vec![0.0; problem.sets.dim()] }
    }

    /// The measures that depend on the point alone; `None` if the residuals are not finite.
    pub fn measure(&mut self, problem: &Problem, field: &Field, with_nash_gap: bool, pool: &mut Pool) -> Option<Row> {
        let (z, g) = (&field.point[..], &field.gradient[..]);
        pool.for_each(pieces(&mut self.copy, self.parts.iter_mut(), |part| part.coordinates.len()), |(part, copy)| {
            let (z, g) = (&z[part.coordinates.clone()], &g[part.coordinates.clone()]);
            part.sums = if crate::linalg::all_finite(g) { part.set.measure(z, g, copy) } else { Sums::UNDEFINED };
            copy.copy_from_slice(z);
        });
        let mut sums = Sums::default();
        self.parts.iter().for_each(|part| sums += part.sums);
        let (tangent_residual, natural_residual) = (sums.tangent.sqrt(), sums.natural.sqrt());
        (tangent_residual + natural_residual).is_finite().then_some(())?;
        let traffic = problem.game.traffic().is_some() && problem.shared.is_none();
        let nash_gap =
            if with_nash_gap || traffic { problem.responses.nash_gap(problem, z, g, sums.gap) } else { None };
        let gap = match (traffic, problem.bounded) {
            (true, _) => nash_gap,
            (_, true) => Some(sums.gap),
            (_, false) => Some(local_gap(problem.feasible(), z, g, self.radius, tangent_residual)),
        };
        Some(Row {
            nash_gap,
            gap: gap.filter(|gap| !gap.is_nan()),
            tangent_residual,
            natural_residual,
            distance: problem.solution.as_ref().map(|solution| distance(z, solution)),
            relative_gap: gap.filter(|_| traffic).map(|gap| if gap > 0.0 { gap / dot(z, g) } else { 0.0 }),
            ..Row::default()
        })
    }
}
