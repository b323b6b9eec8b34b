//! The engine against the dense Gaussian formulas.

use std::f64::consts::TAU;

use faer::Mat;

use super::*;
use crate::numeric::dense::{Cholesky, inverse};
use crate::numeric::random::Stream;

const T: usize = 14;
const AHEAD: usize = 3;
const N: usize = 5;
const M: usize = 2;
/// Periods simulated before the sample, after which a stationary start has been reached.
const BURN_IN: usize = 120;

struct Case {
    values: Mat<f64>,
    regressors: Mat<f64>,
    shape: Shape,
    model: Model,
    /// The covariance of all factors, then all cells, period after period.
    joint: Mat<f64>,
}

fn cell(t: usize, i: usize) -> usize {
    (T + AHEAD) * M + t * N + i
}

fn case(order: usize, persistent: bool, start: Start) -> Case {
    let mut random = Stream::new(3, order as u64);
    let gap = |t, i| matches!((i, t), (0, 0..=3) | (1, 4..=10) | (2, 5 | 7 | 11..) | (_, 8));
    let values = Mat::from_fn(T, N, |t, i| if gap(t, i) { f64::NAN } else { random.normal() });
    let transition = Mat::from_fn(M, order * M, |_, _| 0.2 * random.normal());
    let root = faer::mat![[1.0, 0.0], [0.4, 0.7]];
    let highest = if start == Start::Zero { 1.0 } else { 0.8 };
    let model = Model {
        weights: Mat::from_fn(M + 1, N, |_, _| random.normal()),
        noise_var: (0..N).map(|_| 0.2 + random.uniform()).collect(),
        noise_ar: [0.5, highest, 0.7, -0.3, 0.0]
            .map(|phi| if persistent { phi } else { 0.0 })
            .to_vec(),
        noise_start: start,
        dynamics: Dynamics::new(transition.as_ref(), (&root * root.transpose()).as_ref(), start)
            .unwrap(),
    };
    let burn = if start == Start::Zero { 0 } else { BURN_IN };
    let periods = burn + T + AHEAD;
    let mut on_shocks = Mat::<f64>::zeros(cell(T + AHEAD, 0), periods * (M + N));
    let (mut factors, mut noise) =
        (Vec::<Mat<f64>>::new(), Mat::<f64>::zeros(N, on_shocks.ncols()));
    for t in 0..periods {
        let mut f = Mat::zeros(M, on_shocks.ncols());
        f.subcols_mut(t * (M + N), M).copy_from(&root);
        (1..=order.min(t))
            .for_each(|lag| f += transition.subcols((lag - 1) * M, M) * &factors[t - lag]);
        for i in 0..N {
            noise.row_mut(i).iter_mut().for_each(|u| *u *= model.noise_ar[i]);
            noise[(i, t * (M + N) + M + i)] = model.noise_var[i].sqrt();
        }
        if let Some(t) = t.checked_sub(burn) {
            on_shocks.subrows_mut(t * M, M).copy_from(&f);
            on_shocks
                .subrows_mut(cell(t, 0), N)
                .copy_from(model.weights.subrows(0, M).transpose() * &f + &noise);
        }
        factors.push(f);
    }
    let regressors = Mat::from_fn(T + AHEAD, 1, |_, _| random.normal());
    let shape = Shape { factors: M, order, persistent };
    Case { values, regressors, shape, model, joint: &on_shocks * on_shocks.transpose() }
}

impl Case {
    /// The likelihood, and the mean and covariance of everything, given the first `periods`.
    fn condition(&self, periods: usize) -> (f64, Mat<f64>, Mat<f64>) {
        let mut prior = Mat::<f64>::zeros(self.joint.nrows(), 1);
        let mut seen = Vec::new();
        for (t, i) in (0..T + AHEAD).flat_map(|t| (0..N).map(move |i| (t, i))) {
            prior[(cell(t, i), 0)] = self.regressors[(t, 0)] * self.model.weights[(M, i)];
            if t < periods && !self.values[(t, i)].is_nan() {
                seen.push((cell(t, i), self.values[(t, i)]));
            }
        }
        let n = seen.len();
        let y = Mat::from_fn(n, 1, |k, _| seen[k].1 - prior[(seen[k].0, 0)]);
        let own = Mat::from_fn(n, n, |a, b| self.joint[(seen[a].0, seen[b].0)]);
        let cross = Mat::from_fn(prior.nrows(), n, |a, b| self.joint[(a, seen[b].0)]);
        let precision = inverse(own.as_ref()).unwrap();
        let deviance = n as f64 * TAU.ln()
            + Cholesky::new(own.as_ref()).unwrap().ln_det()
            + (y.transpose() * &precision * &y)[(0, 0)];
        let gain = &cross * precision;
        (-0.5 * deviance, prior + &gain * y, &self.joint - gain * cross.transpose())
    }
}

fn close(a: f64, b: f64) {
    assert!((a - b).abs() < 1e-9, "{a} is not {b}");
}

fn each_case(periods: usize, check: impl Fn(&Case, &Smoother<'_>)) {
    for start in [Start::Zero, Start::Stationary] {
        for (order, persistent) in [(0, true), (1, false), (1, true), (3, false), (3, true)] {
            let case = case(order, persistent, start);
            let data = Standardized {
                values: case.values.as_ref(),
                center: vec![0.0; N],
                scale: vec![1.0; N],
            };
            let panel =
                Panel::new(&data, case.regressors.subrows(0, periods).to_owned(), case.shape)
                    .unwrap();
            check(&case, &Smoother::new(&panel, &case.model).unwrap());
        }
    }
}

#[test]
fn the_likelihood_filter_and_smoother_are_exact() {
    each_case(T, |case, smoother| {
        let (llf, mean, covariance) = case.condition(T);
        let posterior = smoother.posterior(|_, _| ()).unwrap();
        close(posterior.llf, llf);
        let (filtered, errors) =
            (smoother.filtered().unwrap(), smoother.standard_errors().unwrap());
        for (t, a) in (0..T).flat_map(|t| (0..M).map(move |a| (t, a))) {
            close(posterior.z[(t, a)], mean[(t * M + a, 0)]);
            close(errors[(t, a)].powi(2), covariance[(t * M + a, t * M + a)]);
            close(filtered[(t, a)], case.condition(t + 1).1[(t * M + a, 0)]);
        }
        let (second, order) = (covariance + &mean * mean.transpose(), case.shape.order);
        let window =
            |t: usize| second.submatrix(t * M, t * M, (order + 1) * M, (order + 1) * M).to_owned();
        close(
            ((0..T - order).map(window).reduce(|a, b| a + b).unwrap() - posterior.factors.steady)
                .norm_max(),
            0.0,
        );
        close((second.get(..order * M, ..order * M) - posterior.factors.opening).norm_max(), 0.0);
    });
}

#[test]
fn the_links_hold_the_expected_products() {
    each_case(T, |case, smoother| {
        let (_, mean, covariance) = case.condition(T);
        // A last coordinate that is always 1 carries the regressor.
        let one = mean.nrows();
        let extended = Mat::from_fn(one + 1, 1, |j, _| if j < one { mean[(j, 0)] } else { 1.0 });
        let mut second = &extended * extended.transpose();
        let mut random_part = second.get_mut(..one, ..one);
        random_part += covariance;
        let total = |_, links: &[Link]| {
            links.iter().map(|link| link.moments.clone()).reduce(|a, b| a + b).unwrap()
        };
        for (i, found) in smoother.posterior(total).unwrap().series.into_iter().enumerate() {
            let half = |t: usize| {
                let mut rows = Mat::<f64>::zeros(M + 2, one + 1);
                (0..M).for_each(|a| rows[(a, t * M + a)] = 1.0);
                rows[(M, one)] = case.regressors[(t, 0)];
                let fitted = case.model.weights.col(i).transpose() * rows.subrows(0, M + 1);
                rows.row_mut(M + 1).copy_from(-fitted);
                rows[(M + 1, cell(t, i))] = 1.0;
                rows
            };
            let (mut expected, mut previous) = (Mat::<f64>::zeros(2 * M + 4, 2 * M + 4), None);
            for t in (0..T).filter(|&t| !case.values[(t, i)].is_nan()) {
                let mut rows = Mat::zeros(2 * M + 4, one + 1);
                rows.subrows_mut(0, M + 2).copy_from(half(t));
                if let Some(s) = previous.replace(t) {
                    let carried = half(s).row(M + 1) * case.model.noise_ar[i].powi((t - s) as i32);
                    rows.row_mut(M + 1).copy_from(half(t).row(M + 1) - carried);
                    rows.subrows_mut(M + 2, M + 2).copy_from(half(s));
                }
                expected += &rows * &second * rows.transpose();
            }
            close((expected.get(..found.nrows(), ..found.nrows()) - &found).norm_max(), 0.0);
        }
    });
}

#[test]
fn gaps_are_filled_with_exact_errors() {
    each_case(T, |case, smoother| {
        let (_, mean, covariance) = case.condition(T);
        let filled = smoother.fill(true).unwrap();
        let holes: Vec<_> = (0..N)
            .flat_map(|i| (0..T).map(move |t| (t, i)))
            .filter(|&at| case.values[at].is_nan())
            .collect();
        assert_eq!(filled.mean.len(), holes.len());
        for (k, (t, i)) in holes.into_iter().enumerate() {
            close(filled.mean[k], mean[(cell(t, i), 0)]);
            close(filled.se[k].powi(2), covariance[(cell(t, i), cell(t, i))]);
        }
    });
}

#[test]
fn forecasts_and_their_sums_have_exact_errors() {
    each_case(T + AHEAD, |case, smoother| {
        let (_, mean, covariance) = case.condition(T);
        for from in [
            [None; N],
            [Some(T), None, Some(11), Some(T), None],
            [None, None, Some(12), None, None],
        ] {
            let forecast = smoother.forecast(&from).unwrap();
            for (t, i) in (T..T + AHEAD).flat_map(|t| (0..N).map(move |i| (t, i))) {
                let span = || from[i].unwrap_or(t)..=t;
                let variance = span()
                    .flat_map(|a| span().map(move |b| (cell(a, i), cell(b, i))))
                    .map(|at| covariance[at]);
                close(forecast.mean[(t - T, i)], mean[(cell(t, i), 0)]);
                close(forecast.se[(t - T, i)].powi(2), variance.sum());
            }
        }
    });
}

#[test]
fn a_steady_state_gives_what_taking_every_step_does() {
    const LONG: usize = 900;
    let mut random = Stream::new(5, 0);
    let gap = |t, i| matches!((i, t), (0, 0..=200) | (1, 450..=452) | (2, 890..) | (_, 700));
    let values = Mat::from_fn(LONG, N, |t, i| if gap(t, i) { f64::NAN } else { random.normal() });
    let data = Standardized { values: values.as_ref(), center: vec![0.0; N], scale: vec![1.0; N] };
    for start in [Start::Zero, Start::Stationary] {
        for (order, persistent) in [(0, true), (1, false), (1, true), (3, false), (3, true)] {
            let Case { shape, model, .. } = case(order, persistent, start);
            let outputs = |shortcut: bool| {
                let mut panel = Panel::new(&data, Mat::ones(LONG, 1), shape).unwrap();
                panel.schedule.steps.iter_mut().for_each(|step| step.repeats &= shortcut);
                let smoother = Smoother::new(&panel, &model).unwrap();
                assert_eq!(smoother.elimination.distinct_pivots() < LONG / 2, shortcut);
                let posterior = smoother.posterior(|_, links| links[0].moments.sum()).unwrap();
                let mut all = vec![posterior.llf, posterior.factors.steady.sum()];
                all.extend(posterior.series.into_iter().chain(smoother.fill(true).unwrap().se));
                for matrix in [posterior.z, smoother.standard_errors().unwrap()] {
                    all.extend(matrix.col_iter().flat_map(|column| column.iter()));
                }
                all
            };
            for (quick, plain) in outputs(true).into_iter().zip(outputs(false)) {
                assert!((quick - plain).abs() <= 1e-12 * (1.0 + plain.abs()), "{quick} {plain}");
            }
        }
    }
}
