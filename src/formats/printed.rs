//! Tables as pandas, MATLAB and Octave show them: aligned, and if they are wide, in several pieces.

use super::cell::{Line, is_payoff};
use super::options::{Labelled, Layout, Options};
use super::{blocks, cut_short, lines, number};
use crate::error::require;

/// The words of a line, each with the column after its last character.
fn words(line: &str) -> Vec<(&str, usize)> {
    let column = |word: &str| line[..word.as_ptr().addr() - line.as_ptr().addr() + word.len()].chars().count();
    line.split(' ').filter(|word| !word.is_empty()).map(|word| (word, column(word))).collect()
}

/// A piece of a data frame: its values end in the same columns as its header's names, and its index is flush left.
fn frame<'a>(piece: &[(usize, &'a str)]) -> Option<Vec<Line<'a>>> {
    let (&(number, header), rows) = piece.split_first().filter(|((_, header), _)| header.starts_with("  "))?;
    let header = header.trim_end_matches([' ', '\\']);
    let last = words(rows.last()?.1);
    let ends: Vec<usize> =
        words(header).into_iter().map(|(_, end)| end).filter(|end| last.iter().any(|word| word.1 == *end)).collect();
    let cut = |line: &'a str, from: usize, to: usize| {
        let byte = |column: usize| line.char_indices().nth(column).map_or(line.len(), |(at, _)| at);
        line[byte(from)..byte(to)].trim()
    };
    let names = ends.iter().scan(0, |from, &end| Some(cut(header, std::mem::replace(from, end), end).into()));
    let mut table = vec![Line::new(number, ["".into()].into_iter().chain(names).collect())];
    for &(number, line) in rows {
        let line = line.trim_end_matches([' ', '\\']);
        let value = words(line).into_iter().find(|word| Some(&word.1) == ends.first())?;
        let start = value.1 - value.0.chars().count();
        let values = ends.iter().scan(start, |from, &end| Some(cut(line, std::mem::replace(from, end), end).into()));
        let line_fits = start > 0 && !line.starts_with(' ') && line.chars().count() == header.chars().count();
        table.push(Line::new(number, [cut(line, 0, start).into()].into_iter().chain(values).collect()));
        (line_fits && table[table.len() - 1].cells[1..].iter().all(|cell| is_payoff(cell) || cell.starts_with("..")))
            .then_some(())?;
    }
    (ends.last() == Some(&header.chars().count())).then_some(table)
}

/// `None` unless the text is a data frame, perhaps wrapped, as pandas prints it.
pub fn pandas(text: &str, options: &Options) -> Option<Result<Labelled, String>> {
    let is_footer = |line: &str| line.starts_with('[') && line.contains(" rows x ");
    let all: Vec<_> = lines(text).filter(|(_, line)| !is_footer(line)).collect();
    let pieces: Vec<_> = all.chunk_by(|a, b| a.0 + 1 == b.0).collect();
    let is_plain = options.header != Some(false)
        && options.labels != Some(false)
        && options.skip == 0
        && options.delimiter.is_none();
    (is_plain && !all.is_empty() && text.lines().all(|line| line.len() < 2000)).then_some(())?;
    let mut table = Vec::<Line<'_>>::new();
    for (i, piece) in pieces.iter().enumerate() {
        let part = frame(piece)?;
        if i > 0 && pieces[i - 1].iter().any(|(_, line)| line.trim_end().ends_with('\\')) {
            let first = table.len().checked_sub(part.len())?;
            table[first..]
                .iter_mut()
                .zip(part)
                .for_each(|(line, more)| line.cells.extend(more.cells.into_iter().skip(1)));
        } else {
            table.extend(part);
        }
    }
    // The header of a second frame must not pass for payoffs.
    if table.iter().filter(|line| line.cells[0].is_empty()).count() > 1 && options.layout != Some(Layout::Blocks) {
        return Some(Err(format!(
            "expected one data frame, found several; if they are two players' payoffs, {}",
            Layout::Blocks.advice()
        )));
    }
    Some(blocks::read(table, '\t', &Options { header: Some(true), labels: Some(true), ..options.clone() }))
}

/// `None` unless the text has MATLAB's common factor, as in `1.0e+03 *`, or its headings `Columns 1 through 7`.
pub fn matlab(text: &str, options: &Options) -> Option<Result<Labelled, String>> {
    let factor = |line: &str| {
        number::parse(line.trim().strip_suffix('*').or_else(|| line.trim().strip_prefix("Common scale factor is"))?)
    };
    let is_heading = |line: &str| {
        line.trim_start().strip_prefix("Column").is_some_and(|rest| {
            let rest: Vec<_> = rest.trim_start_matches('s').trim_end_matches([':', ' ']).split(' ').collect();
            matches!(rest[..], ["", first] | ["", first, "through" | "and", _] if first.parse::<usize>().is_ok())
        })
    };
    let marked = lines(text).take(4).any(|(_, line)| factor(line).is_some() || is_heading(line));
    marked.then(|| {
        let (mut scale, mut pieces, mut warnings) = (1.0, vec![Vec::new()], Vec::new());
        for (number, line) in lines(text).filter(|(_, line)| !line.trim_end().ends_with('=') && !line.starts_with(">>"))
        {
            if let Some(factor) = factor(line) {
                scale = factor;
                warnings.push(format!(
                    "line {number}: MATLAB shows only five digits beside a common factor; writematrix saves them all"
                ));
            } else if is_heading(line) {
                pieces.push(Vec::new());
            } else if let Some(piece) = pieces.last_mut() {
                require!(!line.contains("..."), "{}", cut_short(number));
                let values = line
                    .split_whitespace()
                    .map(|word| Ok(format!("{:e}", scale * number::finite(word, number)?).into()));
                piece.push(Line::new(number, values.collect::<Result<_, String>>()?));
            }
        }
        let mut pieces = pieces.into_iter().filter(|piece| !piece.is_empty());
        let mut table = pieces.next().ok_or("expected rows of numbers, found none")?;
        for piece in pieces {
            require!(
                piece.len() == table.len(),
                "line {}: expected {} rows, as above, found {}",
                piece[0].number,
                table.len(),
                piece.len()
            );
            table.iter_mut().zip(piece).for_each(|(line, more)| line.cells.extend(more.cells));
        }
        blocks::read(table, ' ', options).map(|read| Labelled { warnings: [read.warnings, warnings].concat(), ..read })
    })
}
