//! Kernels on slices. Sums run in eight fixed lanes, so every instruction set gives the same bits.

pub const LANES: usize = 8;

/// Slices shorter than this skip the choice of instruction set, which would cost more than it saves.
pub const SHORT: usize = 16;

/// Results below this become zero, far enough above the subnormal range that products stay out of it too.
pub const TINY: f64 = 1e-280;

/// Compiles the expression for each vector instruction set and picks one at run time.
macro_rules! simd {
    ($body:expr) => {
        crate::linalg::dispatch(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use simd;

/// Calls `$small` on the players as arrays when they have two to four actions, and `$general` otherwise.
macro_rules! by_size {
    ($dim:expr, $n:ident => $small:expr, $general:expr) => {
        match $dim {
            2 => by_size!(@ 2, $n, $small),
            3 => by_size!(@ 3, $n, $small),
            4 => by_size!(@ 4, $n, $small),
            _ => $general,
        }
    };
    (@ $size:literal, $n:ident, $small:expr) => {{
        const $n: usize = $size;
        crate::linalg::simd!($small)
    }};
}
pub(crate) use by_size;

/// The `FnOnce` bound matters: a closure of another kind is called through a shim that is not inlined, and
/// so is compiled without the vector instructions.
#[inline(always)]
pub fn dispatch<R>(body: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(body)
}

/// The larger of two numbers as one instruction. Unlike `f64::max`, it passes on a NaN in `b`.
#[inline(always)]
pub fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The smaller of two numbers, as [`max`].
#[inline(always)]
pub fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn linear<const N: usize, const KEEP: bool>(out: &mut [f64], keep: f64, terms: [(f64, &[f64]); N]) {
    let n = out.len();
    for (_, x) in &terms {
        assert!(x.len() == n);
    }
    for (i, out) in out.iter_mut().enumerate() {
        let mut sum = if KEEP { keep * *out } else { -0.0 };
        for (weight, x) in &terms {
            // SAFETY: i < n, and every term has length n by the assertion above. The compiler does not
            // see this through the array, and with the check it leaves a scalar tail on every call.
            sum += weight * unsafe { x.get_unchecked(i) };
        }
        *out = if sum.abs() < TINY { 0.0 } else { sum };
    }
}

/// `out = sum of weight * term`.
#[inline]
pub fn assign<const N: usize>(out: &mut [f64], terms: [(f64, &[f64]); N]) {
    if out.len() < SHORT { linear::<N, false>(out, 0.0, terms) } else { simd!(linear::<N, false>(out, 0.0, terms)) }
}

/// `out = keep * out + sum of weight * term`.
#[inline]
pub fn blend<const N: usize>(out: &mut [f64], keep: f64, terms: [(f64, &[f64]); N]) {
    if out.len() < SHORT { linear::<N, true>(out, keep, terms) } else { simd!(linear::<N, true>(out, keep, terms)) }
}

/// `out += weight * x`.
#[inline]
pub fn add(out: &mut [f64], weight: f64, x: &[f64]) {
    blend(out, 1.0, [(weight, x)]);
}

#[inline]
pub fn scale(out: &mut [f64], factor: f64) {
    blend(out, factor, []);
}

pub fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

#[inline(always)]
pub fn join(lanes: [f64; LANES], merge: impl Fn(f64, f64) -> f64) -> f64 {
    let [a, b, c, d, e, f, g, h] = lanes;
    merge(merge(merge(a, e), merge(c, g)), merge(merge(b, f), merge(d, h)))
}

/// Merges `term(a[i], b[i])` over `i`.
#[inline(always)]
fn reduce(a: &[f64], b: &[f64], unit: f64, term: impl Fn(f64, f64) -> f64, merge: impl Fn(f64, f64) -> f64) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    let plain = |from: f64, a: &[f64], b: &[f64]| a.iter().zip(b).fold(from, |s, (&a, &b)| merge(s, term(a, b)));
    if a.len() < SHORT {
        return plain(unit, a, b);
    }
    let ((a, a_tail), (b, b_tail)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut lanes = [unit; LANES];
    simd!({
        let mut held = lanes;
        for (a, b) in a.iter().zip(b) {
            for i in 0..LANES {
                held[i] = merge(held[i], term(a[i], b[i]));
            }
        }
        lanes = held;
    });
    plain(join(lanes, &merge), a_tail, b_tail)
}

/// The sum of `term(a[i], b[i])`.
#[inline(always)]
pub fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    reduce(a, b, 0.0, term, |a, b| a + b)
}

#[inline(always)]
pub fn sum(a: &[f64]) -> f64 {
    sum_of(a, a, |a, _| a)
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| a * b)
}

/// A sum of squares that neither underflows nor overflows: terms out of range are kept apart, scaled.
#[derive(Clone, Copy, Debug, Default)]
pub struct Squares {
    small: f64,
    medium: f64,
    large: f64,
}

impl Squares {
    /// 2^600.
    const UNIT: f64 = f64::from_bits((1023 + 600) << 52);

    /// A sum that was taken without care, unless it is too small or too large to be right.
    #[inline]
    pub fn plain(sum: f64) -> Option<Self> {
        (sum.is_nan() || (1e-280..1e300).contains(&sum)).then_some(Self { medium: sum, ..Self::default() })
    }

    #[inline(always)]
    fn of_terms(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> Self {
        let sum = sum_of(a, b, |a, b| term(a, b).powi(2));
        Self::plain(sum).unwrap_or_else(|| {
            let unit = if sum < 1.0 { Self::UNIT } else { 1.0 / Self::UNIT };
            let scaled = a.iter().zip(b).map(|(&a, &b)| (term(a, b) * unit).powi(2)).sum();
            if sum < 1.0 {
                Self { small: scaled, ..Self::default() }
            } else {
                Self { large: scaled, ..Self::default() }
            }
        })
    }

    #[inline]
    pub fn of(a: &[f64]) -> Self {
        Self::of_terms(a, a, |a, _| a)
    }

    #[inline]
    pub fn between(a: &[f64], b: &[f64]) -> Self {
        Self::of_terms(a, b, |a, b| a - b)
    }

    #[inline]
    pub fn root(self) -> f64 {
        if self.medium.is_nan() || (self.small == 0.0 && self.large == 0.0) {
            return self.medium.sqrt();
        }
        (self.small.sqrt() / Self::UNIT).hypot(self.medium.sqrt()).hypot(self.large.sqrt() * Self::UNIT)
    }
}

impl std::ops::AddAssign for Squares {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        (self.small, self.medium, self.large) =
            (self.small + other.small, self.medium + other.medium, self.large + other.large);
    }
}

pub fn norm(a: &[f64]) -> f64 {
    Squares::of(a).root()
}

/// Divides a vector by its length, unless that is zero, and returns the divisor.
pub fn normalize(row: &mut [f64]) -> f64 {
    let length = Some(norm(row)).filter(|&length| length > 0.0).unwrap_or(1.0);
    row.iter_mut().for_each(|entry| *entry /= length);
    length
}

/// The sum of `|a[i] b[i]|`: the size that the rounding error of a dot product is relative to.
pub fn absolute_dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| (a * b).abs())
}

#[inline]
pub fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| (a - b) * (a - b))
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    Squares::between(a, b).root()
}

#[inline(always)]
pub fn largest(a: &[f64]) -> f64 {
    reduce(a, a, f64::NEG_INFINITY, |a, _| a, max)
}

#[inline(always)]
pub fn smallest(a: &[f64]) -> f64 {
    reduce(a, a, f64::INFINITY, |a, _| a, min)
}

pub fn magnitude(a: &[f64]) -> f64 {
    reduce(a, a, 0.0, |a, _| a.abs(), max)
}

/// Whether every entry is at most `limit` in size. NaN is not.
#[inline]
pub fn all_within(a: &[f64], limit: f64) -> bool {
    let check = |a: &[f64]| a.iter().fold(true, |all, v| all & (v.abs() <= limit));
    if a.len() < SHORT { check(a) } else { simd!(check(a)) }
}

pub fn all_finite(a: &[f64]) -> bool {
    all_within(a, f64::MAX)
}

/// Whether two slices hold the same bits.
#[inline]
pub fn identical(a: &[f64], b: &[f64]) -> bool {
    pulp::bytemuck::cast_slice::<f64, u64>(a) == pulp::bytemuck::cast_slice::<f64, u64>(b)
}

/// Replaces each `x <= 0` by `exp(x)`, to within a few units in the last place, and by 0 below [`TINY`].
/// The system's `exp` does not vectorise, and would be most of a round of multiplicative weights.
pub fn exp_of_negatives(values: &mut [f64]) {
    const ROUND: f64 = 6_755_399_441_055_744.0; // 1.5 * 2^52: adding it leaves the nearest integer in the low bits
    const LN_2_LOW: f64 = 2.319_046_813_846_299_6e-17;
    const TAYLOR: [f64; 14] = {
        let mut terms = [1.0; 14];
        let mut i = 1;
        while i < 14 {
            terms[i] = terms[i - 1] / i as f64;
            i += 1;
        }
        terms
    };
    simd!(for x in values {
        let shifted = x.mul_add(std::f64::consts::LOG2_E, ROUND);
        let n = shifted - ROUND;
        let r = n.mul_add(-LN_2_LOW, n.mul_add(-std::f64::consts::LN_2, *x));
        let mut series = TAYLOR[13];
        for i in (0..13).rev() {
            series = series.mul_add(r, TAYLOR[i]);
        }
        let power = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
        *x = if *x < -640.0 { 0.0 } else { series * power };
    })
}

/// The point in `[low, high]` where the decreasing function `f` crosses zero, or the end nearest to it.
/// `f` returns its value and slope; Newton steps are kept inside a shrinking bracket.
pub fn decreasing_root(mut low: f64, mut high: f64, f: impl Fn(f64) -> (f64, f64)) -> f64 {
    if f(low).0 <= 0.0 {
        return low;
    }
    if f(high).0 >= 0.0 {
        return high;
    }
    let mut x = low.midpoint(high);
    for _ in 0..300 {
        let (value, slope) = f(x);
        *(if value > 0.0 { &mut low } else { &mut high }) = x;
        let newton = x - value / slope;
        if value == 0.0 || (slope.is_finite() && (newton - x).abs() <= 2.0 * f64::EPSILON * x.abs()) {
            break;
        }
        let next = if low < newton && newton < high { newton } else { low.midpoint(high) };
        if next == x {
            break;
        }
        x = next;
    }
    x
}

/// The distance `y > 0` from a bound that solves `y - v = mu / y`, without cancellation.
pub fn one_sided(v: f64, mu: f64) -> f64 {
    let root = v.hypot(2.0 * mu.sqrt());
    if v > 0.0 { v.midpoint(root) } else { 2.0 * mu / (root - v) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_agrees_with_the_system() {
        let inputs: Vec<f64> = (0..20_000).map(|i| -f64::from(i) * 0.031_7).collect();
        let mut outputs = inputs.clone();
        exp_of_negatives(&mut outputs);
        for (x, y) in inputs.iter().zip(outputs) {
            assert!((y / x.exp() - 1.0).abs() < 1e-15, "exp({x}) = {y}");
        }
        let mut ends = [0.0, -700.0, f64::NEG_INFINITY];
        exp_of_negatives(&mut ends);
        assert_eq!(ends, [1.0, 0.0, 0.0]);
    }

    #[test]
    fn norms_neither_underflow_nor_overflow() {
        for unit in [1e-300, 1e-160, 1.0, 1e160, 1e300] {
            assert!((norm(&[3.0 * unit, -4.0 * unit]) / unit - 5.0).abs() < 1e-14);
            assert!((distance(&[unit; 25], &[0.0; 25]) / unit - 5.0).abs() < 1e-14);
        }
    }

    #[test]
    fn decay_never_passes_through_subnormal_numbers() {
        let mut x = [1.0; 40];
        for _ in 0..1200 {
            scale(&mut x, 0.5);
            assert!(!x[0].is_subnormal());
        }
        assert_eq!(x[0], 0.0);
    }
}
