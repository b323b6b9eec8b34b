//! Least squares, from one triangular factor of the regressors and the targets side by side.
//!
//! The factor comes from the cross-products when that keeps about ten digits, and otherwise from a
//! QR factorisation of the data. It also holds every model that uses only the leading regressors.

use faer::linalg::triangular_inverse::invert_upper_triangular;
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{ColRef, Mat, MatRef, Par};

use super::dense::{self, Cholesky};
use super::lagged::{CrossProducts, Design, pieces, residual_weights};
use super::tiles::TILE_ROWS;
use super::{simd, threads};
use crate::{Error, Result};

/// Cross-products lose about as many digits as the largest variance inflation factor has.
const MOST_INFLATION: f64 = 1e6;
/// What rounding may leave of an exact relation, relative to the size of the values in it.
const DATA_ROUNDING: f64 = 16.0 * f64::EPSILON;
/// The same for the factorisation's own rounding, relative to the centred values.
const FACTOR_ROUNDING: f64 = 1e-13;

/// The regression of a design's last columns, the targets, on its first ones.
///
/// Coefficients and their covariances are those of the columns as given, not centred.
#[derive(Clone, Debug)]
pub struct LeastSquares {
    /// Upper triangular, with `R'R` the cross-products of all the centred columns.
    triangle: Mat<f64>,
    /// The inverse of the triangle, or at least of the regressors' part.
    inverse: Mat<f64>,
    regressors: usize,
    centres: Vec<f64>,
    constant: Option<usize>,
    nobs: usize,
    /// The columns of the first exact relation that involves a target.
    exact_relation: Option<Vec<usize>>,
}

impl LeastSquares {
    /// Fits by the fastest way that is accurate. Dependent regressors are an [`Error::Columns`].
    pub fn fit(design: &Design<'_>, regressors: usize) -> Result<Self> {
        Self::from_products(&design.cross_products()?, regressors)
            .map_or_else(|| Self::by_qr(design, regressors), Ok)
    }

    /// The fit from cross-products alone, or `None` if they are too ill-conditioned for it.
    pub fn from_products(products: &CrossProducts, regressors: usize) -> Option<Self> {
        let gram = &products.gram;
        let triangle = Cholesky::new(gram.as_ref()).ok()?.lower().transpose().to_owned();
        let inverse = inverted(triangle.as_ref());
        let mut precision = vec![0.0; gram.ncols()];
        for j in 0..gram.ncols() {
            let column = &inverse.col_as_slice(j)[..=j];
            precision.iter_mut().zip(column).for_each(|(sum, value)| *sum += value * value);
        }
        // Variation that is only the rounding of a large level is left for QR to diagnose.
        let sound = |j: usize| {
            let rounding =
                products.nobs as f64 * (16.0 * DATA_ROUNDING * products.centres[j]).powi(2);
            precision[j] * gram[(j, j)] <= MOST_INFLATION && precision[j] * rounding < 1.0
        };
        (0..gram.ncols()).all(sound).then(|| Self {
            triangle,
            inverse,
            regressors,
            centres: products.centres.clone(),
            constant: products.constant,
            nobs: products.nobs,
            exact_relation: None,
        })
    }

    /// The fit by Householder reflections, a block of rows at a time.
    pub fn by_qr(design: &Design<'_>, regressors: usize) -> Result<Self> {
        let mut fit = Self {
            triangle: qr_triangle(design)?,
            inverse: Mat::new(),
            regressors,
            centres: design.centres().to_vec(),
            constant: design.constant(),
            nobs: design.nobs(),
            exact_relation: None,
        };
        fit.require_squarable()?;
        match fit.first_relation() {
            Some(columns) if columns[columns.len() - 1] < regressors => Err(dependent(columns)),
            exact_relation => {
                let inverse = inverted(fit.triangle.submatrix(0, 0, regressors, regressors));
                fit.exact_relation = exact_relation;
                Ok(Self { inverse, ..fit })
            }
        }
    }

    fn require_squarable(&self) -> Result<()> {
        let extreme = |&j: &usize| {
            let size = self.triangle.col(j).norm_l2();
            size != 0.0 && !(1e-140..1e140).contains(&size)
        };
        (0..self.triangle.ncols()).find(extreme).map_or(Ok(()), |j| {
            let problem = "has values too large or too small to square. Change its units.".into();
            Err(Error::Columns { columns: vec![j], problem })
        })
    }

    /// The first column that is a combination of earlier ones to within rounding, after those.
    fn first_relation(&self) -> Option<Vec<usize>> {
        let width = self.triangle.ncols();
        let root_nobs = (self.nobs as f64).sqrt();
        let size: Vec<f64> = (0..width).map(|j| self.triangle.col(j).norm_l2()).collect();
        let rounding = |j: usize| {
            FACTOR_ROUNDING * size[j] + DATA_ROUNDING * root_nobs * self.centres[j].abs()
        };
        (0..width).find_map(|j| {
            let mut weights = self.triangle.submatrix(0, j, j, 1).to_owned();
            let earlier = self.triangle.submatrix(0, 0, j, j);
            solve_upper_triangular_in_place(earlier, weights.as_mut(), Par::Seq);
            let weights = weights.col_as_slice_mut(0);
            let noise = rounding(j) + (0..j).map(|i| weights[i].abs() * rounding(i)).sum::<f64>();
            if self.triangle[(j, j)].abs() > noise {
                return None;
            }
            let negligible = noise.max(1e-7 * size[j]);
            let matters = |i: usize, weight: f64| weight.abs() * size[i] > negligible;
            let mut columns: Vec<usize> =
                (0..j).filter(|&i| Some(i) != self.constant && matters(i, weights[i])).collect();
            if let Some(constant) = self.constant.filter(|&constant| constant < j) {
                let level = self.centres[j] - simd::dot(weights, &self.centres[..j]);
                // The weights' own errors are multiplied by the centres.
                let leverage = |&i: &usize| root_nobs * self.centres[i].abs() / size[i];
                let blur = 1.0 + columns.iter().map(leverage).sum::<f64>();
                if matters(constant, (weights[constant] + level) / blur) {
                    columns.insert(columns.partition_point(|&i| i < constant), constant);
                }
            }
            columns.push(j);
            Some(columns)
        })
    }

    pub fn nobs(&self) -> usize {
        self.nobs
    }

    pub fn regressors(&self) -> usize {
        self.regressors
    }

    pub fn targets(&self) -> usize {
        self.triangle.ncols() - self.regressors
    }

    /// The upper triangular `R` of all centred columns; its diagonal may have either sign. The block
    /// from `(i, i)` on is the factor of those columns once the first `i` are regressed out.
    pub fn triangle(&self) -> MatRef<'_, f64> {
        self.triangle.as_ref()
    }

    /// If a target is an exact combination of the columns before it, so that the residuals'
    /// covariance is singular: those columns, and last the target.
    pub fn exact_relation(&self) -> Option<&[usize]> {
        self.exact_relation.as_deref()
    }

    /// The coefficients, regressors × targets.
    pub fn coefficients(&self) -> Mat<f64> {
        self.coefficients_using(self.regressors)
    }

    /// The coefficients on the first `count` regressors alone, the constant among them if any.
    pub fn coefficients_using(&self, count: usize) -> Mat<f64> {
        let mut coefficients = self.uncentred(self.centred_coefficients(count));
        if let Some(constant) = self.constant.filter(|&constant| constant < count) {
            for j in 0..self.targets() {
                coefficients[(constant, j)] += self.centres[self.regressors + j];
            }
        }
        coefficients
    }

    /// The coefficients of the centred targets on the first `count` centred regressors.
    pub fn centred_coefficients(&self, count: usize) -> Mat<f64> {
        let mut solution = self.triangle.get(..count, self.regressors..).to_owned();
        let triangle = self.triangle.get(..count, ..count);
        solve_upper_triangular_in_place(triangle, solution.as_mut(), Par::Seq);
        solution
    }

    /// Turns weights on the leading centred columns into weights on the columns as given.
    pub fn uncentred(&self, mut weights: Mat<f64>) -> Mat<f64> {
        let count = weights.nrows();
        if let Some(constant) = self.constant.filter(|&constant| constant < count) {
            for j in 0..weights.ncols() {
                weights[(constant, j)] -=
                    simd::dot(weights.col_as_slice(j), &self.centres[..count]);
            }
        }
        weights
    }

    /// The residuals, periods × targets.
    pub fn residuals(&self, design: &Design<'_>) -> Result<Mat<f64>> {
        let coefficients = self.centred_coefficients(self.regressors);
        design.combine(residual_weights(coefficients.as_ref()).as_ref())
    }

    /// The residuals' cross-products, targets × targets, using the first `count` regressors.
    pub fn residual_products(&self, count: usize) -> Mat<f64> {
        dense::gram(self.triangle.get(count.., self.regressors..))
    }

    /// One target's sum of squared residuals using the first 0, 1, ..., all regressors. The entries
    /// that leave out the constant mean nothing.
    pub fn nested_ssr(&self, target: usize) -> Vec<f64> {
        let mut sums = self.triangle.col_as_slice(self.regressors + target).to_vec();
        let mut total = 0.0;
        for value in sums.iter_mut().rev() {
            total += *value * *value;
            *value = total;
        }
        sums.truncate(self.regressors + 1);
        sums
    }

    /// Whether sums of products of the centred regressors keep their digits once whitened.
    pub fn is_well_conditioned(&self) -> bool {
        let inflation =
            |j| self.triangle.col(j).squared_norm_l2() * self.whitener().row(j).squared_norm_l2();
        (0..self.regressors).all(|j| inflation(j) <= MOST_INFLATION)
    }

    /// The weights that make the centred regressors orthonormal: the inverse of their triangle.
    pub fn whitener(&self) -> MatRef<'_, f64> {
        self.inverse.get(..self.regressors, ..self.regressors)
    }

    /// A matrix `W` with `W W' = (X'X)⁻¹`.
    pub fn inverse_root(&self) -> Mat<f64> {
        self.uncentred(self.whitener().to_owned())
    }

    /// `(X'X)⁻¹`.
    pub fn inverse_gram(&self) -> Mat<f64> {
        dense::gram(self.inverse_root().transpose())
    }

    /// `X (X'X)⁻¹ C`, periods × combinations: the weight of each period's error in the combinations
    /// `C'b` of the coefficients. Times the residuals, these are the scores of a sandwich covariance.
    pub fn influence(
        &self,
        design: &Design<'_>,
        combinations: MatRef<'_, f64>,
    ) -> Result<Mat<f64>> {
        let whitened = dense::product(self.inverse_root().transpose(), combinations);
        design.combine(dense::product(self.whitener(), whitened.as_ref()).as_ref())
    }
}

fn dependent(columns: Vec<usize>) -> Error {
    if columns.len() > 1 {
        return Error::collinear(columns);
    }
    Error::Columns { columns, problem: "is zero in every period used. Leave it out.".into() }
}

fn inverted(triangle: MatRef<'_, f64>) -> Mat<f64> {
    let mut inverse = Mat::zeros(triangle.nrows(), triangle.ncols());
    invert_upper_triangular(inverse.as_mut(), triangle, Par::Seq);
    inverse
}

/// The triangular factor of a design's centred columns, dependent or not.
pub fn qr_triangle(design: &Design<'_>) -> Result<Mat<f64>> {
    let width = design.width();
    let height = (2 * TILE_ROWS).max(4 * width);
    let empty = || Mat::zeros(width, width);
    let parts = threads::map(design.tasks(height), design.nobs() * width * width, |rows| {
        pieces(rows, height).try_fold(empty(), |top, tile| stacked(top, design.table(tile)))
    })?;
    let mut parts = parts.into_iter();
    let first = parts.next().unwrap_or_else(empty);
    parts.try_fold(first, stacked)
}

/// The triangular factor of a triangle on top of further rows.
fn stacked(mut top: Mat<f64>, mut bottom: Mat<f64>) -> Result<Mat<f64>> {
    // The top is triangular already, so each reflection touches one row of it.
    for j in 0..top.ncols() {
        let (done, mut later) = bottom.as_mut().split_at_col_mut(j + 1);
        let below = dense::column_mut(done, j);
        let (pivot, length) = (top[(j, j)], ColRef::from_slice(below).norm_l2());
        if length < f64::MIN_POSITIVE {
            continue;
        }
        let diagonal = -pivot.hypot(length).copysign(pivot);
        let (scale, strength) = (1.0 / (pivot - diagonal), (diagonal - pivot) / diagonal);
        below.iter_mut().for_each(|value| *value *= scale);
        top[(j, j)] = diagonal;
        for i in 0..later.ncols() {
            let column = dense::column_mut(later.as_mut(), i);
            let step = strength * (top[(j, j + 1 + i)] + simd::dot(below, column));
            top[(j, j + 1 + i)] -= step;
            simd::axpy(column, -step, below);
        }
        if j % 64 == 0 {
            threads::checkpoint()?;
        }
    }
    Ok(top)
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::SolveLstsq;

    use super::*;
    use crate::numeric::lagged::series_of;
    use crate::numeric::random::Stream;

    fn noise(rows: usize, columns: usize) -> Mat<f64> {
        let mut random = Stream::new(3, 0);
        Mat::from_fn(rows, columns, |_, j| j as f64 + random.normal())
    }

    fn fit(data: &Mat<f64>, regressors: usize) -> Result<LeastSquares> {
        LeastSquares::fit(&Design::of_columns(true, series_of(data.as_ref())), regressors)
    }

    #[test]
    fn both_ways_agree_with_a_dense_solution() {
        let data = noise(3000, 6);
        let design = Design::of_columns(true, series_of(data.as_ref()));
        let x = Mat::from_fn(3000, 5, |t, j| design.raw(t, j));
        let y = data.subcols(4, 2);
        let inverse = dense::inverse(dense::gram(x.as_ref()).as_ref()).unwrap();
        let fast = LeastSquares::from_products(&design.cross_products().unwrap(), 5).unwrap();
        for fit in [fast, LeastSquares::by_qr(&design, 5).unwrap()] {
            for count in 1..=5 {
                let expected = x.subcols(0, count).qr().solve_lstsq(y);
                let residuals = y - x.subcols(0, count) * &expected;
                let products = dense::gram(residuals.as_ref());
                assert!((fit.coefficients_using(count) - expected).norm_max() < 1e-12);
                assert!((fit.residual_products(count) - &products).norm_max() < 1e-9);
                assert!((fit.nested_ssr(1)[count] - products[(1, 1)]).abs() < 1e-9);
            }
            let residuals = y - &x * fit.coefficients();
            assert!((fit.residuals(&design).unwrap() - residuals).norm_max() < 1e-12);
            assert!((fit.inverse_gram() - &inverse).norm_max() < 1e-14);
            let influence = fit.influence(&design, Mat::identity(5, 5).as_ref()).unwrap();
            assert!((influence - &x * &inverse).norm_max() < 1e-14);
        }
    }

    #[test]
    fn an_exact_quintic_keeps_its_digits() {
        let power = |t: usize, j: usize| (t as f64).powi(j as i32);
        let data = Mat::from_fn(21, 6, |t, j| match j {
            5 => (0..6).map(|j| power(t, j)).sum(),
            _ => power(t, j + 1),
        });
        let fit = fit(&data, 6).unwrap();
        assert!(fit.coefficients().col(0).iter().all(|b| (b - 1.0).abs() < 1e-8));
        assert_eq!(fit.exact_relation().unwrap().last(), Some(&6));
    }

    #[test]
    fn dependent_columns_are_named_at_any_level() {
        for offset in [0.0, 1e9] {
            let mut data = noise(200, 5);
            for t in 0..200 {
                data[(t, 0)] += offset;
                data[(t, 3)] = data[(t, 0)] + 0.3 * data[(t, 2)];
            }
            assert_eq!(fit(&data, 5).unwrap_err(), Error::collinear(vec![1, 3, 4]));
            assert_eq!(fit(&data, 4).unwrap().exact_relation(), Some(&[1, 3, 4][..]));
            data.col_mut(1).fill(0.1);
            assert_eq!(fit(&data, 5).unwrap_err(), Error::collinear(vec![0, 2]));
        }
    }
}
