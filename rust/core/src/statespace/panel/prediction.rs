//! The values that a panel lacks: its gaps, and its future.
//!
//! The error of either is a weighted sum of the factors' errors in a few periods, plus noise of its
//! own. Carried forward through the eliminations, such a sum splits into independent parts and a
//! sum over one front, whose covariance the smoother has.

use faer::Mat;

use super::front::Square;
use super::{Gap, Smoother};
use crate::Result;
use crate::numeric::dense::product;
use crate::numeric::simd::dot;
use crate::numeric::threads;

/// Forecasts in the data's units, steps × series.
pub struct Prediction {
    pub mean: Mat<f64>,
    pub se: Mat<f64>,
}

/// Estimates of the missing values in the data's units, series after series, oldest first.
pub struct Filled {
    pub mean: Vec<f64>,
    /// Empty unless asked for.
    pub se: Vec<f64>,
}

/// A weight this small changes no digit of a variance.
const NEGLIGIBLE: f64 = 1e-17;

/// A missing value's noise, as weights on the noise of the values on either side, and the rest.
struct Hole {
    series: usize,
    period: usize,
    neighbours: [Option<(usize, f64)>; 2],
    variance: f64,
}

/// A weighted sum of factors on its way through the eliminations.
struct Sum {
    pending: Vec<f64>,
    settled: Vec<f64>,
}

impl Smoother<'_> {
    /// Forecasts for the periods that the regressors have beyond the data.
    ///
    /// Where `summed_from` names a period after a series' last value, its standard error is that of
    /// the sum of the series from that period on, as a model of changes needs to forecast a level.
    pub fn forecast(&self, summed_from: &[Option<usize>]) -> Result<Prediction> {
        let (data, z) = (self.panel.data, self.smoothed(self.coefficients())?);
        let (origin, end) = (data.periods(), z.nrows());
        let mut fronts = Vec::new();
        self.elimination.covariances(origin, |_, front| fronts.push(compact(front)))?;
        fronts.reverse();

        let mut mean = product(z.get(origin.., ..), self.model.weights.as_ref());
        let mut se = Mat::zeros(end - origin, data.series());
        let columns = mean.col_iter_mut().zip(se.col_iter_mut()).enumerate();
        let work = (end - origin) * data.series() * self.panel.schedule.widest.pow(2);
        threads::map(columns, work, |(i, (mut mean, mut se))| {
            let last = self.panel.pattern.series[i].runs.last().map(|run| run.end - 1);
            let anchor = last.filter(|_| self.panel.shape.persistent);
            let noise = anchor
                .map_or(0.0, |s| self.residual(s, i, z.as_ref(), self.model.weights.as_ref()));
            for (step, variance) in
                self.forecast_variances(i, anchor, summed_from[i], &fronts).into_iter().enumerate()
            {
                let carried = anchor
                    .map_or(0.0, |s| self.model.carry(i, Gap::After(origin + step - s)).weight);
                mean[step] = data.center[i] + data.scale[i] * (mean[step] + carried * noise);
                se[step] = data.scale[i] * variance.max(0.0).sqrt();
            }
            Ok(())
        })?;
        Ok(Prediction { mean, se })
    }

    fn forecast_variances(
        &self,
        series: usize,
        anchor: Option<usize>,
        summed_from: Option<usize>,
        fronts: &[Square],
    ) -> Vec<f64> {
        let origin = self.panel.data.periods();
        let (phi, noise_var) = (self.model.noise_ar[series], self.model.noise_var[series]);
        let first = summed_from.unwrap_or(origin);
        // The error is `target - weight * anchored`, each a sum of factors, plus the noise's part.
        let (mut target, mut anchored) = (self.sum(), self.sum());
        let (mut weight, mut settled) = (0.0, [0.0; 3]);
        let (mut noise_sum, mut noise_cross) = (0.0, 0.0);
        let mut variances = Vec::with_capacity(fronts.len());
        for t in anchor.unwrap_or(origin).min(first)..origin + fronts.len() {
            if Some(t) == anchor {
                self.include(&mut anchored, series, t, 1.0);
            } else if t >= first {
                if summed_from.is_none() {
                    target.pending.fill(0.0);
                    (weight, settled[0], settled[1], noise_sum, noise_cross) =
                        (0.0, 0.0, 0.0, 0.0, 0.0);
                }
                let carry =
                    self.model.carry(series, anchor.map_or(Gap::First(t), |s| Gap::After(t - s)));
                self.include(&mut target, series, t, 1.0);
                weight += carry.weight;
                noise_sum += 2.0 * phi * noise_cross + carry.variance;
                noise_cross = phi * noise_cross + carry.variance;
            }
            if t >= origin {
                let open: Vec<f64> = target
                    .pending
                    .iter()
                    .zip(&anchored.pending)
                    .map(|(a, b)| a - weight * b)
                    .collect();
                let closed = settled[0] - 2.0 * weight * settled[1] + weight * weight * settled[2];
                variances.push(
                    fronts[t - origin].between(&open, &open) + closed + noise_var * noise_sum,
                );
            }
            for sum in [&mut target, &mut anchored] {
                sum.settled.clear();
                self.elimination.advance(t, &mut sum.pending, &mut sum.settled);
            }
            settled[0] += dot(&target.settled, &target.settled);
            settled[1] += dot(&target.settled, &anchored.settled);
            settled[2] += dot(&anchored.settled, &anchored.settled);
        }
        variances
    }

    /// The conditional mean of every missing value, and its standard deviation if `with_se`.
    pub fn fill(&self, with_se: bool) -> Result<Filled> {
        let (data, z) = (self.panel.data, self.smoothed(self.coefficients())?);
        let weights = self.model.weights.as_ref();
        let mean_of = |hole: Hole| {
            let i = hole.series;
            let noise: f64 = hole
                .neighbours
                .iter()
                .flatten()
                .map(|&(s, weight)| weight * self.residual(s, i, z.as_ref(), weights))
                .sum();
            data.center[i] + data.scale[i] * (z.row(hole.period) * weights.col(i) + noise)
        };
        let mean = self.holes().map(mean_of).collect();
        Ok(Filled { mean, se: if with_se { self.fill_errors()? } else { Vec::new() } })
    }

    fn fill_errors(&self) -> Result<Vec<f64>> {
        let last_period =
            |hole: &Hole| hole.neighbours[1].map_or(hole.period, |(period, _)| period);
        let mut holes: Vec<(usize, Hole)> = self.holes().enumerate().collect();
        holes.sort_by_key(|(_, hole)| last_period(hole));
        let mut errors = vec![0.0; holes.len()];
        self.elimination.covariances(0, |last, front| {
            while let Some((index, hole)) = holes.pop_if(|(_, hole)| last_period(hole) == last) {
                let mut sum = self.sum();
                for t in hole.neighbours[0].map_or(hole.period, |(period, _)| period)..=last {
                    let terms =
                        hole.neighbours.iter().flatten().copied().chain([(hole.period, -1.0)]);
                    terms
                        .filter(|term| term.0 == t)
                        .for_each(|term| self.include(&mut sum, hole.series, t, term.1));
                    if t < last {
                        self.elimination.advance(t, &mut sum.pending, &mut sum.settled);
                    }
                }
                let variance = front.between(&sum.pending, &sum.pending)
                    + dot(&sum.settled, &sum.settled)
                    + hole.variance;
                errors[index] = self.panel.data.scale[hole.series] * variance.max(0.0).sqrt();
            }
        })?;
        Ok(errors)
    }

    fn holes(&self) -> impl Iterator<Item = Hole> {
        let periods = self.panel.data.periods();
        self.panel.pattern.series.iter().enumerate().flat_map(move |(series, coverage)| {
            let befores =
                [None].into_iter().chain(coverage.runs.iter().map(|run| Some(run.end - 1)));
            let afters = coverage.runs.iter().map(|run| Some(run.start)).chain([None]);
            befores.zip(afters).flat_map(move |(before, after)| {
                (before.map_or(0, |s| s + 1)..after.unwrap_or(periods))
                    .map(move |t| self.hole(series, t, before, after))
            })
        })
    }

    fn hole(
        &self,
        series: usize,
        period: usize,
        before: Option<usize>,
        after: Option<usize>,
    ) -> Hole {
        let into =
            self.model.carry(series, before.map_or(Gap::First(period), |s| Gap::After(period - s)));
        // One Kalman update of the noise carried in, by the next value seen.
        let (gain, kept) = after.map_or((0.0, 1.0), |s| {
            let out = self.model.carry(series, Gap::After(s - period));
            let total = out.weight * out.weight * into.variance + out.variance;
            (into.variance * out.weight / total, out.variance / total)
        });
        let term = |period: Option<usize>, weight: f64| {
            period.filter(|_| weight.abs() > NEGLIGIBLE).map(|s| (s, weight))
        };
        let variance = self.model.noise_var[series] * into.variance * kept;
        Hole {
            series,
            period,
            neighbours: [term(before, kept * into.weight), term(after, gain)],
            variance,
        }
    }

    fn sum(&self) -> Sum {
        Sum { pending: self.elimination.pending(), settled: Vec::new() }
    }

    /// Adds `weight * λ'f[t]` to a sum that has been carried up to period `t`.
    fn include(&self, sum: &mut Sum, series: usize, t: usize, weight: f64) {
        let loadings = self.loadings(series);
        let own = &mut sum.pending[self.panel.schedule.steps[t].size - loadings.len()..];
        own.iter_mut().zip(loadings).for_each(|(sum, loading)| *sum += weight * loading);
    }
}

/// A copy without the room for the widest front.
fn compact(front: &Square) -> Square {
    let mut copy = Square::zeros(front.size);
    copy.add_at_end(front);
    copy
}
