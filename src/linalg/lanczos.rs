//! Eigenvalues of operators too large to factorise.

use super::random::{Stream, normals, stream};
use super::{Dense, assign, blend, dot, factor, norm, scale};

/// Estimates the smallest and the largest eigenvalue of a symmetric operator on the subspace that `project`
/// projects onto. Both lie inside the true range.
pub fn extreme_eigenvalues(
    n: usize,
    steps: usize,
    project: impl Fn(&mut [f64]),
    mut apply: impl FnMut(&[f64], &mut [f64]),
) -> (f64, f64) {
    let mut v = normals(&mut stream(0, Stream::Estimate, 0), n);
    project(&mut v);
    let length = norm(&v).max(f64::MIN_POSITIVE);
    scale(&mut v, 1.0 / length);
    let (mut previous, mut image) = (vec![0.0; n], vec![0.0; n]);
    let (mut diagonal, mut beside) = (Vec::new(), vec![0.0]);
    for k in 0..steps.min(n) {
        apply(&v, &mut image);
        diagonal.push(dot(&image, &v));
        blend(&mut image, 1.0, [(-beside[k], &previous), (-diagonal[k], &v)]);
        project(&mut image);
        let length = norm(&image);
        if length <= 1e-12 * (diagonal[k].abs() + beside[k]) {
            break;
        }
        beside.push(length);
        assign(&mut previous, [(1.0 / length, &image)]);
        std::mem::swap(&mut previous, &mut v);
    }
    factor::eigenvalue_range(&Dense::from_fn(diagonal.len(), diagonal.len(), |i, j| match i.abs_diff(j) {
        0 => diagonal[i],
        1 => beside[i.max(j)],
        _ => 0.0,
    }))
}
