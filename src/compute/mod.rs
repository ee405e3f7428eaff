//! The numerics, and the cleaning methods built on them. Nothing here knows of files or of the window.

pub(crate) mod artifacts;
pub(crate) mod detect;
pub(crate) mod examples;
pub(crate) mod filters;
pub(crate) mod ica;
pub(crate) mod linalg;
pub(crate) mod method;
pub mod methods;
pub(crate) mod order;
pub(crate) mod random;
pub(crate) mod spectrum;
pub(crate) mod subspace;
pub(crate) mod wavelets;

pub use method::{Band, Cleaning, Length, Selection};
