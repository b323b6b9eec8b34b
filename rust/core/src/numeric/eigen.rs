//! The algebraically largest eigenpairs of a symmetric operator.
//!
//! The method is block Lanczos with full orthogonalisation and thick restarts, written as
//! Rayleigh-Ritz on a basis that grows by the residuals. The first block has as many vectors as
//! there are pairs wanted, so that no copy of a repeated eigenvalue is missed.

use faer::reborrow::Reborrow;
use faer::{Mat, MatMut, MatRef};

use super::dense::{Eigenpairs, column, column_mut, symmetric_eigen};
use super::products::{add_times, add_transposed_times, transposed_times};
use super::random::Stream;
use super::simd::{axpy, dot};
use super::threads::checkpoint;
use crate::Result;

/// The tolerance that gives every digit that a dense decomposition would.
pub const FULL_ACCURACY: f64 = 1e-13;

/// Residuals below this share of the operator's norm are rounding error.
const ROUNDING: f64 = 4e-15;

/// The length of the noise added to a warm start. A start that happens to span an invariant
/// subspace other than the leading one would otherwise pass for the answer.
const NUDGE: f64 = 1e-9;

/// Which eigenpairs to find, and how well.
#[derive(Clone, Copy, Debug)]
pub struct Leading<'a> {
    /// The number of pairs; at most the operator's size.
    pub count: usize,
    /// A pair is good enough when `|A v - θ v| <= tol |θ|`, or when the residual is rounding error.
    pub tol: f64,
    /// Columns that roughly span the answer, such as the last iteration's. Any number will do, and
    /// they need not be orthonormal.
    pub start: Option<MatRef<'a, f64>>,
}

impl Leading<'_> {
    /// `count` pairs at full accuracy, from a fixed random start.
    pub fn new(count: usize) -> Self {
        Self { count, tol: FULL_ACCURACY, start: None }
    }

    /// The leading pairs of a symmetric column-major matrix, both of whose triangles are filled.
    pub fn of_matrix(&self, matrix: MatRef<'_, f64>) -> Result<Eigenpairs> {
        // With the matrix at hand, many pairs to many digits are quicker to get all at once.
        let many = self.tol < 1e-10 && matrix.nrows() <= 12 * self.count + 24;
        if many || self.count == 0 || self.is_small(matrix.nrows()) {
            return self.of_dense(matrix);
        }
        // With a small matrix, a step costs far less than finding out whether it was the last.
        let (size, apply) =
            (matrix.nrows(), |block: MatRef<'_, f64>| transposed_times(matrix, block));
        let found = self.iterate(2 * size, size, if size <= 300 { 3 } else { 1 }, apply)?;
        found.map_or_else(|| self.of_dense(matrix), Ok)
    }

    /// The leading pairs of the operator of order `size` that `apply` multiplies a block of
    /// column vectors by. The sign of each vector is arbitrary.
    pub fn of_operator(
        &self,
        size: usize,
        mut apply: impl FnMut(MatRef<'_, f64>) -> Result<Mat<f64>>,
    ) -> Result<Eigenpairs> {
        assert!(self.count <= size, "more eigenpairs were asked for than there are");
        if self.count == 0 {
            return Ok(Eigenpairs { values: Vec::new(), vectors: Mat::zeros(size, 0) });
        }
        // Past two products for each dimension, the dense decomposition is the quicker way.
        if !self.is_small(size)
            && let Some(pairs) = self.within(2 * size, size, &mut apply)?
        {
            return Ok(pairs);
        }
        self.of_dense(apply(Mat::identity(size, size).as_ref())?.as_ref())
    }

    fn is_small(&self, size: usize) -> bool {
        size <= 4 * self.count + 24
    }

    fn of_dense(&self, matrix: MatRef<'_, f64>) -> Result<Eigenpairs> {
        let Eigenpairs { mut values, vectors } = symmetric_eigen(matrix)?;
        values.truncate(self.count);
        Ok(Eigenpairs { values, vectors: vectors.subcols(0, self.count).to_owned() })
    }

    /// The iteration alone, for a caller with a fallback of its own: `None` if it has not converged
    /// after multiplying `budget` vectors. `size` must be above `4 * count + 24`.
    pub fn within(
        &self,
        budget: usize,
        size: usize,
        apply: impl FnMut(MatRef<'_, f64>) -> Result<Mat<f64>>,
    ) -> Result<Option<Eigenpairs>> {
        self.iterate(budget, size, 1, apply)
    }

    /// The same, taking up to `stride` steps between two looks at the residuals.
    fn iterate(
        &self,
        budget: usize,
        size: usize,
        stride: usize,
        mut apply: impl FnMut(MatRef<'_, f64>) -> Result<Mat<f64>>,
    ) -> Result<Option<Eigenpairs>> {
        let count = self.count;
        let capacity = 4 * count + 24;
        let mut space = Subspace::new(size, capacity);
        let mut block = self.first_block(size);
        let (mut products, mut norm) = (0, 0.0_f64);
        while products < budget {
            checkpoint()?;
            for step in 1..=stride {
                products += block.ncols();
                let images = apply(block.as_ref())?;
                space.extend(block.as_ref(), images.as_ref());
                if step == stride || norm == 0.0 || space.len + block.ncols() > capacity {
                    break;
                }
                block = images / norm;
                orthonormalize(space.basis(), &mut block);
            }
            let ritz = symmetric_eigen(space.projection())?;
            norm = ritz.values.iter().fold(norm, |norm, value| norm.max(value.abs()));

            // The part of A v outside the subspace is the residual, without the cancellation.
            let wanted = ritz.vectors.subcols(0, count);
            // In units of the norm, its square cannot overflow.
            let unit = norm.max(f64::MIN_POSITIVE);
            let mut residuals = combination(space.images(), (wanted / unit).as_ref());
            project_out(space.basis(), residuals.as_mut());
            // A residual lies among the unwanted directions, whose size the other Ritz values show by
            // now. Where that is far below θ, `A v / θ` is better than `v` by about their ratio.
            let unwanted = match space.len >= 3 * count {
                true => ritz.values[count].abs().max(ritz.values[space.len - 1].abs()),
                false => f64::INFINITY,
            };
            let gain = |j: usize| (ritz.values[j].abs() / (2.0 * unwanted + 0.01 * unit)).max(1.0);
            let is_open = |&j: &usize| {
                let bound = (self.tol * gain(j) * ritz.values[j].abs() / unit).max(ROUNDING);
                length_of(residuals.col_as_slice(j)) > bound
            };
            let open: Vec<usize> = (0..count).filter(is_open).collect();
            block = Mat::zeros(size, open.len());
            for (k, &j) in open.iter().enumerate() {
                block.col_as_slice_mut(k).copy_from_slice(residuals.col_as_slice(j));
            }
            orthonormalize(space.basis(), &mut block);
            if block.ncols() == 0 {
                let mut vectors = combination(space.basis(), wanted);
                for j in (0..count).filter(|&j| gain(j) > 1.0) {
                    let step = unit / ritz.values[j];
                    axpy(vectors.col_as_slice_mut(j), step, residuals.col_as_slice(j));
                }
                // Each restart costs the basis a rounding error's worth of orthogonality.
                orthonormalize(Mat::zeros(size, 0).as_ref(), &mut vectors);
                let values = ritz.values[..count].to_vec();
                return Ok(Some(Eigenpairs { values, vectors }));
            }
            if space.len + block.ncols() > capacity {
                space.restart(&ritz, capacity / 2);
            }
        }
        Ok(None)
    }

    /// The warm start, completed by random vectors, made orthonormal.
    fn first_block(&self, size: usize) -> Mat<f64> {
        let mut random = Stream::new(0, 0);
        let mut block = Mat::zeros(size, 0);
        if let Some(start) = self.start {
            block = start.subcols(0, start.ncols().min(2 * self.count)).to_owned();
            blur(&mut block, NUDGE, &mut random);
        }
        loop {
            orthonormalize(Mat::zeros(size, 0).as_ref(), &mut block);
            if block.ncols() >= self.count {
                return block;
            }
            block.resize_with(size, self.count, |_, _| random.uniform() - 0.5);
        }
    }
}

/// An orthonormal basis `V`, its images `A V`, and the lower triangle of `V' A V`.
struct Subspace {
    basis: Mat<f64>,
    images: Mat<f64>,
    projection: Mat<f64>,
    len: usize,
}

impl Subspace {
    fn new(size: usize, capacity: usize) -> Self {
        let (basis, images) = (Mat::zeros(size, capacity), Mat::zeros(size, capacity));
        Self { basis, images, projection: Mat::zeros(capacity, capacity), len: 0 }
    }

    fn basis(&self) -> MatRef<'_, f64> {
        self.basis.get(.., ..self.len)
    }

    fn images(&self) -> MatRef<'_, f64> {
        self.images.get(.., ..self.len)
    }

    fn projection(&self) -> MatRef<'_, f64> {
        self.projection.get(..self.len, ..self.len)
    }

    fn extend(&mut self, block: MatRef<'_, f64>, images: MatRef<'_, f64>) {
        let (old, new) = (self.len, self.len + block.ncols());
        copy_columns(&mut self.basis, old, block);
        copy_columns(&mut self.images, old, images);
        let mut rows = self.projection.get_mut(old..new, ..new);
        rows.fill(0.0);
        add_transposed_times(rows, images, self.basis.get(.., ..new));
        self.len = new;
    }

    /// Shrinks the subspace to its `keep` leading Ritz vectors.
    fn restart(&mut self, ritz: &Eigenpairs, keep: usize) {
        for all in [&mut self.basis, &mut self.images] {
            let kept = combination(all.get(.., ..self.len), ritz.vectors.subcols(0, keep));
            copy_columns(all, 0, kept.as_ref());
        }
        self.projection.fill(0.0);
        (0..keep).for_each(|j| self.projection[(j, j)] = ritz.values[j]);
        self.len = keep;
    }
}

/// Adds noise of this relative length to each column.
pub fn blur(vectors: &mut Mat<f64>, length: f64, random: &mut Stream) {
    for vector in vectors.col_iter_mut() {
        let range = length * vector.norm_l2() * (12.0 / vector.nrows() as f64).sqrt();
        vector.iter_mut().for_each(|value| *value += range * (random.uniform() - 0.5));
    }
}

fn copy_columns(to: &mut Mat<f64>, first: usize, from: MatRef<'_, f64>) {
    (0..from.ncols()).for_each(|j| to.col_as_slice_mut(first + j).copy_from_slice(column(from, j)));
}

fn length_of(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

fn combination(vectors: MatRef<'_, f64>, weights: MatRef<'_, f64>) -> Mat<f64> {
    let mut out = Mat::zeros(vectors.nrows(), weights.ncols());
    add_times(out.as_mut(), 1.0, vectors, weights);
    out
}

/// Removes from each column of `block` its projection on the orthonormal columns of `basis`.
pub fn project_out(basis: MatRef<'_, f64>, block: MatMut<'_, f64>) {
    let mut overlap = Mat::zeros(basis.ncols(), block.ncols());
    add_transposed_times(overlap.as_mut(), basis, block.rb());
    add_times(block, -1.0, basis, overlap.as_ref());
}

/// Makes `block` orthonormal and orthogonal to `basis`, dropping the columns that add nothing.
///
/// A second pass removes what the rounding errors of the first put back.
fn orthonormalize(basis: MatRef<'_, f64>, block: &mut Mat<f64>) {
    for least_share in [1e-10, 0.1] {
        let lengths: Vec<f64> =
            (0..block.ncols()).map(|j| length_of(block.col_as_slice(j))).collect();
        project_out(basis, block.as_mut());
        let mut kept = 0;
        for (j, before) in lengths.into_iter().enumerate() {
            let (done, rest) = block.as_mut().split_at_col_mut(j);
            let vector = column_mut(rest, 0);
            for earlier in (0..kept).map(|i| column(done.rb(), i)) {
                axpy(vector, -dot(earlier, vector), earlier);
            }
            let length = length_of(vector);
            if length > least_share * before {
                vector.iter_mut().for_each(|value| *value *= length.recip());
                faer::perm::swap_cols_idx(block.as_mut(), kept, j);
                kept += 1;
            }
        }
        block.truncate(block.nrows(), kept);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::dense::{gram, product};

    const SIZE: usize = 300;

    /// A matrix with these eigenvalues, and its eigenvectors.
    fn with_spectrum(value: impl Fn(usize) -> f64) -> (Mat<f64>, Mat<f64>) {
        let mut random = Stream::new(3, 0);
        let mut vectors = Mat::from_fn(SIZE, SIZE, |_, _| random.normal());
        orthonormalize(Mat::zeros(SIZE, 0).as_ref(), &mut vectors);
        let scaled = Mat::from_fn(SIZE, SIZE, |i, j| vectors[(i, j)] * value(j));
        (product(scaled.as_ref(), vectors.transpose()), vectors)
    }

    fn assert_leading(matrix: &Mat<f64>, found: &Eigenpairs) {
        let (count, norm) = (found.values.len(), matrix.norm_l2());
        let exact = symmetric_eigen(matrix.as_ref()).unwrap().values;
        let images = product(matrix.as_ref(), found.vectors.as_ref());
        for j in 0..count {
            assert!((found.values[j] - exact[j]).abs() <= 1e-13 * norm);
            let residual = images.col(j) - found.vectors.col(j) * found.values[j];
            assert!(residual.norm_l2() <= 2e-13 * norm);
        }
        let identity = Mat::<f64>::identity(count, count);
        assert!((gram(found.vectors.as_ref()) - identity).norm_max() < 1e-13);
    }

    #[test]
    fn every_kind_of_spectrum_gives_the_dense_answer() {
        let spectra: [fn(usize) -> f64; 9] = [
            |j| if j < 5 { 100.0 - j as f64 } else { 1.0 / j as f64 },
            |j| 1.0 - j as f64 / 1e4,
            |j| if j < 7 { 3.0 } else { 1.0 / j as f64 },
            |j| if j < 12 { 1.0 + 1e-9 * j as f64 } else { 1.0 / j as f64 },
            |j| if j < 2 { 1.0 } else { 0.0 },
            |j| if j < 10 { -1e3 } else { 1.0 / j as f64 },
            |j| -(j as f64),
            |j| 1e-100 * 0.1_f64.powi(j as i32),
            |_| 0.0,
        ];
        for spectrum in spectra {
            let (matrix, _) = with_spectrum(spectrum);
            for count in [1, 5, 20, 100] {
                assert_leading(&matrix, &Leading::new(count).of_matrix(matrix.as_ref()).unwrap());
            }
        }
    }

    #[test]
    fn a_good_start_saves_work_and_a_wrong_one_does_no_harm() {
        let (matrix, vectors) = with_spectrum(|j| 1.0 / (1 + j) as f64);
        let products = |start| {
            let mut products = 0;
            let found = Leading { start, ..Leading::new(4) }.of_operator(SIZE, |block| {
                products += block.ncols();
                transposed_times(matrix.as_ref(), block)
            });
            assert_leading(&matrix, &found.unwrap());
            products
        };
        assert!(products(None) < 80);
        assert!(2 * products(Some(vectors.subcols(0, 4))) < products(None));
        products(Some(vectors.subcols(1, 4)));
        products(Some(Mat::zeros(SIZE, 2).as_ref()));
    }
}
