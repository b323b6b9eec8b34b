//! Vector kernels, compiled for each instruction set and chosen at run time.

use std::array::from_fn;

use pulp::{Arch, Simd, WithSimd};

/// Slices shorter than this are done in line: choosing an instruction set would cost more.
const SHORT: usize = 8;

/// Runs `body` compiled for the widest vectors that this processor has.
///
/// Only inlined code benefits: mark the closure and what it calls `#[inline(always)]`. The compiler
/// vectorises element-wise loops there, but not sums, for which there are [`dot`] and [`sums`].
#[inline(always)]
pub fn vectorized<T>(body: impl FnOnce() -> T) -> T {
    Arch::new().dispatch(body)
}

/// The inner product of two slices of equal length.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    struct Dot<'a>(&'a [f64], &'a [f64]);

    impl WithSimd for Dot<'_> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            let (a, a_tail) = S::as_simd_f64s(self.0);
            let (b, b_tail) = S::as_simd_f64s(self.1);
            let (a, a_rest) = a.as_chunks::<4>();
            let (b, b_rest) = b.as_chunks::<4>();
            // Four running sums hide the latency of the multiply-add.
            let mut sums = [simd.splat_f64s(0.0); 4];
            for (a, b) in a.iter().zip(b) {
                for lane in 0..4 {
                    sums[lane] = simd.mul_add_e_f64s(a[lane], b[lane], sums[lane]);
                }
            }
            let mut sum =
                simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
            for (&a, &b) in a_rest.iter().zip(b_rest) {
                sum = simd.mul_add_e_f64s(a, b, sum);
            }
            let tail: f64 = a_tail.iter().zip(b_tail).map(|(a, b)| a * b).sum();
            simd.reduce_sum_f64s(sum) + tail
        }
    }

    assert_eq!(a.len(), b.len());
    if a.len() < SHORT {
        return a.iter().zip(b).map(|(a, b)| a * b).sum();
    }
    Arch::new().dispatch(Dot(a, b))
}

/// Adds `factor * x` to `y`.
#[inline]
pub fn axpy(y: &mut [f64], factor: f64, x: &[f64]) {
    assert_eq!(y.len(), x.len());
    if y.len() < SHORT {
        return y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
    }
    vectorized(
        #[inline(always)]
        || y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x),
    );
}

/// Asks for memory to be brought near, where the processor allows. Any address will do.
#[inline(always)]
pub fn prefetch(address: *const f64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is only a hint, and never faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// The same for each cache line of a slice.
#[inline(always)]
pub fn prefetch_all(values: &[f64]) {
    values.iter().step_by(8).for_each(|value| prefetch(value));
}

/// The value, or zero for NaN.
#[inline(always)]
pub fn or_zero(value: f64) -> f64 {
    if value.is_nan() { 0.0 } else { value }
}

/// Replaces NaN by zero.
pub fn zero_missing(values: &mut [f64]) {
    vectorized(
        #[inline(always)]
        || values.iter_mut().for_each(|value| *value = or_zero(*value)),
    );
}

/// The sum of a slice.
pub fn sum(values: &[f64]) -> f64 {
    vectorized(
        #[inline(always)]
        || {
            let (chunks, tail) = values.as_chunks::<16>();
            let mut sums = [0.0; 16];
            for chunk in chunks {
                sums.iter_mut().zip(chunk).for_each(|(sum, value)| *sum += value);
            }
            sums.iter().chain(tail).sum()
        },
    )
}

/// The sums of `N` terms, each a function of the elements of `K` slices, over the shortest's length.
/// `terms` must be small enough to be inlined.
#[inline(always)]
pub fn sums<const K: usize, const N: usize>(
    slices: [&[f64]; K],
    terms: impl Fn([f64; K]) -> [f64; N],
) -> [f64; N] {
    // With this many partial sums the inner loop is an element-wise one, which is vectorised.
    const PARTS: usize = 128;
    let length = slices.iter().map(|slice| slice.len()).min().unwrap_or(0);
    vectorized(
        #[inline(always)]
        || {
            let mut sums = [[0.0; PARTS]; N];
            for start in (0..length).step_by(PARTS) {
                let count = PARTS.min(length - start);
                let slices: [_; K] = from_fn(|k| &slices[k][start..][..count]);
                for t in 0..count {
                    // SAFETY: every slice has just been cut to `count` elements.
                    let terms = terms(from_fn(|k| unsafe { *slices[k].get_unchecked(t) }));
                    (0..N).for_each(|n| sums[n][t] += terms[n]);
                }
            }
            from_fn(|n| sum(&sums[n]))
        },
    )
}

/// Zeros that start on a cache line, so that a vector never straddles two.
pub struct Aligned {
    values: Vec<f64>,
    first: usize,
}

impl Aligned {
    /// A large part that is never written takes no memory.
    pub fn zeros(length: usize) -> Self {
        let values = vec![0.0; length + 7];
        Self { first: values.as_ptr().align_offset(64).min(7), values }
    }

    #[inline(always)]
    pub fn get(&self) -> &[f64] {
        &self.values[self.first..]
    }

    #[inline(always)]
    pub fn get_mut(&mut self) -> &mut [f64] {
        &mut self.values[self.first..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_are_exact_on_integers_at_every_length() {
        for n in 0..300 {
            let x: Vec<f64> = (1..=n).map(f64::from).collect();
            assert_eq!(sum(&x), f64::from(n * (n + 1) / 2));
            assert_eq!(dot(&x, &x), f64::from(n * (n + 1) * (2 * n + 1) / 6));
            assert_eq!(sums([&x, &x], |[a, b]| [a, a * b]), [sum(&x), dot(&x, &x)]);
        }
    }
}
