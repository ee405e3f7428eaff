//! Chooses the reader.

use std::path::{Path, PathBuf};

use super::table::{Sidecar, Table};
use super::{Preview, ReadOptions, edf, file, finish, text};
use crate::recording::Recording;
use crate::{Progress, Result};

/// Extensions that `read` knows, without the dot.
pub(crate) const READABLE: &[&str] = &["edf", "bdf", "csv", "tsv", "txt", "dat"];

/// Opens a recording. Fails with [`ErrorKind::RateNeeded`](crate::ErrorKind::RateNeeded) if the rate is unknown.
pub fn read(path: &Path, options: &ReadOptions, progress: &Progress) -> Result<Recording> {
    finish::check_options(options)?;
    let read = || match file::extension(path).as_str() {
        "edf" | "bdf" => finish::finish(edf::read(path, progress)?, &options.columns, options, progress),
        _ => {
            let text = text::read(path, &mut Vec::new())?;
            finish::finish(
                Table::open(&text, Sidecar::default(), options)?.read(options, progress)?,
                &[],
                options,
                progress,
            )
        }
    };
    read().map_err(|error| error.at(path.display()))
}

/// Works also where `read` fails for want of a choice.
pub(crate) fn preview(path: &Path, options: &ReadOptions) -> Result<Preview> {
    Ok(Table::open(&text::read(path, &mut Vec::new())?, Sidecar::default(), options)?.preview(options))
}

/// Every existing file that reading `path` depends on, `path` among them, in a repeatable order.
pub(crate) fn source_files(path: &Path) -> Vec<PathBuf> {
    vec![path.into()]
}
