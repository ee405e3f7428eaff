//! What is remembered between runs.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::figure::Page;
use crate::workflow::{Stored, absolute};

const MOST_RECENT: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Appearance {
    #[default]
    System,
    Light,
    Dark,
}

impl From<Appearance> for egui::ThemePreference {
    fn from(appearance: Appearance) -> Self {
        match appearance {
            Appearance::System => Self::System,
            Appearance::Light => Self::Light,
            Appearance::Dark => Self::Dark,
        }
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Preferences {
    pub appearance: Appearance,
    /// The latest first.
    pub recent: Vec<PathBuf>,
    /// The size of the last figure.
    pub page: Page,
    #[serde(skip)]
    file: Option<PathBuf>,
}

impl Stored for Preferences {
    const FORMAT: &'static str = "limpid-settings";
    const NOUN: &'static str = "settings file";
    const VERSION: u64 = 1;
}

impl Preferences {
    /// A file that cannot be read, such as a newer release's, is left as it is and never written.
    pub fn load(home: Option<&Path>) -> Self {
        let file = home.map(|home| home.join("settings.json"));
        match file.as_ref().filter(|file| file.exists()) {
            Some(stored) => Self::restore(stored).map(|own| Self { file, ..own }).unwrap_or_default(),
            None => Self { file, ..Self::default() },
        }
    }

    pub fn set_appearance(&mut self, appearance: Appearance) {
        self.appearance = appearance;
        self.save();
    }

    pub fn set_page(&mut self, page: Page) {
        self.page = page;
        self.save();
    }

    pub fn remember(&mut self, path: Option<&Path>) {
        // JSON cannot hold a path that is not Unicode.
        let Some(path) = path.map(absolute).filter(|path| path.to_str().is_some()) else { return };
        self.recent.retain(|known| *known != path);
        self.recent.insert(0, path);
        self.recent.truncate(MOST_RECENT);
        self.save();
    }

    /// A read-only home costs only the memory of these conveniences, so failures pass.
    fn save(&self) {
        if let Some(file) = &self.file {
            drop(file.parent().map(std::fs::create_dir_all));
            drop(self.store(file, true));
        }
    }
}
