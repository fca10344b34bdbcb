//! `checkpoint.bin`: the state of every run that has begun. It holds a magic line, a 32-bit version, the
//! header in `postcard`, each run's state, and a CRC-32 of all that.

use super::Folder;
use super::folder::afresh;
use super::log::Mark;
use crate::error::{At, Error, Result, require};
use crate::learners::Persist;
use crate::scenario::Plan;
use serde::{Deserialize, Serialize};
use std::io::Write;
use std::ops::Range;

pub const NAME: &str = "checkpoint.bin";
const MAGIC: &[u8] = b"nashlab checkpoint\n";
const VERSION: u32 = 1;
pub const DAMAGED: &str = "the checkpoint is damaged";

#[derive(Default, Deserialize, Serialize)]
pub struct RunState {
    /// Its records in the log.
    pub segments: Vec<Range<u64>>,
    pub round: u64,
    #[serde(skip)]
    pub state: Vec<u8>,
}

#[derive(Deserialize, Serialize)]
pub struct Checkpoint {
    /// The scenario, apart from how long it runs.
    scenario: String,
    /// The checksum of the files it refers to.
    inputs: u32,
    pub log: Mark,
    lengths: Vec<usize>,
    pub runs: Vec<RunState>,
}

/// The top-level field in which two scenarios first differ.
fn changed_field<'a>(before: &'a str, now: &'a str) -> &'a str {
    let field =
        |line: &'a str| Some(line.strip_prefix("    ")?.split_once(':')?.0).filter(|name| !name.starts_with(' '));
    let same = before.lines().zip(now.lines()).take_while(|(a, b)| a == b).count();
    let [was, is] = [before, now].map(|text| text.lines().take(same + 1).filter_map(field).last().unwrap_or("version"));
    if before.lines().filter_map(field).any(|name| name == is) { was } else { is }
}

impl Checkpoint {
    pub fn new(plan: &Plan) -> Self {
        Self {
            scenario: plan.identity(),
            inputs: plan.setup.checksum,
            log: (0, 0),
            lengths: Vec::new(),
            runs: Vec::new(),
        }
    }

    pub fn write(&mut self, folder: &Folder) -> Result<()> {
        self.lengths = self.runs.iter().map(|run| run.state.len()).collect();
        folder.write(NAME, |file| {
            let (mut checksum, header, version) = (crc32fast::Hasher::new(), self.save(), VERSION.to_le_bytes());
            for part in [MAGIC, &version, &header].into_iter().chain(self.runs.iter().map(|run| &run.state[..])) {
                checksum.update(part);
                file.write_all(part)?;
            }
            file.write_all(&checksum.finalize().to_le_bytes())
        })
    }

    fn decode(bytes: &[u8]) -> Result<Self, String> {
        let (content, checksum) = bytes.split_last_chunk().ok_or(DAMAGED)?;
        require!(crc32fast::hash(content) == u32::from_le_bytes(*checksum), "{DAMAGED}");
        let (version, body) = content.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk).ok_or(DAMAGED)?;
        let version = u32::from_le_bytes(*version);
        require!(
            version == VERSION,
            "expected a checkpoint of version {VERSION}, found {version}, from a later nashlab"
        );
        let (mut checkpoint, mut rest) = postcard::take_from_bytes::<Self>(body).map_err(|_| DAMAGED)?;
        for (run, &length) in checkpoint.runs.iter_mut().zip(&checkpoint.lengths) {
            run.state = rest.split_off(..length).ok_or(DAMAGED)?.to_vec();
        }
        Ok(checkpoint)
    }

    /// The folder's checkpoint, if it has one and `plan` can continue it.
    pub fn read(folder: &Folder, plan: &Plan) -> Result<Option<Self>> {
        let path = folder.path().join(NAME);
        let refuse = |message: String| Err(Error::input(path.display(), message));
        let afresh = afresh(folder.path());
        if !path.exists() {
            let finished = folder.path().join(super::summary::NAME).exists();
            return if finished {
                refuse(format!("there is no checkpoint to resume from; {afresh}"))
            } else {
                Ok(None)
            };
        }
        let bytes = std::fs::read(&path).map_err(|error| format!("cannot read the file: {error}"));
        let mut checkpoint = bytes
            .and_then(|bytes| Self::decode(&bytes))
            .map_err(|why| format!("{why}; restore it, or {afresh}"))
            .at(path.display())?;
        checkpoint.scenario = Plan::reread_identity(&checkpoint.scenario);
        let (now, reached) = (plan.identity(), checkpoint.runs.iter().map(|run| run.round).max().unwrap_or(0));
        if checkpoint.inputs != plan.setup.checksum {
            refuse(format!(
                "a file that the scenario refers to has changed since this checkpoint; restore it, or {afresh}"
            ))
        } else if checkpoint.scenario != now {
            let field = changed_field(&checkpoint.scenario, &now);
            refuse(format!("the scenario's `{field}` has changed since this checkpoint; restore it, or {afresh}"))
        } else if reached > plan.spec.rounds {
            refuse(format!(
                "expected at least the {reached} rounds already played, found {}; give --rounds",
                plan.spec.rounds
            ))
        } else {
            Ok(Some(checkpoint))
        }
    }
}
