//! Small symmetric matrices that grow and shrink in place, and their row kernels.
//!
//! Rows are padded to whole vectors, so that no loop has a remainder. A matrix library spends
//! longer choosing a kernel for matrices this size than these take to run.

use faer::{Mat, MatRef};

const LANES: usize = 8;

/// The room that a row of `length` numbers takes.
#[inline(always)]
pub fn padded(length: usize) -> usize {
    length.next_multiple_of(LANES)
}

/// Adds `weight(k)` times row `k` of `rows`, for `k < count`, to the padded row `out`.
#[inline(always)]
pub fn add_rows(
    out: &mut [f64],
    count: usize,
    weight: impl Fn(usize) -> f64,
    rows: &[f64],
    stride: usize,
) {
    // Several vectors at a time share each weight, and hide the latency of the additions.
    for (c, out) in out.chunks_mut(4 * LANES).enumerate() {
        let rows = &rows[rows.len().min(c * 4 * LANES)..];
        match out.len() / LANES {
            1 => add_short_rows::<LANES>(out, count, &weight, rows, stride),
            2 => add_short_rows::<{ 2 * LANES }>(out, count, &weight, rows, stride),
            3 => add_short_rows::<{ 3 * LANES }>(out, count, &weight, rows, stride),
            _ => add_short_rows::<{ 4 * LANES }>(out, count, &weight, rows, stride),
        }
    }
}

#[inline(always)]
fn add_short_rows<const WIDTH: usize>(
    out: &mut [f64],
    count: usize,
    weight: &impl Fn(usize) -> f64,
    rows: &[f64],
    stride: usize,
) {
    let mut sum = [0.0; WIDTH];
    sum.copy_from_slice(out);
    for k in 0..count {
        let (weight, row) = (weight(k), &rows[k * stride..][..WIDTH]);
        for lane in 0..WIDTH {
            sum[lane] += weight * row[lane];
        }
    }
    out.copy_from_slice(&sum);
}

/// The inner product of a padded row with the start of another.
#[inline(always)]
pub fn dot_rows(a: &[f64], b: &[f64]) -> f64 {
    let mut sum = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sum[lane] += a[lane] * b[lane];
        }
    }
    ((sum[0] + sum[4]) + (sum[2] + sum[6])) + ((sum[1] + sum[5]) + (sum[3] + sum[7]))
}

/// A square matrix stored by rows, with room to grow. What lies beyond `size` is stale but finite.
#[derive(Clone)]
pub struct Square {
    pub size: usize,
    pub stride: usize,
    pub values: Vec<f64>,
}

impl Square {
    pub fn zeros(size: usize) -> Self {
        // The spare vector lets a padded row be added at any column.
        let stride = padded(size) + LANES;
        Self { size, stride, values: vec![0.0; stride * size] }
    }

    pub fn with_capacity(capacity: usize) -> Self {
        Self { size: 0, ..Self::zeros(capacity) }
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.values[i * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.values[i * self.stride..][..self.stride]
    }

    pub fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice_with_stride(&self.values, self.size, self.size, self.stride)
    }

    /// The last `size` rows and columns, with zeros before them if there are fewer.
    pub fn corner(&self, size: usize) -> Mat<f64> {
        let shared = size.min(self.size);
        let mut corner = Mat::zeros(size, size);
        corner
            .get_mut(size - shared.., size - shared..)
            .copy_from(self.view().get(self.size - shared.., self.size - shared..));
        corner
    }

    /// Adds `other` where the two overlap when their last rows and columns coincide.
    #[inline(always)]
    pub fn add_at_end(&mut self, other: &Self) {
        let shared = self.size.min(other.size);
        let (to, from) = (self.size - shared, other.size - shared);
        for i in 0..shared {
            let out = &mut self.row_mut(to + i)[to..to + padded(shared)];
            add_rows(out, 1, |_| 1.0, &other.row(from + i)[from..], 0);
        }
    }

    /// Adds `weight * a b'` with its first element at `(row, column)`.
    #[inline(always)]
    pub fn add_outer(&mut self, (row, column): (usize, usize), weight: f64, a: &[f64], b: &[f64]) {
        for (i, a) in a.iter().enumerate() {
            let out = &mut self.row_mut(row + i)[column..];
            out.iter_mut().zip(b).for_each(|(out, b)| *out += weight * a * b);
        }
    }

    /// Appends `count` rows and columns of zeros.
    #[inline(always)]
    pub fn grow(&mut self, count: usize) {
        let (old, new) = (self.size, self.size + count);
        for i in 0..new {
            let from = if i < old { old } else { 0 };
            let fresh = &mut self.row_mut(i)[from..from + padded(new - from)];
            // One vector is the usual case, and is not worth a call to `memset`.
            match <&mut [f64; LANES]>::try_from(&mut *fresh) {
                Ok(vector) => *vector = [0.0; LANES],
                Err(_) => fresh.fill(0.0),
            }
        }
        self.size = new;
    }

    /// Takes out `count` rows and columns from `at` on.
    #[inline(always)]
    pub fn remove(&mut self, at: usize, count: usize) {
        self.size -= count;
        for i in 0..self.size {
            let (to, from) = (i * self.stride, (if i < at { i } else { i + count }) * self.stride);
            if at > 0 {
                self.values.copy_within(from..from + at, to);
            }
            self.values.copy_within(from + at + count..from + self.size + count, to + at);
        }
    }

    /// Makes room for `count` rows and columns at `at`, which the caller must fill.
    #[inline(always)]
    pub fn open(&mut self, at: usize, count: usize) {
        for i in (0..self.size).rev() {
            let (from, to) = (i * self.stride, (if i < at { i } else { i + count }) * self.stride);
            self.values.copy_within(from + at..from + self.size, to + at + count);
            if at > 0 {
                self.values.copy_within(from..from + at, to);
            }
        }
        self.size += count;
    }

    /// The quadratic form `a' M b`.
    pub fn between(&self, a: &[f64], b: &[f64]) -> f64 {
        let row =
            |i: usize| self.row(i)[..self.size].iter().zip(b).map(|(m, b)| m * b).sum::<f64>();
        (0..self.size).map(|i| a[i] * row(i)).sum()
    }
}
