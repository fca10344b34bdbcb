//! Projection onto a set with curved constraints.
//!
//! Tangent planes are added until the projection onto them is nearly feasible, which converges from
//! anywhere. Newton steps (sequential quadratic programming) then finish to rounding error.

use super::constraints::Row;
use super::nearest::Polyhedron;
use super::{Convex, Curved, Equalities};
use crate::linalg::{Dense, add, all_finite, assign, difference, distance, dot, factor, magnitude, norm, scale};

/// The half-space `value + gradient'(x - at) <= 0` with a unit row, and the length that was divided out.
fn tangent_plane(at: &[f64], value: f64, mut gradient: Vec<f64>) -> (Row, f64) {
    let length = Some(norm(&gradient)).filter(|&length| length > 0.0).unwrap_or(1.0);
    scale(&mut gradient, 1.0 / length);
    let limit = dot(&gradient, at) - value / length;
    ((gradient, limit), length)
}

pub fn defined(curved: &Curved, x: &[f64]) -> Option<(f64, Vec<f64>)> {
    Some(curved.evaluate(x)).filter(|(value, gradient)| value.is_finite() && norm(gradient).is_finite())
}

impl Convex {
    /// The tangent plane at `x`. That one may be undefined, or the function so steep that
    /// it hardly cuts `x` off however infeasible it is. Then it is the deepest cut on the way to a defined
    /// point, or if none cuts, the plane just inside the edge.
    pub(super) fn plane(&self, curved: &Curved, x: &[f64]) -> Option<(Row, f64)> {
        let plane_at = |share: f64| {
            let mut at = x.to_vec();
            assign(&mut at, [(1.0 - share, x), (share, &self.defined_at)]);
            defined(curved, &at).map(|(value, gradient)| (tangent_plane(&at, value, gradient), value))
        };
        let depth = |((row, limit), _): &(Row, f64)| dot(row, x) - limit;
        let is_deeper = |plane: &(Row, f64), than: f64| depth(plane) > 2.0 * than.max(0.0) + 1e-13 * self.size(x);
        let local = plane_at(0.0);
        if let Some((plane, value)) = &local
            && (*value <= 0.0
                || ![1e-6, 0.1].into_iter().filter_map(plane_at).any(|(other, _)| is_deeper(&other, depth(plane))))
        {
            return local.map(|(plane, _)| plane);
        }
        let shares = (1..46).map(|halvings| 0.5f64.powi(halvings)).flat_map(|share| [share, 1.0 - share]);
        let planes = shares.filter_map(|share| Some(plane_at(share)?.0));
        let deepest = planes.max_by(|a, b| depth(a).total_cmp(&depth(b))).filter(|plane| is_deeper(plane, 0.0));
        deepest.or_else(|| local.or_else(|| plane_at(1e-30)).or_else(|| plane_at(1e-14)).map(|(plane, _)| plane))
    }

    pub(super) fn project_curved(&self, target: &[f64]) -> Option<Vec<f64>> {
        let mut rows = self.constraints.inequalities.clone();
        let mut owners: Vec<(usize, f64)> = Vec::new();
        let mut tolerance = 1e-3;
        for _ in 0..400 + 30 * target.len() {
            let mut x = target.to_vec();
            let weights = self.polyhedron(&rows).project(&mut x)?;
            let mut multipliers = vec![0.0; self.constraints.curved.len()];
            for (&(owner, length), weight) in owners.iter().zip(&weights[self.constraints.inequalities.len()..]) {
                multipliers[owner] += weight / length;
            }
            if owners.len() > 4 * x.len() + 20 {
                // Dropping the planes that do not bind leaves the projection where it is.
                let linear = self.constraints.inequalities.len();
                for i in (linear..rows.len()).rev().filter(|&i| weights[i] == 0.0) {
                    rows.remove(i);
                    owners.remove(i - linear);
                }
            }
            let mut worst = 0.0f64;
            for (owner, curved) in self.constraints.curved.iter().enumerate() {
                let (row, length) = self.plane(curved, &x)?;
                let violation = (dot(&row.0, &x) - row.1) / self.size(&x);
                if violation > 0.0 {
                    worst = worst.max(violation);
                    rows.push(row);
                    owners.push((owner, length));
                }
            }
            if owners.is_empty() {
                return Some(x);
            }
            if worst <= tolerance {
                // Newton's method fails at a kink, where the planes alone are exact.
                let planes_suffice = worst <= 1e-14 * (magnitude(target) / self.size(&x)).max(1.0);
                if let Some(x) = self.polish(target, x.clone(), multipliers).or(planes_suffice.then_some(x)) {
                    return Some(x);
                }
                tolerance = worst / 100.0;
            }
        }
        None
    }

    /// Newton steps. Each is a projection onto the linearised set in the metric of the Lagrangian's Hessian.
    fn polish(&self, target: &[f64], mut x: Vec<f64>, mut multipliers: Vec<f64>) -> Option<Vec<f64>> {
        let n = x.len();
        for _ in 0..12 {
            let mut hessian = Dense::from_fn(n, n, |i, j| f64::from(i == j));
            let mut rows: Vec<Row> = Vec::new();
            for (curved, &multiplier) in self.constraints.curved.iter().zip(&multipliers) {
                let ((mut row, limit), length) = self.plane(curved, &x)?;
                if multiplier > 0.0 {
                    curved.add_hessian(&x, multiplier, &mut hessian);
                }
                let slack = length * (limit - dot(&row, &x));
                scale(&mut row, length);
                rows.push((row, slack));
            }
            let slack = |(row, limit): Row| {
                let slack = limit - dot(&row, &x);
                (row, slack)
            };
            rows.extend(self.constraints.rows().map(slack));
            let (values, vectors) = factor::eigen(&hessian)?;
            let whiten = |v: &[f64]| (0..n).map(|i| dot(vectors.row(i), v) / values[i].max(1.0).sqrt()).collect();
            let origin = vec![0.0; n];
            let (rows, lengths): (Vec<_>, Vec<_>) =
                rows.iter().map(|(row, slack)| tangent_plane(&origin, -slack, whiten(row))).unzip();
            let equations = self.equalities.rows.iter().cloned().map(slack).map(|(row, gap)| (whiten(&row), gap));
            let equalities = Equalities::new(&equations.collect::<Vec<_>>()).ok()?;
            let mut step: Vec<f64> = whiten(&difference(target, &x));
            let weights =
                Polyhedron { lower: &[], upper: &[], rows: &rows, equalities: &equalities }.project(&mut step)?;
            (0..multipliers.len()).for_each(|i| multipliers[i] = weights[i] / lengths[i]);
            let before = x.clone();
            (0..n).for_each(|i| add(&mut x, step[i] / values[i].max(1.0).sqrt(), vectors.row(i)));
            let rounding = 1e-13 * self.size(&x) + 1e-14 * magnitude(target);
            if distance(&x, &before) <= 10.0 * rounding {
                for (i, sign, limit) in self.constraints.bounds() {
                    if sign * x[i] >= limit - rounding {
                        x[i] = sign * limit;
                    }
                }
                return all_finite(&x).then_some(x);
            }
        }
        None
    }
}
