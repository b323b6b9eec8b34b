//! The one pass that copies a caller's table and finds out what its columns hold.

use faer::{Mat, MatRef};

use super::{simd, threads};
use crate::Result;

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
        let mut extent = Self::EMPTY;
        extent.include(values);
        extent
    }

    fn include(&mut self, values: &[f64]) {
        const LANES: usize = 16;
        let (mut count, mut low, mut high) = ([0; LANES], [self.low; LANES], [self.high; LANES]);
        simd::vectorized(
            #[inline(always)]
            || {
                let (chunks, tail) = values.as_chunks::<LANES>();
                let mut padded = [f64::NAN; LANES];
                padded[..tail.len()].copy_from_slice(tail);
                for chunk in chunks.iter().chain([&padded]) {
                    for (lane, &value) in chunk.iter().enumerate() {
                        count[lane] += usize::from(!value.is_nan());
                        low[lane] = if value < low[lane] { value } else { low[lane] };
                        high[lane] = if value > high[lane] { value } else { high[lane] };
                    }
                }
            },
        );
        self.count += count.iter().sum::<usize>();
        self.low = low.into_iter().fold(self.low, f64::min);
        self.high = high.into_iter().fold(self.high, f64::max);
    }
}

/// Copies `source`, in any layout, to the column-major `target`, and returns each column's extent.
pub fn copy_and_scan(source: MatRef<'_, f64>, target: &mut [f64]) -> Result<Vec<Extent>> {
    // A tile this size stays in the cache while it is transposed and scanned. Where the rows are
    // contiguous and long, it is wide enough for the prefetcher to follow them.
    let (rows, by_rows) = (source.nrows(), source.col_stride() == 1 && source.ncols() >= 512);
    let (height, width) = if by_rows { (256, 120) } else { (1024, 8) };
    let strips = threads::blocks(source.ncols(), width).zip(target.chunks_mut(rows.max(1) * width));
    let extents = threads::map(strips, 8 * rows * source.ncols(), |(columns, strip)| {
        let mut extents = vec![Extent::EMPTY; columns.len()];
        let mut staged = Mat::zeros(columns.len(), if by_rows { height } else { 0 });
        for tile in threads::blocks(rows, height) {
            let mut block = source.get(tile.clone(), columns.clone());
            if by_rows {
                staged.get_mut(.., ..tile.len()).copy_from(block.transpose());
                block = staged.get(.., ..tile.len()).transpose();
            }
            for (k, from) in block.col_iter().enumerate() {
                let to = &mut strip[k * rows..][tile.clone()];
                match from.try_as_col_major() {
                    Some(from) => to.copy_from_slice(from.as_slice()),
                    None => to.iter_mut().zip(from.iter()).for_each(|(to, from)| *to = *from),
                }
                extents[k].include(to);
            }
        }
        Ok(extents)
    })?;
    Ok(extents.concat())
}
