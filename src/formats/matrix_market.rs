//! MatrixMarket files. The coordinate form stays sparse.

use super::options::Layout;
use super::{lines, number, quoted};
use crate::error::require;
use crate::limits;
use crate::linalg::{Dense, Matrix, Sparse};

/// Refuses text that is a MatrixMarket file in all but its first line, and would pass for a table.
pub fn check_not_bannerless(text: &str) -> Result<(), String> {
    let mut rows = lines(text)
        .filter(|(_, line)| !line.trim_start().starts_with('%'))
        .map(|(_, line)| line.split_whitespace().take(4).collect::<Vec<_>>());
    let Ok(sizes) = rows.next().unwrap_or_default().iter().map(|size| size.parse()).collect::<Result<Vec<usize>, _>>()
    else {
        return Ok(());
    };
    let mut places = std::collections::HashSet::new();
    let form = match sizes[..] {
        [height, width, count] => {
            let place =
                |field: &str, size: usize| field.parse::<usize>().ok().filter(|place| (1..=size).contains(place));
            let is_entry = |row: Vec<&str>| {
                row.len() == 3 && place(row[0], height).zip(place(row[1], width)).is_some_and(|at| places.insert(at))
            };
            (rows.all(is_entry) && places.len() == count && count > 0).then_some("coordinate")
        }
        [height, width] => (rows.clone().all(|row| row.len() == 1)
            && rows.count() == height.saturating_mul(width).max(2))
        .then_some("array"),
        _ => None,
    };
    form.map_or(Ok(()), |form| {
        Err(format!(
            "this looks like a MatrixMarket file without its banner; add the first line `%%MatrixMarket matrix {form} real general`. If it is a plain table, {}",
            Layout::Single.advice()
        ))
    })
}

pub fn read(text: &str) -> Result<Matrix, String> {
    let mut lines = lines(text);
    let (first, banner) = lines.next().unwrap_or_default();
    let banner = banner.to_lowercase();
    let words: Vec<&str> = banner.split_whitespace().collect();
    let [
        _,
        "matrix",
        form @ ("coordinate" | "array"),
        field @ ("real" | "double" | "integer" | "unsigned-integer" | "pattern"),
        symmetry,
    ] = words[..]
    else {
        return Err(format!(
            "line {first}: expected `%%MatrixMarket matrix coordinate real general` or its like, found {}",
            quoted(&banner)
        ));
    };
    let mirror = match symmetry {
        "general" => None,
        "symmetric" => Some(1.0),
        "skew-symmetric" => Some(-1.0),
        _ => {
            return Err(format!(
                "line {first}: expected general, symmetric or skew-symmetric, found {}",
                quoted(symmetry)
            ));
        }
    };
    let mut lines = lines.filter(|(_, line)| !line.trim_start().starts_with('%'));
    let (line, sizes) = lines.next().ok_or("expected a line of sizes, found the end of the file")?;
    let sizes = sizes.split_whitespace().map(|size| number::whole(size, line)).collect::<Result<Vec<_>, _>>()?;
    let sparse = form == "coordinate";
    require!(
        sizes.len() == 2 + usize::from(sparse),
        "line {line}: expected {} sizes, found {}",
        2 + usize::from(sparse),
        sizes.len()
    );
    let (rows, cols) = (sizes[0], sizes[1]);
    require!(
        rows.min(cols) > 0 && (mirror.is_none() || rows == cols),
        "line {line}: a {symmetry} matrix cannot be {rows} x {cols}"
    );
    let on_line = |message| format!("line {line}: {message}");
    limits::within("rows or columns", &[rows.max(cols)], limits::DIMENSION).map_err(on_line)?;
    let count = limits::within("entries in a matrix", if sparse { &sizes[2..] } else { &sizes }, limits::ENTRIES)
        .map_err(on_line)?;
    let below = usize::from(mirror == Some(-1.0));
    let promised = if sparse || mirror.is_none() { count } else { (count + rows) / 2 - below * rows };

    let mut places = (0..cols).flat_map(|j| (if mirror.is_some() { j + below } else { 0 }..rows).map(move |i| (i, j)));
    let (mut entries, mut found) = (Vec::new(), 0);
    let (mut fields, mut sides) = (Vec::new(), std::collections::HashMap::new());
    for (line, text) in lines {
        fields.clear();
        fields.extend(text.split_whitespace());
        let expected = if sparse { 2 + usize::from(field != "pattern") } else { 1 };
        require!(fields.len() == expected, "line {line}: expected {expected} numbers, found {}", fields.len());
        require!(found < promised, "line {line}: expected the {promised} entries that the header promises, found more");
        let (i, j) = if sparse {
            let (i, j) = (number::whole(fields[0], line)?, number::whole(fields[1], line)?);
            require!(
                (1..=rows).contains(&i) && (1..=cols).contains(&j),
                "line {line}: expected a place from (1, 1) to ({rows}, {cols}), found ({i}, {j})"
            );
            (i - 1, j - 1)
        } else {
            places.next().unwrap_or_default()
        };
        let value = if expected == 2 { 1.0 } else { number::finite(fields[expected - 1], line)? };
        require!(
            i != j || mirror != Some(-1.0) || value == 0.0,
            "line {line}: a skew-symmetric matrix has no diagonal, found {value} at ({0}, {0}); remove it, or write the whole matrix as `general`",
            i + 1
        );
        require!(
            i == j || mirror.is_none() || !sparse || *sides.entry((i.min(j), i.max(j))).or_insert(i < j) == (i < j),
            "line {line}: a {symmetry} matrix lists each pair of entries once, found both ({}, {}) and its mirror image; write `general` in line {first}",
            i + 1,
            j + 1
        );
        entries.push((i as u32, j as u32, value));
        entries.extend(mirror.filter(|_| i != j).map(|sign| (j as u32, i as u32, sign * value)));
        found += 1;
    }
    require!(found == promised, "expected the {promised} entries that line {line} promises, found {found}");
    if sparse {
        return Ok(Matrix::Sparse(Sparse::new(rows, cols, entries)));
    }
    let mut dense = Dense::zeros(rows, cols);
    entries.into_iter().for_each(|(i, j, value)| dense.row_mut(i as usize)[j as usize] = value);
    Ok(Matrix::Dense(dense))
}
