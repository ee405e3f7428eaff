//! What is in view, and moving it. All of this is stored with saved work.

use serde::{Deserialize, Serialize};

use super::compare::Pin;
use super::{Draft, Session};
use crate::app::action::Look;
use crate::figure::{Camera, Spectral};
use crate::recording::{Interval, Recording, Role};

const MOST_ROWS: usize = 128;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(in crate::app) enum Tab {
    #[default]
    Stacked,
    Spectrum,
    Spectrogram,
    Phase,
    Trials,
    Components,
    Diagnostics,
    Compare,
    Inspect,
}

impl Tab {
    /// The view that shows best what an example is about.
    pub(super) fn for_example(recording: &Recording) -> Self {
        match &recording.channels[..] {
            _ if recording.annotations.len() > 2 => Self::Trials,
            [only] if only.samples.len() <= 1000 => Self::Phase,
            [first, ..] if first.rate_hz >= 4000.0 => Self::Spectrogram,
            _ => Self::Stacked,
        }
    }
}

/// The choices of what the plots show.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(in crate::app) struct Display {
    pub original: bool,
    pub cleaned: bool,
    pub removed: bool,
    pub truth: bool,
    pub only_ticked: bool,
    pub live_preview: bool,
    pub list_annotations: bool,
    pub tab: Tab,
    pub one_scale: bool,
    pub spectral: Spectral,
    pub delay: usize,
    pub three_dimensions: bool,
    pub camera: Camera,
    /// The label of the events that trials are cut around; the most frequent if unset.
    pub event: Option<String>,
    pub trial: Interval,
    /// The trial to draw boldly, from 1; 0 for none.
    pub single_trial: usize,
}

impl Default for Display {
    fn default() -> Self {
        Self {
            original: true,
            cleaned: true,
            removed: false,
            truth: false,
            only_ticked: false,
            live_preview: true,
            list_annotations: false,
            tab: Tab::default(),
            one_scale: false,
            spectral: Spectral::default(),
            delay: 1,
            three_dimensions: false,
            camera: Camera::default(),
            event: None,
            trial: Interval::new(-0.2, 0.8),
            single_trial: 0,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::app) struct ViewState {
    pub span: Interval,
    pub first_row: usize,
    pub rows: usize,
    pub gain: f64,
    /// The channel that the lower views follow.
    pub focus: usize,
    /// For each channel, whether the next step cleans it.
    pub ticked: Vec<bool>,
    pub display: Display,
    pub draft: Option<Draft>,
    pub pins: Vec<Pin>,
}

impl ViewState {
    pub(super) fn of(recording: &Recording) -> Self {
        let ticked: Vec<bool> = recording.channels.iter().map(|channel| channel.role == Role::Signal).collect();
        let focus = ticked.iter().position(|&ticked| ticked).unwrap_or(0);
        let rate_hz = recording.channels.get(focus).map_or(1.0, |channel| channel.rate_hz);
        Self {
            // Ten seconds is the usual page; slow signals need more to show a shape.
            span: Interval::new(0.0, (500.0 / rate_hz).max(10.0).min(recording.duration_s())),
            first_row: 0,
            rows: recording.channels.len().min(10),
            gain: 1.0,
            focus,
            ticked,
            display: Display::default(),
            draft: None,
            pins: Vec::new(),
        }
    }

    /// A stored view, less whatever does not fit this recording and this number of steps.
    pub(super) fn fitted_to(mut self, recording: &Recording, steps: usize) -> Self {
        let fresh = Self::of(recording);
        if self.ticked.len() != fresh.ticked.len() || self.focus >= fresh.ticked.len() {
            (self.ticked, self.focus) = (fresh.ticked, fresh.focus);
        }
        if self.span.check_within(recording.duration_s()).is_err() {
            self.span = fresh.span;
        }
        self.draft.take_if(|draft| draft.method().is_none() || draft.replaces.is_some_and(|index| index >= steps));
        Self { rows: self.rows.clamp(1, MOST_ROWS), gain: self.gain.clamp(1e-6, 1e6), ..self }
    }

    /// The channels that the traces scroll through.
    pub fn listed(&self) -> Vec<usize> {
        let filtered = self.display.only_ticked && self.ticked.contains(&true);
        (0..self.ticked.len()).filter(|&channel| !filtered || self.ticked[channel]).collect()
    }

    /// The channels that the traces show.
    pub fn visible(&self) -> Vec<usize> {
        let listed = self.listed();
        let first = self.first_row.min(listed.len().saturating_sub(self.rows));
        listed.into_iter().skip(first).take(self.rows).collect()
    }

    pub(super) fn focus_on(&mut self, channel: usize) {
        self.focus = channel;
        if !self.visible().contains(&channel) {
            self.first_row = self.listed().iter().position(|&listed| listed == channel).unwrap_or(self.first_row);
        }
    }
}

impl Session {
    pub fn look(&mut self, look: Look) {
        let view = &mut self.view;
        let (span, listed) = (view.span, view.listed().len());
        match look {
            Look::Span(span) => view.span = span,
            Look::Pan(pages) => view.span = span.shifted(pages * span.duration_s()),
            Look::Zoom { factor, about } => {
                let about = about.unwrap_or(span.middle_s());
                let factor = factor.max(self.shortest_page_s() / span.duration_s());
                self.view.span =
                    Interval::new(about - factor * (about - span.start_s), about + factor * (span.end_s - about));
            }
            Look::Reveal(target, channel) => {
                let half = 0.5 * span.duration_s().max(1.2 * target.duration_s());
                view.span = Interval::new(target.middle_s() - half, target.middle_s() + half);
                channel.into_iter().for_each(|channel| view.focus_on(channel));
            }
            Look::Gain(factor) => view.gain = (view.gain * factor).clamp(1e-6, 1e6),
            Look::ScrollRows(by) => {
                let last = listed.saturating_sub(view.rows);
                view.first_row = view.first_row.min(last).saturating_add_signed(by).min(last);
            }
            Look::AddRows(by) => {
                view.rows = view.rows.min(listed).saturating_add_signed(by).clamp(1, listed.clamp(1, MOST_ROWS))
            }
            Look::Focus(channel) => view.focus_on(channel),
            Look::Display(display) => view.display = display,
            Look::Resized(columns) => self.plots.columns = columns,
        }
        self.keep_in_view();
    }

    fn shortest_page_s(&self) -> f64 {
        8.0 / self.input().recording.channels.iter().map(|channel| channel.rate_hz).fold(1e-6, f64::max)
    }

    /// Moves the visible span inside the recording, keeping its length if it can.
    pub(super) fn keep_in_view(&mut self) {
        let (whole, span) = (self.input().span(), self.view.span);
        if span.start_s < whole.start_s || span.end_s > whole.end_s || span.duration_s() <= 0.0 {
            let length = span.duration_s().max(self.shortest_page_s()).min(whole.duration_s());
            let start = span.start_s.min(whole.end_s - length).max(whole.start_s);
            self.view.span = Interval::new(start, (start + length).min(whole.end_s));
        }
    }
}
