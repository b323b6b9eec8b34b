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

/// Points on the upper half of the contour; the error falls about fifteenfold with each.
const NODES: usize = 12;

/// That chance of crossing `level` within `time`, divided by `z p(z)`.
pub fn crossing(shape: f64, level: f64, time: f64) -> f64 {
    // Talbot's contour with the parameters of Trefethen, Weideman and Schmelzer (2006).
    let size = 2.0 * NODES as f64;
    let angles: [f64; NODES] = from_fn(|i| PI * (i as f64 + 0.5) / NODES as f64);
    let cotangent = |angle: f64| 1.0 / (0.6407 * angle).tan();
    let points = angles.map(|a| size * c64::new(0.5017 * a * cotangent(a) - 0.6122, 0.2645 * a));
    let slopes = angles.map(|a| {
        let real = cotangent(a) - 0.6407 * a * (1.0 + cotangent(a).powi(2));
        c64::new(0.5017 * real, 0.2645)
    });
    let ratios = log_derivatives(points.map(|point| point / time), shape, level);
    let term = |i: usize| (points[i].exp() * ratios[i] * slopes[i] / points[i].powi(2)).im;
    2.0 * time * (0..NODES).map(term).sum::<f64>()
}

/// `M'/M` at each `s`, by the recurrence in `b`, which is stable downwards from any start.
fn log_derivatives(s: [c64; NODES], b: f64, z: f64) -> [c64; NODES] {
    let reach = (s[NODES - 1].norm() * z).sqrt();
    let depth = (z + 10.0 * z.sqrt() + 4.0 * reach + 30.0) as usize;
    let mut ratios = [c64::new(0.0, 0.0); NODES];
    for n in (0..depth).rev() {
        for (ratio, s) in ratios.iter_mut().zip(s) {
            *ratio = (s + z * *ratio) / (b + n as f64 + z * *ratio);
        }
    }
    ratios
}
