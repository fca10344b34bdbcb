//! The flags that say what to read.

use crate::error::Result;
use crate::scenario::Source;
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub struct Input {
    /// A .ron file, a built-in scenario's name, a .nfg file or a zero-sum payoff matrix
    pub scenario: PathBuf,
    /// Print JSON in place of the tables
    #[arg(long)]
    pub json: bool,
    /// At most this many threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub threads: Option<u32>,
}

impl Input {
    pub fn source(&self) -> Result<Source> {
        Source::find(&self.scenario)
    }
}
