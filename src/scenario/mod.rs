//! Scenarios: the RON types, their validation, and the one conversion to what the engine runs.

pub mod builtin;
pub mod formats;
mod game;
mod label;
mod learner;
mod market;
mod matrix;
mod plan;
mod plugin;
mod results;
mod set;
mod setup;
mod slips;
mod solve;
mod sources;
mod spec;
pub mod syntax;
mod validate;

pub use learner::LEARNERS;
pub use plan::{Entry, Plan};
pub use plugin::{Game, Learner, OwnSet, StrategySet};
pub use results::Run;
pub use spec::VERSION;

use crate::error::{At, Error, Result};
use crate::linalg::Pool;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A game, its players and the learners to run on it. The format is described in `docs/scenarios.md`.
#[derive(Clone)]
pub struct Scenario {
    spec: spec::Spec,
    /// The file's name in messages; empty if errors name the file themselves.
    origin: String,
    /// The default name of the scenario and of its result folder.
    stem: String,
    /// What paths are relative to.
    folder: PathBuf,
    threads: usize,
    plugins: plugin::Plugins,
}

impl std::fmt::Debug for Scenario {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.spec.fmt(f)
    }
}

/// The text of a scenario or sweep, and where it came from.
pub struct Source {
    pub text: String,
    pub origin: String,
    pub stem: String,
    folder: PathBuf,
}

impl Source {
    fn new(text: String, origin: String, path: &Path) -> Self {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy().into();
        Self { text, origin, stem, folder: path.parent().unwrap_or(path).to_owned() }
    }

    /// A `.ron` file, or a scenario around a bare `.nfg` file or payoff matrix.
    fn read(path: &Path) -> Result<Self> {
        let file = path.display().to_string();
        let name = path
            .file_name()
            .and_then(|name| name.to_str())
            .ok_or("expected a file with a UTF-8 name".to_owned())
            .at(&file)?;
        let name = syntax::write(&name, 0);
        let game = match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "ron" => {
                let text = formats::read(path).and_then(|bytes| formats::decode(&bytes)).at(&file)?;
                return Ok(Self::new(text, file, path));
            }
            "tntp" => {
                return Err(Error::input(
                    file,
                    "a traffic game needs two files; write a scenario with Traffic(network: \"..\", trips: \"..\")",
                ));
            }
            "nfg" => format!("Nfg({name})"),
            _ => format!("ZeroSum(payoff: File({name}))"),
        };
        Ok(Self::new(format!("(game: {game})"), String::new(), path))
    }

    fn builtin(name: &str) -> Result<Self> {
        Ok(Self::new(builtin::text(name)?.into(), format!("{name} (built in)"), Path::new(name)))
    }

    /// A file; or else a built-in scenario of that name; or else the file with `.ron` added.
    pub fn find(path: &Path) -> Result<Self> {
        let bare = path.extension().is_none() && path.components().count() == 1;
        if !bare || path.is_file() {
            return Self::read(path);
        }
        let ron = path.with_extension("ron");
        Self::builtin(&path.to_string_lossy())
            .or_else(|error| if ron.is_file() { Self::read(&ron) } else { Err(error) })
    }

    /// Whether the text is the user's, and not one made up around a bare file.
    pub fn is_ron(&self) -> bool {
        !self.origin.is_empty()
    }

    /// Each token's place, and the file that it names if it is a path.
    fn paths(&self) -> impl Iterator<Item = (Range<usize>, Option<PathBuf>)> {
        let mut name = "";
        syntax::tokens(&self.text).map(move |token| {
            let written = &self.text[token.range.clone()];
            let is_path =
                token.kind == syntax::Kind::Text && ["File", "Nfg", "path", "network", "trips"].contains(&name);
            if !matches!(token.kind, syntax::Kind::Sign(_)) {
                name = written;
            }
            let path = is_path.then(|| syntax::parse::<PathBuf>("", written, &[]).ok()).flatten();
            (token.range, path.and_then(|path| self.folder.join(path).canonicalize().ok()))
        })
    }

    /// Of the text without its comments and spacing, with each file's content in place of its path.
    pub fn checksum(&self) -> u32 {
        let mut checksum = crc32fast::Hasher::new();
        for (range, path) in self.paths() {
            checksum.update(
                path.and_then(|path| formats::read(&path).ok()).as_deref().unwrap_or(self.text[range].as_bytes()),
            );
        }
        checksum.finalize()
    }

    /// The text with absolute paths, so that it works from any folder.
    pub fn portable(&self) -> String {
        let edits = self.paths().filter_map(|(range, path)| Some((range, syntax::write(&path?.to_str()?, 0))));
        syntax::apply(&self.text, &edits.collect::<Vec<_>>())
    }

    /// The scenario, with `substitutions` in place of some of the text.
    pub fn scenario(&self, substitutions: &[syntax::Edit]) -> Result<Scenario> {
        Ok(Scenario {
            spec: syntax::parse(&self.origin, &self.text, substitutions)?,
            origin: self.origin.clone(),
            stem: self.stem.clone(),
            folder: self.folder.clone(),
            threads: Pool::cores(),
            plugins: plugin::Plugins::default(),
        })
    }
}

impl Scenario {
    /// Reads a `.ron` scenario, a Gambit `.nfg` game, or the payoff matrix of a zero-sum game.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Source::read(path.as_ref())?.scenario(&[])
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

    /// Finds an equilibrium, to a `gap` of `tolerance` (a `relative_gap` in a traffic game).
    /// The status is [`Converged`](crate::Status::Converged) if that was reached.
    pub fn solve(&self, tolerance: f64) -> Result<Run> {
        Ok(Run::new(&Plan::for_solving(self, Some(tolerance), None)?, 0))
    }

    pub(crate) fn name(&self) -> Option<String> {
        self.spec.name.clone()
    }

    fn locate(&self, error: Error) -> Error {
        if self.origin.is_empty() { error } else { error.within(&self.origin) }
    }
}
