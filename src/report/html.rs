//! `report.html`: one self-contained page.

use super::summary::{list, text};
use super::wording;
use serde_json::Value;

const TEMPLATE: &str = include_str!("../../assets/report.html");
/// Characters of the scenario that the page shows.
const SHOWN: usize = 100_000;

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

fn tag(name: &str, text: &str) -> String {
    format!("<{name}>{}</{name}>", escape(text))
}

fn table(rows: &[Vec<String>]) -> String {
    let row = |(i, cells): (usize, &Vec<String>)| {
        format!(
            "<tr>{}</tr>\n",
            cells.iter().map(|cell| tag(if i == 0 { "th" } else { "td" }, cell)).collect::<String>()
        )
    };
    format!("<div class=\"wide\"><table>\n{}</table></div>\n", rows.iter().enumerate().map(row).collect::<String>())
}

fn of_runs(summary: &Value) -> String {
    let runs = list(&summary["runs"]);
    let mut guarantees = vec![["learner", "settings", "guarantee"].map(String::from).to_vec()];
    for run in runs.iter().filter(|run| wording::is_worth_showing(run)) {
        guarantees.push(vec![text(&run["learner"]).into(), text(&run["settings"]).into(), wording::verdict(run)]);
    }
    let remarks: String = wording::remarks(summary)
        .iter()
        .chain(wording::warnings(summary).iter())
        .map(|remark| tag("li", remark))
        .collect();
    let results = tag("p", &wording::game_line(summary)) + &table(&wording::table(summary));
    format!("{results}<ul>{remarks}</ul>\n<h2>Guarantees</h2>\n{}", table(&guarantees))
}

/// `figures` are SVG documents, whose text is already escaped.
pub fn page(summary: &Value, figures: &[String], scenario: &str) -> String {
    let shown: String = scenario.chars().take(SHOWN).collect();
    let fill = |key: &str| match key {
        "name" => escape(text(&summary["name"])),
        "results" if summary.get("axes").is_some() => tag("p", &wording::sweep_line(summary)),
        "results" => of_runs(summary),
        "figures" => figures.iter().map(|svg| format!("<figure>{svg}</figure>\n")).collect(),
        _ => escape(&shown) + if shown.len() < scenario.len() { "\n.. (cut short)" } else { "" },
    };
    // One pass, so that a user's text is never taken for a placeholder.
    TEMPLATE.split("%%").enumerate().map(|(i, part)| if i % 2 == 1 { fill(part) } else { part.into() }).collect()
}
