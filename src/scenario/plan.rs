//! A scenario, checked and ready to run.

use super::description::Scenario;
use super::learner::LearnerSpec;
use super::reference::{self, Reference};
use super::setup::Setup;
use super::spec::{Spec, StartSpec};
use super::{label, syntax, validate};
use crate::error::{At, Error, Result};
use crate::learners::{Claim, Recipe, Role, Theorem, Unmet};
use crate::linalg::distance;
use crate::progress::Task;
use crate::sim::{self, Event, Feedback, Keeper, Outcome, RunPlan, Runs};
use crate::theory::Certificate;
use std::sync::{Arc, OnceLock};

const AT_REST: &str = "the start is already an equilibrium, so there is nothing to learn; to start elsewhere, add \
    `--start random` to the command, or `start: Random` or a point as in `players: [(start: [..])]` to the scenario";

/// One entry of `learners`.
pub struct Entry {
    pub label: String,
    /// The learner as RON, with its defaults.
    pub settings: String,
    pub recipes: Vec<Recipe>,
    pub claim: Claim,
}

pub struct Plan {
    /// With every default filled in.
    pub spec: Spec,
    pub setup: Setup,
    pub entries: Vec<Entry>,
    pub threads: usize,
    /// One for all players, or one each.
    pub feedback: Arc<Vec<Feedback>>,
    /// In the order of their rounds.
    pub events: Arc<Vec<Event>>,
    has_plugins: bool,
    /// Whether it is that of `solve`.
    pub solving: bool,
    reference: OnceLock<Option<Reference>>,
}

impl Plan {
    pub fn new(scenario: &Scenario) -> Result<Self> {
        let mut spec = scenario.spec.clone();
        let plan = Setup::new(&mut spec, scenario).and_then(|setup| Self::with_setup(spec, setup, scenario));
        let mut plan = plan.map_err(|error| scenario.locate(error))?;
        let scripted =
            || plan.entries.iter().flat_map(|entry| &entry.recipes).any(|recipe| recipe.role != Role::Learner);
        let is_disturbed = plan.feedback.iter().any(Feedback::is_random)
            || scripted()
            || !plan.events.is_empty()
            || plan.spec.start == StartSpec::Searched;
        if !is_disturbed && reference::is_solution(&plan.setup, &plan.setup.start(&plan.spec, plan.spec.seed)) {
            plan.setup.notes.push(AT_REST.into());
        }
        Ok(plan)
    }

    pub fn with_setup(mut spec: Spec, mut setup: Setup, scenario: &Scenario) -> Result<Self> {
        spec.name.get_or_insert_with(|| scenario.stem.clone());
        let feedback = Arc::new(validate::feedback(&spec, &setup.problem)?);
        validate::run_settings(&spec, &setup.problem)?;
        if spec.start == StartSpec::Searched && setup.problem.game.traffic().is_none() {
            return Err(Error::input("start", "Searched is for traffic games; use Center or Random"));
        }
        let mut all = Vec::new();
        for (i, learner) in spec.learners.iter_mut().enumerate() {
            all.push(learner.prepare(&setup.facts, &scenario.plugins).at(format!("learners[{i}]"))?);
        }
        let events = Arc::new(events(&mut spec, &mut setup, scenario)?);
        if let Some(i) = all.iter().position(|recipes| recipes[0].is_coordinated()).filter(|_| !events.is_empty()) {
            return Err(Error::input(
                format!("learners[{i}]"),
                "a coordinated method has no players for `events` to change; remove one of the two",
            ));
        }
        let (start, mut entries) = (setup.start(&spec, spec.seed), Vec::new());
        for (i, (mut recipes, label)) in all.into_iter().zip(label::labels(&spec.learners)).enumerate() {
            let mut warnings = validate::learner(&recipes, &setup.problem, &feedback, &start)
                .at(format!("learners[{i}] ({label})"))?;
            warnings.extend(
                recipes
                    .iter()
                    .filter_map(|recipe| recipe.claim.as_ref().err())
                    .filter(|u| u.settings)
                    .map(|u| u.reason.clone()),
            );
            warnings.dedup();
            setup.warnings.extend(warnings.into_iter().map(|warning| format!("{label}: {warning}")));
            if let LearnerSpec::Mixed(members) = &spec.learners[i]
                && members.iter().all(|member| syntax::write(member, 0) == syntax::write(&members[0], 0))
            {
                recipes.truncate(1);
            }
            let mark = match () {
                () if recipes[0].is_coordinated() => " (coordinated)",
                () if recipes.iter().any(|recipe| recipe.role == Role::Adversary) => " (sees the others)",
                () => "",
            };
            let claim = claim(&recipes, &feedback, &setup);
            entries.push(Entry { label: label + mark, settings: syntax::write(&spec.learners[i], 0), recipes, claim });
        }
        setup.warnings.extend(reference::given(&setup, &start).and_then(Result::err));
        Ok(Self {
            spec,
            setup,
            entries,
            threads: scenario.threads,
            feedback,
            events,
            has_plugins: !scenario.plugins.is_empty(),
            solving: false,
            reference: OnceLock::new(),
        })
    }

    pub fn name(&self) -> &str {
        self.spec.name.as_deref().unwrap_or_default()
    }

    /// Each learner's repeats come together.
    pub fn runs(&self) -> usize {
        self.entries.len() * self.spec.repeats
    }

    pub fn entry(&self, run: usize) -> &Entry {
        &self.entries[run / self.spec.repeats]
    }

    pub fn repeat(&self, run: usize) -> usize {
        run % self.spec.repeats
    }

    pub fn seed(&self, run: usize) -> u64 {
        self.spec.seed.wrapping_add(self.repeat(run) as u64)
    }

    fn reference(&self) -> Option<&Reference> {
        self.reference
            .get_or_init(|| {
                let _task = Task::begin("looking for a solution to measure from");
                Reference::find(&self.setup, &self.setup.start(&self.spec, self.spec.seed))
            })
            .as_ref()
    }

    /// The given solution, or one that can be found at little cost.
    pub fn solution(&self) -> Option<&[f64]> {
        self.setup.problem.solution.as_deref().or_else(|| Some(&self.reference()?.point[..]))
    }

    fn run_plan(&self, run: usize) -> RunPlan {
        let (entry, seed) = (self.entry(run), self.seed(run));
        let start = self.setup.start(&self.spec, seed);
        let certificate = entry.claim.clone().ok().map(|theorem| {
            let reference = self.reference();
            let diameter =
                Some((self.setup.facts.diameter, "the sets' diameter")).filter(|(diameter, _)| diameter.is_finite());
            Certificate {
                theorem,
                rounds: entry.recipes[0].rounds,
                radius: reference.map(|found| (distance(&start, &found.point), found.source)).or(diameter),
                rough: reference.is_some_and(|found| found.rough),
                solution: reference.map(|found| (found.point.clone(), found.residual)),
            }
        });
        RunPlan {
            recipes: entry.recipes.clone(),
            start: Arc::new(start),
            seed,
            feedback: self.feedback.clone(),
            events: self.events.clone(),
            rounds: self.spec.rounds,
            stop: self.spec.stop,
            monitoring: self.spec.monitor,
            certificate,
        }
    }

    /// Plays all the runs.
    pub fn play(&self, keeper: &mut dyn Keeper) -> Result<Vec<Outcome>> {
        let (problem, learners, repeats) = (&self.setup.problem, self.entries.len(), self.spec.repeats);
        let plan = &|run| self.run_plan(run);
        sim::play(&Runs { problem, learners, repeats, plan, threads: self.threads, in_turn: self.has_plugins }, keeper)
    }
}

fn events(spec: &mut Spec, setup: &mut Setup, scenario: &Scenario) -> Result<Vec<Event>> {
    let mut events = Vec::new();
    for (place, written) in spec.events.iter_mut().enumerate().map(|(i, written)| (format!("events[{i}]"), written)) {
        let event = written.prepare(&place, setup.problem.sets.players(), &setup.facts, &scenario.plugins)?;
        validate::event(&event, &place, &setup.problem)?;
        let unmet = event.recipe.iter().filter_map(|recipe| recipe.claim.as_ref().err()).filter(|unmet| unmet.settings);
        setup.warnings.extend(unmet.map(|unmet| format!("{place}: {}", unmet.reason)));
        if event.round >= spec.rounds {
            setup.notes.push(format!(
                "{place} comes after round {}, so it has no effect in {} rounds",
                event.round, spec.rounds
            ));
        }
        events.push(event);
    }
    events.sort_by_key(|event| event.round);
    Ok(events)
}

/// The rule's own claim, unless the run as a whole breaks an assumption.
fn claim(recipes: &[Recipe], feedback: &[Feedback], setup: &Setup) -> Claim {
    Unmet::unless(recipes.len() == 1, || {
        "mixed learners: the theorems need every player on the same rule and step".into()
    })?;
    Unmet::unless(feedback.iter().all(Feedback::is_perfect), || {
        "imperfect feedback: the theorems need exact, timely gradients".into()
    })?;
    let theorem = recipes[0].claim.clone()?;
    Unmet::unless(!(theorem.uses_lipschitz && setup.facts.kinked), || "a kink: the theorems need a finite L".into())?;
    let estimated = theorem.uses_lipschitz && setup.problem.constants.lipschitz_source.is_estimate();
    Unmet::unless(!estimated, || "constants only estimated: declare `lipschitz` if you know a bound".into())?;
    // A solver's projection is a few digits less exact than a closed form.
    let by_solver = setup.problem.feasible().is_costly();
    Ok(Theorem { accuracy: theorem.accuracy.max(if by_solver { 1e-13 } else { 0.0 }), ..theorem })
}
