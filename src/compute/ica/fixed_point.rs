//! Hyvärinen's fixed-point iteration, which turns whitened data until each row is as far from Gaussian as it can be.

use multiversion::multiversion;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use rayon::prelude::*;

use crate::compute::linalg::{Eigen, add_product, product, symmetric_eigen};
use crate::compute::method::{Chart, Diagnostics, Mark, choice};
use crate::compute::random::Random;
use crate::recording::units::counted;
use crate::{Progress, Result};

/// Samples a block, and blocks a task. Both are fixed, so that sums do not depend on the number of threads.
const BLOCK: usize = 256;
const BLOCKS_A_TASK: usize = 8;
/// The step is halved, down to a quarter, after this many iterations that did not halve the change.
const PATIENCE: usize = 30;

choice! {
    /// The function by which a component's distance from a Gaussian is measured.
    pub enum Contrast {
        /// tanh(y): good for most signals.
        Tanh = "tanh",
        /// y exp(−y²/2): the most robust against outliers.
        Gaussian = "gaussian",
        /// y³: kurtosis, which a few outliers can decide.
        Cubic = "cubic",
    }
}

choice! {
    /// How the components are kept apart.
    pub enum Approach {
        /// All are found at once.
        Symmetric = "symmetric",
        /// One is found after another.
        Deflation = "deflation",
    }
}

/// How to search.
#[derive(Clone, Copy)]
pub(crate) struct Search {
    pub contrast: Contrast,
    pub approach: Approach,
    pub iterations: usize,
    /// The search ends when 1 − |cos| of every component's turn is below this.
    pub tolerance: f64,
    pub seed: u64,
}

/// What a search found.
pub(crate) struct Unmixing {
    /// Components × rows. The components have unit variance.
    pub unmixing: Array2<f64>,
    /// Rows × components.
    pub mixing: Array2<f64>,
    /// For each component, whether it had come to rest.
    pub settled: Vec<bool>,
    /// The largest change in each iteration.
    changes: Vec<f64>,
    iterations: usize,
}

impl Search {
    /// The independent components within the `count` leading principal components of `values`, whose covariance has
    /// the eigenpairs `principal`.
    pub fn unmix(
        &self,
        values: ArrayView2<f64>,
        principal: &Eigen,
        count: usize,
        progress: &Progress,
    ) -> Result<Unmixing> {
        let deviations = principal.values.slice(s![..count]).mapv(f64::sqrt).insert_axis(Axis(1));
        let directions = principal.vectors.slice(s![..count, ..]);
        let whitening = &directions / &deviations;
        let parts: Vec<ArrayView2<f64>> = values.axis_chunks_iter(Axis(1), BLOCK).collect();
        let white: Vec<Array2<f64>> = parts.par_iter().map(|part| product(whitening.view(), *part)).collect();

        let mut random = Random::new(self.seed);
        let mut rotation = Array2::from_shape_simple_fn((count, count), || random.normal());
        let (mut settled, mut changes, mut iterations) = (Vec::new(), Vec::new(), 0);
        let together = if self.approach == Approach::Symmetric { count } else { 1 };
        for first in (0..count).step_by(together) {
            let (found, rest) = rotation.view_mut().split_at(Axis(0), first);
            let mut own = rest.slice_move(s![..together, ..]);
            let before = changes.len();
            let (rows, turns) =
                self.settle(&white, own.to_owned(), found.view(), &mut changes, &progress.one_of(count / together))?;
            own.assign(&rows);
            settled.extend(turns.iter().map(|&turn| turn < self.tolerance));
            iterations = iterations.max(changes.len() - before);
        }
        let unmixing = product(rotation.view(), whitening.view());
        let mixing = product((&directions * &deviations).t(), rotation.t());
        Ok(Unmixing { unmixing, mixing, settled, changes, iterations })
    }

    /// Iterates `rows`, keeping them orthogonal to `found`. Returns them with their last changes.
    fn settle(
        &self,
        white: &[Array2<f64>],
        rows: Array2<f64>,
        found: ArrayView2<f64>,
        changes: &mut Vec<f64>,
        progress: &Progress,
    ) -> Result<(Array2<f64>, Array1<f64>)> {
        let mut rows = orthonormal(rows, found)?;
        let (mut turns, mut step, mut best, mut waited) = (Array1::ones(rows.nrows()), 1.0, f64::INFINITY, 0);
        for iteration in 1..=self.iterations {
            let (pulls, slopes) = self.moments(white, rows.view(), progress)?;
            // With a step of 1 this is E{z g(y)} − E{g′(y)} w. A shorter step has the same fixed points.
            let along = (&pulls * &rows).sum_axis(Axis(1));
            let own_weight = ((1.0 - step) * along - slopes).insert_axis(Axis(1));
            let next = orthonormal(step * pulls + &rows * &own_weight, found)?;
            turns = (&next * &rows).sum_axis(Axis(1)).mapv(|cosine| (1.0 - cosine.abs()).abs() / (step * step));
            rows = next;
            let change = turns.iter().copied().fold(0.0, f64::max);
            changes.push(change);
            progress.report(iteration, self.iterations)?;
            if change < self.tolerance {
                break;
            }
            (best, waited) = if change < 0.5 * best { (change, 0) } else { (best, waited + 1) };
            if waited == PATIENCE {
                (step, waited) = (f64::max(0.5 * step, 0.25), 0);
            }
        }
        Ok((rows, turns))
    }

    /// E{g(y) zᵀ} and E{g′(y)} for y = `rows` · z.
    fn moments(
        &self,
        white: &[Array2<f64>],
        rows: ArrayView2<f64>,
        progress: &Progress,
    ) -> Result<(Array2<f64>, Array1<f64>)> {
        let empty = || (Array2::zeros(rows.dim()), Array1::zeros(rows.nrows()));
        let task = |blocks: &[Array2<f64>]| {
            let ((mut pulls, mut slopes), mut outputs) = (empty(), Array2::zeros((0, 0)));
            for block in blocks {
                match outputs.ncols() == block.ncols() {
                    true => outputs.fill(0.0),
                    false => outputs = Array2::zeros((rows.nrows(), block.ncols())),
                }
                add_product(outputs.view_mut(), rows, block.view());
                for (mut output, slope) in outputs.rows_mut().into_iter().zip(&mut slopes) {
                    *slope += bend(output.as_slice_mut().unwrap_or_default(), self.contrast);
                }
                add_product(pulls.view_mut(), outputs.view(), block.t());
            }
            progress.check().map(|()| (pulls, slopes))
        };
        let parts = white.par_chunks(BLOCKS_A_TASK).map(task).collect::<Result<Vec<_>>>()?;
        let (pulls, slopes) = parts.iter().fold(empty(), |sums, part| (sums.0 + &part.0, sums.1 + &part.1));
        let count = white.iter().map(Array2::ncols).sum::<usize>() as f64;
        Ok((pulls / count, slopes / count))
    }
}

impl Unmixing {
    /// Puts the components in order of their variance in the channels, whose rows were divided by `scales`, each with
    /// the sign that it has where it is strongest. Returns those variances.
    pub fn sort(&mut self, scales: &[f64]) -> Vec<f64> {
        let patterns = &self.mixing.t() * &ndarray::aview1(scales);
        let variances = patterns.map_axis(Axis(1), |pattern| pattern.dot(&pattern));
        let sign = |pattern: ndarray::ArrayView1<f64>| {
            pattern.iter().max_by(|a, b| a.abs().total_cmp(&b.abs())).map_or(1.0, |peak| peak.signum())
        };
        let signs = patterns.map_axis(Axis(1), sign);
        let mut order: Vec<usize> = (0..variances.len()).collect();
        order.sort_by(|&a, &b| variances[b].total_cmp(&variances[a]));
        self.mixing = (&self.mixing * &signs).select(Axis(1), &order);
        self.unmixing = (&self.unmixing * &signs.insert_axis(Axis(1))).select(Axis(0), &order);
        self.settled = order.iter().map(|&index| self.settled[index]).collect();
        order.iter().map(|&index| variances[index]).collect()
    }

    /// Says how the search went.
    pub fn report(&self, search: &Search, diagnostics: &mut Diagnostics) {
        let moving = self.settled.iter().filter(|&&settled| !settled).count();
        diagnostics.fact("iterations", self.iterations);
        diagnostics.fact("converged", if moving == 0 { "yes" } else { "no" });
        if moving > 0 && search.tolerance > 0.0 {
            diagnostics.warnings.push(format!(
                "FastICA has not converged: {moving} of {} still moved after {}. Nearly Gaussian components never \
                 settle; if one that matters is marked unsettled, allow more iterations or ask for fewer components.",
                counted(self.settled.len(), "component"),
                counted(self.iterations, "iteration"),
            ));
        }
        let points = (1..).zip(&self.changes).map(|(iteration, change)| [f64::from(iteration), change.max(1e-16)]);
        let points = points.step_by(self.changes.len() / 2000 + 1);
        let mut chart = Chart::new("Convergence", "Iteration", "Largest change").logarithmic();
        chart.marks.extend((search.tolerance > 0.0).then(|| Mark::Y(search.tolerance, "tolerance".into())));
        diagnostics.charts.push(chart.series("change", crate::compute::method::Style::Line, points));
    }
}

/// The orthonormal rows nearest to what `rows` have outside the span of `found`.
fn orthonormal(mut rows: Array2<f64>, found: ArrayView2<f64>) -> Result<Array2<f64>> {
    rows -= &rows.dot(&found.t()).dot(&found);
    let Eigen { values, vectors } = symmetric_eigen(product(rows.view(), rows.t()).view())?;
    let weights = values.mapv(|value| value.max(1e-30).sqrt().recip());
    let rows = product(product((&vectors.t() * &weights).view(), vectors.view()).view(), rows.view());
    // Nearly Gaussian rows come out short, which costs digits above. One Newton step gives them back.
    Ok(1.5 * &rows - 0.5 * product(product(rows.view(), rows.t()).view(), rows.view()))
}

/// Replaces each y by g(y), and returns the sum of g′(y).
#[multiversion(targets = "simd")]
pub(super) fn bend(values: &mut [f64], contrast: Contrast) -> f64 {
    match contrast {
        Contrast::Tanh => each(values, |y| {
            let decay = exp_negative(2.0 * y.abs());
            let tanh = ((1.0 - decay) / (1.0 + decay)).copysign(y);
            (tanh, 1.0 - tanh * tanh)
        }),
        Contrast::Gaussian => each(values, |y| {
            let bell = exp_negative(0.5 * y * y);
            (y * bell, (1.0 - y * y) * bell)
        }),
        Contrast::Cubic => each(values, |y| (y * y * y, 3.0 * y * y)),
    }
}

#[inline(always)]
fn each(values: &mut [f64], function: impl Fn(f64) -> (f64, f64)) -> f64 {
    const LANES: usize = 256;
    let mut sum = 0.0;
    for group in values.chunks_mut(LANES) {
        let mut slopes = [0.0; LANES];
        for (value, slope) in group.iter_mut().zip(&mut slopes) {
            (*value, *slope) = function(*value);
        }
        sum += ndarray::aview1(&slopes).sum();
    }
    sum
}

/// exp(−x) for x ≥ 0, to eleven digits, in a form that vectorises.
#[inline(always)]
fn exp_negative(x: f64) -> f64 {
    // Adding this rounds to a whole number and leaves that, with the exponent's bias, in the lowest bits.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64 + 1023.0;
    let x = if x < 600.0 { -x } else { -600.0 };
    let rounded = x * std::f64::consts::LOG2_E + ROUNDER;
    let rest = x - (rounded - ROUNDER) * std::f64::consts::LN_2;
    let mut series = 1.0 / 362_880.0;
    for factorial in [40_320.0, 5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0] {
        series = series * rest + 1.0 / factorial;
    }
    series * f64::from_bits(rounded.to_bits() << 52)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_contrasts_and_their_slopes_match_their_definitions() {
        let definitions: [(Contrast, fn(f64) -> f64); 3] = [
            (Contrast::Tanh, f64::tanh),
            (Contrast::Gaussian, |y| y * (-0.5 * y * y).exp()),
            (Contrast::Cubic, |y| y * y * y),
        ];
        for (contrast, function) in definitions {
            for y in [-500.0, -7.3, -0.4, 0.0, 1e-9, 0.1733, 1.0, 2.9] {
                let mut value = [y];
                let (slope, expected) = (bend(&mut value, contrast), (function(y + 1e-5) - function(y - 1e-5)) / 2e-5);
                assert!(
                    (value[0] - function(y)).abs() < 1e-10 && (slope - expected).abs() < 1e-7 * (1.0 + slope.abs())
                );
            }
        }
    }
}
