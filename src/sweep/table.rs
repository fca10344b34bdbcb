//! `sweep.csv`: one row for each run of each cell, in the cells' order, however they were run.

use super::axes;
use super::cell::{Cell, Header};
use super::journal::Index;
use crate::error::{Error, Result};
use crate::report::summary::{self, text, value};
use crate::report::{Folder, tables};
use crate::sim::Row;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::io::{self, Write};

/// The files that every sweep writes.
pub const FILES: &[&str] = &["sweep.ron", "sweep.csv", summary::NAME];

/// Each column after the axes, apart from the measures, and where a run's summary has it.
const BEFORE: [(&str, &str); 6] = [
    ("entry", "/entry"),
    ("learner", "/learner"),
    ("seed", "/seed"),
    ("status", "/status"),
    ("rounds", "/rounds"),
    ("gradients", "/gradients"),
];
const AFTER: [(&str, &str); 8] = [
    ("guarantee", "/guarantee/applies"),
    ("bound_held", "/guarantee/bound_held"),
    ("potential_held", "/guarantee/potential_held"),
    ("behaviour", "/behaviour/kind"),
    ("exponent", "/behaviour/exponent"),
    ("factor", "/behaviour/factor"),
    ("reason", "/reason"),
    ("seconds", "/seconds"),
];

/// Whether an axis of this name would clash with a column. An axis of seeds is the `seed` column's source.
pub fn is_column(name: &str) -> bool {
    let fixed =
        BEFORE.iter().chain(&AFTER).map(|(name, _)| *name).chain(Row::default().measures().map(|(name, _)| name));
    name != "seed" && fixed.chain(["cell"]).any(|column| column == name)
}

/// A failed cell has one row.
fn rows_of(runs: Result<Vec<Value>, String>) -> Vec<Value> {
    runs.unwrap_or_else(|reason| vec![json!({"status": "failed", "reason": reason.lines().next()})])
}

/// `visit` sees each row.
fn write(
    file: &mut impl Write,
    header: &Header,
    index: &Index,
    measures: &[&str],
    mut visit: impl FnMut(usize, &Value),
) -> io::Result<()> {
    let axis_name = |name: &str| tables::text(if name == "seed" { "first_seed" } else { name });
    let names: Vec<String> = header.axes.iter().map(|axis| axis_name(&axis.name)).collect();
    let [before, after] =
        [&BEFORE[..], &AFTER].map(|columns| columns.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(","));
    writeln!(file, "cell,{},{before},{},{after}", names.join(","), measures.join(","))?;
    index.for_each(|Cell { number: cell, runs }| {
        rows_of(runs).iter().try_for_each(|run| {
            visit(cell, run);
            let field = |(_, pointer): &(&str, &str)| match run.pointer(pointer) {
                None | Some(Value::Null) => String::new(),
                Some(Value::String(text)) => tables::text(text),
                Some(other) => other.to_string(),
            };
            let before: Vec<String> =
                header.values(cell).into_iter().map(axes::written).chain(BEFORE.iter().map(field)).collect();
            write!(file, "{cell},{}", before.join(","))?;
            measures.iter().try_for_each(|name| tables::cell(file, value(&run[name])))?;
            writeln!(file, ",{}", AFTER.each_ref().map(field).join(","))
        })
    })
}

/// Writes the table and summary from the folder's journals, if they have every cell. Returns the summary.
pub fn merge(folder: &Folder) -> Result<Value> {
    let (names, mut used) = (Row::default().measures().map(|(name, _)| name), std::collections::HashSet::<&str>::new());
    let index = Index::read(folder.path(), None, |cell| {
        used.extend(names.iter().filter(|name| cell.runs.iter().flatten().any(|run| run.get(name).is_some())));
    })?;
    let header = index.header.as_ref().ok_or_else(|| {
        Error::input(folder.path().display(), "expected the folder of a sweep, found no cells*.log in it")
    })?;
    let missing = || (0..header.cells()).filter(|&cell| !index.has(cell));
    if let Some(first) = missing().next() {
        let message = format!(
            "{} of {} cells are missing, from cell {first} on; run their shards, or the sweep with --resume",
            missing().count(),
            header.cells()
        );
        return Err(Error::input(folder.path().display(), message));
    }
    let measures: Vec<&str> =
        (0..names.len()).filter(|&i| i < tables::ALWAYS || used.contains(&names[i])).map(|i| names[i]).collect();
    let (mut statuses, mut learners, mut first_failure) =
        (BTreeMap::<String, usize>::new(), BTreeMap::<u64, String>::new(), None);
    let count = |cell: usize, run: &Value| {
        *statuses.entry(text(&run["status"]).into()).or_default() += 1;
        if let (Some(entry), label) = (run["entry"].as_u64(), text(&run["learner"])) {
            let known = learners.entry(entry).or_insert(label.into());
            // A label that shows a swept setting differs from cell to cell.
            if known != label {
                *known = format!("{} #{entry}", label.split('(').next().unwrap_or_default());
            }
        } else {
            first_failure.get_or_insert(format!("cell {cell}: {}", text(&run["reason"])));
        }
    };
    folder.write("sweep.csv", |file| write(file, header, &index, &measures, count))?;
    let summary = json!({
        "version": header.version,
        "name": header.name,
        "cells": header.cells(),
        "axes": header.axes,
        "learners": learners.into_values().collect::<Vec<_>>(),
        "statuses": statuses,
        "first_failure": first_failure,
    });
    summary::write(folder, &summary)?;
    Ok(summary)
}
