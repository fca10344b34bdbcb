//! A large positive definite matrix as panels of columns, which threads fill and factorise side by side.

use super::Pool;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, Par};

const WIDTH: usize = 128;

/// Each panel holds its columns from the diagonal down.
pub struct Panels {
    panels: Vec<Mat<f64>>,
    /// What gives the matrix a unit diagonal.
    scales: Vec<f64>,
    /// What is then added to the diagonal. It grows whenever rounding has used up a pivot.
    lift: f64,
}

impl Panels {
    pub fn new(size: usize) -> Self {
        let panels = (0..size).step_by(WIDTH).map(|first| Mat::zeros(size - first, WIDTH.min(size - first)));
        Self { panels: panels.collect(), scales: vec![1.0; size], lift: 1e-15 }
    }

    /// `fill` adds the entries to a panel of zeros, whose first row and column it is told. False if the matrix is not
    /// finite, or `go_on` says so.
    pub fn factorise(
        &mut self,
        pool: &mut Pool,
        fill: impl Fn(usize, &mut Mat<f64>) + Sync,
        go_on: &dyn Fn() -> bool,
    ) -> bool {
        while !self.attempt(pool, &fill, go_on) {
            self.lift *= 10.0;
            if self.lift > 1e-8 || !go_on() {
                return false;
            }
        }
        true
    }

    fn attempt(
        &mut self,
        pool: &mut Pool,
        fill: impl Fn(usize, &mut Mat<f64>) + Sync,
        go_on: &dyn Fn() -> bool,
    ) -> bool {
        let Self { panels, scales, lift } = self;
        pool.for_each(panels.iter_mut().zip(scales.chunks_mut(WIDTH)).enumerate(), |(k, (panel, scales))| {
            panel.fill(0.0);
            fill(k * WIDTH, panel);
            scales.iter_mut().enumerate().for_each(|(j, scale)| *scale = panel[(j, j)].sqrt().recip());
        });
        pool.for_each(panels.iter_mut().enumerate(), |(k, panel)| {
            let scales = &scales[k * WIDTH..];
            for (j, &own) in scales[..panel.ncols()].iter().enumerate() {
                panel.col_as_slice_mut(j).iter_mut().zip(scales).for_each(|(entry, other)| *entry *= own * other);
                panel[(j, j)] += *lift;
            }
        });
        let mut room = MemBuffer::new(cholesky_in_place_scratch::<f64>(WIDTH, Par::Seq, Default::default()));
        for k in 0..panels.len() {
            let Some((panel, later)) = panels[k..].split_first_mut() else { break };
            let width = panel.ncols();
            let (mut top, mut below) = panel.split_at_row_mut(width);
            let stack = MemStack::new(&mut room);
            if cholesky_in_place(top.as_mut(), Default::default(), Par::Seq, stack, Default::default()).is_err()
                || !go_on()
            {
                return false;
            }
            let half = below.nrows() / 2;
            pool.for_each(<[_; 2]>::from(below.as_mut().split_at_row_mut(half)).into_iter(), |rows| {
                top.as_ref().solve_lower_triangular_in_place(rows.transpose_mut())
            });
            pool.for_each(later.iter_mut().enumerate(), |(j, target)| {
                let rows = below.as_ref().subrows(j * WIDTH, target.nrows());
                let columns = rows.subrows(0, target.ncols()).transpose();
                matmul(target, Accum::Add, rows, columns, -1.0, Par::Seq);
            });
        }
        true
    }

    /// Replaces `b` by the solution, once the matrix is factorised.
    pub fn solve(&self, b: &mut [f64]) {
        let rescale = |b: &mut [f64]| b.iter_mut().zip(&self.scales).for_each(|(b, scale)| *b *= scale);
        fn split<'a>(b: &'a mut [f64], panel: &Mat<f64>) -> (MatMut<'a, f64>, MatMut<'a, f64>) {
            let (first, rows) = (b.len() - panel.nrows(), panel.nrows());
            MatMut::from_column_major_slice_mut(&mut b[first..], rows, 1).split_at_row_mut(panel.ncols())
        }
        rescale(b);
        for panel in &self.panels {
            let ((top, below), (mut own, rest)) = (panel.split_at_row(panel.ncols()), split(b, panel));
            top.solve_lower_triangular_in_place(own.as_mut());
            matmul(rest, Accum::Add, below, own.as_ref(), -1.0, Par::Seq);
        }
        for panel in self.panels.iter().rev() {
            let ((top, below), (mut own, rest)) = (panel.split_at_row(panel.ncols()), split(b, panel));
            matmul(own.as_mut(), Accum::Add, below.transpose(), rest.as_ref(), -1.0, Par::Seq);
            top.transpose().solve_upper_triangular_in_place(own);
        }
        rescale(b);
    }
}
