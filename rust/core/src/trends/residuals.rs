//! The residuals' products with their regressors and with themselves, for a panel without gaps.

use std::array::from_fn;
use std::ops::Range;

use faer::{Mat, MatRef};
use pulp::{Arch, Simd, WithSimd};

use crate::Result;
use crate::numeric::dense::column;
use crate::numeric::products::add_transposed_times;
use crate::numeric::simd::{dot, prefetch};
use crate::statespace::panel::Standardized;

/// Up to this many regressors, a residual is formed and used without leaving the registers.
const MOST_FUSED: usize = 7;

/// With `r` a series less `z` times its column of `weights`: `z'r` and then `r'r`, series by series.
pub fn residual_products(
    data: &Standardized<'_>,
    z: MatRef<'_, f64>,
    weights: MatRef<'_, f64>,
) -> Result<Vec<f64>> {
    let k = z.ncols();
    let strips = data.by_strip(2 * k, |columns| {
        let mut sums = vec![0.0; (k + 1) * columns.len()];
        let mut buffer = if k > MOST_FUSED { data.tile_buffer() } else { Mat::new() };
        for rows in Standardized::row_tiles(0..data.periods()) {
            let columns = columns.clone();
            if k <= MOST_FUSED {
                Arch::new().dispatch(Fused { data, z, weights, rows, columns, sums: &mut sums });
                continue;
            }
            let tile = data.residuals(&mut buffer, rows.clone(), columns, z, weights);
            let mut out = faer::MatMut::from_column_major_slice_mut(&mut sums, k + 1, tile.ncols());
            add_transposed_times(out.as_mut().get_mut(..k, ..), z.get(rows, ..), tile.as_ref());
            for i in 0..tile.ncols() {
                out[(k, i)] += dot(column(tile.as_ref(), i), column(tile.as_ref(), i));
            }
        }
        Ok(sums)
    })?;
    Ok(strips.concat())
}

struct Fused<'a> {
    data: &'a Standardized<'a>,
    z: MatRef<'a, f64>,
    weights: MatRef<'a, f64>,
    rows: Range<usize>,
    columns: Range<usize>,
    sums: &'a mut [f64],
}

impl WithSimd for Fused<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.z.ncols() {
            1 => self.add::<S, 1>(simd),
            2 => self.add::<S, 2>(simd),
            3 => self.add::<S, 3>(simd),
            4 => self.add::<S, 4>(simd),
            5 => self.add::<S, 5>(simd),
            6 => self.add::<S, 6>(simd),
            _ => self.add::<S, MOST_FUSED>(simd),
        }
    }
}

impl Fused<'_> {
    #[inline(always)]
    fn add<S: Simd, const K: usize>(self, simd: S) {
        let z: [_; K] = from_fn(|a| S::as_simd_f64s(&column(self.z, a)[self.rows.clone()]));
        for (i, sums) in self.columns.zip(self.sums.chunks_mut(K + 1)) {
            let (y, y_tail) = S::as_simd_f64s(&column(self.data.values, i)[self.rows.clone()]);
            let (center, factor) = (self.data.center[i], self.data.scale[i].recip());
            let weights: [f64; K] = from_fn(|a| -self.weights[(a, i)]);
            let whole: [_; K] = from_fn(|a| &z[a].0[..y.len()]);
            let (mut cross, mut squares) = ([simd.splat_f64s(0.0); K], simd.splat_f64s(0.0));
            let ahead = S::as_simd_f64s(self.data.ahead(self.rows.clone(), i)).0;
            for t in 0..y.len() {
                if let Some(later) = ahead.get(t) {
                    prefetch(std::ptr::from_ref(later).cast());
                }
                let mut r = simd.mul_f64s(
                    simd.sub_f64s(y[t], simd.splat_f64s(center)),
                    simd.splat_f64s(factor),
                );
                for a in 0..K {
                    r = simd.mul_add_e_f64s(whole[a][t], simd.splat_f64s(weights[a]), r);
                }
                for a in 0..K {
                    cross[a] = simd.mul_add_e_f64s(whole[a][t], r, cross[a]);
                }
                squares = simd.mul_add_e_f64s(r, r, squares);
            }
            for a in 0..K {
                sums[a] += simd.reduce_sum_f64s(cross[a]);
            }
            sums[K] += simd.reduce_sum_f64s(squares);
            for (t, y) in y_tail.iter().enumerate() {
                let r = (0..K).fold((y - center) * factor, |r, a| r + weights[a] * z[a].1[t]);
                (0..K).for_each(|a| sums[a] += r * z[a].1[t]);
                sums[K] += r * r;
            }
        }
    }
}
