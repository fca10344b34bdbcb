//! Gradient descent-ascent: `x+ = J(x - s g)`. It cycles or spirals outwards in zero-sum games.

use super::guarantee::no_bound;
use super::step::Schedule;
use super::{Facts, Learner, Recipe, Rule, Unmet};
use crate::linalg::add;
use crate::sets::Domain;
use crate::state::persist;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Gda {
    step: Option<f64>,
    decay: Option<f64>,
}

impl Rule for Gda {
    fn prepare(&mut self, facts: &Facts) -> Result<Recipe, String> {
        let step = Schedule::new(&mut self.step, 0.1 / facts.tangent_lipschitz, &mut self.decay)?;
        let claim = no_bound(
            Unmet::step_below(step.initial, 2.0 / facts.tangent_lipschitz, "2/L"),
            "Gda need not converge in a monotone game",
        );
        Ok(Recipe::independent(claim, move |start| State { step, k: 0, x: start.z0.to_vec() }))
    }
}

struct State {
    step: Schedule,
    k: u64,
    x: Vec<f64>,
}

persist!(State: k, x);

impl Learner for State {
    fn action(&self) -> &[f64] {
        &self.x
    }

    fn observe(&mut self, g: &[f64], set: &Domain) {
        let s = self.step.at(self.k);
        add(&mut self.x, -s, g);
        set.resolve(&mut self.x, s);
        self.k = Schedule::next([self.step], self.k);
    }
}
