//! Regularisers, on the sets where the proximal map of the pair is exact.

use super::treeplex::dilated;
use super::{Constraints, Set, Shape, Treeplex, entropy, linear_gap};
use crate::error::{non_negative, require};
use crate::linalg::random::Random;
use crate::linalg::{add, dot, norm, scale, sum_of};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
pub enum Regularizer {
    /// `w |x|_1`
    L1(f64),
    /// `w |x|_2`
    L2(f64),
    /// `w |x|_2^2 / 2`
    SquaredL2(f64),
    /// `w sum x log x`
    Entropy(f64),
}

impl Regularizer {
    /// Adds the regulariser to a set, or refuses a pair that would only be approximate.
    pub fn on(self, set: Arc<dyn Set>) -> Result<Arc<dyn Set>, String> {
        let (Self::L1(weight) | Self::L2(weight) | Self::SquaredL2(weight) | Self::Entropy(weight)) = self;
        if non_negative("weight", weight)? == 0.0 {
            return Ok(set);
        }
        let (exact, allowed) = match (self, set.shape()) {
            (Self::L1(_), shape) => (shape != Shape::Other, "Free, Box, Simplex or a Ball at the origin"),
            (Self::L2(_), shape) => {
                (matches!(shape, Shape::Free | Shape::BallAtOrigin), "Free or a Ball at the origin")
            }
            (Self::Entropy(_), shape) => {
                (matches!(shape, Shape::Simplex(_)) || set.tree().is_some(), "a Simplex or a tree")
            }
            (Self::SquaredL2(_), _) => (true, ""),
        };
        require!(
            exact,
            "{self:?} on a {} has no exact proximal map; use it on {allowed}, or use SquaredL2",
            set.name()
        );
        Ok(Arc::new(Regularized { set, regularizer: self }))
    }

    /// The proximal map on the whole space, of those that are defined there.
    fn shrink(self, x: &mut [f64], step: f64) {
        match self {
            Self::L1(w) => x.iter_mut().for_each(|x| *x -= x.clamp(-step * w, step * w)),
            Self::L2(w) => scale(x, (1.0 - step * w / norm(x)).max(0.0)),
            Self::SquaredL2(w) => scale(x, 1.0 / (1.0 + step * w)),
            Self::Entropy(_) => {}
        }
    }
}

struct Regularized {
    set: Arc<dyn Set>,
    regularizer: Regularizer,
}

impl Regularized {
    /// The gradient of an entropy along the set.
    fn logarithms(&self, x: &[f64]) -> Vec<f64> {
        self.set
            .tree()
            .map_or_else(|| x.iter().copied().map(entropy::logarithm).collect(), |tree| dilated::logarithms(tree, x))
    }

    /// The weight of an entropy on a tree, where it is dilated.
    fn dilated(&self) -> Option<(f64, &Treeplex)> {
        if let Regularizer::Entropy(weight) = self.regularizer { Some((weight, self.set.tree()?)) } else { None }
    }

    /// The weight of an entropy, and the simplex's total.
    fn entropy(&self) -> Option<(f64, f64)> {
        if let (Regularizer::Entropy(weight), Shape::Simplex(total)) = (self.regularizer, self.set.shape()) {
            Some((weight, total))
        } else {
            None
        }
    }

    /// The regulariser, unless it is constant on the set.
    fn varying(&self) -> Option<Regularizer> {
        let constant = matches!((self.regularizer, self.set.shape()), (Regularizer::L1(_), Shape::Simplex(_)));
        (!constant).then_some(self.regularizer)
    }
}

impl Set for Regularized {
    fn name(&self) -> &'static str {
        self.set.name()
    }

    fn dim(&self) -> usize {
        self.set.dim()
    }

    fn resolve(&self, x: &mut [f64], step: f64) {
        if let Some((weight, tree)) = self.dilated().filter(|(weight, _)| step * weight > 1e-30) {
            return dilated::prox(tree, x, step * weight);
        }
        if let Some((weight, total)) = self.entropy().filter(|(weight, total)| step * weight > 1e-200 * total) {
            return entropy::prox(x, step * weight, total);
        }
        if let Some(regularizer) = self.varying().filter(|_| step > 0.0) {
            regularizer.shrink(x, step);
        }
        self.set.resolve(x, step);
    }

    fn minimize(&self, g: &mut [f64]) -> bool {
        if let Some((weight, tree)) = self.dilated() {
            dilated::respond(tree, g, weight);
            return true;
        }
        if let Some((weight, total)) = self.entropy() {
            entropy::respond(g, weight, total);
            return true;
        }
        match self.varying() {
            Some(Regularizer::SquaredL2(w)) => {
                scale(g, -1.0 / w);
                self.set.resolve(g, 0.0);
                return true;
            }
            Some(norm) => norm.shrink(g, 1.0),
            None => {}
        }
        self.set.minimize(g)
    }

    fn shorten(&self, x: &[f64], g: &mut [f64]) {
        match self.varying() {
            Some(Regularizer::L1(w)) => {
                let subgradient = |x: f64, g: f64| if x == 0.0 { -g.clamp(-w, w) } else { w * x.signum() };
                g.iter_mut().zip(x).for_each(|(g, &x)| *g += subgradient(x, *g));
            }
            Some(Regularizer::L2(w)) if norm(x) > 0.0 => add(g, w / norm(x), x),
            Some(at_zero @ Regularizer::L2(_)) => at_zero.shrink(g, 1.0),
            Some(Regularizer::SquaredL2(w)) => add(g, w, x),
            Some(Regularizer::Entropy(w)) => add(g, w, &self.logarithms(x)),
            None => {}
        }
        self.set.shorten(x, g);
    }

    fn gap(&self, x: &[f64], g: &[f64], scratch: &mut [f64]) -> f64 {
        if let Some((weight, tree)) = self.dilated() {
            return dilated::gap(tree, x, g, weight);
        }
        self.entropy()
            .map_or_else(|| linear_gap(self, x, g, scratch), |(weight, total)| entropy::gap(x, g, weight, total))
    }

    fn is_costly(&self) -> bool {
        self.set.is_costly()
    }

    fn is_curved(&self) -> bool {
        self.set.is_curved()
    }

    fn regularizer(&self) -> Option<Regularizer> {
        self.varying()
    }

    fn penalty(&self, x: &[f64]) -> f64 {
        match self.regularizer {
            Regularizer::L1(w) => w * sum_of(x, x, |x, _| x.abs()),
            Regularizer::L2(w) => w * norm(x),
            Regularizer::SquaredL2(w) => w * dot(x, x) / 2.0,
            Regularizer::Entropy(w) => w * dot(x, &self.logarithms(x)),
        }
    }

    fn unregularized(&self) -> Option<&dyn Set> {
        Some(&*self.set)
    }

    fn diameter(&self) -> f64 {
        self.set.diameter()
    }

    fn center(&self, out: &mut [f64]) {
        self.set.center(out);
    }

    fn sample(&self, rng: &mut Random, out: &mut [f64]) {
        self.set.sample(rng, out);
    }

    fn flatten(&self, direction: &mut [f64]) {
        self.set.flatten(direction);
    }

    fn inner_ball(&self) -> Option<(Vec<f64>, f64)> {
        self.set.inner_ball()
    }

    fn constraints(&self) -> Option<Constraints> {
        None
    }
}
