//! Semidefinite programs whose matrices have low rank, by a primal-dual interior-point method with the scaling of
//! Nesterov and Todd and the corrector of Mehrotra.
//!
//! It maximises `<C, X>` over `X` semidefinite and `p >= 0`, with slacks `s_i = b_i + <A_i, X> + B_i p >= 0`. The dual
//! minimises `b y` over multipliers `y >= 0`, with `Z = -C - sum y_i A_i` semidefinite and `q = -B'y >= 0`. `X` is
//! the Gram matrix of some unknown vectors, and `C` and each `A_i` a sum of a few inner products of their combinations.
//! An entry of the Newton system then takes four dot products.

use super::panels::Panels;
use super::{Pool, add, dot, norm, sum};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par, Scale, Side};

const MOST_ITERATIONS: usize = 80;
/// The share of the optimum that is given up to keep `Z` and `q` positive in spite of rounding.
const MARGIN: f64 = 1e-9;

/// Two combinations of the unknown vectors, as their coefficients, which stand for their inner product.
pub type Product = [Vec<f64>; 2];

#[derive(Default)]
pub struct Inequality {
    pub constant: f64,
    pub products: Vec<Product>,
    /// Entries of `p`, each with its coefficient.
    pub numbers: Vec<(usize, f64)>,
}

/// Products as the columns of two matrices, each with the number of the sum that it is part of.
struct Sums {
    sides: [Mat<f64>; 2],
    owners: Vec<usize>,
    count: usize,
}

impl Sums {
    fn new<'a>(size: usize, sums: impl ExactSizeIterator<Item = &'a [Product]>) -> Self {
        let count = sums.len();
        let (owners, all): (Vec<_>, Vec<_>) =
            sums.enumerate().flat_map(|(i, products)| products.iter().map(move |product| (i, product))).unzip();
        Self { sides: [0, 1].map(|side| Mat::from_fn(size, all.len(), |i, j| all[j][side][i])), owners, count }
    }

    fn in_basis(&self, r: &Mat<f64>) -> Self {
        Self { sides: [0, 1].map(|i| r.transpose() * &self.sides[i]), owners: self.owners.clone(), count: self.count }
    }

    /// Each sum's value at a Gram matrix.
    fn values(&self, x: &Mat<f64>) -> Vec<f64> {
        let (mapped, mut values) = (x * &self.sides[0], vec![0.0; self.count]);
        for (j, &owner) in self.owners.iter().enumerate() {
            values[owner] += dot(mapped.col_as_slice(j), self.sides[1].col_as_slice(j));
        }
        values
    }

    /// The weighted sum of their matrices.
    fn combined(&self, weights: &[f64]) -> Mat<f64> {
        let mut weighted = self.sides[0].clone();
        (self.owners.iter().enumerate()).for_each(|(j, &i)| super::scale(weighted.col_as_slice_mut(j), weights[i]));
        symmetric(&(weighted * self.sides[1].transpose()))
    }

    /// Adds the inner products of the sums' matrices, from sum `first` on.
    fn add_overlaps(&self, first: usize, panel: &mut Mat<f64>) {
        const ROWS: usize = 128;
        let [from, to] = [first, first + panel.ncols()].map(|sum| self.owners.partition_point(|&owner| owner < sum));
        let mut dots = [(); 4].map(|()| Mat::<f64>::zeros(ROWS, to - from));
        for start in (from..self.owners.len()).step_by(ROWS) {
            let owners = &self.owners[start..self.owners.len().min(start + ROWS)];
            for (out, [i, j]) in dots.iter_mut().zip([[0, 0], [1, 1], [0, 1], [1, 0]]) {
                let (rows, columns) =
                    (self.sides[i].subcols(start, owners.len()), self.sides[j].subcols(from, to - from));
                matmul(out.subrows_mut(0, owners.len()), Accum::Replace, rows.transpose(), columns, 1.0, Par::Seq);
            }
            for (j, &owner) in self.owners[from..to].iter().enumerate() {
                let (column, [a, b, c, d]) =
                    (panel.col_as_slice_mut(owner - first), dots.each_ref().map(|all| all.col_as_slice(j)));
                for (i, &row) in owners.iter().enumerate() {
                    column[row - first] += 0.5 * (a[i] * b[i] + c[i] * d[i]);
                }
            }
        }
    }
}

fn symmetric(a: &Mat<f64>) -> Mat<f64> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].midpoint(a[(j, i)]))
}

fn diagonal(values: &[f64]) -> Mat<f64> {
    Mat::from_fn(values.len(), values.len(), |i, j| if i == j { values[i] } else { 0.0 })
}

fn least_eigenvalue(a: MatRef<'_, f64>) -> f64 {
    a.self_adjoint_eigenvalues(Side::Lower).map_or(f64::NAN, |values| values[0])
}

pub struct Program {
    objective: Sums,
    inequalities: Sums,
    constants: Vec<f64>,
    /// The columns of `B`.
    numbers: Vec<Vec<(usize, f64)>>,
}

/// What the caller is shown of each iterate.
pub struct Iterate<'a> {
    pub multipliers: &'a [f64],
    /// `b y`, which bounds the optimum if the multipliers are feasible.
    pub dual: f64,
    /// About the least that the optimum can be: `<C, X>`, less what `X` gains by missing inequalities.
    pub primal: f64,
}

/// `X = R diag(l) R'` and `Z = R^-T diag(l) R^-1`. The first of `numbers` holds `s` and `p`, the second `y` and `q`.
struct Point {
    r: Mat<f64>,
    l: Vec<f64>,
    numbers: [Vec<f64>; 2],
}

/// Of the primal and the dual, with the matrices in the basis `R`.
struct Step {
    matrices: [Mat<f64>; 2],
    numbers: [Vec<f64>; 2],
}

impl Point {
    fn mean_product(&self) -> f64 {
        (dot(&self.l, &self.l) + dot(&self.numbers[0], &self.numbers[1]))
            / (self.l.len() + self.numbers[0].len()) as f64
    }

    /// The lengths of the primal and the dual step that go this share of the way to the boundary.
    fn lengths(&self, step: &Step, share: f64) -> [f64; 2] {
        [0, 1].map(|side| {
            let (l, change) = (&self.l, &step.matrices[side]);
            let relative = Mat::from_fn(l.len(), l.len(), |i, j| change[(i, j)] / (l[i] * l[j]).sqrt());
            let changes = step.numbers[side].iter().zip(&self.numbers[side]).map(|(change, now)| change / now);
            share / changes.fold(least_eigenvalue(relative.as_ref()), f64::min).min(-share).abs()
        })
    }

    fn moved(&self, step: &Step, lengths: [f64; 2]) -> Option<Self> {
        let [x, z] =
            [0, 1].map(|side| (diagonal(&self.l) + Scale(lengths[side]) * &step.matrices[side]).llt(Side::Lower));
        let (x, z) = (x.ok()?, z.ok()?);
        let svd = (z.L().transpose() * x.L()).svd().ok()?;
        let l: Vec<f64> = svd.S().column_vector().iter().copied().collect();
        let r = &self.r * (x.L() * svd.V()) * diagonal(&l.iter().map(|l| l.sqrt().recip()).collect::<Vec<_>>());
        let mut numbers = self.numbers.clone();
        (0..2).for_each(|side| add(&mut numbers[side], lengths[side], &step.numbers[side]));
        Some(Self { r, l, numbers })
    }
}

/// The linearised conditions at a point.
struct Newton<'a> {
    program: &'a Program,
    at: &'a Point,
    inequalities: Sums,
    /// By how much the equations for `s`, `Z` and `q` are missed.
    slacks: Vec<f64>,
    matrix: Mat<f64>,
    prices: Vec<f64>,
}

impl Newton<'_> {
    /// Adds the system for the change in `y`.
    fn fill(&self, first: usize, panel: &mut Mat<f64>) {
        self.inequalities.add_overlaps(first, panel);
        let (ratio, own) = (|i: usize| self.at.numbers[0][i] / self.at.numbers[1][i], first..first + panel.ncols());
        own.clone().for_each(|i| panel[(i - first, i - first)] += ratio(i));
        for (k, column) in self.program.numbers.iter().enumerate() {
            for &(j, b) in column.iter().filter(|(j, _)| own.contains(j)) {
                let weight = b * ratio(self.slacks.len() + k);
                column
                    .iter()
                    .filter(|(i, _)| *i >= first)
                    .for_each(|&(i, a)| panel[(i - first, j - first)] += a * weight);
            }
        }
    }

    /// The step towards products of `target`, corrected for the squares of a predicted one.
    fn step(&self, system: &Panels, target: f64, predicted: Option<&Step>) -> Step {
        let (Point { l, numbers: [primal, dual], .. }, count) = (self.at, self.slacks.len());
        let second =
            predicted.map_or(Mat::zeros(l.len(), l.len()), |step| symmetric(&(&step.matrices[0] * &step.matrices[1])));
        let wanted = |i: usize, j: usize| if i == j { target - l[i] * l[i] } else { 0.0 } - second[(i, j)];
        let total = Mat::from_fn(l.len(), l.len(), |i, j| wanted(i, j) / l[i].midpoint(l[j]));
        let second = |i: usize| predicted.map_or(0.0, |step| step.numbers[0][i] * step.numbers[1][i]);
        let of = |multipliers: &[f64]| {
            let z = &self.matrix - self.inequalities.combined(multipliers);
            let prices = self.program.prices(multipliers).zip(&self.prices).map(|(price, missed)| price + missed);
            let duals: Vec<f64> = multipliers.iter().copied().chain(prices).collect();
            let primals = (0..duals.len()).map(|i| (target - second(i) - primal[i] * duals[i]) / dual[i] - primal[i]);
            Step { matrices: [&total - &z, z], numbers: [primals.collect(), duals] }
        };
        // Each pass solves for what the last has left of the primal equations.
        let (mut step, mut before) = (of(&vec![0.0; count]), (f64::INFINITY, None));
        for _ in 0..4 {
            let mut left = self.program.missed(&self.inequalities, &step.matrices[0], &step.numbers[0], &self.slacks);
            let size = norm(&left.iter().zip(dual).map(|(left, y)| left * y).collect::<Vec<_>>());
            match before {
                (least, Some(earlier)) if size >= least => return earlier,
                (_, Some(_)) if size <= 1e-4 * self.at.mean_product() => break,
                _ => {}
            }
            system.solve(&mut left);
            super::blend(&mut left, -1.0, [(1.0, &step.numbers[1][..count])]);
            let is_first = step.numbers[1][..count].iter().all(|&change| change == 0.0);
            before = (if is_first { f64::INFINITY } else { size }, Some(std::mem::replace(&mut step, of(&left))));
        }
        step
    }
}

impl Program {
    /// `size` is the number of unknown vectors.
    pub fn new(size: usize, objective: &[Product], inequalities: &[Inequality]) -> Self {
        let mut numbers: Vec<Vec<_>> = Vec::new();
        for (i, inequality) in inequalities.iter().enumerate() {
            for &(k, coefficient) in &inequality.numbers {
                numbers.resize(numbers.len().max(k + 1), Vec::new());
                numbers[k].push((i, coefficient));
            }
        }
        numbers.retain(|column| !column.is_empty());
        Self {
            objective: Sums::new(size, [objective].into_iter()),
            inequalities: Sums::new(size, inequalities.iter().map(|inequality| &inequality.products[..])),
            constants: inequalities.iter().map(|inequality| inequality.constant).collect(),
            numbers,
        }
    }

    /// `-B'y`.
    fn prices(&self, multipliers: &[f64]) -> impl Iterator<Item = f64> {
        self.numbers.iter().map(|column| -column.iter().map(|&(i, b)| b * multipliers[i]).sum::<f64>())
    }

    /// `constants + A(X) + B p - s`.
    fn missed(&self, inequalities: &Sums, x: &Mat<f64>, numbers: &[f64], constants: &[f64]) -> Vec<f64> {
        let (mut values, (slacks, numbers)) = (inequalities.values(x), numbers.split_at(constants.len()));
        super::blend(&mut values, 1.0, [(1.0, constants), (-1.0, slacks)]);
        for (column, p) in self.numbers.iter().zip(numbers) {
            column.iter().for_each(|&(i, b)| values[i] += b * p);
        }
        values
    }

    /// The least of the eigenvalues of `Z` and the entries of `q`, from the program's own data alone. Multipliers that
    /// are not negative prove their bound if this is not negative either.
    pub fn least_slack(&self, multipliers: &[f64]) -> f64 {
        let z = -(self.objective.combined(&[1.0]) + self.inequalities.combined(multipliers));
        self.prices(multipliers).fold(least_eigenvalue(z.as_ref()), |least, q| if q < least { q } else { least })
    }

    /// Shows each iterate to `judge` until that returns true, rounding stops the progress or `go_on` says no.
    pub fn solve(&self, pool: &mut Pool, go_on: &dyn Fn() -> bool, mut judge: impl FnMut(&Iterate<'_>) -> bool) {
        let (size, count) = (self.objective.sides[0].nrows(), self.constants.len());
        let ones = vec![1.0; count + self.numbers.len()];
        let mut at = Point { r: Mat::identity(size, size), l: vec![1.0; size], numbers: [ones.clone(), ones] };
        let (mut system, mut short_steps) = (Panels::new(count), 0);
        for _ in 0..MOST_ITERATIONS {
            let (inequalities, objective, l) =
                (self.inequalities.in_basis(&at.r), self.objective.in_basis(&at.r), diagonal(&at.l));
            let (multipliers, prices) = at.numbers[1].split_at(count);
            let slacks = self.missed(&inequalities, &l, &at.numbers[0], &self.constants);
            let owed: f64 = (0..count).map(|i| multipliers[i] * (-slacks[i] - at.numbers[0][i]).max(0.0)).sum();
            let (dual, primal) = (dot(&self.constants, multipliers), objective.values(&l)[0] - owed);
            if judge(&Iterate { multipliers, dual, primal }) || short_steps == 3 {
                return;
            }
            let identity = at.r.transpose() * &at.r;
            let extent = (0..size).map(|i| identity[(i, i)] * at.l[i]).sum::<f64>() + sum(&at.numbers[0][count..]);
            let margin = MARGIN * dual.abs() / extent;
            let matrix =
                -(objective.combined(&[1.0]) + inequalities.combined(multipliers) + l + Scale(margin) * identity);
            let prices = self.prices(multipliers).zip(prices).map(|(price, q)| price - q - margin).collect();
            let newton = Newton { program: self, at: &at, inequalities, slacks, matrix, prices };
            if !system.factorise(pool, |first, panel| newton.fill(first, panel), go_on) {
                return;
            }
            let predicted = newton.step(&system, 0.0, None);
            let reached = at
                .moved(&predicted, at.lengths(&predicted, 0.999))
                .map_or(1.0, |next| next.mean_product() / at.mean_product());
            let step = newton.step(&system, reached.min(1.0).powi(2) * at.mean_product(), Some(&predicted));
            let lengths = at.lengths(&step, 0.95);
            short_steps = if lengths[0].max(lengths[1]) < 0.01 { short_steps + 1 } else { 0 };
            let Some(next) = at.moved(&step, lengths) else { return };
            at = next;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The relaxed maximum cut of a ring of five is (25 + 5 sqrt 5)/8 (Delorme and Poljak 1993).
    #[test]
    fn the_relaxed_cut_of_a_pentagon() {
        let unit = |i: usize, factor: f64| (0..5).map(|j| factor * f64::from(i % 5 == j)).collect::<Vec<_>>();
        let edge = |i: usize| super::super::difference(&unit(i, 0.5), &unit(i + 1, 0.5));
        let within = |i| Inequality { constant: 1.0, products: vec![[unit(i, 1.0), unit(i, -1.0)]], numbers: vec![] };
        let program = Program::new(5, &[0, 1, 2, 3, 4].map(|i| [edge(i), edge(i)]), &[0, 1, 2, 3, 4].map(within));
        let mut bound = f64::INFINITY;
        program.solve(&mut Pool::new(1), &|| true, |now| {
            bound = if program.least_slack(now.multipliers) >= 0.0 { now.dual } else { bound };
            bound - now.primal < 1e-8
        });
        assert!((0.0..1e-8).contains(&(bound - (25.0 + 5.0 * 5f64.sqrt()) / 8.0)), "{bound}");
    }
}
