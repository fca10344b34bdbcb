//! A result folder. It lists the files that nashlab wrote, so that no other file is ever replaced or removed,
//! and writes each under a temporary name, so that a file with its proper name is whole.

use crate::error::{Error, Result, Writing};
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const MANIFEST: &str = ".nashlab";
const PARTIAL: &str = ".partial";
/// Work that took less than this is cheaper to redo after a power cut than to flush to the disk.
const WORTH_SYNCING: Duration = Duration::from_secs(1);

/// What to do if the folder holds results.
#[derive(Clone, Copy, PartialEq)]
pub enum Existing {
    Refuse,
    Replace,
    Continue,
    /// Continue, side by side with other processes.
    Share,
}

pub struct Folder {
    path: PathBuf,
    manifest: File,
    opened: Instant,
}

/// Takes an exclusive lock, where the file system has locks.
pub fn lock(file: &File, path: &Path) -> Result<()> {
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => {
            Err(Error::input(path.display(), "another nashlab is writing here; wait for it, or choose another --out"))
        }
        _ => Ok(()),
    }
}

/// `out/NAME`, or the first free one of `out/NAME-2`, .., which it creates. To continue, the last one it created.
pub fn default_path(name: &str, existing: Existing) -> Result<PathBuf> {
    let name = if name.trim_matches('.').is_empty() { "scenario" } else { name };
    let numbered = |n: u64| Path::new("out").join(if n == 1 { name.to_owned() } else { format!("{name}-{n}") });
    // This line of the manifest tells `out/NAME-2` from the folder of a scenario that has that name.
    let mark = format!("numbered/{name}\n");
    let is_marked =
        |path: &PathBuf| fs::read_to_string(path.join(MANIFEST)).is_ok_and(|listed| listed.starts_with(&mark));
    match existing {
        Existing::Replace | Existing::Share => return Ok(numbered(1)),
        Existing::Continue => {
            let taken = (2..u64::MAX).map(numbered).take_while(|path| path.exists());
            return Ok(taken.filter(is_marked).last().unwrap_or(numbered(1)));
        }
        Existing::Refuse => fs::create_dir_all("out").writing(Path::new("out"))?,
    }
    let mut n = 1;
    loop {
        let path = numbered(n);
        match fs::create_dir(&path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => n += 1,
            made if n == 1 => return made.writing(&path).map(|()| path),
            made => return made.and_then(|()| fs::write(path.join(MANIFEST), mark)).writing(&path).map(|()| path),
        }
    }
}

/// The way to start again in a folder, for messages.
pub fn afresh(folder: &Path) -> String {
    format!("start again with --force --out {}", folder.display())
}

impl Folder {
    /// `planned` names files that will be written, so that a clash shows before any work is done.
    pub fn open(path: &Path, existing: Existing, planned: &[&str]) -> Result<Self> {
        planned.iter().try_for_each(|name| check_ownership(path, name))?;
        fs::create_dir_all(path).writing(path)?;
        let manifest = OpenOptions::new().create(true).append(true).open(path.join(MANIFEST)).writing(path)?;
        if existing != Existing::Share {
            lock(&manifest, path)?;
        }
        let folder = Self { path: path.to_owned(), manifest, opened: Instant::now() };
        match existing {
            Existing::Refuse if !folder.files().is_empty() => {
                let message = "this folder holds results; add --force to replace them or --resume to continue, or choose another --out";
                return Err(Error::input(path.display(), message));
            }
            Existing::Replace => {
                folder.files().iter().try_for_each(|name| folder.remove(name))?;
                folder.manifest.set_len(0).writing(path)?;
            }
            _ => {}
        }
        if existing != Existing::Share {
            let names =
                fs::read_dir(path).writing(path)?.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
            names
                .filter(|name| name.starts_with(MANIFEST) && name.ends_with(PARTIAL))
                .try_for_each(|name| folder.remove(&name))?;
        }
        Ok(folder)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The files here that nashlab wrote.
    pub fn files(&self) -> Vec<String> {
        own_files(&self.path)
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        let path = self.path.join(name);
        match fs::remove_file(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            removed => removed.writing(&path),
        }
    }

    /// Lists a file as nashlab's, and returns its path.
    pub fn claim(&self, name: &str) -> Result<PathBuf> {
        check_ownership(&self.path, name)?;
        if !is_own(&self.path, name) {
            (&self.manifest).write_all(format!("{name}\n").as_bytes()).writing(&self.path.join(MANIFEST))?;
        }
        Ok(self.path.join(name))
    }

    pub fn sync(&self, file: &File) -> io::Result<()> {
        if self.opened.elapsed() > WORTH_SYNCING { file.sync_data() } else { Ok(()) }
    }

    pub fn write(&self, name: &str, fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
        let path = self.claim(name)?;
        // Processes on different machines may share a number, but not also the time.
        let moment = std::time::UNIX_EPOCH.elapsed().map_or(0, |time| time.subsec_nanos());
        let partial = self.path.join(format!("{MANIFEST}-{}-{moment}{PARTIAL}", std::process::id()));
        let written = File::create(&partial).and_then(|file| {
            let mut file = BufWriter::with_capacity(1 << 16, file);
            fill(&mut file)?;
            self.sync(&file.into_inner()?)?;
            fs::rename(&partial, &path)
        });
        written.inspect_err(|_| _ = fs::remove_file(&partial)).writing(&path)
    }

    pub fn write_bytes(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.write(name, |file| file.write_all(bytes.as_ref()))
    }
}

fn own_files(folder: &Path) -> Vec<String> {
    let listed = fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default();
    let plain = |name: &&str| Path::new(name).file_name().is_some_and(|file| file == *name);
    let names: std::collections::BTreeSet<&str> = listed.lines().filter(plain).collect();
    names.into_iter().filter(|name| folder.join(name).exists()).map(String::from).collect()
}

pub fn is_own(folder: &Path, name: &str) -> bool {
    own_files(folder).iter().any(|own| own == name)
}

fn check_ownership(folder: &Path, name: &str) -> Result<()> {
    let path = folder.join(name);
    if path.exists() && !is_own(folder, name) {
        return Err(Error::input(
            path.display(),
            format!(
                "{MANIFEST} does not list this file as nashlab's, so it is not replaced; move it, or choose another --out"
            ),
        ));
    }
    Ok(())
}
