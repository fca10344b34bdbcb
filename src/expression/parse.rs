//! Reads formulas, by recursive descent. Powers bind tightest and to the right, so `-x^2` is `-(x^2)`.

use super::functions::FUNCTIONS;
use super::tape::{Expression, Node, Operator};
use crate::error::require;
use crate::{limits, text};
use std::collections::{BTreeMap, HashMap};

const PAIRS: [(&str, Operator); 3] = [("min", Operator::Min), ("max", Operator::Max), ("pow", Operator::Power)];

/// `expression <= 0`, or `expression = 0`.
pub struct Relation {
    pub expression: Expression,
    pub equation: bool,
}

/// The names that a formula may use.
pub struct Scope {
    names: HashMap<String, Node>,
}

fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() && !matches!(c, '²' | '³') || c == '_'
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

    /// The names that `written` is made of, as `xy` is of `x` and `y`.
    fn factors<'a>(&self, written: &'a str, found: usize) -> Option<Vec<&'a str>> {
        if written.is_empty() || found > 5 {
            return written.is_empty().then(Vec::new);
        }
        let mut splits = (1..=written.len().min(20)).rev().filter_map(|at| written.split_at_checked(at));
        splits.find_map(|(first, rest)| {
            Some([vec![first], self.names.contains_key(first).then(|| self.factors(rest, found + 1))??].concat())
        })
    }

    pub fn expression(&self, formula: &str) -> Result<Expression, String> {
        let mut parser = Parser::new(self, formula)?;
        let expression = parser.whole()?;
        parser.end().map(|()| expression)
    }

    /// Reads `a <= b`, `a >= b`, `a = b` or a chain such as `0 <= x <= 1`.
    pub fn relations(&self, formula: &str) -> Result<Vec<Relation>, String> {
        let mut parser = Parser::new(self, formula)?;
        let (mut left, mut relations) = (parser.whole()?, Vec::new());
        while let Some(sign) = ["<=", ">=", "==", "=", "≤", "≥"].into_iter().find(|sign| parser.eat(sign)) {
            let right = parser.whole()?;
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

struct Parser<'a> {
    scope: &'a Scope,
    formula: &'a str,
    rest: &'a str,
    depth: usize,
    out: Expression,
}

impl<'a> Parser<'a> {
    fn new(scope: &'a Scope, formula: &'a str) -> Result<Self, String> {
        limits::within("characters in a formula", &[formula.chars().count()], limits::FORMULA_CHARACTERS)?;
        Ok(Self { scope, formula, rest: formula.trim_start(), depth: 0, out: Expression::default() })
    }

    fn fail<T>(&self, message: &str) -> Result<T, String> {
        let column = self.formula[..self.formula.len() - self.rest.len()].chars().count();
        Err(format!("{message} at character {} of the formula\n{}", column + 1, text::pointer(self.formula, column)))
    }

    fn advance(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
    }

    fn eat(&mut self, sign: &str) -> bool {
        let found = self.rest.starts_with(sign);
        if found {
            self.advance(sign.len());
        }
        found
    }

    fn operator(&mut self, signs: &[(&str, Operator)]) -> Option<Operator> {
        signs.iter().find(|(sign, _)| self.eat(sign)).map(|&(_, operator)| operator)
    }

    fn expect(&mut self, sign: &str) -> Result<(), String> {
        if self.eat(sign) { Ok(()) } else { self.fail(&format!("expected `{sign}` or an operator")) }
    }

    fn end(&self) -> Result<(), String> {
        if self.rest.is_empty() { Ok(()) } else { self.fail("expected an operator (write 2*x, not 2x) or the end") }
    }

    fn whole(&mut self) -> Result<Expression, String> {
        self.sum().map(|_| std::mem::take(&mut self.out))
    }

    fn chain(
        &mut self,
        signs: &[(&str, Operator)],
        part: fn(&mut Self) -> Result<usize, String>,
    ) -> Result<usize, String> {
        let mut left = part(self)?;
        while let Some(operator) = self.operator(signs) {
            let right = part(self)?;
            left = self.out.push(Node::Binary(operator, left, right));
        }
        Ok(left)
    }

    fn sum(&mut self) -> Result<usize, String> {
        self.chain(&[("+", Operator::Add), ("-", Operator::Subtract), ("−", Operator::Subtract)], Self::product)
    }

    fn product(&mut self) -> Result<usize, String> {
        self.chain(&[("*", Operator::Multiply), ("×", Operator::Multiply), ("/", Operator::Divide)], Self::signed)
    }

    fn signed(&mut self) -> Result<usize, String> {
        if self.depth > limits::NESTING {
            return self.fail(&format!("expected at most {} levels of nesting, found more", limits::NESTING));
        }
        self.depth += 1;
        let node = if self.eat("-") || self.eat("−") {
            let (minus, operand) = (self.out.push(Node::Constant(-1.0)), self.signed()?);
            self.out.push(Node::Binary(Operator::Multiply, minus, operand))
        } else if self.eat("+") {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.eat("^") || self.eat("**") {
                let exponent = self.signed()?;
                self.out.push(Node::Binary(Operator::Power, base, exponent))
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(node)
    }

    fn atom(&mut self) -> Result<usize, String> {
        if self.eat("(") {
            let inner = self.sum()?;
            return self.expect(")").map(|()| inner);
        }
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let length = text::number_length(self.rest);
            let Some(value) = self.rest[..length].parse().ok().filter(|value: &f64| value.is_finite()) else {
                return self.fail("expected a finite number");
            };
            self.advance(length);
            return Ok(self.out.push(Node::Constant(value)));
        }
        let name = &self.rest[..self.rest.find(|c| !is_name_part(c)).unwrap_or(self.rest.len())];
        if name.is_empty() {
            return self.fail("expected a number, a name or `(`");
        }
        let called = self.rest[name.len()..].trim_start().starts_with('(');
        match self.scope.names.get(name) {
            Some(&node) if !called || !function_names().any(|function| function == name) => {
                self.advance(name.len());
                Ok(self.out.push(node))
            }
            _ if called => self.call(name),
            _ => {
                let mut names: Vec<&str> = self.scope.names.keys().map(String::as_str).collect();
                names.sort_unstable();
                let known = names[..names.len().min(12)].join(", ");
                let meant = self
                    .scope
                    .factors(name, 0)
                    .map(|factors| factors.join("*"))
                    .or_else(|| text::closest(name, names).map(String::from));
                let hint = meant.map_or(format!("known: {known}"), |meant| format!("did you mean `{meant}`?"));
                self.fail(&format!("unknown name `{name}` ({hint})"))
            }
        }
    }

    fn call(&mut self, name: &str) -> Result<usize, String> {
        if !function_names().any(|function| function == name) {
            let known = function_names().collect::<Vec<_>>().join(", ");
            return self.fail(&format!("unknown function `{name}` (known: {known})"));
        }
        self.advance(name.len());
        self.expect("(")?;
        let mut node = self.sum()?;
        if let Some(function) = FUNCTIONS.iter().find(|function| function.name == name) {
            node = self.out.push(Node::Call(function, node));
        }
        if let Some(&(_, operator)) = PAIRS.iter().find(|(known, _)| *known == name) {
            self.expect(",")?;
            let second = self.sum()?;
            node = self.out.push(Node::Binary(operator, node, second));
        }
        self.expect(")").map(|()| node)
    }
}

fn function_names() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.iter().map(|function| function.name).chain(PAIRS.iter().map(|(name, _)| *name))
}
