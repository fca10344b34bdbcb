//! What a run's measure does over its last stretch: a power law, a linear rate, a cycle or a stall.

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
    Grows,
    TooShort,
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
            Self::Grows => f.write_str("grows"),
            Self::TooShort => f.write_str("too short to tell"),
        }
    }
}

/// About 50 samples a decade, so its size grows only with the logarithm of the rounds.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct History {
    /// The round, the measure, and whether the position had turned sharply since the sample before.
    samples: Vec<(f64, f64, bool)>,
    /// Whether the last sample was mere rounding error, and how many came before such samples began.
    floor: Option<usize>,
    position: Vec<f64>,
    heading: Vec<f64>,
}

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
        use crate::linalg::{blend, dot, norm};
        self.floor = if value <= noise { self.floor.or(Some(self.samples.len())) } else { None };
        self.heading.resize(position.len(), 0.0);
        if self.position.is_empty() {
            self.position = position.to_vec();
        }
        blend(&mut self.position, -1.0, [(1.0, position)]);
        let lengths = norm(&self.position) * norm(&self.heading);
        let turned = dot(&self.position, &self.heading) < 0.95 * lengths && lengths > 1e-20 * dot(position, position);
        std::mem::swap(&mut self.position, &mut self.heading);
        self.position.copy_from_slice(position);
        self.samples.push((round as f64, value, turned));
    }

    /// With `random` feedback a position that keeps turning is noise, not a cycle.
    pub fn behaviour(&self, random: bool) -> Behaviour {
        let samples = &self.samples[..self.floor.unwrap_or(self.samples.len())];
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
        let (recent, _) = fit(peaks.take(4).map(|(round, value)| (round.ln(), value)));
        if exponent > 0.3 && recent > 0.3 {
            Behaviour::Grows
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
        assert_eq!(behaviour(|t| t, 0.1), Behaviour::Grows);
        assert_eq!(behaviour(|_| 0.0, 0.0), Behaviour::Solved);
    }
}
