//! Limpid removes artifacts and noise from biomedical recordings.
#![allow(dead_code, unused_imports)]

pub mod compute;
mod error;
pub mod formats;
mod progress;
pub mod recording;
#[cfg(test)]
mod testing;

pub use error::{Error, ErrorKind, Result};
pub use ndarray;
pub use progress::Progress;
