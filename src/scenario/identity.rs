//! What tells one scenario or sweep from another, so that stored work is continued only by its own.

use super::spec::Spec;
use super::{Plan, Source, syntax};
use crate::formats;
use std::ops::Range;
use std::path::PathBuf;

impl Source {
    /// Each token's place, and the file that it names if it is a path.
    fn paths(&self) -> impl Iterator<Item = (Range<usize>, Option<PathBuf>)> {
        let mut name = "";
        syntax::tokens(&self.text).map(move |token| {
            let written = &self.text[token.range.clone()];
            let is_path =
                token.kind == syntax::Kind::Text && ["File", "Nfg", "path", "network", "trips"].contains(&name);
            if !matches!(token.kind, syntax::Kind::Sign(_)) {
                name = written;
            }
            let path = is_path.then(|| syntax::parse::<PathBuf>("", written, &[]).ok()).flatten();
            (token.range, path.and_then(|path| self.folder.join(path).canonicalize().ok()))
        })
    }

    /// Of the text without its comments and spacing, with each file's content in place of its path.
    pub fn checksum(&self) -> u32 {
        let mut checksum = crc32fast::Hasher::new();
        for (range, path) in self.paths() {
            checksum.update(
                path.and_then(|path| formats::read(&path).ok()).as_deref().unwrap_or(self.text[range].as_bytes()),
            );
        }
        checksum.finalize()
    }

    /// The text with absolute paths, so that it works from any folder.
    pub fn portable(&self) -> String {
        let edits = self.paths().filter_map(|(range, path)| Some((range, syntax::write(&path?.to_str()?, 0))));
        syntax::apply(&self.text, &edits.collect::<Vec<_>>())
    }
}

impl Plan {
    /// The scenario apart from its name and how long it runs: what a checkpoint must agree with.
    pub fn identity(&self) -> String {
        let stop = crate::sim::Stop { seconds: None, ..self.spec.stop };
        syntax::write(&Spec { name: None, rounds: 0, stop, ..self.spec.clone() }, 1)
    }

    /// A stored identity as this release would write it, so that a field added with a default changes none.
    pub fn reread_identity(stored: &str) -> String {
        syntax::parse::<Spec>("", stored, &[]).map_or(stored.into(), |spec| syntax::write(&spec, 1))
    }
}
