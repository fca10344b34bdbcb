//! `sweep.csv`: one row for each run of each cell, in the cells' order, however they were run.

use super::{Cell, Header, axes, journal};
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

fn write(file: &mut impl Write, header: &Header, rows: &[(usize, Value)]) -> io::Result<()> {
    let measures = Row::default().measures().into_iter().map(|(name, _)| name).enumerate();
    let measures: Vec<&str> = measures
        .filter(|(i, name)| *i < tables::ALWAYS || rows.iter().any(|(_, run)| run.get(name).is_some()))
        .map(|(_, name)| name)
        .collect();
    let axis_name = |name: &str| tables::text(if name == "seed" { "first_seed" } else { name });
    let names: Vec<String> = header.axes.iter().map(|axis| axis_name(&axis.name)).collect();
    let [before, after] =
        [&BEFORE[..], &AFTER].map(|columns| columns.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(","));
    writeln!(file, "cell,{},{before},{},{after}", names.join(","), measures.join(","))?;
    for (cell, run) in rows {
        let field = |(_, pointer): &(&str, &str)| match run.pointer(pointer) {
            None | Some(Value::Null) => String::new(),
            Some(Value::String(text)) => tables::text(text),
            Some(other) => other.to_string(),
        };
        let before: Vec<String> =
            header.values(*cell).into_iter().map(axes::written).chain(BEFORE.iter().map(field)).collect();
        write!(file, "{cell},{}", before.join(","))?;
        measures.iter().try_for_each(|name| tables::cell(file, value(&run[name])))?;
        writeln!(file, ",{}", AFTER.each_ref().map(field).join(","))?;
    }
    Ok(())
}

/// Writes the table and summary from the folder's journals, if they have every cell. Returns the summary.
pub fn merge(folder: &Folder) -> Result<Value> {
    let (header, cells) = journal::read(folder.path(), None)?;
    let header = header.ok_or_else(|| {
        Error::input(folder.path().display(), "expected the folder of a sweep, found no cells*.log in it")
    })?;
    let missing: Vec<usize> = (0..header.cells()).filter(|cell| !cells.contains_key(cell)).collect();
    if let Some(first) = missing.first() {
        let message = format!(
            "{} of {} cells are missing, from cell {first} on; run their shards, or the sweep with --resume",
            missing.len(),
            header.cells()
        );
        return Err(Error::input(folder.path().display(), message));
    }
    let rows_of = |Cell { number, runs }| {
        let failed = |reason: String| vec![json!({"status": "failed", "reason": reason.lines().next()})];
        runs.unwrap_or_else(failed).into_iter().map(move |run| (number, run))
    };
    let rows: Vec<(usize, Value)> = cells.into_values().take(header.cells()).flat_map(rows_of).collect();
    folder.write("sweep.csv", |file| write(file, &header, &rows))?;

    let (mut statuses, mut learners) = (BTreeMap::<&str, usize>::new(), BTreeMap::<u64, String>::new());
    for (_, run) in &rows {
        *statuses.entry(text(&run["status"])).or_default() += 1;
        if let (Some(entry), label) = (run["entry"].as_u64(), text(&run["learner"])) {
            // A label that shows a swept setting differs from cell to cell.
            let general = format!("{} #{entry}", label.split('(').next().unwrap_or_default());
            learners
                .entry(entry)
                .and_modify(|known| {
                    if known != label {
                        *known = general
                    }
                })
                .or_insert(label.into());
        }
    }
    let summary = json!({
        "version": header.version,
        "name": header.name,
        "cells": header.cells(),
        "axes": header.axes,
        "learners": learners.into_values().collect::<Vec<_>>(),
        "statuses": statuses,
        "first_failure": rows.iter().find(|(_, run)| run["status"] == "failed").map(|(cell, run)| format!("cell {cell}: {}", text(&run["reason"]))),
    });
    summary::write(folder, &summary)?;
    Ok(summary)
}
