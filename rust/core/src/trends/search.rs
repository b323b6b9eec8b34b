//! The climb from a starting point to a maximum of the likelihood.

use faer::Mat;

use super::curvature::{Curvature, Layout, regressor_moments};
use super::likelihood::{Likelihood, Score};
use super::problem::{Point, Problem, VARIANCE_FLOOR};
use crate::Result;
use crate::numeric::optimize::{Objective, Stopping, minimize};
use crate::numeric::simd::dot;
use crate::numeric::small;

/// Where a climb ended.
pub struct Summit {
    pub point: Point,
    pub llf: f64,
    pub iterations: usize,
    pub converged: bool,
}

struct Climb<'a> {
    likelihood: &'a Likelihood<'a>,
    layout: Layout,
    periods: usize,
    regressors: Mat<f64>,
    point: Point,
    curvature: Option<Curvature>,
}

impl Objective for Climb<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.layout.unpack(x, &mut self.point);
        let score = self.likelihood.score(&self.point)?;
        gradient
            .iter_mut()
            .zip(self.layout.gradient(&self.point, &score))
            .for_each(|(out, slope)| *out = -slope);
        let value = -score.llf;
        self.curvature = Some(Curvature::new(
            self.layout,
            self.point.clone(),
            score,
            self.regressors.as_ref(),
            self.periods,
        )?);
        Ok(value)
    }

    fn precondition(&self, v: &mut [f64]) -> bool {
        self.curvature.as_ref().map(|curvature| curvature.apply(v)).is_some()
    }
}

pub fn climb(
    problem: &Problem<'_>,
    likelihood: &Likelihood<'_>,
    point: Point,
    stopping: Stopping,
) -> Result<Summit> {
    let layout = Layout::new(problem, likelihood.free_weights(&point));
    let (start, regressors) = (layout.pack(&point), regressor_moments(problem, &layout));
    let mut climb = Climb {
        likelihood,
        layout,
        periods: problem.data.periods(),
        regressors,
        point,
        curvature: None,
    };
    let found = minimize(&mut climb, &start, &layout.bounds(), stopping)?;
    layout.unpack(&found.x, &mut climb.point);
    Ok(Summit {
        point: climb.point,
        llf: -found.value,
        iterations: found.iterations,
        converged: found.converged,
    })
}

/// One EM step in the weights and the noise variances, which corrects a start of any scale.
pub fn em_step(likelihood: &Likelihood<'_>, point: &mut Point) -> Result<()> {
    let Score { weights, information, series, .. } = likelihood.score(point)?;
    let mut step = vec![0.0; weights.nrows()];
    for (i, score) in series.iter().enumerate() {
        step.copy_from_slice(weights.col_as_slice(i));
        small::solve(information.col_as_slice(i), &mut step);
        let explained = dot(&step, weights.col_as_slice(i));
        step.iter().enumerate().for_each(|(a, step)| point.weights[(a, i)] += step);
        point.noise_var[i] =
            (point.noise_var[i] * (score.squares - explained) / score.count).max(VARIANCE_FLOOR);
    }
    Ok(())
}
