//! A panel in standard units, without a second copy of it.

use std::ops::Range;

use faer::reborrow::{IntoConst, ReborrowMut};
use faer::{Mat, MatMut, MatRef};

use crate::Result;
use crate::numeric::dense::{column, column_mut};
use crate::numeric::lagged::pieces;
use crate::numeric::products::{CACHED, add_times, add_transposed_times, row_blocks};
use crate::numeric::{simd, threads};

/// A tile of this size stays in the cache while several kernels pass over it.
pub const TILE_ROWS: usize = 512;
pub const TILE_COLUMNS: usize = 16;

/// The values `(y - center) / scale`, formed a tile at a time. NaN is missing.
#[derive(Clone, Debug)]
pub struct Standardized<'a> {
    pub values: MatRef<'a, f64>,
    pub center: Vec<f64>,
    pub scale: Vec<f64>,
}

impl Standardized<'_> {
    pub fn periods(&self) -> usize {
        self.values.nrows()
    }

    pub fn series(&self) -> usize {
        self.values.ncols()
    }

    /// One standardised value.
    pub fn at(&self, period: usize, series: usize) -> f64 {
        (self.values[(period, series)] - self.center[series]) * self.scale[series].recip()
    }

    /// What to prefetch while reading these rows of a series: the same of a later one, if the
    /// panel is beyond the cache. Runs this short end before the processor has noticed them.
    #[inline(always)]
    pub fn ahead(&self, rows: Range<usize>, series: usize) -> &[f64] {
        let useful = series + 2 < self.series() && self.periods() * self.series() > CACHED;
        if useful { &column(self.values, series + 2)[rows] } else { &[] }
    }

    /// Room for one tile, and for the period before it.
    pub fn tile_buffer(&self) -> Mat<f64> {
        Mat::zeros(self.periods().min(TILE_ROWS + 1), self.series().min(TILE_COLUMNS))
    }

    /// Some rows and columns of the standardised values less `z weights`, written to `buffer`.
    pub fn residuals<'b>(
        &self,
        buffer: &'b mut Mat<f64>,
        rows: Range<usize>,
        columns: Range<usize>,
        z: MatRef<'_, f64>,
        weights: MatRef<'_, f64>,
    ) -> MatMut<'b, f64> {
        let mut tile = buffer.get_mut(..rows.len(), ..columns.len());
        simd::vectorized(
            #[inline(always)]
            || {
                for (k, i) in columns.clone().enumerate() {
                    let (center, factor) = (self.center[i], self.scale[i].recip());
                    simd::prefetch_all(self.ahead(rows.clone(), i));
                    let given = &column(self.values, i)[rows.clone()];
                    for (out, value) in column_mut(tile.rb_mut(), k).iter_mut().zip(given) {
                        *out = (value - center) * factor;
                    }
                }
            },
        );
        add_times(tile.rb_mut(), -1.0, z.get(rows, ..), weights.get(.., columns));
        tile
    }

    /// Some rows and columns of the standardised values, written to `buffer`.
    pub fn tile<'b>(
        &self,
        buffer: &'b mut Mat<f64>,
        rows: Range<usize>,
        columns: Range<usize>,
    ) -> MatRef<'b, f64> {
        let (z, weights) = (self.values.get(.., ..0), self.values.get(..0, ..));
        self.residuals(buffer, rows, columns, z, weights).into_const()
    }

    /// The sum over tiles of `tile * right`, for thin `right` with a row per series. `fill` writes
    /// the tile of the given rows and columns, using its own scratch space from `scratch`.
    pub fn times<S>(
        &self,
        rows: Range<usize>,
        right: MatRef<'_, f64>,
        scratch: impl Fn() -> S + Sync,
        fill: impl Fn(&mut S, Range<usize>, Range<usize>) -> MatRef<'_, f64> + Sync,
    ) -> Result<Mat<f64>> {
        let mut out = Mat::zeros(self.periods(), right.ncols());
        let parts = row_blocks(out.get_mut(rows.clone(), ..), TILE_ROWS);
        threads::map(
            Self::row_tiles(rows).zip(parts),
            self.work(right.ncols()),
            |(rows, mut out)| {
                let mut scratch = scratch();
                for columns in threads::blocks(self.series(), TILE_COLUMNS) {
                    let tile = fill(&mut scratch, rows.clone(), columns.clone());
                    add_times(out.rb_mut(), 1.0, tile, right.get(columns, ..));
                }
                Ok(())
            },
        )?;
        Ok(out)
    }

    /// The counterpart of [`Self::times`]: `tile' * right`, for `right` with a row per period.
    pub fn transposed_times<S>(
        &self,
        rows: Range<usize>,
        right: MatRef<'_, f64>,
        scratch: impl Fn() -> S + Sync,
        fill: impl Fn(&mut S, Range<usize>, Range<usize>) -> MatRef<'_, f64> + Sync,
    ) -> Result<Mat<f64>> {
        let parts = self.by_strip(right.ncols(), |columns| {
            let (mut scratch, mut out) = (scratch(), Mat::zeros(columns.len(), right.ncols()));
            for rows in Self::row_tiles(rows.clone()) {
                let tile = fill(&mut scratch, rows.clone(), columns.clone());
                add_transposed_times(out.as_mut(), tile, right.get(rows, ..));
            }
            Ok(out)
        })?;
        Ok(Mat::from_fn(self.series(), right.ncols(), |i, j| {
            parts[i / TILE_COLUMNS][(i % TILE_COLUMNS, j)]
        }))
    }

    /// Runs `task` on each strip of series; it takes about `width` products for each value.
    pub fn by_strip<T: Send>(
        &self,
        width: usize,
        task: impl Fn(Range<usize>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        threads::map(threads::blocks(self.series(), TILE_COLUMNS), self.work(width), task)
    }

    /// `rows` cut to the height of a tile.
    pub fn row_tiles(rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        pieces(rows, TILE_ROWS)
    }

    fn work(&self, width: usize) -> usize {
        self.periods() * self.series() * (6 + width) / 2
    }
}
