//! The dilated entropy with unit weights: the sum over the sequences of their mass times the logarithm of their last
//! action's chance.

use super::{Choice, Treeplex};
use crate::linalg::{assign, dot, largest, magnitude, squared_distance};
use crate::sets::{Set, entropy};

/// Turns each sequence's score into the logarithm of its action's chance. A sequence also scores the log-sum-exp of each
/// choice below it.
pub fn soften(tree: &Treeplex, scores: &mut [f64]) {
    for Choice { parent, sequences } in tree.choices.iter().rev() {
        scores[*parent] += normalize(&mut scores[sequences.clone()]);
    }
    scores[0] = 0.0;
}

/// Subtracts the log-sum-exp, and returns it.
#[inline]
fn normalize(scores: &mut [f64]) -> f64 {
    let top = largest(scores);
    let rest = if scores.len() == 1 { 0.0 } else { scores.iter().map(|score| (score - top).exp()).sum::<f64>().ln() };
    scores.iter_mut().for_each(|score| *score = (*score - top) - rest);
    top + rest
}

fn realize_logarithms(tree: &Treeplex, x: &mut [f64]) {
    x.iter_mut().for_each(|x| *x = x.exp());
    tree.realize(x);
}

/// Of the chances of a plan's actions. They are the entropy's gradient along the set.
pub fn logarithms(tree: &Treeplex, x: &[f64]) -> Vec<f64> {
    let mut chances = x.to_vec();
    tree.behave(&mut chances);
    chances.into_iter().map(entropy::logarithm).collect()
}

/// Replaces `g` by the logit response to it.
pub fn respond(tree: &Treeplex, g: &mut [f64], weight: f64) {
    g.iter_mut().for_each(|g| *g /= -weight);
    soften(tree, g);
    realize_logarithms(tree, g);
}

/// The gain of the logit response: the weight times the divergence from it, choice by choice.
pub fn gap(tree: &Treeplex, x: &[f64], g: &[f64], weight: f64) -> f64 {
    let (own, mut best) = (logarithms(tree, x), g.iter().map(|g| g / -weight).collect::<Vec<_>>());
    soften(tree, &mut best);
    let of = |choice: &Choice| {
        x[choice.parent] * choice.sequences.clone().map(|s| entropy::divergence(own[s].exp(), best[s])).sum::<f64>()
    };
    weight * tree.choices.iter().map(of).sum::<f64>().max(0.0)
}

/// The gradient, with the weights of Newton's step, goes up the tree, and the step in each logarithm comes down.
fn newton_step(tree: &Treeplex, x: &[f64], logarithms: &[f64], v: &[f64], a: f64) -> Vec<f64> {
    let (mut bends, mut slopes) =
        (x.to_vec(), (0..x.len()).map(|s| x[s] - v[s] + a * logarithms[s]).collect::<Vec<_>>());
    let mut lines = vec![[0.0; 2]; tree.choices.len()];
    for (Choice { parent, sequences }, line) in tree.choices.iter().zip(&mut lines).rev() {
        let mean = |of: &dyn Fn(usize) -> f64| {
            sequences.clone().map(|s| of(s) * logarithms[s].exp() / (bends[s] + a)).sum::<f64>()
        };
        *line = [mean(&|s| slopes[s]), mean(&|s| bends[s])].map(|sum| sum / mean(&|_| 1.0));
        (slopes[*parent], bends[*parent]) = (slopes[*parent] + line[0], bends[*parent] + line[1]);
    }
    let (mut step, mut growth) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    for (Choice { parent, sequences }, [level, rate]) in tree.choices.iter().zip(lines) {
        for s in sequences.clone() {
            step[s] = (level - slopes[s] + (rate - bends[s]) * growth[*parent]) / (bends[s] + a);
            growth[s] = growth[*parent] + step[s];
        }
    }
    step
}

/// The proximal map, for `a` the step times the weight, by Newton's method in the logarithms. NaN if that fails.
pub fn prox(tree: &Treeplex, x: &mut [f64], a: f64) {
    let v = x.to_vec();
    tree.resolve(x, 0.0);
    let mut now: Vec<f64> = logarithms(tree, x).into_iter().map(|log| log.max(a.min(1e-2).ln())).collect();
    let mut next = now.clone();
    let settle = |logarithms: &mut [f64], x: &mut [f64]| {
        tree.choices.iter().for_each(|choice| _ = normalize(&mut logarithms[choice.sequences.clone()]));
        x.copy_from_slice(logarithms);
        realize_logarithms(tree, x);
        squared_distance(x, &v) / 2.0 + a * dot(x, logarithms)
    };
    let (mut cost, size) = (settle(&mut now, x), 1.0 + magnitude(&v) + a);
    for _ in 0..400 {
        let step = newton_step(tree, x, &now, &v, a);
        let is_last = (0..x.len()).all(|s| (step[s] * (x[s] + a)).abs() <= 1e-10 * (size + a * now[s].abs()));
        // No chance grows so far that it swamps the others.
        let step: Vec<f64> = step.iter().zip(&now).map(|(step, log)| step.min((-log - 3.0).max(1.0))).collect();
        let lowered = (0..60).find_map(|halvings| {
            assign(&mut next, [(1.0, &now), (0.5f64.powi(halvings), &step)]);
            Some(settle(&mut next, x)).filter(|new| *new <= cost + 1e-13 * (cost.abs() + size))
        });
        let Some(lowered) = lowered else { break };
        if is_last {
            return;
        }
        cost = lowered;
        now.copy_from_slice(&next);
    }
    x.fill(f64::NAN);
}
