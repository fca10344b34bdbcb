//! Finds the text of a scenario: in a file, among the built-in ones, or made up around a bare game file.

use super::{Scenario, builtin, plugin, syntax};
use crate::error::{At, Error, Result};
use crate::formats;
use crate::linalg::Pool;
use std::path::{Path, PathBuf};

/// The text of a scenario or sweep, and where it came from.
pub struct Source {
    pub text: String,
    pub origin: String,
    pub stem: String,
    pub(super) folder: PathBuf,
}

impl Source {
    pub(super) fn new(text: String, origin: String, path: &Path) -> Self {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy().into();
        Self { text, origin, stem, folder: path.parent().unwrap_or(path).to_owned() }
    }

    /// A `.ron` file, or a scenario around a bare `.nfg` file or payoff matrix.
    pub(super) fn read(path: &Path) -> Result<Self> {
        let file = path.display().to_string();
        let name = path
            .file_name()
            .and_then(|name| name.to_str())
            .ok_or("expected a file with a UTF-8 name".to_owned())
            .at(&file)?;
        let name = syntax::write(&name, 0);
        let game = match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "ron" => {
                let text = formats::read(path).and_then(|bytes| formats::decode(&bytes)).at(&file)?;
                return Ok(Self::new(text, file, path));
            }
            "tntp" => {
                return Err(Error::input(
                    file,
                    "a traffic game needs two files; write a scenario with Traffic(network: \"..\", trips: \"..\")",
                ));
            }
            "nfg" => format!("Nfg({name})"),
            _ => format!("ZeroSum(payoff: File({name}))"),
        };
        Ok(Self::new(format!("(game: {game})"), String::new(), path))
    }

    pub(super) fn builtin(name: &str) -> Result<Self> {
        Ok(Self::new(builtin::text(name)?.into(), format!("{name} (built in)"), Path::new(name)))
    }

    /// A file; or else a built-in scenario of that name; or else the file with `.ron` added.
    pub fn find(path: &Path) -> Result<Self> {
        let bare = path.extension().is_none() && path.components().count() == 1;
        if !bare || path.is_file() {
            return Self::read(path);
        }
        let ron = path.with_extension("ron");
        Self::builtin(&path.to_string_lossy())
            .or_else(|error| if ron.is_file() { Self::read(&ron) } else { Err(error) })
    }

    /// Whether the text is the user's, and not one made up around a bare file.
    pub fn is_ron(&self) -> bool {
        !self.origin.is_empty()
    }

    /// The scenario, with `substitutions` in place of some of the text.
    pub fn scenario(&self, substitutions: &[syntax::Edit]) -> Result<Scenario> {
        Ok(Scenario {
            spec: syntax::parse(&self.origin, &self.text, substitutions)?,
            origin: self.origin.clone(),
            stem: self.stem.clone(),
            folder: self.folder.clone(),
            threads: Pool::cores(),
            hasty: false,
            plugins: plugin::Plugins::default(),
        })
    }
}
