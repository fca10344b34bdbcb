//! A problem with its constants: the scenario's game, or that game with a price player.

use crate::error::require;
use crate::games::{Change, Game, Limits, Priced};
use crate::learners::Facts;
use crate::linalg::Workspace;
use crate::sets::{Bounds, Constraints, Domain, Set};
use crate::sim::{BestResponses, Problem};
use crate::theory::{Constants, Source};
use std::sync::Arc;

/// The rounds whose games give the constants of a formula with `round`.
const SAMPLED_ROUNDS: [u64; 11] = [1, 2, 3, 4, 5, 6, 7, 8, 16, 32, 64];

pub struct Arena {
    pub problem: Arc<Problem>,
    pub facts: Facts,
}

/// What an arena is made from.
pub struct Parts {
    pub game: Arc<dyn Game>,
    pub change: Option<Change>,
    pub sets: Domain,
    pub shared: Option<Domain>,
    pub solution: Option<Vec<f64>>,
    pub unpriced: Option<Arc<Problem>>,
    /// The declared `lipschitz` and `rho`.
    pub declared: (Option<f64>, Option<f64>),
    /// Whether estimates of the constants will do.
    pub roughly: bool,
    /// Whether the game is not to be called for them at all.
    pub spared: bool,
}

impl Arena {
    /// Also returns where the declared constants cannot be right.
    pub fn new(parts: Parts, center: &[f64], work: &mut Workspace) -> (Self, Vec<String>) {
        let Parts { game, change, sets, shared, solution, unpriced, declared: (lipschitz, rho), roughly, spared } =
            parts;
        let feasible = shared.as_ref().unwrap_or(&sets);
        let mut constants =
            if spared { Constants::unknown() } else { Constants::of(&*game, &sets, feasible, center, roughly, work) };
        if let Some(Change { game, period }) = &change {
            for round in period.map_or(SAMPLED_ROUNDS.to_vec(), |period| (1..=period).collect()).into_iter().skip(1) {
                constants = constants.and(Constants::of(&*game(round, true), &sets, feasible, center, roughly, work));
            }
            if period.is_none() {
                (constants.lipschitz_source, constants.rho_source) = (Source::Sampled, Source::Sampled);
            }
        }
        let warnings = constants.declare(lipschitz, rho, feasible.is_free());
        let facts = constants.facts(&*game, feasible, center, work);
        // A changing formula's best responses are those of a round's game that has not been examined.
        let plain = change.as_ref().map_or(game.clone(), |change| (change.game)(1, false));
        let (responses, bounded) =
            (BestResponses::new(&*plain, feasible, shared.is_some(), center), facts.diameter.is_finite());
        let mut problem = Problem {
            game,
            sets,
            shared,
            constants,
            responses,
            solution,
            bounded,
            change,
            phases: Vec::new(),
            unpriced,
        };
        if let Some(Change { game, period: Some(period) }) = &problem.change {
            problem.phases =
                (1..=*period).map(|round| Arc::new(problem.with_game(game(round, false), center))).collect();
        }
        (Self { problem: Arc::new(problem), facts }, warnings)
    }

    /// The larger game, in which one more player prices these shared constraints. `center` is that of the players.
    pub fn priced(&self, shared: &Constraints, center: &[f64], work: &mut Workspace) -> Result<Self, String> {
        require!(
            shared.curved.is_empty(),
            "an independent learner can keep only to linear `shared` constraints; use Acvi(), Joint(..) around it, or `nashlab solve`"
        );
        let (mut rows, inner) = (shared.as_written(), &self.problem);
        let mut lower = vec![0.0; rows.len()];
        rows.extend(shared.equations.iter().cloned());
        require!(!rows.is_empty(), "`shared` has no constraint to put a price on; remove it");
        lower.resize(rows.len(), f64::NEG_INFINITY);
        let (limits, mut sets) = (Arc::new(Limits::new(&rows, center.len())), inner.sets.clone());
        sets.push(&(Arc::new(Bounds::new(lower, vec![f64::INFINITY; rows.len()])?) as Arc<dyn Set>), 1);
        let declared = |source: Source, value: Option<f64>| value.filter(|_| source == Source::Declared);
        let lipschitz = declared(inner.constants.lipschitz_source, Some(inner.constants.lipschitz + limits.norm));
        let rho = declared(inner.constants.rho_source, inner.constants.rho).filter(|&rho| rho >= 0.0).map(|_| 0.0);
        let price = move |game: Arc<dyn Game>| Arc::new(Priced::new(game, limits.clone())) as Arc<dyn Game>;
        let parts = Parts {
            game: price(inner.game.clone()),
            change: inner.change.clone().map(|Change { game, period }| Change {
                game: Arc::new(move |round, examine| price(game(round, examine))),
                period,
            }),
            sets,
            shared: None,
            solution: inner.solution.clone(),
            unpriced: Some(inner.clone()),
            declared: (lipschitz, rho),
            roughly: false,
            spared: inner.constants.lipschitz_source == Source::Unknown,
        };
        Ok(Self::new(parts, &[center, &vec![0.0; rows.len()]].concat(), work).0)
    }
}
