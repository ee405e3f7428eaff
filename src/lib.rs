//! Limpid removes artifacts and noise from biomedical recordings.
#![allow(dead_code, unused_imports)]

mod cli;
pub mod compute;
mod error;
mod figure;
pub mod formats;
mod progress;
pub mod recording;
#[cfg(test)]
mod testing;
pub mod workflow;

pub use error::{Error, ErrorKind, Result};
pub use ndarray;
pub use progress::Progress;

/// The `limpid` program. It is public for the binary's sake alone.
#[doc(hidden)]
pub fn main() -> std::process::ExitCode {
    cli::main(|_, _| Err(Error::internal("not written yet")))
}
