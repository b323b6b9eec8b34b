//! Common stochastic trends of a panel.

use cotrend_core::Result;
use cotrend_core::numeric::optimize::Stopping;
use cotrend_core::numeric::random::Stream;
use cotrend_core::statespace::panel::Smoother;
use cotrend_core::trends::{
    self, Method, Parameters, Problem, Rotation, StandardErrors, Structure,
};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::call::compute;
use crate::convert::{Matrix, Record, record, slice};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct ProblemArg<'py> {
    values: Matrix<'py>,
    exog: Matrix<'py>,
    trends: usize,
    deterministic: usize,
    persistent: bool,
    trend_lags: usize,
}

impl ProblemArg<'_> {
    fn solve<T: Send>(
        &self,
        py: Python<'_>,
        task: impl FnOnce(&Problem<'_>) -> Result<T> + Send,
    ) -> PyResult<T> {
        let Self { trends, deterministic, persistent, trend_lags, .. } = *self;
        let structure = Structure { trends, deterministic, persistent, trend_lags };
        let (values, exog) = (self.values.view(), self.exog.view());
        compute(py, || task(&Problem::new(values, exog, structure)?))
    }

    fn smooth<T: Send>(
        &self,
        py: Python<'_>,
        parameters: ParametersArg<'_>,
        coefficients: Matrix<'_>,
        task: impl FnOnce(&Smoother<'_>) -> Result<T> + Send,
    ) -> PyResult<T> {
        let (parameters, coefficients) = (parameters.into(), coefficients.view());
        self.solve(py, |problem| problem.with_smoother(&parameters, coefficients, task))
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct ParametersArg<'py> {
    loadings: Matrix<'py>,
    noise_var: PyReadonlyArray1<'py, f64>,
    noise_ar: PyReadonlyArray1<'py, f64>,
    trend_ar: Matrix<'py>,
}

impl From<ParametersArg<'_>> for Parameters {
    fn from(given: ParametersArg<'_>) -> Self {
        Self {
            loadings: given.loadings.view().to_owned(),
            noise_var: slice(&given.noise_var).into_owned(),
            noise_ar: slice(&given.noise_ar).into_owned(),
            trend_ar: given.trend_ar.view().to_owned(),
        }
    }
}

fn parameters_record(py: Python<'_>, parameters: Parameters) -> Record<'_> {
    let Parameters { loadings, noise_var, noise_ar, trend_ar } = parameters;
    record!(py, { loadings: loadings, noise_var: noise_var, noise_ar: noise_ar, trend_ar: trend_ar })
}

fn errors_record(py: Python<'_>, errors: StandardErrors) -> Record<'_> {
    let record = parameters_record(py, errors.parameters)?;
    record.update(record!(py, { exog: errors.exog })?.as_mapping())?;
    Ok(record)
}

fn rotation_named(name: &str) -> Rotation {
    match name {
        "varimax" => Rotation::Varimax,
        "principal" => Rotation::Principal,
        _ => Rotation::Signal,
    }
}

#[pyfunction]
fn trends_fit<'py>(
    py: Python<'py>,
    problem: ProblemArg<'py>,
    method: &str,
    thorough: bool,
    tol: f64,
    max_iter: usize,
) -> Record<'py> {
    let method =
        if method == "principal" { Method::Principal } else { Method::Likelihood { thorough } };
    let fit = problem.solve(py, |problem| problem.fit(method, Stopping { tol, max_iter }))?;
    let record = parameters_record(py, fit.parameters)?;
    let outcome =
        record!(py, { at_floor: fit.at_floor, n_iter: fit.iterations, converged: fit.converged })?;
    record.update(outcome.as_mapping())?;
    Ok(record)
}

#[pyfunction]
fn trends_baseline(
    py: Python<'_>,
    problem: ProblemArg<'_>,
    tol: f64,
    max_iter: usize,
) -> PyResult<f64> {
    problem.solve(py, |problem| problem.llf_without_trends(Stopping { tol, max_iter }))
}

#[pyfunction]
fn trends_evaluate<'py>(
    py: Python<'py>,
    problem: ProblemArg<'py>,
    parameters: ParametersArg<'py>,
) -> Record<'py> {
    let parameters = parameters.into();
    let found = problem.solve(py, |problem| problem.evaluate(&parameters))?;
    record!(py, {
        llf: found.llf,
        trends: found.trends,
        coefficients: found.coefficients,
        standard_coefficients: found.standard_coefficients,
        persistence: found.persistence,
    })
}

#[pyfunction]
fn trends_rotate<'py>(
    py: Python<'py>,
    parameters: ParametersArg<'py>,
    rotation: &str,
) -> Record<'py> {
    let (parameters, rotation) = (Parameters::from(parameters), rotation_named(rotation));
    parameters_record(py, compute(py, || parameters.rotated(rotation))?)
}

#[pyfunction]
fn trends_filtered<'py>(
    py: Python<'py>,
    problem: ProblemArg<'py>,
    parameters: ParametersArg<'py>,
    coefficients: Matrix<'py>,
) -> Record<'py> {
    record!(py, { trends: problem.smooth(py, parameters, coefficients, |smoother| smoother.filtered())? })
}

#[pyfunction]
fn trends_spread<'py>(
    py: Python<'py>,
    problem: ProblemArg<'py>,
    parameters: ParametersArg<'py>,
    coefficients: Matrix<'py>,
) -> Record<'py> {
    record!(py, { se: problem.smooth(py, parameters, coefficients, |smoother| smoother.standard_errors())? })
}

#[pyfunction]
fn trends_fill<'py>(
    py: Python<'py>,
    problem: ProblemArg<'py>,
    parameters: ParametersArg<'py>,
    coefficients: Matrix<'py>,
) -> Record<'py> {
    record!(py, { mean: problem.smooth(py, parameters, coefficients, |smoother| smoother.fill(false))?.mean })
}

#[pyfunction]
fn trends_forecast<'py>(
    py: Python<'py>,
    problem: ProblemArg<'py>,
    parameters: ParametersArg<'py>,
    coefficients: Matrix<'py>,
    summed_from: Vec<Option<usize>>,
) -> Record<'py> {
    let forecast =
        problem.smooth(py, parameters, coefficients, |smoother| smoother.forecast(&summed_from))?;
    record!(py, { mean: forecast.mean, se: forecast.se })
}

#[pyfunction]
fn trends_information_errors<'py>(
    py: Python<'py>,
    problem: ProblemArg<'py>,
    parameters: ParametersArg<'py>,
    coefficients: Matrix<'py>,
    rotation: &str,
) -> Record<'py> {
    let (parameters, coefficients, rotation) =
        (parameters.into(), coefficients.view(), rotation_named(rotation));
    errors_record(
        py,
        problem
            .solve(py, |problem| problem.information_errors(&parameters, coefficients, rotation))?,
    )
}

#[pyfunction]
fn trends_bootstrap_errors<'py>(
    py: Python<'py>,
    problem: ProblemArg<'py>,
    parameters: ParametersArg<'py>,
    rotation: &str,
    max_iter: usize,
) -> Record<'py> {
    let (parameters, rotation) = (parameters.into(), rotation_named(rotation));
    errors_record(
        py,
        problem.solve(py, |problem| problem.bootstrap_errors(&parameters, rotation, max_iter))?,
    )
}

#[pyfunction]
fn trends_simulate<'py>(
    py: Python<'py>,
    loadings: Matrix<'py>,
    noise_var: PyReadonlyArray1<'py, f64>,
    nobs: usize,
    seed: u64,
) -> Record<'py> {
    let (loadings, noise_var) = (loadings.view(), slice(&noise_var));
    let (data, trends) =
        compute(py, || trends::simulate(loadings, &noise_var, nobs, Stream::new(seed, 0)))?;
    record!(py, { data: data, trends: trends })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(trends_fit, module)?)?;
    module.add_function(wrap_pyfunction!(trends_baseline, module)?)?;
    module.add_function(wrap_pyfunction!(trends_evaluate, module)?)?;
    module.add_function(wrap_pyfunction!(trends_rotate, module)?)?;
    module.add_function(wrap_pyfunction!(trends_filtered, module)?)?;
    module.add_function(wrap_pyfunction!(trends_spread, module)?)?;
    module.add_function(wrap_pyfunction!(trends_fill, module)?)?;
    module.add_function(wrap_pyfunction!(trends_forecast, module)?)?;
    module.add_function(wrap_pyfunction!(trends_information_errors, module)?)?;
    module.add_function(wrap_pyfunction!(trends_bootstrap_errors, module)?)?;
    module.add_function(wrap_pyfunction!(trends_simulate, module)?)
}
