//! The nearest point of a box cut by a few equations.
//!
//! For multipliers `m` of the equations `E x = d`, the nearest point of the box is `clip(v - E'm)`. Newton's
//! method finds the `m` that meets the equations. Unlike an active-set method, it takes up hundreds of
//! bounds in one step.

use super::Equalities;
use crate::linalg::factor::Lu;
use crate::linalg::{Dense, add, decreasing_root, dot, magnitude, max, min, norm, sum_of};

/// False, with `x` unchanged, if it does not reach rounding error.
pub fn project(x: &mut [f64], lower: &[f64], upper: &[f64], Equalities { rows }: &Equalities) -> bool {
    let clip = |v: &[f64]| -> Vec<f64> {
        v.iter().zip(lower).zip(upper).map(|((&v, &low), &high)| min(high, max(low, v))).collect()
    };
    let mut shifted = x.to_vec();
    for _ in 0..60 {
        let point = clip(&shifted);
        let mut step: Vec<f64> = rows.iter().map(|(row, level)| dot(row, &point) - level).collect();
        let (miss, size) = (norm(&step), magnitude(&shifted).max(norm(&point)));
        if miss <= 8.0 * f64::EPSILON * size * (rows.len() as f64).sqrt() {
            // From far away, that rounding error is not small beside the point.
            let near = miss <= 1e-14 * norm(&point) || size <= 16.0 * norm(&point);
            x.copy_from_slice(if near { &point } else { return false });
            return true;
        }
        let free = |row: &[f64]| -> Vec<f64> {
            (0..x.len()).map(|i| if point[i] == shifted[i] { row[i] } else { 0.0 }).collect()
        };
        let masked: Vec<_> = rows.iter().map(|(row, _)| free(row)).collect();
        let hessian =
            Dense::from_fn(rows.len(), rows.len(), |i, j| dot(&masked[i], &masked[j]) + 1e-10 * f64::from(i == j));
        let Some(factors) = Lu::new(&hessian) else { return false };
        factors.solve(&mut step);
        let (mut direction, mut level) = (vec![0.0; x.len()], 0.0);
        for ((row, value), &weight) in rows.iter().zip(&step) {
            add(&mut direction, weight, row);
            level += weight * value;
        }
        let length = decreasing_root(0.0, 1.0, |t| {
            let mut moved = shifted.clone();
            add(&mut moved, -t, &direction);
            let point = clip(&moved);
            moved.iter_mut().zip(&point).for_each(|(moved, point)| *moved -= point);
            (
                dot(&direction, &point) - level,
                -sum_of(&direction, &moved, |d, cut| if cut == 0.0 { d * d } else { 0.0 }),
            )
        });
        if length == 0.0 {
            return false;
        }
        add(&mut shifted, -length, &direction);
    }
    false
}
