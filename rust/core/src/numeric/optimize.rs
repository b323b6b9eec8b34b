//! Minimisation within bounds, by projected limited-memory BFGS.
//!
//! Written here because the likelihoods need three things at once that no maintained crate offers:
//! estimates that land exactly on a bound, a preconditioner that changes at every step (which is
//! what lets a panel model with 50,000 parameters converge in tens of steps), and interruption.

use std::collections::VecDeque;

use super::simd::{axpy, dot};
use super::threads::checkpoint;
use crate::{Error, Result};

/// A smooth function to minimise.
pub trait Objective {
    /// The value at `x`, with the gradient written to `gradient`.
    ///
    /// Infinity or [`Error::Singular`] marks a point that is not allowed; the search steps back.
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64>;

    /// Multiplies `v` by a positive definite guess at the inverse Hessian at the point evaluated
    /// last, and returns true. Without a guess, the scale is learnt from the steps.
    fn precondition(&self, _v: &mut [f64]) -> bool {
        false
    }
}

impl<F: FnMut(&[f64], &mut [f64]) -> Result<f64>> Objective for F {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self(x, gradient)
    }
}

/// When to stop.
#[derive(Clone, Copy, Debug)]
pub struct Stopping {
    /// Converged once a step gains no more than this, and the next is predicted to gain no more.
    pub tol: f64,
    pub max_iter: usize,
}

/// Where the search ended.
#[derive(Clone, Debug)]
pub struct Minimum {
    pub x: Vec<f64>,
    pub value: f64,
    pub iterations: usize,
    pub converged: bool,
}

/// The lower and upper bound of a parameter that has none.
pub const UNBOUNDED: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

const MEMORY: usize = 20;
const SUFFICIENT_DECREASE: f64 = 1e-4;

#[derive(Clone)]
struct Point {
    x: Vec<f64>,
    gradient: Vec<f64>,
    value: f64,
}

/// One step and the change in the gradient along it.
struct Secant {
    step: Vec<f64>,
    change: Vec<f64>,
    curvature: f64,
}

/// Minimises `objective` from `start`, keeping each parameter within its `(lower, upper)` bounds.
pub fn minimize(
    objective: &mut dyn Objective,
    start: &[f64],
    bounds: &[(f64, f64)],
    stopping: Stopping,
) -> Result<Minimum> {
    let x = start.iter().zip(bounds).map(|(x, &(low, high))| x.clamp(low, high)).collect();
    let mut point = visit(objective, x)?.ok_or(Error::Singular)?;
    let mut history = VecDeque::new();
    let (mut iterations, mut gain) = (0, 0.0);
    let converged = loop {
        checkpoint()?;
        let (direction, preconditioned) = descent_direction(objective, &point, bounds, &history);
        let predicted = -0.5 * dot(&direction, &point.gradient);
        if predicted <= stopping.tol && gain <= stopping.tol {
            break true;
        }
        if iterations == stopping.max_iter {
            break false;
        }
        iterations += 1;
        // Where the function is not convex, remembered steps mislead. A preconditioner gives a good
        // step without them, so forgetting them beats creeping along a bad direction.
        let shortest = if preconditioned && !history.is_empty() { 0.3 } else { 0.0 };
        let Some(next) = line_search(objective, &point, &direction, bounds, shortest)? else {
            // Brings the preconditioner back to the current point.
            objective.evaluate(&point.x, &mut point.gradient)?;
            if history.is_empty() || predicted <= stopping.tol {
                // Rounding hides any further gain.
                break predicted <= stopping.tol.max(1e-10 * point.value.abs());
            }
            history.clear();
            continue;
        };
        gain = point.value - next.value;
        remember(&mut history, &point, &next, bounds);
        point = next;
    };
    Ok(Minimum { x: point.x, value: point.value, iterations, converged })
}

fn visit(objective: &mut dyn Objective, x: Vec<f64>) -> Result<Option<Point>> {
    let mut gradient = vec![0.0; x.len()];
    match objective.evaluate(&x, &mut gradient) {
        Ok(value) if value.is_finite() && gradient.iter().all(|g| g.is_finite()) => {
            Ok(Some(Point { x, gradient, value }))
        }
        Ok(_) | Err(Error::Singular) => Ok(None),
        Err(error) => Err(error),
    }
}

fn remember(history: &mut VecDeque<Secant>, from: &Point, to: &Point, bounds: &[(f64, f64)]) {
    let step: Vec<f64> = to.x.iter().zip(&from.x).map(|(to, from)| to - from).collect();
    // A parameter that stayed on its bound says nothing of the curvature among the others.
    let stayed = |i: usize| step[i] == 0.0 && (to.x[i] == bounds[i].0 || to.x[i] == bounds[i].1);
    let change: Vec<f64> = (0..step.len())
        .map(|i| if stayed(i) { 0.0 } else { to.gradient[i] - from.gradient[i] })
        .collect();
    let curvature = dot(&step, &change);
    if curvature > 1e-8 * dot(&step, &from.gradient).abs() {
        if history.len() == MEMORY {
            history.pop_front();
        }
        history.push_back(Secant { step, change, curvature });
    }
}

/// The quasi-Newton step in the parameters that the gradient does not press against a bound, and
/// whether the objective preconditioned it.
fn descent_direction(
    objective: &dyn Objective,
    point: &Point,
    bounds: &[(f64, f64)],
    history: &VecDeque<Secant>,
) -> (Vec<f64>, bool) {
    let pressed = |&i: &usize| {
        let (x, slope) = (point.x[i], point.gradient[i]);
        (x <= bounds[i].0 && slope >= 0.0) || (x >= bounds[i].1 && slope <= 0.0)
    };
    let held: Vec<usize> = (0..bounds.len()).filter(pressed).collect();
    let hold = |v: &mut [f64]| held.iter().for_each(|&i| v[i] = 0.0);

    let mut direction: Vec<f64> = point.gradient.iter().map(|g| -g).collect();
    hold(&mut direction);
    let mut weights = Vec::with_capacity(history.len());
    for secant in history.iter().rev() {
        let weight = dot(&secant.step, &direction) / secant.curvature;
        axpy(&mut direction, -weight, &secant.change);
        weights.push(weight);
    }
    hold(&mut direction);
    let preconditioned = objective.precondition(&mut direction);
    if !preconditioned {
        let scale = match history.back() {
            Some(last) => last.curvature / dot(&last.change, &last.change),
            None => 1.0 / dot(&direction, &direction).sqrt().max(1.0),
        };
        direction.iter_mut().for_each(|d| *d *= scale);
    }
    hold(&mut direction);
    for (secant, weight) in history.iter().zip(weights.into_iter().rev()) {
        let correction = weight - dot(&secant.change, &direction) / secant.curvature;
        axpy(&mut direction, correction, &secant.step);
    }
    hold(&mut direction);
    (direction, preconditioned)
}

/// A point on the projected ray that lowers the value enough, and the last one evaluated. Gives up
/// once the step would be less than `shortest` of the full one.
fn line_search(
    objective: &mut dyn Objective,
    from: &Point,
    direction: &[f64],
    bounds: &[(f64, f64)],
    shortest: f64,
) -> Result<Option<Point>> {
    let mut length = 1.0;
    let mut best: Option<Point> = None;
    for trial in 0..30 {
        checkpoint()?;
        let x: Vec<f64> = (0..bounds.len())
            .map(|i| (from.x[i] + length * direction[i]).clamp(bounds[i].0, bounds[i].1))
            .collect();
        let step: Vec<f64> = x.iter().zip(&from.x).map(|(to, from)| to - from).collect();
        let slope = dot(&step, &from.gradient);
        let reached = if slope < 0.0 { visit(objective, x)? } else { None };
        let to_beat =
            best.as_ref().map_or(from.value + SUFFICIENT_DECREASE * slope, |best| best.value);
        match reached {
            Some(point) if point.value < to_beat => {
                // Where the slope has hardly eased, the step teaches no curvature: go further.
                let steep = dot(&step, &point.gradient) < 0.9 * slope;
                if !(steep && length >= 1.0 && trial < 8) {
                    return Ok(Some(point));
                }
                best = Some(point);
                length *= 3.0;
            }
            _ if best.is_some() => break,
            Some(_) if -slope <= f64::EPSILON * from.value.abs() => break,
            Some(point) => {
                let parabola = -0.5 * slope / (point.value - from.value - slope);
                length *= parabola.clamp(0.1, 0.5);
            }
            None => length *= 0.25,
        }
        if length < shortest {
            break;
        }
    }
    best.map_or(Ok(None), |best| visit(objective, best.x))
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIGHT: Stopping = Stopping { tol: 1e-16, max_iter: 500 };

    fn rosenbrock(x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let valley = x[1] - x[0] * x[0];
        gradient[0] = -400.0 * x[0] * valley - 2.0 * (1.0 - x[0]);
        gradient[1] = 200.0 * valley;
        Ok(100.0 * valley * valley + (1.0 - x[0]).powi(2))
    }

    #[test]
    fn finds_an_interior_minimum() {
        let found = minimize(&mut rosenbrock, &[-1.2, 1.0], &[UNBOUNDED; 2], TIGHT).unwrap();
        assert!(found.converged && found.iterations < 80);
        assert!(found.x.iter().all(|x| (x - 1.0).abs() < 1e-6));
    }

    #[test]
    fn lands_exactly_on_a_bound() {
        let found =
            minimize(&mut rosenbrock, &[-1.2, 1.0], &[(-2.0, 0.5), UNBOUNDED], TIGHT).unwrap();
        assert!(found.converged);
        assert_eq!(found.x[0], 0.5);
        assert!((found.x[1] - 0.25).abs() < 1e-7);
    }

    #[test]
    fn says_when_it_ran_out_of_iterations() {
        let short = Stopping { max_iter: 3, ..TIGHT };
        let found = minimize(&mut rosenbrock, &[-1.2, 1.0], &[UNBOUNDED; 2], short).unwrap();
        assert!(!found.converged && found.iterations == 3);
    }
}
