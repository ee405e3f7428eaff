//! What a path is being asked for.

use std::path::{Path, PathBuf};

use super::path::{Mode, Request};
use crate::app::action::Destination;
use crate::app::preferences::Preferences;
use crate::app::session::Session;
use crate::formats::READABLE;
use crate::workflow::SavedWork;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::app) enum Purpose {
    Open,
    Import,
    /// The source of the saved work at this path.
    MovedSource(PathBuf),
    Reference,
    /// And where to go afterwards.
    SaveWork(Option<Destination>),
    SaveRecipe,
    LoadRecipe,
    SaveIntervals,
    LoadIntervals,
    LoadAnnotations,
}

impl Purpose {
    pub fn request(&self) -> Request {
        let (title, mode, extensions): (_, _, &[&str]) = match self {
            Self::Open => ("Open a recording or saved work", Mode::Open, &[READABLE, &[SavedWork::EXTENSION]].concat()),
            Self::Import => ("Import with options", Mode::Open, READABLE),
            Self::MovedSource(_) => ("Find the recording", Mode::Open, READABLE),
            Self::Reference => ("Open the clean reference", Mode::Open, READABLE),
            Self::SaveWork(_) => ("Save the work", Mode::Save, &[SavedWork::EXTENSION, "json"]),
            Self::SaveRecipe => ("Save the recipe", Mode::Save, &["json"]),
            Self::LoadRecipe => ("Load a recipe", Mode::Open, &["json", SavedWork::EXTENSION]),
            Self::SaveIntervals => ("Save the intervals", Mode::Save, &["tsv"]),
            Self::LoadIntervals => ("Load intervals", Mode::Open, &["tsv", "csv", "txt"]),
            Self::LoadAnnotations => ("Add annotations", Mode::Open, &["tsv", "csv", "txt", "edf", "bdf"]),
        };
        Request { title, mode, extensions: extensions.to_vec() }
    }

    /// The file to offer, or for opening, the folder to start in.
    pub fn suggestion(&self, session: Option<&Session>, preferences: &Preferences) -> PathBuf {
        let ending = match self {
            Self::SaveWork(_) => ".limpid",
            Self::SaveRecipe => "_recipe.json",
            Self::SaveIntervals => "_intervals.tsv",
            Self::MovedSource(work) => return folder_of(Some(work)),
            _ => {
                return folder_of(
                    session
                        .and_then(|session| session.source.path())
                        .or(preferences.recent.first().map(PathBuf::as_path)),
                );
            }
        };
        session.map(|session| beside_source(session, ending)).unwrap_or_default()
    }
}

/// The working folder if there is no file.
fn folder_of(file: Option<&Path>) -> PathBuf {
    file.and_then(Path::parent).map_or_else(|| std::env::current_dir().unwrap_or_default(), PathBuf::from).join("")
}

/// The source's name with another ending, beside the saved work or else the source.
pub(super) fn beside_source(session: &Session, ending: &str) -> PathBuf {
    folder_of(session.path.as_deref().or(session.source.path())).join(session.source.stem() + ending)
}
