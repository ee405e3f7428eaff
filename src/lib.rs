//! Limpid removes artifacts and noise from biomedical recordings.
#![allow(dead_code, unused_imports)]

#[cfg(feature = "gui")]
mod app;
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
    #[cfg(feature = "gui")]
    let window = app::run;
    #[cfg(not(feature = "gui"))]
    let window = |_, _| Err(Error::input("this build has no window", "Name a command; `limpid --help` lists them."));
    cli::main(window)
}

/// For this package's benchmarks alone.
#[cfg(feature = "gui")]
#[doc(hidden)]
pub use app::Driver;
