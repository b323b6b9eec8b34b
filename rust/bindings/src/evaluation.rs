//! The benchmark of forecasts.

use cotrend_core::evaluation::random_walk;
use pyo3::prelude::*;

use crate::call::compute;
use crate::convert::{Matrix, Record, record};

#[pyfunction]
fn random_walks<'py>(
    py: Python<'py>,
    values: Matrix<'py>,
    starts: Vec<usize>,
    stops: Vec<usize>,
    drift: bool,
) -> Record<'py> {
    let values = values.view();
    let samples: Vec<_> = starts.into_iter().zip(stops).map(|(start, stop)| start..stop).collect();
    let fit = compute(py, || random_walk::fit(values, &samples, drift))?;
    record!(py, {
        drift: fit.drift,
        sigma: fit.sigma,
        drift_se: fit.drift_se,
        changes: fit.changes,
        last: fit.last,
        age: fit.age,
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(random_walks, module)?)
}
