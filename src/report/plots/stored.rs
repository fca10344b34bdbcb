//! Reads the CSV files back.

use crate::error::{At, Result};
use std::path::Path;

/// Calls `visit` with the named columns of each row. An empty or missing cell is NaN, `true` is 1, and a status
/// is 1 if it is `diverged` and 2 if it is `converged`.
pub fn numbers<const N: usize>(path: &Path, columns: [&str; N], mut visit: impl FnMut([f64; N])) -> Result<()> {
    let damaged = |error: csv::Error| format!("cannot read the results: {error}");
    let mut reader = csv::Reader::from_path(path).map_err(damaged).at(path.display())?;
    let header = reader.headers().map_err(damaged).at(path.display())?;
    let places = columns.map(|name| header.iter().position(|column| column == name));
    let mut record = csv::StringRecord::new();
    while reader.read_record(&mut record).map_err(damaged).at(path.display())? {
        let mut row = [f64::NAN; N];
        for (value, cell) in row.iter_mut().zip(places).filter_map(|(value, place)| Some((value, record.get(place?)?)))
        {
            let line = || format!("{}: line {}", path.display(), record.position().map_or(0, csv::Position::line));
            *value = match cell {
                "" => f64::NAN,
                "true" | "diverged" => 1.0,
                "converged" => 2.0,
                "false" | "finished" | "timed_out" | "interrupted" | "failed" => 0.0,
                _ => cell
                    .parse()
                    .map_err(|_| crate::Error::input(line(), format!("expected a number, found {cell:?}")))?,
            };
        }
        visit(row);
    }
    Ok(())
}

/// Refuses a column that the table does not have, or that is not of numbers.
pub fn check_column(path: &Path, column: &str, more: &[&str]) -> Result<()> {
    let header = csv::Reader::from_path(path).and_then(|mut reader| reader.headers().cloned()).unwrap_or_default();
    let words = ["run", "cell", "entry", "learner", "status", "behaviour", "reason"];
    let known: Vec<&str> = header.iter().filter(|name| !words.contains(name)).chain(more.iter().copied()).collect();
    if known.contains(&column) {
        Ok(())
    } else {
        Err(format!("expected one of {}, found {column:?}", known.join(", ")))
    }
    .at("y")
}

/// Refuses a table that has fewer rows than the summary tells of.
pub fn check(path: &Path, whole: bool) -> Result<()> {
    if whole {
        Ok(())
    } else {
        Err("rows that summary.json tells of are missing; restore the file, or remove it and run again with --resume"
            .into())
    }
    .at(path.display())
}
