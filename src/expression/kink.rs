//! Finds a point where a formula's gradient jumps.
//!
//! `abs`, `min`, `max` and the root of a sum of squares can cause one, but need not: `max(x, 0)^2` is smooth.
//! So the place where such a function switches is located, and the gradient is compared across it.

use super::tape::{Expression, Node, Operator};
use crate::linalg::{add, assign, difference, distance, dot, norm};
use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::ops::Range;

/// Evaluations of nodes that a search may spend.
const WORK: usize = 200_000_000;

#[derive(Clone, Debug)]
pub struct Kink {
    pub function: &'static str,
    pub at: Vec<f64>,
}

/// A function that switches where the first node passes the second, or zero; or a root of the first node.
enum Switch {
    Sign(usize, Option<usize>),
    Root(usize),
}

/// Two points close to either side of a place, and two that are a thousand times further apart.
type Straddle = [[Vec<f64>; 2]; 2];

/// Bisects between two points on which `side` differs.
fn bisect(points: &[Vec<f64>], side: impl Fn(&[f64]) -> Option<Ordering>) -> Option<Straddle> {
    let sides: Vec<_> = points.iter().map(|point| side(point)).collect();
    let mut found = [Less, Greater, Equal]
        .into_iter()
        .filter_map(|one| Some((sides.iter().position(|side| *side == Some(one))?, one)));
    let ((a, own), (b, other)) = (found.next()?, found.next()?);
    let mut pairs = vec![[points[a].clone(), points[b].clone()]];
    for _ in 0..120 {
        let mut pair = pairs[pairs.len() - 1].clone();
        let halfway = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a.midpoint(*b)).collect::<Vec<_>>();
        let middle = halfway(&pair[0], &pair[1]);
        if pair.contains(&middle) {
            break;
        } else if side(&middle) == Some(Equal) && other != Equal {
            // A tie takes one side's gradient, so both ends close in on it without reaching it.
            pair = pair.map(|end| halfway(&end, &middle));
            if [own, other].map(Some) != [side(&pair[0]), side(&pair[1])] {
                break;
            }
        } else {
            let end = usize::from(side(&middle) != Some(own));
            pair[end] = middle;
        }
        pairs.push(pair);
    }
    Some([pairs[pairs.len() - 1].clone(), pairs[pairs.len().saturating_sub(11)].clone()])
}

/// Newton's method for a double zero of `argument`.
fn apex(argument: &Expression, points: &[Vec<f64>]) -> Option<Straddle> {
    let (from, first) = points.iter().map(|point| (point, argument.evaluate(point, 0, &mut []))).find(|p| p.1 > 0.0)?;
    let (mut at, mut slope) = (from.clone(), from.clone());
    (0..500).find(|_| {
        let value = argument.evaluate(&at, 0, &mut slope);
        let found = (0.0..=1e-26 * first).contains(&value);
        add(&mut at, if found { 0.0 } else { -2.0 * value / dot(&slope, &slope) }, &slope);
        found
    })?;
    let away = difference(from, &at);
    Some([1e-9, 1e-6].map(|width| {
        [width, -width].map(|share| {
            let mut point = at.clone();
            assign(&mut point, [(1.0, &at), (share, &away)]);
            point
        })
    }))
}

impl Expression {
    fn switches(&self) -> Vec<(&'static str, Switch)> {
        let degrees = self.degrees(0..usize::MAX);
        let switch = |node: &Node| match *node {
            Node::Call(function, a) if function.name == "abs" => Some(("abs", Switch::Sign(a, None))),
            Node::Call(function, a) if function.name == "sqrt" && degrees[a] > 1 => Some(("sqrt", Switch::Root(a))),
            Node::Binary(Operator::Power, a, b) if self.constant(b) == Some(0.5) && degrees[a] > 1 => {
                Some(("^0.5", Switch::Root(a)))
            }
            Node::Binary(Operator::Min, a, b) => Some(("min", Switch::Sign(a, Some(b)))),
            Node::Binary(Operator::Max, a, b) => Some(("max", Switch::Sign(a, Some(b)))),
            _ => None,
        };
        self.nodes.iter().filter_map(switch).collect()
    }

    /// Whether it uses a function that can have a kink.
    pub fn may_kink(&self) -> bool {
        !self.switches().is_empty()
    }

    /// A jump of the derivatives in `own`, between the points or at a place near them that is `relevant`.
    pub fn kink(&self, own: Range<usize>, points: &[Vec<f64>], relevant: &dyn Fn(&[f64]) -> bool) -> Option<Kink> {
        let jump = |pair: &[Vec<f64>; 2]| {
            let [a, b] = pair.each_ref().map(|point| {
                let mut gradient = vec![0.0; own.len()];
                self.evaluate(point, own.start, &mut gradient);
                gradient
            });
            Some(distance(&a, &b)).filter(|&jump| jump > 1e-9 * (norm(&a) + norm(&b))).unwrap_or(0.0)
        };
        let affordable = WORK / (self.size() * (points.len() + 120));
        self.switches().into_iter().take(affordable.max(1)).find_map(|(function, switch)| {
            let [narrow, wide] = match switch {
                Switch::Sign(a, b) => bisect(points, |point| {
                    let tape = self.tape(point);
                    tape[a][0].partial_cmp(&b.map_or(0.0, |b| tape[b][0]))
                })?,
                Switch::Root(a) => apex(&self.part(a), points).filter(|[narrow, _]| relevant(&narrow[0]))?,
            };
            // Coordinates that the two sides leave in doubt are shown as zero.
            let doubt = 4.0 * distance(&narrow[0], &narrow[1]);
            let middle = narrow[0].iter().zip(&narrow[1]).map(|(a, b)| a.midpoint(*b));
            let at = middle.map(|x| if x.abs() <= doubt { 0.0 } else { x }).collect();
            (jump(&narrow) > 0.3 * jump(&wide)).then_some(Kink { function, at })
        })
    }
}
