//! Random walks with gaps, fitted to many runs of rows at once.

use std::ops::Range;

use faer::{Mat, MatRef};

use crate::Result;
use crate::numeric::threads;

/// The fits, each matrix samples × series. All but `changes` are NaN where there are too few.
pub struct RandomWalks {
    pub drift: Mat<f64>,
    pub sigma: Mat<f64>,
    /// The standard error of the drift.
    pub drift_se: Mat<f64>,
    /// The number of changes between observed values.
    pub changes: Mat<f64>,
    /// The last observed value, and the periods from it to the sample's last row.
    pub last: Mat<f64>,
    pub age: Mat<f64>,
}

/// Welford's running moments. A change over `gap` periods has `gap` times the variance of one, so
/// it counts as a rate of change with weight `gap`.
#[derive(Clone, Copy, Default)]
struct Walk {
    latest: Option<(usize, f64)>,
    changes: f64,
    span: f64,
    mean: f64,
    /// The size of the first change that was not zero. In that unit the squares cannot overflow.
    unit: Option<f64>,
    squares: f64,
}

impl Walk {
    fn observe(&mut self, row: usize, value: f64) {
        if let Some((earlier, before)) = self.latest.replace((row, value)) {
            let gap = (row - earlier) as f64;
            let rate = (value - before) / gap;
            let surprise = rate - self.mean;
            self.changes += 1.0;
            self.span += gap;
            self.mean += surprise * (gap / self.span);
            self.unit = self.unit.or((rate != 0.0).then_some(rate.abs()));
            let unit = self.unit.unwrap_or(1.0);
            self.squares += gap * (surprise / unit) * ((rate - self.mean) / unit);
        }
    }

    /// The fields of [`RandomWalks`], in order, for a sample that stops before row `stop`.
    fn estimates(&self, with_drift: bool, stop: usize) -> [f64; 6] {
        let unit = self.unit.unwrap_or(1.0);
        let (drift, squares, df) = match with_drift {
            true => (self.mean, self.squares, self.changes - 1.0),
            false => (0.0, self.squares + self.span * (self.mean / unit).powi(2), self.changes),
        };
        let Some((row, last)) = self.latest.filter(|_| df >= 1.0) else {
            return [f64::NAN, f64::NAN, f64::NAN, self.changes, f64::NAN, f64::NAN];
        };
        let sigma = unit * (squares / df).sqrt();
        let drift_se = if with_drift { sigma / self.span.sqrt() } else { 0.0 };
        [drift, sigma, drift_se, self.changes, last, (stop - 1 - row) as f64]
    }
}

/// Fits each column on each of `samples`. One that extends the one before continues its moments.
pub fn fit(
    values: MatRef<'_, f64>,
    samples: &[Range<usize>],
    with_drift: bool,
) -> Result<RandomWalks> {
    let work = 8 * values.ncols() * samples.iter().map(Range::len).sum::<usize>();
    let columns = threads::map(0..values.ncols(), work, |j| {
        let (mut walk, mut seen) = (Walk::default(), 0..0);
        let fit_sample = |sample: &Range<usize>| {
            if sample.start != seen.start || sample.end < seen.end {
                threads::checkpoint()?;
                (walk, seen) = (Walk::default(), sample.start..sample.start);
            }
            let observed = (seen.end..sample.end).filter(|&t| !values[(t, j)].is_nan());
            observed.for_each(|t| walk.observe(t, values[(t, j)]));
            seen.end = sample.end;
            Ok(walk.estimates(with_drift, sample.end))
        };
        samples.iter().map(fit_sample).collect::<Result<Vec<_>>>()
    })?;
    let [drift, sigma, drift_se, changes, last, age] = std::array::from_fn(|field| {
        Mat::from_fn(samples.len(), columns.len(), |i, j| columns[j][i][field])
    });
    Ok(RandomWalks { drift, sigma, drift_se, changes, last, age })
}
