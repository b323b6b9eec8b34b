//! The stationary dynamic factor model: two-step estimates, EM, and the model at given parameters.

use faer::{Mat, MatRef};

use super::components::{WarmStart, orient};
use super::maximization::LEAST_NOISE;
use super::maximization::{Autoregression, MOST_PERSISTENCE, reversed_lags, series_step};
use super::sample::Sample;
use crate::numeric::anderson::Anderson;
use crate::numeric::dense::{Cholesky, gram, inverse, product, symmetric_eigen};
use crate::numeric::optimize::Stopping;
use crate::numeric::simd::{axpy, dot};
use crate::numeric::threads::checkpoint;
use crate::statespace::panel::{Dynamics, Model, Panel, Shape, Smoother, Standardized, Start};
use crate::{Error, Result};

/// How well the gaps are filled for the principal components of the first step.
const FIRST_STEP: Stopping = Stopping { tol: 1e-6, max_iter: 50 };
/// The same where EM follows.
const ROUGH_START: Stopping = Stopping { tol: 0.05, max_iter: 3 };
/// EM could hardly move a variance that starts near zero.
const LEAST_STARTING_NOISE: f64 = 0.01;
const PLAIN_STEPS: usize = 5;

/// Parameters for standardised data, and factors whose shocks have unit covariance.
#[derive(Clone, Debug)]
pub struct Parameters {
    /// Factors × series.
    pub loadings: Mat<f64>,
    pub noise_var: Vec<f64>,
    pub noise_ar: Vec<f64>,
    /// `[A1 ... Ap]`.
    pub transition: Mat<f64>,
}

pub struct Fit {
    pub center: Vec<f64>,
    pub scale: Vec<f64>,
    pub parameters: Parameters,
    pub iterations: usize,
    pub converged: bool,
}

/// The two-step estimates, improved by EM if `stopping` is given. Its `tol` is a gain in log
/// likelihood for each value in the panel.
pub fn fit(values: MatRef<'_, f64>, shape: Shape, stopping: Option<Stopping>) -> Result<Fit> {
    let sample = Sample::new(values, true)?;
    let start = match stopping {
        Some(_) => two_step(&sample, shape, ROUGH_START, LEAST_STARTING_NOISE)?,
        None => two_step(&sample, shape, FIRST_STEP, LEAST_NOISE)?,
    };
    let (parameters, iterations, converged) = match stopping {
        None => (start, 0, true),
        Some(Stopping { tol, max_iter }) => {
            let panel = Panel::new(&sample.observed, Mat::zeros(values.nrows(), 0), shape)?;
            let count = values.nrows() * values.ncols() - sample.gaps.count();
            maximize(&panel, start, Stopping { tol: tol * count as f64, max_iter })?
        }
    };
    let Standardized { center, scale, .. } = sample.observed;
    Ok(Fit { center, scale, parameters: parameters.identified()?, iterations, converged })
}

/// Doz, Giannone and Reichlin's estimates: principal components, and regressions on them.
fn two_step(
    sample: &Sample<'_>,
    shape: Shape,
    filling: Stopping,
    least_noise: f64,
) -> Result<Parameters> {
    let ((periods, width), m) = (sample.shape(), shape.factors);
    let components = sample.extract(m, filling, &mut WarmStart::default())?.components;
    let factors = components.factors(sample)?;
    let loadings = Mat::from_fn(m, width, |j, i| {
        components.loadings[(i, j)] * components.scale[i] / sample.observed.scale[i]
    });
    let mut residuals = sample.unfilled();
    residuals.removed = (factors.clone(), loadings.clone());
    let noises = residuals.by_series(|i, u| {
        let squares = dot(u, u).max(f64::MIN_POSITIVE);
        let ar = if shape.persistent { dot(&u[1..], &u[..periods - 1]) / squares } else { 0.0 };
        let variance = squares / (periods - sample.gaps.by_series.of(i).len()) as f64;
        // Without neighbouring values the estimate is zero, where the likelihood is flat.
        let ar = if shape.persistent && ar == 0.0 { 0.1 } else { ar };
        Ok((
            (variance * (1.0 - ar * ar)).max(least_noise),
            ar.clamp(-MOST_PERSISTENCE, MOST_PERSISTENCE),
        ))
    })?;
    let (noise_var, noise_ar) = noises.into_iter().unzip();
    Parameters::new(
        loadings,
        noise_var,
        noise_ar,
        stable_autoregression(factors.as_ref(), shape.order)?,
    )
}

/// Least squares, with the roots drawn in if they are not all inside the unit circle.
fn stable_autoregression(factors: MatRef<'_, f64>, order: usize) -> Result<Autoregression> {
    let (m, rows) = (factors.ncols(), factors.nrows() - order);
    let runs = Mat::from_fn(rows, (order + 1) * m, |t, j| factors[(t + j / m, j % m)]);
    let no_pull = Mat::zeros(m, order * m);
    let mut fit =
        Autoregression::least_squares(gram(runs.as_ref()).as_ref(), rows, no_pull.as_ref())
            .ok()
            .filter(|fit| {
                symmetric_eigen(fit.shocks.as_ref()).is_ok_and(|pairs| pairs.values[m - 1] > 1e-12)
            })
            .ok_or_else(|| {
                Error::Data(
                    "The factors follow their own past exactly, as a line or a fixed cycle does. \
                         Remove such series, or use fewer lags or factors."
                        .into(),
                )
            })?;
    while order > 0 && fit.stationary().is_err() {
        checkpoint()?;
        for (j, mut column) in fit.coefficients.col_iter_mut().enumerate() {
            column *= 0.99_f64.powi((order - j / m) as i32);
        }
    }
    Ok(fit)
}

/// One point of the iteration: its likelihood, and where an EM step leads from it.
struct Visit {
    parameters: Parameters,
    llf: f64,
    image: Parameters,
}

/// EM, with a step replaced by an extrapolation of the last few wherever that does not lose.
fn maximize(
    panel: &Panel<'_>,
    start: Parameters,
    stopping: Stopping,
) -> Result<(Parameters, usize, bool)> {
    let mut current = visit(panel, start)?;
    let (mut anderson, mut small_gains) = (Anderson::new(10), 0);
    for iteration in 1..=stopping.max_iter {
        checkpoint()?;
        let proposal = anderson.extrapolate(&current.parameters.packed(), &current.image.packed());
        let proposal = proposal.filter(|_| iteration > PLAIN_STEPS);
        let next = match proposal.map(|packed| visit(panel, current.image.unpacked(&packed))) {
            Some(Ok(next)) if next.llf >= current.llf => next,
            Some(Err(Error::Interrupted)) => return Err(Error::Interrupted),
            rejected => {
                rejected.inspect(|_| anderson.forget());
                visit(panel, current.image.clone())?
            }
        };
        small_gains = if next.llf - current.llf <= stopping.tol { small_gains + 1 } else { 0 };
        if next.llf >= current.llf {
            current = next;
        }
        // One small gain may be a plain step between two extrapolations.
        if small_gains == 3 {
            return Ok((current.parameters, iteration, true));
        }
    }
    Ok((current.parameters, stopping.max_iter, false))
}

fn visit(panel: &Panel<'_>, parameters: Parameters) -> Result<Visit> {
    let (model, m) = (parameters.model()?, panel.shape.factors);
    let posterior = Smoother::new(panel, &model)?
        .posterior(|i, links| series_step(links, m, model.noise_ar[i]))?;
    let mut loadings = model.weights;
    for (i, step) in posterior.series.iter().enumerate() {
        axpy(loadings.col_as_slice_mut(i), 1.0, &step.shift);
    }
    let (noise_var, noise_ar) =
        posterior.series.iter().map(|step| (step.variance, step.ar)).unzip();
    let periods = panel.data.periods() - panel.shape.order;
    let factors = Autoregression::step(
        reversed_lags(parameters.transition.as_ref()),
        &posterior.factors,
        periods,
    )?;
    Ok(Visit {
        parameters,
        llf: posterior.llf,
        image: Parameters::new(loadings, noise_var, noise_ar, factors)?,
    })
}

impl Parameters {
    /// Rescales the factors so that their shocks have unit covariance.
    fn new(
        loadings: Mat<f64>,
        noise_var: Vec<f64>,
        noise_ar: Vec<f64>,
        factors: Autoregression,
    ) -> Result<Self> {
        let transition = reversed_lags(factors.coefficients.as_ref());
        Self { loadings, noise_var, noise_ar, transition }
            .in_basis(Cholesky::new(factors.shocks.as_ref())?.lower())
    }

    /// The same model for factors `g` with `f = basis g`.
    fn in_basis(mut self, basis: MatRef<'_, f64>) -> Result<Self> {
        let (m, inverse) = (basis.nrows(), inverse(basis)?);
        self.loadings = product(basis.transpose(), self.loadings.as_ref());
        for first in (0..self.transition.ncols()).step_by(m) {
            let block = &inverse * self.transition.subcols(first, m) * basis;
            self.transition.subcols_mut(first, m).copy_from(block);
        }
        Ok(self)
    }

    /// Rotates the factors so that `Λ'Σ⁻¹Λ` is diagonal and falling, and the loadings' sums positive.
    fn identified(self) -> Result<Self> {
        let (m, width) = self.loadings.shape();
        let weighted =
            Mat::from_fn(width, m, |i, j| self.loadings[(j, i)] / self.noise_var[i].sqrt());
        let mut basis = symmetric_eigen(gram(weighted.as_ref()).as_ref())?.vectors;
        let mut rotated = product(self.loadings.transpose(), basis.as_ref());
        for j in (0..m).filter(|&j| orient(rotated.col_as_slice_mut(j))) {
            basis.col_as_slice_mut(j).iter_mut().for_each(|value| *value = -*value);
        }
        self.in_basis(basis.as_ref())
    }

    /// As one vector, in coordinates that have no bounds near the estimates.
    fn packed(&self) -> Vec<f64> {
        let matrices = self.loadings.col_iter().chain(self.transition.col_iter());
        (matrices.flat_map(|column| column.iter().copied()))
            .chain(self.noise_var.iter().map(|variance| variance.ln()))
            .chain(self.noise_ar.iter().map(|ar| ar.atanh()))
            .collect()
    }

    fn unpacked(&self, packed: &[f64]) -> Self {
        let ((m, width), lags) = (self.loadings.shape(), self.transition.ncols());
        let (matrices, noise) = packed.split_at(m * (width + lags));
        let matrices = MatRef::from_column_major_slice(matrices, m, width + lags);
        let bounded = |x: &f64| x.tanh().clamp(-MOST_PERSISTENCE, MOST_PERSISTENCE);
        Self {
            loadings: matrices.get(.., ..width).to_owned(),
            transition: matrices.get(.., width..).to_owned(),
            noise_var: noise[..width].iter().map(|x| x.exp().max(LEAST_NOISE)).collect(),
            noise_ar: noise[width..].iter().map(bounded).collect(),
        }
    }

    fn model(&self) -> Result<Model> {
        let unit = Mat::identity(self.loadings.nrows(), self.loadings.nrows());
        Ok(Model {
            weights: self.loadings.clone(),
            noise_var: self.noise_var.clone(),
            noise_ar: self.noise_ar.clone(),
            noise_start: Start::Stationary,
            dynamics: Dynamics::new(self.transition.as_ref(), unit.as_ref(), Start::Stationary)?,
        })
    }

    /// Runs `work` on the smoother of `data`, which reaches `horizon` periods past their end.
    pub fn smooth<T>(
        &self,
        data: &Standardized<'_>,
        horizon: usize,
        work: impl FnOnce(&Smoother<'_>) -> Result<T>,
    ) -> Result<T> {
        let (factors, size) = self.transition.shape();
        let persistent = self.noise_ar.iter().any(|&ar| ar != 0.0);
        let shape = Shape { factors, order: size / factors, persistent };
        let panel = Panel::new(data, Mat::zeros(data.periods() + horizon, 0), shape)?;
        work(&Smoother::new(&panel, &self.model()?)?)
    }
}
