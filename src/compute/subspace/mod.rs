//! Delay embedding, clustering and subspace decompositions.
