//! Trend and cycle of one series.

use cotrend_core::decomposition::{self, Arima, Components, Model};
use cotrend_core::numeric::optimize::Stopping;
use faer::Mat;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::call::compute;
use crate::convert::{Record, record, slice};

/// A model as Python describes it: an ARIMA if it has an MA order, else unobserved components.
#[derive(FromPyObject)]
struct Form {
    ar: usize,
    ma: Option<usize>,
    correlated: bool,
}

impl Form {
    fn model(&self) -> Box<dyn Model> {
        match self.ma {
            Some(q) => Box::new(Arima { p: self.ar, q }),
            None => Box::new(Components { p: self.ar, correlated: self.correlated }),
        }
    }
}

#[pyfunction]
fn trend_cycle_fit<'py>(
    py: Python<'py>,
    form: Form,
    levels: PyReadonlyArray1<'py, f64>,
    breaks: Vec<usize>,
    tol: f64,
    max_iter: usize,
) -> Record<'py> {
    let (levels, stopping) = (slice(&levels), Stopping { tol, max_iter });
    let fit =
        compute(py, || decomposition::fit(form.model().as_ref(), &levels, &breaks, stopping))?;
    let (maxima, best) = (&fit.maxima, &fit.maxima[0]);
    record!(py, {
        params: best.estimates.clone(),
        bse: fit.standard_errors,
        boundary: best.boundary.clone(),
        converged: best.converged,
        n_iter: best.iterations,
        optima: Mat::from_fn(maxima.len(), best.estimates.len(), |i, j| maxima[i].estimates[j]),
        optima_llf: maxima.iter().map(|maximum| maximum.llf).collect::<Vec<_>>(),
        optima_starts: maxima.iter().map(|maximum| maximum.starts).collect::<Vec<_>>(),
        optima_boundary: maxima.iter().map(|maximum| maximum.boundary.contains(&true)).collect::<Vec<_>>(),
    })
}

#[pyfunction]
fn trend_cycle_split<'py>(
    py: Python<'py>,
    form: Form,
    levels: PyReadonlyArray1<'py, f64>,
    breaks: Vec<usize>,
    estimates: Vec<f64>,
) -> Record<'py> {
    let levels = slice(&levels);
    let split =
        compute(py, || decomposition::split(form.model().as_ref(), &levels, &breaks, &estimates))?;
    record!(py, {
        llf: split.llf,
        predicted: split.predicted,
        predicted_sd: split.predicted_sd,
        filtered_level: split.filtered.level,
        filtered_cycle: split.filtered.signal,
        smoothed_level: split.smoothed.level,
        smoothed_cycle: split.smoothed.signal,
        smoothed_cycle_sd: split.smoothed_signal_sd,
    })
}

#[pyfunction]
fn trend_cycle_wold(
    py: Python<'_>,
    form: Form,
    parameters: Vec<f64>,
    horizon: usize,
) -> Record<'_> {
    let wold = compute(py, || decomposition::wold(form.model().as_ref(), &parameters))?;
    record!(py, {
        response: wold.response(horizon),
        innovation_sd: wold.innovation_sd,
        long_run_impact: wold.long_run_impact,
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(trend_cycle_fit, module)?)?;
    module.add_function(wrap_pyfunction!(trend_cycle_split, module)?)?;
    module.add_function(wrap_pyfunction!(trend_cycle_wold, module)?)
}
