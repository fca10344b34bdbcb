//! From rows of cells to a matrix: finds the title, the header, the labels and the decimal mark.
//!
//! What the file shows is detected. What it leaves open is an error that names the option to set, or, where
//! one reading is much the likelier, a warning.

use super::cell::{self, Line, counts_up, is_name, is_number, is_payoff};
use super::options::{Labelled, Layout, Options};
use super::{number, quoted};
use crate::error::require;
use crate::limits;
use crate::linalg::{Dense, Matrix};

pub const SETTLE: &str = "in a scenario, write Table(path: \"..\",";

/// The position of the first row of numbers.
fn first_data_row(
    table: &[Line<'_>],
    delimiter: char,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<usize, String> {
    let (is_text, labelled) = (Line::is_text, table.last().is_some_and(|line| !is_payoff(&line.cells[0])));
    let mut first = 0;
    while let Some(line) = table.get(first) {
        // A title may hold a number, as in `Round 2`. Among labelled rows only a header below shows it to be one.
        let later = table
            .get(first + 1)
            .is_some_and(|next| is_text(next) || (!labelled && next.cells.len() != line.cells.len()));
        if is_name(&line.cells[0]) && later && !is_text(line) {
            warnings.push(format!("line {} was taken for a title", line.number));
        } else if !is_text(line) {
            break;
        }
        first += 1;
    }
    let line = table.get(first).ok_or("expected rows of numbers, found none")?;
    let (corner, rest) = (&line.cells[0], &line.cells[1..]);
    let named = first > 0 && table[first - 1].cells.len() + 1 >= line.cells.len() && table[first - 1].cells.len() > 1;
    // A printed data frame has no cell above its index.
    let below = &table[first + 1..];
    let lacks_corner = !below.is_empty() && below.iter().all(|row| row.cells.len() == line.cells.len() + 1);
    let is_frame = lacks_corner
        && line.cells.len() > 1
        && counts_up(line.cells.iter())
        && delimiter == ' '
        && options.empty.is_none();
    let header = options.header.map(|header| header && !named).unwrap_or_else(|| {
        let column = table[first + 1..].iter().map(|line| &line.cells[0]);
        let indexed = counts_up(rest.iter()) && counts_up(column.clone());
        let is_indexed = counts_up(column.clone()) || column.clone().all(|cell| is_name(cell));
        (is_frame && is_indexed)
            || !named
                && corner.is_empty()
                && table.len() > first + 1
                && (indexed || column.clone().all(|cell| is_name(cell)))
    });
    let looks_like_names = if labelled {
        rest.len() > 1 && counts_up(rest.iter())
    } else {
        rest.len() > 1 && counts_up(line.cells.iter())
    };
    if options.header.is_none() && !header && !named && looks_like_names {
        warnings.push(format!(
            "line {} counts up like a header but was read as numbers; {SETTLE} header: true) or false",
            line.number
        ));
    }
    require!(
        header || !lacks_corner || options.header.is_some() || options.empty.is_some(),
        "line {}, column {}: this row is one cell short. If it is a header over rows with names, {SETTLE} header: true, labels: true); if not, fill in the empty cell",
        line.number,
        line.cells.len() + 1
    );
    Ok(first + usize::from(header))
}

/// The decimal mark that some cell proves, or a point if no cell could be read both ways.
fn decimal_mark(rows: &[Line<'_>], skipped: usize, delimiter: char) -> Result<char, String> {
    let mut doubt = None;
    for line in rows {
        for cell in line.cells.iter().skip(skipped).filter(|cell| cell.contains(['.', ','])) {
            match (number::cell(cell, '.'), number::cell(cell, ',')) {
                (Some(_), None) => return Ok('.'),
                (None, Some(_)) => return Ok(','),
                (Some(_), Some(_)) if cell.contains(',') || delimiter == ';' => {
                    _ = doubt.get_or_insert((line.number, cell))
                }
                _ => {}
            }
        }
    }
    doubt.map_or(Ok('.'), |(line, cell)| {
        Err(format!(
            "line {line}: the mark in {} may be decimal or separate thousands; {SETTLE} decimal: \",\") or \".\". If the cells are pairs of payoffs, {}",
            quoted(cell),
            Layout::Pairs.advice()
        ))
    })
}

/// `delimiter` is what separated the cells.
pub fn interpret(mut table: Vec<Line<'_>>, delimiter: char, options: &Options) -> Result<Labelled, String> {
    let margin = table
        .iter()
        .filter(|line| line.cells.len() > 1)
        .map(|line| line.cells.iter().take_while(|cell| cell.is_empty()).count())
        .min();
    for line in table.iter_mut().filter(|line| line.cells.len() > 1 && options.empty.is_none()) {
        line.cells.drain(..margin.unwrap_or(0));
    }
    let is_omission = |cell: &&std::borrow::Cow<'_, str>| ["..", "...", "…", "⋮", "⋯"].contains(&&cell[..]);
    if let Some(line) = table.iter().find(|line| line.cells.iter().any(|cell| is_omission(&cell))) {
        return Err(super::cut_short(line.number));
    }
    let mut warnings = Vec::new();
    let (above, rows) = table.split_at(first_data_row(&table, delimiter, options, &mut warnings)?);
    require!(!rows.is_empty(), "expected rows of numbers below the header, found none");
    let width = rows.iter().map(|line| line.cells.len()).max().unwrap_or(0);
    let header = above.last().filter(|line| line.cells.len() > 1 || width == 1);
    let column = || rows.iter().map(|line| &line.cells[0]);
    let unnamed =
        header.is_some_and(|line| line.cells[0].is_empty() || (line.cells.len() + 1 == width && counts_up(column())));
    let labels = options.labels.unwrap_or_else(|| unnamed || column().all(|cell| is_name(cell)));
    if options.labels.is_none() && !labels && header.is_some() && rows.len() > 1 && counts_up(column()) {
        warnings.push(format!(
            "the first column counts up like labels but was read as numbers; {SETTLE} labels: true) or false"
        ));
    }
    if let Some(line) =
        rows.last().filter(|line| ["total", "sum"].iter().any(|word| line.cells[0].eq_ignore_ascii_case(word)))
    {
        return Err(format!("line {}: expected a strategy, found a row of totals; remove or rename it", line.number));
    }
    let skipped = usize::from(labels);
    let mut names = header.map_or(Vec::new(), |line| line.cells.iter().map(|cell| cell.to_string()).collect());
    // Words separated by spaces are a title or a header of names with spaces; other delimiters mean columns.
    let cols = if delimiter == ' ' { width } else { width.max(names.len()) } - skipped;
    names.drain(
        ..if names.len() == cols + skipped {
            skipped
        } else if names.len() == cols {
            0
        } else {
            names.len()
        },
    );
    require!(cols > 0, "line {}: expected numbers, found {}", rows[0].number, quoted(&rows[0].cells[0]));
    limits::within("entries in a matrix", &[rows.len(), cols], limits::ENTRIES)?;

    let body = || rows.iter().flat_map(|line| line.cells.iter().skip(skipped));
    let paired = match options.layout {
        Some(layout) => layout == Layout::Pairs,
        None => body()
            .any(|cell| cell.contains([',', ';', cell::BETWEEN]) && !is_number(cell) && cell::pair(cell).is_some()),
    };
    let decimal =
        if paired { '.' } else { options.decimal.map_or_else(|| decimal_mark(rows, skipped, delimiter), Ok)? };
    if !paired
        && decimal == ','
        && options.layout.is_none()
        && options.decimal.is_none()
        && body().all(|cell| cell::pair(cell).is_some())
    {
        warnings.push(format!(
            "cells such as {} were read as one number with a decimal comma. If they are pairs of two players' payoffs, {}. `single` keeps this reading",
            quoted(&rows[0].cells[skipped]),
            Layout::Pairs.advice()
        ));
    }
    let mut matrices: Vec<Dense> = (0..1 + usize::from(paired)).map(|_| Dense::zeros(rows.len(), cols)).collect();
    for (i, line) in rows.iter().enumerate() {
        for j in 0..cols {
            let place = || format!("line {}, column {}", line.number, j + skipped + 1);
            let values = match line.cells.get(j + skipped).filter(|cell| !cell.is_empty()) {
                Some(cell) => {
                    let values = if paired { cell::pair(cell) } else { number::cell(cell, decimal).map(|value| [value; 2]) };
                    let is_label = j + skipped == 0 && !is_payoff(cell);
                    values.filter(|values| values.iter().all(|value| value.is_finite())).ok_or_else(|| misfit(&place(), cell, paired, is_label))?
                }
                None => options.empty.map(|value| [value; 2]).ok_or_else(|| {
                    format!("{}: expected {cols} numbers in each row, found an empty cell; fill it in or, {SETTLE} empty: 0)", place())
                })?,
            };
            matrices.iter_mut().zip(values).for_each(|(matrix, value)| matrix.row_mut(i)[j] = value);
        }
    }
    let row_names = column().filter(|_| labels).map(|cell| cell.to_string()).collect();
    let (matrix, second) = (Matrix::Dense(matrices.remove(0)), matrices.pop().map(Matrix::Dense));
    Ok(Labelled { matrix, second, names: [row_names, names], warnings })
}

fn misfit(place: &str, cell: &str, paired: bool, may_be_label: bool) -> String {
    let expected =
        if paired { "a pair of finite numbers such as (3, 2), as in the other cells" } else { "a finite number" };
    let hint = if may_be_label { format!("; if this column is names, {SETTLE} labels: true)") } else { String::new() };
    format!("{place}: expected {expected}, found {}{hint}", quoted(&cell.replace(cell::BETWEEN, ", ")))
}
