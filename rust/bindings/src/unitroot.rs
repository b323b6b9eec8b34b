//! Unit-root and stationarity tests.

use cotrend_core::Result;
use cotrend_core::unitroot::{self, Lags, Outcome, Statistic};
use pyo3::prelude::*;

use crate::call::compute;
use crate::convert::{Matrix, Record, record};

fn each_series<'py>(
    py: Python<'py>,
    data: Matrix<'py>,
    test: impl Fn(&[f64]) -> Result<Statistic> + Send + Sync,
) -> Record<'py> {
    let data = data.view();
    let outcomes = compute(py, || unitroot::each_series(data, test))?;
    let failed = Statistic { value: f64::NAN, lags: 0, nobs: 0 };
    let found = |outcome: &Outcome| *outcome.statistic.as_ref().unwrap_or(&failed);
    record!(py, {
        stat: outcomes.iter().map(|outcome| found(outcome).value).collect::<Vec<_>>(),
        lags: outcomes.iter().map(|outcome| found(outcome).lags).collect::<Vec<_>>(),
        nobs: outcomes.iter().map(|outcome| found(outcome).nobs).collect::<Vec<_>>(),
        start: outcomes.iter().map(|outcome| outcome.rows.start).collect::<Vec<_>>(),
        stop: outcomes.iter().map(|outcome| outcome.rows.end).collect::<Vec<_>>(),
        problem: outcomes.into_iter().map(|outcome| outcome.statistic.err()).collect::<Vec<_>>(),
    })
}

/// `lags` is the order itself, or with a `criterion` the most that it may choose.
#[pyfunction]
fn dickey_fuller<'py>(
    py: Python<'py>,
    data: Matrix<'py>,
    terms: usize,
    gls: bool,
    criterion: Option<&str>,
    lags: Option<usize>,
) -> Record<'py> {
    let lags = match criterion {
        Some(name) => Lags::Chosen { aic: name == "aic", most: lags },
        None => Lags::Fixed(lags.unwrap_or(0)),
    };
    let test = if gls { unitroot::dfgls } else { unitroot::adf };
    each_series(py, data, |series| test(series, terms, lags))
}

#[pyfunction]
fn kpss<'py>(py: Python<'py>, data: Matrix<'py>, terms: usize, lags: Option<usize>) -> Record<'py> {
    each_series(py, data, |series| unitroot::kpss(series, terms, lags))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(dickey_fuller, module)?)?;
    module.add_function(wrap_pyfunction!(kpss, module)?)
}
