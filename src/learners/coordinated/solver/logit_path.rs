//! Follows the logit equilibria of a finite game from a prior to a Nash equilibrium (Turocy 2005).
//!
//! On the path each player's strategy is proportional to `prior exp(-lambda g)`. The unknowns are the strategies'
//! logarithms and `lambda`. For almost every prior the path is one smooth curve on which `lambda` grows without bound,
//! so the prior is drawn at random near the centre: at the centre itself, the paths of symmetric games fork.
//! An entropy counts as part of `g`, so that the path ends at a quantal response equilibrium.

use super::program::Program;
use crate::games::{Game, Responses};
use crate::learners::coordinated::{Oracle, rounding};
use crate::linalg::factor::Lu;
use crate::linalg::random::{Stream, normals, stream};
use crate::linalg::{Dense, add, distance, dot, magnitude, norm, scale, smallest, sum};
use crate::sets::{Domain, Shape, bare, entropy_weight};
use crate::state::persist;

/// The most actions of all players together.
const LARGEST: usize = 1000;
const MOST_STEPS: u32 = 30_000;

pub fn suits(game: &dyn Game, set: &Domain) -> bool {
    let simplices = set.stretches().all(|(set, _)| {
        matches!(bare(set).shape(), Shape::Simplex(_)) && (set.unregularized().is_none() || entropy_weight(set) > 0.0)
    });
    simplices && set.dim() <= LARGEST && matches!(game.responses(), Responses::Linear)
}

#[derive(Default)]
pub struct LogitPath {
    /// The logarithms of the prior.
    prior: Vec<f64>,
    /// By coordinate: the size of the player's payoff differences, and the sum of its strategy.
    units: Vec<f64>,
    totals: Vec<f64>,
    /// The logarithms of the shares, and then `lambda`.
    point: Vec<f64>,
    tangent: Vec<f64>,
    /// The sign of a determinant that is the same all along the curve.
    orientation: bool,
    stride: f64,
    /// The `lambda` at which the support is next tried.
    next_try: f64,
    steps: u32,
}

persist!(LogitPath: prior, units, totals, point, tangent, orientation, stride, next_try, steps);

fn jacobian(oracle: &mut Oracle<'_>, z: &[f64]) -> Dense {
    let mut exact = Dense::zeros(z.len(), z.len());
    if oracle.game.jacobian(z, &mut |i, j, value| exact.row_mut(i)[j] += value) { exact } else { oracle.jacobian(z) }
}

impl LogitPath {
    /// Each `attempt` has another prior, further from the centre.
    pub fn new(oracle: &mut Oracle<'_>, attempt: u32) -> Option<Self> {
        let (n, set) = (oracle.set.dim(), oracle.set);
        let mut prior = normals(&mut stream(0, Stream::Estimate, 3 + attempt as usize), n);
        scale(&mut prior, (0.05 * 3f64.powi(attempt as i32)).min(1.0));
        let (mut totals, mut z, mut g) = (vec![0.0; n], vec![0.0; n], vec![0.0; n]);
        for (set, own) in set.each() {
            set.center(&mut z[own.clone()]);
            totals[own.clone()].fill(sum(&z[own.clone()]));
            let level = prior[own.clone()].iter().map(|w| w.exp()).sum::<f64>().ln();
            prior[own].iter_mut().for_each(|w| *w -= level);
        }
        oracle.try_gradient(&z, &mut g).then_some(())?;
        let (mut slopes, mut units) = (jacobian(oracle, &z), vec![0.0; n]);
        (0..n).for_each(|i| set.flatten(slopes.row_mut(i)));
        for (_, own) in set.each() {
            let sizes = own.clone().flat_map(|i| {
                let against_first = (0..n).map(|j| (slopes.row(i)[j] - slopes.row(own.start)[j]).abs() * totals[j]);
                [against_first.fold(0.0, f64::max), (g[i] - g[own.start]).abs()]
            });
            let unit = Some(sizes.fold(0.0, f64::max)).filter(|unit| unit.is_normal()).unwrap_or(1.0);
            units[own].fill(unit);
        }
        let (point, tangent) = ([&prior[..], &[0.0]].concat(), (0..=n).map(|i| f64::from(i == n)).collect());
        let mut path =
            Self { prior, units, totals, point, tangent, orientation: true, stride: 0.1, next_try: 8.0, steps: 0 };
        let (_, factors) = path.linearize(oracle, &path.point)?;
        (path.tangent, path.orientation) = (Self::heading(&factors, n), factors.is_positive());
        Some(path)
    }

    fn strategies(&self, point: &[f64]) -> Vec<f64> {
        point.iter().zip(&self.totals).map(|(w, total)| total * w.exp()).collect()
    }

    /// The equations' values, and their Jacobian with the tangent as its last row. A player's first equation is that
    /// its shares add up to 1, and the others compare an action with its first.
    fn linearize(&self, oracle: &mut Oracle<'_>, point: &[f64]) -> Option<(Vec<f64>, Lu)> {
        let (n, z) = (self.prior.len(), self.strategies(point));
        let (lambda, mut g, mut values, mut matrix) =
            (point[n], z.clone(), vec![0.0; n + 1], Dense::zeros(n + 1, n + 1));
        oracle.try_gradient(&z, &mut g).then_some(())?;
        let slopes = jacobian(oracle, &z);
        for (set, own) in oracle.set.each() {
            let (first, unit, weight) = (own.start, self.units[own.start], entropy_weight(set));
            own.clone().for_each(|j| matrix.row_mut(first)[j] = point[j].exp());
            values[first] = sum(matrix.row(first)) - 1.0;
            for i in own.skip(1) {
                let (row, excess) = (matrix.row_mut(i), (g[i] - g[first] + weight * (point[i] - point[first])) / unit);
                values[i] = point[i] - point[first] - (self.prior[i] - self.prior[first]) + lambda * excess;
                (0..n).for_each(|j| row[j] = lambda * (slopes.row(i)[j] - slopes.row(first)[j]) * z[j] / unit);
                let own = 1.0 + lambda * weight / unit;
                (row[i], row[first], row[n]) = (row[i] + own, row[first] - own, excess);
            }
        }
        matrix.row_mut(n).copy_from_slice(&self.tangent);
        Some((values, Lu::new(&matrix)?))
    }

    fn heading(factors: &Lu, n: usize) -> Vec<f64> {
        let mut tangent: Vec<f64> = (0..=n).map(|i| f64::from(i == n)).collect();
        factors.solve(&mut tangent);
        let length = norm(&tangent);
        scale(&mut tangent, 1.0 / length);
        tangent
    }

    /// One stride along the tangent and Newton steps back to the curve. Returns how many those were, or `None` if they
    /// may have reached another part of the curve. The equations are solved to within `accuracy`.
    fn advance(&mut self, oracle: &mut Oracle<'_>, accuracy: f64) -> Option<u32> {
        let (mut point, mut last) = (self.point.clone(), 0.6 * self.stride);
        add(&mut point, self.stride, &self.tangent);
        for corrections in 0..7 {
            let shares = |point: &[f64]| point[..self.prior.len()].iter().map(|w| w.exp()).collect::<Vec<_>>();
            (distance(&shares(&point), &shares(&self.point)) <= 0.2).then_some(())?;
            let (mut step, factors) = self.linearize(oracle, &point)?;
            if magnitude(&step) <= accuracy {
                let tangent = Self::heading(&factors, self.prior.len());
                (factors.is_positive() == self.orientation && dot(&tangent, &self.tangent) > 0.9).then_some(())?;
                (self.point, self.tangent) = (point, tangent);
                return Some(corrections);
            }
            factors.solve(&mut step);
            last = Some(norm(&step)).filter(|&length| length <= 0.5 * last)?;
            add(&mut point, -1.0, &step);
        }
        None
    }

    /// Returns the points worth measuring, or `None` if the path is lost.
    pub fn iterate(&mut self, program: &Program, oracle: &mut Oracle<'_>) -> Option<Vec<Vec<f64>>> {
        let (n, z) = (self.prior.len(), self.strategies(&self.point));
        let (lambda, mut g) = (self.point[n], z.clone());
        (self.steps < MOST_STEPS && (0.0..1e14).contains(&lambda) && oracle.try_gradient(&z, &mut g)).then_some(())?;
        self.steps += 1;
        let errors = rounding::of_gradient(oracle, &z, &g, false);
        let noise = errors.iter().zip(&self.units).map(|(error, unit)| error / unit).fold(f64::EPSILON, f64::max);
        let mut points = Vec::new();
        if lambda >= self.next_try {
            self.next_try = 2.0 * lambda;
            // An action is taken to be unplayed if its share is less than what it loses.
            let unplayed = |own: std::ops::Range<usize>| {
                let (low, g, point, units) = (smallest(&g[own.clone()]), &g, &self.point, &self.units);
                own.map(move |i| point[i].exp() < (g[i] - low) / units[i])
            };
            let active: Vec<bool> = oracle.set.each().flat_map(|(_, own)| unplayed(own)).collect();
            points.push(program.action(&z, oracle.set));
            points.extend(program.finish(oracle, z, &active, &vec![0.0; program.constraints()]));
        }
        for _ in 0..40 {
            if let Some(corrections) = self.advance(oracle, 1e-8 + 4.0 * noise * (lambda + self.stride)) {
                self.stride *= [2.0, 2.0, 1.6, 1.2].get(corrections as usize).unwrap_or(&0.8);
                self.stride = self.stride.min(1.0 + norm(&self.point));
                return Some(points);
            }
            self.stride /= 2.0;
        }
        self.steps = MOST_STEPS;
        Some(points)
    }
}
