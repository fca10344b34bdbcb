//! `.nashlab`: what kind of results a folder holds, and which of its files nashlab wrote.
//!
//! It is text that processes append lines to:
//!
//! | line | meaning |
//! |---|---|
//! | `numbered/NAME` | the folder is `out/NAME-2` or a later one |
//! | `kind/run`, `kind/sweep`, `kind/worst case` | |
//! | `file/CRC-LENGTH/NAME` | nashlab wrote NAME with this content |
//! | `state/NAME` | NAME is a checkpoint or a journal, which keeps changing and has checksums of its own |
//! | `foreign/NAME` | NAME looks like a journal, but is not part of this sweep |
//! | `NAME` | version 1, which kept no checksums, wrote a file of this name |

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

pub const NAME: &str = ".nashlab";

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Run,
    Sweep,
    WorstCase,
}

impl std::fmt::Display for Kind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(["run", "sweep", "worst case"][*self as usize])
    }
}

/// Passes bytes on, and keeps their checksum and count.
pub struct Summed<W> {
    pub inner: W,
    pub checksum: crc32fast::Hasher,
    pub length: u64,
}

impl<W> Summed<W> {
    pub fn new(inner: W) -> Self {
        Self { inner, checksum: crc32fast::Hasher::new(), length: 0 }
    }

    pub fn fingerprint(&self) -> String {
        format!("{:08x}-{}", self.checksum.clone().finalize(), self.length)
    }
}

impl<W: Write> Write for Summed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.inner.write(bytes)?;
        self.checksum.update(&bytes[..count]);
        self.length += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

fn fingerprint(path: &Path) -> Option<String> {
    let mut summed = Summed::new(io::sink());
    io::copy(&mut io::BufReader::with_capacity(1 << 16, File::open(path).ok()?), &mut summed).ok()?;
    Some(summed.fingerprint())
}

pub fn is_state(name: &str) -> bool {
    name.starts_with("checkpoint.") || (name.starts_with("cells") && name.ends_with(".log"))
}

/// Whether a file that version 1 listed begins as version 1 began it. That version kept names on its list after it
/// had removed their files.
fn looks_written(folder: &Path, name: &str) -> bool {
    let mut head = Vec::new();
    _ = File::open(folder.join(name)).and_then(|file| file.take(4096).read_to_end(&mut head));
    let head = String::from_utf8_lossy(&head);
    match name.rsplit_once('.').unwrap_or_default() {
        (figure, "png") => {
            head.contains("PNG") && !head.contains("Software") && looks_written(folder, &format!("{figure}.svg"))
        }
        (_, "svg") => head.starts_with("<svg width=") && head.contains("stroke-linejoin=\"round\" viewBox="),
        (_, "html") => head.contains("content=\"default-src 'none'; style-src 'unsafe-inline'\""),
        (_, "csv") => ["run,learner,", "run,round,", "run,player,", "run,link,", "player,coordinate,", "cell,"]
            .iter()
            .any(|start| head.starts_with(start)),
        (_, "json") => head.starts_with("{\n  \"version\": 1,"),
        ("scenario", _) => head.starts_with("(\n    version: 1,") && !head.contains("//"),
        _ => true,
    }
}

#[derive(Default)]
pub struct Manifest {
    numbered: Option<String>,
    pub kind: Option<Kind>,
    /// For each name, the lines that tell of it.
    listed: BTreeMap<String, Vec<String>>,
    pub foreign: Vec<String>,
}

impl Manifest {
    pub fn read(folder: &Path) -> Self {
        let mut manifest = Self::default();
        for line in fs::read_to_string(folder.join(NAME)).unwrap_or_default().lines() {
            match line.split('/').collect::<Vec<_>>()[..] {
                ["numbered", name] => manifest.numbered = Some(name.into()),
                ["kind", kind] => {
                    manifest.kind = [Kind::Sweep, Kind::WorstCase]
                        .into_iter()
                        .find(|known| known.to_string() == kind)
                        .or(Some(Kind::Run))
                }
                ["foreign", name] => manifest.foreign.push(name.into()),
                [name] | ["state", name] | ["file", _, name]
                    if Path::new(name).file_name().is_some_and(|file| file == name) =>
                {
                    manifest.listed.entry(name.into()).or_default().push(line.into());
                }
                _ => {}
            }
        }
        // Version 1 has no line for the kind.
        let has =
            |start: &str| manifest.listed.keys().any(|name| name.starts_with(start) && folder.join(name).exists());
        manifest.kind = manifest
            .kind
            .or(has("checkpoint.").then_some(Kind::Run))
            .or((has("cells") || has("sweep.")).then_some(Kind::Sweep));
        manifest
    }

    /// Whether the folder is a numbered one of the scenario with this name.
    pub fn is_numbered(&self, name: &str) -> bool {
        self.numbered.as_deref() == Some(name)
    }

    pub fn lists(&self, name: &str) -> bool {
        self.listed.contains_key(name)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.listed.keys().map(String::as_str)
    }

    /// The line that vouches for the file as it is now, if it is still the one that nashlab wrote.
    pub fn voucher(&self, folder: &Path, name: &str) -> Option<String> {
        let (lines, path) = (self.listed.get(name)?, folder.join(name));
        path.symlink_metadata().ok().filter(fs::Metadata::is_file)?;
        if is_state(name) {
            return Some(format!("state/{name}"));
        }
        let line = format!("file/{}/{name}", fingerprint(&path)?);
        (lines.contains(&line) || (lines.iter().all(|line| line == name) && looks_written(folder, name)))
            .then_some(line)
    }

    /// The whole manifest for a folder of this kind that keeps the files of these lines.
    pub fn text(&self, kind: Kind, lines: impl Iterator<Item = String>) -> String {
        let numbered = self.numbered.iter().map(|name| format!("numbered/{name}"));
        numbered.chain([format!("kind/{kind}")]).chain(lines).map(|line| line + "\n").collect()
    }
}
