//! Models of artifacts that are fitted to the recording itself.
