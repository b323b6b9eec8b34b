//! Starting points: principal components of the levels, or of the changes.

use std::ops::Range;

use faer::reborrow::{IntoConst, ReborrowMut};
use faer::{Mat, MatRef};

use super::problem::{Point, Problem};
use crate::Result;
use crate::numeric::dense::{Cholesky, column_mut, gram, product};
use crate::numeric::eigen::Leading;
use crate::numeric::simd::zero_missing;

/// Levels show the trends best when the noise is short-lived, and changes when it wanders too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum View {
    Levels,
    Changes,
}

/// The data less their regressors, as levels or changes, with zeros for the missing values.
struct Matrix<'a> {
    problem: &'a Problem<'a>,
    view: View,
    coefficients: Mat<f64>,
}

impl Matrix<'_> {
    fn rows(&self) -> Range<usize> {
        usize::from(self.view == View::Changes)..self.problem.data.periods()
    }

    fn tile<'b>(
        &self,
        buffer: &'b mut Mat<f64>,
        rows: Range<usize>,
        columns: Range<usize>,
    ) -> MatRef<'b, f64> {
        let (lead, x) = (self.rows().start, self.problem.regressors.as_ref());
        let mut tile = self.problem.data.residuals(
            buffer,
            rows.start - lead..rows.end,
            columns,
            x,
            self.coefficients.as_ref(),
        );
        for k in 0..tile.ncols() {
            let values = column_mut(tile.rb_mut(), k);
            if lead > 0 {
                (1..values.len()).for_each(|t| values[t - 1] = values[t] - values[t - 1]);
            }
            zero_missing(values);
        }
        tile.into_const().get(..rows.len(), ..)
    }

    fn times(&self, right: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let data = &self.problem.data;
        data.times(
            self.rows(),
            right,
            || data.tile_buffer(),
            |buffer, rows, columns| self.tile(buffer, rows, columns),
        )
    }

    fn transposed_times(&self, right: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let data = &self.problem.data;
        data.transposed_times(
            self.rows(),
            right,
            || data.tile_buffer(),
            |buffer, rows, columns| self.tile(buffer, rows, columns),
        )
    }

    /// Moves the coefficients to least squares in this view; with gaps, only towards it.
    fn regress(&mut self) -> Result<()> {
        let x = &self.problem.regressors;
        let x = if self.view == View::Levels { x.clone() } else { changes(x.as_ref()) };
        let sums = self.transposed_times(x.as_ref())?;
        self.coefficients += Cholesky::new(gram(x.as_ref()).as_ref())?.solve(sums.transpose());
        Ok(())
    }

    /// Sets the constants so that each series starts with no noise, as a random walk would.
    fn anchor(&mut self) {
        let (data, x) = (&self.problem.data, &self.problem.regressors);
        for i in 0..data.series() {
            let first = (0..data.periods()).find(|&t| !data.at(t, i).is_nan()).unwrap_or(0);
            let fitted = x.row(first) * self.coefficients.col(i);
            self.coefficients[(0, i)] += data.at(first, i) - fitted;
        }
    }
}

/// The first row, then the differences.
fn changes(x: MatRef<'_, f64>) -> Mat<f64> {
    Mat::from_fn(x.nrows(), x.ncols(), |t, j| x[(t, j)] - if t > 0 { x[(t - 1, j)] } else { 0.0 })
}

pub fn start(problem: &Problem<'_>, view: View) -> Result<Point> {
    let (structure, periods, width) =
        (problem.structure, problem.data.periods(), problem.data.series());
    let (m, terms) = (structure.trends, problem.regressors.ncols());
    let mut matrix = Matrix { problem, view, coefficients: Mat::zeros(terms, width) };
    if terms > usize::from(structure.deterministic > 0) {
        matrix.regress()?;
    }
    if view == View::Changes && structure.deterministic > 0 {
        matrix.anchor();
    }
    // A start needs no more than a rough answer.
    let leading = Leading { count: m, tol: 0.02, start: None };
    let axes = leading
        .of_operator(width, |block| matrix.transposed_times(matrix.times(block)?.as_ref()))?
        .vectors;
    let scores = matrix.times(axes.as_ref())?;
    let shocks = if view == View::Levels { changes(scores.as_ref()) } else { scores };
    // The ridge keeps a column from being zero, where its gradient would be zero too.
    let covariance = gram(shocks.get(1.., ..)) / periods as f64 + Mat::<f64>::identity(m, m) * 1e-4;
    let loadings = product(axes.as_ref(), Cholesky::new(covariance.as_ref())?.lower()) * 0.9;

    let wanders = structure.persistent && view == View::Changes;
    let unexplained = |i: usize| (1.0 - loadings.row(i).squared_norm_l2()).max(0.1);
    Ok(Point {
        weights: faer::concat![[loadings.transpose()], [matrix.coefficients]],
        noise_var: (0..width).map(|i| unexplained(i) / if wanders { 1.0 } else { 2.0 }).collect(),
        noise_ar: vec![
            if wanders {
                1.0
            } else if structure.persistent {
                0.5
            } else {
                0.0
            };
            width
        ],
        trend_ar: Mat::zeros(m, m * structure.trend_lags),
    })
}
