//! The grammar of formulas and of rules, read by recursive descent. Powers bind tightest and to the right, so `-x^2` is
//! `-(x^2)`.

use super::functions::{FUNCTIONS, Function};
use super::tape::Operator;
use crate::{limits, text};

const PAIRS: [(&str, Operator); 3] = [("min", Operator::Min), ("max", Operator::Max), ("pow", Operator::Power)];

/// What is built from the text. A value is a number that the language gives out.
pub trait Language {
    /// Its own functions, each with its number of arguments, and its signs of comparison.
    const CALLS: &[(&str, usize)] = &[];
    const COMPARISONS: &[&str] = &[];

    fn number(&mut self, value: f64) -> usize;

    fn binary(&mut self, operator: Operator, a: usize, b: usize) -> usize;

    fn function(&mut self, function: &'static Function, a: usize) -> usize;

    /// `None` if the name is unknown.
    fn name(&mut self, name: &str) -> Option<Result<usize, String>>;

    fn names(&self) -> Vec<&str>;

    /// One of `CALLS` or `COMPARISONS`.
    fn call(&mut self, name: &str, _arguments: &[usize]) -> Result<usize, String> {
        Err(format!("unknown function `{name}`"))
    }
}

pub fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() && !matches!(c, '²' | '³') || c == '_'
}

/// The names that `written` is made of, as `xy` is of `x` and `y`.
fn factors<'a>(names: &[&str], written: &'a str, found: usize) -> Option<Vec<&'a str>> {
    if written.is_empty() || found > 5 {
        return written.is_empty().then(Vec::new);
    }
    let mut splits = (1..=written.len().min(20)).rev().filter_map(|at| written.split_at_checked(at));
    splits.find_map(|(first, rest)| {
        Some([vec![first], names.binary_search(&first).ok().and_then(|_| factors(names, rest, found + 1))?].concat())
    })
}

pub struct Parser<'a, L> {
    pub language: &'a mut L,
    formula: &'a str,
    rest: &'a str,
    depth: usize,
}

impl<'a, L: Language> Parser<'a, L> {
    pub fn new(language: &'a mut L, formula: &'a str) -> Result<Self, String> {
        limits::within("characters in a formula", &[formula.chars().count()], limits::FORMULA_CHARACTERS)?;
        Ok(Self { language, formula, rest: formula.trim_start(), depth: 0 })
    }

    /// All that is left.
    pub fn whole(&mut self) -> Result<usize, String> {
        let value = self.comparison()?;
        self.end().map(|()| value)
    }

    fn comparison(&mut self) -> Result<usize, String> {
        let left = self.sum()?;
        let Some(sign) = L::COMPARISONS.iter().find(|sign| self.eat(sign)) else { return Ok(left) };
        let right = self.sum()?;
        self.language.call(sign, &[left, right])
    }

    pub fn fail<T>(&self, message: &str) -> Result<T, String> {
        let column = self.formula[..self.formula.len() - self.rest.len()].chars().count();
        Err(format!("{message} at character {} of the formula\n{}", column + 1, text::pointer(self.formula, column)))
    }

    fn advance(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
    }

    pub fn eat(&mut self, sign: &str) -> bool {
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

    pub fn end(&self) -> Result<(), String> {
        if self.rest.is_empty() { Ok(()) } else { self.fail("expected an operator (write 2*x, not 2x) or the end") }
    }

    fn chain(
        &mut self,
        signs: &[(&str, Operator)],
        part: fn(&mut Self) -> Result<usize, String>,
    ) -> Result<usize, String> {
        let mut left = part(self)?;
        while let Some(operator) = self.operator(signs) {
            let right = part(self)?;
            left = self.language.binary(operator, left, right);
        }
        Ok(left)
    }

    pub fn sum(&mut self) -> Result<usize, String> {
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
            let (minus, operand) = (self.language.number(-1.0), self.signed()?);
            self.language.binary(Operator::Multiply, minus, operand)
        } else if self.eat("+") {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.eat("^") || self.eat("**") {
                let exponent = self.signed()?;
                self.language.binary(Operator::Power, base, exponent)
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(node)
    }

    fn atom(&mut self) -> Result<usize, String> {
        if self.eat("(") {
            let inner = self.comparison()?;
            return self.expect(")").map(|()| inner);
        }
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let length = text::number_length(self.rest);
            let Some(value) = self.rest[..length].parse().ok().filter(|value: &f64| value.is_finite()) else {
                return self.fail("expected a finite number");
            };
            self.advance(length);
            return Ok(self.language.number(value));
        }
        let name = &self.rest[..self.rest.find(|c| !is_name_part(c)).unwrap_or(self.rest.len())];
        if name.is_empty() {
            return self.fail("expected a number, a name or `(`");
        }
        let called = self.rest[name.len()..].trim_start().starts_with('(');
        let is_function = called && Self::functions().any(|(function, _)| function == name);
        match if is_function { None } else { self.language.name(name) } {
            Some(Ok(value)) => {
                self.advance(name.len());
                Ok(value)
            }
            Some(Err(message)) => self.fail(&message),
            None if called => self.call(name),
            None => {
                let mut names = self.language.names();
                names.sort_unstable();
                let known = if names.is_empty() { "none".into() } else { names[..names.len().min(12)].join(", ") };
                let meant = factors(&names, name, 0)
                    .map(|factors| factors.join("*"))
                    .or_else(|| text::closest(name, names).map(String::from));
                let hint = meant.map_or(format!("known: {known}"), |meant| format!("did you mean `{meant}`?"));
                self.fail(&format!("unknown name `{name}` ({hint})"))
            }
        }
    }

    /// Each with its number of arguments.
    fn functions() -> impl Iterator<Item = (&'static str, usize)> {
        FUNCTIONS
            .iter()
            .map(|function| (function.name, 1))
            .chain(PAIRS.map(|(name, _)| (name, 2)))
            .chain(L::CALLS.iter().copied())
    }

    fn call(&mut self, name: &str) -> Result<usize, String> {
        let Some((_, count)) = Self::functions().find(|(function, _)| *function == name) else {
            let known = Self::functions().map(|(name, _)| name).collect::<Vec<_>>().join(", ");
            return self.fail(&format!("unknown function `{name}` (known: {known})"));
        };
        let (start, mut arguments) = (self.rest, Vec::new());
        self.advance(name.len());
        self.expect("(")?;
        while arguments.is_empty() || self.eat(",") {
            arguments.push(self.comparison()?);
        }
        self.expect(")")?;
        if arguments.len() != count {
            self.rest = start;
            return self.fail(&format!("`{name}` takes {}, found {}", text::count(count, "argument"), arguments.len()));
        }
        match (FUNCTIONS.iter().find(|function| function.name == name), PAIRS.iter().find(|(known, _)| *known == name))
        {
            (Some(function), _) => Ok(self.language.function(function, arguments[0])),
            (_, Some(&(_, operator))) => Ok(self.language.binary(operator, arguments[0], arguments[1])),
            _ => self.language.call(name, &arguments).or_else(|message| {
                self.rest = start;
                self.fail(&message)
            }),
        }
    }
}
