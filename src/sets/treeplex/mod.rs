//! The realisation plans of a player in a game tree: one number for each sequence of its own actions.
//!
//! Coordinate 0 is the empty sequence, and is 1. Those of an information set add up to that of the sequence before it.

pub mod dilated;
mod sweep;

use super::{Constraints, Set};
use crate::linalg::random::Random;
use crate::linalg::{norm, scale, smallest, sum};
use rand::RngExt;
use std::ops::Range;

/// An information set.
#[derive(Clone, PartialEq)]
pub struct Choice {
    /// The sequence that leads to it.
    pub parent: usize,
    pub sequences: Range<usize>,
}

pub struct Treeplex {
    /// In the order of their parents, and of their own sequences, which follow each other from 1 on.
    pub choices: Vec<Choice>,
    /// Sequence `s` leads to the choices `below[s]..below[s + 1]`.
    below: Vec<u32>,
    /// The sequence before each one.
    parents: Vec<u32>,
}

impl Treeplex {
    pub fn new(choices: Vec<Choice>) -> Self {
        let dim = choices.last().map_or(1, |last| last.sequences.end);
        let below = (0..=dim).map(|s| choices.partition_point(|choice| choice.parent < s) as u32).collect();
        let mut parents = vec![0; dim];
        choices.iter().for_each(|choice| parents[choice.sequences.clone()].fill(choice.parent as u32));
        Self { choices, below, parents }
    }

    fn below(&self, sequence: usize) -> Range<usize> {
        self.below[sequence] as usize..self.below[sequence + 1] as usize
    }

    /// Turns the chances of the actions into a plan.
    #[inline]
    pub fn realize(&self, x: &mut [f64]) {
        x[0] = 1.0;
        for (s, &parent) in self.parents.iter().enumerate().skip(1) {
            let mass = x[s] * x[parent as usize];
            x[s] = if mass < crate::linalg::TINY { 0.0 } else { mass };
        }
    }

    /// The reverse, for any weights that are not negative. Where a choice has none, its chances are even.
    pub fn behave(&self, x: &mut [f64]) {
        for Choice { sequences, .. } in &self.choices {
            let (own, total) = (sequences.clone(), sum(&x[sequences.clone()]));
            x[own].iter_mut().for_each(|x| *x = if total > 0.0 { *x / total } else { 1.0 / sequences.len() as f64 });
        }
        x[0] = 1.0;
    }

    /// The equations, each as its terms and its value.
    pub fn equations(&self) -> impl Iterator<Item = (Vec<(usize, f64)>, f64)> {
        let of = |choice: &Choice| {
            (choice.sequences.clone().map(|s| (s, 1.0)).chain([(choice.parent, -1.0)]).collect(), 0.0)
        };
        [(vec![(0, 1.0)], 1.0)].into_iter().chain(self.choices.iter().map(of))
    }

    /// Replaces `g` by what each action costs more than the best of its choice, with the best play after it.
    fn excesses(&self, g: &mut [f64]) {
        for Choice { parent, sequences } in self.choices.iter().rev() {
            let low = smallest(&g[sequences.clone()]);
            g[sequences.clone()].iter_mut().for_each(|g| *g -= low);
            g[*parent] += low;
        }
        g[0] = 0.0;
    }
}

impl Set for Treeplex {
    fn name(&self) -> &'static str {
        "tree"
    }

    fn dim(&self) -> usize {
        self.below.len() - 1
    }

    fn resolve(&self, x: &mut [f64], _step: f64) {
        sweep::project(self, x);
    }

    fn minimize(&self, g: &mut [f64]) -> bool {
        self.excesses(g);
        for Choice { sequences, .. } in &self.choices {
            let best = sequences.clone().find(|&s| g[s] == 0.0);
            sequences.clone().for_each(|s| g[s] = best.map_or(f64::NAN, |best| f64::from(s == best)));
        }
        self.realize(g);
        true
    }

    /// The excesses differ from `g` by a normal of the affine hull, and are small near a solution.
    fn shorten(&self, x: &[f64], g: &mut [f64]) {
        self.excesses(g);
        scale(g, -1.0);
        let reach = norm(g);
        sweep::project_on_cone(self, x, g, reach);
        scale(g, -1.0);
    }

    fn gap(&self, x: &[f64], g: &[f64], scratch: &mut [f64]) -> f64 {
        scratch.copy_from_slice(g);
        self.excesses(scratch);
        crate::linalg::max(0.0, crate::linalg::dot(x, scratch))
    }

    /// Two pure plans differ at most in all the sequences that they play.
    fn diameter(&self) -> f64 {
        let mut played = vec![1.0; self.dim()];
        self.choices
            .iter()
            .rev()
            .for_each(|choice| played[choice.parent] += crate::linalg::largest(&played[choice.sequences.clone()]));
        (2.0 * (played[0] - 1.0)).sqrt()
    }

    fn constraints(&self) -> Option<Constraints> {
        (self.dim() as u64 <= crate::limits::DENSE_DIMENSION).then_some(())?;
        let mut all = Constraints::none(self.dim());
        all.lower.fill(0.0);
        for (terms, value) in self.equations() {
            let mut row = vec![0.0; self.dim()];
            terms.into_iter().for_each(|(s, weight)| row[s] = weight);
            all.equations.push((row, value));
        }
        Some(all)
    }

    fn center(&self, out: &mut [f64]) {
        out.fill(0.0);
        self.behave(out);
        self.realize(out);
    }

    fn sample(&self, rng: &mut Random, out: &mut [f64]) {
        out.fill_with(|| rng.sample(rand_distr::Exp1));
        self.behave(out);
        self.realize(out);
    }

    fn flatten(&self, direction: &mut [f64]) {
        sweep::flatten(self, direction);
    }

    fn tree(&self) -> Option<&Treeplex> {
        Some(self)
    }
}
