//! A random-walk trend plus an autoregressive cycle, whose shocks may be correlated.

use std::iter::repeat_n;
use std::ops::Range;

use super::model::{Coordinate, Model};
use super::polynomial::{Wold, from_partials, lagged_product, to_partial_slopes};
use super::starts;
use crate::Result;
use crate::statespace::kalman::System;

/// Parameters: the `p` AR coefficients, the deviations of the trend's and the cycle's shocks, and
/// their correlation if it is free.
///
/// The states are the level, the cycle, and the cycle's last `p − 1` changes. Near a unit root the
/// cycle's variance is huge, and predicting from its lagged levels would subtract two such numbers.
#[derive(Clone, Copy, Debug)]
pub struct Components {
    pub p: usize,
    pub correlated: bool,
}

impl Components {
    /// The states that the cycle's change is added to: the level, the cycle and its last change.
    fn moved(&self) -> Range<usize> {
        0..self.states().min(3)
    }

    /// The variances of the trend's and the cycle's shocks, and their covariance.
    fn moments(&self, parameters: &[f64]) -> (f64, f64, f64) {
        let (trend, cycle) = (parameters[self.p], parameters[self.p + 1]);
        let correlation = if self.correlated { parameters[self.p + 2] } else { 0.0 };
        (trend * trend, cycle * cycle, correlation * trend * cycle)
    }
}

/// The sine and cosine, exactly zero on an axis.
fn sides(angle: f64) -> (f64, f64) {
    let exact = |side: f64| if side.abs() < 1e-12 { 0.0 } else { side };
    (exact(angle.sin()), exact(angle.cos()))
}

impl Model for Components {
    fn states(&self) -> usize {
        1 + self.p.max(1)
    }

    fn coordinates(&self) -> Vec<Coordinate> {
        let correlation = self.correlated.then_some(Coordinate::Correlation);
        let ar = repeat_n(Coordinate::Autoregressive, self.p);
        ar.chain([Coordinate::Angle]).chain(correlation).collect()
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        starts::components(self.p, self.correlated)
    }

    fn restricted(&self) -> Option<Box<dyn Model>> {
        self.correlated.then(|| Box::new(Self { correlated: false, ..*self }) as _)
    }

    fn parameters(&self, shape: &[f64], scale: f64, parameters: &mut [f64]) {
        from_partials(&shape[..self.p], parameters);
        let (cycle, trend) = sides(shape[self.p]);
        parameters[self.p] = scale * trend.abs();
        parameters[self.p + 1] = scale * cycle.abs();
        if self.correlated {
            let sign = if trend * cycle < 0.0 { -1.0 } else { 1.0 };
            parameters[self.p + 2] = sign * shape[self.p + 1];
        }
    }

    fn system(&self, parameters: &[f64], system: &mut System) {
        let System { transition, shocks } = system;
        let (trend, cycle, covariance) = self.moments(parameters);
        for i in self.moved() {
            // The cycle's change is −φ(1) times the cycle, less φⱼ + ... + φₚ times change j − 1.
            let mut tail = 0.0;
            for j in (2..=self.p).rev() {
                tail += parameters[j - 1];
                transition[(i, j)] = -tail;
            }
            let sum = tail + if self.p > 0 { parameters[0] } else { 0.0 };
            transition[(i, 1)] = if i == 1 { sum } else { sum - 1.0 };
            for j in self.moved() {
                shocks[(i, j)] = cycle + covariance * (f64::from(i == 0) + f64::from(j == 0));
            }
        }
        shocks[(0, 0)] += trend;
        (3..self.states()).for_each(|i| transition[(i, i - 1)] = 1.0);
    }

    fn gradient(&self, shape: &[f64], _parameters: &[f64], score: &System, gradient: &mut [f64]) {
        let moved = |column: &[f64]| column[self.moved()].iter().sum::<f64>();
        let mut slope = 0.0;
        for j in 1..=self.p {
            slope += if j == 1 { 1.0 } else { -1.0 } * moved(score.transition.col_as_slice(j));
            gradient[j - 1] = slope;
        }
        to_partial_slopes(&shape[..self.p], &mut gradient[..self.p]);

        let by_trend = score.shocks[(0, 0)];
        let by_cycle: f64 = self.moved().map(|j| moved(score.shocks.col_as_slice(j))).sum();
        let (sin, cos) = sides(shape[self.p]);
        gradient[self.p] = 2.0 * sin * cos * (by_cycle - by_trend);
        if self.correlated {
            let by_covariance = 2.0 * moved(score.shocks.col_as_slice(0));
            gradient[self.p] += by_covariance * shape[self.p + 1] * (cos * cos - sin * sin);
            gradient[self.p + 1] = by_covariance * sin * cos;
        }
    }

    fn boundary(&self, shape: &mut [f64], on_edge: &mut [bool]) -> Vec<bool> {
        let (cycle, trend) = sides(shape[self.p]);
        let (no_cycle, no_trend) = (cycle == 0.0, trend == 0.0);
        for j in 0..shape.len() {
            if (no_cycle && j != self.p) || (no_trend && j > self.p) {
                (shape[j], on_edge[j]) = (0.0, true);
            }
        }
        let ar = repeat_n(on_edge[..self.p].contains(&true), self.p);
        ar.chain([no_trend, no_cycle]).chain(on_edge.get(self.p + 1).copied()).collect()
    }

    fn deviations(&self) -> Range<usize> {
        self.p..self.p + 2
    }

    fn cycle(&self, _parameters: &[f64]) -> Vec<f64> {
        vec![1.0]
    }

    /// From `φ(L) Δy = φ(L) ε + (1 − L) η`, with `ε` the trend's shock and `η` the cycle's.
    fn wold(&self, parameters: &[f64]) -> Result<Wold> {
        let ar = &parameters[..self.p];
        let (trend, cycle, covariance) = self.moments(parameters);
        let a: Vec<f64> = [1.0].into_iter().chain(ar.iter().map(|phi| -phi)).collect();
        let b = [1.0, -1.0];
        let at = |lag| {
            trend * lagged_product(&a, &a, lag)
                + cycle * lagged_product(&b, &b, lag)
                + covariance * (lagged_product(&a, &b, lag) + lagged_product(&b, &a, lag))
        };
        let autocovariances: Vec<f64> = (0..self.states()).map(at).collect();
        let wold = Wold::from_autocovariances(ar, &autocovariances)?;
        // Only the trend has power at frequency zero. Unlike θ(1)/φ(1), this holds near a unit root.
        Ok(Wold { long_run_impact: parameters[self.p] / wold.innovation_sd, ..wold })
    }
}
