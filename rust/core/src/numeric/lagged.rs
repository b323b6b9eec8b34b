//! A table of lagged series and deterministic terms that is described, and never built.

use std::collections::HashMap;
use std::ops::Range;

use faer::{Mat, MatRef};

use super::tiles::{self, Scratch, TILE_ROWS};
use super::{dense, products, simd, threads};
use crate::Result;

/// The rows of one task.
const TASK_ROWS: usize = 4 * TILE_ROWS;
/// Long data are cut into no more tasks than this, since each holds a matrix of sums.
const MOST_TASKS: usize = 32;

/// A column of a design, by its value in period `t`, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    /// 1.
    Constant,
    /// `t + 1` to this power.
    Trend(i32),
    /// `series[t - lag]`.
    Lag { series: usize, lag: usize },
    /// `series[t - lag] - series[t - lag - 1]`.
    Change { series: usize, lag: usize },
}

impl Term {
    pub fn lag(series: usize, lag: usize) -> Self {
        Self::Lag { series, lag }
    }

    /// The first `count` of the constant, the trend, its square, ...
    pub fn deterministic(count: usize) -> impl Iterator<Item = Self> {
        (0..count as i32).map(|power| if power == 0 { Self::Constant } else { Self::Trend(power) })
    }

    /// The term without its lag, and the lag.
    fn split(self) -> (Self, usize) {
        match self {
            Self::Lag { series, lag } => (Self::lag(series, 0), lag),
            Self::Change { series, lag } => (Self::Change { series, lag: 0 }, lag),
            other => (other, 0),
        }
    }
}

/// The columns of a column-major matrix, as the series of a design.
pub fn series_of(data: MatRef<'_, f64>) -> Vec<&[f64]> {
    (0..data.ncols()).map(|j| dense::column(data, j)).collect()
}

/// Terms over a range of periods. For a regression, the regressors come first and the targets last.
///
/// Every series whose terms all follow the constant is *centred*: a number near its mean is taken
/// off, which changes only the constant's coefficient and saves the digits of a series far from
/// zero. So put the constant first. All methods give centred values unless they say otherwise.
#[derive(Clone, Debug)]
pub struct Design<'a> {
    series: Vec<&'a [f64]>,
    terms: Vec<Term>,
    rows: Range<usize>,
    centres: Vec<f64>,
}

/// The cross-products of a design's centred columns.
#[derive(Clone, Debug)]
pub struct CrossProducts {
    /// Symmetric, terms × terms.
    pub gram: Mat<f64>,
    /// What was taken off each column.
    pub centres: Vec<f64>,
    /// The position of the constant.
    pub constant: Option<usize>,
    pub nobs: usize,
}

impl CrossProducts {
    /// Those of some columns only. The constant must stay, and before the columns that it centres.
    pub fn select(&self, columns: &[usize]) -> Self {
        let size = columns.len();
        Self {
            gram: Mat::from_fn(size, size, |i, j| self.gram[(columns[i], columns[j])]),
            centres: columns.iter().map(|&j| self.centres[j]).collect(),
            constant: columns.iter().position(|&j| Some(j) == self.constant),
            nobs: self.nobs,
        }
    }

    /// Takes in further rows of the same design; see [`Design::over`].
    pub fn add(&mut self, other: &Self) {
        self.gram += &other.gram;
        self.nobs += other.nobs;
    }
}

/// A series, or a deterministic term, with the lags of it that a design uses.
struct Source {
    /// The column with the longest lag.
    oldest: usize,
    lags: Range<usize>,
}

impl<'a> Design<'a> {
    /// Series are indexed by period, and need values only where a term reads them.
    pub fn new(series: Vec<&'a [f64]>, terms: Vec<Term>, rows: Range<usize>) -> Self {
        let mut design = Self { series, centres: vec![0.0; terms.len()], terms, rows };
        if let Some(constant) = design.constant().filter(|_| !design.rows.is_empty()) {
            let mut by_series = vec![[None; 2]; design.series.len()];
            for j in 0..design.width() {
                let centre = || if j > constant { design.rough_mean(j) } else { 0.0 };
                design.centres[j] = match design.terms[j] {
                    Term::Lag { series, .. } => *by_series[series][0].get_or_insert_with(centre),
                    Term::Change { series, .. } => *by_series[series][1].get_or_insert_with(centre),
                    _ => centre(),
                };
            }
        }
        design
    }

    /// An ordinary table: a constant if asked for, then the columns as they are.
    pub fn of_columns(constant: bool, columns: Vec<&'a [f64]>) -> Self {
        let rows = 0..columns.first().map_or(0, |column| column.len());
        let plain = (0..columns.len()).map(|j| Term::lag(j, 0));
        Self::new(columns, Term::deterministic(constant.into()).chain(plain).collect(), rows)
    }

    /// The same columns, with the same centres, over other periods.
    pub fn over(&self, rows: Range<usize>) -> Self {
        Self { rows, ..self.clone() }
    }

    /// Other terms of the same series.
    pub fn with_terms(&self, terms: Vec<Term>, rows: Range<usize>) -> Self {
        Self::new(self.series.clone(), terms, rows)
    }

    pub fn rows(&self) -> Range<usize> {
        self.rows.clone()
    }

    pub fn nobs(&self) -> usize {
        self.rows.len()
    }

    pub fn width(&self) -> usize {
        self.terms.len()
    }

    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// What is taken off each column.
    pub fn centres(&self) -> &[f64] {
        &self.centres
    }

    /// The position of the constant.
    pub fn constant(&self) -> Option<usize> {
        self.terms.iter().position(|&term| term == Term::Constant)
    }

    /// Column `j` in period `t`, not centred.
    #[inline]
    pub fn raw(&self, t: usize, j: usize) -> f64 {
        match self.terms[j] {
            Term::Constant => 1.0,
            Term::Trend(power) => ((t + 1) as f64).powi(power),
            Term::Lag { series, lag } => self.series[series][t - lag],
            Term::Change { series, lag } => {
                self.series[series][t - lag] - self.series[series][t - lag - 1]
            }
        }
    }

    /// Column `j` in period `t`.
    #[inline]
    pub fn value(&self, t: usize, j: usize) -> f64 {
        self.raw(t, j) - self.centres[j]
    }

    /// A few values are enough: the constant's column takes up what they miss.
    fn rough_mean(&self, j: usize) -> f64 {
        let first = self.raw(self.rows.start, j);
        let sample = self.rows().step_by((self.nobs() / 32) | 1);
        let count = sample.len() as f64;
        first + sample.map(|t| self.raw(t, j) - first).sum::<f64>() / count
    }

    /// Fills `out` with column `j` from period `start` on.
    pub fn fill(&self, j: usize, start: usize, out: &mut [f64]) {
        let centre = self.centres[j];
        match self.terms[j] {
            Term::Constant => out.fill(1.0 - centre),
            Term::Trend(1) => (start + 1..).zip(out).for_each(|(t, to)| *to = t as f64 - centre),
            Term::Trend(_) => (start..).zip(out).for_each(|(t, to)| *to = self.value(t, j)),
            Term::Lag { series, lag } => {
                let values = &self.series[series][start - lag..][..out.len()];
                simd::vectorized(
                    #[inline(always)]
                    || out.iter_mut().zip(values).for_each(|(to, value)| *to = value - centre),
                );
            }
            Term::Change { series, lag } => {
                let values = &self.series[series][start - lag - 1..][..=out.len()];
                let pairs = out.iter_mut().zip(values[1..].iter().zip(values));
                simd::vectorized(
                    #[inline(always)]
                    || pairs.for_each(|(to, (now, before))| *to = (now - before) - centre),
                );
            }
        }
    }

    /// The table itself over some periods.
    pub fn table(&self, rows: Range<usize>) -> Mat<f64> {
        let mut table = Mat::zeros(rows.len(), self.width());
        (0..self.width()).for_each(|j| self.fill(j, rows.start, table.col_as_slice_mut(j)));
        table
    }

    /// The design's periods, cut into tasks of at least `least` rows.
    pub fn tasks(&self, least: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        pieces(self.rows(), self.task_rows(least))
    }

    fn task_rows(&self, least: usize) -> usize {
        least.max(self.nobs() / MOST_TASKS).next_multiple_of(TILE_ROWS)
    }

    /// The cross-products of all columns.
    ///
    /// Lagging two columns once more changes their product by one term at each end. So only the
    /// *heads*, the columns that are not another one lagged, are multiplied with the rest: with `p`
    /// lags of each series that is about `2 / p` of the work.
    pub fn cross_products(&self) -> Result<CrossProducts> {
        let position: HashMap<Term, usize> = self.terms.iter().copied().zip(0..).collect();
        let newer = |term: &Term| match *term {
            Term::Lag { series, lag: lag @ 1.. } => position.get(&Term::lag(series, lag - 1)),
            Term::Change { series, lag: lag @ 1.. } => {
                position.get(&Term::Change { series, lag: lag - 1 })
            }
            _ => None,
        };
        let parents: Vec<_> = self.terms.iter().map(|term| newer(term).copied()).collect();
        let mut gram = self.gram(&parents)?;
        // If the last values dwarf the rest, as an explosive series' do, dropping them loses digits.
        let cancelled = |j: usize| {
            std::iter::successors(parents[j], |&i| parents[i])
                .any(|i| gram[(i, i)] > 16.0 * gram[(j, j)])
        };
        if (0..self.width()).any(cancelled) {
            gram = self.gram(&vec![None; self.width()])?;
        }
        let (centres, constant) = (self.centres.clone(), self.constant());
        Ok(CrossProducts { gram, centres, constant, nobs: self.nobs() })
    }

    /// `parents[j]` is the column of which column `j` is the first lag.
    fn gram(&self, parents: &[Option<usize>]) -> Result<Mat<f64>> {
        let width = self.width();
        let mut gram = Mat::zeros(width, width);
        if self.rows.is_empty() {
            return Ok(gram);
        }
        let mut order: Vec<usize> = (0..width).collect();
        order.sort_by_key(|&j| parents[j].map(|_| self.terms[j].split().1));
        let heads = parents.iter().filter(|parent| parent.is_none()).count();
        let summed = self.head_products(&order, heads)?;
        let in_period = |t| (0..width).map(|j| self.value(t, j)).collect::<Vec<_>>();
        let (first, last) = (in_period(self.rows.start), in_period(self.rows.end - 1));
        for (b, &j) in order.iter().enumerate() {
            for (a, &i) in order.iter().enumerate().skip(b) {
                let product = match (parents[i], parents[j]) {
                    (Some(p), Some(q)) => gram[(p, q)] + (first[i] * first[j] - last[p] * last[q]),
                    _ => summed[(a, b)],
                };
                (gram[(i, j)], gram[(j, i)]) = (product, product);
            }
        }
        Ok(gram)
    }

    /// The products of the columns in `order` with the first `heads` of them.
    fn head_products(&self, order: &[usize], heads: usize) -> Result<Mat<f64>> {
        let (sources, source_of) = self.sources();
        let reach = sources.iter().map(|source| source.lags.len()).max().unwrap_or(0);
        let work = self.nobs() * order.len() * (heads + 8) / 2;
        let parts = threads::map(self.tasks(2 * TILE_ROWS.max(heads)), work, |rows| {
            let mut sums = Mat::zeros(order.len(), heads);
            let mut scratch = Scratch::new(TILE_ROWS.min(rows.len()) + reach, sources.len());
            for tile in pieces(rows, TILE_ROWS) {
                threads::checkpoint()?;
                for (source, out) in sources.iter().zip(scratch.columns_mut()) {
                    let length = tile.len() + source.lags.len() - 1;
                    self.fill(source.oldest, tile.start, &mut out[..length]);
                }
                let window = |&j: &usize| {
                    let skipped = sources[source_of[j]].lags.end - 1 - self.terms[j].split().1;
                    &scratch.column(source_of[j])[skipped..][..tile.len()]
                };
                tiles::add_lower(sums.as_mut(), &order.iter().map(window).collect::<Vec<_>>());
            }
            Ok(sums)
        })?;
        Ok(dense::total(parts))
    }

    /// The distinct series behind the columns, and for each column its own.
    fn sources(&self) -> (Vec<Source>, Vec<usize>) {
        let mut sources: Vec<Source> = Vec::new();
        let mut known = HashMap::new();
        let place = |(j, term): (usize, &Term)| {
            let (base, lag) = term.split();
            let index = *known.entry(base).or_insert(sources.len());
            match sources.get_mut(index) {
                None => sources.push(Source { oldest: j, lags: lag..lag + 1 }),
                Some(source) if lag < source.lags.end => {
                    source.lags.start = source.lags.start.min(lag);
                }
                Some(source) => (source.oldest, source.lags.end) = (j, lag + 1),
            }
            index
        };
        let source_of = self.terms.iter().enumerate().map(place).collect();
        (sources, source_of)
    }

    /// The leading centred columns times `weights`, a row per period.
    pub fn combine(&self, weights: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let (used, count) = weights.shape();
        let mut out = Mat::zeros(self.nobs(), count);
        let size = self.task_rows(TASK_ROWS);
        let tasks = pieces(self.rows(), size).zip(products::row_blocks(out.as_mut(), size));
        threads::map(tasks, self.nobs() * used * (count + 4) / 2, |(rows, mut part)| {
            let height = (TILE_ROWS / 2).min(rows.len());
            let mut table = Mat::zeros(height, used);
            for tile in threads::blocks(rows.len(), height) {
                threads::checkpoint()?;
                for j in 0..used {
                    let column = &mut table.col_as_slice_mut(j)[..tile.len()];
                    self.fill(j, rows.start + tile.start, column);
                }
                let to = part.as_mut().subrows_mut(tile.start, tile.len());
                products::add_times(to, 1.0, table.subrows(0, tile.len()), weights);
            }
            Ok(())
        })?;
        Ok(out)
    }

    /// The targets less their fitted values, for coefficients (regressors × targets) that apply to
    /// the columns as given, not centred.
    pub fn residuals(&self, coefficients: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let mut weights = residual_weights(coefficients);
        assert_eq!(weights.nrows(), self.width());
        if let Some(constant) = self.constant() {
            for j in 0..weights.ncols() {
                weights[(constant, j)] += simd::dot(weights.col_as_slice(j), &self.centres);
            }
        }
        self.combine(weights.as_ref())
    }
}

/// `-coefficients` above an identity: what turns regressors and targets into residuals.
pub fn residual_weights(coefficients: MatRef<'_, f64>) -> Mat<f64> {
    let (regressors, targets) = coefficients.shape();
    Mat::from_fn(regressors + targets, targets, |i, j| {
        if i < regressors { -coefficients[(i, j)] } else { f64::from(i - regressors == j) }
    })
}

/// Consecutive ranges of `size` that cover `rows`.
pub fn pieces(rows: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    threads::blocks(rows.len(), size).map(move |at| rows.start + at.start..rows.start + at.end)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Stream;

    fn assert_products_match_the_table(design: &Design<'_>) {
        let expected = dense::gram(design.table(design.rows()).as_ref());
        let gram = design.cross_products().unwrap().gram;
        for j in 0..design.width() {
            for i in 0..design.width() {
                let scale = (expected[(i, i)] * expected[(j, j)]).sqrt();
                assert!((gram[(i, j)] - expected[(i, j)]).abs() <= 1e-13 * scale, "{i} {j}");
            }
        }
    }

    #[test]
    fn products_and_residuals_are_those_of_the_built_table() {
        let mut random = Stream::new(1, 0);
        let data = Mat::from_fn(5000, 3, |_, j| 10.0 * j as f64 + random.normal());
        let lags = [(0, 2), (1, 0), (0, 1), (2, 7), (1, 1), (2, 3), (2, 4), (0, 3), (0, 0)];
        for (deterministic, end) in [(0, 5000), (1, 20), (2, 1031), (3, 4999)] {
            let lagged = lags.iter().map(|&(series, lag)| Term::lag(series, lag));
            let changes = [2, 0, 1, 6].map(|lag| Term::Change { series: 1, lag });
            let terms = Term::deterministic(deterministic).chain(lagged).chain(changes).collect();
            let design = Design::new(series_of(data.as_ref()), terms, 7..end);
            assert_products_match_the_table(&design);
            let coefficients = Mat::from_fn(design.width() - 2, 2, |_, _| random.normal());
            let raw = Mat::from_fn(design.nobs(), design.width(), |t, j| design.raw(t + 7, j));
            let expected = &raw * residual_weights(coefficients.as_ref());
            let error = design.residuals(coefficients.as_ref()).unwrap() - &expected;
            assert!(error.norm_max() < 1e-13 * expected.norm_max());
        }
    }

    #[test]
    fn a_huge_last_value_costs_the_lags_no_digits() {
        let mut random = Stream::new(2, 0);
        let mut series: Vec<f64> = (0..100).map(|_| random.normal()).collect();
        series[99] = 1e9;
        let terms = (0..4).map(|lag| Term::lag(0, lag)).collect();
        assert_products_match_the_table(&Design::new(vec![&series], terms, 3..100));
    }
}
