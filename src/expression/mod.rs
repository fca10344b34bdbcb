//! The expression language: formulas as text, their values and their derivatives.

mod parse;
mod tape;
#[cfg(test)]
mod tests;

pub use parse::{Relation, Scope};
pub use tape::Expression;
