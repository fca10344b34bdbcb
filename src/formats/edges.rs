//! Lists of edges: two players' numbers on each line.

use super::number;

/// Lines before the first edge may be a title or a header, without numbers. `#` and `%` start a comment.
pub fn read(text: &str) -> Result<Vec<(usize, usize)>, String> {
    let mut edges = Vec::new();
    for (line, written) in (1..).zip(text.lines()) {
        let content = written.split(['#', '%']).next().unwrap_or_default();
        let cells: Vec<&str> = content
            .split(|c: char| c.is_whitespace() || ",;|()[]{}\"'".contains(c))
            .filter(|cell| !cell.is_empty())
            .collect();
        match cells[..] {
            [] => {}
            _ if edges.is_empty() && !cells.iter().any(|cell| cell.starts_with(char::is_numeric)) => {}
            [from, to] => edges.push((number::whole(from, line)?, number::whole(to, line)?)),
            _ => {
                return Err(format!(
                    "line {line}: expected two players' numbers, found {}; give both, and remove weights and other columns",
                    cells.len()
                ));
            }
        }
    }
    Ok(edges)
}
