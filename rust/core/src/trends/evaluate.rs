//! What given parameters imply for a panel: likelihood, trends, filled gaps and forecasts.

use faer::{Mat, MatRef};

use super::curvature::{Curvature, Layout, regressor_moments};
use super::likelihood::{Likelihood, general_score};
use super::problem::{Parameters, Point, Problem};
use crate::Result;
use crate::numeric::dense::column;
use crate::numeric::lagged::pieces;
use crate::numeric::simd::{self, or_zero};
use crate::numeric::threads::checkpoint;
use crate::statespace::panel::{Panel, Smoother, TILE_ROWS};

/// The outcome of one pass over the data.
pub struct Evaluation {
    pub llf: f64,
    /// The smoothed trends.
    pub trends: Mat<f64>,
    /// The generalised least-squares coefficients, series × terms.
    pub coefficients: Mat<f64>,
    /// The same in standard units, as the methods that continue from an evaluation take them.
    pub standard_coefficients: Mat<f64>,
    /// Series × 2: the first autocorrelation of the residuals, and of their changes.
    pub persistence: Mat<f64>,
}

impl Problem<'_> {
    pub fn evaluate(&self, parameters: &Parameters) -> Result<Evaluation> {
        let mut point = self.standardize(parameters);
        let m = point.trends();
        let (llf, trends, coefficients) = match Likelihood::new(self)? {
            Likelihood::Basic(kronecker) => {
                let solution = kronecker.solve(&point)?;
                (solution.score.llf, solution.trends, solution.coefficients)
            }
            Likelihood::General(panel) => {
                let coefficients = self.generalized_least_squares(&panel, &point)?;
                point.weights.get_mut(m.., ..).copy_from(&coefficients);
                let posterior = Smoother::new(&panel, &point.model()?)?.posterior(|_, _| ())?;
                (posterior.llf, posterior.z.get(.., ..m).to_owned(), coefficients)
            }
        };
        point.weights.get_mut(m.., ..).copy_from(&coefficients);
        Ok(Evaluation {
            persistence: self.persistence(
                faer::concat![[trends, self.regressors]].as_ref(),
                point.weights.as_ref(),
            )?,
            llf: llf + self.ln_jacobian(),
            trends,
            coefficients: self.unstandardize_coefficients(coefficients.as_ref()),
            standard_coefficients: coefficients,
        })
    }

    /// Runs `task` on the smoother, at the `standard_coefficients` of an evaluation.
    pub fn with_smoother<T>(
        &self,
        parameters: &Parameters,
        coefficients: MatRef<'_, f64>,
        task: impl FnOnce(&Smoother<'_>) -> Result<T>,
    ) -> Result<T> {
        task(&Smoother::new(&self.panel()?, &self.point(parameters, coefficients).model()?)?)
    }

    pub(super) fn point(&self, parameters: &Parameters, coefficients: MatRef<'_, f64>) -> Point {
        let mut point = self.standardize(parameters);
        point.weights.get_mut(self.structure.trends.., ..).copy_from(coefficients);
        point
    }

    fn persistence(&self, z: MatRef<'_, f64>, weights: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let strips = self.data.by_strip(z.ncols(), |columns| {
            let (mut buffer, mut sums) = (self.data.tile_buffer(), vec![[0.0; 4]; columns.len()]);
            for rows in pieces(2..self.data.periods(), TILE_ROWS - 1) {
                let rows = rows.start - 2..rows.end;
                let tile = self.data.residuals(&mut buffer, rows, columns.clone(), z, weights);
                for (k, sums) in sums.iter_mut().enumerate() {
                    let u = column(tile.as_ref(), k);
                    let more = simd::sums([u, &u[1..], &u[2..]], |[a, b, c]| {
                        let (change, before) = (or_zero(c - b), or_zero(b - a));
                        [or_zero(c * b), or_zero(c * c), change * before, change * change]
                    });
                    simd::axpy(sums, 1.0, &more);
                }
            }
            Ok(sums)
        })?;
        let sums = strips.concat();
        let ratio = |i: usize, j: usize| sums[i][2 * j] / (sums[i][2 * j + 1] + f64::MIN_POSITIVE);
        Ok(Mat::from_fn(sums.len(), 2, ratio))
    }

    /// The coefficients that maximise the likelihood, by preconditioned conjugate gradients. Their
    /// normal equations couple all series, and are never formed.
    fn generalized_least_squares(&self, panel: &Panel<'_>, point: &Point) -> Result<Mat<f64>> {
        const MOST_STEPS: usize = 500;
        // The squared distance left to the solution, in standard errors.
        const TOLERANCE: f64 = 1e-20;
        let mut solution = Mat::zeros(self.regressors.ncols(), self.data.series());
        if solution.nrows() == 0 {
            return Ok(solution);
        }
        let model = point.model()?;
        let smoother = Smoother::new(panel, &model)?;
        let layout = Layout::new(self, point.weights.nrows());
        let score = general_score(&smoother)?;
        let curvature = Curvature::new(
            layout,
            point.clone(),
            score,
            regressor_moments(self, &layout).as_ref(),
            self.data.periods(),
        )?;
        let precondition = curvature.for_coefficients()?;
        let inner = |a: &Mat<f64>, b: &Mat<f64>| {
            (0..a.ncols()).map(|i| a.col(i).transpose() * b.col(i)).sum::<f64>()
        };

        let at_zero = smoother.coefficient_score(solution.as_ref())?;
        let mut residual = at_zero.clone();
        let mut direction = precondition(&residual);
        let mut distance = inner(&residual, &direction);
        let first = distance;
        for _ in 0..MOST_STEPS {
            checkpoint()?;
            if distance <= TOLERANCE.max(1e-28 * first) {
                break;
            }
            // The score is linear, so a difference of two is the exact product with the Hessian.
            // Stretching the direction to the size of the first keeps that difference's digits.
            let stretch = (first / distance).sqrt();
            let image =
                (&at_zero - smoother.coefficient_score((&direction * stretch).as_ref())?) / stretch;
            let curve = inner(&direction, &image);
            if curve <= 0.0 {
                break;
            }
            solution += &direction * (distance / curve);
            residual -= image * (distance / curve);
            let preconditioned = precondition(&residual);
            let next = inner(&residual, &preconditioned);
            direction = preconditioned + direction * (next / distance);
            distance = next;
        }
        Ok(solution)
    }
}
