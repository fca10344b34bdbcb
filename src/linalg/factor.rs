//! Dense factorisations, by `faer`.

use super::{Dense, Pool, all_finite, distance, magnitude, norm};
use faer::linalg::solvers::{Llt, PartialPivLu, Solve};
use faer::{Mat, MatMut, MatRef, Side};

fn to_dense(a: MatRef<'_, f64>) -> Dense {
    Dense::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)])
}

/// The largest entry in size, and the matrix divided by it so that its squares neither overflow nor vanish.
fn normalized(a: &Dense) -> (f64, Mat<f64>) {
    let size = (0..a.rows).map(|i| magnitude(a.row(i))).fold(0.0, f64::max);
    (size, Mat::from_fn(a.rows, a.cols, |i, j| if size > 0.0 { a.row(i)[j] / size } else { 0.0 }))
}

fn eigenvalues_of(a: MatRef<'_, f64>) -> Vec<f64> {
    a.self_adjoint_eigenvalues(Side::Lower).unwrap_or_else(|_| vec![f64::NAN; a.nrows()])
}

/// The lower triangle of `A'A`, in three blocks whatever the number of threads.
fn lower_gram(a: MatRef<'_, f64>, pool: &mut Pool) -> Mat<f64> {
    use faer::linalg::matmul::triangular::{BlockStructure::*, matmul};
    let (mut gram, half) = (Mat::zeros(a.ncols(), a.ncols()), a.ncols() / 2);
    let ((left, right), (upper, _, below, lower)) = (a.split_at_col(half), gram.split_at_mut(half, half));
    let blocks = [
        (below, Rectangular, right, left),
        (upper, TriangularLower, left, left),
        (lower, TriangularLower, right, right),
    ];
    pool.for_each(blocks.into_iter(), |(block, shape, first, second)| {
        matmul(
            block,
            shape,
            faer::Accum::Replace,
            first.transpose(),
            Rectangular,
            second,
            Rectangular,
            1.0,
            faer::Par::Seq,
        );
    });
    gram
}

/// `A'A`.
pub fn gram(a: &Dense) -> Dense {
    to_dense((a.view().transpose() * a.view()).as_ref())
}

/// `A'A` in half the time, with last digits that may differ from those of [`gram`].
pub fn symmetric_gram(a: &Dense) -> Dense {
    let lower = lower_gram(a.view(), &mut Pool::new(1));
    Dense::from_fn(a.cols, a.cols, |i, j| lower[(i.max(j), i.min(j))])
}

/// The largest singular value.
pub fn spectral_norm(a: &Dense) -> f64 {
    let (size, a) = normalized(a);
    let gram = lower_gram(if a.nrows() < a.ncols() { a.transpose() } else { a.as_ref() }, &mut Pool::new(1));
    size * eigenvalues_of(gram.as_ref()).last().map_or(0.0, |top| top.abs().sqrt())
}

/// The smallest and the largest eigenvalue of `(A + A') / 2`.
pub fn eigenvalue_range(a: &Dense) -> (f64, f64) {
    let (size, a) = normalized(a);
    let values = eigenvalues_of((&a + a.transpose()).as_ref());
    (values[0] * size / 2.0, values[values.len() - 1] * size / 2.0)
}

/// The eigenvalues of a symmetric matrix, rising, and its eigenvectors as rows.
pub fn eigen(a: &Dense) -> Option<(Vec<f64>, Dense)> {
    let eigen = a.view().self_adjoint_eigen(Side::Lower).ok()?;
    Some((eigen.S().column_vector().iter().copied().collect(), to_dense(eigen.U().transpose())))
}

/// The largest `rho` for which `(M + M')/2 - rho M'M` is positive semidefinite.
///
/// With `M = U S V'` on its range, that is the smallest eigenvalue of the symmetric part of `U'V S^-1`.
/// There is none unless `M` and `M'` have the same null space.
pub fn comonotonicity(m: &Dense) -> Option<f64> {
    let (size, m) = normalized(m);
    if size == 0.0 {
        return Some(f64::INFINITY);
    }
    let svd = m.svd().ok()?;
    let (n, s) = (m.nrows(), svd.S().column_vector());
    let rank = s.iter().filter(|&&value| value > s[0] * n as f64 * f64::EPSILON).count();
    let overlap = svd.U().subcols(0, rank).transpose() * svd.V();
    if rank < n && overlap.subcols(rank, n - rank).norm_max() > 1e-7 {
        return Some(f64::NEG_INFINITY);
    }
    Some(eigenvalue_range(&Dense::from_fn(rank, rank, |i, j| overlap[(i, j)] / s[j])).0 / size)
}

/// A factorised square matrix.
pub struct Lu(PartialPivLu<f64>);

impl Lu {
    /// `None` if the matrix is singular or not finite.
    pub fn new(a: &Dense) -> Option<Self> {
        let lu = a.view().partial_piv_lu();
        let regular = (0..a.rows).all(|i| lu.U()[(i, i)].is_normal() && all_finite(a.row(i)));
        regular.then_some(Self(lu))
    }

    /// Whether the determinant is positive.
    pub fn is_positive(&self) -> bool {
        let (mut order, mut positive) = (self.0.P().arrays().0.to_vec(), true);
        for i in 0..order.len() {
            while order[i] != i {
                let place = order[i];
                order.swap(i, place);
                positive = !positive;
            }
            positive ^= self.0.U()[(i, i)] < 0.0;
        }
        positive
    }

    /// Replaces `b` by the solution of `A x = b`.
    pub fn solve(&self, b: &mut [f64]) {
        let n = b.len();
        self.0.solve_in_place(MatMut::from_column_major_slice_mut(b, n, 1));
    }
}

/// A factorised positive definite matrix.
pub struct Cholesky(Llt<f64>);

impl Cholesky {
    /// Of a matrix that is positive definite but for rounding.
    pub fn new(a: &Dense) -> Option<Self> {
        let lifted =
            |lift: f64| Mat::from_fn(a.rows, a.rows, |i, j| a.row(i)[j] * if i == j { 1.0 + lift } else { 1.0 });
        [0.0, 1e-14, 1e-11].into_iter().find_map(|lift| lifted(lift).llt(Side::Lower).ok()).map(Self)
    }

    /// Replaces `b` by `L^-1 b`, where the matrix is `L L'`.
    pub fn whiten(&self, b: &mut [f64]) {
        let n = b.len();
        self.0.L().solve_lower_triangular_in_place(MatMut::from_column_major_slice_mut(b, n, 1));
    }

    /// Replaces `b` by `L'^-1 b`.
    pub fn unwhiten(&self, b: &mut [f64]) {
        let n = b.len();
        self.0.L().transpose().solve_upper_triangular_in_place(MatMut::from_column_major_slice_mut(b, n, 1));
    }

    /// Of `A'A + diag(diagonal)`, for solutions that add up to zero: a constant is added to every entry,
    /// which leaves those alone and keeps the matrix definite when `A weights = 0`. The `weights` add up to 1.
    pub fn of_normal_equations(a: &Dense, diagonal: &[f64], weights: &[f64], pool: &mut Pool) -> Option<Self> {
        let (mut matrix, n) = (lower_gram(a.view(), pool), a.cols);
        let constant = (0..n).map(|i| weights[i] * matrix[(i, i)]).sum::<f64>() / n as f64;
        for j in 0..n {
            matrix[(j, j)] += diagonal[j] + 1e-15 * matrix[(j, j)];
            matrix.col_as_slice_mut(j)[j..].iter_mut().for_each(|entry| *entry += constant);
        }
        matrix.llt(Side::Lower).ok().map(Self)
    }

    pub fn solve(&self, b: &mut [f64]) {
        let n = b.len();
        self.0.solve_in_place(MatMut::from_column_major_slice_mut(b, n, 1));
    }
}

/// The size that a small coordinate of `x` is taken to have, for a difference.
fn least_size(x: &[f64]) -> f64 {
    Some(1e-2 * magnitude(x)).filter(|&size| size > 1e-5).unwrap_or(1e-2)
}

/// The Jacobian of `f` at `x` by central differences of relative size `width`.
pub fn jacobian(x: &[f64], width: f64, mut f: impl FnMut(&[f64], &mut [f64])) -> Dense {
    let n = x.len();
    let (mut moved, mut below) = (x.to_vec(), vec![0.0; n]);
    let mut columns = Dense::zeros(n, n);
    let floor = least_size(x);
    for j in 0..n {
        let h = width * x[j].abs().max(floor);
        moved[j] = x[j] - h;
        f(&moved, &mut below);
        moved[j] = x[j] + h;
        f(&moved, columns.row_mut(j));
        moved[j] = x[j];
        // At the edge of the function's domain only one side is defined.
        let mut span = 2.0 * h;
        if !all_finite(&below) {
            f(x, &mut below);
            span = h;
        } else if !all_finite(columns.row(j)) {
            f(x, columns.row_mut(j));
            span = h;
        }
        columns.row_mut(j).iter_mut().zip(&below).for_each(|(above, below)| *above = (*above - below) / span);
    }
    columns.transposed()
}

/// [`jacobian`] at a width at which a sixteenth of it gives the same, and the size of its error. `None` if there is
/// no such width, as at a kink. `size` is the length of `f(x)`.
pub fn checked_jacobian(x: &[f64], size: f64, mut f: impl FnMut(&[f64], &mut [f64])) -> Option<(Dense, f64)> {
    let (n, mut width) = (x.len(), 1e-5);
    let mut coarse = jacobian(x, width, &mut f);
    while width > 1e-14 {
        let fine = jacobian(x, width / 16.0, &mut f);
        let whole = |row: &dyn Fn(usize) -> f64| norm(&(0..n).map(row).collect::<Vec<_>>());
        let (change, length) = (whole(&|i| distance(coarse.row(i), fine.row(i))), whole(&|i| norm(coarse.row(i))));
        let rounding = 64.0 * f64::EPSILON * size / (width * least_size(x));
        if change <= 1e-2 * length + rounding {
            return Some((coarse, change + rounding));
        }
        (coarse, width) = (fine, width / 16.0);
    }
    None
}

/// The matrix whose columns are the images of the unit vectors under the linear map `f`.
pub fn matrix_of(n: usize, mut f: impl FnMut(&[f64], &mut [f64])) -> Dense {
    let (mut unit, mut columns) = (vec![0.0; n], Dense::zeros(n, n));
    for j in 0..n {
        unit[j] = 1.0;
        f(&unit, columns.row_mut(j));
        unit[j] = 0.0;
    }
    columns.transposed()
}
