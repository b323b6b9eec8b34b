//! Bootstrap bands for impulse responses, for any estimator of the system.

use faer::{Mat, MatRef};

use super::Dynamics;
use crate::numeric::random::Stream;
use crate::numeric::{dense, simd, threads};
use crate::{Error, Result};

/// Which responses get bands, and how the samples are drawn.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub horizon: usize,
    pub orthogonal: bool,
    pub draws: usize,
    pub level: f64,
    pub seed: u64,
    /// Residuals are drawn in circular blocks of this many rows; 1 treats them as independent.
    pub block: usize,
}

/// Percentile bands, laid out as [`Dynamics::responses`].
pub struct Bands {
    pub lower: Mat<f64>,
    pub upper: Mat<f64>,
}

/// What `data` would have been had its last innovations been greater by `change`.
///
/// The system is linear, so the difference follows the recursion from zero: deterministic terms
/// and regressors drop out and need not be known.
pub fn perturbed(
    system: &Dynamics,
    data: MatRef<'_, f64>,
    change: MatRef<'_, f64>,
) -> Result<Mat<f64>> {
    let difference = system.path(Mat::zeros(system.order(), system.width()).as_ref(), change)?;
    let mut sample = data.to_owned();
    let mut rebuilt = sample.subrows_mut(data.nrows() - change.nrows(), change.nrows());
    rebuilt += difference;
    Ok(sample)
}

/// Bands from samples rebuilt with resampled `residuals`, which belong to the last rows of `data`.
///
/// `refit` estimates the system on such a sample.
pub fn response_bands(
    system: &Dynamics,
    data: MatRef<'_, f64>,
    residuals: MatRef<'_, f64>,
    plan: Plan,
    refit: impl Fn(MatRef<'_, f64>) -> Result<Dynamics> + Sync,
) -> Result<Bands> {
    let (rows, width) = residuals.shape();
    let pool = innovations(system, residuals);
    let work = 20 * (rows + plan.horizon * width) * width * (system.slopes.nrows() + 10);
    let draws = threads::map(0..plan.draws, work.saturating_mul(plan.draws), |draw| {
        let picks = circular_blocks(&mut Stream::new(plan.seed, draw as u64), rows, plan.block);
        let change = Mat::from_fn(rows, width, |t, i| pool[(picks[t], i)] - residuals[(t, i)]);
        let sample = perturbed(system, data, change.as_ref())?;
        refit(sample.as_ref()).map_err(degenerate)?.responses(plan.horizon, plan.orthogonal)
    })?;

    let mut lower = Mat::zeros(plan.horizon + 1, width * width);
    let mut upper = lower.clone();
    let mut values = Vec::with_capacity(plan.draws);
    for cell in 0..width * width {
        for step in 0..=plan.horizon {
            threads::checkpoint()?;
            values.clear();
            values.extend(draws.iter().map(|draw| draw[(step, cell)]));
            lower[(step, cell)] = quantile(&mut values, (1.0 - plan.level) / 2.0);
            upper[(step, cell)] = quantile(&mut values, (1.0 + plan.level) / 2.0);
        }
    }
    Ok(Bands { lower, upper })
}

/// The user's own columns are not at fault when a resampled set of them is collinear.
fn degenerate(error: Error) -> Error {
    match error {
        Error::Columns { .. } | Error::Singular => Error::Data(
            "The model could not be fitted to a bootstrap sample: the data are too short, too \
             discrete or too explosive to resample. Use draws=0, or a smaller model."
                .into(),
        ),
        other => other,
    }
}

/// The residuals, centred and scaled to the system's variances, which undoes their shrinkage.
fn innovations(system: &Dynamics, residuals: MatRef<'_, f64>) -> Mat<f64> {
    let rows = residuals.nrows() as f64;
    let mut pool = residuals.to_owned();
    for i in 0..pool.ncols() {
        let column = dense::column_mut(pool.as_mut(), i);
        let mean = simd::sum(column) / rows;
        column.iter_mut().for_each(|x| *x -= mean);
        let scale = (system.sigma[(i, i)] * rows / simd::dot(column, column)).sqrt();
        column.iter_mut().for_each(|x| *x *= scale);
    }
    pool
}

fn circular_blocks(random: &mut Stream, rows: usize, block: usize) -> Vec<usize> {
    let starts = std::iter::repeat_with(|| random.index(rows));
    starts.flat_map(|start| (start..start + block).map(|row| row % rows)).take(rows).collect()
}

/// The sample quantile, interpolated between neighbouring order statistics.
fn quantile(values: &mut [f64], probability: f64) -> f64 {
    let position = probability * (values.len() - 1) as f64;
    let (_, &mut low, above) = values.select_nth_unstable_by(position as usize, f64::total_cmp);
    let high = above.iter().copied().reduce(f64::min).unwrap_or(low);
    low + position.fract() * (high - low)
}

#[cfg(test)]
mod tests {
    use faer::mat;

    use super::*;

    #[test]
    fn a_perturbed_sample_is_the_path_of_the_other_shocks() {
        let system = Dynamics { slopes: mat![[0.5]], sigma: mat![[1.0]] };
        // With a constant of 3, the innovations are 1 and -1.
        let data = mat![[2.0], [5.0], [4.5]];
        let sample = perturbed(&system, data.as_ref(), mat![[-1.0], [3.0]].as_ref()).unwrap();
        assert_eq!(sample.col_as_slice(0), [2.0, 4.0, 7.0]);
    }

    #[test]
    fn quantiles_interpolate() {
        assert_eq!(quantile(&mut [40.0, 10.0, 30.0, 20.0], 0.25), 17.5);
        assert_eq!(quantile(&mut [7.0], 0.975), 7.0);
    }
}
