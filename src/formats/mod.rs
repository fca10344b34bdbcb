//! Readers for the files that a scenario refers to. Their errors name the line; the caller adds the file.

mod matrix_market;
pub mod nfg;
mod npy;
mod number;
pub mod table;
#[cfg(test)]
mod tests;
pub mod tntp;

use crate::error::require;
use crate::limits;
use crate::linalg::Matrix;
use std::io::Read;
use std::path::Path;

/// A matrix with the names of its rows and columns, if it has them, and doubts about how it was read.
pub struct Labelled {
    pub matrix: Matrix,
    pub names: [Vec<String>; 2],
    pub warnings: Vec<String>,
}

impl From<Matrix> for Labelled {
    fn from(matrix: Matrix) -> Self {
        Self { matrix, names: Default::default(), warnings: Vec::new() }
    }
}

pub fn read(path: &Path) -> Result<Vec<u8>, String> {
    let cannot = |error: std::io::Error| format!("cannot read the file: {error}; check the path");
    let file = std::fs::File::open(path).map_err(cannot)?;
    limits::within("bytes in a file", &[file.metadata().map_err(cannot)?.len() as usize], limits::FILE_BYTES)?;
    let mut bytes = Vec::new();
    file.take(limits::FILE_BYTES).read_to_end(&mut bytes).map_err(cannot)?;
    Ok(bytes)
}

/// Whether [`decode`] has to guess Windows-1252, which could garble names but not numbers.
pub fn is_legacy_text(bytes: &[u8]) -> bool {
    !bytes.contains(&0) && encoding_rs::Encoding::for_bom(bytes).is_none() && str::from_utf8(bytes).is_err()
}

/// Decodes UTF-8, UTF-16 or else Windows-1252, and makes every line end in `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
    require!(!bytes.starts_with(b"PK\x03\x04"), "expected text, found a spreadsheet or archive; save it as CSV");
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (_, [0, 1..=255, ..]) => UTF_16BE,
        (_, [1..=255, 0, ..]) => UTF_16LE,
        _ if is_legacy_text(bytes) => WINDOWS_1252,
        _ => UTF_8,
    };
    let (text, _, damaged) = encoding.decode(bytes);
    require!(
        !damaged && !text.contains('\0'),
        "expected text, found bytes that are not {}; save it as UTF-8",
        encoding.name()
    );
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into() })
}

/// Reads a matrix in whichever format its content shows.
pub fn matrix(bytes: &[u8], options: &table::Options) -> Result<Labelled, String> {
    if bytes.starts_with(npy::MAGIC) {
        return npy::read(bytes).map(Labelled::from);
    }
    let text = decode(bytes)?;
    if text[..text.floor_char_boundary(500)].to_lowercase().contains("%matrixmarket") {
        return matrix_market::read(&text).map(Labelled::from);
    }
    let hint = if text.contains("game:") {
        "; this was read as a matrix, so if it is a scenario, end its name in .ron"
    } else {
        ""
    };
    table::read(&text, options).map_err(|message| message + hint)
}

/// The lines that hold something, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty())
}

/// A piece of the user's text, for a message.
fn quoted(text: &str) -> String {
    format!("{:?}", text.chars().take(40).collect::<String>())
}
