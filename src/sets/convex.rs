//! General convex sets: polytopes, intersections and smooth inequalities.
//!
//! Curved constraints are met in two stages. Tangent planes are added until the projection onto them is
//! nearly feasible, which converges from anywhere; Newton steps (sequential quadratic programming) then
//! finish to rounding error. Where a solver fails, the answer is NaN and never an approximation.

use super::conic::{self, Outcome};
use super::constraints::Row;
use super::nearest::Polyhedron;
use super::{Constraints, Curved, Equalities, Set};
use crate::error::require;
use crate::linalg::random::{Random, Stream, normals, stream};
use crate::linalg::{Dense, add, all_finite, assign, difference, distance, dot, factor, magnitude, norm, scale};
use std::sync::OnceLock;

/// A constraint this close, relative to the size of the set, counts as active.
const ACTIVE: f64 = 1e-11;

pub struct Convex {
    constraints: Constraints,
    equalities: Equalities,
    /// A point where every curved constraint is defined: once the set is built, the one nearest the origin.
    home: Vec<f64>,
    diameter: OnceLock<f64>,
}

/// The half-space `value + gradient'(x - at) <= 0` with a unit row, and the length that was divided out.
fn tangent_plane(at: &[f64], value: f64, mut gradient: Vec<f64>) -> (Row, f64) {
    let length = Some(norm(&gradient)).filter(|&length| length > 0.0).unwrap_or(1.0);
    scale(&mut gradient, 1.0 / length);
    let limit = dot(&gradient, at) - value / length;
    ((gradient, limit), length)
}

fn defined(curved: &Curved, x: &[f64]) -> Option<(f64, Vec<f64>)> {
    Some(curved.evaluate(x)).filter(|(value, gradient)| value.is_finite() && norm(gradient).is_finite())
}

impl Convex {
    pub fn new(constraints: Constraints) -> Result<Self, String> {
        const EMPTY: &str = "the set is empty: no point meets all its constraints; loosen or remove one";
        let dim = constraints.dim();
        require!(constraints.lower.iter().zip(&constraints.upper).all(|(low, high)| low <= high), "{EMPTY}");
        let equalities = Equalities::new(&constraints.equations)?;
        let mut set = Self { constraints, equalities, home: vec![0.0; dim], diameter: OnceLock::new() };
        let mut rng = stream(0, Stream::Estimate, 0);
        let mut home = None;
        for attempt in 0..200 {
            let mut x = if attempt < 3 { vec![[1.0, 0.0, 0.1][attempt]; dim] } else { normals(&mut rng, dim) };
            scale(&mut x, 10f64.powi(attempt as i32 / 50));
            require!(set.project_linear(&mut x), "{EMPTY}");
            if set.constraints.curved.iter().all(|curved| defined(curved, &x).is_some()) {
                home = Some(x);
                break;
            }
        }
        set.home = home.ok_or("found no point where the inequalities are defined; add bounds that say where")?;
        for mut x in [set.home.clone(), vec![0.0; dim]] {
            set.resolve(&mut x, 0.0);
            require!(all_finite(&x), "{EMPTY}{}", if set.is_linear() { "" } else { " (or one is not convex)" });
            set.home = x;
        }
        set.check_convexity(&mut rng)?;
        Ok(set)
    }

    /// Looks for two points at which a tangent plane lies above the function.
    fn check_convexity(&self, rng: &mut Random) -> Result<(), String> {
        for attempt in 0..if self.is_linear() { 0 } else { 60 } {
            let [a, b] = [(); 2].map(|()| {
                let mut x = self.home.clone();
                add(&mut x, self.size(&self.home) * [0.1, 1.0, 3.0][attempt % 3], &normals(rng, self.dim()));
                self.project_linear(&mut x);
                x
            });
            for (number, curved) in self.constraints.curved.iter().enumerate() {
                if let (Some((at_a, slope)), Some((at_b, _))) = (defined(curved, &a), defined(curved, &b)) {
                    let rise = dot(&slope, &difference(&b, &a));
                    require!(
                        at_a + rise <= at_b + 1e-8 * (at_a.abs() + at_b.abs() + rise.abs()),
                        "nonlinear inequality {number} is not convex between {} and {}; write it as convex <= concave",
                        crate::text::point(&a),
                        crate::text::point(&b)
                    );
                }
            }
        }
        Ok(())
    }

    fn is_linear(&self) -> bool {
        self.constraints.curved.is_empty()
    }

    /// The length against which closeness is judged near `x`.
    fn size(&self, x: &[f64]) -> f64 {
        let limits = self.constraints.inequalities.iter().map(|(_, limit)| limit.abs()).filter(|&limit| limit > 0.0);
        magnitude(x).max(magnitude(&self.home)).max(limits.reduce(f64::min).unwrap_or(1.0).min(1.0))
    }

    fn polyhedron<'a>(&'a self, rows: &'a [Row]) -> Polyhedron<'a> {
        let Constraints { lower, upper, .. } = &self.constraints;
        Polyhedron { lower, upper, rows, equalities: &self.equalities }
    }

    fn project_linear(&self, x: &mut [f64]) -> bool {
        let target: Vec<f64> = x.iter().map(|x| -x).collect();
        if self.polyhedron(&self.constraints.inequalities).project(x).is_some() {
            return true;
        }
        let Outcome::Solved(nearest) = conic::solve(&self.constraints, &self.equalities, 1.0, &target) else {
            return false;
        };
        x.copy_from_slice(&nearest);
        true
    }

    /// A tangent plane that cuts `x` off, taken on the way to `home` if the function is undefined at `x`.
    fn cut(&self, curved: &Curved, x: &[f64]) -> Option<(Row, f64)> {
        let (mut at, mut inside, mut outside) = (x.to_vec(), self.home.clone(), x.to_vec());
        for attempt in 0..200 {
            match defined(curved, &at) {
                Some((value, gradient)) if attempt == 0 || value > 0.0 => {
                    return Some(tangent_plane(&at, value, gradient));
                }
                Some(_) => inside.clone_from(&at),
                None => outside.clone_from(&at),
            }
            assign(&mut at, [(0.5, &inside), (0.5, &outside)]);
        }
        None
    }

    fn project_curved(&self, target: &[f64]) -> Option<Vec<f64>> {
        let mut rows = self.constraints.inequalities.clone();
        let mut owners: Vec<(usize, f64)> = Vec::new();
        let mut tolerance = 1e-3;
        for _ in 0..2000 {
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
                let (row, length) = self.cut(curved, &x)?;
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
                let (value, gradient) = defined(curved, &x)?;
                curved.add_hessian(&x, multiplier, &mut hessian);
                rows.push((gradient, -value));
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

    /// Minimises `<g, x>`, for `|g| = 1`, by proximal steps of growing length.
    fn minimize_curved(&self, g: &[f64]) -> Outcome {
        let mut x = self.home.clone();
        let size = self.size(&x);
        for step in 0..200 {
            let (before, length) = (x.clone(), self.size(&x) * 4f64.powi(step.min(7)));
            add(&mut x, -length, g);
            self.resolve(&mut x, 0.0);
            if !all_finite(&x) {
                return Outcome::Failed;
            } else if magnitude(&x) > 1e12 * size {
                return Outcome::Unbounded;
            } else if distance(&x, &before) <= 1e-10 * length {
                return Outcome::Solved(x);
            }
        }
        // Only a face that is level to within the last step's tilt takes this long.
        Outcome::Solved(x)
    }

    /// The diameter of a simplex around the set if it has lower bounds and no others, and else of a box.
    fn extent(&self) -> f64 {
        let Constraints { lower, upper, .. } = &self.constraints;
        if all_finite(lower) && upper.iter().all(|side| side.is_infinite()) {
            let mut far = vec![-1.0; self.dim()];
            let bounded = self.minimize(&mut far) && all_finite(&far);
            return if bounded { 2f64.sqrt() * difference(&far, lower).iter().sum::<f64>() } else { f64::INFINITY };
        }
        let mut squares = 0.0;
        for i in 0..self.dim() {
            let [low, high] = [(1.0, lower[i]), (-1.0, upper[i])].map(|(sign, bound)| {
                if bound.is_finite() {
                    return bound;
                }
                let mut g = vec![0.0; self.dim()];
                g[i] = sign;
                if self.minimize(&mut g) && g[i].is_finite() { g[i] } else { bound }
            });
            squares += (high - low).powi(2);
            if squares.is_infinite() {
                break;
            }
        }
        squares.sqrt()
    }
}

impl Set for Convex {
    fn name(&self) -> &'static str {
        if self.is_linear() { "Polytope" } else { "convex set" }
    }

    fn dim(&self) -> usize {
        self.constraints.dim()
    }

    fn resolve(&self, x: &mut [f64], _step: f64) {
        let solved = all_finite(x)
            && if self.is_linear() {
                self.project_linear(x)
            } else {
                self.project_curved(x).map(|nearest| x.copy_from_slice(&nearest)).is_some()
            };
        if !solved {
            x.fill(f64::NAN);
        }
    }

    fn minimize(&self, g: &mut [f64]) -> bool {
        let full = norm(g);
        self.flatten(g);
        let length = norm(g);
        let outcome = if !length.is_finite() {
            Outcome::Failed
        } else if length <= 4.0 * f64::EPSILON * full {
            Outcome::Solved(self.home.clone())
        } else {
            scale(g, 1.0 / length);
            if self.is_linear() {
                conic::solve(&self.constraints, &self.equalities, 0.0, g)
            } else {
                self.minimize_curved(g)
            }
        };
        let outcome =
            if matches!(outcome, Outcome::Failed) && all_finite(g) { self.minimize_curved(g) } else { outcome };
        match outcome {
            Outcome::Solved(x) => {
                g.copy_from_slice(&x);
                self.resolve(g, 0.0);
            }
            Outcome::Failed => g.fill(f64::NAN),
            Outcome::Unbounded => return false,
        }
        true
    }

    /// By Moreau's decomposition, the squared length of the projection of `-g` onto the tangent cone.
    fn squared_residual(&self, x: &[f64], g: &[f64]) -> f64 {
        let near = ACTIVE * self.size(x);
        let side = |bounds: &[f64], open: f64| -> Vec<f64> {
            bounds.iter().zip(x).map(|(bound, x)| if bound == x { 0.0 } else { open }).collect()
        };
        let planes = self.constraints.curved.iter().map(|curved| {
            let (value, gradient) = curved.evaluate(x);
            tangent_plane(x, value, gradient).0
        });
        let rows: Vec<Row> = (self.constraints.inequalities.iter().cloned().chain(planes))
            .filter(|(row, limit)| dot(row, x) >= limit - near)
            .map(|(row, _)| (row, 0.0))
            .collect();
        let cone = Polyhedron {
            lower: &side(&self.constraints.lower, f64::NEG_INFINITY),
            upper: &side(&self.constraints.upper, f64::INFINITY),
            rows: &rows,
            equalities: &Equalities { rows: self.equalities.rows.iter().map(|(row, _)| (row.clone(), 0.0)).collect() },
        };
        let mut direction: Vec<f64> = g.iter().map(|g| -g).collect();
        cone.project(&mut direction).map_or(f64::NAN, |_| dot(&direction, &direction))
    }

    fn is_costly(&self) -> bool {
        true
    }

    fn diameter(&self) -> f64 {
        *self.diameter.get_or_init(|| self.extent())
    }

    fn center(&self, out: &mut [f64]) {
        out.copy_from_slice(&self.home);
    }

    fn flatten(&self, direction: &mut [f64]) {
        self.equalities.flatten(direction);
    }

    /// The largest ball of a polytope, up to the set's own size: a linear program in the centre and radius.
    fn inner_ball(&self) -> Option<(Vec<f64>, f64)> {
        let n = self.dim();
        let mut lifted = Constraints::none(n + 1);
        lifted.upper[n] = 10.0 * self.size(&self.home);
        for (mut row, limit) in self.is_linear().then(|| self.constraints.rows())? {
            let mut along = row.clone();
            self.flatten(&mut along);
            row.push(norm(&along));
            lifted.inequalities.push((row, limit));
        }
        let rows = self.equalities.rows.iter().map(|(row, level)| ([row, &[0.0][..]].concat(), *level)).collect();
        let objective: Vec<f64> = (0..=n).map(|i| -f64::from(i == n)).collect();
        let Outcome::Solved(mut center) = conic::solve(&lifted, &Equalities { rows }, 0.0, &objective) else {
            return None;
        };
        let radius = center.pop()? * (1.0 - 1e-8);
        (radius > 1e-9 * lifted.upper[n]).then_some((center, radius))
    }

    fn constraints(&self) -> Option<Constraints> {
        Some(self.constraints.clone())
    }
}
