//! Linear and quadratic programs over linear constraints, by Clarabel.

use super::{Constraints, Equalities};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

pub enum Outcome {
    Solved(Vec<f64>),
    Unbounded,
    Failed,
}

/// Minimises `curvature |x|^2 / 2 + linear'x`, leaving the curved constraints aside.
pub fn solve(constraints: &Constraints, equalities: &Equalities, curvature: f64, linear: &[f64]) -> Outcome {
    let n = constraints.dim();
    let (mut rows, mut columns, mut values, mut limits) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut push = |entries: &mut dyn Iterator<Item = (usize, f64)>, limit: f64| {
        for (column, value) in entries.filter(|(_, value)| *value != 0.0) {
            rows.push(limits.len());
            columns.push(column);
            values.push(value);
        }
        limits.push(limit);
    };
    for (row, limit) in equalities.rows.iter().chain(&constraints.inequalities) {
        push(&mut row.iter().copied().enumerate(), *limit);
    }
    for (i, sign, limit) in constraints.bounds() {
        push(&mut std::iter::once((i, sign)), limit);
    }
    push(&mut std::iter::empty(), 1.0); // 0 <= 1, so that the cone is never empty
    let equations = equalities.rows.len();
    let cones = [SupportedConeT::ZeroConeT(equations), SupportedConeT::NonnegativeConeT(limits.len() - equations)];
    let a = CscMatrix::new_from_triplets(limits.len(), n, rows, columns, values);
    let mut p = if curvature > 0.0 { CscMatrix::identity(n) } else { CscMatrix::zeros((n, n)) };
    p.nzval.fill(curvature);
    let settings = DefaultSettings {
        verbose: false,
        tol_gap_abs: 1e-12,
        tol_gap_rel: 1e-12,
        tol_feas: 1e-12,
        tol_infeas_rel: 1e-12,
        reduced_tol_gap_abs: 1e-9,
        reduced_tol_gap_rel: 1e-9,
        reduced_tol_feas: 1e-9,
        ..DefaultSettings::default()
    };
    let Ok(mut solver) = DefaultSolver::new(&p, linear, &a, &limits, &cones, settings) else {
        return Outcome::Failed;
    };
    solver.solve();
    match solver.solution.status {
        SolverStatus::Solved | SolverStatus::AlmostSolved => Outcome::Solved(solver.solution.x),
        SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => Outcome::Unbounded,
        _ => Outcome::Failed,
    }
}
