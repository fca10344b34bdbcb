//! Summaries as text for the terminal.

use crate::report::summary::{list, text, value};
use crate::report::wording;
use crate::text::{digits, printable};
use serde_json::Value;

/// Strategies are printed up to this many coordinates, and those of `solve` up to this many that are not zero.
const FEW: usize = 24;
const FEW_SOLVED: usize = 60;

pub fn columns(rows: &[Vec<String>]) -> String {
    let width = |i: usize| rows.iter().filter_map(|row| row.get(i)).map(|cell| cell.chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        let padded = row
            .iter()
            .zip(&widths)
            .map(|(cell, &width)| printable(cell) + &" ".repeat(width + 2 - cell.chars().count()));
        padded.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

fn heading(summary: &Value) -> String {
    format!("{}\n{}\n\n", printable(text(&summary["name"])), wording::game_line(summary))
}

/// Each player's name and strategy. A long strategy shows only its entries that are not zero.
fn strategies(summary: &Value, run: &Value, precision: usize) -> Vec<Vec<String>> {
    let row = |(player, strategy): (usize, &Value)| {
        let (values, names) = (list(strategy), &summary["coordinate_names"][player]);
        let entries =
            values.iter().enumerate().filter(|(_, entry)| values.len() <= 12 || **entry != 0.0).map(|(i, entry)| {
                let number = digits(value(entry).unwrap_or(f64::NAN), precision);
                match names[i].as_str() {
                    Some(name) => format!("{name}: {number}"),
                    None if values.len() > 12 => format!("{i}: {number}"),
                    None => number,
                }
            });
        vec![wording::player_name(summary, player), format!("({})", entries.collect::<Vec<_>>().join(", "))]
    };
    list(&run["strategies"]).iter().enumerate().map(row).collect()
}

fn guarantees(summary: &Value) -> String {
    let shown = list(&summary["runs"]).iter().filter(|run| wording::is_worth_showing(run));
    columns(&shown.map(|run| vec![text(&run["learner"]).into(), wording::verdict(run)]).collect::<Vec<_>>())
}

pub fn runs(summary: &Value) -> String {
    let mut out = heading(summary) + &columns(&wording::table(summary)) + "\n";
    if summary["dimension"].as_u64().is_some_and(|n| n as usize <= FEW) && summary.get("repeats").is_none() {
        let of_run = |run: &Value| {
            let mut learner = text(&run["learner"]).to_owned();
            strategies(summary, run, 4).into_iter().map(move |row| [vec![std::mem::take(&mut learner)], row].concat())
        };
        out += &(columns(&list(&summary["runs"]).iter().flat_map(of_run).collect::<Vec<_>>()) + "\n");
    }
    out + &guarantees(summary)
        + &wording::remarks(summary).iter().map(|remark| printable(remark) + "\n").collect::<String>()
}

pub fn check(summary: &Value) -> String {
    let describe =
        |run: &Value| format!("{}\n  {}\n  {}\n", text(&run["learner"]), text(&run["settings"]), wording::verdict(run));
    heading(summary) + &list(&summary["runs"]).iter().map(describe).collect::<String>()
}

pub fn solved(summary: &Value) -> String {
    let (run, mut out) = (&summary["runs"][0], heading(summary));
    let support = list(&run["strategies"]).iter().flat_map(list).filter(|entry| **entry != 0.0).count();
    let payoff = |player: usize| {
        value(&run["payoffs"][player]).map_or(String::new(), |payoff| format!("payoff {}", digits(payoff, 10)))
    };
    if run.get("strategies").is_some() && support <= FEW_SOLVED {
        let rows = strategies(summary, run, 8)
            .into_iter()
            .enumerate()
            .map(|(player, row)| [row, vec![payoff(player)]].concat());
        out += &columns(&rows.collect::<Vec<_>>());
    } else if run["tangent_residual"].is_number() {
        let few = 0..Some(list(&run["payoffs"]).len()).filter(|&players| players <= FEW).unwrap_or(0);
        out += &columns(
            &few.map(|player| vec![wording::player_name(summary, player), payoff(player)]).collect::<Vec<_>>(),
        );
        out += "The strategies are too long to print; --out writes them to positions.csv.\n";
    }
    let measures = [
        ("gap", "gap"),
        ("relative_gap", "relative gap"),
        ("nash_gap", "Nash gap"),
        ("tangent_residual", "tangent residual"),
    ];
    let defined = measures.iter().filter(|(name, _)| value(&run[name]).is_some());
    out += &format!(
        "\n{}\n",
        defined.map(|(name, title)| format!("{title} {}", wording::shown(&run[name]))).collect::<Vec<_>>().join(", ")
    );
    let verdict = if run["status"] == "converged" { "Reached" } else { "DID NOT REACH" };
    out += &format!(
        "{verdict} the tolerance {} in {} gradients, by {}.\n",
        wording::shown(&summary["tolerance"]),
        run["gradients"],
        match text(&run["technique"]) {
            "start" => "staying at the start",
            "implicit_steps" => "implicit steps",
            "interior_point" => "an interior-point method",
            "newton" => "a line search and Newton's method",
            "logit_path" => "following the logit path",
            _ => "the restarted line search",
        }
    );
    if run["exact"] == true {
        out += "The point is exact to the rounding of its gradient.\n";
    }
    if run.get("beckmann").is_some() {
        out += "It started from the flows that the search for routes found.\n";
    }
    if summary["monotone"] != true {
        out += "The game is not monotone: no method is sure to converge, there may be other equilibria, and a point\nwith a small gap is a Nash equilibrium only if its Nash gap is small too.\n";
    }
    out + &wording::remarks(summary).iter().map(|remark| printable(remark) + "\n").collect::<String>()
}
