//! CSV, TSV and whitespace-separated matrices, as spreadsheets and scripts save them.
//!
//! What the file shows is detected. What it leaves open is an error that names the option to set, or, where
//! one reading is much the likelier, a warning.

use super::{Labelled, number, quoted};
use crate::error::require;
use crate::limits;
use crate::linalg::{Dense, Matrix};
use std::borrow::Cow;

const SETTLE: &str = "in a scenario, write Table(path: \"..\",";

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// A space stands for any run of white space.
    pub delimiter: Option<char>,
    pub decimal: Option<char>,
    pub header: Option<bool>,
    pub labels: Option<bool>,
    /// The value of an empty cell.
    pub empty: Option<f64>,
    /// Lines to pass over at the top.
    pub skip: usize,
}

struct Line<'a> {
    number: usize,
    /// Without the empty ones at the end.
    cells: Vec<Cow<'a, str>>,
}

fn is_number(cell: &str) -> bool {
    number::cell(cell, '.').or_else(|| number::cell(cell, ',')).is_some()
}

/// Whether a cell is a name, rather than a number, a mistyped number or a missing value.
fn is_name(cell: &str) -> bool {
    let missing = ["na", "n/a", "null", "none"].iter().any(|word| cell.eq_ignore_ascii_case(word));
    !is_number(cell) && !missing && !cell.starts_with('#') && cell.chars().any(char::is_alphabetic)
}

/// Whether the cells count up from 0 or 1, as the default names of a data frame do.
fn counts_up<'a>(cells: impl Iterator<Item = &'a Cow<'a, str>> + Clone) -> bool {
    [0, 1].into_iter().any(|from| (from..).zip(cells.clone()).all(|(i, cell)| *cell == i.to_string()))
}

fn split(line: &str, delimiter: char) -> Vec<Cow<'_, str>> {
    let spaces = delimiter == ' ';
    let mut cells: Vec<Cow<'_, str>> = if line.contains('"') {
        let tidy = if spaces {
            line.replace('\t', " ")
        } else {
            line.trim_start_matches(' ').replace(&format!("{delimiter} \""), &format!("{delimiter}\""))
        };
        let mut reader =
            csv::ReaderBuilder::new().has_headers(false).delimiter(delimiter as u8).from_reader(tidy.as_bytes());
        let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
        record.iter().filter(|cell| !(spaces && cell.is_empty())).map(|cell| cell.trim().to_owned().into()).collect()
    } else if spaces {
        line.split_whitespace().map(Cow::from).collect()
    } else {
        line.split(delimiter).map(|cell| cell.trim().into()).collect()
    };
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

/// `# note` is a comment, but `#1,2,3` and `#N/A,4` are rows.
fn is_comment(line: &str) -> bool {
    let marked = line.trim_start().strip_prefix(['#', '%']);
    marked.is_some_and(|rest| {
        rest.starts_with([' ', '\t', '#', '%']) || !rest.contains(|c: char| c.is_ascii_digit() || c == '/')
    })
}

/// The lines that hold something, with their numbers. A quoted cell may go on over one line break.
fn records(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_open = |line: &str| line.matches('"').count() % 2 == 1;
    let (mut lines, mut at) = ((1..).zip(text.split_inclusive('\n')).peekable(), 0);
    let joined = std::iter::from_fn(move || {
        let (number, line) = lines.next()?;
        let opens = is_open(line)
            && line.rsplit_once('"').is_some_and(|(before, _)| before.is_empty() || before.ends_with([',', ';', '\t']));
        let length = line.len() + lines.next_if(|(_, next)| opens && is_open(next)).map_or(0, |(_, next)| next.len());
        at += length;
        Some((number, text[at - length..at].trim_end_matches('\n')))
    });
    joined.filter(|(_, line)| !line.trim().is_empty())
}

pub fn read(text: &str, options: &Options) -> Result<Labelled, String> {
    let mut rows: Vec<_> = records(text).filter(|(number, line)| *number > options.skip && !is_comment(line)).collect();
    let mut declared = options.delimiter;
    if let Some(&[delimiter]) = rows.first().and_then(|(_, line)| line.strip_prefix("sep=")).map(str::as_bytes) {
        declared.get_or_insert(delimiter.into());
        rows.remove(0);
    }
    let last =
        rows.iter().rev().map(|(_, line)| *line).filter(|line| line.contains(|c: char| c.is_ascii_digit())).take(3);
    let seen = |&delimiter: &char| delimiter == ' ' || last.clone().any(|line| line.contains(delimiter));
    let candidates =
        declared.map_or_else(|| ['\t', ';', '|', ',', ' '].into_iter().filter(seen).collect(), |one| vec![one]);
    let mut errors = Vec::new();
    for delimiter in candidates {
        let table = rows.iter().map(|&(number, line)| Line { number, cells: split(line, delimiter) });
        let table: Vec<_> = table.filter(|line| !line.cells.is_empty()).collect();
        let numbers = table.iter().rev().take(3).flat_map(|line| &line.cells).filter(|cell| is_number(cell)).count();
        if let Some(line) = table.last().filter(|line| declared.is_none() && delimiter == ';' && line.cells.len() == 1)
        {
            require!(
                !line.cells[0].contains(',') || numbers == 0,
                "line {}: {} may be one number or several; {SETTLE} delimiter: \";\") or remove the semicolons",
                line.number,
                quoted(&line.cells[0])
            );
        }
        match interpret(table, delimiter, options) {
            Ok(matrix) => return Ok(matrix),
            // A delimiter that splits off numbers is the file's, and a later one would only misread it.
            Err(error) if numbers > 1 && delimiter != ',' => return Err(error),
            Err(error) => errors.push((numbers, error)),
        }
        if delimiter == ',' && last.clone().any(|line| line.contains(", ") || !line.trim().contains([' ', '\t'])) {
            break;
        }
    }
    Err(errors.into_iter().rev().max_by_key(|(numbers, _)| *numbers).map(|(_, error)| error).unwrap_or_default())
}

/// The position of the first row of numbers.
fn first_data_row(table: &[Line<'_>], options: &Options, warnings: &mut Vec<String>) -> Result<usize, String> {
    let is_text =
        |line: &Line<'_>| line.cells.iter().any(|cell| is_name(cell)) && !line.cells.iter().any(|cell| is_number(cell));
    let labelled = table.last().is_some_and(|line| !is_number(&line.cells[0]));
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
    let header = options.header.map(|header| header && !named).unwrap_or_else(|| {
        let column = table[first + 1..].iter().map(|line| &line.cells[0]);
        let indexed = counts_up(rest.iter()) && counts_up(column.clone());
        !named && corner.is_empty() && table.len() > first + 1 && (indexed || column.clone().all(|cell| is_name(cell)))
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
            "line {line}: the mark in {} may be decimal or separate thousands; {SETTLE} decimal: \",\") or \".\"",
            quoted(cell)
        ))
    })
}

fn interpret(mut table: Vec<Line<'_>>, delimiter: char, options: &Options) -> Result<Labelled, String> {
    let margin = table
        .iter()
        .filter(|line| line.cells.len() > 1)
        .map(|line| line.cells.iter().take_while(|cell| cell.is_empty()).count())
        .min();
    for line in table.iter_mut().filter(|line| line.cells.len() > 1 && options.empty.is_none()) {
        line.cells.drain(..margin.unwrap_or(0));
    }
    let mut warnings = Vec::new();
    let (above, rows) = table.split_at(first_data_row(&table, options, &mut warnings)?);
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

    let decimal = options.decimal.map_or_else(|| decimal_mark(rows, skipped, delimiter), Ok)?;
    let mut matrix = Dense::zeros(rows.len(), cols);
    for (i, line) in rows.iter().enumerate() {
        for (j, value) in matrix.row_mut(i).iter_mut().enumerate() {
            let place = || format!("line {}, column {}", line.number, j + skipped + 1);
            *value = match line.cells.get(j + skipped).filter(|cell| !cell.is_empty()) {
                Some(cell) => number::cell(cell, decimal)
                    .filter(|value| value.is_finite())
                    .ok_or_else(|| {
let hint = if j + skipped == 0 && !is_number(cell) { format!("; if this column is names, {SETTLE} labels: true)") } else { String::new() };
format!("{}: expected a finite number, found {}{hint}", place(), quoted(cell))
})?,
                None => options.empty.ok_or_else(|| {
                    format!("{}: expected {cols} numbers in each row, found an empty cell; fill it in or, {SETTLE} empty: 0)", place())
                })?,
            };
        }
    }
    let row_names = column().filter(|_| labels).map(|cell| cell.to_string()).collect();
    Ok(Labelled { matrix: Matrix::Dense(matrix), names: [row_names, names], warnings })
}
