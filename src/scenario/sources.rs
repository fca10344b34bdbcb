//! The files that a scenario refers to.

use crate::error::{At, Result};
use crate::formats;
use std::path::{Path, PathBuf};

pub struct Sources<'a> {
    /// The folder that paths are relative to.
    pub base: &'a Path,
    /// Of everything read, so that a checkpoint notices a changed file.
    pub checksum: crc32fast::Hasher,
    /// Of the random matrices and graphs, so that it also notices a changed generator.
    pub generated: crc32fast::Hasher,
    /// Whether a long search for routes may be cut short.
    pub hasty: bool,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

impl Sources<'_> {
    /// Reads and parses a file, and makes `path` absolute so that the stored scenario finds it from anywhere.
    pub fn read<T>(&mut self, path: &mut PathBuf, parse: impl FnOnce(&[u8]) -> Result<T, String>) -> Result<T> {
        let full = self.base.join(&path);
        let bytes = formats::read(&full).at(full.display())?;
        self.checksum.update(&bytes);
        if formats::is_legacy_text(&bytes) {
            self.notes.push(format!(
                "{} is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8",
                full.display()
            ));
        }
        if let Some(absolute) = full.canonicalize().ok().filter(|absolute| absolute.to_str().is_some()) {
            *path = absolute;
        }
        parse(&bytes).at(full.display())
    }

    pub fn read_text<T>(&mut self, path: &mut PathBuf, parse: impl FnOnce(&str) -> Result<T, String>) -> Result<T> {
        self.read(path, |bytes| parse(&formats::decode(bytes)?))
    }
}
