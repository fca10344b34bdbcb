//! The expression language: formulas as text, their values and their derivatives.

mod functions;
mod kink;
mod parse;
mod tape;
#[cfg(test)]
mod tests;

pub use kink::Kink;
pub use parse::{Relation, Scope};
pub use tape::Expression;
