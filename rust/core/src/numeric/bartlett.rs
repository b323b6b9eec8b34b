//! The Newey-West sum of a series of scores.

use std::ops::Range;

use faer::{Mat, MatRef};

use super::lagged::pieces;
use super::tiles::{self, Scratch, TILE_ROWS};
use super::{dense, simd, threads};
use crate::Result;

/// The customary window, `0.75 T^⅓` to the nearest integer: one more than the number of lags.
pub fn default_window(nobs: usize) -> usize {
    ((0.75 * (nobs as f64).cbrt()).round() as usize).max(1)
}

/// Bartlett-weighted sum of the scores' autocovariances (not divided by the number of periods), up
/// to lag `window - 1`. A window of 1 gives the plain cross-products.
///
/// Equal to the Gram matrix of all moving sums over `window`, the partial ones at both ends
/// included, divided by `window`; so the cost does not depend on the window.
pub fn bartlett_sum(scores: MatRef<'_, f64>, window: usize) -> Result<Mat<f64>> {
    bartlett_sum_of(scores.shape(), window, |j, start, out| {
        out.copy_from_slice(&dense::column(scores, j)[start..][..out.len()]);
    })
}

/// The same for scores that are never stored: `fill(j, start, out)` writes column `j` of the
/// `(periods, width)` scores from row `start` on.
pub fn bartlett_sum_of(
    (periods, width): (usize, usize),
    window: usize,
    fill: impl Fn(usize, usize, &mut [f64]) + Sync,
) -> Result<Mat<f64>> {
    let gram = moving_gram((periods, width), window, 0..periods + window - 1, fill)?;
    Ok(gram * faer::Scale(1.0 / window as f64))
}

/// A part of that sum, before the division: the Gram matrix of the moving sums that end in `ends`.
pub fn moving_gram(
    (periods, width): (usize, usize),
    window: usize,
    ends: Range<usize>,
    fill: impl Fn(usize, usize, &mut [f64]) + Sync,
) -> Result<Mat<f64>> {
    assert!(window >= 1);
    let size = (4 * TILE_ROWS).max(4 * window).max(ends.len() / 32).next_multiple_of(TILE_ROWS);
    let work = ends.len() * width * (width + 24) / 2;
    let scores = Scores { periods, width, window, fill };
    let parts = threads::map(pieces(ends, size), work, |rows| scores.gram(rows))?;
    let total = parts.into_iter().reduce(|sum, part| sum + part);
    let mut total = total.unwrap_or_else(|| Mat::zeros(width, width));
    dense::mirror_lower(total.as_mut());
    Ok(total)
}

/// Running sums taken together, so that each addition need not wait for the one before.
const ABREAST: usize = 4;

struct Scores<F> {
    periods: usize,
    width: usize,
    window: usize,
    fill: F,
}

impl<F: Fn(usize, usize, &mut [f64])> Scores<F> {
    /// Column `j` from row `start - lag` on, and zero outside the sample.
    fn padded(&self, j: usize, start: usize, lag: usize, out: &mut [f64]) {
        let (before, rest) = out.split_at_mut(lag.saturating_sub(start).min(out.len()));
        let first = start.saturating_sub(lag);
        let (inside, after) = rest.split_at_mut(self.periods.saturating_sub(first).min(rest.len()));
        before.fill(0.0);
        after.fill(0.0);
        if !inside.is_empty() {
            (self.fill)(j, first, inside);
        }
    }

    /// What the moving sums of column `j` gain from row `start` on: one score in, and one out.
    fn changes(&self, j: usize, start: usize, scores: &mut [f64], out: &mut [f64]) {
        // Within a short window the scores that enter are mostly those that will leave.
        let apart = self.window.min(out.len());
        let scores = &mut scores[..apart + out.len()];
        self.padded(j, start, self.window, &mut scores[..apart]);
        self.padded(j, start, 0, &mut scores[apart..]);
        let pairs = out.iter_mut().zip(scores[apart..].iter().zip(&*scores));
        simd::vectorized(
            #[inline(always)]
            || pairs.for_each(|(out, (entering, leaving))| *out = entering - leaving),
        );
    }

    /// The lower triangle of the Gram matrix of the moving sums that end in `rows`.
    fn gram(&self, rows: Range<usize>) -> Result<Mat<f64>> {
        let Self { width, window, .. } = *self;
        let height = TILE_ROWS.min(rows.len());
        let mut gram = Mat::zeros(width, width);
        let mut levels = vec![0.0; width.next_multiple_of(ABREAST)];
        let mut scratch = Scratch::new(height, levels.len());
        let mut scores = vec![0.0; height + height.max(window)];
        for j in 0..width {
            self.padded(j, rows.start, window, &mut scores[..window]);
            levels[j] = simd::sum(&scores[..window]);
        }
        for tile in pieces(rows, TILE_ROWS) {
            threads::checkpoint()?;
            let length = tile.len();
            let mut columns: Vec<_> = scratch.columns_mut().map(|all| &mut all[..length]).collect();
            for (j, column) in columns[..width].iter_mut().enumerate() {
                match window {
                    1 => self.padded(j, tile.start, 0, column),
                    _ => self.changes(j, tile.start, &mut scores, column),
                }
            }
            if window > 1 {
                let groups = columns.as_chunks_mut().0.iter_mut();
                groups.zip(levels.as_chunks_mut().0).for_each(|(group, at)| accumulate(group, at));
            }
            let columns: Vec<_> = (0..width).map(|j| &scratch.column(j)[..length]).collect();
            tiles::add_lower(gram.as_mut(), &columns);
        }
        Ok(gram)
    }
}

/// Replaces changes by their running sums, which start from `levels` and are left there.
fn accumulate([a, b, c, d]: &mut [&mut [f64]; ABREAST], levels: &mut [f64; ABREAST]) {
    let mut sums = *levels;
    for (((a, b), c), d) in a.iter_mut().zip(b.iter_mut()).zip(c.iter_mut()).zip(d.iter_mut()) {
        sums = [sums[0] + *a, sums[1] + *b, sums[2] + *c, sums[3] + *d];
        [*a, *b, *c, *d] = sums;
    }
    *levels = sums;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Stream;

    #[test]
    fn moving_sums_give_the_weighted_autocovariances() {
        let mut random = Stream::new(4, 0);
        for (periods, window) in [(9, 1), (9, 9), (200, 4), (5000, 1), (5000, 35), (4200, 700)] {
            let v = Mat::from_fn(periods, 5, |_, _| random.normal());
            let mut expected = dense::gram(v.as_ref());
            for lag in 1..window {
                let product = v.get(lag.., ..).transpose() * v.get(..periods - lag, ..);
                let weight = faer::Scale(1.0 - lag as f64 / window as f64);
                expected += weight * (&product + product.transpose());
            }
            let error = bartlett_sum(v.as_ref(), window).unwrap() - &expected;
            assert!(error.norm_max() < 1e-12 * expected.norm_max());
        }
        assert_eq!(default_window(197), 4);
    }
}
