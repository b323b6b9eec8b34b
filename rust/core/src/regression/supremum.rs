//! The limit distribution of the largest break statistic.
//!
//! On the clock `ln(r / (1 - r))`, half the Wald statistic at sample fraction `r` is a stationary
//! diffusion with generator `z f'' + (b - z) f'` and a gamma law of shape `b = q / 2`. Its
//! eigenfunctions are Kummer's `M(s, b, z)`, and the chance that it starts below `z` and gets there
//! within a given time has the Laplace transform `z p(z) M'(s, b, z) / (s² M(s, b, z))`, where `p`
//! is the gamma density. Inverting that sums the whole eigenfunction series at once, and unlike
//! one minus the series it keeps its relative accuracy far into the tail.

use std::array::from_fn;
use std::f64::consts::PI;

use faer::c64;

use crate::numeric::simd;

/// Points on the upper half of the contour; the error falls about fifteenfold with each.
const NODES: usize = 12;

/// The limit of the largest F statistic of some terms, over all but a share at each end.
pub struct Supremum {
    shape: f64,
    time: f64,
    /// The contour's points over `time`, and the weight of each in the inversion.
    points: [c64; NODES],
    weights: [c64; NODES],
}

impl Supremum {
    pub fn new(terms: usize, trim: f64) -> Self {
        let time = (2.0 * ((1.0 - trim) / trim).ln()).max(1e-8);
        // Talbot's contour with the parameters of Trefethen, Weideman and Schmelzer (2006).
        let node = |i: usize| {
            let angle = PI * (i as f64 + 0.5) / NODES as f64;
            let cotangent = 1.0 / (0.6407 * angle).tan();
            let point = c64::new(0.5017 * angle * cotangent - 0.6122, 0.2645 * angle);
            let slope = 0.5017 * (cotangent - 0.6407 * angle * (1.0 + cotangent.powi(2)));
            let point = 2.0 * NODES as f64 * point;
            (point / time, 2.0 * time * point.exp() * c64::new(slope, 0.2645) / point.powi(2))
        };
        let nodes: [_; NODES] = from_fn(node);
        let (points, weights) = (nodes.map(|node| node.0), nodes.map(|node| node.1));
        Self { shape: terms as f64 / 2.0, time, points, weights }
    }

    /// The chance that it exceeds `statistic`.
    pub fn pvalue(&self, statistic: f64) -> f64 {
        let level = self.shape * statistic;
        if !(level > 0.0 && level.is_finite()) {
            return f64::from(level <= 0.0);
        }
        // Either the process starts above the level, or it starts below and crosses.
        let weight = gamma_weight(self.shape, level);
        let crossing = if weight > 0.0 { weight * self.crossing(level) } else { 0.0 };
        (gamma_tail(self.shape, level) + crossing).min(1.0)
    }

    /// The statistic whose p-value is `size`, by secants: the log p-value is almost linear.
    pub fn critical_value(&self, size: f64) -> f64 {
        let miss = |statistic: f64| (self.pvalue(statistic) / size).ln();
        // Laurent and Massart's bound on a gamma quantile starts the search in the tail.
        let [mut old, mut new] = [4.0, 2.0].map(|factor| {
            let excess = (factor * (1.0 + self.time) / size).ln() / self.shape;
            1.0 + (2.0 * excess).sqrt() + excess
        });
        let mut old_miss = miss(old);
        loop {
            let new_miss = miss(new);
            (old, new) = (new, new - new_miss * (new - old) / (new_miss - old_miss));
            // What a secant step leaves is less than the product of the two misses behind it.
            if (new_miss * old_miss).abs() < 1e-7 || new.is_nan() {
                return new;
            }
            old_miss = new_miss;
        }
    }

    /// The chance of crossing `z` in time, divided by `z p(z)`.
    fn crossing(&self, z: f64) -> f64 {
        let reach = (self.points[NODES - 1].norm() * z).sqrt();
        let depth = (z + 10.0 * z.sqrt() + 4.0 * reach + 30.0) as usize;
        let (re, im) = simd::vectorized(
            #[inline(always)]
            || {
                // `M'/M` by the recurrence in `b`, which is stable downwards from any start.
                let (s_re, s_im) = (self.points.map(|s| s.re), self.points.map(|s| s.im));
                let (mut re, mut im) = ([0.0; NODES], [0.0; NODES]);
                for b in (0..depth).rev().map(|n| self.shape + n as f64) {
                    for i in 0..NODES {
                        let last = z * c64::new(re[i], im[i]);
                        let ratio = (c64::new(s_re[i], s_im[i]) + last) * (b + last).conj();
                        let scale = (b + last).norm_sqr().recip();
                        (re[i], im[i]) = (ratio.re * scale, ratio.im * scale);
                    }
                }
                (re, im)
            },
        );
        (0..NODES).map(|i| (self.weights[i] * c64::new(re[i], im[i])).im).sum()
    }
}

/// `z p(z)`, for the gamma density `p` of this shape.
fn gamma_weight(shape: f64, z: f64) -> f64 {
    (shape * z.ln() - z - libm::lgamma(shape)).exp()
}

/// The chance that a gamma variable exceeds `z`, for a shape that is a multiple of a half.
fn gamma_tail(shape: f64, z: f64) -> f64 {
    let half = if shape.fract() > 0.0 { libm::erfc(z.sqrt()) } else { 0.0 };
    (0..shape as usize).map(|k| gamma_weight(shape - k as f64, z) / z).sum::<f64>() + half
}
