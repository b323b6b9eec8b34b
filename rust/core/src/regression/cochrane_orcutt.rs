//! Regression with autoregressive errors, by iterated Cochrane-Orcutt.

use std::collections::HashMap;

use faer::{Mat, MatRef};

use super::fit::{Covariance, fit};
use crate::numeric::lagged::{Design, Term, pieces, residual_weights, series_of};
use crate::numeric::least_squares::{LeastSquares, compress};
use crate::numeric::tiles::TILE_ROWS;
use crate::numeric::{simd, threads};
use crate::{Error, Result};

/// The errors' autoregression at the end of the iterations.
#[derive(Clone, Debug)]
pub struct ErrorProcess {
    pub ar: Vec<f64>,
    pub se: Vec<f64>,
    pub iterations: usize,
    pub converged: bool,
}

/// Alternates between the coefficients given the errors' autoregression and the reverse, from
/// least squares, until no autoregressive coefficient moves by more than `tolerance`.
///
/// The design's series must reach `order` periods further back than its own terms read.
pub fn iterate(
    design: &Design<'_>,
    order: usize,
    covariance: Covariance,
    (tolerance, most_iterations): (f64, usize),
) -> Result<ErrorProcess> {
    let count = design.width() - 1;
    // Dependent regressors and exact fits show against the data's own rounding only.
    if let Some(columns) = LeastSquares::fit(design, count)?.exact_relation() {
        let problem = "are in an exact relation, which leaves no errors to model.".into();
        return Err(Error::Columns { columns: columns.to_vec(), problem });
    }
    let (lagged, centres) = compressed_lags(design, order)?;
    let mut solution = regress(lagged[0].as_ref())?;
    let (mut ar, mut iterations, mut converged) = (vec![0.0; order], 0, false);
    while !converged && iterations < most_iterations {
        threads::checkpoint()?;
        // The residuals of the original equation, not of the transformed one, at each lag.
        let weights = residual_weights(solution.coefficients().as_ref());
        let residuals: Vec<Mat<f64>> = lagged.iter().map(|table| table * &weights).collect();
        let table = Mat::from_fn(lagged[0].nrows(), order + 1, |i, j| {
            residuals[(j + 1) % (order + 1)][(i, 0)]
        });
        let next = regress(table.as_ref()).map_err(deterministic_errors)?.coefficients();
        let next = next.col_as_slice(0);
        converged = ar.iter().zip(next).all(|(old, new)| (old - new).abs() <= tolerance);
        ar.copy_from_slice(next);
        iterations += 1;
        let mut transformed = lagged[0].clone();
        ar.iter().zip(&lagged[1..]).for_each(|(&a, table)| transformed -= faer::Scale(a) * table);
        solution = regress(transformed.as_ref())?;
    }
    let mut params = solution.coefficients();
    if let Some(constant) = design.constant() {
        params[(constant, 0)] +=
            centres[count] - simd::dot(params.col_as_slice(0), &centres[..count]);
    }
    let se = standard_errors(design, params.as_ref(), order, covariance)?;
    Ok(ErrorProcess { ar, se, iterations, converged })
}

fn regress(table: MatRef<'_, f64>) -> Result<LeastSquares> {
    LeastSquares::fit(&Design::of_columns(false, series_of(table)), table.ncols() - 1)
}

fn deterministic_errors(error: Error) -> Error {
    match error {
        Error::Columns { .. } => {
            Error::Data("The errors follow a shorter autoregression exactly. Lower order.".into())
        }
        other => other,
    }
}

/// The design's centred columns at lags `0..=order`, and their centres.
///
/// One pass over the data reduces each to a few rows with the same cross-products as the whole
/// columns, so an iteration costs nothing that grows with the sample.
fn compressed_lags(design: &Design<'_>, order: usize) -> Result<(Vec<Mat<f64>>, Vec<f64>)> {
    let older = |term: Term, by: usize| match term {
        Term::Lag { series, lag } => Term::lag(series, lag + by),
        other => other,
    };
    let (mut terms, mut position) = (Vec::new(), HashMap::new());
    for term in design.terms().iter().flat_map(|&term| (0..=order).map(move |by| older(term, by))) {
        position.entry(term).or_insert_with(|| {
            terms.push(term);
            terms.len() - 1
        });
    }
    let wide = design.with_terms(terms, design.rows());
    let triangle = compress(&wide)?;
    let at_lag = |by: usize| {
        Mat::from_fn(triangle.nrows(), design.width(), |i, j| {
            let term = design.terms()[j];
            let value = triangle[(i, position[&older(term, by)])];
            match term {
                Term::Trend(_) => value - by as f64 * triangle[(i, position[&Term::Constant])],
                _ => value,
            }
        })
    };
    let centres = design.terms().iter().map(|term| wide.centres()[position[term]]).collect();
    Ok(((0..=order).map(at_lag).collect(), centres))
}

/// From the regression of the equation's residuals on their own lags.
fn standard_errors(
    design: &Design<'_>,
    params: MatRef<'_, f64>,
    order: usize,
    covariance: Covariance,
) -> Result<Vec<f64>> {
    let rows = design.rows();
    let residuals = design.over(rows.start - order..rows.end).residuals(params)?;
    let terms = (1..=order).chain([0]).map(|lag| Term::lag(0, lag)).collect();
    let own = Design::new(series_of(residuals.as_ref()), terms, order..residuals.nrows());
    let root = fit(&own, covariance).map_err(deterministic_errors)?.root;
    Ok(root.row_iter().map(|row| row.norm_l2()).collect())
}

/// Calls `work` with the design after `x[t] - ar[0] x[t-1] - ...` has been applied to each column.
///
/// The constant stays 1, so its coefficient there is the original one times `1 - Σ ar`.
pub fn quasi_differenced<T>(
    design: &Design<'_>,
    ar: &[f64],
    work: impl FnOnce(&Design<'_>) -> Result<T>,
) -> Result<T> {
    if ar.is_empty() {
        return work(design);
    }
    let (order, nobs) = (ar.len(), design.nobs());
    let shrink = 1.0 - ar.iter().sum::<f64>();
    let varying = (0..design.width()).filter(|&j| Some(j) != design.constant());
    let columns = threads::map(varying, 4 * nobs * design.width() * (order + 1), |j| {
        let mut column = Vec::with_capacity(nobs);
        let mut source = vec![0.0; TILE_ROWS + order];
        for tile in pieces(design.rows(), TILE_ROWS) {
            let source = &mut source[..tile.len() + order];
            design.fill(j, tile.start - order, source);
            column.extend(source[order..].iter().map(|x| x + shrink * design.centres()[j]));
            let written = &mut column[tile.start - design.rows().start..];
            for (lag, &weight) in (1..).zip(ar) {
                simd::axpy(written, -weight, &source[order - lag..][..tile.len()]);
            }
        }
        Ok(column)
    })?;
    let columns = columns.iter().map(Vec::as_slice).collect();
    work(&Design::of_columns(design.constant().is_some(), columns))
}
