//! A series as a nonlinear function of its own past: simulated forecasts, and a test of linearity.

use faer::Mat;

use super::network::predict;
use crate::numeric::lagged::{Design, series_of};
use crate::numeric::least_squares::LeastSquares;
use crate::numeric::random::Stream;
use crate::numeric::simd::sum;
use crate::numeric::threads::checkpoint;
use crate::{Error, Result};

/// Steps × (mean, standard deviation, lower and upper quantile) of a network autoregression's future.
///
/// `recent` holds the latest values, newest first. Each step's shocks are drawn from `residuals` and
/// centred, so the first step's mean, and every mean of a linear model, is exact.
pub fn simulate(
    coefficients: &[f64],
    recent: &[f64],
    residuals: &[f64],
    (horizon, level): (usize, f64),
    (draws, seed): (usize, u64),
) -> Result<Mat<f64>> {
    let lags = recent.len();
    let (mut pasts, mut out) = (recent.repeat(draws), Mat::zeros(horizon, 4));
    for step in 0..horizon {
        checkpoint()?;
        let mut random = Stream::new(seed, u64::MAX - step as u64);
        let mut values: Vec<f64> =
            (0..draws).map(|_| residuals[random.index(residuals.len())]).collect();
        let bias = sum(&values) / draws as f64;
        for (draw, value) in values.iter_mut().enumerate() {
            let past = &mut pasts[draw * lags..][..lags];
            *value += predict(coefficients, past) - bias;
            if lags > 0 {
                past.rotate_right(1);
                past[0] = *value;
            }
        }
        let mean = sum(&values) / draws as f64;
        let variance =
            values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / draws as f64;
        if !variance.is_finite() {
            return Err(Error::Data(format!(
                "The model is explosive, and its forecasts overflow at step {}. Difference the series.",
                step + 1
            )));
        }
        let tail = ((1.0 - level) / 2.0 * draws as f64) as usize;
        let mut ranked = |rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1;
        for (j, value) in
            [mean, variance.sqrt(), ranked(tail), ranked(draws - 1 - tail)].into_iter().enumerate()
        {
            out[(step, j)] = value;
        }
    }
    Ok(out)
}

/// The sums of squared residuals of an autoregression without and with all squares, cubes and cross
/// products of its lags, up to a common factor.
pub fn linearity(series: &[f64], lags: usize) -> Result<(f64, f64)> {
    let mean = sum(series) / series.len() as f64;
    let range = series.iter().fold(0.0_f64, |range, value| range.max((value - mean).abs()));
    let scaled: Vec<f64> = series.iter().map(|value| (value - mean) / range).collect();
    // Each column is a product of values at these lags; the last is the series itself.
    let mut products: Vec<Vec<usize>> = (1..=lags).map(|i| vec![i]).collect();
    for (i, j) in (1..=lags).flat_map(|i| (i..=lags).map(move |j| (i, j))) {
        products.push(vec![i, j]);
        products.extend((j..=lags).map(|k| vec![i, j, k]));
    }
    products.push(vec![0]);
    let table = Mat::from_fn(series.len() - lags, products.len(), |t, j| {
        products[j].iter().map(|lag| scaled[t + lags - lag]).product()
    });
    let degenerate = || {
        let problem = "follows an exact rule or takes too few distinct values, so the powers of its \
                       lags are collinear. The test does not apply.";
        Error::Columns { columns: vec![0], problem: problem.into() }
    };
    let fit =
        LeastSquares::fit(&Design::of_columns(true, series_of(table.as_ref())), products.len())
            .map_err(
                |error| if matches!(error, Error::Columns { .. }) { degenerate() } else { error },
            )?;
    let ssr = fit.nested_ssr(0);
    if ssr[lags + 1] <= 1e-24 * ssr[1] {
        return Err(degenerate());
    }
    Ok((ssr[lags + 1], ssr[products.len()]))
}
