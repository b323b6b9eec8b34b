//! Principal-component and dynamic factor models.

use cotrend_core::factors::components::{Components, WarmStart};
use cotrend_core::factors::count::Number;
use cotrend_core::factors::diffusion::{self, Index};
use cotrend_core::factors::direct::{Form, Menu, Order};
use cotrend_core::factors::dynamic::{self, Parameters};
use cotrend_core::factors::network::{self, Training};
use cotrend_core::factors::nonlinear;
use cotrend_core::factors::precision::Residuals;
use cotrend_core::factors::sample::Sample;
use cotrend_core::numeric::optimize::Stopping;
use cotrend_core::statespace::panel::{Shape, Standardized};
use faer::{Mat, MatRef};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::call::compute;
use crate::convert::{Matrix, Output, Record, record, slice};

type Vector<'py> = PyReadonlyArray1<'py, f64>;

/// A number of factors, or else the position of the rule that chooses it, and the rule's limit.
type Choice = (usize, Option<usize>, Option<usize>);

fn number((count, rule, most): Choice) -> Number {
    rule.map_or(Number::Fixed(count), |rule| Number::Chosen { rule, most })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct StoredComponents<'py> {
    center: Vector<'py>,
    scale: Vector<'py>,
    loadings: Matrix<'py>,
    eigenvalues: Vector<'py>,
    noise: f64,
}

impl StoredComponents<'_> {
    fn read(&self) -> Components {
        Components {
            center: slice(&self.center).to_vec(),
            scale: slice(&self.scale).to_vec(),
            loadings: self.loadings.view().to_owned(),
            eigenvalues: slice(&self.eigenvalues).to_vec(),
            noise: self.noise,
        }
    }
}

fn stored(
    py: Python<'_>,
    components: Components,
    iterations: usize,
    converged: bool,
) -> Record<'_> {
    let Components { center, scale, loadings, eigenvalues, noise } = components;
    record!(py, {
        center: center, scale: scale, loadings: loadings, eigenvalues: eigenvalues, noise: noise,
        n_iter: iterations, converged: converged,
    })
}

#[pyfunction]
fn principal_components<'py>(
    py: Python<'py>,
    values: Matrix<'py>,
    choice: Choice,
    standardize: bool,
    tol: f64,
    max_iter: usize,
) -> Record<'py> {
    let (values, stopping) = (values.view(), Stopping { tol, max_iter });
    let (fit, factors, most) = compute(py, || {
        let sample = Sample::new(values, standardize)?;
        let mut fit =
            sample.choose_and_extract(number(choice), stopping, &mut WarmStart::default())?;
        let factors = fit.factors.take().map_or_else(|| fit.components.factors(&sample), Ok)?;
        Ok((fit, factors, sample.limit(number(choice))))
    })?;
    let out = stored(py, fit.components, fit.iterations, fit.converged)?;
    out.update(record!(py, { factors: factors, max_factors: most })?.as_mapping())?;
    Ok(out)
}

#[pyfunction]
fn project_components<'py>(
    py: Python<'py>,
    values: Matrix<'py>,
    components: StoredComponents<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    let (values, components) = (values.view(), components.read());
    compute(py, || components.project(values))?.into_python(py)
}

#[pyfunction]
fn component_precision<'py>(
    py: Python<'py>,
    values: Matrix<'py>,
    components: StoredComponents<'py>,
    factors: Matrix<'py>,
    what: &str,
) -> PyResult<Bound<'py, PyAny>> {
    let (values, components, factors) = (values.view(), components.read(), factors.view());
    let residuals = || Residuals::new(&components, values, factors);
    match what {
        "factor_se" => compute(py, || residuals()?.factor_se())?.into_python(py),
        "loading_se" => compute(py, || residuals()?.loading_se())?.into_python(py),
        _ => compute(py, || residuals()?.rsquared())?.into_python(py),
    }
}

#[pyfunction]
fn count_factors<'py>(
    py: Python<'py>,
    values: Matrix<'py>,
    most: Option<usize>,
    standardize: bool,
) -> Record<'py> {
    let values = values.view();
    let found = compute(py, || {
        let sample = Sample::new(values, standardize)?;
        sample.count(sample.most_factors(most))
    })?;
    record!(py, { criteria: found.criteria, counts: found.counts, eigenvalues: found.eigenvalues })
}

#[derive(FromPyObject)]
enum GivenOrder {
    Fixed(usize),
    Criterion(String),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct GivenForm {
    lags: GivenOrder,
    factor_lags: GivenOrder,
    max_lags: Option<usize>,
    average: bool,
    hidden_units: usize,
    seed: u64,
    tol: f64,
    max_iter: usize,
}

impl GivenForm {
    fn read(&self) -> Form {
        let order = |given: &GivenOrder| match given {
            GivenOrder::Fixed(count) => Order::Fixed(*count),
            GivenOrder::Criterion(name) if name == "aic" => Order::Aic,
            GivenOrder::Criterion(_) => Order::Bic,
        };
        let stopping = Stopping { tol: self.tol, max_iter: self.max_iter };
        Form {
            lags: order(&self.lags),
            factor_lags: order(&self.factor_lags),
            max_lags: self.max_lags,
            average: self.average,
            training: Training { units: self.hidden_units, seed: self.seed, stopping },
        }
    }
}

#[pyfunction]
fn diffusion_index<'py>(
    py: Python<'py>,
    values: Matrix<'py>,
    choice: Choice,
    tol: f64,
    max_iter: usize,
) -> Record<'py> {
    let (values, stopping) = (values.view(), Stopping { tol, max_iter });
    let fit =
        compute(py, || Index::fit(values, number(choice), stopping, &mut WarmStart::default()))?;
    let out = stored(py, fit.index.components, fit.iterations, fit.converged)?;
    let rest =
        record!(py, { members: fit.index.members, left_out: fit.left_out, max_factors: fit.most })?;
    out.update(rest.as_mapping())?;
    Ok(out)
}

fn index(stored: &Bound<'_, PyAny>) -> PyResult<Index> {
    let components = stored.extract::<StoredComponents<'_>>()?.read();
    Ok(Index { members: stored.get_item("members")?.extract()?, components })
}

#[pyfunction]
fn diffusion_table<'py>(
    py: Python<'py>,
    values: Matrix<'py>,
    stored: Bound<'py, PyAny>,
    regressors: Vec<usize>,
) -> PyResult<Bound<'py, PyAny>> {
    let (values, index) = (values.view(), index(&stored)?);
    compute(py, || index.table(values, &regressors))?.into_python(py)
}

#[pyfunction]
fn diffusion_forecast<'py>(
    py: Python<'py>,
    values: Matrix<'py>,
    table: Matrix<'py>,
    stored: Bound<'py, PyAny>,
    sample: Matrix<'py>,
    form: GivenForm,
    horizon: usize,
) -> Record<'py> {
    let (now, sample, index) = ((values.view(), table.view()), sample.view(), index(&stored)?);
    let path = compute(py, || index.forecast(now, sample, form.read(), horizon))?;
    record!(py, { mean: path.mean, se: path.se, converged: path.converged })
}

#[pyfunction]
fn diffusion_origins<'py>(
    py: Python<'py>,
    values: Matrix<'py>,
    samples: Vec<(usize, usize)>,
    regressors: Vec<usize>,
    choice: Choice,
    form: GivenForm,
    horizon: usize,
) -> Record<'py> {
    let (values, samples) =
        (values.view(), samples.iter().map(|rows| rows.0..rows.1).collect::<Vec<_>>());
    let origins = compute(py, || {
        diffusion::forecast_origins(
            values,
            &samples,
            &regressors,
            number(choice),
            form.read(),
            horizon,
        )
    })?;
    let by_step = |part: fn(&diffusion::Path) -> &Vec<f64>| {
        Mat::from_fn(origins.len(), horizon, |i, step| {
            origins[i].as_ref().map_or(f64::NAN, |origin| part(&origin.path)[step])
        })
    };
    let made = || origins.iter().flatten();
    record!(py, {
        mean: by_step(|path| &path.mean),
        se: by_step(|path| &path.se),
        at_limit: made().filter(|origin| origin.at_limit).count(),
        left_out: made().flat_map(|origin| origin.left_out.iter().copied()).collect::<Vec<_>>(),
    })
}

#[pyfunction]
fn one_step_equation<'py>(
    py: Python<'py>,
    table: Matrix<'py>,
    factors: usize,
    form: GivenForm,
) -> Record<'py> {
    let table = table.view();
    let (bse, equation) = compute(py, || {
        let equation = Menu::new(table, factors, table.nrows(), form.read())?.fit(table, 1)?;
        Ok((equation.standard_errors()?, equation))
    })?;
    let (converged, iterations) =
        equation.network.as_ref().map_or((true, 0), |fit| fit.convergence());
    record!(py, {
        columns: equation.terms.iter().map(|term| term.column).collect::<Vec<_>>(),
        lags: equation.terms.iter().map(|term| term.lag).collect::<Vec<_>>(),
        sigma: equation.variance().sqrt(),
        effective_size: equation.residuals.len() as f64 - equation.df(),
        params: equation.coefficients,
        bse: bse,
        converged: converged,
        n_iter: iterations,
    })
}

/// `inputs` has a column for each period.
#[pyfunction]
fn network_values<'py>(
    py: Python<'py>,
    params: Vector<'py>,
    inputs: Matrix<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    let (params, inputs) = (slice(&params), inputs.view());
    let at = |t| network::predict(&params, cotrend_core::numeric::dense::column(inputs, t));
    compute(py, || Ok((0..inputs.ncols()).map(at).collect::<Vec<_>>()))?.into_python(py)
}

#[pyfunction]
fn simulate_network<'py>(
    py: Python<'py>,
    params: Vector<'py>,
    recent: Vector<'py>,
    residuals: Vector<'py>,
    horizon_and_level: (usize, f64),
    draws_and_seed: (usize, u64),
) -> PyResult<Bound<'py, PyAny>> {
    let (params, recent, residuals) = (slice(&params), slice(&recent), slice(&residuals));
    compute(py, || {
        nonlinear::simulate(&params, &recent, &residuals, horizon_and_level, draws_and_seed)
    })?
    .into_python(py)
}

#[pyfunction]
fn linearity_sums(py: Python<'_>, series: Vector<'_>, lags: usize) -> PyResult<(f64, f64)> {
    let series = slice(&series);
    compute(py, || nonlinear::linearity(&series, lags))
}

#[pyfunction]
fn dynamic_factors<'py>(
    py: Python<'py>,
    values: Matrix<'py>,
    factors: usize,
    order: usize,
    persistent: bool,
    stopping: Option<(f64, usize)>,
) -> Record<'py> {
    let (values, stopping) =
        (values.view(), stopping.map(|(tol, max_iter)| Stopping { tol, max_iter }));
    let fit = compute(py, || dynamic::fit(values, Shape { factors, order, persistent }, stopping))?;
    let Parameters { loadings, noise_var, noise_ar, transition } = fit.parameters;
    record!(py, {
        center: fit.center, scale: fit.scale, loadings: loadings.transpose().to_owned(),
        noise_var: noise_var, noise_ar: noise_ar, transition: transition,
        n_iter: fit.iterations, converged: fit.converged,
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct StoredDynamics<'py> {
    center: Vector<'py>,
    scale: Vector<'py>,
    loadings: Matrix<'py>,
    noise_var: Vector<'py>,
    noise_ar: Vector<'py>,
    transition: Matrix<'py>,
}

impl StoredDynamics<'_> {
    fn read<'a>(&self, values: MatRef<'a, f64>) -> (Parameters, Standardized<'a>) {
        let [center, scale, noise_var, noise_ar] =
            [&self.center, &self.scale, &self.noise_var, &self.noise_ar]
                .map(|part| slice(part).to_vec());
        let (loadings, transition) =
            (self.loadings.view().transpose().to_owned(), self.transition.view().to_owned());
        (
            Parameters { loadings, noise_var, noise_ar, transition },
            Standardized { values, center, scale },
        )
    }
}

#[pyfunction]
fn smooth_dynamic_factors<'py>(
    py: Python<'py>,
    values: Matrix<'py>,
    stored: StoredDynamics<'py>,
) -> Record<'py> {
    let (parameters, data) = stored.read(values.view());
    let (posterior, se) = compute(py, || {
        parameters.smooth(&data, 0, |smoother| {
            Ok((smoother.posterior(|_, _| ())?, smoother.standard_errors()?))
        })
    })?;
    record!(py, { llf: posterior.llf, factors: posterior.z, se: se })
}

#[pyfunction]
fn fill_dynamic_factors<'py>(
    py: Python<'py>,
    values: Matrix<'py>,
    stored: StoredDynamics<'py>,
    with_se: bool,
) -> Record<'py> {
    let (parameters, data) = stored.read(values.view());
    let filled = compute(py, || parameters.smooth(&data, 0, |smoother| smoother.fill(with_se)))?;
    record!(py, { mean: filled.mean, se: filled.se })
}

#[pyfunction]
fn forecast_dynamic_factors<'py>(
    py: Python<'py>,
    values: Matrix<'py>,
    stored: StoredDynamics<'py>,
    horizon: usize,
) -> Record<'py> {
    let (parameters, data) = stored.read(values.view());
    let unsummed = vec![None; data.series()];
    let ahead =
        compute(py, || parameters.smooth(&data, horizon, |smoother| smoother.forecast(&unsummed)))?;
    record!(py, { mean: ahead.mean, se: ahead.se })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(principal_components, module)?)?;
    module.add_function(wrap_pyfunction!(project_components, module)?)?;
    module.add_function(wrap_pyfunction!(component_precision, module)?)?;
    module.add_function(wrap_pyfunction!(count_factors, module)?)?;
    module.add_function(wrap_pyfunction!(diffusion_index, module)?)?;
    module.add_function(wrap_pyfunction!(diffusion_table, module)?)?;
    module.add_function(wrap_pyfunction!(diffusion_forecast, module)?)?;
    module.add_function(wrap_pyfunction!(diffusion_origins, module)?)?;
    module.add_function(wrap_pyfunction!(one_step_equation, module)?)?;
    module.add_function(wrap_pyfunction!(network_values, module)?)?;
    module.add_function(wrap_pyfunction!(simulate_network, module)?)?;
    module.add_function(wrap_pyfunction!(linearity_sums, module)?)?;
    module.add_function(wrap_pyfunction!(dynamic_factors, module)?)?;
    module.add_function(wrap_pyfunction!(smooth_dynamic_factors, module)?)?;
    module.add_function(wrap_pyfunction!(fill_dynamic_factors, module)?)?;
    module.add_function(wrap_pyfunction!(forecast_dynamic_factors, module)?)
}
