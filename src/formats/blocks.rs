//! A table that may hold two players' matrices, one below or beside the other.

use super::cell::Line;
use super::grid::interpret;
use super::options::{Labelled, Layout, Options};

type Halves<'a> = [Vec<Line<'a>>; 2];

/// The two parts, if exactly one blank line, comment or line of text comes between rows of payoffs.
fn stacked<'a>(table: &[Line<'a>]) -> Option<Halves<'a>> {
    let is_break =
        |i: &usize| (table[*i].number > table[i - 1].number + 1 || table[*i].is_text()) && !table[i - 1].is_text();
    let [at] = (1..table.len()).filter(is_break).take(2).collect::<Vec<_>>()[..] else { return None };
    Some([table[..at].to_vec(), table[at..].to_vec()])
}

/// The two parts, if an empty column comes between them.
fn abreast<'a>(table: &[Line<'a>]) -> Option<Halves<'a>> {
    let last = &table.last()?.cells;
    let is_blank = |j: &usize| table.iter().all(|line| line.cells.get(*j).is_none_or(|cell| cell.is_empty()));
    let at = (0..last.len()).skip_while(is_blank).find(is_blank)?;
    Some([0..at, at..usize::MAX].map(|side| {
        let part = |line: &Line<'a>| {
            Line::new(line.number, line.cells.iter().take(side.end).skip(side.start).cloned().collect())
        };
        table.iter().map(part).filter(|line| !line.cells.is_empty()).collect()
    }))
}

pub fn read(table: Vec<Line<'_>>, delimiter: char, options: &Options) -> Result<Labelled, String> {
    let single = &Options { layout: Some(Layout::Single), ..options.clone() };
    let both = |[first, second]: Halves<'_>| {
        interpret(first, delimiter, single)?.with_second(interpret(second, delimiter, single)?)
    };
    let halves = || stacked(&table).or_else(|| abreast(&table));
    match options.layout {
        Some(Layout::Blocks) => {
            both(halves().unwrap_or_else(|| [table[..table.len() / 2].to_vec(), table[table.len() / 2..].to_vec()]))
        }
        Some(_) => interpret(table, delimiter, options),
        None => {
            let shape = halves()
                .and_then(|halves| both(halves).ok())
                .map(|two| two.matrix.shape())
                .filter(|(rows, _)| *rows > 1);
            let whole = interpret(table, delimiter, options);
            let Some((rows, cols)) = shape else { return whole };
            let doubt = format!(
                "two blocks of {rows} x {cols}. If they are the row and the column player's payoffs, {}",
                Layout::Blocks.advice()
            );
            let mut whole = whole
                .map_err(|error| format!("this file seems to hold {doubt}. As one matrix, it fails at {error}"))?;
            whole.warnings.push(format!("one matrix was read from {doubt}. `single` keeps this reading"));
            Ok(whole)
        }
    }
}
