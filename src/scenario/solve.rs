//! Finding an equilibrium with no tuning: for `nashlab solve`, and for the `R` in the theorems' bounds.

use super::learner::LearnerSpec;
use super::plan::Plan;
use super::plugin::Plugins;
use super::setup::Setup;
use super::spec::StartSpec;
use super::{Scenario, syntax};
use crate::error::{At, Result, positive};
use crate::games::Form;
use crate::learners::coordinated::interior_point;
use crate::limits;
use crate::linalg::{Workspace, dot, norm};
use crate::sets::Shape;
use crate::sim::{Feedback, Monitoring, Outcome, RunPlan, Simulation, Status, Stop};
use crate::text::short;
use std::sync::Arc;

/// Multiplications that `solve` may spend, and that a plain run may spend on finding `R`.
const SOLVE_WORK: usize = 60_000_000_000;
const RADIUS_WORK: usize = 30_000_000;

/// An interior-point method for a matrix game, and long implicit steps for an unconstrained affine one, if
/// they may factorise that many coordinates. Otherwise the restarted symplectic
/// line search, in the form that also copes with `rho < 0` if the game is unconstrained and not monotone.
fn method(setup: &Setup, factorize_up_to: u64) -> LearnerSpec {
    let (problem, facts) = (&setup.problem, &setup.facts);
    let affine = matches!(problem.game.form(), Form::Affine(_));
    let simplices = problem.feasible().stretches().all(|(set, _)| matches!(set.shape(), Shape::Simplex(_)));
    let smaller = problem.game.layout().ranges().map(|own| own.len() as u64).min().unwrap_or(0);
    let text = match facts.free {
        true if affine && problem.sets.dim() as u64 <= factorize_up_to => {
            format!("ProximalPoint(step: {:e})", 1e7 / facts.lipschitz)
        }
        true if !problem.constants.monotone => "Restart(learner: LineSearch(Sfbs()), decay: 0.2)".into(),
        false if simplices && interior_point::suits(&*problem.game) && smaller <= factorize_up_to => {
            return LearnerSpec::InteriorPoint {};
        }
        _ => return LearnerSpec::restarted_search(),
    };
    syntax::parse("solve", &text, &[]).expect("the text above is valid")
}

/// The multiplications in an iteration.
fn work(setup: &Setup) -> usize {
    let sets = setup
        .problem
        .feasible()
        .each()
        .map(|(set, _)| if set.is_costly() { 2000 + 100 * set.dim().pow(2) } else { 20 * set.dim() });
    setup.problem.game.work() + sets.sum::<usize>()
}

fn quiet_run(setup: &Setup, start: &[f64], rounds: u64, stop: Stop) -> Option<Outcome> {
    let plan = RunPlan {
        recipes: method(setup, if setup.facts.free { 400 } else { 0 })
            .prepare(&setup.facts, &Plugins::default())
            .ok()?,
        start: Arc::new(start.to_vec()),
        seed: 0,
        feedback: Arc::new(vec![Feedback::default()]),
        rounds,
        stop,
        monitoring: Monitoring { per_decade: 20, ..Monitoring::default() },
        certificate: None,
    };
    Some(Simulation::new(&setup.problem, plan, 1).run(drop, |_| true))
}

/// The gradient at a point, its tangent residual, and the rounding error of that.
fn look(setup: &Setup, z: &[f64]) -> (Vec<f64>, f64, f64) {
    let mut gradient = vec![0.0; z.len()];
    setup.problem.game.gradient(z, &mut gradient, &mut Workspace::new(1));
    let rounding = 8.0 * f64::EPSILON * (norm(&gradient) + setup.facts.tangent_lipschitz * norm(z));
    let residual = setup.problem.feasible().tangent_residual(z, &gradient);
    (gradient, residual, rounding)
}

/// A solution to measure `R` from.
pub struct Reference {
    pub point: Arc<Vec<f64>>,
    pub residual: f64,
    pub source: &'static str,
}

impl Reference {
    /// The scenario's `solution`, or a warning if it is not one.
    pub fn given(setup: &Setup, start: &[f64]) -> Option<Result<Self, String>> {
        let (mut point, set) = (setup.problem.solution.clone()?, setup.problem.feasible());
        set.project(&mut point);
        let (gradient, residual, rounding) = look(setup, &point);
        // Unlike the tangent residual, this one forgives a solution that was rounded off its face.
        let (step, mut moved) = (1.0 / setup.facts.tangent_lipschitz, point.clone());
        crate::linalg::add(&mut moved, -step, &gradient);
        set.resolve(&mut moved, step);
        let error = crate::linalg::distance(&moved, &point);
        Some(if error <= 1e-5 * (norm(&point) + norm(start)) + step * rounding {
            Ok(Self { point: Arc::new(point), residual, source: "the given solution" })
        } else {
            Err(format!(
                "the given `solution` has a tangent residual of {}, so no bound is based on it",
                short(residual)
            ))
        })
    }

    /// The given solution, or one that can be found at little cost.
    pub fn find(setup: &Setup, start: &[f64]) -> Option<Self> {
        if let Some(Ok(given)) = Self::given(setup, start) {
            return Some(given);
        }
        let rounds = (RADIUS_WORK / work(setup)).min(10_000) as u64;
        (rounds >= 100).then_some(())?;
        let (_, residual, rounding) = look(setup, start);
        let stop = Stop { tangent_residual: Some(1e-11 * residual + 8.0 * rounding), ..Stop::default() };
        let outcome = quiet_run(setup, start, rounds, stop).filter(|outcome| outcome.status == Status::Converged)?;
        Some(Self { residual: outcome.last?.tangent_residual, point: Arc::new(outcome.position), source: "solve" })
    }
}

/// 1e-9, less if the gap at the start is below 1, and more if that would be below rounding error.
fn default_tolerance(setup: &Setup, start: &[f64]) -> f64 {
    let (gradient, _, rounding) = look(setup, start);
    if setup.problem.game.traffic().is_some() && dot(start, &gradient) > 0.0 {
        return 1e-9;
    }
    let gap = quiet_run(setup, start, 0, Stop::default()).and_then(|outcome| outcome.last?.gap).unwrap_or(1.0);
    let floor = rounding * if setup.problem.bounded { setup.facts.diameter } else { 1.0 };
    (1e-9 * gap.min(1.0)).max(floor)
}

impl Plan {
    /// The scenario's game and start, with the solver as its only learner. The tolerance is on the gap, or
    /// in a traffic game on the relative gap.
    pub fn for_solving(scenario: &Scenario, tolerance: Option<f64>, rounds: Option<u64>) -> Result<Self> {
        let tolerance = tolerance.map(|tolerance| positive("tolerance", tolerance)).transpose().at("--tol")?;
        let mut spec = scenario.spec.clone();
        spec.players.iter_mut().for_each(|player| player.feedback = None);
        let setup = Setup::new(&mut spec, scenario).map_err(|error| scenario.locate(error))?;
        let traffic = setup.problem.game.traffic().is_some() && setup.problem.shared.is_none();
        if traffic {
            spec.start = StartSpec::Searched;
        }
        let tolerance = tolerance.or_else(|| Some(default_tolerance(&setup, &setup.start(&spec, spec.seed))));
        spec.stop = if traffic {
            Stop { relative_gap: tolerance, ..Stop::default() }
        } else {
            Stop { gap: tolerance, ..Stop::default() }
        };
        let most = if setup.problem.constants.monotone { 2_000_000 } else { 50_000 };
        spec.rounds = rounds.unwrap_or((SOLVE_WORK / work(&setup)).clamp(10_000, most) as u64);
        spec.monitor = Monitoring { per_decade: 200, ..Monitoring::default() };
        (spec.learners, spec.feedback, spec.repeats) =
            (vec![method(&setup, limits::DENSE_DIMENSION)], Feedback::default(), 1);
        let mut plan = Self::with_setup(spec, setup, scenario).map_err(|error| scenario.locate(error))?;
        plan.tolerance = tolerance;
        Ok(plan)
    }
}
