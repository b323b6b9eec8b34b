//! The likelihood, and the expected second moments from which scores and EM steps follow.

use std::f64::consts::TAU;
use std::ops::Range;

use faer::{Mat, MatRef};

use super::front::Square;
use super::pattern::Segment;
use super::{Carry, Gap, Smoother, Standardized};
use crate::Result;
use crate::numeric::dense::{column, gram, mirror_lower, product};
use crate::numeric::products::{add_times, add_transposed_times};
use crate::numeric::simd::dot;
use crate::numeric::threads;

/// The values of one series that follow the same kind of gap.
///
/// With `z` the factors and regressors, `t` a value's period and `s` that of the one before it,
/// `u = y - w'z` is the noise and `e = u[t] - carry.weight * u[s]` its innovation.
pub struct Link {
    pub gap: Gap,
    pub carry: Carry,
    pub count: usize,
    /// The sum over the values of the expected outer product of `(z[t], e, z[s], u[s])`, or of
    /// `(z[t], e)` for white noise. `z[s]` and `u[s]` are zero for a first value.
    pub moments: Mat<f64>,
    /// The sum of `e²` at the smoothed factors, which is the expectation less a variance.
    pub squares: f64,
}

/// Expected outer products of the factors of consecutive periods, oldest first.
pub struct FactorMoments {
    /// Of periods `t - p ..= t`, summed over `t >= p`.
    pub steady: Mat<f64>,
    /// Of periods `0..p`.
    pub opening: Mat<f64>,
}

/// What [`Smoother::posterior`] finds.
pub struct Posterior<T> {
    /// The log likelihood of the standardised data.
    pub llf: f64,
    /// The smoothed factors, with the regressors beside them.
    pub z: Mat<f64>,
    pub factors: FactorMoments,
    pub series: Vec<T>,
}

/// Posterior covariances of the factors. A pair is `(f[s], f[t])`, or `f[t]` for white noise.
struct Covariances {
    /// Of pairs of neighbouring periods, summed over all segments before the one indexed.
    running: Vec<Mat<f64>>,
    bridges: Vec<Mat<f64>>,
    factors: FactorMoments,
}

impl Smoother<'_> {
    /// The E step: the likelihood, and `digest(series, links)` for each series.
    pub fn posterior<T: Send>(
        &self,
        digest: impl Fn(usize, &[Link]) -> T + Sync,
    ) -> Result<Posterior<T>> {
        let (panel, model) = (self.panel, self.model);
        assert_eq!(panel.regressors.nrows(), panel.data.periods(), "no periods may lie ahead");
        let means = || {
            let z = self.smoothed(self.coefficients())?;
            let stacked = self.stacked(z.as_ref());
            let of = |segment: &Segment| gram(stacked.get(segment.periods.clone(), ..));
            Ok((running_sums(panel.pattern.segments.iter().map(of)), z, stacked))
        };
        // The covariances take one core, so they run beside the means unless those can fill more.
        let alone = panel.data.series() > 64 * panel.shape.factors;
        let work = if alone { 0 } else { panel.data.periods() * 1000 };
        let ((grams, z, stacked), Covariances { running, bridges, mut factors }) =
            threads::join(work, means, || self.covariance_sums())?;

        let strips = panel.data.by_strip(3 * stacked.ncols(), |columns| {
            let sums = self.regular_sums(
                columns.clone(),
                z.as_ref(),
                stacked.as_ref(),
                model.weights.as_ref(),
            );
            let digests = columns.zip(sums).map(|(i, sums)| {
                let mut links = vec![self.regular_link(i, sums, &grams, &running)];
                self.add_bridge_links(i, z.as_ref(), &bridges, &mut links);
                let deviance = |link: &Link| {
                    let variance = link.carry.variance * model.noise_var[i];
                    link.count as f64 * (TAU * variance).ln() + link.squares / variance
                };
                (links.iter().map(deviance).sum::<f64>(), digest(i, &links))
            });
            Ok(digests.collect::<Vec<_>>())
        })?;
        let (deviances, series): (Vec<f64>, Vec<T>) = strips.into_iter().flatten().unzip();

        // The joint density of the data and the smoothed factors, over the posterior's at its mode.
        // Both sums of squares are of residuals, so a series that trends far loses no digits.
        let shocks = self.add_mean_moments(z.get(.., ..panel.shape.factors), &mut factors);
        let llf = model.dynamics.half_ln_det(z.nrows())
            - self.elimination.half_ln_det
            - 0.5 * (shocks + deviances.iter().sum::<f64>());
        Ok(Posterior { llf, z, factors, series })
    }

    /// The derivative of the log likelihood in the regression coefficients, at the given ones.
    pub fn coefficient_score(&self, coefficients: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let (panel, model) = (self.panel, self.model);
        let (m, x) = (panel.shape.factors, panel.regressors.as_ref());
        let z = self.smoothed(coefficients)?;
        let mut weights = model.weights.clone();
        weights.get_mut(m.., ..).copy_from(coefficients);
        let stacked = self.stacked(x);
        let sums = panel.data.transposed_times(
            self.regular_periods(),
            stacked.as_ref(),
            || self.tiles(),
            |tiles, rows, columns| {
                let width = columns.len();
                self.innovations(tiles, rows, columns, z.as_ref(), weights.as_ref())
                    .get(.., ..width)
            },
        )?;
        let mut score = Mat::from_fn(x.ncols(), panel.data.series(), |j, i| {
            let lagged = if panel.shape.persistent { sums[(i, x.ncols() + j)] } else { 0.0 };
            (sums[(i, j)] - model.noise_ar[i] * lagged) / model.noise_var[i]
        });
        for bridge in &panel.pattern.bridges {
            for &i in &bridge.series {
                let carry = model.carry(i, bridge.gap());
                let change = |of: &dyn Fn(usize) -> f64| {
                    of(bridge.period) - carry.weight * bridge.previous.map_or(0.0, of)
                };
                let e = change(&|t| self.residual(t, i, z.as_ref(), weights.as_ref()));
                for j in 0..x.ncols() {
                    score[(j, i)] +=
                        e * change(&|t| x[(t, j)]) / (carry.variance * model.noise_var[i]);
                }
            }
        }
        Ok(score)
    }

    /// Each row of `z`, followed for persistent noise by the row before it.
    fn stacked(&self, z: MatRef<'_, f64>) -> Mat<f64> {
        let (periods, k) = z.shape();
        if !self.panel.shape.persistent {
            return z.to_owned();
        }
        let mut stacked = Mat::zeros(periods, 2 * k);
        stacked.get_mut(.., ..k).copy_from(z);
        stacked.get_mut(1.., k..).copy_from(z.get(..periods - 1, ..));
        stacked
    }

    /// The side of a [`Link`]'s moments.
    fn side(&self) -> usize {
        (self.panel.weights() + 1) * (1 + usize::from(self.panel.shape.persistent))
    }

    /// For each series the rows of `e` and `u[s]` in its regular link, at the smoothed factors.
    fn regular_sums(
        &self,
        columns: Range<usize>,
        z: MatRef<'_, f64>,
        stacked: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
    ) -> Vec<Mat<f64>> {
        let (width, k, side) = (columns.len(), z.ncols(), self.side());
        let halves = side / (k + 1);
        let mut sums: Vec<_> = (0..width).map(|_| Mat::zeros(side, side)).collect();
        let mut crossed = Mat::zeros(halves * width, stacked.ncols());
        let mut tiles = self.tiles();
        let noise_at = |half: usize| half * (k + 1) + k;
        for rows in Standardized::row_tiles(self.regular_periods()) {
            let tile = self.innovations(&mut tiles, rows.clone(), columns.clone(), z, weights);
            add_transposed_times(crossed.as_mut(), tile, stacked.get(rows, ..));
            for (i, sums) in sums.iter_mut().enumerate() {
                for (a, b) in [(0, 0), (1, 0), (1, 1)].into_iter().filter(|&(a, _)| a < halves) {
                    sums[(noise_at(a), noise_at(b))] +=
                        dot(column(tile, a * width + i), column(tile, b * width + i));
                }
            }
        }
        for (i, sums) in sums.iter_mut().enumerate() {
            mirror_lower(sums.as_mut());
            for half in 0..halves {
                for j in 0..stacked.ncols() {
                    sums[(noise_at(half), j + j / k)] = crossed[(half * width + i, j)];
                    sums[(j + j / k, noise_at(half))] = crossed[(half * width + i, j)];
                }
            }
        }
        sums
    }

    fn regular_link(
        &self,
        series: usize,
        mut moments: Mat<f64>,
        grams: &[Mat<f64>],
        covariances: &[Mat<f64>],
    ) -> Link {
        let (k, pattern) = (self.panel.weights(), &self.panel.pattern);
        let runs = &pattern.series[series].segments;
        let gram = sum_over(grams, runs);
        for j in 0..gram.ncols() {
            for (half, part) in gram.col_as_slice(j).chunks(k).enumerate() {
                moments.col_as_slice_mut(j + j / k)[half * (k + 1)..][..k].copy_from_slice(part);
            }
        }
        let length = |run: &Range<usize>| {
            pattern.segments[run.end - 1].periods.end - pattern.segments[run.start].periods.start
        };
        let gap = Gap::After(1);
        let (carry, squares) = (self.model.carry(series, gap), moments[(k, k)]);
        let mut link = Link { gap, carry, count: runs.iter().map(length).sum(), moments, squares };
        self.add_covariance(series, sum_over(covariances, runs).as_ref(), &mut link);
        link
    }

    fn add_bridge_links(
        &self,
        series: usize,
        z: MatRef<'_, f64>,
        covariances: &[Mat<f64>],
        links: &mut Vec<Link>,
    ) {
        let (k, side, pattern) = (z.ncols(), self.side(), &self.panel.pattern);
        let mut values = vec![0.0; side];
        for &b in &pattern.series[series].bridges {
            let (bridge, gap) = (&pattern.bridges[b], pattern.bridges[b].gap());
            let index = links.iter().position(|link| link.gap == gap).unwrap_or_else(|| {
                let carry = self.model.carry(series, gap);
                links.push(Link {
                    gap,
                    carry,
                    count: 0,
                    moments: Mat::zeros(side, side),
                    squares: 0.0,
                });
                links.len() - 1
            });
            let link = &mut links[index];
            values.fill(0.0);
            for (half, period) in
                values.chunks_mut(k + 1).zip([Some(bridge.period), bridge.previous])
            {
                let Some(t) = period else { continue };
                (0..k).for_each(|j| half[j] = z[(t, j)]);
                half[k] = self.residual(t, series, z, self.model.weights.as_ref());
            }
            values[k] -= link.carry.weight * values[side - 1];
            for (j, &weight) in values.iter().enumerate() {
                link.moments
                    .col_as_slice_mut(j)
                    .iter_mut()
                    .zip(&values)
                    .for_each(|(sum, value)| *sum += weight * value);
            }
            link.count += 1;
            link.squares += values[k] * values[k];
            self.add_covariance(series, covariances[b].as_ref(), link);
        }
    }

    /// Adds what the uncertainty about a pair of periods' factors contributes to a link.
    fn add_covariance(&self, series: usize, pair: MatRef<'_, f64>, link: &mut Link) {
        let (m, k, loadings) =
            (self.panel.shape.factors, self.panel.weights(), self.loadings(series));
        let (size, moments) = (pair.nrows(), &mut link.moments);
        let now = size - m;
        let rho = link.carry.weight;
        // The pair's halves, with where each stands among the moments.
        let halves = &[(now, 0), (0, k + 1)][..size / m];
        let along =
            |column: &[f64]| -> f64 { column.iter().zip(loadings).map(|(a, b)| a * b).sum() };
        // The covariances of `λ'f[t]` and `λ'f[s]`, by which `e` and `u[s]` move.
        let mut common = [[0.0; 2]; 2];
        for (half, &(from, to)) in halves.iter().enumerate() {
            for a in 0..m {
                let (given, out) = (column(pair, from + a), moments.col_as_slice_mut(to + a));
                let mut with = [0.0; 2];
                for (other, &(from, to)) in halves.iter().enumerate() {
                    out[to..to + m]
                        .iter_mut()
                        .zip(&given[from..])
                        .for_each(|(out, value)| *out += value);
                    with[other] = along(&given[from..]);
                    common[half][other] += loadings[a] * with[other];
                }
                for (&(_, start), covariance) in
                    halves.iter().zip([rho * with[1] - with[0], -with[1]])
                {
                    moments[(start + k, to + a)] += covariance;
                    moments[(to + a, start + k)] += covariance;
                }
            }
        }
        let [[own, cross], [_, lagged]] = common;
        moments[(k, k)] += own - 2.0 * rho * cross + rho * rho * lagged;
        if now > 0 {
            moments[(k, 2 * k + 1)] += cross - rho * lagged;
            moments[(2 * k + 1, k)] += cross - rho * lagged;
            moments[(2 * k + 1, 2 * k + 1)] += lagged;
        }
    }

    fn covariance_sums(&self) -> Result<Covariances> {
        let (shape, pattern, schedule) =
            (self.panel.shape, &self.panel.pattern, &self.panel.schedule);
        let (m, order) = (shape.factors, shape.order);
        let pair = m * (1 + usize::from(shape.persistent));
        let mut segments: Vec<_> =
            pattern.segments.iter().map(|_| Mat::zeros(pair, pair)).collect();
        let mut bridges = vec![Mat::new(); pattern.bridges.len()];
        let mut factors = FactorMoments {
            steady: Mat::zeros((order + 1) * m, (order + 1) * m),
            opening: Mat::zeros(order * m, order * m),
        };
        // One sum serves the pairs and the transitions. It is handed on where either changes.
        let mut band = Square::zeros((schedule.reach + 1) * m);
        let mut segment = segments.len() - 1;
        self.elimination.covariances(
            0,
            #[inline(always)]
            |t, front| {
                band.add_at_end(front);
                let opens_segment = pattern.segments[segment].periods.start == t;
                if opens_segment || t == order {
                    segments[segment] += band.corner(pair);
                    if t >= order {
                        factors.steady += band.corner((order + 1) * m);
                    }
                    band.clear();
                    segment -= usize::from(opens_segment && t > 0);
                }
                if t + 1 == order {
                    factors.opening = front.corner(order * m);
                }
                for b in schedule.steps[t].bridges.clone() {
                    let at = |j: usize| {
                        if j < m {
                            schedule.anchors[b].map(|at| at + j)
                        } else {
                            Some(front.size + j - 2 * m)
                        }
                    };
                    bridges[b] = Mat::from_fn(pair, pair, |i, j| {
                        at(i).zip(at(j)).map_or(0.0, |(i, j)| front.row(i)[j])
                    });
                }
            },
        )?;
        Ok(Covariances { running: running_sums(segments.into_iter()), bridges, factors })
    }

    /// Adds the smoothed factors' own products, and returns their shocks' sum of squares.
    fn add_mean_moments(&self, factors: MatRef<'_, f64>, moments: &mut FactorMoments) -> f64 {
        let ((periods, m), order) = (factors.shape(), self.panel.shape.order);
        let first =
            Mat::from_fn(
                order * m,
                1,
                |j, _| if j / m < periods { factors[(j / m, j % m)] } else { 0.0 },
            );
        moments.opening += product(first.as_ref(), first.transpose());
        let opening = (0..order.min(periods)).map(|t| {
            product(self.model.dynamics.filter(t), first.get(..(t + 1) * m, ..)).squared_norm_l2()
        });

        let rows = periods.saturating_sub(order);
        let mut lags = Mat::zeros(rows, (order + 1) * m);
        for lag in (0..=order).filter(|_| rows > 0) {
            lags.get_mut(.., lag * m..(lag + 1) * m).copy_from(factors.subrows(lag, rows));
        }
        moments.steady += gram(lags.as_ref());
        let mut shocks = Mat::zeros(rows, m);
        add_times(
            shocks.as_mut(),
            1.0,
            lags.as_ref(),
            self.model.dynamics.filter(order).transpose(),
        );
        opening.sum::<f64>() + shocks.squared_norm_l2()
    }
}

/// Zero, then the sums of the first one, two, ... of some matrices.
fn running_sums(parts: impl Iterator<Item = Mat<f64>>) -> Vec<Mat<f64>> {
    let mut sums: Vec<Mat<f64>> = Vec::new();
    for part in parts {
        if sums.is_empty() {
            sums.push(Mat::zeros(part.nrows(), part.ncols()));
        }
        sums.push(part + &sums[sums.len() - 1]);
    }
    sums
}

/// The sum over runs of segments, at a cost that does not depend on their lengths.
fn sum_over(running: &[Mat<f64>], runs: &[Range<usize>]) -> Mat<f64> {
    let mut sum = Mat::zeros(running[0].nrows(), running[0].ncols());
    for run in runs {
        for j in 0..sum.ncols() {
            let ends =
                running[run.end].col_as_slice(j).iter().zip(running[run.start].col_as_slice(j));
            sum.col_as_slice_mut(j).iter_mut().zip(ends).for_each(|(sum, (b, a))| *sum += b - a);
        }
    }
    sum
}
