//! The cells of a table: numbers, pairs of numbers and names.

use super::number;
use std::borrow::Cow;

/// Stands between the two numbers of a cell that is known to be a pair.
pub const BETWEEN: char = '\u{1f}';

/// A row of cells, and its line in the file.
#[derive(Clone)]
pub struct Line<'a> {
    pub number: usize,
    /// Without the empty ones at the end.
    pub cells: Vec<Cow<'a, str>>,
}

impl<'a> Line<'a> {
    pub fn new(number: usize, mut cells: Vec<Cow<'a, str>>) -> Self {
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        Self { number, cells }
    }

    /// Whether it has names and no payoffs.
    pub fn is_text(&self) -> bool {
        self.cells.iter().any(|cell| is_name(cell)) && !self.cells.iter().any(|cell| is_payoff(cell))
    }
}

pub fn is_number(cell: &str) -> bool {
    number::cell(cell, '.').or_else(|| number::cell(cell, ',')).is_some()
}

/// Reads `(3, 2)`, `3, 2`, `3,2` or `3; 2`. Between a semicolon or a comma and a space, `3,5` is one number.
pub fn pair(cell: &str) -> Option<[f64; 2]> {
    let bare = [('(', ')'), ('[', ']')]
        .iter()
        .find_map(|&(open, close)| cell.strip_prefix(open)?.strip_suffix(close))
        .unwrap_or(cell);
    let (first, second) =
        bare.split_once([BETWEEN, ';']).or_else(|| bare.split_once(", ")).or_else(|| bare.split_once(','))?;
    let [first, second] =
        [first, second].map(|part| match (number::cell(part.trim(), '.'), number::cell(part.trim(), ',')) {
            (Some(_), Some(_)) if part.contains(',') => None,
            (point, comma) => point.or(comma),
        });
    Some([first?, second?])
}

pub fn is_payoff(cell: &str) -> bool {
    is_number(cell) || pair(cell).is_some()
}

/// Whether a cell is a name, rather than a number, a mistyped number or a missing value.
pub fn is_name(cell: &str) -> bool {
    let missing = ["na", "n/a", "null", "none"].iter().any(|word| cell.eq_ignore_ascii_case(word));
    cell.chars().any(char::is_alphabetic) && !missing && !cell.starts_with('#') && !is_payoff(cell)
}

/// Whether the cells count up from 0 or 1, as the default names of a data frame do.
pub fn counts_up<'a>(cells: impl Iterator<Item = &'a Cow<'a, str>> + Clone) -> bool {
    [0, 1].into_iter().any(|from| (from..).zip(cells.clone()).all(|(i, cell)| *cell == i.to_string()))
}

/// Rewrites each pair in round brackets as one word, so that no delimiter can split it.
pub fn join_pairs(line: &str) -> Cow<'_, str> {
    let (mut joined, mut rest) = (String::new(), line);
    while let Some((before, (inside, after))) =
        rest.split_once('(').and_then(|(before, rest)| Some((before, rest.split_once(')')?)))
    {
        let is_cell =
            !before.trim_end().ends_with(char::is_alphabetic) || before.ends_with([' ', '\t']) && joined.is_empty();
        joined += &match pair(inside).filter(|_| is_cell) {
            Some([first, second]) => format!("{before}{first:?}{BETWEEN}{second:?}"),
            None => format!("{before}({inside})"),
        };
        rest = after;
    }
    if joined.is_empty() { line.into() } else { (joined + rest).into() }
}
