//! Measures against rounds: convergence with the theorem's bound, the gap, the distance and regret.

use super::axis::Axis;
use super::canvas::Point;
use super::chart::{Chart, Key, Pen};
use super::{Axes, Figures, stored};
use crate::error::Result;
use crate::report::statistics;
use crate::report::summary::{Run, Summary};
use crate::sim::Status;
use crate::theory::Behaviour;
use std::path::Path;

pub const SIZE: Point = (540.0, 380.0);
pub const EVENT: Pen = Pen { colour: [120; 3], width: 1.0, dashes: None };
const COLUMNS: [&str; 12] = [
    "run",
    "round",
    "gradients",
    "tangent_residual",
    "bound",
    "nash_gap",
    "gap",
    "average_gap",
    "distance",
    "regret",
    "disagreement",
    "violation",
];

type Rows = Vec<[f64; COLUMNS.len()]>;

/// A learner's runs.
struct Group<'a> {
    runs: &'a [Run],
    rows: &'a [Rows],
}

/// A median with its band.
#[derive(Default)]
pub struct Series {
    pub median: Vec<Point>,
    pub band: Option<[Vec<Point>; 2]>,
}

impl Series {
    /// From the values at each `x`. There is a band if some `x` has several.
    pub fn of(samples: impl Iterator<Item = (f64, Vec<f64>)>) -> Self {
        let (mut curves, mut several): ([Vec<Point>; 3], bool) = Default::default();
        for (x, mut values) in samples {
            values.retain(|value| !value.is_nan());
            several |= values.len() > 1;
            curves
                .iter_mut()
                .zip(statistics::band(values).into_iter().flatten())
                .for_each(|(curve, y)| curve.push((x, y)));
        }
        let [low, median, high] = curves;
        Self { median, band: several.then_some([low, high]) }
    }

    pub fn points(&self) -> impl Iterator<Item = Point> {
        self.median.iter().chain(self.band.iter().flatten().flatten()).copied()
    }

    pub fn draw(&self, chart: &mut Chart, pen: Pen) {
        if let Some([low, high]) = &self.band {
            chart.band(low, high, pen.colour);
        }
        chart.curve(&self.median, pen);
    }
}

/// Explains bands and zeros, where there are any.
pub fn explain<'a>(chart: &mut Chart, series: impl Iterator<Item = &'a Series> + Clone) {
    if series.clone().any(|series| series.band.is_some()) {
        chart.legend(Key::Patch([220; 3]), "10% to 90%, around the median");
    }
    if chart.y.log && series.flat_map(Series::points).any(|(_, y)| y <= 0.0) {
        chart.legend(Key::None, "zero is drawn at the bottom");
    }
}

/// Draws a line at the round of each event, and returns whether there is one in the frame.
pub fn mark_events(chart: &mut Chart, summary: &Summary) -> bool {
    let shares: Vec<f64> = summary
        .events
        .iter()
        .map(|&round| chart.x.share(round as f64))
        .filter(|share| (0.0..=1.0).contains(share))
        .collect();
    for &share in &shares {
        let line = [chart.at((share, 0.0)), chart.at((share, 1.0))];
        EVENT.draw(&mut chart.canvas, &line);
    }
    !shares.is_empty()
}

fn place(column: &str) -> usize {
    COLUMNS.iter().position(|name| *name == column).unwrap_or(0)
}

impl Group<'_> {
    /// A repeat that has ended keeps its last value.
    fn series(&self, x: &str, column: &str, from: f64) -> Series {
        let (x, y) = (place(x), place(column));
        let longest =
            self.rows.iter().max_by_key(|rows| rows.last().map(|row| row[1] as u64)).map_or(&[][..], Vec::as_slice);
        let latest =
            |rows: &Rows, round: f64| Some(rows[rows.partition_point(|row| row[1] <= round).checked_sub(1)?][y]);
        let values = |round: f64| self.rows.iter().filter_map(|rows| latest(rows, round)).collect();
        Series::of(longest.iter().filter(|row| row[x] >= from).map(|row| (row[x], values(row[1]))))
    }
}

struct Figure<'a> {
    column: &'a str,
    label: &'a str,
    /// A second column, drawn with this pen in each learner's colour.
    companion: Option<(&'a str, Pen, &'a str)>,
}

fn chart(summary: &Summary, groups: &[Group<'_>], figure: &Figure<'_>, log_x: bool) -> Option<Chart> {
    let coordinated = groups.iter().any(|group| group.runs[0].learner.coordinated);
    let (x, x_label) = if coordinated { ("gradients", "gradient evaluations") } else { ("round", "round") };
    let all = |column| groups.iter().map(|group| group.series(x, column, f64::from(log_x))).collect::<Vec<_>>();
    let (main, second) = (all(figure.column), figure.companion.map(|(column, ..)| all(column)).unwrap_or_default());
    let points = || main.iter().flat_map(Series::points);
    (figure.column == "tangent_residual" || points().any(|(x, y)| x > 0.0 && y.is_finite())).then_some(())?;
    // A loose bound may leave the frame at first, but its end always shows.
    let ends = second.iter().filter_map(|series| series.median.last().copied());
    let log_y =
        figure.column != "regret" || points().all(|(x, y)| y > 0.0 || x <= 10.0) && points().any(|(_, y)| y > 0.0);
    // A run that blows up would flatten the others, so it leaves the frame a thousand times above them.
    let is_gone = |group: &Group<'_>| group.runs.iter().all(|run| run.status == Status::Diverged);
    let lasting = main.iter().zip(groups).filter(|(_, group)| !is_gone(group)).flat_map(|(series, _)| series.points());
    let ceiling = lasting.map(|(_, y)| 1e3 * y).filter(|&y| y > 0.0 && log_y).reduce(f64::max).unwrap_or(f64::INFINITY);
    let y = Axis::covering(points().map(|(_, y)| y.min(ceiling)).chain(ends.map(|(_, y)| y)), log_y, 0.05);
    let x = Axis::covering(points().map(|(x, _)| x), log_x, 0.015);
    let mut chart = Chart::new(&summary.game.name, SIZE, (x, x_label), (y, figure.label));
    let has_events = mark_events(&mut chart, summary);
    for (i, series) in second.iter().enumerate() {
        figure
            .companion
            .iter()
            .for_each(|&(_, pen, _)| chart.curve(&series.median, Pen { colour: Pen::number(i).colour, ..pen }));
    }
    let mut crossed = false;
    for (i, (series, group)) in main.iter().zip(groups).enumerate() {
        series.draw(&mut chart, Pen::number(i));
        chart.legend(Key::Line(Pen::number(i)), &group.runs[0].learner.label);
        if let Some(&last) = chart.visible(&series.median).iter().flatten().last().filter(|_| is_gone(group)) {
            chart.canvas.cross(last, Pen::number(i).colour);
            crossed = true;
        }
    }
    if let Some((_, pen, label)) = figure.companion.filter(|_| second.iter().any(|series| !series.median.is_empty())) {
        chart.legend(Key::Line(pen), label);
    }
    if has_events {
        chart.legend(Key::Line(EVENT), "event");
    }
    if crossed {
        chart.legend(Key::Cross, "diverged");
    }
    explain(&mut chart, main.iter());
    Some(chart)
}

pub fn figures(folder: &Path, summary: &Summary, axes: Axes) -> Result<Figures> {
    let runs = &summary.runs;
    let mut rows: Vec<Rows> = vec![Vec::new(); runs.len()];
    stored::numbers(&folder.join("metrics.csv"), COLUMNS, |row| {
        rows.get_mut(row[0] as usize).into_iter().for_each(|rows| rows.push(row))
    })?;
    let is_whole = |(run, rows): (&Run, &Rows)| {
        run.measures.tangent_residual.get().is_none() || rows.last().map(|row| row[1]) == Some(run.rounds as f64)
    };
    stored::check(&folder.join("metrics.csv"), runs.iter().zip(&rows).all(is_whole))?;
    let mut rest = &rows[..];
    let groups = runs.chunk_by(|a, b| a.learner.label == b.learner.label);
    let groups: Vec<Group<'_>> =
        groups.filter_map(|runs| Some(Group { runs, rows: rest.split_off(..runs.len())? })).collect();

    let behaviours = || runs.iter().map(|run| run.behaviour.behaviour);
    // On a linear axis, a run that reaches rounding error early is a spike at the left.
    let slow = |run: &Run| run.status != Status::Finished || run.measures.tangent_residual.0 > 1e-13;
    let semilog = behaviours().any(|one| matches!(one, Behaviour::Linear { .. }))
        && !behaviours().any(|one| matches!(one, Behaviour::Power { .. }))
        && runs.iter().all(slow);
    let played = rows.iter().flatten().any(|row| row[place("gradients")] > 0.0);
    let log_x = played && (axes == Axes::Loglog || (axes == Axes::Auto && !semilog));
    let has_nash_gap =
        rows.iter().flatten().any(|row| row[place("nash_gap")].is_finite()) && summary.game.with_prices.is_none();
    let (gap, gap_label) = if has_nash_gap { ("nash_gap", "Nash gap") } else { ("gap", "gap") };
    let figures = [
        (
            "convergence",
            Figure {
                column: "tangent_residual",
                label: "tangent residual",
                companion: Some(("bound", Pen::DASHED, "proved bound")),
            },
        ),
        (
            "gap",
            Figure {
                column: gap,
                label: gap_label,
                companion: Some(("average_gap", Pen::DOTTED, "gap of the average")),
            },
        ),
        ("distance", Figure { column: "distance", label: "distance to the solution", companion: None }),
        ("regret", Figure { column: "regret", label: "largest regret", companion: None }),
        (
            "disagreement",
            Figure { column: "disagreement", label: "distance from estimates to the truth", companion: None },
        ),
        ("violation", Figure { column: "violation", label: "distance to the feasible set", companion: None }),
    ];
    Ok(figures
        .iter()
        .filter_map(|(name, figure)| Some((name.to_string(), chart(summary, &groups, figure, log_x)?.canvas)))
        .collect())
}
