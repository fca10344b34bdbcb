//! A summary in words and short tables, for the terminal and the HTML report alike.

use super::summary::{list, text, value};
use crate::text::{digits, short};
use serde_json::Value;

/// A number of the summary for people to read.
pub fn shown(number: &Value) -> String {
    value(number).map_or("-".into(), |value| digits(value, 3))
}

/// One sentence on a run's guarantee.
pub fn verdict(run: &Value) -> String {
    let guarantee = &run["guarantee"];
    if guarantee["applies"] != true {
        return format!("no guarantee: {}", text(&guarantee["reason"]));
    }
    let mut parts = vec![format!("{}, on {}", text(&guarantee["theorem"]), text(&guarantee["bounds"]))];
    let radius = value(&guarantee["radius"])
        .map(|radius| format!("R = {} from {}", short(radius), text(&guarantee["radius_source"])));
    match (guarantee["bound_held"].as_bool(), radius) {
        (Some(true), Some(radius)) => parts.push(format!("bound held ({radius})")),
        (Some(false), Some(radius)) => {
            parts.push(format!("BOUND BROKEN in round {} ({radius})", guarantee["bound_broken_at"]))
        }
        _ if guarantee.get("bound_held").is_some() => parts.push("bound not checked".into()),
        _ => {}
    }
    match guarantee["potential_held"].as_bool() {
        Some(true) => parts.push("potential never rose".into()),
        Some(false) => parts.push(format!("POTENTIAL ROSE in round {}", guarantee["potential_rose_at"])),
        None => {}
    }
    parts.join("; ")
}

/// The header and rows of the short table: one row a run, or with repeats one a learner.
pub fn table(summary: &Value) -> Vec<Vec<String>> {
    let runs = list(&summary["runs"]);
    let has = |name: &str| runs.iter().any(|run| value(&run[name]).is_some_and(f64::is_finite));
    let gap = if has("nash_gap") { ("nash_gap", "Nash gap") } else { ("gap", "gap") };
    let optional = [
        ("relative_gap", "relative gap"),
        ("distance", "distance"),
        ("regret", "regret"),
        ("average_gap", "gap of average"),
    ];
    let measures: Vec<_> = [gap, ("tangent_residual", "tangent residual")]
        .into_iter()
        .chain(optional.into_iter().filter(|(name, _)| has(name)))
        .collect();
    let titles = measures.iter().map(|(_, title)| *title);
    let row = |first: Vec<String>, cell: &dyn Fn(&str) -> String, last: Vec<String>| {
        [first, measures.iter().map(|(name, _)| cell(name)).collect(), last].concat()
    };
    if let Some(groups) = summary["repeats"].as_array() {
        let header = ["learner", "repeats", "diverged"]
            .map(String::from)
            .into_iter()
            .chain(titles.map(|title| format!("{title}: median (10%, 90%)")));
        let rows = groups.iter().map(|group| {
            let cell = |name: &str| {
                format!(
                    "{} ({}, {})",
                    shown(&group[name]["median"]),
                    shown(&group[name]["low"]),
                    shown(&group[name]["high"])
                )
            };
            row(
                vec![text(&group["learner"]).into(), group["repeats"].to_string(), group["diverged"].to_string()],
                &cell,
                Vec::new(),
            )
        });
        return std::iter::once(header.collect()).chain(rows).collect();
    }
    let header =
        ["learner", "status", "rounds"].into_iter().chain(titles).chain(["behaviour", "time"]).map(String::from);
    let rows = runs.iter().map(|run| {
        let seconds = value(&run["seconds"]).unwrap_or(0.0);
        let time = if seconds < 1.0 { format!("{:.1} ms", 1e3 * seconds) } else { format!("{seconds:.2} s") };
        let by = if run["by_round"] == true { "by round " } else { "" };
        let first = vec![text(&run["learner"]).into(), text(&run["status"]).into(), format!("{by}{}", run["rounds"])];
        row(first, &|name| shown(&run[name]), vec![text(&run["behaviour"]["text"]).into(), time])
    });
    std::iter::once(header.collect()).chain(rows).collect()
}

/// One line on the game's size and constants.
pub fn game_line(summary: &Value) -> String {
    let count = |key: &str, noun| crate::text::count(summary[key].as_u64().unwrap_or(0) as usize, noun);
    let source = |key: &str| match text(&summary[key]) {
        "iterated" => " (estimated by iteration)",
        "sampled" => " (estimated by sampling)",
        "declared" => " (declared)",
        _ => "",
    };
    let [whole, along] = ["lipschitz", "tangent_lipschitz"].map(|key| short(value(&summary[key]).unwrap_or(f64::NAN)));
    let lipschitz = if whole == along { whole } else { format!("{whole}, along the sets {along}") };
    let rho = value(&summary["rho"]).map_or(String::new(), |rho| {
        let only_along = summary["monotone"] == true && rho < 0.0 && summary["rho_source"] != "declared";
        format!("{} rho = {}", if only_along { " along the sets; off them" } else { "," }, short(rho))
    });
    let monotone = if summary["monotone"] == true { "monotone" } else { "not monotone" };
    let sizes = format!("{}, {}", count("players", "player"), count("dimension", "coordinate"));
    format!("{sizes}; L = {lipschitz}{}; {monotone}{rho}{}", source("lipschitz_source"), source("rho_source"))
}

/// Of repeats, the first, and any that broke its theorem.
pub fn is_worth_showing(run: &Value) -> bool {
    run["repeat"].as_u64().unwrap_or(0) == 0
        || run["guarantee"]["bound_held"] == false
        || run["guarantee"]["potential_held"] == false
}

/// Why runs diverged, and what the measures mean where that is not the usual.
pub fn remarks(summary: &Value) -> Vec<String> {
    let runs = || list(&summary["runs"]).iter();
    let mut remarks: Vec<String> = Vec::new();
    for run in runs().filter(|run| is_worth_showing(run)) {
        let learner = text(&run["learner"]);
        remarks.extend(run["reason"].as_str().map(|reason| format!("{learner} diverged: {reason}")));
        remarks.extend(
            run["measured_at"]
                .as_str()
                .map(|at| format!("{learner} is measured at {at}; x is {} away", shown(&run["violation"]))),
        );
        remarks.extend(
            value(&run["beckmann"]).map(|value| format!("{learner}: Beckmann objective {}", digits(value, 12))),
        );
        let sent = &run["messages"];
        if sent["sent"] != sent["delivered"] {
            remarks.push(format!(
                "{learner}: {} messages sent, {} delivered, {} lost",
                sent["sent"], sent["delivered"], sent["lost"]
            ));
        }
    }
    for (name, title) in [
        ("nash_gap", "Nash gap"),
        ("gap", "gap"),
        ("tangent_residual", "tangent residual"),
        ("natural_residual", "natural residual"),
    ] {
        remarks.extend(
            runs().find_map(|run| run["undefined"][name].as_str()).map(|reason| format!("no {title}: {reason}")),
        );
    }
    remarks.extend(
        value(&summary["gap_radius"])
            .map(|radius| format!("a set is unbounded, so `gap` looks within a radius of {radius}")),
    );
    remarks
}

/// The scenario's warnings, and the declared constants that a run contradicted.
pub fn warnings(summary: &Value) -> Vec<String> {
    list(&summary["warnings"]).iter().map(|warning| text(warning).to_owned()).chain(contradictions(summary)).collect()
}

pub fn contradictions(summary: &Value) -> impl Iterator<Item = String> {
    list(&summary["runs"]).iter().flat_map(|run| {
        list(&run["contradictions"]).iter().map(|found| format!("{}: {}", text(&run["learner"]), text(found)))
    })
}

/// One line on a sweep.
pub fn sweep_line(summary: &Value) -> String {
    let axes: Vec<_> = list(&summary["axes"])
        .iter()
        .map(|axis| format!("{} ({})", text(&axis["name"]), list(&axis["values"]).len()))
        .collect();
    let counts =
        summary["statuses"].as_object().into_iter().flatten().map(|(status, count)| format!("{count} {status}"));
    format!("{} cells over {}; runs: {}", summary["cells"], axes.join(" x "), counts.collect::<Vec<_>>().join(", "))
}

pub fn player_name(summary: &Value, player: usize) -> String {
    summary["player_names"][player]
        .as_str()
        .filter(|name| !name.is_empty())
        .map_or(format!("player {player}"), String::from)
}
