//! Exact best responses, and from them the Nash gap.

use super::Problem;
use crate::games::{Game, Responses};
use crate::linalg::{Dense, Matrix, Workspace, add, assign, blend, difference, distance, dot, factor, norm};
use crate::sets::{Domain, Set, Shape, linear_gap};

/// The most coordinates of a player whose own block is not a multiple of the identity.
const LARGEST: usize = 1500;
const MOST_ITERATIONS: usize = 50_000;

/// The Hessian of a player's cost in its own action.
pub enum Curvature {
    /// This multiple of the identity; negative only for one coordinate.
    Uniform(f64),
    /// Positive semidefinite, with its largest eigenvalue.
    Convex(Dense, f64),
    /// Positive semidefinite on a free set: the eigenvalues and eigenvectors.
    Free(Vec<f64>, Dense),
    /// With a negative eigenvalue, on a free set.
    Bottomless,
}

impl Curvature {
    fn new(hessian: Option<Matrix>, set: &dyn Set) -> Result<Self, String> {
        let Some(hessian) = hessian else { return Ok(Self::Uniform(0.0)) };
        let (n, first) = (set.dim(), hessian.get(0, 0));
        let uniform = hessian.all(|i, j, value| i == j || value == 0.0) && (0..n).all(|i| hessian.get(i, i) == first);
        if uniform && (first >= 0.0 || (n == 1 && set.unregularized().is_none())) {
            return Ok(Self::Uniform(first));
        }
        crate::error::require!(n <= LARGEST, "is quadratic in more than {LARGEST} coordinates of its own");
        let hessian = hessian.to_dense();
        let mut along = hessian.transposed();
        for _ in 0..2 {
            (0..n).for_each(|i| set.flatten(along.row_mut(i)));
            along = along.transposed();
        }
        let (lowest, highest) = factor::eigenvalue_range(&along);
        // Flattening leaves rounding errors of the whole Hessian's size.
        let rounding = 1e-13 * (0..n).map(|i| norm(hessian.row(i))).fold(highest, f64::max);
        let convex = lowest >= -10.0 * rounding;
        match (set.shape() == Shape::Free, convex) {
            (true, true) => factor::eigen(&hessian)
                .map(|(values, vectors)| Self::Free(values, vectors))
                .ok_or("is not finite".into()),
            (true, false) => Ok(Self::Bottomless),
            (false, true) if highest > rounding => Ok(Self::Convex(along, highest)),
            (false, true) => Ok(Self::Uniform(0.0)),
            (false, false) => Err("is not convex in its own action, so it has no exact best response".into()),
        }
    }

    /// Writes a best response to `best` and returns what it gains: infinite if there is none, NaN if the search failed.
    fn respond(&self, set: &dyn Set, x: &[f64], g: &[f64], best: &mut [f64]) -> f64 {
        let gain = |best: &[f64], c: f64| {
            let change = (0..x.len()).map(|i| (best[i] - x[i]) * (g[i] + c * (best[i] - x[i]) / 2.0)).sum::<f64>();
            crate::linalg::max(0.0, set.penalty(x) - set.penalty(best) - change)
        };
        match *self {
            Self::Uniform(0.0) => {
                let gain = linear_gap(set, x, g, best);
                blend(best, -1.0, [(1.0, x)]);
                set.resolve(best, 0.0);
                gain
            }
            Self::Uniform(c) if c > 0.0 => {
                assign(best, [(1.0, x), (-1.0 / c, g)]);
                set.resolve(best, 1.0 / c);
                gain(best, c)
            }
            Self::Uniform(c) => {
                let (mut low, mut high) = ([1.0], [-1.0]);
                if !(set.minimize(&mut low) && set.minimize(&mut high)) {
                    return f64::INFINITY;
                }
                best.copy_from_slice(if gain(&low, c) > gain(&high, c) { &low } else { &high });
                gain(best, c)
            }
            Self::Bottomless => f64::INFINITY,
            Self::Free(ref values, ref vectors) => {
                best.copy_from_slice(x);
                let (top, mut total) = (values[values.len() - 1], 0.0);
                for (i, &value) in values.iter().enumerate() {
                    let slope = dot(vectors.row(i), g);
                    if value > 1e-13 * top {
                        add(best, -slope / value, vectors.row(i));
                        total += slope * slope / (2.0 * value);
                    } else if slope.abs() > 1e-12 * (norm(g) + top * norm(x)) {
                        return f64::INFINITY;
                    }
                }
                total
            }
            Self::Convex(ref hessian, top) => descend(hessian, top, set, x, g, best),
        }
    }
}

/// Minimises the convex quadratic by accelerated proximal gradient steps with restarts, to rounding error.
fn descend(hessian: &Dense, top: f64, set: &dyn Set, x: &[f64], g: &[f64], best: &mut [f64]) -> f64 {
    let (mut ahead, mut before, mut slope, mut work) = (x.to_vec(), x.to_vec(), g.to_vec(), Workspace::new(1));
    let mut gain = |y: &[f64], slope: &mut [f64]| {
        let moved = difference(y, x);
        hessian.multiply(&moved, slope, &mut work);
        let change = dot(&moved, g) + dot(&moved, slope) / 2.0;
        add(slope, 1.0, g);
        set.penalty(x) - set.penalty(y) - change
    };
    best.copy_from_slice(x);
    let (mut run, mut first) = (0.0, None);
    for k in 1..=MOST_ITERATIONS {
        gain(&ahead, &mut slope);
        before.copy_from_slice(best);
        assign(best, [(1.0, &ahead), (-1.0 / top, &slope)]);
        set.resolve(best, 1.0 / top);
        let moved = distance(best, &ahead);
        if moved <= 1e-8 * *first.get_or_insert(moved) + 8.0 * f64::EPSILON * (norm(best) + norm(&slope) / top) {
            return gain(best, &mut slope).max(0.0);
        }
        if k % 512 == 0 && set.diameter().is_infinite() {
            // If a leap along the current heading still gains, a million times as far, the cost has no floor.
            let (now, leap) = (gain(best, &mut slope), 1e6 * (norm(best) + norm(x)) / distance(best, &before));
            assign(&mut slope, [(1.0 + leap, best), (-leap, &before)]);
            set.resolve(&mut slope, 0.0);
            if gain(&slope.clone(), &mut slope) > 1e5 * now.abs() {
                return f64::INFINITY;
            }
        }
        let overshot = (0..x.len()).map(|i| (ahead[i] - best[i]) * (best[i] - before[i])).sum::<f64>() > 0.0;
        run = if overshot { 0.0 } else { run + 1.0 };
        assign(&mut ahead, [(1.0 + run / (run + 3.0), best), (-run / (run + 3.0), &before)]);
    }
    f64::NAN
}

pub enum BestResponses {
    /// Costs are linear in the own action, so the Nash gap is the gap.
    Linear,
    /// One for each player; or with shared constraints one for all.
    Quadratic(Vec<Curvature>),
    /// Quadratic, with Hessians that depend on the other players.
    Varying,
    Own,
    Unknown(String),
}

/// With shared constraints all deviate within the joint set, each against the others' present actions.
fn curvatures(game: &dyn Game, feasible: &Domain, z: &[f64]) -> Result<Vec<Curvature>, String> {
    let layout = game.layout();
    if feasible.players() == layout.players() {
        let one = |(player, (set, _))| {
            Curvature::new(game.curvature(player, z), set).map_err(|why| format!("player {player}'s cost {why}"))
        };
        return feasible.each().enumerate().map(one).collect();
    }
    let mut all = Dense::zeros(z.len(), z.len());
    for (player, own) in layout.ranges().enumerate() {
        if let Some(block) = game.curvature(player, z) {
            block.visit(0..own.len(), |i, j, value| all.row_mut(own.start + i)[own.start + j] = value);
        }
    }
    Ok(vec![Curvature::new(Some(Matrix::Dense(all)), feasible.set(0)).map_err(|why| format!("a player's cost {why}"))?])
}

impl BestResponses {
    pub fn new(game: &dyn Game, feasible: &Domain, shared: bool, start: &[f64]) -> Self {
        match game.responses() {
            Responses::Linear => Self::Linear,
            Responses::Quadratic { constant: true } => {
                curvatures(game, feasible, start).map_or_else(Self::Unknown, Self::Quadratic)
            }
            Responses::Quadratic { constant: false } => Self::Varying,
            Responses::Own if shared => {
                Self::Unknown("this game's best responses do not cover shared constraints".into())
            }
            Responses::Own => Self::Own,
            Responses::Unknown(reason) => Self::Unknown(reason),
        }
    }

    /// Why the Nash gap may be missing.
    pub fn why_missing(&self) -> &str {
        match self {
            Self::Unknown(reason) => reason,
            Self::Varying => "a player's cost is not convex in its own action at this point",
            _ => "the search for a best response did not converge at this point",
        }
    }

    /// `linear_gap` is the gap over the whole feasible set.
    pub fn nash_gap(&self, problem: &Problem, z: &[f64], g: &[f64], linear_gap: f64) -> Option<f64> {
        let total = |curvatures: &[Curvature]| {
            let mut best = vec![0.0; z.len()];
            let players = curvatures.iter().zip(problem.feasible().each());
            players
                .map(|(curvature, (set, own))| curvature.respond(set, &z[own.clone()], &g[own.clone()], &mut best[own]))
                .sum()
        };
        let gap = match self {
            Self::Linear => linear_gap,
            Self::Quadratic(curvatures) => total(curvatures),
            Self::Varying => total(&curvatures(&*problem.game, problem.feasible(), z).ok()?),
            Self::Own => problem.game.nash_gap(z)?,
            Self::Unknown(_) => return None,
        };
        (!gap.is_nan()).then_some(gap)
    }

    /// One player's best response, in a game without shared constraints.
    pub fn respond(&self, problem: &Problem, player: usize, z: &[f64], g: &[f64]) -> Option<Vec<f64>> {
        let (game, set, own) = (&*problem.game, problem.sets.set(player), problem.game.layout().range(player));
        let mut best = g[own.clone()].to_vec();
        let curvature = match self {
            Self::Quadratic(curvatures) => &curvatures[player],
            Self::Varying => &Curvature::new(game.curvature(player, z), set).ok()?,
            _ => return game.best_response(player, z).or_else(|| set.minimize(&mut best).then_some(best)),
        };
        curvature.respond(set, &z[own.clone()], &g[own], &mut best).is_finite().then_some(best)
    }
}
