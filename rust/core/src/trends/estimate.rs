//! Estimation by either method.

use super::likelihood::Likelihood;
use super::principal::principal_factors;
use super::problem::{Parameters, Point, Problem, VARIANCE_FLOOR};
use super::rotation::Rotation;
use super::search::{Summit, climb, em_step};
use super::start::{View, start};
use crate::Result;
use crate::numeric::optimize::Stopping;
use crate::numeric::threads;

const SMALL_PANEL: usize = 50_000;
const SHORT_CLIMB: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// From the more promising starting point alone, or `thorough`ly from both.
    Likelihood {
        thorough: bool,
    },
    Principal,
}

pub struct Fit {
    pub parameters: Parameters,
    /// For each series, whether its noise variance is at the floor.
    pub at_floor: Vec<bool>,
    pub iterations: usize,
    pub converged: bool,
}

impl Problem<'_> {
    pub fn fit(&self, method: Method, stopping: Stopping) -> Result<Fit> {
        let (parameters, iterations, converged) = match method {
            Method::Principal => principal_factors(self, stopping)?,
            Method::Likelihood { thorough } => {
                let summit = self.maximize(thorough, stopping)?;
                (
                    self.unstandardize(&summit.point).rotated(Rotation::Signal)?,
                    summit.iterations,
                    summit.converged,
                )
            }
        };
        let at_floor = self
            .standardize(&parameters)
            .noise_var
            .iter()
            .map(|&variance| is_at_floor(variance))
            .collect();
        Ok(Fit { parameters, at_floor, iterations, converged })
    }

    /// The highest log likelihood with no trend at all: the baseline for counting trends.
    pub fn llf_without_trends(&self, stopping: Stopping) -> Result<f64> {
        // Zero loadings have a zero gradient, so they stay zero.
        let mut point = start(self, self.views()[0])?;
        point.weights.get_mut(..self.structure.trends, ..).fill(0.0);
        Ok(self.climb_from(&Likelihood::new(self)?, point, stopping)?.llf + self.ln_jacobian())
    }

    /// The better of two climbs, because real data give the likelihood several maxima.
    fn maximize(&self, thorough: bool, stopping: Stopping) -> Result<Summit> {
        let likelihood = Likelihood::new(self)?;
        let climb = |view| self.climb_from(&likelihood, start(self, view)?, stopping);
        let cells = self.data.periods() * self.data.series();
        let [likely, other] = self.views();
        if !thorough {
            return climb(likely);
        }
        let summits =
            if cells <= SMALL_PANEL || (self.structure.persistent && cells <= 10 * SMALL_PANEL) {
                threads::map([likely, other], 1000 * cells, climb)?
            } else {
                // On a large panel, a short climb that meets no bound shows a model that fits, and such
                // a model has one maximum.
                let first = climb(likely)?;
                let easy = first.iterations <= SHORT_CLIMB
                    && !first.point.noise_var.iter().any(|&variance| is_at_floor(variance));
                if easy { vec![first] } else { vec![first, climb(other)?] }
            };
        // Two climbs to the same summit differ by rounding, which must not decide between them.
        let better = |a: Summit, b: Summit| {
            if b.llf > a.llf + 1e-3 || (b.llf > a.llf - 1e-3 && !a.converged && b.converged) {
                b
            } else {
                a
            }
        };
        Ok(summits.into_iter().reduce(better).expect("there was a climb"))
    }

    /// The starting points, the more promising first.
    fn views(&self) -> [View; 2] {
        if self.structure.persistent {
            [View::Changes, View::Levels]
        } else {
            [View::Levels, View::Changes]
        }
    }

    fn climb_from(
        &self,
        likelihood: &Likelihood<'_>,
        mut point: Point,
        stopping: Stopping,
    ) -> Result<Summit> {
        em_step(likelihood, &mut point)?;
        climb(self, likelihood, point, stopping)
    }
}

/// The margin covers the rounding of the way to the data's units and back.
pub(super) fn is_at_floor(variance: f64) -> bool {
    variance <= VARIANCE_FLOOR * (1.0 + 1e-9)
}
