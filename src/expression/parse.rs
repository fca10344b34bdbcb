//! Formulas in numbers and named variables.

use super::functions::Function;
use super::grammar::{Language, Parser, is_name_part};
use super::tape::{Expression, Node, Operator};
use crate::error::require;
use std::collections::{BTreeMap, HashMap};

/// `expression <= 0`, or `expression = 0`.
pub struct Relation {
    pub expression: Expression,
    pub equation: bool,
}

/// The names that a formula may use.
pub struct Scope {
    names: HashMap<String, Node>,
}

impl Scope {
    pub fn new(variables: &[String], constants: &BTreeMap<String, f64>) -> Result<Self, String> {
        let variables = variables.iter().enumerate().map(|(i, name)| (name, Node::Variable(i)));
        let mut names = HashMap::new();
        for (name, node) in variables.chain(constants.iter().map(|(name, &value)| (name, Node::Constant(value)))) {
            require!(
                name.chars().all(is_name_part) && name.starts_with(|c: char| !c.is_numeric()),
                "expected a name of letters, digits and _ that starts with a letter, found {name:?}"
            );
            if let Node::Constant(value) = node {
                crate::error::finite(name, value)?;
            }
            require!(names.insert(name.clone(), node).is_none(), "the name {name:?} is used twice; rename one");
        }
        for (name, value) in [("pi", std::f64::consts::PI), ("e", std::f64::consts::E)] {
            names.entry(name.into()).or_insert(Node::Constant(value));
        }
        Ok(Self { names })
    }

    pub fn expression(&self, formula: &str) -> Result<Expression, String> {
        let mut tape = Tape { scope: self, out: Expression::default() };
        Parser::new(&mut tape, formula)?.whole()?;
        Ok(tape.out)
    }

    /// The value of a formula in constants alone.
    pub fn value(constants: &BTreeMap<String, f64>, formula: &str) -> Result<f64, String> {
        let value = Self::new(&[], constants)?.expression(formula)?.evaluate(&[], 0, &mut []);
        require!(value.is_finite(), "expected a finite value, found {value} for {formula:?}");
        Ok(value)
    }

    /// Reads `a <= b`, `a >= b`, `a = b` or a chain such as `0 <= x <= 1`.
    pub fn relations(&self, formula: &str) -> Result<Vec<Relation>, String> {
        let mut tape = Tape { scope: self, out: Expression::default() };
        let mut parser = Parser::new(&mut tape, formula)?;
        let side = |parser: &mut Parser<'_, Tape<'_>>| parser.sum().map(|_| std::mem::take(&mut parser.language.out));
        let (mut left, mut relations) = (side(&mut parser)?, Vec::new());
        while let Some(sign) = ["<=", ">=", "==", "=", "≤", "≥"].into_iter().find(|sign| parser.eat(sign)) {
            let right = side(&mut parser)?;
            let expression = if matches!(sign, ">=" | "≥") { right.minus(&left) } else { left.minus(&right) };
            relations.push(Relation { expression, equation: sign.starts_with('=') });
            left = right;
        }
        if relations.is_empty() {
            return parser.fail("expected <=, >= or =");
        }
        parser.end().map(|()| relations)
    }
}

/// Builds an expression as it is read.
struct Tape<'a> {
    scope: &'a Scope,
    out: Expression,
}

impl Language for Tape<'_> {
    fn number(&mut self, value: f64) -> usize {
        self.out.push(Node::Constant(value))
    }

    fn binary(&mut self, operator: Operator, a: usize, b: usize) -> usize {
        self.out.push(Node::Binary(operator, a, b))
    }

    fn function(&mut self, function: &'static Function, a: usize) -> usize {
        self.out.push(Node::Call(function, a))
    }

    fn name(&mut self, name: &str) -> Option<Result<usize, String>> {
        self.scope.names.get(name).map(|&node| Ok(self.out.push(node)))
    }

    fn names(&self) -> Vec<&str> {
        self.scope.names.keys().map(String::as_str).collect()
    }
}
