//! The equations that ACVI solves in each iteration: `G(x) = 0`, with or without a logarithmic barrier.

use crate::linalg::factor::Lu;
use crate::linalg::{Dense, add, all_finite, assign, dot, magnitude, norm};
use crate::sets::{Constraints, barrier_point};

/// A map and its Jacobian.
pub trait Equation {
    /// False where it is undefined.
    fn value(&mut self, x: &[f64], out: &mut [f64]) -> bool;

    fn jacobian(&mut self, x: &[f64]) -> Dense;
}

/// `G(y) = y - target`.
struct Pull<'a>(&'a [f64]);

impl Equation for Pull<'_> {
    fn value(&mut self, y: &[f64], out: &mut [f64]) -> bool {
        assign(out, [(1.0, y), (-1.0, self.0)]);
        true
    }

    fn jacobian(&mut self, y: &[f64]) -> Dense {
        Dense::from_fn(y.len(), y.len(), |i, j| f64::from(i == j))
    }
}

/// Sets `y` to the minimiser of `|y - target|^2 / 2 - mu sum log(slack)`. Bounds alone have a closed form.
pub fn proximal(constraints: &Constraints, mu: f64, target: &[f64], y: &mut [f64]) -> Result<(), String> {
    if !(constraints.inequalities.is_empty() && constraints.curved.is_empty()) {
        return solve(&mut Pull(target), constraints, mu, y);
    }
    for (i, (y, &v)) in y.iter_mut().zip(target).enumerate() {
        *y = barrier_point(v, constraints.lower[i], constraints.upper[i], mu);
    }
    Ok(())
}

/// Every inequality's value at a point: the bounds, then the rest, which also have their gradients.
pub struct Values {
    pub values: Vec<f64>,
    bounds: Vec<(usize, f64)>,
    gradients: Vec<Vec<f64>>,
}

impl Values {
    pub fn at(constraints: &Constraints, x: &[f64]) -> Self {
        let (mut values, bounds): (Vec<_>, _) =
            constraints.bounds().map(|(i, sign, limit)| (sign * x[i] - limit, (i, sign))).unzip();
        let linear = constraints.inequalities.iter().map(|(row, limit)| (dot(row, x) - limit, row.clone()));
        let (rest, gradients): (Vec<_>, _) =
            linear.chain(constraints.curved.iter().map(|curved| curved.evaluate(x))).unzip();
        values.extend(rest);
        Self { values, bounds, gradients }
    }

    /// Adds the gradients, weighted.
    pub fn add_gradients(&self, weights: &[f64], out: &mut [f64]) {
        self.bounds.iter().zip(weights).for_each(|(&(i, sign), weight)| out[i] += sign * weight);
        self.gradients
            .iter()
            .zip(&weights[self.bounds.len()..])
            .for_each(|(gradient, &weight)| add(out, weight, gradient));
    }
}

/// A point, slack and multiplier of the primal-dual method, or a step in them.
#[derive(Clone)]
struct Point {
    x: Vec<f64>,
    slacks: Vec<f64>,
    multipliers: Vec<f64>,
}

/// The residuals of stationarity and feasibility.
struct Residual {
    values: Values,
    stationarity: Vec<f64>,
    length: f64,
}

fn residual(equation: &mut dyn Equation, constraints: &Constraints, at: &Point) -> Option<Residual> {
    let (values, mut stationarity) = (Values::at(constraints, &at.x), vec![0.0; at.x.len()]);
    equation.value(&at.x, &mut stationarity).then_some(())?;
    values.add_gradients(&at.multipliers, &mut stationarity);
    let infeasibility: f64 = values.values.iter().zip(&at.slacks).map(|(value, slack)| (value + slack).powi(2)).sum();
    let length = (dot(&stationarity, &stationarity) + infeasibility).sqrt();
    length.is_finite().then_some(Residual { values, stationarity, length })
}

/// The Newton step towards `slack * multiplier = target`. Bounds are eliminated into the diagonal; the other
/// inequalities keep their own rows, which stays accurate when slacks are tiny.
fn newton(
    equation: &mut dyn Equation,
    constraints: &Constraints,
    at: &Point,
    now: &Residual,
    target: f64,
) -> Option<Point> {
    let Values { values, bounds, gradients } = &now.values;
    let (n, first) = (at.x.len(), bounds.len());
    let mut top = equation.jacobian(&at.x);
    for (curved, &weight) in constraints.curved.iter().zip(&at.multipliers[first + constraints.inequalities.len()..]) {
        curved.add_hessian(&at.x, weight, &mut top);
    }
    let ratio = |k: usize| at.slacks[k] / at.multipliers[k];
    let wanted = |k: usize| -values[k] - target / at.multipliers[k];
    let mut right: Vec<f64> = now.stationarity.iter().map(|r| -r).chain((first..values.len()).map(wanted)).collect();
    for (k, &(i, sign)) in bounds.iter().enumerate() {
        top.row_mut(i)[i] += 1.0 / ratio(k);
        right[i] += sign * wanted(k) / ratio(k);
    }
    let size = n + gradients.len();
    let matrix = Dense::from_fn(size, size, |i, j| match (i.checked_sub(n), j.checked_sub(n)) {
        (None, None) => top.row(i)[j],
        (None, Some(k)) => gradients[k][i],
        (Some(k), None) => gradients[k][j],
        (Some(k), Some(other)) => {
            if k == other {
                -ratio(first + k)
            } else {
                0.0
            }
        }
    });
    Lu::new(&matrix)?.solve(&mut right);
    let rest = right.split_off(n);
    let of_bounds = bounds.iter().enumerate().map(|(k, &(i, sign))| (sign * right[i] - wanted(k)) / ratio(k));
    let multipliers: Vec<f64> = of_bounds.chain(rest).collect();
    let slacks =
        (0..values.len()).map(|k| target / at.multipliers[k] - at.slacks[k] - ratio(k) * multipliers[k]).collect();
    all_finite(&right).then_some(Point { x: right, slacks, multipliers })
}

/// Solves `G(x) - mu sum grad(phi_i)/phi_i = 0` from the guess in `x`, by primal-dual Newton steps that follow
/// the central path down to `mu`. The guess need not be feasible. Without inequalities this is damped Newton.
pub fn solve(equation: &mut dyn Equation, constraints: &Constraints, mu: f64, x: &mut [f64]) -> Result<(), String> {
    const FAILED: &str = "Newton's method did not converge in an Acvi step; raise `beta`, and write inequalities that leave no interior as equations";
    let mut pull = vec![0.0; x.len()];
    equation.value(x, &mut pull);
    let size = Some(magnitude(x).max(magnitude(&pull))).filter(|size| size.is_normal()).unwrap_or(1.0);
    // Below this the barrier is lost in the rounding of the slacks.
    let mu = mu.max(1e-20 * size * size);
    let slacks: Vec<f64> = Values::at(constraints, x).values.iter().map(|value| value.abs().max(0.1 * size)).collect();
    let multipliers = slacks.iter().map(|slack| mu.max(0.01 * size * size) / slack).collect();
    let mut at = Point { x: x.to_vec(), slacks, multipliers };
    let mut now = residual(equation, constraints, &at).ok_or(FAILED)?;
    let mut length = 1.0;
    for _ in 0..300 {
        let products = || at.slacks.iter().zip(&at.multipliers).map(|(slack, multiplier)| slack * multiplier);
        let centred = products().all(|product| (product - mu).abs() <= 1e-6 * mu);
        let mean = products().sum::<f64>() / at.slacks.len().max(1) as f64;
        let target = mu.max(mean * if length > 0.9 { 0.02 } else { 0.3 });
        let step = newton(equation, constraints, &at, &now, target).ok_or(FAILED)?;
        if centred && norm(&step.x) <= 1e-10 * size {
            assign(x, [(1.0, &at.x), (1.0, &step.x)]);
            return Ok(());
        }
        let positive = at.slacks.iter().zip(&step.slacks).chain(at.multipliers.iter().zip(&step.multipliers));
        length = positive
            .filter(|(_, change)| **change < 0.0)
            .map(|(now, change)| -0.995 * now / change)
            .fold(1.0, f64::min);
        for halvings in 0.. {
            let mut next = at.clone();
            add(&mut next.x, length, &step.x);
            add(&mut next.slacks, length, &step.slacks);
            add(&mut next.multipliers, length, &step.multipliers);
            // On a curved boundary a good step raises the infeasibility by about the barrier's own size.
            let acceptable = |then: &Residual| then.length < now.length + mean.sqrt() + 1e-12 * size || halvings >= 12;
            if let Some(then) = residual(equation, constraints, &next).filter(acceptable) {
                (at, now) = (next, then);
                break;
            }
            crate::error::require!(halvings < 60, "{FAILED}");
            length /= 2.0;
        }
    }
    Err(FAILED.into())
}
