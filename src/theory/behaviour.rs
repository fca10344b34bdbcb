//! What a run's measure does over its last stretch: a power law, a linear rate, a cycle or a stall.

use crate::state::persist;
use crate::text::{digits, short};
use serde::{Deserialize, Serialize};

/// The fit covers the rounds from this part of the last one on.
const WINDOW: f64 = 1.0 / 16.0;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "snake_case", tag = "kind")]
pub enum Behaviour {
    /// Proportional to `round^exponent`.
    Power {
        exponent: f64,
    },
    /// Multiplied by `factor` each round.
    Linear {
        factor: f64,
    },
    /// At rounding error, or level at a billionth of its first value, with no rate to show.
    Solved,
    Cycles,
    Stalls,
    /// With the `factor` of each round, if it grows steadily.
    Grows {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        factor: Option<f64>,
    },
    TooShort,
}

impl Behaviour {
    /// As in the summary.
    pub fn kind(self) -> &'static str {
        match self {
            Self::Power { .. } => "power",
            Self::Linear { .. } => "linear",
            Self::Solved => "solved",
            Self::Cycles => "cycles",
            Self::Stalls => "stalls",
            Self::Grows { .. } => "grows",
            Self::TooShort => "too_short",
        }
    }
}

impl std::fmt::Display for Behaviour {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Power { exponent } => write!(f, "t^{}", digits(exponent, 2)),
            Self::Linear { factor } if factor < 0.9 => write!(f, "linear, {}^t", short(factor)),
            Self::Linear { factor } => write!(f, "linear, (1 - {})^t", digits(1.0 - factor, 2)),
            Self::Solved => f.write_str("solved"),
            Self::Cycles => f.write_str("cycles"),
            Self::Stalls => f.write_str("stalls"),
            Self::Grows { factor: Some(factor) } if factor > 1.1 => write!(f, "grows, {}^t", short(factor)),
            Self::Grows { factor: Some(factor) } => write!(f, "grows, (1 + {})^t", digits(factor - 1.0, 2)),
            Self::Grows { factor: None } => f.write_str("grows"),
            Self::TooShort => f.write_str("too short to tell"),
        }
    }
}

/// About 50 samples a decade, so its size grows only with the logarithm of the rounds.
#[derive(Clone, Default)]
pub struct History {
    /// Three numbers a sample: the round, the measure, and 1 if the position had turned sharply since the one before.
    samples: Vec<f64>,
    /// Whether the last sample was mere rounding error, and how many came before such samples began.
    floor: Option<usize>,
    position: Vec<f64>,
    heading: Vec<f64>,
}

persist!(History: samples, floor, position, heading);

/// The slope of the least-squares line, and the sum of its squared errors.
fn fit(points: impl Iterator<Item = (f64, f64)> + Clone) -> (f64, f64) {
    let n = points.clone().count() as f64;
    let (mean_x, mean_y) = points.clone().fold((0.0, 0.0), |(a, b), (x, y)| (a + x / n, b + y / n));
    let centred = points.map(|(x, y)| (x - mean_x, y - mean_y));
    let (xx, xy, yy) = centred.fold((0.0, 0.0, 0.0), |(xx, xy, yy), (x, y)| (xx + x * x, xy + x * y, yy + y * y));
    (xy / xx, yy - xy * xy / xx)
}

impl History {
    /// A `value` of at most `noise` is rounding error.
    pub fn push(&mut self, round: u64, value: f64, noise: f64, position: &[f64]) {
        use crate::linalg::{blend, norm, sum_of};
        self.floor = if value <= noise { self.floor.or(Some(self.samples.len() / 3)) } else { None };
        self.heading.resize(position.len(), 0.0);
        if self.position.is_empty() {
            self.position = position.to_vec();
        }
        blend(&mut self.position, -1.0, [(1.0, position)]);
        let (now, before) = (norm(&self.position), norm(&self.heading));
        let cosine = sum_of(&self.position, &self.heading, |a, b| (a * now.recip()) * (b * before.recip()));
        let turned = cosine < 0.95 && now.sqrt() * before.sqrt() > 1e-13 * norm(position);
        std::mem::swap(&mut self.position, &mut self.heading);
        self.position.copy_from_slice(position);
        self.samples.extend([round as f64, value, f64::from(turned)]);
    }

    /// With `random` feedback a position that keeps turning is noise, not a cycle.
    pub fn behaviour(&self, random: bool) -> Behaviour {
        let samples = self.samples.as_chunks().0.iter().map(|&[round, value, turned]| (round, value, turned > 0.0));
        let samples: Vec<_> = samples.take(self.floor.unwrap_or(usize::MAX)).collect();
        let last = samples.last().map_or(0.0, |sample| sample.0);
        let usable = |sample: &&(f64, f64, bool)| sample.0 > 0.0 && sample.0 >= WINDOW * last && sample.1.is_normal();
        let window: Vec<_> = samples.iter().filter(usable).collect();
        if window.len() < 8 {
            return if self.floor.is_some() { Behaviour::Solved } else { Behaviour::TooShort };
        }
        // An oscillating measure is judged by its peaks.
        let groups =
            window.rchunks(window.len() / 8).filter_map(|group| group.iter().max_by(|a, b| a.1.total_cmp(&b.1)));
        let peaks = groups.map(|peak| (peak.0, peak.1.ln()));
        let (exponent, power_error) = fit(peaks.clone().map(|(round, value)| (round.ln(), value)));
        let (rate, linear_error) = fit(peaks.clone());
        let (recent, _) = fit(peaks.clone().take(4).map(|(round, value)| (round.ln(), value)));
        // A rate is believed however slow it is, if it explains nearly all of a change that is more than rounding.
        let (lowest, highest) =
            peaks.fold((f64::MAX, f64::MIN), |(low, high), (_, value)| (low.min(value), high.max(value)));
        let is_steady = highest - lowest > 1e-9
            && linear_error < 0.005 * (highest - lowest).powi(2)
            && linear_error < 0.1 * power_error;
        if (exponent > 0.3 && recent > 0.3) || (is_steady && rate > 0.0) {
            Behaviour::Grows { factor: is_steady.then(|| rate.exp()) }
        } else if is_steady && exponent > -0.1 && self.floor.is_none() {
            Behaviour::Linear { factor: rate.exp() }
        } else if (self.floor.is_some() || window[window.len() - 1].1 <= 1e-9 * samples[0].1) && recent > -0.3 {
            Behaviour::Solved
        } else if exponent > -0.1 || (exponent < -1.0 && recent.abs() < 0.05) {
            let turns = window[window.len() / 2..].iter().filter(|sample| sample.2).count();
            if turns >= 3 && !random { Behaviour::Cycles } else { Behaviour::Stalls }
        } else if linear_error < 0.5 * power_error {
            Behaviour::Linear { factor: rate.exp() }
        } else {
            Behaviour::Power { exponent }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn behaviour(value: impl Fn(f64) -> f64, speed: f64) -> Behaviour {
        let mut history = History::default();
        for t in (50..=200).map(|i| 10f64.powf(f64::from(i) / 50.0).round()) {
            history.push(t as u64, value(t), 1e-15, &[(speed * t).cos(), (speed * t).sin()]);
        }
        history.behaviour(false)
    }

    #[test]
    fn known_curves_are_recognised() {
        let power = behaviour(|t| (1.1 + t.sin()) / t.sqrt(), 0.1);
        assert!(matches!(power, Behaviour::Power { exponent } if (exponent + 0.5).abs() < 0.1), "{power}");
        let linear = behaviour(|t| 0.99f64.powf(t), 0.1);
        assert!(matches!(linear, Behaviour::Linear { factor } if (factor - 0.99).abs() < 1e-9), "{linear}");
        assert_eq!(behaviour(|_| 1.0, 0.1), Behaviour::Cycles);
        assert_eq!(behaviour(|_| 1.0, 0.0), Behaviour::Stalls);
        assert_eq!(behaviour(|t| t, 0.1), Behaviour::Grows { factor: None });
        for rate in [1e-9, 2.5e-5] {
            let [falling, rising] = [-rate, rate].map(|rate| behaviour(|t| (rate * t).exp(), 0.1));
            assert!(matches!(falling, Behaviour::Linear { factor } if (factor.ln() / rate + 1.0).abs() < 1e-6));
            assert!(
                matches!(rising, Behaviour::Grows { factor: Some(factor) } if (factor.ln() / rate - 1.0).abs() < 1e-6)
            );
        }
        assert_eq!(behaviour(|t| 1.0 + (-t / 300.0).exp(), 0.1), Behaviour::Cycles);
        assert_eq!(behaviour(|_| 0.0, 0.0), Behaviour::Solved);
    }
}
