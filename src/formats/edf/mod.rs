//! EDF, EDF+, BDF and BDF+: a text header, then records that each hold a stretch of every signal.

mod annotations;
mod fields;
mod header;
mod plan;
mod quantise;
mod read;
mod records;
mod tiles;
mod write;

pub(super) use plan::Plan;
pub(super) use read::read;
