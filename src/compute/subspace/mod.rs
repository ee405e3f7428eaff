//! The numerics of the subspace methods: delay vectors, their clusters and projections, and mixtures of channels.

pub(crate) mod background;
pub(crate) mod embedding;
pub(crate) mod kmeans;
pub(crate) mod moments;
pub(crate) mod projection;
pub(crate) mod simd;
