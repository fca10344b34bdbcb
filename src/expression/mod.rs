//! The expression language: formulas as text, their values and their derivatives.

mod functions;
mod grammar;
mod kink;
mod parse;
mod quantity;
mod tape;
#[cfg(test)]
mod tests;

pub use functions::Function;
pub use grammar::{Language, Parser, is_name_part};
pub use kink::Kink;
pub use parse::{Relation, Scope};
pub use quantity::{Quantity, resolve};
pub use tape::{Expression, Operator};
