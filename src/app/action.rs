//! Everything that can change the window's state. Views, menus, keys, finished jobs and tests all speak in these.

use std::path::PathBuf;

use super::dialogs::{Dialog, Purpose};
use super::preferences::Appearance;
use super::session::{Display, Draft, Session};
use crate::compute::detect::Finding;
use crate::figure::{Figure, Page};
use crate::formats::ReadOptions;
use crate::recording::{Annotation, Interval};
use crate::workflow::{Export, Operation, Source, Step};

#[expect(clippy::large_enum_variant, reason = "a frame makes a handful at most")]
pub(super) enum Action {
    /// Puts the present work aside, after asking about it if it is unsaved.
    Leave(Destination),
    /// The same, without asking.
    Go(Destination),
    Opened(Box<Session>),
    /// Asks for a path.
    Pick(Purpose),
    Picked {
        purpose: Purpose,
        path: PathBuf,
        overwrite: bool,
    },
    /// To the work's own file, or to a new one if it has none; and then on to somewhere.
    Save(Option<Destination>),
    Saved {
        origin: crate::workflow::Origin,
        path: PathBuf,
        work: super::session::Work,
        then: Option<Destination>,
    },
    Export {
        export: Export,
        events: Option<PathBuf>,
    },
    ExportFigure {
        figure: Figure,
        page: Page,
        path: PathBuf,
        overwrite: bool,
    },
    /// Files were written: the dialog that asked for them closes, and any notes are shown.
    Wrote {
        files: Vec<PathBuf>,
        notes: Vec<String>,
    },
    SetSource(Source),
    DiscardRecovered(PathBuf),
    SetAppearance(Appearance),
    Show(Dialog),
    /// Closes the topmost dialog.
    CloseDialog,
    /// Stops all work in flight.
    Cancel,
    Edit(Edit),
    Look(Look),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Destination {
    /// A recording, or saved work.
    File(PathBuf, ReadOptions),
    Example(&'static str),
    /// Saved work whose source the user has found elsewhere, or has accepted as changed.
    Work {
        path: PathBuf,
        source: Option<PathBuf>,
        accept_changed: bool,
    },
    StartScreen,
    Quit,
}

/// Changes to the work, most of which can be undone. Times are the source's.
pub(super) enum Edit {
    Undo,
    Redo,
    AddIntervals(Vec<Interval>),
    SetInterval(usize, Interval),
    DeleteInterval(usize),
    ClearIntervals,
    SelectInterval(Option<usize>),
    AddAnnotations(Vec<Annotation>),
    SetAnnotation(usize, Annotation),
    DeleteAnnotation(usize),
    ToggleBad(usize),
    /// Which channels the next step cleans.
    Tick(Vec<bool>),
    ChooseMethod(&'static str),
    SetDraft(Option<Draft>),
    /// Keeps or removes a component of the result on show.
    ToggleComponent(usize),
    Apply,
    /// Replaces the step at this index, or adds one.
    PutStep(Option<usize>, Operation),
    ReviseStep(usize),
    ToggleStep(usize),
    DeleteStep(usize),
    /// Swaps a step with the one before it.
    RaiseStep(usize),
    LoadSteps {
        steps: Vec<Step>,
        bad_channels: Vec<String>,
    },
    Pin,
    /// Pins the draft with each of these values of one parameter.
    Sweep(&'static str, Vec<String>),
    Unpin(usize),
    UsePin(usize),
    FindSimilar,
    SetSimilarity(f64),
    ToggleProposal(usize),
    AcceptProposals,
    DismissProposals,
    Inspect,
    Follow(Finding),
}

/// Changes to what is in view.
pub(super) enum Look {
    Span(Interval),
    /// By this many pages.
    Pan(f64),
    /// The span becomes `factor` times as long, and the time `about` (or the middle) stays in place.
    Zoom {
        factor: f64,
        about: Option<f64>,
    },
    /// Brings a span to the middle, and a channel into view.
    Reveal(Interval, Option<usize>),
    Gain(f64),
    ScrollRows(isize),
    AddRows(isize),
    Focus(usize),
    Display(Display),
    /// How many pixels wide the plots are.
    Resized(usize),
}

impl From<Edit> for Action {
    fn from(edit: Edit) -> Self {
        Self::Edit(edit)
    }
}

impl From<Look> for Action {
    fn from(look: Look) -> Self {
        Self::Look(look)
    }
}

impl From<Dialog> for Action {
    fn from(dialog: Dialog) -> Self {
        Self::Show(dialog)
    }
}

/// What the views ask for during one frame.
#[derive(Default)]
pub(super) struct Outbox {
    pub actions: Vec<Action>,
    /// What lies under the pointer, for the status bar.
    pub readout: String,
}

impl Outbox {
    pub fn push(&mut self, action: impl Into<Action>) {
        self.actions.push(action.into());
    }

    /// Pushes the action if the widget was clicked.
    pub fn on<A: Into<Action>>(&mut self, response: egui::Response, action: impl FnOnce() -> A) {
        if response.clicked() {
            self.push(action());
        }
    }
}
