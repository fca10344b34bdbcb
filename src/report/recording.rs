//! Plays a plan's runs into a folder, with checkpoints, and writes the result files.

use super::checkpoint::{self, Checkpoint, DAMAGED, RunState};
use super::log::{self, Log};
use super::{Folder, summary, tables};
use crate::error::{Error, Result};
use crate::scenario::Plan;
use crate::sim::Outcome;
use serde_json::Value;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

/// The files that a run may write, apart from plots.
pub const FILES: &[&str] = &[
    "scenario.ron",
    "metrics.csv",
    "positions.csv",
    "names.csv",
    "regret.csv",
    "flows.csv",
    summary::NAME,
    checkpoint::NAME,
    log::NAME,
];

pub struct Control<'a> {
    /// Not zero once a signal has asked to stop.
    pub signal: &'a AtomicUsize,
    /// Seconds between checkpoints.
    pub interval: f64,
    /// Told the run and its round, many times a second.
    pub progress: &'a dyn Fn(usize, u64),
}

/// Plays the plan without writing anything. Returns the summary.
pub fn unrecorded(plan: &Plan, control: &Control<'_>) -> Value {
    let outcome = |run: usize| {
        plan.simulation(run).run(drop, |round| {
            (control.progress)(run, round);
            control.signal.load(Relaxed) == 0
        })
    };
    summary::of_runs(plan, &(0..plan.runs()).map(outcome).collect::<Vec<_>>())
}

/// What standard input held is stored too, so that the stored scenario can be run again.
fn write_scenario(plan: &Plan, folder: &Folder) -> Result<()> {
    store_piped(folder)?;
    folder.write_bytes("scenario.ron", plan.text())
}

pub fn store_piped(folder: &Folder) -> Result<()> {
    crate::formats::piped().map_or(Ok(()), |bytes| folder.write_bytes(crate::scenario::PIPED, bytes))
}

/// Continues from the folder's checkpoint if it has one. Returns the summary.
pub fn record(plan: &Plan, folder: &Folder, control: &Control<'_>) -> Result<Value> {
    let damaged = |name: &str| {
        Error::input(
            folder.path().join(name).display(),
            format!("{DAMAGED}; restore it, or {}", super::folder::afresh(folder.path())),
        )
    };
    let mut checkpoint = Checkpoint::read(folder, plan)?.unwrap_or_else(|| Checkpoint::new(plan));
    let mut log = Log::open(folder, checkpoint.log)?.ok_or_else(|| damaged(log::NAME))?;
    if checkpoint.runs.is_empty() {
        write_scenario(plan, folder)?;
    }
    let (mut outcomes, mut saved) = (Vec::<Outcome>::new(), Instant::now());
    let stopping = || control.signal.load(Relaxed) != 0;
    for run in 0..plan.runs() {
        let begun = run < checkpoint.runs.len();
        if stopping() && !begun && run > 0 {
            break;
        }
        let mut simulation = plan.simulation(run);
        if begun {
            simulation.restore(&checkpoint.runs[run].state).ok_or_else(|| damaged(checkpoint::NAME))?;
        } else {
            checkpoint.runs.push(RunState::default());
        }
        simulation.play(|simulation| {
            (control.progress)(run, simulation.round());
            let state = &mut checkpoint.runs[run];
            simulation.records().iter().try_for_each(|record| log.append(record, &mut state.segments))?;
            if saved.elapsed().as_secs_f64() >= control.interval {
                (state.state, state.round) = (simulation.save(), simulation.round());
                checkpoint.log = log.flush(folder)?;
                checkpoint.write(folder)?;
                saved = Instant::now();
            }
            Ok::<_, Error>(!stopping())
        })?;
        (checkpoint.runs[run].state, checkpoint.runs[run].round) = (simulation.save(), simulation.round());
        outcomes.push(simulation.finish());
    }
    checkpoint.log = log.flush(folder)?;
    checkpoint.write(folder)?;

    // The summary is written last, so a folder that has one is complete. Plots of an earlier end go too.
    folder.remove_results(summary::NAME)?;
    write_scenario(plan, folder)?;
    tables::write(folder, plan, &outcomes, &|run, visit| {
        log.read(&checkpoint.runs[run].segments, &mut *visit)?;
        outcomes[run].closing.iter().try_for_each(visit)
    })?;
    let summary = summary::of_runs(plan, &outcomes);
    summary::write(folder, &summary)?;
    Ok(summary)
}
