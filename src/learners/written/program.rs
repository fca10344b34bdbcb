//! A rule as steps on a whole cohort.

use crate::expression::{Function, Operator};
use std::cmp::Ordering;

/// How many numbers a value has. An operation gives the largest kind of its operands.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Kind {
    /// One, which is the same for all players.
    Common,
    /// One for each player.
    Each,
    /// One for each coordinate.
    Vector,
}

/// Operands are other nodes, by position.
#[derive(Clone, Debug)]
pub enum Node {
    Number(f64),
    Iteration,
    Variable(usize),
    Function(&'static Function, usize),
    Binary(Operator, usize, usize),
    /// A sum of vectors, each after its common factor. It takes one pass.
    Linear(Vec<[usize; 2]>),
    /// 1 if the first compares to the second in one of these ways, and else 0.
    Compare(&'static [Ordering], usize, usize),
    If([usize; 3]),
    Resolve(usize, usize),
    Best(usize),
    Softmax(usize),
    Sum(usize),
    Norm(usize),
}

impl Node {
    pub fn operands(&self) -> Vec<usize> {
        match *self {
            Self::Number(_) | Self::Iteration | Self::Variable(_) => Vec::new(),
            Self::Function(_, a) | Self::Best(a) | Self::Softmax(a) | Self::Sum(a) | Self::Norm(a) => vec![a],
            Self::Binary(_, a, b) | Self::Compare(_, a, b) | Self::Resolve(a, b) => vec![a, b],
            Self::If(all) => all.into(),
            Self::Linear(ref terms) => terms.as_flattened().into(),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Step {
    pub variable: usize,
    pub value: usize,
    /// Whether the value is played, and the variable then gets the gradient.
    pub plays: bool,
    /// Whether the value is computed from the variable.
    pub rereads: bool,
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub kind: Kind,
    /// Whether its value is needed in a later round.
    pub lasts: bool,
    /// Whether it only ever names the gradient of the present round, which then needs no copy.
    pub is_gradient: bool,
}

/// Variable 0 is `z0`.
#[derive(Default)]
pub struct Program {
    pub nodes: Vec<(Node, Kind)>,
    pub variables: Vec<Variable>,
    pub steps: Vec<Step>,
    /// The first step that is repeated.
    pub repeat: usize,
    pub position: Option<usize>,
}

impl Program {
    pub fn has(&self, test: impl Fn(&Node) -> bool) -> bool {
        self.nodes.iter().any(|(node, _)| test(node))
    }

    /// The first operation that is not linear in the gradients.
    pub fn nonlinearity(&self) -> Option<&'static str> {
        let varies = |at: usize| self.nodes[at].1 != Kind::Common;
        self.nodes.iter().filter(|(_, kind)| *kind != Kind::Common).find_map(|(node, _)| match *node {
            Node::Function(function, _) => Some(function.name),
            Node::Binary(Operator::Multiply, a, b) if varies(a) && varies(b) => Some("a product of vectors"),
            Node::Binary(Operator::Divide, _, b) if varies(b) => Some("a division by a vector"),
            Node::Binary(Operator::Power, ..) => Some("a power of a vector"),
            Node::Binary(Operator::Min | Operator::Max, ..) => Some("min or max"),
            Node::Compare(..) => Some("a comparison of vectors"),
            Node::If([condition, ..]) if varies(condition) => Some("a vector as a condition"),
            Node::Best(_) => Some("best"),
            Node::Softmax(_) => Some("softmax"),
            Node::Sum(_) => Some("sum or dot"),
            Node::Norm(_) => Some("norm"),
            _ => None,
        })
    }

    /// The rounds in `before`, and those in an iteration.
    pub fn rounds(&self) -> [u64; 2] {
        <[&[Step]; 2]>::from(self.steps.split_at(self.repeat))
            .map(|steps| steps.iter().filter(|step| step.plays).count() as u64)
    }

    fn reads(&self, value: usize) -> Vec<usize> {
        let (mut open, mut read, mut seen) = (vec![value], Vec::new(), std::collections::HashSet::new());
        while let Some(at) = open.pop() {
            read.extend(if let Node::Variable(variable) = self.nodes[at].0 { Some(variable) } else { None });
            open.extend(self.nodes[at].0.operands().into_iter().filter(|&operand| seen.insert(operand)));
        }
        read
    }

    /// Finds which variables last, by going through the steps backwards, and twice through those that repeat.
    pub fn examine(&mut self) {
        let mut needed = vec![false; self.variables.len()];
        for at in (self.repeat..self.steps.len()).rev().chain((0..self.steps.len()).rev()) {
            let (Step { variable, value, plays, .. }, read) = (self.steps[at], self.reads(self.steps[at].value));
            needed[variable] = false;
            if plays {
                self.variables.iter_mut().zip(&needed).for_each(|(variable, needed)| variable.lasts |= needed);
                self.position.inspect(|&position| self.variables[position].lasts = true);
            }
            self.steps[at].rereads = self.reads(value).contains(&variable);
            read.into_iter().for_each(|variable| needed[variable] = true);
        }
        for (number, variable) in self.variables.iter_mut().enumerate().skip(1) {
            variable.is_gradient =
                !variable.lasts && self.steps.iter().all(|step| step.plays || step.variable != number);
        }
    }
}
