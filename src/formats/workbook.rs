//! Excel and OpenDocument spreadsheets.

use super::cell::Line;
use super::options::{Labelled, Layout, Options};
use super::{blocks, quoted};
use calamine::{Data, Range, Reader, SheetVisible};

fn text(cell: &Data) -> String {
    match cell {
        Data::Empty => String::new(),
        Data::String(text) => text.trim().into(),
        // With an exponent, no point is taken for a mark between thousands.
        Data::Float(value) if value.fract() != 0.0 => format!("{value:e}"),
        Data::Float(value) => value.to_string(),
        Data::Int(value) => value.to_string(),
        Data::Bool(value) => u8::from(*value).to_string(),
        Data::Error(error) => error.to_string(),
        _ => "#a date or time".into(),
    }
}

fn sheet(name: &str, cells: &Range<Data>, options: &Options) -> Result<Labelled, String> {
    let (top, left) = cells.start().map_or((0, 0), |(row, column)| (row as usize, column as usize));
    let line = |(number, row): (usize, &[Data])| Line::new(number, row.iter().map(|cell| text(cell).into()).collect());
    let table =
        (top + 1..).zip(cells.rows()).map(line).filter(|line| line.number > options.skip && !line.cells.is_empty());
    let place = if left > 0 {
        format!("sheet {}, counting columns from the first one in use", quoted(name))
    } else {
        format!("sheet {}", quoted(name))
    };
    blocks::read(table.collect(), '\t', options).map_err(|message| format!("{place}: {message}"))
}

/// `None` if the bytes are no workbook.
pub fn read(bytes: &[u8], options: &Options) -> Option<Result<Labelled, String>> {
    let mut workbook = calamine::open_workbook_auto_from_rs(std::io::Cursor::new(bytes)).ok()?;
    let (mut names, mut sheets) = (Vec::new(), Vec::new());
    for about in workbook.sheets_metadata().to_vec() {
        if about.typ == calamine::SheetType::WorkSheet
            && (about.visible == SheetVisible::Visible || options.sheet.is_some())
        {
            match workbook.worksheet_range(&about.name) {
                Ok(cells) if cells.used_cells().next().is_none() => {}
                Ok(cells) => {
                    names.push(about.name);
                    sheets.push(cells);
                }
                Err(error) => {
                    return Some(Err(format!(
                        "sheet {} is damaged: {error}; save the file again",
                        quoted(&about.name)
                    )));
                }
            }
        }
    }
    let one = |at: usize, options: &Options| sheet(&names[at], &sheets[at], options);
    Some(if names.len() == 2 && options.sheet.is_none() && options.layout == Some(Layout::Blocks) {
        let single = &Options { layout: Some(Layout::Single), ..options.clone() };
        one(0, single).and_then(|first| first.with_second(one(1, single)?))
    } else {
        options.choose("sheets", &names).and_then(|at| one(at, options))
    })
}
