//! The leading singular pairs of a centred panel `Z`, from the shorter of `Z'Z` and `ZZ'`.

use faer::{Mat, MatMut, MatRef};

use super::sample::Completed;
use crate::Result;
use crate::numeric::dense::Eigenpairs;
use crate::numeric::eigen::{FULL_ACCURACY, Leading, project_out};
use crate::numeric::products::{self, add_times, add_transposed_times};
use crate::numeric::{simd, threads};

/// Squaring the matrix costs an eigenvalue as many digits as it is smaller than the first. Those
/// below this share are found again, from the data less the components above them.
const GRADED: f64 = 1e-4;
/// An eigenvalue below this share of the first is what rounding leaves of zero.
const NOTHING: f64 = 1e-27;
/// The cells of a slab, which stays in the cache between its two products.
const SLAB_CELLS: usize = 64 * 1024;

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

    fn is_tall(&self) -> bool {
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
            && let Some(pairs) = leading.within(short / 8, short, apply)?
        {
            pairs
        } else {
            leading.of_matrix(self.cross_products()?.as_ref())?
        };
        pairs.values.iter_mut().for_each(|value| *value /= (short * long) as f64);
        Ok(pairs)
    }

    fn squared_times(&self, block: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let (short, width) = (block.nrows(), block.ncols());
        let thickness = match self.is_tall() {
            true => (SLAB_CELLS / short).clamp(64, 512) / 16 * 16,
            false => (SLAB_CELLS / short).clamp(4, 16) / 4 * 4,
        };
        self.sum_over_slabs(thickness, 16, width, |slab, out| {
            if self.is_tall() {
                let mut half = Mat::zeros(slab.nrows(), width);
                add_times(half.as_mut(), 1.0, slab, block);
                add_transposed_times(out, slab, half.as_ref());
            } else {
                let mut half = Mat::zeros(slab.ncols(), width);
                add_transposed_times(half.as_mut(), slab, block);
                add_times(out, 1.0, slab, half.as_ref());
            }
            Ok(())
        })
    }

    fn cross_products(&self) -> Result<Mat<f64>> {
        // A large product has threads of its own, and is too big to keep one for each task.
        let short = self.sides().0;
        let (thickness, tasks) = if short <= 256 { (256, 16) } else { (1024, 1) };
        self.sum_over_slabs(thickness, tasks, short, |slab, mut out| {
            out += products::gram(if self.is_tall() { slab } else { slab.transpose() })?;
            Ok(())
        })
    }

    /// Cuts the longer dimension into slabs, and sums what `add` makes of each.
    fn sum_over_slabs(
        &self,
        thickness: usize,
        tasks: usize,
        width: usize,
        add: impl Fn(MatRef<'_, f64>, MatMut<'_, f64>) -> Result<()> + Sync,
    ) -> Result<Mat<f64>> {
        let (short, long) = self.sides();
        let (share, thickness) =
            (long.div_ceil(tasks).next_multiple_of(thickness), thickness.min(long));
        let work = short * long * (4 + width.min(32));
        let parts = threads::map(threads::blocks(long, share), work, |part| {
            let mut out = Mat::zeros(short, width);
            let mut buffer = match self.is_tall() {
                true => Mat::zeros(thickness, short),
                false => Mat::zeros(short, thickness),
            };
            for start in part.clone().step_by(thickness) {
                threads::checkpoint()?;
                let slab = start..part.end.min(start + thickness);
                let (rows, columns) =
                    if self.is_tall() { (slab, 0..short) } else { (0..short, slab) };
                add(self.tile(&mut buffer, rows, columns), out.as_mut())?;
            }
            Ok(out)
        })?;
        Ok(parts.into_iter().reduce(|sum, part| sum + part).expect("a panel is not empty"))
    }
}
