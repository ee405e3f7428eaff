//! Independent component analysis: of the samples, and of each frequency bin.

pub(crate) mod bins;
pub(crate) mod classes;
mod decomposition;
pub(crate) mod fixed_point;
mod moments;
pub(crate) mod periodicity;
mod rows;
pub(crate) mod stft;
#[cfg(test)]
pub(crate) mod trial;
pub(crate) mod verdict;

pub(crate) use decomposition::{Decomposition, Separation, mixed};
pub(crate) use rows::{Excerpt, Rows, principal, unchanged};
