//! The nearest point of a polyhedron, by the dual active-set method of Goldfarb and Idnani (1983).
//!
//! It ends on the exact face after finitely many steps. An interior-point solver would stop short of the
//! face, where the tangent residual jumps, and is too slow to call several times a round.

use super::Equalities;
use super::constraints::Row;
use crate::linalg::{add, dot, magnitude, norm, scale};

/// A polyhedron whose inequality rows have length 1. Without bounds, `lower` and `upper` are empty.
pub struct Polyhedron<'a> {
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    pub rows: &'a [Row],
    pub equalities: &'a Equalities,
}

#[derive(Clone, Copy, PartialEq)]
enum Face {
    Lower(usize),
    Upper(usize),
    Row(usize),
}

/// The active normals as `basis * triangle`, with the triangle stored by columns.
#[derive(Default)]
struct Active {
    faces: Vec<Face>,
    multipliers: Vec<f64>,
    basis: Vec<Vec<f64>>,
    triangle: Vec<Vec<f64>>,
}

impl Active {
    /// Removes from `normal` its part along the active normals and the equations; returns that part in the basis.
    fn split(&self, normal: &mut [f64], equalities: &Equalities) -> Vec<f64> {
        let mut along = vec![0.0; self.basis.len()];
        for _ in 0..2 {
            equalities.flatten(normal);
            for (along, basis) in along.iter_mut().zip(&self.basis) {
                let weight = dot(normal, basis);
                add(normal, -weight, basis);
                *along += weight;
            }
            if norm(normal) > 0.5 {
                break;
            }
        }
        along
    }

    fn solve(&self, mut along: Vec<f64>) -> Vec<f64> {
        for (j, column) in self.triangle.iter().enumerate().rev() {
            along[j] /= column[j];
            let weight = along[j];
            add(&mut along[..j], -weight, &column[..j]);
        }
        along
    }

    /// Drops a face and restores the triangle with plane rotations.
    fn remove(&mut self, at: usize) {
        self.faces.remove(at);
        self.multipliers.remove(at);
        self.triangle.remove(at);
        for j in at..self.triangle.len() {
            let (a, b) = (self.triangle[j][j], self.triangle[j][j + 1]);
            let (cos, sin) = (a / a.hypot(b), b / a.hypot(b));
            let rotate = |p: f64, q: f64| (cos * p + sin * q, cos * q - sin * p);
            for column in &mut self.triangle[j..] {
                (column[j], column[j + 1]) = rotate(column[j], column[j + 1]);
            }
            self.triangle[j].pop();
            let (first, second) = self.basis.split_at_mut(j + 1);
            first[j].iter_mut().zip(&mut second[0]).for_each(|(p, q)| (*p, *q) = rotate(*p, *q));
        }
        self.basis.pop();
    }
}

impl Polyhedron<'_> {
    fn violation(&self, face: Face, x: &[f64]) -> f64 {
        match face {
            Face::Lower(i) => self.lower[i] - x[i],
            Face::Upper(i) => x[i] - self.upper[i],
            Face::Row(i) => dot(&self.rows[i].0, x) - self.rows[i].1,
        }
    }

    fn normal(&self, face: Face, dim: usize) -> Vec<f64> {
        let unit = |at: usize, sign: f64| (0..dim).map(|i| if i == at { sign } else { 0.0 }).collect();
        match face {
            Face::Lower(i) => unit(i, -1.0),
            Face::Upper(i) => unit(i, 1.0),
            Face::Row(i) => self.rows[i].0.clone(),
        }
    }

    /// Projects `x` and returns the multiplier of each row; `None` if the polyhedron is empty.
    pub fn project(&self, x: &mut [f64]) -> Option<Vec<f64>> {
        let few_equations = (1..=self.lower.len() / 8).contains(&self.equalities.rows.len());
        if self.rows.is_empty() && few_equations && super::slice::project(x, self.lower, self.upper, self.equalities) {
            return Some(Vec::new());
        }
        let size = magnitude(x);
        self.equalities.project(x);
        let bounds = (0..self.lower.len()).flat_map(|i| [Face::Lower(i), Face::Upper(i)]);
        let faces = bounds.chain((0..self.rows.len()).map(Face::Row));
        let (mut active, mut implied) = (Active::default(), Vec::new());
        for _ in 0..100 + 20 * (x.len() + self.rows.len()) {
            let tolerance = 4e-15 * size.max(magnitude(x));
            let worst = (faces.clone().map(|face| (self.violation(face, x), face)))
                .filter(|(by, face)| *by > tolerance && !active.faces.contains(face) && !implied.contains(face))
                .max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((violation, face)) = worst else {
                return Some(self.settle(x, &active, tolerance));
            };
            // A face that the active ones imply can seem violated, by their rounding errors.
            let negligible = violation <= 1e4 * tolerance;
            if !self.enter(face, x, &mut active, negligible) {
                implied.push(negligible.then_some(face)?);
            }
        }
        None
    }

    /// Moves `x` onto `face`, dropping the faces whose multipliers reach zero on the way.
    fn enter(&self, face: Face, x: &mut [f64], active: &mut Active, negligible: bool) -> bool {
        let mut multiplier = 0.0;
        loop {
            let mut direction = self.normal(face, x.len());
            let mut along = active.split(&mut direction, self.equalities);
            let (length, rates) = (norm(&direction), active.solve(along.clone()));
            let dependent = length <= 1e-11;
            let full = if dependent { f64::INFINITY } else { self.violation(face, x).max(0.0) / (length * length) };
            let blocking = (0..rates.len())
                .filter(|&j| rates[j] > 1e-12)
                .map(|j| (active.multipliers[j].max(0.0) / rates[j], j))
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .filter(|(step, _)| *step < full);
            if dependent && (blocking.is_none() || (negligible && multiplier == 0.0)) {
                return false;
            }
            let step = blocking.map_or(full, |(step, _)| step);
            if !dependent {
                add(x, -step, &direction);
            }
            add(&mut active.multipliers, -step, &rates);
            multiplier += step;
            if let Some((_, j)) = blocking {
                active.remove(j);
                continue;
            }
            scale(&mut direction, 1.0 / length);
            along.push(length);
            active.faces.push(face);
            active.multipliers.push(multiplier);
            active.basis.push(direction);
            active.triangle.push(along);
            return true;
        }
    }

    /// Puts `x` exactly on its active bounds.
    fn settle(&self, x: &mut [f64], active: &Active, tolerance: f64) -> Vec<f64> {
        let mut multipliers = vec![0.0; self.rows.len()];
        for (&face, &multiplier) in active.faces.iter().zip(&active.multipliers) {
            match face {
                Face::Lower(i) => x[i] = self.lower[i],
                Face::Upper(i) => x[i] = self.upper[i],
                Face::Row(i) => multipliers[i] = multiplier,
            }
        }
        for ((x, &low), &high) in x.iter_mut().zip(self.lower).zip(self.upper) {
            if *x <= low + tolerance {
                *x = low;
            } else if *x >= high - tolerance {
                *x = high;
            }
        }
        multipliers
    }
}
