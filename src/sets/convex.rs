//! General convex sets: polytopes, intersections and smooth inequalities.
//! Where a solver fails, the answer is NaN and never an approximation.

use super::conic::{self, Outcome};
use super::constraints::Row;
use super::curved::defined;
use super::nearest::Polyhedron;
use super::{Constraints, Equalities, Set};
use crate::error::require;
use crate::linalg::random::{Random, Stream, normals, stream};
use crate::linalg::{add, all_finite, difference, distance, dot, magnitude, norm, scale};
use std::sync::OnceLock;

/// A constraint this close, relative to the size of the set, counts as active.
const ACTIVE: f64 = 1e-11;

pub struct Convex {
    pub(super) constraints: Constraints,
    pub(super) equalities: Equalities,
    /// A point where every curved constraint and its gradient are defined.
    pub(super) defined_at: Vec<f64>,
    /// The point nearest the origin.
    home: Vec<f64>,
    diameter: OnceLock<f64>,
}

impl Convex {
    pub fn new(constraints: Constraints) -> Result<Self, String> {
        const EMPTY: &str = "the set is empty: no point meets all its constraints; loosen or remove one";
        let dim = constraints.dim();
        require!(constraints.lower.iter().zip(&constraints.upper).all(|(low, high)| low <= high), "{EMPTY}");
        let equalities = Equalities::new(&constraints.equations)?;
        let mut set =
            Self { constraints, equalities, defined_at: Vec::new(), home: vec![0.0; dim], diameter: OnceLock::new() };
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
        set.defined_at = home.ok_or("found no point where the inequalities are defined; add bounds that say where")?;
        let nearest = [vec![0.0; dim], set.defined_at.clone()].into_iter().find_map(|mut x| {
            set.resolve(&mut x, 0.0);
            all_finite(&x).then_some(x)
        });
        set.home = nearest.ok_or(format!("{EMPTY}{}", if set.is_linear() { "" } else { " (or one is not convex)" }))?;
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
    pub(super) fn size(&self, x: &[f64]) -> f64 {
        let limits = self.constraints.inequalities.iter().map(|(_, limit)| limit.abs()).filter(|&limit| limit > 0.0);
        magnitude(x).max(magnitude(&self.home)).max(limits.reduce(f64::min).unwrap_or(1.0).min(1.0))
    }

    pub(super) fn polyhedron<'a>(&'a self, rows: &'a [Row]) -> Polyhedron<'a> {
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
        let is_active = |(row, limit): &Row| dot(row, x) >= limit - near;
        let binding = self.constraints.curved.iter().filter_map(|curved| Some((curved, self.plane(curved, x)?.0)));
        let (binding, planes): (Vec<_>, Vec<Row>) = binding.filter(|(_, plane)| is_active(plane)).unzip();
        let linear = self.constraints.inequalities.iter().filter(|row| is_active(row)).cloned();
        let mut rows: Vec<Row> = linear.chain(planes).map(|(row, _)| (row, 0.0)).collect();
        let (lower, upper) =
            (side(&self.constraints.lower, f64::NEG_INFINITY), side(&self.constraints.upper, f64::INFINITY));
        let equalities = Equalities { rows: self.equalities.rows.iter().map(|(row, _)| (row.clone(), 0.0)).collect() };
        for _ in 0..100 + 4 * x.len() {
            let mut direction: Vec<f64> = g.iter().map(|g| -g).collect();
            if (Polyhedron { lower: &lower, upper: &upper, rows: &rows, equalities: &equalities })
                .project(&mut direction)
                .is_none()
            {
                break;
            }
            // At a kink the cone has further faces. One that blocks the direction shows just ahead along it.
            let (length, mut ahead, known) = (norm(&direction), x.to_vec(), rows.len());
            if length > 1e-13 * norm(g) {
                add(&mut ahead, 10.0 * near / length, &direction);
                for ((row, _), _) in binding.iter().filter_map(|curved| self.plane(curved, &ahead)) {
                    if dot(&row, &direction) > 1e-9 * length && rows.iter().all(|(old, _)| distance(old, &row) > 1e-4) {
                        rows.push((row, 0.0));
                    }
                }
            }
            if rows.len() == known {
                return length * length;
            }
        }
        f64::NAN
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
