//! The one pass that copies a caller's table and finds out what its columns hold.

use std::array::from_fn;

use faer::reborrow::ReborrowMut;
use faer::{MatMut, MatRef};

use super::dense::{column, column_mut};
use super::products::row_blocks;
use super::{simd, threads};
use crate::Result;

/// The numbers in a cache line.
const LINE: usize = 8;
/// How many columns of a table that is stored by rows are turned at a time.
const STRIP: usize = 128;
/// The least numbers in one task.
const TASK: usize = 1 << 15;

/// The count and range of a column's values, NaN aside.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    pub count: usize,
    pub low: f64,
    pub high: f64,
}

impl Extent {
    const EMPTY: Self = Self { count: 0, low: f64::INFINITY, high: f64::NEG_INFINITY };

    pub fn of(values: &[f64]) -> Self {
        const LANES: usize = 16;
        let mut lanes = Extents::<LANES>::EMPTY;
        simd::vectorized(
            #[inline(always)]
            || {
                let (chunks, tail) = values.as_chunks::<LANES>();
                chunks.iter().for_each(|chunk| lanes.include(chunk));
                lanes.include(tail);
            },
        );
        lanes.iter().fold(Self::EMPTY, Self::with)
    }

    /// Whether any value is.
    pub fn is_infinite(&self) -> bool {
        self.low == f64::NEG_INFINITY || self.high == f64::INFINITY
    }

    fn with(self, other: Self) -> Self {
        let (low, high) = (self.low.min(other.low), self.high.max(other.high));
        Self { count: self.count + other.count, low, high }
    }
}

/// Extents side by side, as vector instructions need them.
struct Extents<const N: usize> {
    count: [usize; N],
    low: [f64; N],
    high: [f64; N],
}

impl<const N: usize> Extents<N> {
    const EMPTY: Self =
        Self { count: [0; N], low: [Extent::EMPTY.low; N], high: [Extent::EMPTY.high; N] };

    /// Takes one more value into each of the leading extents.
    #[inline(always)]
    fn include(&mut self, values: &[f64]) {
        for (k, &value) in values.iter().enumerate().take(N) {
            self.count[k] += usize::from(!value.is_nan());
            self.low[k] = if value < self.low[k] { value } else { self.low[k] };
            self.high[k] = if value > self.high[k] { value } else { self.high[k] };
        }
    }

    fn iter(&self) -> impl Iterator<Item = Extent> {
        (0..N).map(|k| Extent { count: self.count[k], low: self.low[k], high: self.high[k] })
    }
}

/// Copies `blocks`, in any layout, side by side to the column-major `target`, and returns each
/// column's extent.
pub fn copy_and_scan(blocks: &[MatRef<'_, f64>], target: MatMut<'_, f64>) -> Result<Vec<Extent>> {
    let (rows, width) = target.shape();
    let (mut tiles, mut rest, mut first) = (Vec::new(), target, 0);
    for block in blocks {
        let strip = if is_by_rows(*block) { STRIP } else { TASK.div_ceil(rows.max(1)) };
        for columns in threads::blocks(block.ncols(), strip) {
            let target;
            (target, rest) = rest.split_at_col_mut(columns.len());
            // Tasks are tall, so that two threads seldom wait for the same fresh page.
            let height = (TASK / columns.len()).max(2048).max(rows / 4).next_multiple_of(LINE);
            for (rows, target) in threads::blocks(rows, height).zip(row_blocks(target, height)) {
                tiles.push((first, block.get(rows, columns.clone()), target));
            }
            first += columns.len();
        }
    }
    let parts = threads::map(tiles, 6 * rows * width, |(first, source, target)| {
        let copy = if is_by_rows(source) { copy_by_rows } else { copy_by_columns };
        Ok((first, copy(source, target)))
    })?;
    let mut extents = vec![Extent::EMPTY; width];
    for (first, part) in parts {
        extents[first..].iter_mut().zip(part).for_each(|(whole, part)| *whole = whole.with(part));
    }
    Ok(extents)
}

fn is_by_rows(table: MatRef<'_, f64>) -> bool {
    table.col_stride() == 1 && table.ncols() >= 4
}

fn copy_by_columns(source: MatRef<'_, f64>, mut target: MatMut<'_, f64>) -> Vec<Extent> {
    let mut extents = vec![Extent::EMPTY; source.ncols()];
    // Each piece is scanned while it is still in the first-level cache.
    for rows in threads::blocks(source.nrows(), 2048) {
        for (j, from) in source.get(rows.clone(), ..).col_iter().enumerate() {
            let to = &mut column_mut(target.rb_mut(), j)[rows.clone()];
            match from.try_as_col_major() {
                Some(from) => to.copy_from_slice(from.as_slice()),
                None => to.iter_mut().zip(from.iter()).for_each(|(to, from)| *to = *from),
            }
            extents[j] = extents[j].with(Extent::of(to));
        }
    }
    extents
}

/// Writes a whole cache line of each column at a time. The processor cannot foresee so many
/// streams, so what is read and written next is asked for ahead.
fn copy_by_rows(source: MatRef<'_, f64>, target: MatMut<'_, f64>) -> Vec<Extent> {
    let (height, width) = source.shape();
    let mut columns: Vec<_> =
        target.col_iter_mut().map(|to| column_mut(to.as_mat_mut(), 0)).collect();
    let mut extents = Extents::<STRIP>::EMPTY;
    let ahead = 2 * LINE as isize * source.row_stride();
    for t in (0..height - height % LINE).step_by(LINE) {
        let rows: [_; LINE] = from_fn(|k| &column(source.transpose(), t + k)[..width]);
        for (j, to) in columns[..width].iter_mut().enumerate() {
            simd::prefetch(rows[j % LINE].as_ptr().wrapping_add(j).wrapping_offset(ahead));
            simd::prefetch(to.as_ptr().wrapping_add(t + 3 * LINE));
            to[t..t + LINE].iter_mut().zip(&rows).for_each(|(to, row)| *to = row[j]);
        }
        simd::vectorized(
            #[inline(always)]
            || {
                for row in rows {
                    extents.include(row);
                }
            },
        );
    }
    for t in height - height % LINE..height {
        let row = column(source.transpose(), t);
        columns.iter_mut().zip(row).for_each(|(to, &value)| to[t] = value);
        extents.include(row);
    }
    extents.iter().take(width).collect()
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;

    #[test]
    fn every_layout_is_copied_and_scanned() {
        let value = |t: usize, j: usize| match (t + j) % 7 {
            0 => f64::NAN,
            _ => ((t * 31 + j * 17) % 1009) as f64 - 500.0,
        };
        for (rows, width) in [(1, 1), (7, 5), (8, 4), (4099, 131), (40_001, 6)] {
            let (by_columns, by_rows) =
                (Mat::from_fn(rows, width, value), Mat::from_fn(width, rows, |j, t| value(t, j)));
            let by_rows = by_rows.transpose();
            let blocks =
                [by_rows, by_columns.as_ref(), by_rows.reverse_rows(), by_rows.reverse_cols()];
            let mut target = Mat::zeros(rows, 4 * width);
            let extents = copy_and_scan(&blocks, target.as_mut()).unwrap();
            for (j, given) in blocks.iter().flat_map(|block| block.col_iter()).enumerate() {
                let bits = |value: &f64| value.to_bits();
                assert!(given.iter().map(bits).eq(target.col(j).iter().map(bits)));
                let seen = || given.iter().copied().filter(|value| !value.is_nan());
                let low = seen().fold(f64::INFINITY, f64::min);
                let high = seen().fold(f64::NEG_INFINITY, f64::max);
                assert_eq!(extents[j], Extent { count: seen().count(), low, high });
            }
        }
    }
}
