//! Chooses the writer.

use std::path::{Path, PathBuf};

use super::frames::Frames;
use super::safe::{Output, commit};
use super::{WriteOptions, Written, file, table};
use crate::recording::Recording;
use crate::{Error, Progress, Result};

/// Extensions that `write` knows, each with the format's name.
pub(crate) const WRITABLE: &[(&str, &str)] = &[("csv", "CSV")];

/// Every file that writing to `path` makes.
pub(crate) fn output_files(path: &Path) -> Vec<PathBuf> {
    vec![path.into()]
}

/// What writing to `path` would lose or change, or why it cannot be done. Touches no file.
pub(crate) fn losses(recording: &Recording, path: &Path, _progress: &Progress) -> Result<Vec<String>> {
    if file::extension(path) != "csv" {
        return Err(Error::parameter("this format cannot be written", "Write CSV."));
    }
    Frames::of(recording, "CSV").map(|_| Vec::new())
}

/// Writes a recording. A failure leaves any earlier file whole.
pub fn write(recording: &Recording, path: &Path, options: &WriteOptions, progress: &Progress) -> Result<Written> {
    let losses = losses(recording, path, progress)?;
    let mut output = Output::create(path, options.overwrite)?;
    table::write::write(&Frames::of(recording, "CSV")?, b',', &mut output, progress)?;
    commit(vec![output])?;
    Ok(Written { files: output_files(path), notes: Vec::new(), losses })
}
