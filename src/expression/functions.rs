//! The functions of one number.

use std::f64::consts::{LN_2, LN_10};

#[derive(Debug)]
pub struct Function {
    pub name: &'static str,
    /// The value and the derivative.
    pub at: fn(f64) -> (f64, f64),
    /// The second derivative, from the argument, the value and the derivative.
    pub bend: fn(f64, f64, f64) -> f64,
}

fn sigmoid(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

const fn function(name: &'static str, at: fn(f64) -> (f64, f64), bend: fn(f64, f64, f64) -> f64) -> Function {
    Function { name, at, bend }
}

pub static FUNCTIONS: [Function; 18] = [
    function("sqrt", |x| (x.sqrt(), 0.5 / x.sqrt()), |x, _, slope| -0.5 * slope / x),
    function("exp", |x| (x.exp(), x.exp()), |_, value, _| value),
    function("log", |x| (x.ln(), 1.0 / x), |x, _, slope| -slope / x),
    function("ln", |x| (x.ln(), 1.0 / x), |x, _, slope| -slope / x),
    function("log2", |x| (x.log2(), 1.0 / (x * LN_2)), |x, _, slope| -slope / x),
    function("log10", |x| (x.log10(), 1.0 / (x * LN_10)), |x, _, slope| -slope / x),
    function("sin", f64::sin_cos, |_, value, _| -value),
    function("cos", |x| (x.cos(), -x.sin()), |_, value, _| -value),
    function("tan", |x| (x.tan(), 1.0 / x.cos().powi(2)), |_, value, slope| 2.0 * value * slope),
    function("asin", |x| (x.asin(), 1.0 / (1.0 - x * x).sqrt()), |x, _, slope| x * slope.powi(3)),
    function("acos", |x| (x.acos(), -1.0 / (1.0 - x * x).sqrt()), |x, _, slope| x * slope.powi(3)),
    function("atan", |x| (x.atan(), 1.0 / (1.0 + x * x)), |x, _, slope| -2.0 * x * slope * slope),
    function("sinh", |x| (x.sinh(), x.cosh()), |_, value, _| value),
    function("cosh", |x| (x.cosh(), x.sinh()), |_, value, _| value),
    function("tanh", |x| (x.tanh(), 1.0 / x.cosh().powi(2)), |_, value, slope| -2.0 * value * slope),
    function("abs", |x| (x.abs(), if x == 0.0 { 0.0 } else { x.signum() }), |_, _, _| 0.0),
    function("sigmoid", |x| (sigmoid(x), sigmoid(x) * sigmoid(-x)), |x, _, slope| -slope * (x / 2.0).tanh()),
    function("softplus", |x| (x.max(0.0) + (-x.abs()).exp().ln_1p(), sigmoid(x)), |x, _, slope| slope * sigmoid(-x)),
];
