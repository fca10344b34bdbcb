//! The finished cells, appended to a file as they come, so that a killed sweep loses only those under way.
//!
//! Each process has its own `cells*.log`. A line is a CRC-32 and then JSON: the header first, then cells.
//! A line that a kill has torn fails its checksum, and its cell is run again.

use super::{Cell, Header};
use crate::error::{Error, Result, Writing};
use crate::report::{Folder, folder};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

pub struct Journal {
    path: PathBuf,
    file: File,
}

fn decode<T: DeserializeOwned>(line: &[u8]) -> Option<T> {
    let (checksum, json) = str::from_utf8(line).ok()?.split_once(' ')?;
    (u32::from_str_radix(checksum, 16) == Ok(crc32fast::hash(json.as_bytes())))
        .then(|| serde_json::from_str(json).ok())?
}

/// The names of the folder's journals, copied ones included. They are known by their header.
pub fn journals(folder: &Path) -> Vec<String> {
    let names =
        std::fs::read_dir(folder).into_iter().flatten().filter_map(|entry| entry.ok()?.file_name().into_string().ok());
    let has_header = |file: File| {
        BufReader::new(file).split(b'\n').map_while(Result::ok).any(|line| decode::<Header>(&line).is_some())
    };
    names
        .filter(|name| {
            name.starts_with("cells") && name.ends_with(".log") && File::open(folder.join(name)).is_ok_and(has_header)
        })
        .collect()
}

/// The sweep that the folder's journals belong to, which must be `expected` if given, and its finished cells.
pub fn read(folder: &Path, mut expected: Option<Header>) -> Result<(Option<Header>, BTreeMap<usize, Cell>)> {
    let mut cells = BTreeMap::new();
    for path in journals(folder).iter().map(|name| folder.join(name)) {
        let bytes = std::fs::read(&path)
            .map_err(|error| Error::input(path.display(), format!("cannot read the file: {error}")))?;
        let mut ours = false;
        for line in bytes.split(|&byte| byte == b'\n') {
            if let Some(cell) = decode::<Cell>(line).filter(|_| ours) {
                cells.insert(cell.number, cell);
            } else if let Some(header) = decode::<Header>(line) {
                let known = expected.get_or_insert_with(|| header.clone());
                ours = (header.version, header.checksum, &header.axes) == (known.version, known.checksum, &known.axes);
                if !ours {
                    let message = "the sweep, or a file it names, has changed since these cells were run; restore it, or choose another --out";
                    return Err(Error::input(path.display(), message));
                }
            }
        }
    }
    Ok((expected, cells))
}

impl Journal {
    /// Opens this process's journal, and lists the cells of its shard that no journal has.
    /// Shard `(i, n)` has every `n`-th cell from `i` on.
    pub fn open(folder: &Folder, header: &Header, shard: Option<(usize, usize)>) -> Result<(Self, Vec<usize>)> {
        let (_, done) = read(folder.path(), Some(header.clone()))?;
        let path = folder.claim(&shard.map_or("cells.log".into(), |(i, n)| format!("cells-{i}-of-{n}.log")))?;
        let file = OpenOptions::new().create(true).append(true).open(&path).writing(&path)?;
        folder::lock(&file, &path)?;
        let mut journal = Self { path, file };
        // The line break ends any torn line.
        journal.file.write_all(b"\n").writing(&journal.path)?;
        journal.append(header)?;
        let (first, every) = shard.unwrap_or((0, 1));
        Ok((journal, (first..header.cells()).step_by(every).filter(|cell| !done.contains_key(cell)).collect()))
    }

    pub fn append(&mut self, entry: &impl Serialize) -> Result<()> {
        let json = serde_json::to_string(entry).writing(&self.path)?;
        self.file.write_all(format!("{:08x} {json}\n", crc32fast::hash(json.as_bytes())).as_bytes()).writing(&self.path)
    }
}
