//! Anderson's acceleration of a fixed-point iteration `x ← g(x)`.

use std::collections::VecDeque;

use super::simd::{axpy, dot};
use super::small;

/// The recent past of an iteration, from which its limit is extrapolated.
pub struct Anderson {
    depth: usize,
    /// The last image `g(x)` and residual `g(x) - x`.
    last: Option<(Vec<f64>, Vec<f64>)>,
    /// Their changes from step to step, scaled so that the residual's has unit length.
    changes: VecDeque<(Vec<f64>, Vec<f64>)>,
}

impl Anderson {
    /// Remembers `depth` steps.
    pub fn new(depth: usize) -> Self {
        Self { depth, last: None, changes: VecDeque::new() }
    }

    /// Drops all but the last step; for when an extrapolation has turned out badly.
    pub fn forget(&mut self) {
        self.changes.clear();
    }

    /// Takes in a step from `point` to `image`, and proposes a better next point than `image`.
    ///
    /// There is no proposal that would go against the step, as one aimed at a saddle point does.
    pub fn extrapolate(&mut self, point: &[f64], image: &[f64]) -> Option<Vec<f64>> {
        let residual: Vec<f64> = image.iter().zip(point).map(|(to, from)| to - from).collect();
        self.remember(image, &residual);
        let n = self.changes.len();
        let mut gram = vec![0.0; n * n];
        for i in 0..n {
            (0..i).for_each(|j| gram[i * n + j] = dot(&self.changes[i].1, &self.changes[j].1));
            gram[i * n + i] = 1.0 + 1e-12;
        }
        small::factor(&mut gram, n).ok().filter(|()| n > 0)?;
        let mut weights: Vec<f64> = self.changes.iter().map(|(_, r)| dot(r, &residual)).collect();
        small::solve(&gram, &mut weights);
        let mut next = image.to_vec();
        for ((change, _), weight) in self.changes.iter().zip(weights) {
            axpy(&mut next, -weight, change);
        }
        let progress: f64 = (0..next.len()).map(|i| (next[i] - point[i]) * residual[i]).sum();
        if progress > 0.0 {
            return Some(next);
        }
        self.forget();
        None
    }

    fn remember(&mut self, image: &[f64], residual: &[f64]) {
        let Some((mut of_image, mut of_residual)) =
            self.last.replace((image.to_vec(), residual.to_vec()))
        else {
            return;
        };
        axpy(&mut of_image, -1.0, image);
        axpy(&mut of_residual, -1.0, residual);
        let length = dot(&of_residual, &of_residual).sqrt();
        if length > 0.0 {
            of_image.iter_mut().chain(&mut of_residual).for_each(|value| *value /= length);
            if self.changes.len() == self.depth {
                self.changes.pop_front();
            }
            self.changes.push_back((of_image, of_residual));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn iterate(rates: &[f64], steps: usize) -> Vec<f64> {
        let (mut anderson, mut x) = (Anderson::new(5), vec![0.0; rates.len()]);
        for _ in 0..steps {
            let image: Vec<f64> =
                x.iter().zip(rates).map(|(x, rate)| 1.0 + rate * (x - 1.0)).collect();
            x = anderson.extrapolate(&x, &image).unwrap_or(image);
        }
        x
    }

    #[test]
    fn a_slow_iteration_ends_in_a_few_steps() {
        assert!(iterate(&[0.99, 0.9, 0.5], 8).iter().all(|x| (x - 1.0).abs() < 1e-8));
    }

    #[test]
    fn a_repelling_point_is_left() {
        assert!(iterate(&[1.1], 10)[0] < -1.0);
    }
}
