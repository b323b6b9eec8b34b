//! The Kalman filter, smoother and score of one integrated series with a few states.
//!
//! The state is `(level, s)` and moves as `state' = transition · state + shock`. The level is what
//! is observed. It starts diffuse, carries over one for one, and does not feed back into `s`, which
//! starts from its stationary distribution. Observation noise is one more element of `s`, and the
//! shocks' covariance may be singular.
//!
//! The level is always measured from its last observed value. That makes the diffuse start exact,
//! makes the likelihood that of the changes, and loses no digits to a series that trends far.

mod passes;
mod small;
mod steps;

use faer::Mat;

use crate::Result;
use passes::Passes;

/// The most states, the level included.
pub const MAX_STATES: usize = 32;

/// The matrices of a model, or the derivatives of a log likelihood with respect to them.
#[derive(Clone, Debug)]
pub struct System {
    /// Its first column is taken to be `(1, 0, ..., 0)`, and is not read.
    pub transition: Mat<f64>,
    /// The covariance of the shocks.
    pub shocks: Mat<f64>,
}

impl System {
    pub fn zeros(states: usize) -> Self {
        Self { transition: Mat::zeros(states, states), shocks: Mat::zeros(states, states) }
    }
}

/// A series as the filter reads it: an element for each period after the first.
#[derive(Clone, Debug)]
pub struct Changes {
    pub observed: Vec<bool>,
    /// The change since the last observation, and zero in a gap.
    pub values: Vec<f64>,
    /// What a unit of each regression effect adds to `values`.
    pub regressors: Vec<Vec<f64>>,
}

impl Changes {
    /// From levels that start with a value, and `regressor(j, t)`: what a unit of effect `j` adds
    /// to the level between periods `t − 1` and `t`.
    pub fn new(levels: &[f64], effects: usize, regressor: impl Fn(usize, usize) -> f64) -> Self {
        let observed: Vec<bool> = levels[1..].iter().map(|level| !level.is_nan()).collect();
        let mut values = vec![0.0; observed.len()];
        let mut regressors = vec![values.clone(); effects];
        let mut last = 0;
        for t in (1..levels.len()).filter(|t| observed[t - 1]) {
            values[t - 1] = levels[t] - levels[last];
            for (j, column) in regressors.iter_mut().enumerate() {
                column[t - 1] = (last + 1..=t).map(|period| regressor(j, period)).sum();
            }
            last = t;
        }
        Self { observed, values, regressors }
    }

    /// The number of observed changes.
    pub fn count(&self) -> usize {
        self.observed.iter().filter(|&&observed| observed).count()
    }

    /// Removes the given regression effects from the values, and divides what is left by `unit`.
    pub fn standardize(&mut self, effects: &[f64], unit: f64) {
        for (column, effect) in self.regressors.iter().zip(effects) {
            self.values.iter_mut().zip(column).for_each(|(value, x)| *value -= effect * x);
        }
        self.values.iter_mut().for_each(|value| *value /= unit);
    }
}

/// The likelihood at its maximum over the regression effects and a common scale of the shocks.
#[derive(Clone, Debug)]
pub struct Profile {
    pub llf: f64,
    /// The factor on the shocks' standard deviations.
    pub scale: f64,
    pub effects: Vec<f64>,
    /// The variances of the effects, given the system.
    pub effect_variances: Vec<f64>,
    /// The derivatives of `llf`.
    pub score: System,
}

impl Profile {
    pub fn zeros(states: usize, effects: usize) -> Self {
        Self {
            llf: 0.0,
            scale: 0.0,
            effects: vec![0.0; effects],
            effect_variances: vec![0.0; effects],
            score: System::zeros(states),
        }
    }
}

/// The level, measured from its last observation, and one combination of the other states.
#[derive(Clone, Debug, Default)]
pub struct Path {
    pub level: Vec<f64>,
    pub signal: Vec<f64>,
}

/// What the data say of the states, in every period from the first.
#[derive(Clone, Debug, Default)]
pub struct Inference {
    pub llf: f64,
    /// The level expected a period earlier, from the observation before; NaN in the first period.
    pub predicted: Vec<f64>,
    pub predicted_sd: Vec<f64>,
    /// Given the data so far.
    pub filtered: Path,
    /// Given all the data.
    pub smoothed: Path,
    pub smoothed_signal_sd: Vec<f64>,
}

/// A filter with its working memory, which it keeps from call to call.
///
/// Both methods fail with [`crate::Error::Singular`] if `s` is not stationary, or if an observation
/// is predicted without error.
pub trait Filter {
    /// Overwrites `profile`. The score takes one backward pass, however many parameters there are.
    fn profile(&mut self, system: &System, data: &Changes, profile: &mut Profile) -> Result<()>;

    /// Filters and smooths `data.values`. The signal is `weights · s`.
    fn infer(&mut self, system: &System, data: &Changes, weights: &[f64]) -> Result<Inference>;
}

/// A filter compiled for the smallest size that holds `states`, at most [`MAX_STATES`].
pub fn filter(states: usize) -> Box<dyn Filter> {
    assert!(states <= MAX_STATES);
    match states {
        ..=2 => Box::new(Passes::<2>::default()),
        3 => Box::new(Passes::<3>::default()),
        4 => Box::new(Passes::<4>::default()),
        5 => Box::new(Passes::<5>::default()),
        6..=8 => Box::new(Passes::<8>::default()),
        9..=16 => Box::new(Passes::<16>::default()),
        _ => Box::new(Passes::<MAX_STATES>::default()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::dense::gram;
    use crate::numeric::random::Stream;

    fn example(states: usize) -> (System, Changes) {
        let mut random = Stream::new(3, states as u64);
        let spread = 0.5 / (states as f64).sqrt();
        let transition = Mat::from_fn(states, states, |_, _| spread * random.normal());
        // Two shocks, so that their covariance is singular beyond two states.
        let shocks = gram(Mat::from_fn(2, states, |_, _| random.normal()).as_ref());
        let mut levels: Vec<f64> = (0..300).map(|t| t as f64 + random.normal()).collect();
        [1, 150, 151, 152, 298].iter().for_each(|&t| levels[t] = f64::NAN);
        let data = Changes::new(&levels, 2, |j, t| f64::from(t >= 100 * j));
        (System { transition, shocks }, data)
    }

    fn profile(system: &System, data: &Changes) -> Profile {
        let states = system.shocks.nrows();
        let mut profile = Profile::zeros(states, data.regressors.len());
        filter(states).profile(system, data, &mut profile).unwrap();
        profile
    }

    #[test]
    fn the_score_is_the_slope_of_the_likelihood() {
        for states in [2, 3, 4, 5, 6, 9, 17] {
            let (system, data) = example(states);
            let mut random = Stream::new(4, 0);
            let turn = Mat::from_fn(states, states, |_, j| f64::from(j > 0) * random.normal());
            let spread = gram(Mat::from_fn(1, states, |_, _| random.normal()).as_ref());
            let at = |step: f64| {
                let transition = &system.transition + step * &turn;
                profile(&System { transition, shocks: &system.shocks + step * &spread }, &data).llf
            };
            let score = profile(&system, &data).score;
            let slope: f64 = (0..states * states)
                .map(|k| (k / states, k % states))
                .map(|at| score.transition[at] * turn[at] + score.shocks[at] * spread[at])
                .sum();
            let expected = (at(1e-6) - at(-1e-6)) / 2e-6;
            assert!((slope / expected - 1.0).abs() < 1e-6, "{states}: {slope} and {expected}");
        }
    }

    #[test]
    fn the_profile_is_the_likelihood_at_its_own_effects_and_scale() {
        let (mut system, mut data) = example(3);
        let best = profile(&system, &data);
        data.standardize(&best.effects, 1.0);
        system.shocks *= best.scale.powi(2);
        let llf = filter(3).infer(&system, &data, &[1.0, 0.0]).unwrap().llf;
        assert!((llf - best.llf).abs() < 1e-9);
    }

    #[test]
    fn an_explosive_state_is_refused() {
        let (mut system, data) = example(2);
        system.transition[(1, 1)] = 1.0;
        assert_eq!(filter(2).infer(&system, &data, &[1.0]).unwrap_err(), crate::Error::Singular);
    }
}
