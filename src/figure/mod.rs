//! Plots, shared by the screen and by exports.
//!
//! A [`View`] of a [`Subject`] gives a [`Figure`]: the numbers to plot. Drawing it on a [`Canvas`] gives shapes,
//! which the window paints and an export writes as SVG, and from that as PNG or PDF.

mod axis;
mod canvas;
mod cloud;
mod export;
mod panels;
mod svg;
#[cfg(test)]
mod tests;
mod theme;
mod trace;
mod traces;
mod views;

pub(crate) use axis::{Axis, Frame};
pub(crate) use canvas::{Anchor, Canvas, FONT, Raster, Rect, Shape};
pub(crate) use cloud::{Camera, Clouds};
pub(crate) use export::{FORMATS, Page, rasterise};
pub(crate) use panels::Panels;
pub(crate) use theme::{Color, Theme, Tone};
pub(crate) use trace::Trace;
pub(crate) use traces::Traces;
pub(crate) use views::{Layer, Spectral, Subject, View, most_frequent_label};

#[derive(Clone, Debug)]
pub(crate) enum Figure {
    Traces(Traces),
    Panels(Panels),
    Clouds(Clouds),
}

impl Figure {
    /// Draws into `area`, and returns where its axes went.
    pub fn draw(&self, canvas: &mut Canvas, area: Rect) -> Vec<Frame> {
        match self {
            Self::Traces(traces) => vec![traces.draw(canvas, area)],
            Self::Panels(panels) => panels.draw(canvas, area),
            Self::Clouds(clouds) => {
                clouds.draw(canvas, area);
                Vec::new()
            }
        }
    }

    /// The plotted numbers, one point a row.
    pub fn csv(&self) -> String {
        match self {
            Self::Traces(traces) => traces.csv(),
            Self::Panels(panels) => panels.csv(),
            Self::Clouds(clouds) => clouds.csv(),
        }
    }
}
