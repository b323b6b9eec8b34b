//! The parameters as one vector, and an approximate inverse of the information on them.
//!
//! Were the trends known, each series would be a regression of its own. That gives a block for each
//! series, and is what an EM step uses. It misses the moves that the trends can absorb: rescaling
//! them, or adding a regressor to them. Only the trends' own law resists those, far more weakly,
//! which is why plain EM crawls. Adding them as a second term makes the approximation good enough
//! to precondition the search, and on a wide panel to give standard errors.

use faer::{Mat, MatRef};

use super::likelihood::Score;
use super::problem::{Point, Problem, VARIANCE_FLOOR};
use crate::Result;
use crate::numeric::dense::{Cholesky, gram, product};
use crate::numeric::optimize::UNBOUNDED;
use crate::numeric::small;

/// For each series its free weights, its noise's standard deviation and perhaps `φ`; then the
/// trends' autoregression by columns. In the standard deviation, zero is an ordinary minimum.
#[derive(Clone, Copy)]
pub struct Layout {
    pub series: usize,
    pub trends: usize,
    pub free: usize,
    pub persistent: bool,
    pub trend_lags: usize,
}

impl Layout {
    pub fn new(problem: &Problem<'_>, free: usize) -> Self {
        let structure = problem.structure;
        Self {
            series: problem.data.series(),
            trends: structure.trends,
            free,
            persistent: structure.persistent,
            trend_lags: structure.trend_lags,
        }
    }

    /// The number of parameters of one series.
    pub fn stride(&self) -> usize {
        self.free + 1 + usize::from(self.persistent)
    }

    /// Where the trends' autoregression begins.
    pub fn shared(&self) -> usize {
        self.series * self.stride()
    }

    pub fn len(&self) -> usize {
        self.shared() + self.trends * self.trends * self.trend_lags
    }

    /// The series' free weights within a vector, a column each.
    pub fn weights<'v>(&self, x: &'v [f64]) -> MatRef<'v, f64> {
        MatRef::from_column_major_slice(&x[..self.shared()], self.stride(), self.series)
            .get(..self.free, ..)
    }

    pub fn trend_ar<'v>(&self, x: &'v [f64]) -> MatRef<'v, f64> {
        MatRef::from_column_major_slice(
            &x[self.shared()..],
            self.trends,
            self.trends * self.trend_lags,
        )
    }

    /// A vector from each series' weights and two noise entries, and the autoregression's part.
    pub fn vector(
        &self,
        weight: impl Fn(usize, usize) -> f64,
        noise: impl Fn(usize) -> [f64; 2],
        trend_ar: MatRef<'_, f64>,
    ) -> Vec<f64> {
        let mut x = Vec::with_capacity(self.len());
        for i in 0..self.series {
            x.extend((0..self.free).map(|a| weight(a, i)));
            x.extend(&noise(i)[..self.stride() - self.free]);
        }
        x.extend(trend_ar.col_iter().flat_map(|column| column.iter()));
        x
    }

    pub fn pack(&self, point: &Point) -> Vec<f64> {
        self.vector(
            |a, i| point.weights[(a, i)],
            |i| [point.noise_var[i].sqrt(), point.noise_ar[i]],
            point.trend_ar.as_ref(),
        )
    }

    pub fn unpack(&self, x: &[f64], point: &mut Point) {
        point.weights.get_mut(..self.free, ..).copy_from(self.weights(x));
        for (i, own) in x[..self.shared()].chunks(self.stride()).enumerate() {
            point.noise_var[i] = own[self.free].powi(2);
            point.noise_ar[i] = if self.persistent { own[self.free + 1] } else { 0.0 };
        }
        point.trend_ar.copy_from(self.trend_ar(x));
    }

    pub fn bounds(&self) -> Vec<(f64, f64)> {
        let mut own = vec![UNBOUNDED; self.free];
        own.extend([(VARIANCE_FLOOR.sqrt(), f64::INFINITY), (-0.999, 1.0)]);
        let mut bounds = own[..self.stride()].repeat(self.series);
        bounds.resize(self.len(), UNBOUNDED);
        bounds
    }

    /// The gradient of the log likelihood.
    pub fn gradient(&self, point: &Point, score: &Score) -> Vec<f64> {
        let noise = |i: usize| {
            let own = &score.series[i];
            [(own.squares - own.count) / point.noise_var[i].sqrt(), own.noise_ar]
        };
        self.vector(
            |a, i| score.weights[(a, i)],
            noise,
            score.trend_ar(point.trend_ar.as_ref()).as_ref(),
        )
    }

    /// How the parameters change, leaving the fit alone, when the trends give up `moved` times the
    /// trends and regressors. `moved` has a row per trend and a column per free weight.
    pub fn absorb(&self, point: &Point, moved: MatRef<'_, f64>) -> Vec<f64> {
        let (m, mixing) = (self.trends, moved.get(.., ..self.trends));
        let weights = product(moved.transpose(), point.loadings());
        let mut trend_ar = -product(mixing, point.trend_ar.as_ref());
        for lag in 0..self.trend_lags {
            let mut block = trend_ar.subcols_mut(lag * m, m);
            block += product(point.trend_ar.subcols(lag * m, m), mixing);
        }
        self.vector(|a, i| weights[(a, i)], |_| [0.0; 2], trend_ar.as_ref())
    }

    /// The transpose of [`Self::absorb`].
    fn absorbed(&self, point: &Point, v: &[f64]) -> Mat<f64> {
        let m = self.trends;
        let mut moved = product(point.loadings(), self.weights(v).transpose());
        let mut mixing = moved.get_mut(.., ..m);
        for lag in 0..self.trend_lags {
            let (own, pull) =
                (point.trend_ar.subcols(lag * m, m), self.trend_ar(v).subcols(lag * m, m));
            mixing += product(own.transpose(), pull) - product(pull, own.transpose());
        }
        moved
    }
}

/// The products of the free regressors' changes with their own first `q` lags.
pub fn regressor_moments(problem: &Problem<'_>, layout: &Layout) -> Mat<f64> {
    let (x, width) = (&problem.regressors, layout.free - layout.trends);
    let level = |t: Option<usize>, j: usize| t.map_or(0.0, |t| x[(t, j % width)]);
    let change = |t: usize, j: usize| {
        level(t.checked_sub(j / width), j) - level(t.checked_sub(j / width + 1), j)
    };
    gram(Mat::from_fn(problem.data.periods(), width * (layout.trend_lags + 1), change).as_ref())
}

/// The approximate inverse information at one point.
pub struct Curvature {
    layout: Layout,
    point: Point,
    score: Score,
    periods: f64,
    lags: Cholesky,
    /// The information in the trends' law on adding regressors to them.
    shifts: Cholesky,
}

impl Curvature {
    pub fn new(
        layout: Layout,
        point: Point,
        score: Score,
        regressors: MatRef<'_, f64>,
        periods: usize,
    ) -> Result<Self> {
        let (m, q, width) = (layout.trends, layout.trend_lags, layout.free - layout.trends);
        let lags = Cholesky::new(if q == 0 {
            score.changes.get(..0, ..0)
        } else {
            score.changes.get(m.., m..)
        })?;
        let filter = gram(faer::concat![[Mat::<f64>::identity(m, m), -&point.trend_ar]].as_ref());
        let shifts = Mat::from_fn(m * width, m * width, |i, j| {
            let term = |(k, l): (usize, usize)| {
                filter[(k * m + i % m, l * m + j % m)]
                    * regressors[(k * width + i / m, l * width + j / m)]
            };
            (0..=q).flat_map(|k| (0..=q).map(move |l| (k, l))).map(term).sum()
        });
        Ok(Self {
            layout,
            point,
            score,
            periods: periods as f64,
            lags,
            shifts: Cholesky::new(shifts.as_ref())?,
        })
    }

    /// Multiplies `v` by the approximation.
    pub fn apply(&self, v: &mut [f64]) {
        let moved = self.resist(self.layout.absorbed(&self.point, v));
        self.apply_blocks(v);
        v.iter_mut()
            .zip(self.layout.absorb(&self.point, moved.as_ref()))
            .for_each(|(v, extra)| *v += extra);
    }

    /// The same for the regression coefficients, a column per series, were all else known.
    pub fn for_coefficients(&self) -> Result<impl Fn(&Mat<f64>) -> Mat<f64>> {
        let (m, k) = (self.layout.trends, self.layout.free);
        let block = |i| small::trailing_factor(self.score.information.col_as_slice(i), k, k - m);
        let blocks: Vec<Vec<f64>> = (0..self.layout.series).map(block).collect::<Result<_>>()?;
        Ok(move |v: &Mat<f64>| {
            let (loadings, mut out) = (self.point.loadings(), v.clone());
            blocks.iter().enumerate().for_each(|(i, b)| small::solve(b, out.col_as_slice_mut(i)));
            let moved = self.resist_shifts(product(loadings, v.transpose()).as_ref());
            out + product(moved.transpose(), loadings)
        })
    }

    /// The diagonal of the approximation.
    pub fn diagonal(&self) -> Vec<f64> {
        let (layout, mut diagonal) = (&self.layout, self.block_diagonal());
        for (a, b) in (0..layout.trends).flat_map(|a| (0..layout.free).map(move |b| (a, b))) {
            let unit = Mat::from_fn(layout.trends, layout.free, |i, j| f64::from((i, j) == (a, b)));
            let left = layout.absorb(&self.point, unit.as_ref());
            let right = layout.absorb(&self.point, self.resist(unit).as_ref());
            (0..diagonal.len()).for_each(|j| diagonal[j] += left[j] * right[j]);
        }
        diagonal
    }

    /// The diagonal of the blocks alone: each parameter's variance, were the trends known.
    pub fn block_diagonal(&self) -> Vec<f64> {
        let layout = &self.layout;
        let mut diagonal = vec![0.0; layout.len()];
        // One probe serves the same position in every block.
        let position = |j: usize| {
            if j < layout.shared() {
                j % layout.stride()
            } else {
                (j - layout.shared()) / layout.trends
            }
        };
        for probe in 0..layout.stride().max(layout.trends * layout.trend_lags) {
            let mut v: Vec<f64> =
                (0..layout.len()).map(|j| f64::from(position(j) == probe)).collect();
            self.apply_blocks(&mut v);
            (0..v.len()).filter(|&j| position(j) == probe).for_each(|j| diagonal[j] = v[j]);
        }
        diagonal
    }

    fn apply_blocks(&self, v: &mut [f64]) {
        let layout = &self.layout;
        let (own, shared) = v.split_at_mut(layout.shared());
        for (i, v) in own.chunks_mut(layout.stride()).enumerate() {
            let (score, variance) = (&self.score.series[i], self.point.noise_var[i]);
            let (weights, noise) = v.split_at_mut(layout.free);
            small::solve(self.score.information.col_as_slice(i), weights);
            // The gradient's own size is added to each, so that no step overshoots its range.
            let informative = (1.0 - score.leverage).max(1e-6);
            noise[0] *= variance
                / (2.0 * score.count * informative * informative
                    + (score.squares - score.count).abs());
            if layout.persistent {
                noise[1] /= score.noise_ar_information * informative + score.noise_ar.abs() + 1.0;
            }
        }
        let mut by_equation = faer::MatMut::from_row_major_slice_mut(
            shared,
            layout.trends * layout.trend_lags,
            layout.trends,
        );
        let solved = self.lags.solve(by_equation.as_ref());
        by_equation.copy_from(solved);
    }

    /// Divides a pull on the absorbable moves by the information on them.
    fn resist(&self, pull: Mat<f64>) -> Mat<f64> {
        let m = self.layout.trends;
        let shifts = self.resist_shifts(pull.get(.., m..));
        // A rotation of the trends changes nothing, so only the symmetric part of a mixing counts.
        Mat::from_fn(m, pull.ncols(), |a, b| match b.checked_sub(m) {
            None => (pull[(a, b)] + pull[(b, a)]) / (4.0 * self.periods),
            Some(b) => shifts[(a, b)],
        })
    }

    /// The part of that for adding regressors to the trends.
    fn resist_shifts(&self, pull: MatRef<'_, f64>) -> Mat<f64> {
        let (m, width) = pull.shape();
        let shifts =
            self.shifts.solve(Mat::from_fn(m * width, 1, |j, _| pull[(j % m, j / m)]).as_ref());
        Mat::from_fn(m, width, |a, b| shifts[(b * m + a, 0)])
    }
}
