//! Row-major matrices, padded so that every row starts on a cache line.

use super::{LANES, Workspace, add, dot, join, simd};

/// Entries in one task of a parallel product. The split depends on the matrix alone.
const TASK: usize = 1 << 16;
const MOST_TASKS: usize = 64;
/// Rows that share one pass over the vectors.
const GROUP: usize = 4;
/// Entries of the vectors that share one pass over the matrix: they and their sums should fit the first cache.
const SHARED: usize = 2048;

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

/// One task's rows against each copy's vectors. The rows of a group stay in the first cache from copy to copy.
/// `out` has, for each copy, the sums of the rows and then `height` products.
#[inline(always)]
fn passes<const BOTH: bool>(
    rows: &[Lane],
    count: usize,
    x: &[f64],
    x_stride: usize,
    ys: &[Lane],
    width: usize,
    out: &mut [Lane],
) {
    let each = out.len() / (ys.len() / width);
    out.chunks_exact_mut(each).for_each(|out| out[..width].fill([0.0; LANES]));
    let mut r = 0;
    while r < count {
        for (copy, (y, out)) in ys.chunks_exact(width).zip(out.chunks_exact_mut(each)).enumerate() {
            let ((sums, ay), x) = (out.split_at_mut(width), if BOTH { &x[copy * x_stride + r..] } else { x });
            let (rows, ay) = (&rows[r * width..], &mut ay.as_flattened_mut()[r..]);
            match count - r {
                GROUP.. => pass::<GROUP, BOTH>(rows, x, y, ay, sums),
                2.. => pass::<2, BOTH>(rows, x, y, ay, sums),
                _ => pass::<1, BOTH>(rows, x, y, ay, sums),
            }
        }
        r += if count - r >= GROUP { GROUP } else { (count - r).min(2) };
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
        self.products::<false>(y, ay, 1, work);
    }

    /// `atx = A' x`.
    pub fn multiply_transposed(&self, x: &[f64], atx: &mut [f64]) {
        atx.fill(0.0);
        for (i, &weight) in x.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            add(atx, weight, self.row(i));
        }
    }

    /// For each `(x, y)` of those laid end to end in `zs`, writes `(A y, A'x)`, reading the matrix once for several.
    /// Each gets the bits that it would get alone.
    #[inline]
    pub fn multiply_both(&self, zs: &[f64], outs: &mut [f64], work: &mut Workspace) {
        let length = self.rows + self.cols;
        if self.cols >= LANES {
            let copies = (SHARED / self.stride).max(1);
            let groups = zs.chunks(copies * length).zip(outs.chunks_mut(copies * length));
            return groups.for_each(|(zs, outs)| self.products::<true>(zs, outs, zs.len() / length, work));
        }
        for (z, out) in zs.chunks_exact(length).zip(outs.chunks_exact_mut(length)) {
            let ((x, y), (ay, atx)) = (z.split_at(self.rows), out.split_at_mut(self.rows));
            match self.cols {
                1 => self.narrow::<1>(x, y, ay, atx),
                2 => self.narrow::<2>(x, y, ay, atx),
                3 => self.narrow::<3>(x, y, ay, atx),
                4 => self.narrow::<4>(x, y, ay, atx),
                5 => self.narrow::<5>(x, y, ay, atx),
                6 => self.narrow::<6>(x, y, ay, atx),
                _ => self.narrow::<7>(x, y, ay, atx),
            }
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

    /// With `BOTH`, each copy has `(x, y)` in `zs` and `(A y, A'x)` in `outs`; otherwise only `y` and `A y`.
    fn products<const BOTH: bool>(&self, zs: &[f64], outs: &mut [f64], copies: usize, work: &mut Workspace) {
        let (stride, rows, cols) = (self.stride, self.rows, self.cols);
        let height = (TASK / stride).max(rows.div_ceil(MOST_TASKS)).max(4 * GROUP).next_multiple_of(GROUP).min(rows);
        let each = stride + height.next_multiple_of(LANES);
        let length = copies * (stride + rows.div_ceil(height) * each);
        if work.scratch.len() < length + LANES {
            work.scratch.resize(length + LANES, 0.0);
        }
        let (offset, first) = (aligned_offset(&work.scratch), if BOTH { rows } else { 0 });
        let (ys, partials) = work.scratch[offset..][..length].split_at_mut(copies * stride);
        for (padded, z) in ys.chunks_exact_mut(stride).zip(zs.chunks_exact(first + cols)) {
            padded[stride - LANES..].copy_from_slice(&[0.0; LANES]);
            padded[..cols].copy_from_slice(&z[first..]);
        }
        let run = |(task, out): (usize, &mut [f64])| {
            let (own, count) =
                (self.data[self.offset + task * height * stride..].as_chunks().0, height.min(rows - task * height));
            let x = if BOTH { &zs[task * height..] } else { &[] };
            simd!(passes::<BOTH>(own, count, x, rows + cols, ys.as_chunks().0, stride / LANES, out.as_chunks_mut().0));
        };
        // Every other product runs backwards, and so begins with the rows that are still in each thread's cache.
        work.backwards = !work.backwards;
        let tasks = partials.chunks_exact_mut(copies * each).enumerate();
        if work.backwards {
            work.pool.for_each_backwards(tasks, run)
        } else {
            work.pool.for_each(tasks, run)
        }
        for (copy, out) in outs.chunks_exact_mut(if BOTH { rows + cols } else { rows }).enumerate() {
            let (ay, atx) = out.split_at_mut(rows);
            for (task, ay) in ay.chunks_mut(height).enumerate() {
                let partial = &partials[(task * copies + copy) * each..];
                ay.copy_from_slice(&partial[stride..][..ay.len()]);
                match task {
                    _ if !BOTH => {}
                    0 => atx.copy_from_slice(&partial[..cols]),
                    _ => add(atx, 1.0, &partial[..cols]),
                }
            }
        }
    }
}
