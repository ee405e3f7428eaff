//! Orthogonal wavelet transforms and thresholds.
