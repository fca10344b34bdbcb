//! Step sizes.

use crate::error::{non_negative, positive};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Fills in a positive setting's default and checks it.
pub fn setting(name: &str, value: &mut Option<f64>, default: f64) -> Result<f64, String> {
    positive(name, *value.get_or_insert(default))
}

/// `initial / (k + 1)^decay` in iteration `k`.
#[derive(Clone, Copy, PartialEq)]
pub struct Schedule {
    pub initial: f64,
    pub decay: f64,
}

impl Schedule {
    pub fn new(step: &mut Option<f64>, default: f64, decay: &mut Option<f64>) -> Result<Self, String> {
        Ok(Self { initial: setting("step", step, default)?, decay: non_negative("decay", *decay.get_or_insert(0.0))? })
    }

    /// The schedule of `update_step`, which follows this one unless it is given.
    pub fn update(self, step: &mut Option<f64>, decay: &mut Option<f64>) -> Result<Self, String> {
        Ok(Self {
            initial: setting("update_step", step, self.initial)?,
            decay: non_negative("update_decay", *decay.get_or_insert(self.decay))?,
        })
    }

    /// The count after iteration `k`. It stops at 1 if the steps are constant, so that players who have seen different
    /// numbers of gradients still move in step.
    #[inline]
    pub fn next<const N: usize>(all: [Self; N], k: u64) -> u64 {
        if all.iter().all(|schedule| schedule.decay == 0.0) { 1 } else { k + 1 }
    }

    #[inline]
    pub fn at(self, k: u64) -> f64 {
        if self.decay == 0.0 { self.initial } else { self.initial / ((k + 1) as f64).powf(self.decay) }
    }
}

/// The settings of a rule with an exploring step and an updating step.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct TwoSteps {
    step: Option<f64>,
    update_step: Option<f64>,
    decay: Option<f64>,
    update_decay: Option<f64>,
}

impl TwoSteps {
    /// The step, for a line search, which has no use for the other settings.
    pub fn only_step(&self) -> Result<Option<f64>, String> {
        let others = self.update_step.or(self.decay).or(self.update_decay);
        crate::error::require!(others.is_none(), "a line search takes only a first `step`; remove the other settings");
        Ok(self.step)
    }

    pub fn schedules(&mut self, default: f64) -> Result<(Schedule, Schedule), String> {
        let step = Schedule::new(&mut self.step, default, &mut self.decay)?;
        Ok((step, step.update(&mut self.update_step, &mut self.update_decay)?))
    }
}

/// The two steps, if neither decays.
pub fn constant(step: Schedule, update: Schedule) -> Result<(f64, f64), super::Unmet> {
    super::Unmet::unless(step.decay == 0.0 && update.decay == 0.0, || "the theorem needs constant steps".into())?;
    Ok((step.initial, update.initial))
}
