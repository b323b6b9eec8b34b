//! Vector autoregressions.

use cotrend_core::var::bootstrap::Plan;
use cotrend_core::var::{self, Dynamics, Layout};
use faer::MatRef;
use pyo3::prelude::*;

use crate::call::compute;
use crate::convert::{Matrix, Record, record};

/// Python's `Dynamics`, as an argument.
#[derive(FromPyObject)]
pub struct System<'py> {
    slopes: Matrix<'py>,
    sigma: Matrix<'py>,
}

impl System<'_> {
    pub fn dynamics(&self) -> Dynamics {
        Dynamics { slopes: self.slopes.view().to_owned(), sigma: self.sigma.view().to_owned() }
    }
}

/// Python's `Bootstrap`, as an argument.
#[derive(FromPyObject)]
pub struct Bootstrap {
    horizon: usize,
    orthogonal: bool,
    draws: usize,
    level: f64,
    seed: u64,
}

impl Bootstrap {
    pub fn plan(&self, block: usize) -> Plan {
        let Self { horizon, orthogonal, draws, level, seed } = *self;
        Plan { horizon, orthogonal, draws, level, seed, block }
    }
}

#[pyfunction]
fn var_forecast<'py>(
    py: Python<'py>,
    system: System<'py>,
    history: Matrix<'py>,
    terms: Matrix<'py>,
) -> Record<'py> {
    let (system, history, terms) = (system.dynamics(), history.view(), terms.view());
    let (mean, se) =
        compute(py, || Ok((system.path(history, terms)?, system.forecast_se(terms.nrows())?)))?;
    record!(py, { mean: mean, se: se })
}

#[pyfunction]
fn var_responses<'py>(
    py: Python<'py>,
    system: System<'py>,
    horizon: usize,
    orthogonal: bool,
) -> Record<'py> {
    let system = system.dynamics();
    record!(py, { responses: compute(py, || system.responses(horizon, orthogonal))? })
}

/// Python's `Equations`, as an argument: the data and which regressors are taken from them.
#[derive(FromPyObject)]
struct Equations<'py> {
    data: Matrix<'py>,
    terms: usize,
    orders: Vec<usize>,
}

impl Equations<'_> {
    fn parts(&self) -> (Layout, MatRef<'_, f64>) {
        (Layout { terms: self.terms, orders: self.orders.clone() }, self.data.view())
    }
}

#[pyfunction]
fn var_fit<'py>(py: Python<'py>, equations: Equations<'py>) -> Record<'py> {
    let (layout, data) = equations.parts();
    let estimate = compute(py, || layout.estimate(data))?;
    record!(py, { params: estimate.params, sigma: estimate.sigma })
}

#[pyfunction]
fn var_orders<'py>(py: Python<'py>, data: Matrix<'py>, terms: usize, most: usize) -> Record<'py> {
    let data = data.view();
    record!(py, { ln_det: compute(py, || var::ln_det_by_order(data, terms, most))? })
}

#[pyfunction]
fn var_residuals<'py>(
    py: Python<'py>,
    equations: Equations<'py>,
    params: Matrix<'py>,
) -> Record<'py> {
    let ((layout, data), params) = (equations.parts(), params.view());
    record!(py, { residuals: compute(py, || layout.design(data).residuals(params))? })
}

#[pyfunction]
fn var_variances<'py>(
    py: Python<'py>,
    equations: Equations<'py>,
    window: Option<usize>,
) -> Record<'py> {
    let (layout, data) = equations.parts();
    record!(py, { variances: compute(py, || layout.variances(data, window))? })
}

#[pyfunction]
fn var_covariance<'py>(
    py: Python<'py>,
    equations: Equations<'py>,
    cells: Vec<(usize, usize)>,
    window: Option<usize>,
) -> Record<'py> {
    let (layout, data) = equations.parts();
    record!(py, { covariance: compute(py, || layout.covariance(data, &cells, window))? })
}

#[pyfunction]
fn var_bands<'py>(
    py: Python<'py>,
    equations: Equations<'py>,
    bootstrap: Bootstrap,
    block: usize,
) -> Record<'py> {
    let (layout, data) = equations.parts();
    let bands = compute(py, || layout.response_bands(data, bootstrap.plan(block)))?;
    record!(py, { lower: bands.lower, upper: bands.upper })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(var_forecast, module)?)?;
    module.add_function(wrap_pyfunction!(var_responses, module)?)?;
    module.add_function(wrap_pyfunction!(var_fit, module)?)?;
    module.add_function(wrap_pyfunction!(var_orders, module)?)?;
    module.add_function(wrap_pyfunction!(var_residuals, module)?)?;
    module.add_function(wrap_pyfunction!(var_variances, module)?)?;
    module.add_function(wrap_pyfunction!(var_covariance, module)?)?;
    module.add_function(wrap_pyfunction!(var_bands, module)?)
}
