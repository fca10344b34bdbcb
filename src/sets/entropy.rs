//! The regulariser `w sum x log x` on a simplex.

use crate::linalg::{TINY, largest, scale, smallest, sum};

/// A share that has underflowed to zero counts as this in the logarithm.
const FLOOR: f64 = 1e-277;

/// The `y > 0` with `y + ln y = t` (Wright's omega function).
fn omega(t: f64) -> f64 {
    if t < -40.0 {
        return t.exp();
    }
    let mut y = if t > 1.0 { t - t.ln() } else { t.exp() / (1.0 + t.exp()) };
    for _ in 0..8 {
        let step = (t - y - y.ln()) / (1.0 + y);
        y *= 1.0 + step;
        if step.abs() < 1e-9 {
            break;
        }
    }
    y
}

/// The proximal map, for `a` the step times the weight. It solves `x + a ln x = v + level`, with the level by Newton's
/// method from above, where the sum of `x` is convex and too large.
pub fn prox(v: &mut [f64], a: f64, total: f64) {
    let top = largest(v);
    let share = |v: f64, level: f64| a * omega(((v - top) + level) / a - a.ln());
    let mut level = total + a * total.ln();
    for _ in 0..200 {
        let (all, slope) =
            v.iter().map(|&v| share(v, level)).fold((0.0, 0.0), |(all, slope), x| (all + x, slope + x / (x + a)));
        let next = level - (all - total) / slope;
        if next.is_nan() || next >= level {
            break;
        }
        level = next;
    }
    v.iter_mut().for_each(|v| *v = Some(share(*v, level)).filter(|x| x.is_nan() || *x >= TINY).unwrap_or(0.0));
    scale(v, total / sum(v));
}

/// Replaces `g` by the logit response to it.
pub fn respond(g: &mut [f64], weight: f64, total: f64) {
    let low = smallest(g);
    g.iter_mut().for_each(|g| *g = ((low - *g) / weight).exp());
    scale(g, total / sum(g));
}

pub fn logarithm(x: f64) -> f64 {
    x.max(FLOOR).ln()
}

/// `x ln(x/y) - x + y`, from the logarithm of `y`.
pub fn divergence(x: f64, best: f64) -> f64 {
    let excess = logarithm(x) - best;
    if excess.abs() < 1.0 { x * (excess + (-excess).exp_m1()) } else { x * (excess - 1.0) + best.exp() }
}

/// The gain of the logit response, which is the weight times the divergence from it. No term of this sum is negative, so it
/// keeps its digits near an equilibrium.
pub fn gap(x: &[f64], g: &[f64], weight: f64, total: f64) -> f64 {
    let low = smallest(g);
    let level = (total / g.iter().map(|g| ((low - g) / weight).exp()).sum::<f64>()).ln();
    weight * x.iter().zip(g).map(|(&x, g)| divergence(x, level + (low - g) / weight)).sum::<f64>().max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::{Stream, normals, stream};

    #[test]
    fn the_proximal_map_meets_its_optimality_conditions_at_any_scale() {
        let rng = &mut stream(1, Stream::Start, 0);
        for (size, a, total) in
            [(1.0, 0.1, 1.0), (1e-3, 1e-9, 1.0), (1e6, 1e7, 1.0), (50.0, 1.0, 300.0), (1.0, 1e-3, 1.0)]
        {
            let v: Vec<f64> = normals(rng, 40).iter().map(|v| v * size).collect();
            let mut x = v.clone();
            prox(&mut x, a, total);
            let levels: Vec<f64> =
                x.iter().zip(&v).filter(|(x, _)| **x > 0.0).map(|(x, v)| x + a * x.ln() - v).collect();
            assert!(
                largest(&levels) - smallest(&levels) <= 1e-12 * (size + total) && (sum(&x) / total - 1.0).abs() < 1e-15
            );
            assert!(x.iter().zip(&v).all(|(x, v)| *x > 0.0 || (v + levels[0]) / a < -600.0));
        }
    }
}
