//! `sweep` and `merge`.

use super::arguments;
use super::terminal::{self, print, print_json, tell};
use crate::error::{Error, Result};
use crate::linalg::Pool;
use crate::progress::Task;
use crate::report::folder::{self, Existing};
use crate::report::manifest::Manifest;
use crate::report::{Folder, Kind, plots, recording, summary, wording};
use crate::sweep::{self, Helpers, Journal, Progress, Sweep};

/// Whether an MPI launcher started several ranks. Shards of a job array are not ranks.
fn is_launched(arguments: &arguments::Sweep) -> bool {
    let number = |name: &str| std::env::var(name).ok().and_then(|value| value.parse::<u32>().ok());
    let slurm = number("PMIX_RANK").and(number("SLURM_NTASKS"));
    arguments.shard.is_none()
        && number("OMPI_COMM_WORLD_SIZE").or(number("PMI_SIZE")).or(slurm).is_some_and(|ranks| ranks > 1)
}

pub fn sweep(arguments: &arguments::Sweep) -> Result<u8> {
    let read = || Sweep::new(arguments.input.source()?)?.checked();
    if !is_launched(arguments) {
        return lead(
            &read()?,
            arguments,
            arguments.input.threads.map_or(Pool::cores(), |n| (n as usize).min(Pool::cores())),
            None,
        );
    }
    #[cfg(feature = "mpi")]
    if let Some(mut cluster) = sweep::cluster::Cluster::join() {
        if cluster.is_root() {
            let sweep = read()?;
            cluster.expect(&sweep);
            return lead(&sweep, arguments, 1, Some(&mut cluster));
        }
        cluster.work(read);
        return Ok(0);
    }
    Err(Error::input("nashlab", "this build has no MPI; install it with `--features mpi`, or use --shard"))
}

fn lead(sweep: &Sweep, arguments: &arguments::Sweep, threads: usize, helpers: Option<&mut dyn Helpers>) -> Result<u8> {
    let arguments::Sweep { input, output, shard } = arguments;
    let mut existing = if shard.is_some() { Existing::Share } else { output.existing() };
    let path = output.out.clone().map_or_else(|| folder::default_path(&sweep.source.stem, existing), Ok)?;
    // The same command continues an unfinished sweep, as a requeued job needs.
    if existing == Existing::Refuse
        && Manifest::read(&path).kind == Some(Kind::Sweep)
        && !path.join(summary::NAME).exists()
    {
        existing = Existing::Continue;
    }
    let folder = output.open(&path, Kind::Sweep, existing, sweep::FILES)?;
    if existing == Existing::Replace {
        sweep::journals(&path).iter().try_for_each(|name| folder.disown(name))?;
    }
    let (mut journal, cells) = Journal::open(&folder, &sweep.header, *shard)?;
    recording::store_piped(&folder)?;
    folder.write_bytes("sweep.ron", sweep.source.portable())?;
    tell("note", &format!("running {} of {} cells", cells.len(), sweep.header.cells()));
    let (signal, task, done) = (terminal::catch_signals(), Task::begin("sweep"), std::cell::Cell::new(0));
    task.count(0, cells.len() as u64, "cells");
    let tick = || task.count(done.replace(done.get() + 1) + 1, cells.len() as u64, "cells");
    sweep::deal(sweep, &cells, threads, helpers, &mut journal, &Progress { signal: &signal, tick: &tick })?;
    drop(task);
    match (terminal::release_signals(&signal), shard) {
        (0, None) => finish(&folder, output.no_plots, input.json)?,
        (0, Some(_)) => {
            tell("note", &format!("this shard is done; once all are, run: nashlab merge {}", path.display()))
        }
        (status, _) => {
            tell(
                "note",
                &format!("interrupted; to continue, repeat the command with --resume --out {}", path.display()),
            );
            return Ok(status);
        }
    }
    Ok(0)
}

/// Merges the journals, draws the plots and prints the summary.
pub fn finish(folder: &Folder, no_plots: bool, json: bool) -> Result<()> {
    let summary = sweep::merge(folder)?;
    if let Some(failure) = &summary.first_failure {
        let failed = summary.statuses[summary::FAILED];
        if failed == summary.cells {
            return Err(Error::input(
                folder.path().join("sweep.csv").display(),
                format!("every cell failed; {failure}"),
            ));
        }
        tell("warning", &format!("{failed} cells failed; the first is {failure}"));
    }
    if !no_plots {
        plots::draw(folder, plots::Axes::Auto)?;
    }
    if json {
        return print_json(&summary);
    }
    print(&format!("{}\n{}\n\nResults in {}\n", summary.name, wording::sweep_line(&summary), folder.path().display()))
}
