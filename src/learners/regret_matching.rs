//! Regret matching+: with `r = <g, x> - g` and `Q = max(Q + r, 0)`, `x` is proportional to `Q`, or in the
//! predictive form to `max(Q + r, 0)`. It stays where it is if that is zero. There is no step.

use super::guarantee::no_bound;
use super::{Facts, Learner, Needs, Recipe, Rule, Start};
use crate::linalg::{by_size, dot, max, sum_of};
use crate::sets::Domain;
use crate::sets::simplex::simplices;
use crate::state::persist;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct RegretMatching {
    predictive: bool,
}

impl Rule for RegretMatching {
    fn prepare(&mut self, _facts: &Facts) -> Result<Recipe, String> {
        let claim = no_bound(Ok(()), "only the average of regret matching is known to converge");
        let foresight = f64::from(self.predictive);
        let make =
            move |start: &Start<'_>| State { foresight, x: start.z0.to_vec(), regrets: vec![0.0; start.z0.len()] };
        Ok(Recipe { needs: Needs::Simplex, interior: true, ..Recipe::independent(claim, make) })
    }
}

struct State {
    /// The weight of the latest regret in the prediction: 1 or 0.
    foresight: f64,
    x: Vec<f64>,
    regrets: Vec<f64>,
}

persist!(State: x, regrets);

#[inline(always)]
fn update(x: &mut [f64], regrets: &mut [f64], g: &[f64], total: f64, foresight: f64) {
    let value = dot(x, g) / total;
    regrets.iter_mut().zip(g).for_each(|(q, g)| *q = max(0.0, *q + (value - g)));
    let weight = |q: f64, g: f64| max(0.0, q + foresight * (value - g));
    let sum = sum_of(regrets, g, weight);
    let factor = total / sum;
    for ((x, &q), &g) in x.iter_mut().zip(&*regrets).zip(g) {
        *x = if sum > 0.0 { weight(q, g) * factor } else { *x };
    }
}

impl Learner for State {
    fn action(&self) -> &[f64] {
        &self.x
    }

    fn observe(&mut self, g: &[f64], set: &Domain) {
        let foresight = self.foresight;
        for (dim, total, range) in simplices(set) {
            let (xs, qs, gs) = (&mut self.x[range.clone()], &mut self.regrets[range.clone()], &g[range]);
            by_size!(dim, N => {
                let players = xs.as_chunks_mut::<N>().0.iter_mut().zip(qs.as_chunks_mut::<N>().0);
                for ((x, q), g) in players.zip(gs.as_chunks::<N>().0) {
                    let (mut next, mut regrets) = (*x, *q);
                    update(&mut next, &mut regrets, g, total, foresight);
                    (*x, *q) = (next, regrets);
                }
            }, {
                let players = xs.chunks_exact_mut(dim).zip(qs.chunks_exact_mut(dim));
                players.zip(gs.chunks_exact(dim)).for_each(|((x, q), g)| update(x, q, g, total, foresight));
            });
        }
    }
}
