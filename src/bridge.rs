//! What the Python package needs beyond the public interface. It is released together with that package, and may change.

#![allow(missing_docs)]

use crate::error::{Error, Result, Writing};
use crate::progress::{self, Task};
use crate::report::folder::Existing;
use crate::report::recording::{self, Control};
use crate::report::summary::{self, Stored};
use crate::report::{Folder, Kind, display, plots, summarize, tables, wording};
use crate::scenario::{self, Bare, Plan, Played, Source, Spec};
use crate::sweep::{self, Journal, Sweep};
use crate::worst_case::{Class, Inquiry, Question};
use crate::{Game, Learner, OwnSet, Scenario, StrategySet};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub use crate::cli::with_arguments as command;

fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("summaries hold only plain data")
}

/// The JSON schema of a scenario and of what a sweep puts in place of a number.
pub fn schema() -> String {
    json(&schemars::schema_for!((Spec, sweep::Form)))
}

/// What is being worked on.
pub fn status() -> Option<String> {
    progress::current().map(|status| progress::describe(&status))
}

/// A file or built-in scenario as [`scenario::tree`] gives it, with its default name and the folder of its paths.
pub fn load(path: &Path) -> Result<String> {
    let source = Source::find(path, &Bare::default())?;
    let source = if sweep::is_sweep(&source.text) {
        Sweep::new(source)?.source
    } else {
        source.scenario(&[])?;
        source
    };
    Ok(json(&(scenario::tree(&source.origin, &source.text)?, &source.stem, source.folder.to_string_lossy())))
}

/// A result folder to write, and what to do if it holds results.
#[derive(Clone, Copy)]
pub struct Out<'a> {
    pub path: &'a Path,
    pub force: bool,
    pub resume: bool,
}

impl Out<'_> {
    fn existing(self) -> Existing {
        Existing::asked(self.force, self.resume)
    }

    fn open(self, kind: Kind, files: &[&str]) -> Result<Folder> {
        plots::open(self.path, kind, self.existing(), files, |kind, message| eprintln!("{kind}: {message}"))
    }
}

/// The summary of a folder as JSON and as text.
pub fn open(path: &Path) -> Result<[String; 2]> {
    Ok(match summary::read(path)? {
        Stored::Runs(runs) => [json(&runs), display::runs(&runs)],
        Stored::Sweep(sweep) => [json(&sweep), wording::sweep_line(&sweep)],
        Stored::WorstCase(findings) => [json(&findings), crate::report::worst_case::text(&findings)],
    })
}

/// The text with absolute paths. `path` is where it would lie as a file.
pub fn portable(text: String, path: &Path) -> String {
    Source::new(text, String::new(), path).portable()
}

/// The chosen figure of a folder, as a file with this ending. `choices` is RON.
pub fn figure(folder: &Path, choices: &str, ending: &str) -> Result<Vec<u8>> {
    let format = clap::ValueEnum::from_str(ending, true)
        .map_err(|_| Error::input("path", format!("expected the ending .svg, .png or .pdf, found {ending:?}")))?;
    plots::one(folder, &scenario::syntax::parse("scenario", choices, &[])?, format)
}

/// A scenario's text, with what Python adds to it.
pub struct Job {
    source: Source,
    threads: Option<usize>,
    /// Not zero once the work should stop.
    signal: Arc<AtomicUsize>,
}

impl Job {
    /// `path` is where the text would lie as a file.
    pub fn new(text: String, path: &Path, threads: Option<usize>, signal: Arc<AtomicUsize>) -> Self {
        let (mut source, watched) = (Source::new(text, "scenario".into(), path), signal.clone());
        source.plugins.watcher =
            Some(Arc::new(
                move |_| if watched.load(Relaxed) == 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) },
            ));
        Self { source, threads, signal }
    }

    pub fn add_file(&mut self, name: String, bytes: Vec<u8>) {
        self.source.plugins.files.insert(name, Arc::new(bytes));
    }

    pub fn add_game(&mut self, game: impl Game) {
        self.source.plugins.game = Some(Arc::new(game));
    }

    pub fn add_set(&mut self, name: String, set: impl StrategySet) {
        self.source.plugins.sets.insert(name, Arc::new(set));
    }

    pub fn add_learner<L: Learner>(
        &mut self,
        name: &str,
        make: impl Fn(&[f64], OwnSet<'static>) -> L + Send + Sync + 'static,
    ) {
        self.source.plugins.add_learner(name, true, make);
    }

    pub fn add_figures(&mut self, measure: impl Fn(&[f64]) -> Vec<(String, f64)> + Send + Sync + 'static) {
        self.source.plugins.figures = Some(Arc::new(measure));
    }

    fn scenario(&self) -> Result<Scenario> {
        if sweep::is_sweep(&self.source.text) {
            return Err(Error::input("scenario", "this has a list or range in place of a number; run it with `sweep`"));
        }
        Ok(self.threads.into_iter().fold(self.source.scenario(&[])?, Scenario::with_threads))
    }

    /// As JSON and as text.
    pub fn check(&self) -> Result<[String; 2]> {
        let mut scenario = self.scenario()?;
        scenario.hasty = true;
        let checked = summarize::check(&Plan::new(&scenario)?);
        Ok([json(&checked), display::check(&checked)])
    }

    /// With `solving`, which holds the tolerance and the most iterations, it solves the game.
    pub fn play(&self, solving: Option<(Option<f64>, Option<u64>)>) -> Result<Runs> {
        let scenario = self.scenario()?;
        let plan = solving.map_or_else(
            || Plan::new(&scenario),
            |(tolerance, rounds)| crate::solve::plan(&scenario, tolerance, rounds, None),
        );
        Played::new(plan?).map(Runs)
    }

    /// Plays into a folder. There are checkpoints unless a program's own code takes part, whose state is its own.
    pub fn record(&self, out: Out<'_>) -> Result<()> {
        let (plan, has_code) = (Plan::new(&self.scenario()?)?, self.source.plugins.has_code());
        if has_code && out.resume {
            return Err(Error::input(
                "resume",
                "a run with functions of your own has no checkpoint; start again with force=True",
            ));
        }
        let (folder, task) = (out.open(Kind::Run, recording::FILES)?, Task::begin("running"));
        if has_code {
            return Runs(Played::new(plan)?).write(&folder);
        }
        let control = Control { signal: &self.signal, progress: &|run, rounds| task.show(&plan.progress(run, rounds)) };
        recording::record(&plan, &folder, control, recording::INTERVAL)?;
        plots::draw(&folder, &Default::default()).map(drop)
    }

    /// False if it was stopped. The finished cells are then in the folder.
    pub fn sweep(self, out: Out<'_>) -> Result<bool> {
        let threads =
            if self.source.plugins.has_code() { 1 } else { self.threads.unwrap_or(crate::linalg::Pool::cores()) };
        let sweep = Sweep::new(self.source)?.checked()?;
        let folder = out.open(Kind::Sweep, sweep::FILES)?;
        let (mut journal, cells) = Journal::begin(&folder, &sweep, None, out.existing() == Existing::Replace)?;
        sweep::deal(&sweep, &cells, threads, None, &mut journal, &self.signal)?;
        if self.signal.load(Relaxed) != 0 {
            return Ok(false);
        }
        sweep::merge(&folder)?;
        plots::draw(&folder, &Default::default()).map(|_| true)
    }

    /// False if it was stopped. `class` holds `L`, `rho` and whether there is a set.
    pub fn worst_case(
        &self,
        rounds: u64,
        class: (f64, f64, bool),
        [potential, table]: [bool; 2],
        out: Out<'_>,
    ) -> Result<bool> {
        let (scenario, class) = (self.scenario()?, Class { lipschitz: class.0, rho: class.1, constrained: class.2 });
        let inquiry = Inquiry::new(&scenario, Question { entry: 0, class, rounds, table, potential })?;
        let folder = out.open(Kind::WorstCase, crate::report::worst_case::FILES)?;
        let Some(findings) = inquiry.answer(&|| self.signal.load(Relaxed) == 0)? else { return Ok(false) };
        crate::report::worst_case::write(&folder, &findings)?;
        plots::draw(&folder, &Default::default()).map(|_| true)
    }
}

/// Runs that were played in memory.
pub struct Runs(Played);

impl Runs {
    fn visit(
        &self,
        run: usize,
        visit: &mut dyn FnMut(&crate::sim::Record) -> std::io::Result<()>,
    ) -> std::io::Result<()> {
        self.0.records[run].iter().try_for_each(visit)
    }

    /// As JSON and as text.
    pub fn summary(&self) -> [String; 2] {
        let summary = summarize::runs(&self.0.plan, &self.0.outcomes);
        [json(&summary), if self.0.plan.solving { display::solved(&summary) } else { display::runs(&summary) }]
    }

    pub fn dims(&self) -> Vec<usize> {
        self.0.plan.setup.problem.game.layout().ranges().map(|own| own.len()).collect()
    }

    /// The last position, and before it those of the trajectory if that was kept.
    pub fn positions(&self, run: usize) -> Vec<&[f64]> {
        let last = &self.0.outcomes[run].position[..];
        let kept: Vec<_> =
            self.0.records[run].iter().filter_map(|record| Some(&record.position.as_ref()?[..last.len()])).collect();
        if kept.is_empty() { vec![last] } else { kept }
    }

    /// `times.csv`, or else `metrics.csv`.
    pub fn table(&self, name: &str) -> Result<Vec<u8>> {
        let (mut bytes, runs, records) =
            (Vec::new(), self.0.outcomes.len(), &|run, visit: &mut dyn FnMut(&_) -> _| self.visit(run, visit));
        if name == "times.csv" {
            tables::times(&mut bytes, runs, records)
        } else {
            tables::metrics(&mut bytes, &self.0.plan, runs, records)
        }
        .writing(Path::new(name))?;
        Ok(bytes)
    }

    fn write(&self, folder: &Folder) -> Result<()> {
        recording::write(&self.0.plan, folder, &self.0.outcomes, &|run, visit| self.visit(run, visit))?;
        plots::draw(folder, &Default::default()).map(drop)
    }

    pub fn save(&self, out: Out<'_>) -> Result<()> {
        self.write(&out.open(Kind::Run, recording::FILES)?)
    }
}
