//! Where a panel's values are missing, and least squares on the rest.

use std::ops::Range;

use faer::{Mat, MatMut, MatRef};

use crate::Result;
use crate::numeric::dense::{column, gram, product, symmetric_eigen};
use crate::numeric::{simd, small, threads};

/// A rising list of positions for each series, or for each period.
pub struct Lists {
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl Lists {
    /// Where list `i` lies among all the items.
    pub fn range(&self, i: usize) -> Range<usize> {
        self.starts[i]..self.starts[i + 1]
    }

    pub fn of(&self, i: usize) -> &[u32] {
        &self.items[self.range(i)]
    }

    fn starts(lengths: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut starts = vec![0];
        lengths.for_each(|length| starts.push(starts[starts.len() - 1] + length));
        starts
    }
}

/// The missing cells of a panel. Values for them are kept in the order of `by_series`.
pub struct Gaps {
    pub by_series: Lists,
    pub by_period: Lists,
}

impl Gaps {
    pub fn of(values: MatRef<'_, f64>) -> Result<Self> {
        let (periods, width) = values.shape();
        let lists = threads::map(0..width, periods * width, |i| Ok(missing(column(values, i))))?;
        Ok(Self::from_lists(periods, &lists))
    }

    /// From the missing periods of each series.
    pub fn from_lists(periods: usize, lists: &[Vec<u32>]) -> Self {
        let by_series =
            Lists { starts: Lists::starts(lists.iter().map(Vec::len)), items: lists.concat() };
        let mut counts = vec![0; periods];
        by_series.items.iter().for_each(|&t| counts[t as usize] += 1);
        let starts = Lists::starts(counts.into_iter());
        let (mut next, mut items) = (starts.clone(), vec![0; by_series.items.len()]);
        for (i, list) in lists.iter().enumerate() {
            for &t in list {
                items[next[t as usize]] = i as u32;
                next[t as usize] += 1;
            }
        }
        Self { by_series, by_period: Lists { starts, items } }
    }

    pub fn count(&self) -> usize {
        self.by_series.items.len()
    }
}

/// The positions of the NaNs.
pub fn missing(values: &[f64]) -> Vec<u32> {
    if !simd::sum(values).is_nan() {
        return Vec::new();
    }
    (0..values.len() as u32).filter(|&t| values[t as usize].is_nan()).collect()
}

/// The normal equations of one design, with different rows left out in turn.
///
/// Eigenvalues of the cross-products are raised to a floor. That changes nothing where the rows that
/// remain determine the coefficients, and shrinks towards zero what they leave open.
#[derive(Clone)]
pub struct PartialDesign<'a> {
    /// A column for each row of the design.
    rows: MatRef<'a, f64>,
    whole: Mat<f64>,
    floor: f64,
    left_out: Option<&'a [u32]>,
    products: Vec<f64>,
    factor: Vec<f64>,
}

impl<'a> PartialDesign<'a> {
    /// `rows` is the transposed design, column-major.
    pub fn new(rows: MatRef<'a, f64>, floor: f64) -> Self {
        let square = vec![0.0; rows.nrows().pow(2)];
        let whole = gram(rows.transpose());
        Self { rows, whole, floor, left_out: None, products: square.clone(), factor: square }
    }

    /// Uses all rows but these from now on. Neighbours often have the same gaps, and share the work.
    pub fn leave_out(&mut self, left_out: &'a [u32]) -> Result<()> {
        if self.left_out.replace(left_out) == Some(left_out) {
            return Ok(());
        }
        let (k, count) = self.rows.shape();
        for j in 0..k {
            self.products[j * k..][..k].copy_from_slice(self.whole.col_as_slice(j));
        }
        let few = 2 * left_out.len() <= count;
        if few {
            self.add_rows(-1.0, left_out.iter().copied());
        }
        if !few || (0..k).any(|j| self.products[j * k + j] < 1e-4 * self.whole[(j, j)]) {
            // Summing what remains is then quicker, or keeps digits that subtracting has lost.
            self.products.fill(0.0);
            self.add_rows(1.0, (0..count as u32).filter(|i| left_out.binary_search(i).is_err()));
        }

        self.factor.copy_from_slice(&self.products);
        (0..k).for_each(|j| self.factor[j * k + j] -= self.floor);
        let above_floor = small::factor(&mut self.factor, k).is_ok();
        self.factor.copy_from_slice(&self.products);
        if !above_floor {
            let pairs = symmetric_eigen(self.products())?;
            let lacking = |i, j| pairs.vectors[(i, j)] * (self.floor - pairs.values[j]).max(0.0);
            let lift = product(Mat::from_fn(k, k, lacking).as_ref(), pairs.vectors.transpose());
            (0..k).for_each(|j| {
                simd::axpy(&mut self.factor[j * k..][..k], 1.0, lift.col_as_slice(j))
            });
        }
        small::factor(&mut self.factor, k)
    }

    fn add_rows(&mut self, sign: f64, rows: impl Iterator<Item = u32>) {
        simd::vectorized(
            #[inline(always)]
            || {
                for row in rows.map(|i| column(self.rows, i as usize)) {
                    for (sums, weight) in self.products.chunks_exact_mut(row.len().max(1)).zip(row)
                    {
                        sums.iter_mut().zip(row).for_each(|(sum, x)| *sum += sign * weight * x);
                    }
                }
            },
        );
    }

    /// The cross-products of the rows in use, before the floor.
    pub fn products(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.products, self.rows.nrows(), self.rows.nrows())
    }

    /// Overwrites the right-hand side of the normal equations with their solution.
    pub fn solve(&self, right: &mut [f64]) {
        small::solve(&self.factor, right);
    }

    /// The same for each row.
    pub fn solve_rows(&self, right: MatMut<'_, f64>) {
        small::solve_rows(&self.factor, right);
    }

    /// The same for each column.
    pub fn solve_all(&self, mut right: Mat<f64>) -> Mat<f64> {
        (0..right.ncols()).for_each(|j| self.solve(right.col_as_slice_mut(j)));
        right
    }

    /// The sandwich covariance of the solution, given the covariance of the right-hand side.
    pub fn sandwich(&self, middle: Mat<f64>) -> Mat<f64> {
        self.solve_all(self.solve_all(middle).transpose().to_owned())
    }
}
