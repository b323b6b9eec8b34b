//! Bootstraps of an error-correction model.

use faer::{Mat, MatRef};

use super::{Equations, Estimate, Factored};
use crate::numeric::random::Stream;
use crate::numeric::{simd, threads};
use crate::var::bootstrap::{self, Bands, Plan, perturbed};
use crate::{Error, Result};

/// The statistics of Cavaliere, Rahbek and Taylor's wild bootstrap, draws × null ranks.
pub struct RankDraws {
    pub trace: Mat<f64>,
    pub max_eig: Mat<f64>,
}

/// For each rank, samples from the model estimated under it, with its residuals' signs drawn anew.
pub fn rank_draws(equations: Equations<'_>, draws: usize, seed: u64) -> Result<RankDraws> {
    let factored = equations.factor()?;
    let width = equations.data.ncols();
    let (mut trace, mut max_eig) = (Mat::zeros(draws, width), Mat::zeros(draws, width));
    let work = 20 * equations.data.nrows() * width * factored.triangle.ncols();
    for rank in 0..width {
        let estimate = factored.estimate(rank)?;
        let (system, residuals) = (equations.dynamics(&estimate), equations.residuals(&estimate)?);
        let rows = residuals.nrows();
        let means: Vec<f64> =
            (0..width).map(|j| simd::sum(residuals.col_as_slice(j)) / rows as f64).collect();
        let statistics = threads::map(0..draws, work.saturating_mul(draws), |draw| {
            let mut random = Stream::new(seed, draw as u64);
            let signs: Vec<f64> = (0..rows).map(|_| [-1.0, 1.0][random.index(2)]).collect();
            let change = Mat::from_fn(rows, width, |t, j| {
                signs[t] * (residuals[(t, j)] - means[j]) - residuals[(t, j)]
            });
            let sample = perturbed(&system, equations.data, change.as_ref())?;
            let statistics = refactor(equations, sample.as_ref())?.statistics()?;
            Ok((simd::sum(&statistics[rank..]), statistics[rank]))
        })?;
        for (draw, pair) in statistics.into_iter().enumerate() {
            (trace[(draw, rank)], max_eig[(draw, rank)]) = pair;
        }
    }
    Ok(RankDraws { trace, max_eig })
}

/// Bands for the impulse responses, with the rank kept and all else estimated again in each draw.
pub fn response_bands(equations: Equations<'_>, estimate: &Estimate, plan: Plan) -> Result<Bands> {
    let (system, residuals) = (equations.dynamics(estimate), equations.residuals(estimate)?);
    bootstrap::response_bands(&system, equations.data, residuals.as_ref(), plan, |sample| {
        Ok(equations.dynamics(&refactor(equations, sample)?.estimate(estimate.beta.ncols())?))
    })
}

fn refactor<'a>(equations: Equations<'a>, data: MatRef<'a, f64>) -> Result<Factored> {
    Equations { data, ..equations }.factor().map_err(|error| match error {
        Error::Columns { .. } => Error::Data(
            "A bootstrap sample is degenerate, because the fitted system is explosive or the data \
             are too short for it. Use fewer lags or series, or draws=0."
                .into(),
        ),
        other => other,
    })
}
