//! Named constants, each a number or a formula of the others.

use super::parse::Scope;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Debug, Deserialize, JsonSchema, Serialize)]
#[serde(untagged, expecting = "expected a number, or a formula in quotes")]
pub enum Quantity {
    Number(f64),
    Formula(String),
}

/// The `known` constants together with these, which replace those of the same name.
pub fn resolve(
    all: &BTreeMap<String, Quantity>,
    mut known: BTreeMap<String, f64>,
) -> Result<BTreeMap<String, f64>, String> {
    known.retain(|name, _| !all.contains_key(name));
    let mut open: Vec<_> = all.iter().collect();
    while !open.is_empty() {
        let (before, mut failure) = (open.len(), None);
        open.retain(|&(name, quantity)| {
            let value = match quantity {
                Quantity::Number(value) => Ok(*value),
                Quantity::Formula(formula) => Scope::value(&known, formula),
            };
            value
                .map(|value| known.insert(name.clone(), value))
                .map_err(|why| failure = Some(format!("constant `{name}`: {why}")))
                .is_err()
        });
        failure.filter(|_| open.len() == before).map_or(Ok(()), Err)?;
    }
    Scope::new(&[], &known).map(|_| known)
}
