//! The M step of the dynamic factor model. No part of it lowers the expected log likelihood.

use faer::{Mat, MatRef};

use crate::Result;
use crate::numeric::dense::{Cholesky, product};
use crate::numeric::small;
use crate::statespace::panel::{Carry, FactorMoments, Link, Start};
use crate::statespace::stationary::lyapunov;

/// The least innovation variance, as a share of the series' variance.
pub const LEAST_NOISE: f64 = 1e-6;
/// The largest size of the noise's autoregressive coefficient.
pub const MOST_PERSISTENCE: f64 = 0.9999;
const HALVINGS: i32 = 20;

/// One series' new parameters.
pub struct SeriesStep {
    /// What to add to its loadings.
    pub shift: Vec<f64>,
    pub ar: f64,
    pub variance: f64,
}

/// The expected squares and product of the innovation `e` and the noise before it, at new loadings.
struct NoiseMoments<'a> {
    link: &'a Link,
    innovation: f64,
    cross: f64,
    earlier: f64,
}

/// The loadings by generalised least squares at the old `ar`; then `ar`, with the variance.
pub fn series_step(links: &[Link], factors: usize, ar: f64) -> SeriesStep {
    let (m, persistent) = (factors, links[0].moments.nrows() > factors + 1);
    let earlier = |j: usize| m + 1 + j;
    // The moment of element `i` with the quasi-difference of factor `j`.
    let with_change = |link: &Link, i: usize, j: usize| match persistent {
        true => link.moments[(i, j)] - link.carry.weight * link.moments[(i, earlier(j))],
        false => link.moments[(i, j)],
    };
    let between_changes = |link: &Link, i: usize, j: usize| match persistent {
        true => with_change(link, i, j) - link.carry.weight * with_change(link, earlier(i), j),
        false => with_change(link, i, j),
    };
    let (mut normal, mut shift) = (vec![0.0; m * m], vec![0.0; m]);
    for link in links {
        for i in 0..m {
            shift[i] += with_change(link, m, i) / link.carry.variance;
            (0..=i).for_each(|j| {
                normal[i * m + j] += between_changes(link, i, j) / link.carry.variance
            });
        }
    }
    match small::factor(&mut normal, m) {
        Ok(()) => small::solve(&normal, &mut shift),
        Err(_) => shift.fill(0.0),
    }

    let along = |of: &dyn Fn(usize) -> f64| (0..m).map(|j| shift[j] * of(j)).sum::<f64>();
    let moments = |link| {
        let link: &Link = link;
        let moved = |i: usize| along(&|j| with_change(link, i, j));
        let innovation = link.moments[(m, m)] - 2.0 * moved(m)
            + along(&|i| along(&|j| between_changes(link, i, j)));
        if !persistent {
            return NoiseMoments { link, innovation, cross: 0.0, earlier: 0.0 };
        }
        let (last, with_earlier) =
            (earlier(m), |i: usize| along(&|j| link.moments[(i, earlier(j))]));
        NoiseMoments {
            link,
            innovation,
            cross: link.moments[(m, last)] - with_earlier(m) - moved(last)
                + along(&|j| moved(earlier(j))),
            earlier: link.moments[(last, last)] - 2.0 * with_earlier(last)
                + along(&|j| with_earlier(earlier(j))),
        }
    };
    let moments: Vec<NoiseMoments<'_>> = links.iter().map(moments).collect();
    let ar = if persistent { improved_ar(&moments, ar) } else { ar };
    SeriesStep { ar, variance: noise_fit(&moments, ar).1, shift }
}

impl NoiseMoments<'_> {
    /// The carry at `ar`, with the innovation's expected square and product with the earlier noise.
    fn at(&self, ar: f64) -> (Carry, f64, f64) {
        let carry = Carry::new(self.link.gap, ar, Start::Stationary);
        let more = carry.weight - self.link.carry.weight;
        let cross = self.cross - more * self.earlier;
        (carry, self.innovation - more * (self.cross + cross), cross)
    }
}

/// The expected deviance at `ar` and the best variance for it, and that variance.
fn noise_fit(moments: &[NoiseMoments<'_>], ar: f64) -> (f64, f64) {
    let (mut count, mut squares, mut ln_det) = (0.0, 0.0, 0.0);
    for part in moments {
        let (carry, innovation, _) = part.at(ar);
        count += part.link.count as f64;
        squares += innovation / carry.variance;
        ln_det += part.link.count as f64 * carry.variance.ln();
    }
    let variance = (squares / count).max(LEAST_NOISE);
    (count * variance.ln() + ln_det + squares / variance, variance)
}

/// A scoring step. Gaps and the first value leave the coefficient without a closed form.
fn improved_ar(moments: &[NoiseMoments<'_>], ar: f64) -> f64 {
    let (deviance, variance) = noise_fit(moments, ar);
    let (mut score, mut information) = (0.0, 1e-8);
    for part in moments {
        let (carry, innovation, cross) = part.at(ar);
        let (total, count) = (variance * carry.variance, part.link.count as f64);
        let widening = carry.variance_slope / carry.variance;
        score += carry.weight_slope * cross / total + 0.5 * widening * (innovation / total - count);
        information +=
            carry.weight_slope.powi(2) * part.earlier / total + 0.5 * count * widening.powi(2);
    }
    (0..HALVINGS)
        .map(|k| {
            (ar + 0.5_f64.powi(k) * score / information).clamp(-MOST_PERSISTENCE, MOST_PERSISTENCE)
        })
        .find(|&trial| noise_fit(moments, trial).0 <= deviance)
        .unwrap_or(ar)
}

/// The factors' autoregression, with its lags oldest first as in [`FactorMoments`].
pub struct Autoregression {
    pub coefficients: Mat<f64>,
    pub shocks: Mat<f64>,
}

/// Turns `[A1 ... Ap]` into `[Ap ... A1]`, and back.
pub fn reversed_lags(blocks: MatRef<'_, f64>) -> Mat<f64> {
    let (m, size) = blocks.shape();
    Mat::from_fn(m, size, |i, j| blocks[(i, size - m - j / m * m + j % m)])
}

impl Autoregression {
    /// Least squares from the products of `periods` runs of `p + 1` periods, with `pull` added to
    /// the products of the present and the past.
    pub fn least_squares(
        steady: MatRef<'_, f64>,
        periods: usize,
        pull: MatRef<'_, f64>,
    ) -> Result<Self> {
        let size = pull.ncols();
        let cross = steady.get(..size, size..) + pull.transpose();
        let coefficients =
            Cholesky::new(steady.get(..size, ..size))?.solve(cross.as_ref()).transpose().to_owned();
        let shocks = residual_products(coefficients.as_ref(), steady) / periods as f64;
        Ok(Self { coefficients, shocks })
    }

    /// A step up from `coefficients` and unit shocks.
    ///
    /// Least squares would ignore that the first periods come from the stationary distribution, and
    /// so could lower the likelihood. That term's gradient is added, and the step halved if need be.
    pub fn step(coefficients: Mat<f64>, moments: &FactorMoments, periods: usize) -> Result<Self> {
        let (m, size) = coefficients.shape();
        let old = Self { coefficients, shocks: Mat::identity(m, m) };
        if size == 0 {
            return Self::least_squares(
                moments.steady.as_ref(),
                periods,
                old.coefficients.as_ref(),
            );
        }
        let (companion, covariance) = old.stationary()?;
        let precision = Cholesky::new(covariance.as_ref())?.inverse();
        let slope = &precision * &moments.opening * &precision - &precision;
        let adjoint = lyapunov(companion.transpose(), slope.as_ref())?;
        let pull = adjoint.get(size - m.., ..) * &companion * &covariance;
        let mut new = Self::least_squares(moments.steady.as_ref(), periods, pull.as_ref())?;
        new.shocks += adjoint.get(size - m.., size - m..) / periods as f64;

        let before = old.deviance(moments, periods)?;
        for _ in 0..HALVINGS {
            if new
                .deviance(moments, periods)
                .is_ok_and(|after| after <= before + 1e-13 * before.abs())
            {
                return Ok(new);
            }
            new.coefficients = (&new.coefficients + &old.coefficients) * 0.5;
            new.shocks = (&new.shocks + &old.shocks) * 0.5;
        }
        Ok(old)
    }

    /// The companion matrix, and the covariance of `p` periods; an error unless there is one.
    pub fn stationary(&self) -> Result<(Mat<f64>, Mat<f64>)> {
        let (m, size) = self.coefficients.shape();
        let mut companion = Mat::from_fn(size, size, |i, j| f64::from(j == i + m));
        let mut shocks = Mat::zeros(size, size);
        companion.get_mut(size - m.., ..).copy_from(&self.coefficients);
        shocks.get_mut(size - m.., size - m..).copy_from(&self.shocks);
        let covariance = lyapunov(companion.as_ref(), shocks.as_ref())?;
        Ok((companion, covariance))
    }

    fn deviance(&self, moments: &FactorMoments, periods: usize) -> Result<f64> {
        let gaussian = |covariance: &Mat<f64>, products: &Mat<f64>, count: usize| {
            let factor = Cholesky::new(covariance.as_ref())?;
            Ok(count as f64 * factor.ln_det()
                + factor.solve(products.as_ref()).diagonal().column_vector().sum())
        };
        let residuals = residual_products(self.coefficients.as_ref(), moments.steady.as_ref());
        Ok(gaussian(&self.shocks, &residuals, periods)?
            + gaussian(&self.stationary()?.1, &moments.opening, 1)?)
    }
}

fn residual_products(coefficients: MatRef<'_, f64>, steady: MatRef<'_, f64>) -> Mat<f64> {
    let (m, size) = coefficients.shape();
    let filter = Mat::from_fn(m, size + m, |i, j| {
        if j < size { -coefficients[(i, j)] } else { f64::from(j == size + i) }
    });
    product(product(filter.as_ref(), steady).as_ref(), filter.transpose())
}
