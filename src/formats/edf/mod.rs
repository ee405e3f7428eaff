//! EDF, EDF+, BDF and BDF+: a text header, then records that each hold a stretch of every signal.

mod annotations;
mod header;
mod read;

pub(super) use read::read;
