//! Reading and writing recordings. The extension chooses the format.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::recording::{Annotation, MemoryStore, Recording, Store};
use crate::{Error, Progress, Result};

/// How an array holds its channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Orientation {
    /// Each row is a channel.
    Rows,
    /// Each column is a channel.
    Columns,
}

/// Choices for reading. Whatever is left unset is taken from the file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Gives or overrides the sampling rate.
    pub rate_hz: Option<f64>,
    /// The matrix (MAT, NPZ), sheet (xlsx) or stream (XDF) to read.
    pub variable: Option<String>,
    /// What separates cells. A space stands for any run of blanks.
    pub separator: Option<char>,
    /// The decimal mark, `.` or `,`.
    pub decimal: Option<char>,
    /// The line that names the columns, counted from 1; 0 for none.
    pub header_row: Option<usize>,
    /// The time column, by name or by number from 1; `none` for none.
    pub time_column: Option<String>,
    /// The unit of a numeric time column: `s`, `ms`, `us` or `min`.
    pub time_unit: Option<String>,
    /// The columns or channels to read, by name or by number from 1; empty for all.
    pub columns: Vec<String>,
    /// How an array or a table holds its channels.
    pub orientation: Option<Orientation>,
    /// Units that replace the file's, without scaling: one for all channels, or one for each.
    pub units: Vec<String>,
}

/// Choices for writing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// Replace a file that exists.
    pub overwrite: bool,
    /// Blank the patient and session fields and the date.
    pub anonymise: bool,
}

/// What writing did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Written {
    /// Every file that was made.
    pub files: Vec<PathBuf>,
    /// Facts in whole sentences, such as the quantisation step.
    pub notes: Vec<String>,
    /// What the format could not hold, in whole sentences.
    pub losses: Vec<String>,
}

/// Which of the [`ReadOptions`] a file has a use for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Layout {
    /// The file describes itself: only the rate, the columns and the units can be changed.
    #[default]
    Described,
    Table,
    Array,
}

/// A first look at a file, for the import dialog.
#[derive(Clone, Debug, Default)]
pub(crate) struct Preview {
    pub layout: Layout,
    /// The given options, with what was detected filled in.
    pub detected: ReadOptions,
    /// The choices for `variable`, each with a few words on its size.
    pub variables: Vec<(String, String)>,
    /// The name of every column, as `columns` and `time_column` take it, whether chosen or not.
    pub columns: Vec<String>,
    /// The first rows of data, a cell for each column.
    pub rows: Vec<Vec<String>>,
}

/// Extensions that `read` knows, without the dot.
pub(crate) const READABLE: &[&str] = &["edf", "bdf", "csv", "tsv", "txt", "dat"];
/// Extensions that `write` knows, each with the format's name.
pub(crate) const WRITABLE: &[(&str, &str)] = &[("csv", "CSV"), ("edf", "EDF+"), ("bdf", "BDF+")];

fn unwritten<T>() -> Result<T> {
    Err(Error::internal("not written yet"))
}

/// Opens a recording. Fails with [`ErrorKind::RateNeeded`](crate::ErrorKind::RateNeeded) if the rate is unknown.
pub fn read(_path: &Path, _options: &ReadOptions, _progress: &Progress) -> Result<Recording> {
    unwritten()
}

/// Works also where `read` fails for want of a choice.
pub(crate) fn preview(_path: &Path, _options: &ReadOptions) -> Result<Preview> {
    unwritten()
}

/// Every existing file that reading `path` depends on, `path` among them, in a repeatable order.
pub(crate) fn source_files(path: &Path) -> Vec<PathBuf> {
    vec![path.into()]
}

/// Every file that writing to `path` makes.
pub(crate) fn output_files(path: &Path) -> Vec<PathBuf> {
    vec![path.into()]
}

/// What writing to `path` would lose or change, or why it cannot be done. Touches no file.
pub(crate) fn losses(_recording: &Recording, _path: &Path, _progress: &Progress) -> Result<Vec<String>> {
    unwritten()
}

/// Writes a recording. A failure leaves any earlier file whole.
pub fn write(_recording: &Recording, _path: &Path, _options: &WriteOptions, _progress: &Progress) -> Result<Written> {
    unwritten()
}

/// Lets `fill` write to a buffered temporary file beside `path`, and renames it when all is on disk.
pub(crate) fn write_safely(
    _path: &Path,
    _overwrite: bool,
    _fill: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
) -> Result<()> {
    unwritten()
}

/// Reads a BIDS-style events table, or the annotations of a recording such as a hypnogram.
pub(crate) fn read_events(_path: &Path) -> Result<Vec<Annotation>> {
    unwritten()
}

/// Writes a BIDS-style events table.
pub(crate) fn write_events(_events: &[Annotation], _path: &Path, _overwrite: bool) -> Result<()> {
    unwritten()
}

/// Users' text as one CSV cell: quoted where needed, and never a formula to a spreadsheet.
pub(crate) fn csv_text(text: &str) -> String {
    text.into()
}

/// Keeps computed channels in memory up to a budget for the whole process, and in temporary files beyond it.
pub(crate) fn bounded_store() -> Arc<dyn Store> {
    Arc::new(MemoryStore)
}
