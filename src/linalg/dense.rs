//! Row-major matrices, padded so that every row starts on a cache line.

use super::{LANES, Workspace, add, dot, join, simd};

/// Entries in one task of a parallel product. The split depends on the matrix alone.
const TASK: usize = 1 << 16;
const MOST_TASKS: usize = 64;
/// Rows that share one pass over the vectors.
const GROUP: usize = 4;

type Lane = [f64; LANES];

#[derive(Debug)]
pub struct Dense {
    pub rows: usize,
    pub cols: usize,
    stride: usize,
    offset: usize,
    data: Vec<f64>,
}

fn aligned_offset(buffer: &[f64]) -> usize {
    buffer.as_ptr().align_offset(size_of::<Lane>()).min(LANES)
}

/// Writes the products of `N` rows with `y` and, if `BOTH`, adds the rows weighted by `x` to `sums`.
#[inline(always)]
fn pass<const N: usize, const BOTH: bool>(rows: &[Lane], x: &[f64], y: &[Lane], ay: &mut [f64], sums: &mut [Lane]) {
    let width = y.len();
    let rows: [&[Lane]; N] = std::array::from_fn(|r| &rows[r * width..][..width]);
    let x: [f64; N] = std::array::from_fn(|r| if BOTH { x[r] } else { 0.0 });
    let sums = &mut sums[..width];
    let mut dots = [[0.0; LANES]; N];
    for j in 0..width {
        let (y, mut sum) = (y[j], sums[j]);
        for r in 0..N {
            let a = rows[r][j];
            for i in 0..LANES {
                dots[r][i] = a[i].mul_add(y[i], dots[r][i]);
                sum[i] = a[i].mul_add(x[r], sum[i]);
            }
        }
        if BOTH {
            sums[j] = sum;
        }
    }
    // Without the barrier the compiler vectorises across the rows, which needs a shuffle for every load.
    let dots = std::hint::black_box(dots);
    for r in 0..N {
        ay[r] = join(dots[r], |a, b| a + b);
    }
}

#[inline(always)]
fn passes<const BOTH: bool>(rows: &[Lane], x: &[f64], y: &[Lane], ay: &mut [f64], sums: &mut [Lane]) {
    let grouped = ay.len() / GROUP * GROUP;
    let x_from = |r: usize| if BOTH { &x[r..] } else { x };
    for r in (0..grouped).step_by(GROUP) {
        pass::<GROUP, BOTH>(&rows[r * y.len()..], x_from(r), y, &mut ay[r..], sums);
    }
    for r in grouped..ay.len() {
        pass::<1, BOTH>(&rows[r * y.len()..], x_from(r), y, &mut ay[r..], sums);
    }
}

impl Dense {
    /// Calls `entry` row by row.
    pub fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let stride = if cols < LANES { cols } else { cols.next_multiple_of(LANES) };
        let data = super::zeros(rows * stride + LANES);
        let mut matrix = Self { rows, cols, stride, offset: aligned_offset(&data), data };
        for i in 0..rows {
            matrix.row_mut(i).iter_mut().enumerate().for_each(|(j, value)| *value = entry(i, j));
        }
        matrix
    }

    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self::from_fn(rows, cols, |_, _| 0.0)
    }

    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.data[self.offset + i * self.stride..][..self.cols]
    }

    pub fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.data[self.offset + i * self.stride..][..self.cols]
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.cols, self.rows, |i, j| self.row(j)[i])
    }

    /// Applies `change` to every row, and returns the transpose.
    pub fn mapped_and_transposed(mut self, change: impl Fn(&mut [f64])) -> Self {
        (0..self.rows).for_each(|i| change(self.row_mut(i)));
        self.transposed()
    }

    pub fn view(&self) -> faer::MatRef<'_, f64> {
        faer::MatRef::from_row_major_slice_with_stride(&self.data[self.offset..], self.rows, self.cols, self.stride)
    }

    /// `ay = A y`.
    pub fn multiply(&self, y: &[f64], ay: &mut [f64], work: &mut Workspace) {
        if self.cols < LANES {
            return ay.iter_mut().enumerate().for_each(|(i, out)| *out = dot(self.row(i), y));
        }
        self.products::<false>(&[], y, ay, &mut [], work);
    }

    /// `atx = A' x`.
    pub fn multiply_transposed(&self, x: &[f64], atx: &mut [f64]) {
        atx.fill(0.0);
        for (i, &weight) in x.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            add(atx, weight, self.row(i));
        }
    }

    /// `ay = A y` and `atx = A' x`, reading the matrix once.
    #[inline]
    pub fn multiply_both(&self, x: &[f64], y: &[f64], ay: &mut [f64], atx: &mut [f64], work: &mut Workspace) {
        match self.cols {
            1 => self.narrow::<1>(x, y, ay, atx),
            2 => self.narrow::<2>(x, y, ay, atx),
            3 => self.narrow::<3>(x, y, ay, atx),
            4 => self.narrow::<4>(x, y, ay, atx),
            5 => self.narrow::<5>(x, y, ay, atx),
            6 => self.narrow::<6>(x, y, ay, atx),
            7 => self.narrow::<7>(x, y, ay, atx),
            _ => self.products::<true>(x, y, ay, atx, work),
        }
    }

    #[inline]
    fn narrow<const N: usize>(&self, x: &[f64], y: &[f64], ay: &mut [f64], atx: &mut [f64]) {
        let (y, mut sums) = (&y[..N], [0.0; N]);
        for ((row, x), out) in self.data[self.offset..].as_chunks::<N>().0.iter().zip(x).zip(ay) {
            *out = (0..N).fold(0.0, |sum, j| sum + row[j] * y[j]);
            (0..N).for_each(|j| sums[j] += row[j] * x);
        }
        atx.copy_from_slice(&sums);
    }

    fn products<const BOTH: bool>(&self, x: &[f64], y: &[f64], ay: &mut [f64], atx: &mut [f64], work: &mut Workspace) {
        let stride = self.stride;
        let height = (TASK / stride).max(self.rows.div_ceil(MOST_TASKS)).max(4 * GROUP).next_multiple_of(GROUP);
        let length = (self.rows.div_ceil(height) + 1) * stride;
        if work.scratch.len() < length + LANES {
            work.scratch.resize(length + LANES, 0.0);
        }
        let offset = aligned_offset(&work.scratch);
        let (padded, partials) = work.scratch[offset..][..length].split_at_mut(stride);
        padded[..self.cols].copy_from_slice(y);
        padded[self.cols..].fill(0.0);
        let y = padded.as_chunks().0;
        let run = |(task, (ay, sums)): (usize, (&mut [f64], &mut [f64]))| {
            let rows = self.data[self.offset + task * height * stride..].as_chunks().0;
            let x = if BOTH { &x[task * height..] } else { x };
            sums.fill(0.0);
            simd!(passes::<BOTH>(rows, x, y, ay, sums.as_chunks_mut().0));
        };
        // Every other product runs each half backwards, and so begins with the rows still in its thread's cache.
        work.backwards = !work.backwards;
        let half = self.rows.div_ceil(height) / 2;
        if work.backwards && half > 1 {
            let ((upper, lower), (first, second)) =
                (ay.split_at_mut(half * height), partials.split_at_mut(half * stride));
            let tasks = |from: usize, ay, sums| {
                let parts = <[f64]>::chunks_mut(ay, height).zip(<[f64]>::chunks_mut(sums, stride));
                parts.enumerate().map(move |(task, part)| (from + task, part)).rev()
            };
            work.pool.for_each(tasks(0, upper, first).chain(tasks(half, lower, second)), run);
        } else {
            work.pool.for_each(ay.chunks_mut(height).zip(partials.chunks_mut(stride)).enumerate(), run);
        }
        if BOTH {
            atx.copy_from_slice(&partials[..self.cols]);
            partials.chunks(stride).skip(1).for_each(|partial| add(atx, 1.0, &partial[..self.cols]));
        }
    }
}
