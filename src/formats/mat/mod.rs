//! MATLAB's MAT files, in their three generations.

mod hdf5;
mod v4;
mod v5;
pub(super) mod write;

use std::path::Path;

use super::file::DataFile;
use super::value::Value;
use crate::{Progress, Result};

/// The file's variables, as the fields of one struct.
pub(super) fn load(path: &Path, warnings: &mut Vec<String>, progress: &Progress) -> Result<Value> {
    let file = DataFile::open(path)?;
    let header = file.bytes(0, 128)?;
    let variables = match header.get(124..) {
        _ if header.starts_with(b"\x89HDF") => hdf5::variables(path, progress),
        _ if header.iter().take(4).any(|&byte| byte == 0) => v4::variables(&file),
        Some(b"\x00\x02IM" | b"\x02\x00MI") => hdf5::variables(path, progress),
        Some([_, _, b'I', b'M']) => v5::variables(&file, false, warnings, progress),
        Some([_, _, b'M', b'I']) => v5::variables(&file, true, warnings, progress),
        _ => Err(super::not_this_format("a MAT")),
    };
    variables.map(Value::record)
}
