//! Exact projections onto the plans of a tree, and onto their tangent cones, with piecewise linear functions.
//!
//! From the leaves up: a sequence's marginal cost at the mass `z` is `z - y` plus the levels of the choices below it, and
//! a choice's level is the inverse of the sum of the inverses of its sequences' marginal costs. From the root down, each
//! choice's level at its parent's mass then gives its sequences' masses.

use super::{Choice, Treeplex};
use crate::linalg::all_finite;
use std::cell::RefCell;

#[derive(Clone, Copy)]
struct Knot {
    at: f64,
    value: f64,
    /// From here on.
    slope: f64,
}

/// An increasing function: its knots in the pool, and its slope before them, which is 0 if its mass cannot be negative.
#[derive(Clone, Copy, Default)]
struct Curve {
    first: u32,
    end: u32,
    left: f64,
}

#[derive(Default)]
struct Memory {
    pool: Vec<Knot>,
    /// A sequence's mass by the level, and a choice's level by its mass.
    masses: Vec<Curve>,
    levels: Vec<Curve>,
    /// Changes of slope, each after its place.
    bends: Vec<[f64; 2]>,
    free: Vec<bool>,
    numbers: Vec<f64>,
}

thread_local! {
    /// Scratch only: nothing in it outlives a call.
    static MEMORY: RefCell<Memory> = RefCell::default();
}

impl Curve {
    #[inline]
    fn at(self, pool: &[Knot], place: f64) -> f64 {
        let knots = &pool[self.first as usize..self.end as usize];
        let knot = knots
            .iter()
            .take_while(|knot| knot.at <= place)
            .last()
            .copied()
            .unwrap_or(Knot { slope: self.left, ..knots[0] });
        knot.value + knot.slope * (place - knot.at)
    }
}

/// The inverse of the sum of the `parts`, and of the line with the slope 1 and the value `line` at 0 if there is one. That
/// sum is of levels if there is a line, and else of masses. Knots past the mass `cap` are left out.
#[inline]
fn inverse_of_sum(
    pool: &mut Vec<Knot>,
    bends: &mut Vec<[f64; 2]>,
    parts: &[Curve],
    line: Option<f64>,
    cap: f64,
) -> Curve {
    let (own, first) = (f64::from(line.is_some()), pool.len() as u32);
    let inverse = |left: f64| if left > 0.0 { 1.0 / (left + own) } else { 0.0 };
    if let [part] = parts {
        for i in part.first..part.end {
            let Knot { at, value, slope } = pool[i as usize];
            pool.push(Knot { at: value + line.map_or(0.0, |line| line + at), value: at, slope: 1.0 / (slope + own) });
        }
        return Curve { first, end: pool.len() as u32, left: inverse(part.left) };
    }
    let mut at = parts.iter().map(|part| pool[part.first as usize].at).fold(f64::INFINITY, crate::linalg::min);
    let (mut value, mut left, mut slope) = (line.map_or(0.0, |line| line + at), 0.0, own);
    bends.clear();
    for part in parts {
        let (knots, mut before) = (&pool[part.first as usize..part.end as usize], part.left);
        (value, left) = (value + knots[0].value + part.left * (at - knots[0].at), left + part.left);
        slope += part.left;
        for knot in knots {
            let change = knot.slope - std::mem::replace(&mut before, knot.slope);
            if knot.at <= at {
                slope += change;
            } else if change != 0.0 {
                bends.push([knot.at, change]);
            }
        }
    }
    bends.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
    for &[place, change] in &*bends {
        if place > at {
            pool.push(Knot { at: value, value: at, slope: 1.0 / slope });
            (at, value) = (place, value + slope * (place - at));
            if (if line.is_some() { at } else { value }) > cap {
                break;
            }
        }
        slope += change;
    }
    pool.push(Knot { at: value, value: at, slope: 1.0 / slope });
    Curve { first, end: pool.len() as u32, left: inverse(left) }
}

impl Memory {
    /// `is_free` says whose mass may be negative.
    #[inline]
    fn climb(&mut self, tree: &Treeplex, y: &[f64], is_free: impl Fn(usize) -> bool, cap: f64) {
        let Self { pool, masses, levels, bends, .. } = self;
        pool.clear();
        masses.resize(y.len(), Curve::default());
        levels.resize(tree.choices.len(), Curve::default());
        for (number, Choice { sequences, .. }) in tree.choices.iter().enumerate().rev() {
            for s in sequences.clone() {
                masses[s] = match &levels[tree.below(s)] {
                    [] => {
                        pool.push(Knot { at: -y[s], value: 0.0, slope: 1.0 });
                        Curve { first: pool.len() as u32 - 1, end: pool.len() as u32, left: is_free(s).into() }
                    }
                    below => inverse_of_sum(pool, bends, below, Some(-y[s]), cap),
                };
            }
            levels[number] = inverse_of_sum(pool, bends, &masses[sequences.clone()], None, cap);
        }
    }
}

pub fn project(tree: &Treeplex, x: &mut [f64]) {
    if !all_finite(x) {
        return x.fill(f64::NAN);
    }
    MEMORY.with_borrow_mut(|memory| {
        memory.climb(tree, x, |_| false, 1.0);
        let Memory { pool, masses, levels, .. } = memory;
        x[0] = 1.0;
        for (Choice { parent, sequences }, levels) in tree.choices.iter().zip(&*levels) {
            let (mass, masses) = (x[*parent], &masses[sequences.clone()]);
            let own = &mut x[sequences.clone()];
            if mass == 0.0 || own.len() == 1 {
                own.fill(mass);
                continue;
            }
            let (level, mut total) = (levels.at(pool, mass), 0.0);
            for (x, curve) in own.iter_mut().zip(masses) {
                *x = crate::linalg::max(0.0, curve.at(pool, level));
                total += *x;
            }
            // A mass that is lost in the rounding of the level goes to the cheapest action.
            if total == 0.0 {
                let cheapest = (0..own.len())
                    .min_by(|&a, &b| pool[masses[a].first as usize].at.total_cmp(&pool[masses[b].first as usize].at));
                (own[cheapest.unwrap_or(0)], total) = (mass, mass);
            }
            own.iter_mut().for_each(|x| *x *= mass / total);
        }
    });
}

/// Projects `d`, whose length is `reach`, onto the tangent cone at the plan `x`.
pub fn project_on_cone(tree: &Treeplex, x: &[f64], d: &mut [f64], reach: f64) {
    if !all_finite(d) {
        return d.fill(f64::NAN);
    }
    MEMORY.with_borrow_mut(|memory| {
        // Underflow can leave a positive mass above or below a zero, and then it counts as zero too.
        let mut free = std::mem::take(&mut memory.free);
        free.clear();
        free.extend(x.iter().map(|&x| x > 0.0));
        tree.choices
            .iter()
            .rev()
            .for_each(|choice| free[choice.parent] &= free[choice.sequences.clone()].contains(&true));
        tree.choices.iter().for_each(|choice| choice.sequences.clone().for_each(|s| free[s] &= free[choice.parent]));
        memory.climb(tree, d, |s| free[s], reach);
        d[0] = 0.0;
        for (Choice { parent, sequences }, levels) in tree.choices.iter().zip(&memory.levels) {
            let level = levels.at(&memory.pool, d[*parent]);
            let is_still = !free[*parent] && d[*parent] == 0.0;
            sequences
                .clone()
                .for_each(|s| d[s] = if is_still { 0.0 } else { memory.masses[s].at(&memory.pool, level) });
        }
        memory.free = free;
    });
}

/// Projects onto the directions of the affine hull, where every function is one line.
pub fn flatten(tree: &Treeplex, d: &mut [f64]) {
    MEMORY.with_borrow_mut(|Memory { numbers: slopes, .. }| {
        // A sequence's marginal cost is `slope z - d`.
        slopes.clear();
        slopes.resize(d.len(), 1.0);
        let line = |choice: &Choice, d: &[f64], slopes: &[f64]| {
            choice
                .sequences
                .clone()
                .fold((0.0, 0.0), |(rate, mass), s| (rate + 1.0 / slopes[s], mass + d[s] / slopes[s]))
        };
        for choice in tree.choices.iter().rev() {
            let (rate, mass) = line(choice, d, slopes);
            (slopes[choice.parent], d[choice.parent]) =
                (slopes[choice.parent] + 1.0 / rate, d[choice.parent] + mass / rate);
        }
        d[0] = 0.0;
        for choice in &tree.choices {
            let (rate, mass) = line(choice, d, slopes);
            let level = (d[choice.parent] - mass) / rate;
            choice.sequences.clone().for_each(|s| d[s] = (level + d[s]) / slopes[s]);
        }
    });
}
