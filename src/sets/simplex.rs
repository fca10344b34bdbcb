//! The simplex: non-negative coordinates with a fixed sum.
//!
//! The projection is `max(x - level, 0)` and the tangent residual is `g - level`, clipped off the support.
//! Both levels are roots of piecewise linear convex functions, which Newton's method finds exactly in a few
//! passes, without sorting (Michelot 1986). Players with two to four actions take branch-free forms
//! that vectorise across players. Inputs are shifted by their extreme entry first, so that a large
//! constant in the payoffs costs no accuracy.

use super::{Constraints, Domain, Set, Shape, Sums, measure_in_turn};
use crate::linalg::random::Random;
use crate::linalg::{LANES, SHORT, Squares, by_size, join, largest, max, min, simd, smallest, sum, sum_of};
use rand::RngExt;
use std::ops::Range;

pub struct Simplex {
    pub dim: usize,
    pub total: f64,
}

#[inline(always)]
fn project_small<const N: usize>(x: &mut [f64; N], total: f64) {
    let mut sorted = *x;
    for pass in 1..N {
        for i in 0..N - pass {
            (sorted[i], sorted[i + 1]) = (max(sorted[i], sorted[i + 1]), min(sorted[i + 1], sorted[i]));
        }
    }
    let (top, mut excess, mut level) = (sorted[0], -total, -total);
    for (i, value) in sorted.iter().enumerate().skip(1) {
        excess += value - top;
        level = max(level, excess * (1.0 / (i + 1) as f64));
    }
    for x in x {
        *x = max(0.0, (*x - top) - level);
    }
}

/// For each of `P` players, the number and the sum of the entries whose excess over `top` is above `level`, added in the
/// order of [`sum_of`].
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "the players' lanes are walked together")]
fn above<const P: usize>(xs: &[&mut [f64]; P], top: [f64; P], level: [f64; P]) -> [(f64, f64); P] {
    let whole = if xs[0].len() < SHORT { 0 } else { xs[0].len() / LANES };
    let lanes: [&[[f64; LANES]]; P] = std::array::from_fn(|p| &xs[p].as_chunks().0[..whole]);
    let (mut counts, mut sums) = ([[0.0; LANES]; P], [[0.0; LANES]; P]);
    for j in 0..whole {
        for p in 0..P {
            for i in 0..LANES {
                let excess = lanes[p][j][i] - top[p];
                counts[p][i] += if excess > level[p] { 1.0 } else { 0.0 };
                sums[p][i] += if excess > level[p] { excess } else { 0.0 };
            }
        }
    }
    // Without the barrier the compiler mixes the sums' lanes, which needs shuffles in the loop.
    let ([counts, sums], mut all) = (std::hint::black_box([counts, sums]), [(0.0, 0.0); P]);
    for p in 0..P {
        all[p] = (join(counts[p], |a, b| a + b), join(sums[p], |a, b| a + b));
        for excess in xs[p][whole * LANES..].iter().map(|x| x - top[p]) {
            all[p] = (
                all[p].0 + if excess > level[p] { 1.0 } else { 0.0 },
                all[p].1 + if excess > level[p] { excess } else { 0.0 },
            );
        }
    }
    all
}

/// Projects `P` players with the same number of actions. Each Newton step waits for the last, so two players take hardly
/// longer than one.
#[inline(always)]
fn project_together<const P: usize>(xs: [&mut [f64]; P], total: f64) {
    let top: [f64; P] = std::array::from_fn(|p| largest(xs[p]));
    let mut level: [f64; P] =
        std::array::from_fn(|p| max(-total, (sum_of(xs[p], xs[p], |x, _| x - top[p]) - total) / xs[p].len() as f64));
    simd!({
        // A player who is done has a support of 0 from then on.
        let mut support = [f64::INFINITY; P];
        while support != [0.0; P] {
            let found = above(&xs, top, level);
            for (p, (count, sum)) in found.into_iter().enumerate() {
                let goes_on = count < support[p] && count > 0.0;
                (support[p], level[p]) = if goes_on { (count, (sum - total) / count) } else { (0.0, level[p]) };
            }
        }
        for p in 0..P {
            let (top, level) = (top[p], level[p]);
            xs[p].iter_mut().for_each(|x| *x = max(0.0, (*x - top) - level));
        }
    });
}

pub fn project(x: &mut [f64], total: f64) {
    project_together([x], total);
}

/// [`project`] for eight players with fewer than [`SHORT`] actions, one in each lane, with the same bits.
#[inline(always)]
fn project_eight(xs: &mut [f64], dim: usize, total: f64) {
    let (mut columns, mut top) = ([[0.0; LANES]; SHORT], [f64::NEG_INFINITY; LANES]);
    let columns = &mut columns[..dim];
    for (lane, x) in xs.chunks_exact(dim).enumerate().take(LANES) {
        columns.iter_mut().zip(x).for_each(|(column, x)| column[lane] = *x);
    }
    let (mut level, mut support) = ([0.0; LANES], [f64::INFINITY; LANES]);
    columns.iter().for_each(|column| (0..LANES).for_each(|i| top[i] = max(top[i], column[i])));
    for column in &mut *columns {
        (0..LANES).for_each(|i| (column[i], level[i]) = (column[i] - top[i], level[i] + (column[i] - top[i])));
    }
    level = level.map(|sum| max(-total, (sum - total) / dim as f64));
    while support != [0.0; LANES] {
        let (mut counts, mut sums) = ([0.0; LANES], [0.0; LANES]);
        for column in &*columns {
            for i in 0..LANES {
                counts[i] += if column[i] > level[i] { 1.0 } else { 0.0 };
                sums[i] += if column[i] > level[i] { column[i] } else { 0.0 };
            }
        }
        // A lane that is done has a support of 0 from then on.
        for i in 0..LANES {
            let goes_on = (counts[i] < support[i]) & (counts[i] > 0.0);
            level[i] = if goes_on { (sums[i] - total) / counts[i] } else { level[i] };
            support[i] = if goes_on { counts[i] } else { 0.0 };
        }
    }
    columns.iter_mut().for_each(|column| (0..LANES).for_each(|i| column[i] = max(0.0, column[i] - level[i])));
    for (lane, x) in xs.chunks_exact_mut(dim).enumerate().take(LANES) {
        x.iter_mut().zip(&*columns).for_each(|(x, column)| *x = column[lane]);
    }
}

/// The squared tangent residual, the squared natural residual and the gap of one small player.
#[inline(always)]
fn measure_small<const N: usize>(x: &[f64; N], g: &[f64; N], total: f64) -> [f64; 3] {
    let low = g.iter().fold(g[0], |low, &g| min(low, g));
    let (mut excess, mut moved) = ([0.0; N], [0.0; N]);
    for i in 0..N {
        excess[i] = g[i] - low;
        moved[i] = x[i] - excess[i];
    }
    project_small(&mut moved, total);
    // The level is the least mean over the support joined with any of the other actions. Each Newton
    // step from the mean of all drops at least one action or is the last.
    let mut level = excess.iter().fold(0.0, |sum, e| sum + e) * (1.0 / N as f64);
    for _ in 1..N {
        let (mut sum, mut count) = (0.0, 0.0);
        for i in 0..N {
            let counts = (x[i] > 0.0) | (excess[i] <= level);
            sum += if counts { excess[i] } else { 0.0 };
            count += if counts { 1.0 } else { 0.0 };
        }
        level = sum / count;
    }
    let mut measures = [0.0; 3];
    for i in 0..N {
        let off = if x[i] > 0.0 { excess[i] - level } else { min(0.0, excess[i] - level) };
        measures[0] += off * off;
        measures[1] += (x[i] - moved[i]) * (x[i] - moved[i]);
        measures[2] += x[i] * excess[i];
    }
    measures
}

/// `None` if the squares are out of range.
#[inline(always)]
fn measure_many<const N: usize>(xs: &[f64], gs: &[f64], total: f64) -> Option<Sums> {
    const BATCH: usize = 128;
    let mut sums = [0.0; 3];
    let (mut tangent, mut natural, mut gap) = ([0.0; BATCH], [0.0; BATCH], [0.0; BATCH]);
    for (xs, gs) in xs.as_chunks::<N>().0.chunks(BATCH).zip(gs.as_chunks::<N>().0.chunks(BATCH)) {
        let count = xs.len().min(gs.len()).min(BATCH);
        for i in 0..count {
            [tangent[i], natural[i], gap[i]] = measure_small(&xs[i], &gs[i], total);
        }
        for (total, terms) in sums.iter_mut().zip([&tangent, &natural, &gap]) {
            *total += sum(&terms[..count]);
        }
    }
    Some(Sums { tangent: Squares::plain(sums[0])?, natural: Squares::plain(sums[1])?, gap: sums[2] })
}

/// The vertex at the first smallest entry.
#[inline(always)]
fn choose_vertex(g: &mut [f64], low: f64, total: f64) {
    let mut left = total;
    for g in g {
        *g = if *g == low { left } else { 0.0 };
        left -= *g;
    }
}

/// The dimension, total and coordinates of each stretch of simplices.
pub fn simplices(domain: &Domain) -> impl Iterator<Item = (usize, f64, Range<usize>)> {
    domain.stretches().filter_map(|(set, range)| match super::bare(set).shape() {
        Shape::Simplex(total) => Some((set.dim(), total, range)),
        _ => None,
    })
}

/// Calls `change` with each simplex player's part of `xs`, and its total.
#[inline(always)]
fn for_each_simplex(domain: &Domain, xs: &mut [f64], change: impl Fn(&mut [f64], f64)) {
    for (dim, total, range) in simplices(domain) {
        let xs = &mut xs[range];
        by_size!(dim, N => for x in xs.as_chunks_mut::<N>().0 { change(x, total) }, {
            xs.chunks_exact_mut(dim).for_each(|x| change(x, total))
        });
    }
}

/// Shifts each player's entries so that the largest is zero.
pub fn subtract_largest(domain: &Domain, xs: &mut [f64]) {
    for_each_simplex(
        domain,
        xs,
        #[inline(always)]
        |x, _| {
            let top = largest(x);
            x.iter_mut().for_each(|x| *x -= top);
        },
    );
}

/// Scales each player's entries so that they add up to its total.
pub fn normalize(domain: &Domain, xs: &mut [f64]) {
    for_each_simplex(
        domain,
        xs,
        #[inline(always)]
        |x, total| {
            let factor = total / sum(x);
            x.iter_mut().for_each(|x| *x *= factor);
        },
    );
}

#[inline(always)]
fn subtract_mean(direction: &mut [f64]) {
    let mean = sum(direction) * (1.0 / direction.len() as f64);
    direction.iter_mut().for_each(|x| *x -= mean);
}

impl Set for Simplex {
    fn name(&self) -> &'static str {
        "Simplex"
    }

    fn dim(&self) -> usize {
        self.dim
    }

    fn shape(&self) -> Shape {
        Shape::Simplex(self.total)
    }

    fn resolve(&self, x: &mut [f64], step: f64) {
        self.resolve_each(x, step);
    }

    fn resolve_each(&self, xs: &mut [f64], _step: f64) {
        let total = self.total;
        by_size!(self.dim, N => for x in xs.as_chunks_mut::<N>().0 { project_small(x, total) }, {
            let in_lanes = if self.dim < SHORT { xs.len() / (LANES * self.dim) * LANES * self.dim } else { 0 };
            let (eights, rest) = xs.split_at_mut(in_lanes);
            if in_lanes > 0 {
                simd!(for xs in eights.chunks_exact_mut(LANES * self.dim) { project_eight(xs, self.dim, total) });
            }
            for pair in rest.chunks_mut(2 * self.dim) {
                match pair.split_at_mut(self.dim) {
                    (x, []) => project(x, total),
                    (x, y) => project_together([x, y], total),
                }
            }
        });
    }

    fn minimize(&self, g: &mut [f64]) -> bool {
        self.minimize_each(g)
    }

    fn minimize_each(&self, gs: &mut [f64]) -> bool {
        let total = self.total;
        by_size!(self.dim, N => for g in gs.as_chunks_mut::<N>().0 {
            let low = g.iter().fold(g[0], |low, &g| min(low, g));
            choose_vertex(g, low, total);
        }, gs.chunks_exact_mut(self.dim).for_each(|g| choose_vertex(g, smallest(g), total)));
        true
    }

    fn shorten(&self, x: &[f64], g: &mut [f64]) {
        let low = smallest(g);
        let (mut level, mut counted) = (f64::INFINITY, f64::INFINITY);
        loop {
            let counts = |x: f64, g: f64| (x > 0.0) | (g - low <= level);
            let count = sum_of(x, g, |x, g| if counts(x, g) { 1.0 } else { 0.0 });
            if count >= counted {
                break;
            }
            counted = count;
            level = sum_of(x, g, |x, g| if counts(x, g) { g - low } else { 0.0 }) / count;
        }
        simd!(for (g, &x) in g.iter_mut().zip(x) {
            *g = if x > 0.0 { *g - low - level } else { min(0.0, *g - low - level) };
        });
    }

    fn measure_each(&self, xs: &[f64], gs: &[f64], with_gap: bool, scratch: &mut [f64]) -> Sums {
        let total = self.total;
        by_size!(self.dim, N => measure_many::<N>(xs, gs, total), None)
            .unwrap_or_else(|| measure_in_turn(self, xs, gs, with_gap, scratch))
    }

    fn gap(&self, x: &[f64], g: &[f64], _scratch: &mut [f64]) -> f64 {
        let low = smallest(g);
        sum_of(x, g, |x, g| x * (g - low))
    }

    fn diameter(&self) -> f64 {
        if self.dim > 1 { self.total * 2f64.sqrt() } else { 0.0 }
    }

    fn center(&self, out: &mut [f64]) {
        out.fill(self.total / self.dim as f64);
    }

    fn sample(&self, rng: &mut Random, out: &mut [f64]) {
        out.fill_with(|| rng.sample(rand_distr::Exp1));
        let factor = self.total / sum(out);
        out.iter_mut().for_each(|x| *x *= factor);
    }

    fn flatten(&self, direction: &mut [f64]) {
        subtract_mean(direction);
    }

    fn flatten_each(&self, directions: &mut [f64]) {
        by_size!(self.dim, N => for x in directions.as_chunks_mut::<N>().0 { subtract_mean(x) }, {
            directions.chunks_exact_mut(self.dim).for_each(subtract_mean)
        });
    }

    fn inner_ball(&self) -> Option<(Vec<f64>, f64)> {
        let n = self.dim as f64;
        Some((vec![self.total / n; self.dim], self.total / (n * (n - 1.0)).sqrt()))
    }

    fn constraints(&self) -> Option<Constraints> {
        let mut constraints = Constraints::none(self.dim);
        constraints.lower.fill(0.0);
        constraints.equations.push((vec![1.0; self.dim], self.total));
        Some(constraints)
    }
}
