//! Independent component analysis, in time and in frequency.
