//! The collapse of the panel into terms on the factors, and the factors' conditional means.

use std::ops::Range;

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Mat, MatRef};

use super::elimination::Elimination;
use super::front::Square;
use super::{Model, Panel};
use crate::Result;
use crate::numeric::dense::{Cholesky, column, column_mut, gram};
use crate::numeric::simd;

/// One model on one panel, with its precision matrix factored.
///
/// The factor does not depend on the regression coefficients, so the methods that need those take
/// them anew, a column per series.
pub struct Smoother<'a> {
    pub panel: &'a Panel<'a>,
    pub model: &'a Model,
    pub(super) elimination: Elimination<'a>,
}

/// The collapsed data: each term's contribution to the right-hand side.
struct Pulls {
    /// A row per period, on the previous period's factors if the noise is persistent, then its own.
    regular: Mat<f64>,
    /// A column per bridge, on the factors of its earlier period, then its later one.
    bridges: Mat<f64>,
}

/// Scratch space for [`Smoother::innovations`].
pub(super) struct Tiles {
    residuals: Mat<f64>,
    innovations: Mat<f64>,
}

impl<'a> Smoother<'a> {
    pub fn new(panel: &'a Panel<'a>, model: &'a Model) -> Result<Self> {
        let mut terms = Terms::new(panel, model);
        let elimination = Elimination::new(
            &panel.schedule,
            panel.shape.factors,
            false,
            #[inline(always)]
            |t, front| {
                terms.add(t, front);
                Ok(())
            },
        )?;
        Ok(Self { panel, model, elimination })
    }

    /// The model's own regression coefficients.
    pub fn coefficients(&self) -> MatRef<'a, f64> {
        self.model.weights.get(self.panel.shape.factors.., ..)
    }

    pub(super) fn loadings(&self, series: usize) -> &'a [f64] {
        &self.model.weights.col_as_slice(series)[..self.panel.shape.factors]
    }

    /// The factors' means given all the data, with the regressors beside them: a row per period.
    pub fn smoothed(&self, coefficients: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let (m, regressors) = (self.panel.shape.factors, &self.panel.regressors);
        let pulls = self.pulls(coefficients)?;
        let means = self.elimination.solve(|t, front| self.add_pulls(&pulls, t, front));
        let mut z = Mat::zeros(regressors.nrows(), self.panel.weights());
        z.get_mut(.., ..m).copy_from(MatRef::from_row_major_slice(&means, regressors.nrows(), m));
        z.get_mut(.., m..).copy_from(regressors);
        Ok(z)
    }

    /// The factors' means given the data up to each period.
    pub fn filtered(&self) -> Result<Mat<f64>> {
        let (m, schedule) = (self.panel.shape.factors, &self.panel.schedule);
        let pulls = self.pulls(self.coefficients())?;
        let mut means = Mat::zeros(schedule.steps.len(), m);
        let mut terms = Terms::new(self.panel, self.model);
        let (mut pending, mut settled) = (self.elimination.pending(), Vec::new());
        // Before its eliminations, the front is the filter's information matrix.
        Elimination::new(schedule, m, true, |t, front| {
            terms.add(t, front);
            let size = front.size;
            self.add_pulls(&pulls, t, &mut pending[..size]);
            let right = MatRef::from_column_major_slice(&pending[..size], size, 1);
            let state = Cholesky::new(front.view())?.solve(right);
            means.row_mut(t).copy_from(state.col(0).get(size - m..).transpose());
            self.elimination.advance(t, &mut pending, &mut settled);
            Ok(())
        })?;
        Ok(means)
    }

    /// The standard deviations of the factors given all the data.
    pub fn standard_errors(&self) -> Result<Mat<f64>> {
        let m = self.panel.shape.factors;
        let mut errors = Mat::zeros(self.panel.regressors.nrows(), m);
        self.elimination.covariances(0, |t, front| {
            for (a, own) in (front.size - m..front.size).enumerate() {
                errors[(t, a)] = front.row(own)[own].sqrt();
            }
        })?;
        Ok(errors)
    }

    /// The periods that can hold a regular value.
    pub(super) fn regular_periods(&self) -> Range<usize> {
        usize::from(self.panel.shape.persistent)..self.panel.data.periods()
    }

    pub(super) fn tiles(&self) -> Tiles {
        let residuals = self.panel.data.tile_buffer();
        let width = if self.panel.shape.persistent { 2 * residuals.ncols() } else { 0 };
        Tiles { innovations: Mat::zeros(residuals.nrows(), width), residuals }
    }

    /// A tile of the innovations `e` of the data less `z weights`, zero where a value is not
    /// regular. For persistent noise, the lagged noise stands beside it.
    pub(super) fn innovations<'b>(
        &self,
        tiles: &'b mut Tiles,
        rows: Range<usize>,
        columns: Range<usize>,
        z: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
    ) -> MatRef<'b, f64> {
        let (data, width) = (self.panel.data, columns.len());
        if !self.panel.shape.persistent {
            let mut tile = data.residuals(&mut tiles.residuals, rows, columns, z, weights);
            (0..width).for_each(|k| simd::zero_missing(column_mut(tile.rb_mut(), k)));
            return faer::reborrow::IntoConst::into_const(tile);
        }
        let noise = data.residuals(
            &mut tiles.residuals,
            rows.start - 1..rows.end,
            columns.clone(),
            z,
            weights,
        );
        let (mut fresh, mut lagged) =
            tiles.innovations.get_mut(..rows.len(), ..2 * width).split_at_col_mut(width);
        simd::vectorized(
            #[inline(always)]
            || {
                for (k, i) in columns.enumerate() {
                    let (u, phi) = (column(noise.rb(), k), self.model.noise_ar[i]);
                    let outputs = column_mut(fresh.rb_mut(), k)
                        .iter_mut()
                        .zip(column_mut(lagged.rb_mut(), k));
                    for ((fresh, lagged), (now, &before)) in outputs.zip(u[1..].iter().zip(u)) {
                        let e = now - phi * before;
                        *fresh = if e.is_nan() { 0.0 } else { e };
                        *lagged = if e.is_nan() { 0.0 } else { before };
                    }
                }
            },
        );
        tiles.innovations.get(..rows.len(), ..2 * width)
    }

    /// One value less `z weights`.
    pub(super) fn residual(
        &self,
        period: usize,
        series: usize,
        z: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
    ) -> f64 {
        let fitted: f64 = (0..z.ncols()).map(|j| z[(period, j)] * weights[(j, series)]).sum();
        self.panel.data.at(period, series) - fitted
    }

    fn pulls(&self, coefficients: MatRef<'_, f64>) -> Result<Pulls> {
        let (panel, model) = (self.panel, self.model);
        let (m, x) = (panel.shape.factors, panel.regressors.as_ref());
        let lagged = if panel.shape.persistent { m } else { 0 };
        let right = Mat::from_fn(panel.data.series(), lagged + m, |i, j| {
            let sign = if j < lagged { -model.noise_ar[i] } else { 1.0 };
            sign * model.weights[(j % m, i)] / model.noise_var[i]
        });
        let regular = panel.data.times(
            self.regular_periods(),
            right.as_ref(),
            || self.tiles(),
            |tiles, rows, columns| {
                let width = columns.len();
                self.innovations(tiles, rows, columns, x, coefficients).get(.., ..width)
            },
        )?;
        let mut bridges = Mat::zeros(2 * m, panel.pattern.bridges.len());
        for (b, bridge) in panel.pattern.bridges.iter().enumerate() {
            for &i in &bridge.series {
                let carry = model.carry(i, bridge.gap());
                let value = |t| self.residual(t, i, x, coefficients);
                let change =
                    value(bridge.period) - carry.weight * bridge.previous.map_or(0.0, value);
                let pull = change / (carry.variance * model.noise_var[i]);
                for (a, loading) in self.loadings(i).iter().enumerate() {
                    bridges[(a, b)] -= carry.weight * pull * loading;
                    bridges[(m + a, b)] += pull * loading;
                }
            }
        }
        Ok(Pulls { regular, bridges })
    }

    #[inline(always)]
    fn add_pulls(&self, pulls: &Pulls, t: usize, front: &mut [f64]) {
        let (m, schedule) = (self.panel.shape.factors, &self.panel.schedule);
        if t < pulls.regular.nrows() {
            let row = pulls.regular.row(t);
            front.iter_mut().rev().zip(row.iter().rev()).for_each(|(out, pull)| *out += pull);
        }
        for b in schedule.steps[t].bridges.clone() {
            for (part, at) in [(0, schedule.anchors[b]), (m, Some(front.len() - m))] {
                let Some(at) = at else { continue };
                (0..m).for_each(|a| front[at + a] += pulls.bridges[(part + a, b)]);
            }
        }
    }
}

/// The terms of the precision matrix, to be asked for period by period.
struct Terms<'a> {
    panel: &'a Panel<'a>,
    model: &'a Model,
    /// The sum of the regular values' terms, which all periods of a segment share.
    collapsed: Square,
    regular: Vec<bool>,
    /// Series added to `collapsed` or taken from it, since it was last summed afresh.
    changes: usize,
    next_segment: usize,
    prior: Square,
    /// `collapsed` and `prior` together.
    band: Square,
}

impl<'a> Terms<'a> {
    fn new(panel: &'a Panel<'a>, model: &'a Model) -> Self {
        let m = panel.shape.factors;
        Self {
            panel,
            model,
            collapsed: Square::zeros(m * (1 + usize::from(panel.shape.persistent))),
            regular: vec![false; panel.data.series()],
            changes: 0,
            next_segment: 0,
            prior: Square::zeros(0),
            band: Square::zeros(m * (panel.schedule.reach + 1)),
        }
    }

    #[inline(always)]
    fn add(&mut self, t: usize, front: &mut Square) {
        let panel = self.panel;
        let segment = panel.pattern.segments.get(self.next_segment);
        if t <= panel.shape.order
            || t == panel.data.periods()
            || segment.is_some_and(|next| next.periods.start == t)
        {
            self.renew(t);
        }
        front.add_at_end(&self.band);
        for b in panel.schedule.steps[t].bridges.clone() {
            let (bridge, now) = (&panel.pattern.bridges[b], front.size - panel.shape.factors);
            for &i in &bridge.series {
                let carry = self.model.carry(i, bridge.gap());
                let precision = 1.0 / (carry.variance * self.model.noise_var[i]);
                let before = panel.schedule.anchors[b].map(|at| (at, carry.weight));
                add_value(front, self.loadings(i), precision, now, before);
            }
        }
    }

    fn loadings(&self, series: usize) -> &'a [f64] {
        &self.model.weights.col_as_slice(series)[..self.panel.shape.factors]
    }

    fn renew(&mut self, t: usize) {
        if t <= self.panel.shape.order {
            let precision = gram(self.model.dynamics.filter(t));
            self.prior = Square::zeros(precision.nrows());
            for i in 0..precision.nrows() {
                self.prior.row_mut(i)[..precision.nrows()]
                    .copy_from_slice(precision.col_as_slice(i));
            }
        }
        let segments = &self.panel.pattern.segments;
        if t == self.panel.data.periods() {
            self.collapsed.clear();
        } else if let Some(segment) =
            segments.get(self.next_segment).filter(|next| next.periods.start == t)
        {
            self.next_segment += 1;
            self.switch(&segment.entering, &segment.leaving);
        }
        self.band.clear();
        self.band.add_at_end(&self.prior);
        self.band.add_at_end(&self.collapsed);
    }

    /// Updates the sum, but starts afresh whenever that has become as cheap, so that rounding
    /// errors cannot build up.
    fn switch(&mut self, entering: &[usize], leaving: &[usize]) {
        entering.iter().for_each(|&i| self.regular[i] = true);
        leaving.iter().for_each(|&i| self.regular[i] = false);
        self.changes += entering.len() + leaving.len();
        if self.changes < self.regular.len() {
            entering.iter().for_each(|&i| self.collapse(i, 1.0));
            leaving.iter().for_each(|&i| self.collapse(i, -1.0));
            return;
        }
        self.changes = 0;
        self.collapsed.clear();
        for i in 0..self.regular.len() {
            if self.regular[i] {
                self.collapse(i, 1.0);
            }
        }
    }

    fn collapse(&mut self, series: usize, sign: f64) {
        let (loadings, precision) = (self.loadings(series), sign / self.model.noise_var[series]);
        let before = self.panel.shape.persistent.then(|| (0, self.model.noise_ar[series]));
        let now = self.collapsed.size - loadings.len();
        add_value(&mut self.collapsed, loadings, precision, now, before);
    }
}

/// Adds the term of one observation on `λ'(f[now] - weight f[before])`.
#[inline(always)]
fn add_value(
    matrix: &mut Square,
    loadings: &[f64],
    precision: f64,
    now: usize,
    before: Option<(usize, f64)>,
) {
    matrix.add_outer((now, now), precision, loadings, loadings);
    if let Some((before, weight)) = before {
        matrix.add_outer((now, before), -weight * precision, loadings, loadings);
        matrix.add_outer((before, now), -weight * precision, loadings, loadings);
        matrix.add_outer((before, before), weight * weight * precision, loadings, loadings);
    }
}
