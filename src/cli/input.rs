//! The flags that say what to read.

use crate::error::Result;
use crate::formats::Layout;
use crate::scenario::{Bare, Source};
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub struct Input {
    /// A .ron file, a built-in scenario's name, a .nfg file or a file of payoffs; - is standard input
    pub scenario: PathBuf,
    /// The sheet of a spreadsheet, or the array of a .npz file
    #[arg(long, value_name = "NAME", alias = "array")]
    sheet: Option<String>,
    /// Where a file of payoffs has those of a second player [default: as the file shows]
    #[arg(long, value_enum, ignore_case = true)]
    layout: Option<Layout>,
    /// Print JSON in place of the tables
    #[arg(long)]
    pub json: bool,
    /// At most this many threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub threads: Option<u32>,
}

impl Input {
    pub fn source(&self) -> Result<Source> {
        Source::find(&self.scenario, &Bare { sheet: self.sheet.clone(), layout: self.layout })
    }
}
