//! Figures, drawn from the files of a result folder alone.

mod axis;
mod canvas;
mod chart;
mod curves;
mod portraits;
mod stored;
mod sweeps;
mod worst_case;

use super::summary::Stored;
use super::{Folder, html, summary};
use crate::error::Result;
use canvas::Canvas;

/// The scale of the rounds in the convergence plots.
#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Axes {
    /// Semi-log if every run that converges does so at a linear rate, and log-log otherwise.
    #[default]
    Auto,
    /// A power law is a straight line.
    Loglog,
    /// A linear rate is a straight line.
    Semilog,
}

/// The files that [`draw`] may write, apart from numbered ones.
pub fn files() -> Vec<String> {
    let figures = ["convergence", "gap", "distance", "regret", "disagreement", "violation", "phase", "sweep"];
    figures
        .iter()
        .flat_map(|name| ["svg", "png"].map(|ending| format!("{name}.{ending}")))
        .chain(["report.html".into()])
        .collect()
}

/// Each figure's file name, without its ending.
type Figures = Vec<(String, Canvas)>;

/// Draws every figure as SVG and PNG, and writes `report.html`.
pub fn draw(folder: &Folder, axes: Axes) -> Result<()> {
    let _task = crate::progress::Task::begin("drawing the plots");
    let (path, summary) = (folder.path(), summary::read(folder.path())?);
    let (figures, source) = match &summary {
        Stored::Sweep(sweep) => (sweeps::figures(path, sweep)?, "sweep.ron"),
        Stored::WorstCase(findings) => (worst_case::figures(findings, axes != Axes::Semilog), "scenario.ron"),
        Stored::Runs(runs) => (
            curves::figures(path, runs, axes)?.into_iter().chain(portraits::figures(path, runs)?).collect(),
            "scenario.ron",
        ),
    };
    let mut rendered = vec![None; figures.len()];
    let mut pool = crate::linalg::Pool::new(4);
    pool.for_each(figures.iter().zip(&mut rendered), |((_, canvas), slot)| *slot = Some(canvas.render()));
    let mut documents = Vec::new();
    for ((name, _), result) in figures.iter().zip(rendered.into_iter().flatten()) {
        let (svg, png) =
            result.map_err(|reason| crate::Error::output(&path.join(name), std::io::Error::other(reason)))?;
        folder.write_bytes(&format!("{name}.svg"), &svg)?;
        folder.write_bytes(&format!("{name}.png"), png)?;
        documents.push(svg);
    }
    let scenario = std::fs::read_to_string(path.join(source)).unwrap_or_default();
    folder.write_bytes("report.html", html::page(&summary, &documents, &scenario))
}
