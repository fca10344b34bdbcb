//! A compiled formula: a list of operations, evaluated forwards and differentiated backwards.

use std::cell::RefCell;
use std::f64::consts::{LN_2, LN_10};
use std::ops::Range;

/// A function of one number that returns its value and derivative.
pub type Function = fn(f64) -> (f64, f64);

fn sigmoid(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

pub const FUNCTIONS: [(&str, Function); 18] = [
    ("sqrt", |x| (x.sqrt(), 0.5 / x.sqrt())),
    ("exp", |x| (x.exp(), x.exp())),
    ("log", |x| (x.ln(), 1.0 / x)),
    ("ln", |x| (x.ln(), 1.0 / x)),
    ("log2", |x| (x.log2(), 1.0 / (x * LN_2))),
    ("log10", |x| (x.log10(), 1.0 / (x * LN_10))),
    ("sin", f64::sin_cos),
    ("cos", |x| (x.cos(), -x.sin())),
    ("tan", |x| (x.tan(), 1.0 / x.cos().powi(2))),
    ("asin", |x| (x.asin(), 1.0 / (1.0 - x * x).sqrt())),
    ("acos", |x| (x.acos(), -1.0 / (1.0 - x * x).sqrt())),
    ("atan", |x| (x.atan(), 1.0 / (1.0 + x * x))),
    ("sinh", |x| (x.sinh(), x.cosh())),
    ("cosh", |x| (x.cosh(), x.sinh())),
    ("tanh", |x| (x.tanh(), 1.0 / x.cosh().powi(2))),
    ("abs", |x| (x.abs(), if x == 0.0 { 0.0 } else { x.signum() })),
    ("sigmoid", |x| (sigmoid(x), sigmoid(x) * sigmoid(-x))),
    ("softplus", |x| (x.max(0.0) + (-x.abs()).exp().ln_1p(), sigmoid(x))),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
}

impl Operator {
    /// The value and both partial derivatives. The one in the exponent is skipped for a constant exponent.
    #[inline]
    fn apply(self, a: f64, b: f64, constant: bool) -> [f64; 3] {
        match self {
            Self::Add => [a + b, 1.0, 1.0],
            Self::Subtract => [a - b, 1.0, -1.0],
            Self::Multiply => [a * b, b, a],
            Self::Divide => [a / b, 1.0 / b, -a / b / b],
            Self::Power if constant && b == 0.0 => [1.0, 0.0, 0.0],
            Self::Power if constant && b == 2.0 => [a * a, 2.0 * a, 0.0],
            Self::Power => {
                let value = a.powf(b);
                [value, b * a.powf(b - 1.0), if constant || value == 0.0 { 0.0 } else { value * a.ln() }]
            }
            Self::Min | Self::Max if a.is_nan() || b.is_nan() => [f64::NAN; 3],
            Self::Min | Self::Max if (a <= b) == (self == Self::Min) => [a, 1.0, 0.0],
            Self::Min | Self::Max => [b, 0.0, 1.0],
        }
    }
}

/// Operands are earlier nodes, by position.
#[derive(Clone, Copy, Debug)]
pub enum Node {
    Constant(f64),
    Variable(usize),
    Call(Function, usize),
    Binary(Operator, usize, usize),
}

/// The last node is the result.
#[derive(Clone, Debug, Default)]
pub struct Expression {
    nodes: Vec<Node>,
}

thread_local! {
    /// Each node's value, two partial derivatives and adjoint.
    static TAPE: RefCell<Vec<[f64; 4]>> = const { RefCell::new(Vec::new()) };
}

impl Expression {
    /// Appends a node, folding constants, and returns its position.
    pub fn push(&mut self, node: Node) -> usize {
        let folded = match node {
            Node::Call(function, a) => self.constant(a).map(|a| function(a).0),
            Node::Binary(op, a, b) => self.constant(a).zip(self.constant(b)).map(|(a, b)| op.apply(a, b, true)[0]),
            _ => None,
        };
        self.nodes.push(folded.map_or(node, Node::Constant));
        self.nodes.len() - 1
    }

    pub fn constant(&self, at: usize) -> Option<f64> {
        if let Node::Constant(value) = self.nodes[at] { Some(value) } else { None }
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn negated(&self) -> Self {
        let mut negated = self.clone();
        let minus = negated.push(Node::Constant(-1.0));
        negated.push(Node::Binary(Operator::Multiply, minus, self.size() - 1));
        negated
    }

    /// `self - other`.
    pub fn minus(&self, other: &Self) -> Self {
        let (mut both, shift) = (self.clone(), self.size());
        both.nodes.extend(other.nodes.iter().map(|&node| match node {
            Node::Call(function, a) => Node::Call(function, a + shift),
            Node::Binary(op, a, b) => Node::Binary(op, a + shift, b + shift),
            leaf => leaf,
        }));
        both.push(Node::Binary(Operator::Subtract, shift - 1, both.size() - 1));
        both
    }

    /// The value at `z`. Writes the derivatives in the variables from `first` on into `gradient`.
    pub fn evaluate(&self, z: &[f64], first: usize, gradient: &mut [f64]) -> f64 {
        TAPE.with_borrow_mut(|tape| {
            tape.clear();
            for node in &self.nodes {
                let [value, left, right] = match *node {
                    Node::Constant(value) => [value, 0.0, 0.0],
                    Node::Variable(i) => [z[i], 0.0, 0.0],
                    Node::Call(function, a) => {
                        let (value, slope) = function(tape[a][0]);
                        [value, slope, 0.0]
                    }
                    Node::Binary(op, a, b) => op.apply(tape[a][0], tape[b][0], self.constant(b).is_some()),
                };
                tape.push([value, left, right, 0.0]);
            }
            let last = self.size() - 1;
            tape[last][3] = 1.0;
            gradient.fill(0.0);
            for (at, node) in self.nodes.iter().enumerate().rev() {
                let [_, left, right, adjoint] = tape[at];
                match *node {
                    _ if adjoint == 0.0 => {}
                    Node::Variable(i) if (first..first + gradient.len()).contains(&i) => gradient[i - first] += adjoint,
                    Node::Call(_, a) => tape[a][3] += adjoint * left,
                    Node::Binary(_, a, b) => {
                        tape[a][3] += adjoint * left;
                        tape[b][3] += adjoint * right;
                    }
                    _ => {}
                }
            }
            tape[last][0]
        })
    }

    /// Each node's degree as a polynomial in `variables`; `u32::MAX` if it is none.
    fn degrees(&self, variables: Range<usize>) -> Vec<u32> {
        let mut degrees: Vec<u32> = Vec::with_capacity(self.size());
        for node in &self.nodes {
            degrees.push(match *node {
                Node::Constant(_) => 0,
                Node::Variable(i) => u32::from(variables.contains(&i)),
                Node::Call(_, a) => degrees[a].saturating_mul(u32::MAX),
                Node::Binary(op, a, b) => match (op, self.constant(b)) {
                    (Operator::Add | Operator::Subtract, _) => degrees[a].max(degrees[b]),
                    (Operator::Multiply, _) => degrees[a].saturating_add(degrees[b]),
                    (Operator::Divide, _) if degrees[b] == 0 => degrees[a],
                    (Operator::Power, Some(n)) if n >= 1.0 && n.fract() == 0.0 => degrees[a].saturating_mul(n as u32),
                    _ => degrees[a].max(degrees[b]).saturating_mul(u32::MAX),
                },
            });
        }
        degrees
    }

    pub fn degree(&self, variables: Range<usize>) -> u32 {
        self.degrees(variables)[self.size() - 1]
    }

    /// The linear arguments of roots, logarithms and fractional powers, which must not be negative.
    pub fn linear_arguments(&self) -> impl Iterator<Item = Self> {
        let degrees = self.degrees(0..usize::MAX);
        let arguments = self.nodes.iter().filter_map(|node| match *node {
            Node::Call(function, a) if function(-0.5).0.is_nan() => Some(a),
            Node::Binary(Operator::Power, a, b) if self.constant(b).is_some_and(|b| b.fract() != 0.0) => Some(a),
            _ => None,
        });
        arguments.filter(move |&a| degrees[a] == 1).map(|a| Self { nodes: self.nodes[..=a].to_vec() })
    }

    /// The terms of degree 2 of a quadratic. Its gradient gives the Hessian without cancellation.
    pub fn quadratic_part(&self) -> Self {
        let degrees = self.degrees(0..usize::MAX);
        let mut leading = self.clone();
        leading.nodes.insert(0, Node::Constant(0.0));
        for (at, node) in leading.nodes.iter_mut().skip(1).enumerate() {
            if let Node::Binary(op, a, b) = node {
                let lower =
                    |operand: usize| matches!(op, Operator::Add | Operator::Subtract) && degrees[operand] < degrees[at];
                [*a, *b] = [*a, *b].map(|operand| if lower(operand) { 0 } else { operand + 1 });
            }
        }
        if degrees[self.size() - 1] < 2 {
            leading.nodes.truncate(1);
        }
        leading
    }
}
