//! Models of artifacts that are fitted to the recording itself.

mod algebra;
pub(crate) mod curves;
pub(crate) mod excess;
pub(crate) mod heart;
pub(crate) mod muscle;
pub(crate) mod sections;
pub(crate) mod shapes;
pub(crate) mod sources;
#[cfg(test)]
pub(crate) mod testing;
pub(crate) mod trace;
pub(crate) mod transients;
