//! Matrices in brackets: JSON, Python lists, what NumPy prints, and MATLAB's `[1 2; 3 4]`.

use super::options::{Labelled, Layout, Options};
use super::{cut_short, number, quoted};
use crate::error::require;
use crate::linalg::{Dense, Matrix};

/// A list, with the line it starts on; or a number.
enum Item {
    List(usize, Vec<Item>),
    Number(f64),
}

struct Reader<'a> {
    rest: &'a str,
    line: usize,
}

/// Whether a matrix goes on so after its first bracket, rather than a title or a row of cells such as `[3, 2]`.
fn is_opening(after: &str) -> bool {
    let first = after.split(|c: char| c.is_whitespace() || ",;]".contains(c)).find(|word| !word.is_empty());
    let is_nested = after.trim_start().starts_with(['[', '(', '"']);
    is_nested
        || (first.is_none_or(|word| word == "..." || number::parse(word).is_some())
            && !after.starts_with(',')
            && !after.contains('['))
}

/// What may stand before a bracket: `A =`, `np.array(`, `Out[3]:`, comments and titles.
fn lead(text: &str) -> Option<usize> {
    let mut at = 0;
    for line in text.split_inclusive('\n') {
        let prompt = line.find("]:").filter(|_| line.trim_start().starts_with("Out[")).map_or(0, |end| end + 2);
        let code = line[prompt..].split(['#', '%']).next().unwrap_or_default();
        if let Some((before, after)) = code.split_once('[') {
            let is_call = before.trim_end().ends_with(['=', '(', ':']) || before.trim().is_empty();
            return (is_call && !before.contains([',', ';', '\t', '"']) && is_opening(after))
                .then_some(at + prompt + before.len());
        } else if code
            .split(|c: char| c.is_whitespace() || ",;".contains(c))
            .filter(|word| number::parse(word).is_some())
            .count()
            > 1
        {
            return None;
        }
        at += line.len();
    }
    None
}

impl Reader<'_> {
    fn take(&mut self, bytes: usize) -> &str {
        let (taken, rest) = self.rest.split_at(bytes);
        (self.line, self.rest) = (self.line + taken.matches('\n').count(), rest);
        taken
    }

    /// Reads up to the bracket that closes the one in front. Numbers that semicolons or line breaks divide become
    /// rows, unless the list lies in another.
    fn list(&mut self, depth: usize) -> Result<Item, String> {
        let (opened, mut rows, mut row_line) = (self.line, Vec::new(), self.line);
        require!(depth < 4, "line {opened}: expected a matrix, found more than three brackets within each other");
        self.take(1);
        let (mut items, mut after_comma) = (Vec::new(), true);
        loop {
            let line = self.line;
            let next = self
                .rest
                .chars()
                .next()
                .ok_or_else(|| format!("line {opened}: a bracket is never closed; the end may be missing"))?;
            let end_of_line = self.rest.find('\n').unwrap_or(self.rest.len());
            match next {
                ']' | ')' | ';' | '\n' => {
                    self.take(1);
                    let is_end = matches!(next, ']' | ')');
                    let ends_row = (depth == 0 || next == ';') && (!is_end || !rows.is_empty());
                    if ends_row && matches!(items.last(), Some(Item::Number(_))) {
                        rows.push(Item::List(row_line, std::mem::take(&mut items)));
                    }
                    if is_end {
                        rows.extend(items);
                        return Ok(Item::List(opened, rows));
                    }
                }
                '[' | '(' => {
                    items.push(self.list(depth + 1)?);
                    after_comma = false;
                }
                '#' | '%' => _ = self.take(end_of_line),
                ',' => {
                    require!(
                        !std::mem::replace(&mut after_comma, true),
                        "line {line}: expected a number before a comma, found none"
                    );
                    self.take(1);
                }
                _ if next.is_whitespace() => _ = self.take(next.len_utf8()),
                // MATLAB's way to go on in the next line.
                '.' if depth == 0
                    && self.rest[..end_of_line].trim_end() == "..."
                    && matches!(items.last(), Some(Item::Number(_))) =>
                {
                    self.take((end_of_line + 1).min(self.rest.len()));
                }
                _ => {
                    let length = self
                        .rest
                        .find(|c: char| c.is_whitespace() || "[](),;#%".contains(c))
                        .unwrap_or(self.rest.len());
                    let (word, is_call) =
                        (self.rest[..length].trim_matches(['"', '\'']), self.rest[length..].starts_with('('));
                    require!(!word.starts_with("..") && word != "…", "{}", cut_short(line));
                    require!(
                        !is_call,
                        "line {line}: expected a number, found {}; print the matrix with .tolist()",
                        quoted(word)
                    );
                    row_line = if items.is_empty() { line } else { row_line };
                    items.push(Item::Number(number::finite(word, line)?));
                    after_comma = false;
                    self.take(length);
                }
            }
        }
    }
}

/// The sizes and the numbers of lists within lists.
fn flatten(item: &Item, depth: usize, shape: &mut Vec<usize>, values: &mut Vec<f64>) -> Result<(), String> {
    let Item::List(line, items) = item else { return Ok(()) };
    if depth == shape.len() && values.is_empty() {
        shape.push(items.len());
    }
    let expected = shape.get(depth).copied().unwrap_or(0);
    require!(!items.is_empty(), "line {line}: expected numbers in the brackets, found none");
    require!(
        items.len() == expected,
        "line {line}: expected {expected} entries, as in the first row, found {}",
        items.len()
    );
    for item in items {
        match item {
            Item::Number(value) if depth + 1 == shape.len() => values.push(*value),
            Item::Number(_) => {
                return Err(format!("line {line}: expected brackets around every row, found a bare number"));
            }
            list => flatten(list, depth + 1, shape, values)?,
        }
    }
    Ok(())
}

/// An array of two dimensions, or of three for two players: `rows x cols x 2` or `2 x rows x cols`.
pub fn of_array(shape: &[usize], at: impl Fn([usize; 3]) -> f64, layout: Option<Layout>) -> Result<Labelled, String> {
    let matrix = |rows, cols, index: &dyn Fn(usize, usize) -> [usize; 3]| {
        Labelled::from(Matrix::Dense(Dense::from_fn(rows, cols, |i, j| at(index(i, j)))))
    };
    match (shape, layout) {
        (&[2, _, 2], None) => Err(format!(
            "this array may hold pairs of payoffs or two players' matrices. For pairs, {}; for matrices, `blocks`",
            Layout::Pairs.advice()
        )),
        (&[rows, cols, 2], None | Some(Layout::Pairs)) => {
            matrix(rows, cols, &|i, j| [i, j, 0]).with_second(matrix(rows, cols, &|i, j| [i, j, 1]))
        }
        (&[2, rows, cols], None | Some(Layout::Blocks)) => {
            matrix(rows, cols, &|i, j| [0, i, j]).with_second(matrix(rows, cols, &|i, j| [1, i, j]))
        }
        (&[rows, cols], _) => Ok(matrix(rows, cols, &|i, j| [i, j, 0])),
        _ => Err(format!("expected an array of 2 dimensions, found the shape {shape:?}; reshape it")),
    }
}

/// `None` if the text is no matrix in brackets.
pub fn read(text: &str, options: &Options) -> Option<Result<Labelled, String>> {
    let (mut reader, mut found) = (Reader { rest: text, line: 1 }, Vec::new());
    reader.take(lead(text).filter(|_| options.delimiter.is_none())?);
    let mut all = || loop {
        let tuples = reader.rest[1..].trim_start().trim_start_matches('[').trim_start().starts_with('(');
        let (mut shape, mut values) = (Vec::new(), Vec::new());
        flatten(&reader.list(0)?, 0, &mut shape, &mut values)?;
        require!(
            !reader.rest.starts_with(['\'', '.', '*', '/']),
            "line {}: expected nothing to be done to the matrix after its bracket; print the result",
            reader.line
        );
        let more = reader.rest.split('[').next().unwrap_or_default();
        let is_last = more.len() == reader.rest.len();
        let mut extra = more
            .lines()
            .flat_map(|line| line.split(['#', '%']).next().unwrap_or_default().split([' ', '\t', ',', ';']));
        if let Some(word) =
            extra.rfind(|word| number::parse(word).is_some_and(f64::is_finite)).filter(|_| !more.contains("shape="))
        {
            return Err(format!("line {}: expected the end after the matrix, found {}", reader.line, quoted(word)));
        }
        found.push((shape, values, tuples));
        if is_last {
            return Ok(());
        }
        reader.take(more.len());
    };
    Some(all().and_then(|()| combine(found, options.layout)))
}

/// One array; or rows in brackets of their own; or two players' matrices. Each comes with whether it holds tuples.
fn combine(mut found: Vec<(Vec<usize>, Vec<f64>, bool)>, layout: Option<Layout>) -> Result<Labelled, String> {
    if found.iter().all(|(shape, ..)| shape.len() == 1 && *shape == found[0].0) {
        found = vec![(
            vec![found.len(), found[0].0[0]],
            found.iter().flat_map(|(_, values, _)| values.clone()).collect(),
            false,
        )];
    }
    let one = |(shape, values, tuples): &(Vec<usize>, Vec<f64>, bool)| {
        let at = |index: [usize; 3]| values[shape.iter().zip(index).fold(0, |at, (size, i)| at * size + i)];
        of_array(shape, at, layout.or(tuples.then_some(Layout::Pairs)))
    };
    match (&found[..], layout) {
        ([only], _) => one(only),
        ([first, second], Some(Layout::Blocks)) => one(first)?.with_second(one(second)?),
        ([first, second], _) if first.0 == second.0 => Err(format!(
            "expected one matrix, found two; if they are the row and the column player's payoffs, {}",
            Layout::Blocks.advice()
        )),
        _ => Err(format!("expected one matrix, or rows of one length, found {} lists in brackets", found.len())),
    }
}
