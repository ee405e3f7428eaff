//! A recording as it stands after some steps, and how one more step changes it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use super::{Clean, FindSimilar, Operation, Spans, blend, excerpt::Excerpt};
use crate::compute::method::{Outcome, Parameter, Request, Shape, SourceTime};
use crate::compute::{detect, filters, methods};
use crate::formats::{self, ReadOptions};
use crate::recording::{Annotation, Interval, Recording, Role};
use crate::{Error, Progress, Result};

#[derive(Clone)]
pub(crate) struct Stage {
    pub recording: Arc<Recording>,
    /// The source, cropped and resampled like `recording` but not cleaned. Their difference is what was removed.
    pub original: Arc<Recording>,
    /// The clean signal, where it is known, cropped and resampled likewise.
    pub truth: Option<Arc<Recording>>,
    /// Where the first sample lies in the source.
    pub origin_s: f64,
    pub source_s: f64,
    /// How it was made; `None` for the source itself.
    pub made: Option<Made>,
}

#[derive(Clone)]
pub(crate) struct Made {
    pub from: Arc<Stage>,
    pub operation: Operation,
    pub bad_channels: Vec<String>,
    pub outcome: Option<Arc<Outcome>>,
    /// The annotations that the step added.
    pub found: Vec<Annotation>,
    pub run_time_s: f64,
    /// For a preview, the span that it was fitted on. The cleaned channels are missing outside it.
    pub excerpt: Option<Interval>,
}

impl Stage {
    pub fn of_source(recording: Recording, truth: Option<Arc<Recording>>) -> Self {
        let (source_s, recording) = (recording.duration_s(), Arc::new(recording));
        Self { original: recording.clone(), recording, truth, origin_s: 0.0, source_s, made: None }
    }

    /// The part of the source that it covers.
    pub fn span(&self) -> Interval {
        Interval::new(0.0, self.recording.duration_s()).shifted(self.origin_s)
    }

    /// Whether any channel differs from the original.
    pub fn is_cleaned(&self) -> bool {
        !same_samples(&self.original, &self.recording)
    }

    /// Whether their samples lie at the same times, so that one can be laid over the other.
    pub fn runs_beside(&self, other: &Self) -> bool {
        let mut pairs = self.recording.channels.iter().zip(&other.recording.channels);
        self.origin_s == other.origin_s
            && pairs.all(|(a, b)| a.rate_hz == b.rate_hz && a.samples.len() == b.samples.len())
    }

    /// The span that a quick preview covers.
    pub fn excerpt(&self) -> Option<Interval> {
        self.made.as_ref()?.excerpt
    }

    pub fn outcome(&self) -> Option<&Arc<Outcome>> {
        self.made.as_ref()?.outcome.as_ref()
    }

    /// The steps that led here, the first one first.
    pub fn history(&self) -> Vec<(&Self, &Made)> {
        let stages = std::iter::successors(Some(self), |stage| Some(&stage.made.as_ref()?.from));
        let mut history: Vec<_> = stages.filter_map(|stage| Some((stage, stage.made.as_ref()?))).collect();
        history.reverse();
        history
    }

    /// What the reader and the steps warned of.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.recording.warnings.clone();
        for (_, made) in self.history() {
            let own = made.outcome.iter().flat_map(|outcome| &outcome.warnings);
            warnings.extend(own.map(|warning| format!("{}: {warning}", made.operation.title())));
        }
        warnings
    }

    /// The original minus the cleaned signal.
    pub fn removed(&self) -> Recording {
        difference(&self.original, &self.recording)
    }

    pub fn locate(&self, spans: &Spans) -> Result<Vec<Interval>> {
        spans.locate(&self.recording, self.origin_s, self.source_s)
    }

    /// The named channels, or all signal channels if none is named, without the bad ones.
    pub fn channels(&self, names: &[String], bad: &[String]) -> Result<Vec<usize>> {
        let all = &self.recording.channels;
        let mut chosen: Vec<usize> =
            names.iter().map(|name| self.recording.channel_index(name)).collect::<Result<_>>()?;
        if names.is_empty() {
            chosen.extend((0..all.len()).filter(|&index| all[index].role == Role::Signal));
        }
        let bad: Vec<usize> = bad.iter().map(|name| self.recording.channel_index(name)).collect::<Result<_>>()?;
        chosen.retain(|index| !bad.contains(index));
        chosen.sort_unstable();
        chosen.dedup();
        Ok(chosen)
    }

    /// Carries out a resolved operation. `fitted` may hold a fit that differs only in its choice of components.
    pub(super) fn then(
        self: &Arc<Self>,
        operation: &Operation,
        bad: &[String],
        fitted: Option<&Outcome>,
        progress: &Progress,
    ) -> Result<Self> {
        let (mut next, mut made) = self.unchanged(operation, bad);
        let started = Instant::now();
        match operation {
            Operation::Clean(clean) => {
                let (method, request) = (methods::named(&clean.method)?, self.request(clean, bad, progress)?);
                let outcome = match fitted {
                    Some(earlier) => method.reselect(earlier, &request, progress)?,
                    None => method.apply(&request, progress)?,
                };
                made.found = outcome.fits.iter().flat_map(|fit| fit.output.annotations.clone()).collect();
                next.recording = Arc::new(self.limited(clean, &outcome.cleaned)?);
                made.outcome = Some(Arc::new(outcome));
            }
            &Operation::Crop { start_s, end_s } => {
                let span = self.crop_span(Interval::new(start_s, end_s))?;
                next.reshape(|recording| recording.crop(span))?;
                next.origin_s += span.start_s;
            }
            &Operation::Resample { rate_hz } => {
                next.reshape(|recording| resampled(recording, rate_hz, &progress.one_of(2)))?
            }
            Operation::FindSimilar(find) => made.found = self.find_similar(find, bad, progress)?,
        }
        made.run_time_s = started.elapsed().as_secs_f64();
        Self { made: Some(made), ..next }.after(self)
    }

    /// A quick look at `clean`, fitted on `span` of the source and on the noise intervals alone.
    pub fn preview(
        self: &Arc<Self>,
        clean: &Clean,
        bad: &[String],
        span: Interval,
        progress: &Progress,
    ) -> Result<Self> {
        let (mut next, mut made) = self.unchanged(&Operation::Clean(clean.clone()), bad);
        let started = Instant::now();
        let excerpt = Excerpt::new(self.request(clean, bad, progress)?, span.shifted(-self.origin_s))?;
        let outcome = excerpt.put_back(methods::named(&clean.method)?.apply(&excerpt.request, progress)?);
        next.recording = Arc::new(self.limited(clean, &outcome.cleaned)?);
        made.outcome = Some(Arc::new(outcome));
        made.excerpt = Some(span);
        made.run_time_s = started.elapsed().as_secs_f64();
        Ok(Self { made: Some(made), ..next })
    }

    fn unchanged(self: &Arc<Self>, operation: &Operation, bad: &[String]) -> (Self, Made) {
        let (from, operation, bad_channels) = (self.clone(), operation.clone(), bad.to_vec());
        (
            Self::clone(self),
            Made { from, operation, bad_channels, outcome: None, found: Vec::new(), run_time_s: 0.0, excerpt: None },
        )
    }

    /// This stage's samples as following from `input`, which may have other annotations than its own input had.
    pub(super) fn after(mut self, input: &Arc<Self>) -> Result<Self> {
        let Some(made) = &mut self.made else { return Ok(self) };
        let mut annotations = match made.operation {
            Operation::Crop { start_s, end_s } => {
                input.recording.crop(input.crop_span(Interval::new(start_s, end_s))?)?.annotations
            }
            _ => input.recording.annotations.clone(),
        };
        annotations.extend_from_slice(&made.found);
        annotations.sort_by(|a, b| a.onset_s.total_cmp(&b.onset_s));
        made.from = input.clone();
        Arc::make_mut(&mut self.recording).annotations = annotations;
        Ok(self)
    }

    /// Where a crop to `span` of the source cuts this stage.
    pub fn crop_span(&self, span: Interval) -> Result<Interval> {
        span.check_within(self.source_s)?;
        let left = span.intersection(self.span()).ok_or_else(|| {
            Error::parameter(
                format!("{span} was cut away by an earlier crop"),
                format!("Choose times within {}.", self.span()),
            )
        })?;
        Ok(self.recording.on_common_samples(left.shifted(-self.origin_s)))
    }

    fn reshape(&mut self, change: impl Fn(&Recording) -> Result<Recording>) -> Result<()> {
        let untouched = same_samples(&self.original, &self.recording);
        self.recording = Arc::new(change(&self.recording)?);
        self.original = if untouched { self.recording.clone() } else { Arc::new(change(&self.original)?) };
        self.truth = self.truth.as_deref().map(&change).transpose()?.map(Arc::new);
        Ok(())
    }

    fn request(&self, clean: &Clean, bad: &[String], progress: &Progress) -> Result<Request> {
        let method = methods::named(&clean.method)?;
        let mut examples = Vec::new();
        for parameter in method.parameters.iter().filter(|p| p.shape == Shape::Files && p.matters(&clean.settings)) {
            for path in Parameter::read::<Vec<PathBuf>>(method.parameters, parameter.name, &clean.settings)? {
                let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
                examples.push((name, formats::read(&path, &ReadOptions::default(), &progress.part(0.0))?));
            }
        }
        if let Some(only) = &clean.only
            && self.locate(only)?.is_empty()
        {
            return Err(Error::parameter(
                "the step is limited to intervals, but there are none",
                "Mark some, or lift the limit.",
            ));
        }
        Ok(Request {
            recording: self.recording.clone(),
            channels: self.channels(&clean.channels, bad)?,
            noise: self.locate(&clean.noise)?,
            source_time: SourceTime::starting_at(self.origin_s),
            settings: clean.settings.clone(),
            examples,
            store: formats::bounded_store(),
        })
    }

    fn limited(&self, clean: &Clean, cleaned: &Recording) -> Result<Recording> {
        let mut limited = cleaned.clone();
        if let Some(only) = &clean.only {
            let spans = self.locate(only)?;
            for (after, before) in limited.channels.iter_mut().zip(&self.recording.channels) {
                after.samples = blend::within(before, &after.samples, &spans, clean.blend_s);
            }
        }
        Ok(limited)
    }

    /// What looks like the first span of `example`, in this stage's time.
    pub fn similar_to(
        &self,
        example: &Spans,
        channels: &[String],
        bad: &[String],
        progress: &Progress,
    ) -> Result<Vec<detect::Match>> {
        let example = self.locate(example)?.first().copied();
        let example =
            example.ok_or_else(|| Error::parameter("there is no example to look for", "Mark one interval."))?;
        detect::find_similar(&self.recording, &self.channels(channels, bad)?, example, progress)
    }

    fn find_similar(&self, find: &FindSimilar, bad: &[String], progress: &Progress) -> Result<Vec<Annotation>> {
        let mut matches = self.similar_to(&find.example, &find.channels, bad, progress)?;
        matches.retain(|found| found.similarity >= find.similarity);
        Ok(matches
            .iter()
            .map(|found| Annotation::new(found.span.start_s, found.span.duration_s(), &find.label))
            .collect())
    }
}

pub(super) fn same_samples(a: &Recording, b: &Recording) -> bool {
    a.channels.len() == b.channels.len()
        && a.channels.iter().zip(&b.channels).all(|(a, b)| a.samples.is_same(&b.samples))
}

/// `before − after`, channel by channel, with the annotations of `after`.
pub(crate) fn difference(before: &Recording, after: &Recording) -> Recording {
    let channels =
        before.channels.iter().zip(&after.channels).map(|(a, b)| a.with_samples(a.samples.minus(&b.samples)));
    Recording { channels: channels.collect(), ..after.clone() }
}

fn resampled(recording: &Recording, rate_hz: f64, progress: &Progress) -> Result<Recording> {
    let (store, count) = (formats::bounded_store(), recording.channels.len());
    let channels = recording
        .channels
        .iter()
        .map(|c| filters::resample(c, &recording.boundaries_s, rate_hz, &*store, &progress.one_of(count)));
    Ok(Recording { channels: channels.collect::<Result<_>>()?, ..recording.clone() })
}
