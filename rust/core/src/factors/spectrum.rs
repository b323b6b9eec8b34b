//! The leading singular pairs of a centred panel `Z`, from the shorter of `Z'Z` and `ZZ'`.

use faer::{Mat, MatRef};

use super::sample::{Completed, Filled};
use crate::Result;
use crate::numeric::dense::{self, Eigenpairs};
use crate::numeric::eigen::{FULL_ACCURACY, Leading, blur, project_out};
use crate::numeric::lagged::{pieces, series_of};
use crate::numeric::products::{self, NARROW_STRIP};
use crate::numeric::random::Stream;
use crate::numeric::{simd, threads};
use crate::statespace::panel::Standardized;

/// Squaring the matrix costs an eigenvalue as many digits as it is smaller than the first. Those
/// below this share are found again, from the data less the components above them.
const GRADED: f64 = 1e-4;
/// An eigenvalue below this share of the first is what rounding leaves of zero.
const NOTHING: f64 = 1e-27;

/// Eigenpairs of the shorter cross-product over `NT`.
pub(super) struct Spectrum {
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
    /// The sum of all the other eigenvalues.
    pub rest: f64,
}

impl Spectrum {
    /// The mean squared residual that `count` components leave.
    pub fn unexplained(&self, count: usize) -> f64 {
        self.values[count..].iter().rev().fold(self.rest, |sum, value| sum + value)
    }
}

impl Completed<'_> {
    pub fn spectrum(&mut self, mut leading: Leading<'_>) -> Result<Spectrum> {
        let (count, side) = (leading.count, self.sides().0);
        leading.start = leading.start.filter(|start| start.nrows() == side);
        let (mut values, mut vectors) = (Vec::new(), Mat::zeros(side, count));
        let mut rest = self.variance;
        while values.len() < count {
            let found = values.len();
            let mut pairs = self.eigenpairs(Leading { count: count - found, ..leading })?;
            let sound = pairs.values.partition_point(|&value| value >= GRADED * pairs.values[0]);
            if found + sound < count && leading.tol > FULL_ACCURACY {
                leading.tol = FULL_ACCURACY;
                continue;
            }
            project_out(vectors.get(.., ..found), pairs.vectors.as_mut());
            vectors.get_mut(.., found..found + sound).copy_from(pairs.vectors.get(.., ..sound));
            values.extend_from_slice(&pairs.values[..sound]);
            let explained = simd::sum(&pairs.values[..sound]);
            rest -= explained;
            if values.len() < count || rest < GRADED * explained {
                rest = self.remove(vectors.get(.., ..values.len()))?;
                leading.start = None;
            }
            if rest <= NOTHING * values[0] {
                values.resize(count, 0.0);
                rest = 0.0;
            }
        }
        self.remove(vectors.get(.., ..0))?;
        Ok(Spectrum { values, vectors, rest })
    }

    /// The first `count` loadings, series × factors, for factors of unit variance.
    pub fn loadings(&self, spectrum: &Spectrum, count: usize) -> Result<Mat<f64>> {
        let (periods, width) = self.data.values.shape();
        if self.is_tall() {
            let length = |j: usize| (width as f64 * spectrum.values[j]).sqrt();
            return Ok(Mat::from_fn(width, count, |i, j| spectrum.vectors[(i, j)] * length(j)));
        }
        Ok(self.transposed_times(spectrum.vectors.get(.., ..count))? / (periods as f64).sqrt())
    }

    pub fn is_tall(&self) -> bool {
        self.data.periods() >= self.data.series()
    }

    /// The shorter and the longer dimension.
    fn sides(&self) -> (usize, usize) {
        let (periods, width) = self.data.values.shape();
        (periods.min(width), periods.max(width))
    }

    /// Takes off these components in place of any before, and returns the mean square that is left.
    fn remove(&mut self, vectors: MatRef<'_, f64>) -> Result<f64> {
        let (periods, width) = self.data.values.shape();
        self.removed = (Mat::zeros(periods, 0), Mat::zeros(0, width));
        if vectors.ncols() == 0 {
            return Ok(self.variance);
        }
        self.removed = if self.is_tall() {
            (self.times(vectors)?, vectors.transpose().to_owned())
        } else {
            (vectors.to_owned(), self.transposed_times(vectors)?.transpose().to_owned())
        };
        let squares = self.by_series(|_, residuals| Ok(simd::dot(residuals, residuals)))?;
        Ok(simd::sum(&squares) / (periods * width) as f64)
    }

    /// Multiplies by the data for as long as that is cheaper than forming the cross-products, which
    /// clear factors never need, and forms those if it has not been enough.
    fn eigenpairs(&self, leading: Leading<'_>) -> Result<Eigenpairs> {
        let (short, long) = self.sides();
        let fits_in_memory = short <= 5_000 || 4 * short <= long;
        let apply = |block: MatRef<'_, f64>| self.squared_times(block);
        let mut pairs = if !fits_in_memory {
            leading.of_operator(short, apply)?
        } else if short / 8 >= 6 * leading.count.max(4)
            && let Some(pairs) = self.iterate(leading, short / 8)?
        {
            pairs
        } else {
            leading.of_matrix(self.cross_products()?.as_ref())?
        };
        pairs.values.iter_mut().for_each(|value| *value /= (short * long) as f64);
        Ok(pairs)
    }

    /// The iteration on the data. Each step reads all of them, so a very wide panel starts from the
    /// components of some of its series, which clear factors have in common with the rest.
    fn iterate(&self, leading: Leading<'_>, budget: usize) -> Result<Option<Eigenpairs>> {
        const ONE_IN: usize = 8;
        let (short, long) = self.sides();
        let mut rough = None;
        if leading.start.is_none() && !self.is_tall() && self.is_plain() && long >= 128 * ONE_IN {
            let apply = |block: MatRef<'_, f64>| self.squared_times_in_one_pass(block, ONE_IN);
            rough = Leading { tol: 0.05, ..leading }.within(4 * leading.count, short, apply)?;
        }
        // Those series may have a factor of their own that is exact, but not the panel's first.
        rough.iter_mut().for_each(|pairs| blur(&mut pairs.vectors, 0.02, &mut Stream::new(1, 0)));
        let start = rough.as_ref().map(|pairs| pairs.vectors.as_ref()).or(leading.start);
        Leading { start, ..leading }.within(budget, short, |block| self.squared_times(block))
    }

    fn squared_times(&self, block: MatRef<'_, f64>) -> Result<Mat<f64>> {
        match self.is_tall() {
            true => self.transposed_times(self.times(block)?.as_ref()),
            false if self.is_plain() => self.squared_times_in_one_pass(block, 1),
            false => self.times(self.transposed_times(block)?.as_ref()),
        }
    }

    /// `Z Z' block` as a sum over strips of series, each still in the cache for its second product.
    /// Only `one_in` so many series are used, from all over the panel.
    fn squared_times_in_one_pass(&self, block: MatRef<'_, f64>, one_in: usize) -> Result<Mat<f64>> {
        let Standardized { values, center, scale } = &self.data;
        let ((periods, width), count) = (values.shape(), block.ncols());
        let sums: Vec<f64> = block.col_iter().map(|vector| vector.sum()).collect();
        let tasks = threads::blocks(width, width.div_ceil(8).next_multiple_of(NARROW_STRIP));
        let parts = threads::map(tasks, periods * width * count, |columns| {
            let (mut out, mut means) = (Mat::zeros(periods, count), vec![0.0; count]);
            let strips = columns.len().div_ceil(NARROW_STRIP * one_in);
            for columns in pieces(columns, NARROW_STRIP).take(strips) {
                let (strip, mut half) =
                    (values.get(.., columns.clone()), Mat::zeros(columns.len(), count));
                products::add_transposed_times(half.as_mut(), strip, block);
                for (k, i) in columns.enumerate() {
                    for j in 0..count {
                        half[(k, j)] = (half[(k, j)] - center[i] * sums[j]) / scale[i].powi(2);
                        means[j] += center[i] * half[(k, j)];
                    }
                }
                products::add_times(out.as_mut(), 1.0, strip, half.as_ref());
            }
            for (j, mean) in means.into_iter().enumerate() {
                out.col_as_slice_mut(j).iter_mut().for_each(|value| *value -= mean);
            }
            Ok(out)
        })?;
        Ok(dense::total(parts))
    }

    fn cross_products(&self) -> Result<Mat<f64>> {
        match &self.filled {
            Some(filled) if self.removed.0.ncols() == 0 => self.updated_products(filled),
            _ => self.summed_products(),
        }
    }

    /// From those of the observed values `X`, which no filling `F` changes: `Z` is `X + F`, centred
    /// and scaled, and only the rows with gaps enter `X'F` and `F'F`.
    fn updated_products(&self, Filled { sample, fills }: &Filled<'_>) -> Result<Mat<f64>> {
        let (observed, gaps) = (&sample.observed, self.gaps);
        let (periods, width) = observed.values.shape();
        let fixed = match sample.products.get() {
            Some(products) => products,
            None => {
                let products = sample.unfilled().summed_products()?;
                sample.products.get_or_init(|| products)
            }
        };
        let series = series_of(observed.values);
        let units: Vec<_> =
            (0..width).map(|i| (observed.center[i], observed.scale[i].recip())).collect();
        // `(X + F / 2)' F`, and where each series' next fill is.
        let (mut half, mut row) = (Mat::zeros(width, width), vec![0.0; width]);
        let mut next: Vec<usize> = (0..width).map(|i| gaps.by_series.range(i).start).collect();
        for t in (0..periods).filter(|&t| !gaps.by_period.of(t).is_empty()) {
            for ((out, series), (center, unit)) in row.iter_mut().zip(&series).zip(&units) {
                *out = (series[t] - center) * unit;
            }
            let missing = gaps.by_period.of(t).iter().map(|&i| i as usize);
            missing.clone().for_each(|i| row[i] = fills[next[i]] / 2.0);
            for i in missing {
                simd::axpy(half.col_as_slice_mut(i), fills[next[i]], &row);
                next[i] += 1;
            }
        }
        let sums: Vec<f64> =
            (0..width).map(|i| simd::sum(&fills[gaps.by_series.range(i)])).collect();
        let scale: Vec<f64> =
            observed.scale.iter().zip(&self.data.scale).map(|(a, b)| a / b).collect();
        let mut products = Mat::zeros(width, width);
        for j in 0..width {
            let (out, mean) = (products.col_as_slice_mut(j), sums[j] / periods as f64);
            let (fixed, own) = (fixed.col_as_slice(j), half.col_as_slice(j));
            for i in j..width {
                let change = own[i] + half[(j, i)] - sums[i] * mean;
                out[i] = (fixed[i] + change) * scale[i] * scale[j];
            }
        }
        dense::mirror_lower(products.as_mut());
        Ok(products)
    }

    /// Summed over slabs of the longer dimension.
    fn summed_products(&self) -> Result<Mat<f64>> {
        let (short, long) = self.sides();
        // A large product has threads of its own, and is too big to keep one for each task.
        let (thickness, tasks) = if short <= 256 { (512, 16) } else { (1024, 1) };
        let share = long.div_ceil(tasks).max(400);
        let parts = threads::map(threads::blocks(long, share), long * short * short / 8, |part| {
            let (mut out, thickness) = (Mat::zeros(short, short), thickness.min(part.len()));
            let mut buffer = match self.is_tall() {
                true => Mat::zeros(thickness, short),
                false => Mat::zeros(short, thickness),
            };
            for slab in pieces(part, thickness) {
                threads::checkpoint()?;
                let slab = match self.is_tall() {
                    true => self.tile(&mut buffer, slab, 0..short),
                    false => self.tile(&mut buffer, 0..short, slab).transpose(),
                };
                out += products::gram(slab)?;
            }
            Ok(out)
        })?;
        Ok(dense::total(parts))
    }
}
