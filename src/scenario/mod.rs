//! Scenarios: the RON types, their validation, and the one conversion to what the engine runs.

mod built;
pub mod builtin;
mod game;
mod identity;
mod label;
mod learner;
mod market;
mod matrix;
mod plan;
mod plugin;
mod reference;
mod results;
mod set;
mod setup;
mod slips;
mod source;
mod sources;
mod spec;
pub mod syntax;
mod traffic;
mod validate;

pub use identity::PIPED;
pub use learner::{LEARNERS, LearnerSpec};
pub use plan::{Entry, Plan};
pub use plugin::{Game, Learner, OwnSet, StrategySet};
pub use results::Run;
pub use setup::Setup;
pub use source::{Bare, Source};
pub use spec::{Spec, StartSpec, VERSION};

use crate::error::{Error, Result};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A game, its players and the learners to run on it. The format is described in `docs/scenarios.md`.
#[derive(Clone)]
pub struct Scenario {
    pub(crate) spec: Spec,
    /// The file's name in messages; empty if errors name the file themselves.
    origin: String,
    /// The default name of the scenario and of its result folder.
    stem: String,
    /// What paths are relative to.
    folder: PathBuf,
    threads: usize,
    plugins: plugin::Plugins,
    /// Whether a long search for routes may be cut short, as for `check`.
    pub(crate) hasty: bool,
}

impl std::fmt::Debug for Scenario {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.spec.fmt(f)
    }
}

impl Scenario {
    /// Reads a `.ron` scenario, a Gambit `.nfg` game, or a file of payoffs: one matrix for a zero-sum game, or two players'.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Source::read(path.as_ref(), &Bare::default())?.scenario(&[])
    }

    /// Reads a scenario from RON text. Paths in it are relative to the working folder.
    pub fn from_ron(text: &str) -> Result<Self> {
        Source::new(text.into(), "scenario".into(), Path::new("scenario")).scenario(&[])
    }

    /// One of the scenarios that `nashlab list` shows.
    pub fn builtin(name: &str) -> Result<Self> {
        Source::builtin(name)?.scenario(&[])
    }

    /// Sets `rounds`.
    #[must_use]
    pub fn with_rounds(mut self, rounds: u64) -> Self {
        self.spec.rounds = rounds;
        self
    }

    /// Sets `seed`.
    #[must_use]
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.spec.seed = seed;
        self
    }

    /// Limits the threads, which by default are one for each core. The results do not depend on it.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Supplies the game for `game: Custom`.
    #[must_use]
    pub fn with_game(mut self, game: impl Game) -> Self {
        self.plugins.game = Some(Arc::new(game));
        self
    }

    /// Supplies the set for `set: Custom("name")`.
    #[must_use]
    pub fn with_set(mut self, name: &str, set: impl StrategySet) -> Self {
        self.plugins.sets.insert(name.into(), Arc::new(set));
        self
    }

    /// Supplies the learner for `Custom("name")`. `make` is called with each player's start.
    #[must_use]
    pub fn with_learner<L: Learner>(mut self, name: &str, make: impl Fn(&[f64]) -> L + Send + Sync + 'static) -> Self {
        self.plugins.add_learner(name, make);
        self
    }

    /// Runs each learner, and each of its repeats, in turn. It writes no files.
    pub fn run(&self) -> Result<Vec<Run>> {
        let plan = Plan::new(self)?;
        Ok((0..plan.runs()).map(|run| Run::new(&plan, run)).collect())
    }

    pub(crate) fn name(&self) -> Option<String> {
        self.spec.name.clone()
    }

    pub(crate) fn locate(&self, error: Error) -> Error {
        if self.origin.is_empty() { error } else { error.within(&self.origin) }
    }
}
