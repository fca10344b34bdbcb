//! NumPy's `.npz` archives of arrays, and SciPy's sparse matrices, which are stored as such.

use super::npy::{self, Array};
use super::options::{Labelled, Layout, Options};
use super::quoted;
use crate::error::require;
use crate::limits;
use crate::linalg::{Matrix, Sparse};
use std::io::{Cursor, Read};
use zip::ZipArchive;

struct Archive<'a>(ZipArchive<Cursor<&'a [u8]>>);

impl Archive<'_> {
    fn bytes(&mut self, name: &str) -> Result<Vec<u8>, String> {
        let damaged = |error: &dyn std::fmt::Display| {
            format!("the array {} is damaged: {error}; save the file again", quoted(name))
        };
        let (file, mut bytes) = (self.0.by_name(&format!("{name}.npy")).map_err(|error| damaged(&error))?, Vec::new());
        file.take(limits::FILE_BYTES).read_to_end(&mut bytes).map_err(|error| damaged(&error))?;
        Ok(bytes)
    }

    fn values(&mut self, name: &str) -> Result<Vec<f64>, String> {
        Ok(Array::new(&self.bytes(name)?)?.values())
    }

    fn sparse(&mut self) -> Result<Matrix, String> {
        const DAMAGED: &str = "the sparse matrix is damaged; save it again with scipy.sparse.save_npz";
        let form: Vec<u8> = Array::raw(&self.bytes("format")?).iter().copied().filter(|&byte| byte != 0).collect();
        let ([rows, cols], values) =
            (<[f64; 2]>::try_from(self.values("shape")?).map_err(|_| DAMAGED)?, self.values("data")?);
        limits::within("rows or columns", &[rows.max(cols) as usize], limits::DIMENSION)?;
        let [first, second] = match &form[..] {
            b"coo" => [self.values("row")?, self.values("col")?],
            b"csr" | b"csc" => {
                let starts = self.values("indptr")?;
                require!(
                    starts.is_sorted() && starts.first() == Some(&0.0) && starts.last() == Some(&(values.len() as f64)),
                    "{DAMAGED}"
                );
                let major = (0..)
                    .zip(starts.windows(2))
                    .flat_map(|(i, ends)| std::iter::repeat_n(f64::from(i), (ends[1] - ends[0]) as usize));
                let (major, minor) = (major.collect(), self.values("indices")?);
                if form == b"csr" { [major, minor] } else { [minor, major] }
            }
            _ => return Err("expected a sparse matrix in the form csr, csc or coo; save it after .tocsr()".into()),
        };
        let fits = |places: &[f64], size: f64| {
            size >= 1.0
                && places.len() == values.len()
                && places.iter().all(|place| (0.0..size.floor()).contains(place))
        };
        require!(fits(&first, rows) && fits(&second, cols), "{DAMAGED}");
        let entries = (0..values.len()).map(|k| (first[k] as u32, second[k] as u32, values[k])).collect();
        Ok(Matrix::Sparse(Sparse::new(rows as usize, cols as usize, entries)))
    }
}

/// `None` if the bytes are no archive of arrays.
pub fn read(bytes: &[u8], options: &Options) -> Option<Result<Labelled, String>> {
    let mut archive = Archive(ZipArchive::new(Cursor::new(bytes)).ok()?);
    let names = archive
        .0
        .file_names()
        .map(|name| Some(name.ok()?.strip_suffix(".npy")?.to_owned()))
        .collect::<Option<Vec<_>>>()?;
    if ["format", "shape", "data"].iter().all(|part| names.iter().any(|name| name == part)) {
        return Some(archive.sparse().map(Labelled::from));
    }
    let mut one = |at: usize| {
        npy::read(&archive.bytes(&names[at])?, options.layout)
            .map_err(|message| format!("array {}: {message}", quoted(&names[at])))
    };
    Some(if names.len() == 2 && options.sheet.is_none() && options.layout == Some(Layout::Blocks) {
        one(0).and_then(|first| first.with_second(one(1)?))
    } else {
        options.choose("arrays", &names).and_then(one)
    })
}
