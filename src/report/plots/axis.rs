//! A linear or logarithmic axis and its ticks.

use crate::text::digits;

/// Values past these are drawn as these, so that no arithmetic on an axis overflows.
const EXTREME: f64 = 1e300;

/// The share of an axis that is kept for zero.
pub const STRIP: f64 = 0.08;

#[derive(Clone, Copy, Debug)]
pub struct Axis {
    /// The ends; on a logarithmic axis, their exponents.
    low: f64,
    high: f64,
    pub log: bool,
    /// Whether a logarithmic axis has a strip for zero below its numbers.
    pub has_zero: bool,
}

fn power_of_ten(exponent: i32) -> String {
    let raised = |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    "10".chars().chain(exponent.to_string().chars().map(raised)).collect()
}

/// The first of 1, 2, 5, 10, 20, .. times a power of ten that is at least `least`.
fn round_step(least: f64) -> f64 {
    let unit = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|factor| factor * unit).find(|&step| step >= least).unwrap_or(10.0 * unit)
}

impl Axis {
    /// Covers the finite values (the positive ones if `log`), with a share of `margin` to spare at each end.
    pub fn covering(values: impl Iterator<Item = f64>, log: bool, margin: f64) -> Self {
        let usable = values
            .filter(|&value| value.is_finite() && (!log || value > 0.0))
            .map(|value| value.clamp(-EXTREME, EXTREME));
        let ends = usable.fold(None, |ends, value| {
            Some(ends.map_or((value, value), |(low, high): (f64, f64)| (low.min(value), high.max(value))))
        });
        let (low, high) =
            ends.map_or((0.0, 1.0), |(low, high)| if log { (low.log10(), high.log10()) } else { (low, high) });
        let flat = high - low <= if log { 1e-3 } else { 1e-9 * low.abs().max(high.abs()) + 1e-290 };
        let spare = match (flat, log || low.abs() < 1e-280) {
            (false, _) => margin * (high - low),
            (true, true) => 1.0,
            (true, false) => 0.1 * low.abs(),
        };
        Self { low: low - spare, high: high + spare, log, has_zero: false }
    }

    /// For measures: with a strip for those that are not positive, and between the user's ends if there are any.
    pub fn of(values: impl Iterator<Item = f64> + Clone, log: bool, margin: f64, ends: Option<(f64, f64)>) -> Self {
        if let Some((low, high)) = ends {
            return Self::covering([low, high].into_iter(), log && low > 0.0, 0.0);
        }
        let axis = Self::covering(values.clone(), log, margin);
        let has_zero = log && values.into_iter().any(|value| value <= 0.0);
        Self {
            low: axis.low - if has_zero { (axis.high - axis.low) * STRIP / (1.0 - STRIP) } else { 0.0 },
            has_zero,
            ..axis
        }
    }

    /// From 0 at the low end to 1 at the high end. On a logarithmic axis, zero lies in its strip, or below the axis.
    pub fn share(&self, value: f64) -> f64 {
        if self.log && value <= 0.0 {
            return if self.has_zero { 0.3 * STRIP } else { -1e3 };
        }
        let value = value.clamp(-EXTREME, EXTREME);
        ((if self.log { value.log10() } else { value }) - self.low) / (self.high - self.low)
    }

    pub fn value(&self, share: f64) -> f64 {
        let at = self.low + share * (self.high - self.low);
        if self.log { 10f64.powf(at) } else { at }
    }

    /// About five to nine ticks, as shares with their labels.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        let numbers = self.numbers().into_iter().filter(|(share, _)| !self.has_zero || *share >= STRIP);
        self.has_zero.then(|| (self.share(0.0), "0".into())).into_iter().chain(numbers).collect()
    }

    fn numbers(&self) -> Vec<(f64, String)> {
        let multiples = |low: f64, high: f64, step: f64| {
            (0..20)
                .map(move |i| ((low / step - 1e-9).ceil() + f64::from(i)) * step)
                .take_while(move |&at| at <= high + 1e-9 * step)
        };
        let (span, label) =
            (self.high - self.low, |value: f64| (self.share(value), digits(value, 11).replace('-', "−")));
        if self.log && span >= 2.0 {
            let exponents = multiples(self.low, self.high, round_step(span / 9.0).max(1.0));
            return exponents.map(|exponent| ((exponent - self.low) / span, power_of_ten(exponent as i32))).collect();
        }
        if self.log && span >= 0.9 {
            let values = (0..3).flat_map(|decade| {
                [1.0, 2.0, 5.0].map(|factor| factor * 10f64.powf(self.low.floor() + f64::from(decade)))
            });
            return values.map(label).filter(|(share, _)| (-1e-9..=1.0 + 1e-9).contains(share)).collect();
        }
        let (low, high) = (self.value(0.0), self.value(1.0));
        multiples(low, high, round_step((high - low) / 8.0)).map(label).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_range_has_ticks_inside_it() {
        let ranges: [&[f64]; 8] = [
            &[],
            &[0.0],
            &[3.0, 3.0],
            &[1e-320, 1e308],
            &[f64::INFINITY, f64::NAN],
            &[1.0, 1.0 + 1e-8],
            &[-1e308, 1e308],
            &[2.0, 30.0],
        ];
        for (values, log) in ranges.into_iter().flat_map(|values| [(values, false), (values, true)]) {
            let ticks = Axis::covering(values.iter().copied(), log, 0.04).ticks();
            assert!((2..=12).contains(&ticks.len()), "{values:?} {log}: {ticks:?}");
            assert!(ticks.iter().all(|(share, _)| (-1e-6..=1.000_001).contains(share)), "{values:?} {log}: {ticks:?}");
        }
    }
}
