//! `summary.json`, and what `check` reports.

use super::{Folder, statistics, tables};
use crate::error::{At, Error, Result};
use crate::linalg::distance;
use crate::scenario::{Entry, Plan, VERSION};
use crate::sim::{Outcome, Row, Status};
use serde_json::{Map, Value, json};
use std::io::Write;
use std::path::Path;

pub const NAME: &str = "summary.json";
/// With more coordinates than this, strategies and names are left to the CSV files.
const LISTED: usize = 5000;

/// JSON has no infinity, and `null` means undefined, so an infinite number is the text `inf` or `-inf`.
pub fn number(value: impl Into<Option<f64>>) -> Value {
    match value.into() {
        Some(value) if value.is_infinite() => value.to_string().into(),
        value => value.into(),
    }
}

/// Reads what [`number`] wrote.
pub fn value(number: &Value) -> Option<f64> {
    number.as_f64().or_else(|| number.as_str()?.parse().ok())
}

pub fn text(text: &Value) -> &str {
    text.as_str().unwrap_or_default()
}

pub fn list(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn extend(object: &mut Value, more: Value) {
    if let (Value::Object(object), Value::Object(more)) = (object, more) {
        object.extend(more);
    }
}

fn of_game(plan: &Plan) -> Value {
    let (problem, names) = (&plan.setup.problem, &plan.setup.names);
    let (constants, layout) = (&problem.constants, problem.game.layout());
    let jump = if constants.kink.is_some() && constants.lipschitz_source.is_estimate() { f64::INFINITY } else { 0.0 };
    let mut game = json!({
        "version": VERSION,
        "name": plan.name(),
        "players": layout.players(),
        "dimension": layout.dim(),
        "lipschitz": number(constants.lipschitz + jump),
        "tangent_lipschitz": number(constants.tangent_lipschitz + jump),
        "lipschitz_source": constants.lipschitz_source,
        "rho": number(constants.rho),
        "monotone": constants.monotone,
        "rho_source": constants.rho_source,
        "diameter": number(plan.setup.facts.diameter),
        "gap_radius": (!problem.bounded).then_some(plan.spec.monitor.radius),
        "warnings": plan.setup.warnings,
        "notes": plan.setup.notes,
    });
    if layout.dim() <= LISTED {
        let dims: Vec<usize> = layout.ranges().map(|own| own.len()).collect();
        let sets: Vec<&str> = problem.sets.each().map(|(set, _)| set.name()).collect();
        extend(
            &mut game,
            json!({"dims": dims, "sets": sets, "player_names": names.players, "coordinate_names": names.coordinates}),
        );
    }
    game
}

fn of_learner(entry: &Entry) -> Value {
    let guarantee = match &entry.claim {
        Ok(theorem) => {
            let iterate = if theorem.best_iterate { "best" } else { "last" };
            let point = if theorem.base_point { "base point z" } else { "iterate" };
            json!({"applies": true, "theorem": theorem.source, "bounds": format!("the {iterate} {point}")})
        }
        Err(unmet) => json!({"applies": false, "reason": unmet.reason}),
    };
    json!({
        "learner": entry.label,
        "settings": entry.settings,
        "coordinated": entry.recipes[0].is_coordinated(),
        "guarantee": guarantee,
    })
}

pub fn of_check(plan: &Plan) -> Value {
    let mut summary = of_game(plan);
    extend(
        &mut summary,
        json!({"rounds": plan.spec.rounds, "runs": plan.entries.iter().map(of_learner).collect::<Vec<_>>()}),
    );
    summary
}

/// Why measures are missing.
fn undefined(plan: &Plan, entry: &Entry, outcome: &Outcome) -> Value {
    let Some(row) = outcome.last else { return json!({"all": "the game is undefined at the start"}) };
    let theorem = entry.claim.as_ref().ok();
    let no_solution = "no solution was found at little cost; give `solution`";
    let reasons = [
        ("nash_gap", true, plan.setup.problem.responses.why_missing()),
        ("gap", true, "the solver for the linear minimisation failed at this point"),
        ("tangent_residual", true, "the projection onto the tangent cone failed at this point"),
        ("natural_residual", true, "the projection of the gradient step failed at this point"),
        ("regret", plan.spec.monitor.regret, "no player is an independent learner"),
        ("bound", theorem.is_some(), if outcome.radius.is_none() { no_solution } else { "too few rounds" }),
        (
            "potential",
            theorem.is_some_and(|t| t.potential.is_some()) && outcome.audit.potential_held().is_none(),
            no_solution,
        ),
    ];
    let missing = reasons.into_iter().filter(|(name, wanted, _)| *wanted && row.get(name).is_none());
    Value::Object(missing.map(|(name, _, reason)| (name.into(), reason.into())).collect())
}

/// What a run of a sweep and a run of a scenario both report.
pub fn of_run(plan: &Plan, run: usize, outcome: &Outcome) -> Value {
    let (entry, audit, row) = (plan.entry(run), &outcome.audit, outcome.last.unwrap_or_default());
    let mut summary = json!({"run": run});
    extend(&mut summary, of_learner(entry));
    extend(
        &mut summary,
        json!({
            "repeat": plan.repeat(run),
            "seed": plan.seed(run),
            "status": outcome.status,
            "reason": outcome.reason,
            "rounds": row.round,
            "gradients": row.gradients,
            "seconds": outcome.seconds,
        }),
    );
    for (i, (name, value)) in row.measures().into_iter().enumerate() {
        if i < tables::ALWAYS || value.is_some() {
            summary[name] = number(outcome.last.and(value));
        }
    }
    let every_round = plan.spec.monitor.every == Some(1) || row.round == 0;
    if outcome.status == Status::Converged && !(every_round || plan.spec.stop.is_prompt(&plan.setup.problem)) {
        summary["by_round"] = true.into();
    }
    if let Some(verdict) = outcome.verdict {
        extend(&mut summary, json!({"technique": verdict.technique, "exact": verdict.exact}));
    }
    if entry.claim.is_ok() {
        extend(
            &mut summary["guarantee"],
            json!({
                "radius": number(outcome.radius.map(|(radius, _)| radius)),
                "radius_source": outcome.radius.map(|(_, source)| source),
                "bound_held": audit.bound_held(),
                "bound_broken_at": audit.bound_broken_at,
                "potential_held": audit.potential_held(),
                "potential_rose_at": audit.potential_rose_at,
            }),
        );
    }
    let (behaviour, measure) = outcome.behaviour;
    summary["behaviour"] = json!(behaviour);
    extend(&mut summary["behaviour"], json!({"measure": measure, "text": behaviour.to_string()}));
    extend(
        &mut summary,
        json!({
            "undefined": undefined(plan, entry, outcome),
            "contradictions": audit.contradictions().collect::<Vec<_>>(),
            "messages": outcome.messages,
        }),
    );
    summary
}

/// The payoffs, strategies and the game's own figures.
fn of_position(plan: &Plan, outcome: &Outcome) -> Value {
    let (problem, mut figures) = (&plan.setup.problem, Map::new());
    if let Some(traffic) = problem.game.traffic() {
        figures.insert("beckmann".into(), number(traffic.beckmann(&outcome.position)));
    }
    if let Some(x) = &outcome.unprojected {
        figures.insert("measured_at".into(), "the projection of x onto the feasible set".into());
        figures.insert("x_distance".into(), number(problem.solution.as_ref().map(|solution| distance(x, solution))));
    }
    if let Some(payoffs) = &outcome.payoffs {
        figures.insert("payoffs".into(), payoffs.iter().map(|&payoff| number(payoff)).collect());
    }
    if outcome.position.len() <= LISTED && outcome.last.is_some() {
        figures.insert(
            "strategies".into(),
            problem.game.layout().ranges().map(|own| json!(outcome.position[own])).collect(),
        );
    }
    figures.into()
}

fn of_repeats(entry: &Entry, outcomes: &[Outcome]) -> Value {
    let diverged = outcomes.iter().filter(|outcome| outcome.status == Status::Diverged).count();
    let mut summary = json!({"learner": entry.label, "repeats": outcomes.len(), "diverged": diverged});
    for (name, _) in Row::default().measures() {
        if let Some([low, median, high]) = statistics::band(outcomes.iter().filter_map(|o| o.last?.get(name)).collect())
        {
            summary[name] = json!({"median": number(median), "low": number(low), "high": number(high)});
        }
    }
    summary
}

pub fn of_runs(plan: &Plan, outcomes: &[Outcome]) -> Value {
    let mut summary = of_game(plan);
    let whole = |(run, outcome)| {
        let mut one = of_run(plan, run, outcome);
        extend(&mut one, of_position(plan, outcome));
        one
    };
    summary["runs"] = outcomes.iter().enumerate().map(whole).collect();
    let of_solver = outcomes.first().and_then(|outcome| outcome.verdict).map(|verdict| verdict.tolerance);
    if let Some(tolerance) = of_solver.or(plan.spec.stop.relative_gap).filter(|_| plan.solving) {
        summary["tolerance"] = number(tolerance);
    }
    if plan.spec.repeats > 1 {
        let groups = plan.entries.iter().zip(outcomes.chunks(plan.spec.repeats));
        summary["repeats"] = groups.map(|(entry, outcomes)| of_repeats(entry, outcomes)).collect();
    }
    summary
}

pub fn write(folder: &Folder, summary: &Value) -> Result<()> {
    folder.write(NAME, |file| {
        serde_json::to_writer_pretty(&mut *file, summary).map_err(Into::into).and_then(|()| writeln!(file))
    })
}

pub fn read(folder: &Path) -> Result<Value> {
    let path = folder.join(NAME);
    let bytes = std::fs::read(&path)
        .map_err(|error| format!("{error}; expected the folder of a finished run or sweep"))
        .at(path.display())?;
    let summary: Value =
        serde_json::from_slice(&bytes).map_err(|error| format!("the file is damaged: {error}")).at(path.display())?;
    if summary["version"] != VERSION {
        return Err(Error::input(
            path.display(),
            format!("expected results of version {VERSION}, found {}", summary["version"]),
        ));
    }
    Ok(summary)
}
