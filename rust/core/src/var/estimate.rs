//! The unrestricted vector autoregression, by least squares.

use faer::{Mat, MatRef};

use super::Dynamics;
use super::bootstrap::{self, Bands, Plan};
use crate::numeric::bartlett::bartlett_sum_of;
use crate::numeric::dense::{self, Cholesky};
use crate::numeric::lagged::{Design, Term, series_of};
use crate::numeric::least_squares::LeastSquares;
use crate::numeric::threads;
use crate::{Error, Result};

/// The regressors of every equation: the deterministic terms, then each series' lags in turn.
#[derive(Clone, Debug)]
pub struct Layout {
    pub terms: usize,
    /// The number of lags of each series.
    pub orders: Vec<usize>,
}

/// What least squares finds.
pub struct Estimate {
    /// Regressors × equations.
    pub params: Mat<f64>,
    /// The residuals' covariance, divided by their degrees of freedom.
    pub sigma: Mat<f64>,
}

impl Layout {
    fn longest(&self) -> usize {
        self.orders.iter().copied().max().unwrap_or(0)
    }

    /// The series and lag of each regressor after the deterministic ones.
    fn lags(&self) -> impl Iterator<Item = (usize, usize)> {
        let of_series = |(series, &order)| (1..=order).map(move |lag| (series, lag));
        self.orders.iter().enumerate().flat_map(of_series)
    }

    pub fn design<'a>(&self, data: MatRef<'a, f64>) -> Design<'a> {
        design(data, self.terms, self.lags(), self.longest())
    }

    pub fn estimate(&self, data: MatRef<'_, f64>) -> Result<Estimate> {
        let fit = fit(&self.design(data), data.ncols())?;
        Ok(Estimate { params: fit.coefficients(), sigma: residual_covariance(&fit) })
    }

    fn dynamics(&self, estimate: Estimate) -> Dynamics {
        let width = self.orders.len();
        let mut slopes = Mat::zeros(self.longest() * width, width);
        for (row, (series, lag)) in (self.terms..).zip(self.lags()) {
            slopes.row_mut((lag - 1) * width + series).copy_from(estimate.params.row(row));
        }
        Dynamics { slopes, sigma: estimate.sigma }
    }

    /// Bootstrap bands for the impulse responses of the fit to `data`.
    pub fn response_bands(&self, data: MatRef<'_, f64>, plan: Plan) -> Result<Bands> {
        let estimate = self.estimate(data)?;
        let residuals = self.design(data).residuals(estimate.params.as_ref())?;
        let refit = |sample: MatRef<'_, f64>| Ok(self.dynamics(self.estimate(sample)?));
        bootstrap::response_bands(&self.dynamics(estimate), data, residuals.as_ref(), plan, refit)
    }

    /// The joint covariance of some coefficients, each given as (regressor, equation).
    ///
    /// With a `window` it is the Bartlett sandwich, not corrected for degrees of freedom.
    pub fn covariance(
        &self,
        data: MatRef<'_, f64>,
        cells: &[(usize, usize)],
        window: Option<usize>,
    ) -> Result<Mat<f64>> {
        let design = self.design(data);
        let fit = fit(&design, data.ncols())?;
        let Some(window) = window else {
            let (inverse, sigma) = (fit.inverse_gram(), residual_covariance(&fit));
            return Ok(Mat::from_fn(cells.len(), cells.len(), |i, j| {
                inverse[(cells[i].0, cells[j].0)] * sigma[(cells[i].1, cells[j].1)]
            }));
        };
        let mut regressors: Vec<usize> = cells.iter().map(|cell| cell.0).collect();
        regressors.sort_unstable();
        regressors.dedup();
        let influence = influence(&fit, &design, &regressors)?;
        let local = |&(i, equation)| (regressors.partition_point(|&other| other < i), equation);
        let cells: Vec<_> = cells.iter().map(local).collect();
        sandwich(&influence, &fit.residuals(&design)?, &cells, window)
    }

    /// The diagonal of [`Self::covariance`] for all coefficients, regressors × equations.
    pub fn variances(&self, data: MatRef<'_, f64>, window: Option<usize>) -> Result<Mat<f64>> {
        // The influence of only so many regressors is held at a time.
        const BATCH: usize = 16;
        let design = self.design(data);
        let fit = fit(&design, data.ncols())?;
        let (count, width) = (fit.regressors(), data.ncols());
        let Some(window) = window else {
            let (inverse, sigma) = (fit.inverse_gram(), residual_covariance(&fit));
            return Ok(Mat::from_fn(count, width, |i, j| inverse[(i, i)] * sigma[(j, j)]));
        };
        let residuals = fit.residuals(&design)?;
        let work = fit.nobs() * count * (count + 10 * width);
        let batches = threads::map(threads::blocks(count, BATCH), work, |batch| {
            let influence = influence(&fit, &design, &batch.collect::<Vec<_>>())?;
            let cells = (0..influence.ncols()).flat_map(|i| (0..width).map(move |j| (i, j)));
            let variance = |cell| Ok(sandwich(&influence, &residuals, &[cell], window)?[(0, 0)]);
            cells.map(variance).collect::<Result<Vec<_>>>()
        })?;
        Ok(MatRef::from_row_major_slice(&batches.concat(), count, width).to_owned())
    }
}

/// The log determinant of the residuals' covariance (divided by the rows) for each order from 0 to
/// `most`, all on the rows of the longest. A column at fault is numbered lag by lag.
pub fn ln_det_by_order(data: MatRef<'_, f64>, terms: usize, most: usize) -> Result<Vec<f64>> {
    let width = data.ncols();
    // Lag by lag, each order is a leading block, so one factor holds them all.
    let lags = (1..=most).flat_map(|lag| (0..width).map(move |series| (series, lag)));
    let fit = fit(&design(data, terms, lags, most), width)?;
    let ln_det = |order: usize| {
        let products = fit.residual_products(terms + order * width);
        Ok(Cholesky::new(products.as_ref())?.ln_det() - width as f64 * (fit.nobs() as f64).ln())
    };
    (0..=most).map(ln_det).collect()
}

fn design<'a>(
    data: MatRef<'a, f64>,
    terms: usize,
    lags: impl Iterator<Item = (usize, usize)>,
    longest: usize,
) -> Design<'a> {
    let targets = (0..data.ncols()).map(|series| (series, 0));
    let lagged = lags.chain(targets).map(|(series, lag)| Term::lag(series, lag));
    let columns = Term::deterministic(terms).chain(lagged).collect();
    Design::new(series_of(data), columns, longest..data.nrows())
}

/// An exact relation is refused, because it would leave the innovations' covariance singular.
fn fit(design: &Design<'_>, equations: usize) -> Result<LeastSquares> {
    let fit = LeastSquares::fit(design, design.width() - equations)?;
    match fit.exact_relation() {
        Some(columns) => Err(Error::Columns {
            columns: columns.to_vec(),
            problem: "are collinear: an exact relation leaves one series no innovation of its \
                      own. Leave that series out."
                .into(),
        }),
        None => Ok(fit),
    }
}

fn residual_covariance(fit: &LeastSquares) -> Mat<f64> {
    fit.residual_products(fit.regressors()) / (fit.nobs() - fit.regressors()) as f64
}

/// Each period's weight in the coefficients of some regressors.
fn influence(fit: &LeastSquares, design: &Design<'_>, regressors: &[usize]) -> Result<Mat<f64>> {
    let unit = |i, j: usize| f64::from(i == regressors[j]);
    fit.influence(design, Mat::from_fn(fit.regressors(), regressors.len(), unit).as_ref())
}

/// The Bartlett sum of the products of a column of `influence` and one of `residuals`, by cell.
fn sandwich(
    influence: &Mat<f64>,
    residuals: &Mat<f64>,
    cells: &[(usize, usize)],
    window: usize,
) -> Result<Mat<f64>> {
    bartlett_sum_of((residuals.nrows(), cells.len()), window, |cell, start, out| {
        let weights = &dense::column(influence.as_ref(), cells[cell].0)[start..];
        let errors = &dense::column(residuals.as_ref(), cells[cell].1)[start..];
        out.iter_mut().zip(weights).zip(errors).for_each(|((to, w), e)| *to = w * e);
    })
}
