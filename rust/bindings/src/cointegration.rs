//! Rank tests and error-correction models.

use cotrend_core::cointegration::limits::{Limit, Statistic};
use cotrend_core::cointegration::{self, Equations, Estimate, bootstrap, engle_granger};
use faer::Mat;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::call::compute;
use crate::convert::{Matrix, Record, record, slice};
use crate::var::Bootstrap;

/// Python's `Equations`, as an argument.
#[derive(FromPyObject)]
struct Model<'py> {
    values: Matrix<'py>,
    lags: usize,
    free: Matrix<'py>,
    restricted: Matrix<'py>,
}

impl Model<'_> {
    fn equations(&self) -> Equations<'_> {
        let (free, restricted) = (self.free.view(), self.restricted.view());
        Equations { data: self.values.view(), lags: self.lags, free, restricted }
    }
}

/// What `vecm_estimate` returns, as an argument.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Parameters<'py> {
    alpha: Matrix<'py>,
    beta: Matrix<'py>,
    short_run: Matrix<'py>,
    sigma: Matrix<'py>,
}

impl Parameters<'_> {
    fn estimate(&self) -> Estimate {
        let [alpha, beta, short_run, sigma] =
            [&self.alpha, &self.beta, &self.short_run, &self.sigma]
                .map(|matrix| matrix.view().to_owned());
        Estimate { alpha, beta, short_run, sigma }
    }
}

#[pyfunction]
fn johansen_statistics<'py>(py: Python<'py>, model: Model<'py>) -> Record<'py> {
    let equations = model.equations();
    record!(py, { max_eig: compute(py, || equations.factor()?.statistics())? })
}

/// For statistics by null rank: their p-values, and critical values as ranks × sizes.
#[pyfunction]
fn johansen_limits<'py>(
    py: Python<'py>,
    case: usize,
    trace: bool,
    statistics: PyReadonlyArray1<'py, f64>,
    sizes: Vec<f64>,
) -> Record<'py> {
    let values = slice(&statistics);
    let statistic = if trace { Statistic::Trace } else { Statistic::MaxEig };
    let (pvalues, critical) = compute(py, || {
        let limits: Vec<_> =
            (1..=values.len()).rev().map(|n| Limit::new(case, statistic, n)).collect();
        let pvalues: Vec<_> = limits.iter().zip(&*values).map(|(l, &x)| l.pvalue(x)).collect();
        let critical = |rank: usize, j: usize| limits[rank].critical_value(sizes[j]);
        Ok((pvalues, Mat::from_fn(limits.len(), sizes.len(), critical)))
    })?;
    record!(py, { pvalues: pvalues, critical: critical })
}

#[pyfunction]
fn johansen_draws<'py>(py: Python<'py>, model: Model<'py>, draws: usize, seed: u64) -> Record<'py> {
    let equations = model.equations();
    let found = compute(py, || bootstrap::rank_draws(equations, draws, seed))?;
    record!(py, { trace: found.trace, max_eig: found.max_eig })
}

#[pyfunction]
fn engle_granger_draws(
    py: Python<'_>,
    periods: usize,
    series: usize,
    polynomials: usize,
    draws: usize,
) -> Record<'_> {
    let found = compute(py, || engle_granger::null_draws(periods, series, polynomials, draws))?;
    record!(py, { statistics: found })
}

#[pyfunction]
fn vecm_triangle<'py>(py: Python<'py>, model: Model<'py>) -> Record<'py> {
    let equations = model.equations();
    record!(py, { triangle: compute(py, || equations.factor())?.triangle })
}

#[pyfunction]
fn vecm_estimate<'py>(py: Python<'py>, model: Model<'py>, rank: usize) -> Record<'py> {
    let equations = model.equations();
    let (found, triangle) = compute(py, || {
        let factored = equations.factor()?;
        Ok((factored.estimate(rank)?, factored.triangle))
    })?;
    record!(py, {
        alpha: found.alpha,
        beta: found.beta,
        short_run: found.short_run,
        sigma: found.sigma,
        triangle: triangle,
    })
}

#[pyfunction]
fn vecm_residuals<'py>(py: Python<'py>, model: Model<'py>, at: Parameters<'py>) -> Record<'py> {
    let (equations, estimate) = (model.equations(), at.estimate());
    record!(py, { residuals: compute(py, || equations.residuals(&estimate))? })
}

#[pyfunction]
fn vecm_slopes<'py>(py: Python<'py>, model: Model<'py>, at: Parameters<'py>) -> Record<'py> {
    let (equations, estimate) = (model.equations(), at.estimate());
    record!(py, { slopes: compute(py, || Ok(equations.dynamics(&estimate)))?.slopes })
}

#[pyfunction]
fn vecm_bands<'py>(
    py: Python<'py>,
    model: Model<'py>,
    at: Parameters<'py>,
    request: Bootstrap,
) -> Record<'py> {
    let (equations, estimate) = (model.equations(), at.estimate());
    let bands = compute(py, || bootstrap::response_bands(equations, &estimate, request.plan(1)))?;
    record!(py, { lower: bands.lower, upper: bands.upper })
}

#[pyfunction]
fn canonical<'py>(py: Python<'py>, table: Matrix<'py>, given: usize, first: usize) -> Record<'py> {
    let table = table.view();
    let found = compute(py, || cointegration::canonical(table, given, first))?;
    record!(py, { gains: found.gains, vectors: found.vectors })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(johansen_statistics, module)?)?;
    module.add_function(wrap_pyfunction!(johansen_limits, module)?)?;
    module.add_function(wrap_pyfunction!(johansen_draws, module)?)?;
    module.add_function(wrap_pyfunction!(engle_granger_draws, module)?)?;
    module.add_function(wrap_pyfunction!(vecm_triangle, module)?)?;
    module.add_function(wrap_pyfunction!(vecm_estimate, module)?)?;
    module.add_function(wrap_pyfunction!(vecm_residuals, module)?)?;
    module.add_function(wrap_pyfunction!(vecm_slopes, module)?)?;
    module.add_function(wrap_pyfunction!(vecm_bands, module)?)?;
    module.add_function(wrap_pyfunction!(canonical, module)?)
}
