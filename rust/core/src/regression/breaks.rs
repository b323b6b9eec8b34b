//! Chow's F statistic at every date of a range, without refitting.
//!
//! The statistic depends on the regressors only through what they span, so they are replaced by an
//! orthonormal basis `Q` whose first columns `Z` span the tested ones, and the target by its unit
//! residual `e`. With `D` the dummy of the new regime, all that is then needed is `A = Q'DZ` and
//! `s = Z'De`: the new regressors, net of the old, have cross-products `H = Z'DZ - A'A`, and lower
//! the sum of squares from 1 by `s'H⁻¹s`.

use std::array::from_fn;
use std::ops::Range;

use faer::{Mat, MatRef};

use super::fit::Covariance;
use super::robust_breaks;
use crate::numeric::lagged::{Design, pieces};
use crate::numeric::least_squares::LeastSquares;
use crate::numeric::{dense, products, simd, threads};
use crate::{Error, Result};

/// A pivot of `H`, whose eigenvalues are at most ¼, that is no more than the basis's rounding.
pub(super) const SINGULAR: f64 = 1e-10;
/// Runs of dates that advance together, one in each lane of a vector.
const LANES: usize = 8;
type Lanes = [f64; LANES];

/// The F statistic for a change in the `tested` coefficients after each number of rows in `splits`;
/// NaN where one regime cannot tell them apart.
pub fn path(
    design: &Design<'_>,
    tested: &[usize],
    splits: Range<usize>,
    covariance: Covariance,
) -> Result<Vec<f64>> {
    let basis = basis(design, tested)?;
    let (basis, q) = (basis.as_ref(), tested.len());
    let nobs = design.nobs() as f64;
    let df = nobs - (design.width() - 1 + q) as f64;
    let wald = match covariance {
        Covariance::Classical => {
            let ratio = |drop: f64| if drop >= 1.0 { f64::INFINITY } else { drop / (1.0 - drop) };
            drops(basis, q, splits)?.into_iter().map(|drop| df * ratio(drop)).collect()
        }
        Covariance::Sandwich { window, corrected } => {
            let factor = if corrected { df / nobs } else { 1.0 };
            let plain = robust_breaks::wald_path(basis, q, splits, window)?;
            plain.into_iter().map(|wald| factor * wald).collect::<Vec<_>>()
        }
    };
    Ok(wald.into_iter().map(|wald| wald / q as f64).collect())
}

/// `Q` and `e` side by side.
fn basis(design: &Design<'_>, tested: &[usize]) -> Result<Mat<f64>> {
    let count = design.width() - 1;
    let mut order: Vec<usize> = (0..=count).collect();
    order.sort_by_key(|j| !tested.contains(j));
    // If the constant is not tested it now follows the tested terms, which so are not centred.
    let terms = order.iter().map(|&j| design.terms()[j]).collect();
    let design = design.with_terms(terms, design.rows());
    let whole = LeastSquares::fit(&design, count + 1).map_err(|error| match error {
        Error::Columns { columns, .. } if columns.contains(&count) => {
            Error::Data("The equation fits exactly, so there is no break to test for.".into())
        }
        Error::Columns { columns, problem } => {
            Error::Columns { columns: columns.iter().map(|&j| order[j]).collect(), problem }
        }
        other => other,
    })?;
    design.combine(whole.whitener())
}

/// `A` with `s'` beneath it, for each of some rising splits.
pub(super) fn later_products(basis: MatRef<'_, f64>, q: usize, splits: &[usize]) -> Vec<Mat<f64>> {
    let mut sum = Mat::zeros(basis.ncols(), q);
    let mut end = basis.nrows();
    let from = |&split: &usize| {
        let rows = basis.get(split..end, ..);
        products::add_transposed_times(sum.as_mut(), rows, rows.subcols(0, q));
        end = split;
        sum.clone()
    };
    let mut sums: Vec<_> = splits.iter().rev().map(from).collect();
    sums.reverse();
    sums
}

/// `H`, from one of those.
pub(super) fn net_products(later: MatRef<'_, f64>) -> Mat<f64> {
    later.subrows(0, later.ncols()) - dense::gram(later.subrows(0, later.nrows() - 1))
}

/// `s'H⁻¹s` at each split.
fn drops(basis: MatRef<'_, f64>, q: usize, splits: Range<usize>) -> Result<Vec<f64>> {
    let tasks = (splits.len() / 2048).clamp(1, 8);
    let runs: Vec<_> = pieces(splits.clone(), splits.len().div_ceil(tasks * LANES)).collect();
    let starts: Vec<_> = runs.iter().map(|run| run.start).collect();
    let later = later_products(basis, q, &starts);
    let work = splits.len() * q * (basis.ncols() + q * q / 8);
    let parts =
        threads::map(runs.chunks(LANES).zip(later.chunks(LANES)), work, |(runs, later)| {
            // Spare lanes repeat the last run, and a short run idles on its last date.
            let run = |lane: usize| &runs[lane.min(runs.len() - 1)];
            let mut sweep = Sweep::new(later);
            let mut drops = vec![Vec::new(); runs.len()];
            for step in 0..runs[0].len() {
                if step % 64 == 0 {
                    threads::checkpoint()?;
                }
                let rows: [usize; LANES] = from_fn(|l| (run(l).start + step).min(run(l).end - 1));
                let drop = simd::vectorized(
                    #[inline(always)]
                    || sweep.step(basis, rows),
                );
                for lane in (0..runs.len()).filter(|&lane| step < runs[lane].len()) {
                    drops[lane].push(drop[lane]);
                }
            }
            Ok(drops.concat())
        })?;
    Ok(parts.concat())
}

/// The small matrices of several dates at once. They are too small to fill a vector one at a time.
struct Sweep {
    q: usize,
    /// `A` and `s'`, row by row.
    later: Vec<Lanes>,
    /// The lower triangle of `H`, row by row in a square.
    net: Vec<Lanes>,
    factor: Vec<Lanes>,
    row: Vec<Lanes>,
    change: Vec<Lanes>,
}

/// `a + b c`.
#[inline(always)]
fn plus(a: Lanes, b: Lanes, c: Lanes) -> Lanes {
    from_fn(|lane| a[lane] + b[lane] * c[lane])
}

/// `a - b c`.
#[inline(always)]
fn minus(a: Lanes, b: Lanes, c: Lanes) -> Lanes {
    from_fn(|lane| a[lane] - b[lane] * c[lane])
}

impl Sweep {
    fn new(later: &[Mat<f64>]) -> Self {
        let (width, q) = later[0].shape();
        let interleaved = |matrices: &[Mat<f64>]| -> Vec<Lanes> {
            let entry =
                |at: usize, lane: usize| matrices[lane.min(later.len() - 1)][(at / q, at % q)];
            (0..matrices[0].nrows() * q).map(|at| from_fn(|lane| entry(at, lane))).collect()
        };
        let net: Vec<_> = later.iter().map(|later| net_products(later.as_ref())).collect();
        let zeros = |length| vec![[0.0; LANES]; length];
        let (factor, row, change) = (zeros((q + 1) * q), zeros(width), zeros(q));
        Self { q, later: interleaved(later), net: interleaved(&net), factor, row, change }
    }

    /// `s'H⁻¹s` now; then `rows` pass to the old regime.
    #[inline(always)]
    fn step(&mut self, basis: MatRef<'_, f64>, rows: [usize; LANES]) -> Lanes {
        let drop = self.quadratic_form();
        for (j, value) in self.row.iter_mut().enumerate() {
            let column = dense::column(basis, j);
            *value = from_fn(|lane| column[rows[lane]]);
        }
        self.remove_row();
        drop
    }

    /// By the Cholesky factor of `H`, with `s'` as a further row.
    #[inline(always)]
    fn quadratic_form(&mut self) -> Lanes {
        let q = self.q;
        self.factor[..q * q].copy_from_slice(&self.net);
        self.factor[q * q..].copy_from_slice(&self.later[self.later.len() - q..]);
        for j in 0..q {
            let (above, below) = self.factor.split_at_mut((j + 1) * q);
            let own = &above[j * q..];
            let pivot = own[..j].iter().fold(own[j], |sum, &x| minus(sum, x, x));
            let pivot: Lanes = from_fn(|l| if pivot[l] > SINGULAR { pivot[l] } else { f64::NAN });
            let scale: Lanes = from_fn(|lane| 1.0 / pivot[lane].sqrt());
            for row in below.chunks_exact_mut(q) {
                let rest = row[..j].iter().zip(own).fold(row[j], |sum, (&x, &y)| minus(sum, x, y));
                row[j] = from_fn(|lane| rest[lane] * scale[lane]);
            }
        }
        self.factor[q * q..].iter().fold([0.0; LANES], |sum, &x| plus(sum, x, x))
    }

    /// For a row `x` of `Q` that starts with `z`, `A` loses `x z'`, and so `H` gains `w z' + z w'`
    /// with `w = A'x - (1 + x'x) z / 2`.
    #[inline(always)]
    fn remove_row(&mut self) {
        let (z, x) = (&self.row[..self.q], &self.row[..self.row.len() - 1]);
        let half = x.iter().fold([1.0; LANES], |sum, &x| plus(sum, x, x)).map(|sum| sum / 2.0);
        self.change.iter_mut().zip(z).for_each(|(w, &z)| *w = minus([0.0; LANES], half, z));
        for (row, &x) in self.later.chunks_exact(self.q).zip(x) {
            self.change.iter_mut().zip(row).for_each(|(w, &a)| *w = plus(*w, a, x));
        }
        for (row, &x) in self.later.chunks_exact_mut(self.q).zip(&self.row) {
            row.iter_mut().zip(z).for_each(|(a, &z)| *a = minus(*a, x, z));
        }
        let w = &self.change;
        for (i, row) in self.net.chunks_exact_mut(self.q).enumerate() {
            for j in 0..=i {
                row[j] = plus(plus(row[j], w[i], z[j]), z[i], w[j]);
            }
        }
    }
}
