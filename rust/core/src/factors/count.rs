//! The number of factors: Bai and Ng's six criteria, Onatski's estimator and the eigenvalue ratio.

use faer::Mat;

use super::components::{Components, Extraction, WarmStart};
use super::sample::{Completed, Sample};
use super::spectrum::Spectrum;
use crate::Result;
use crate::numeric::eigen::FULL_ACCURACY;
use crate::numeric::optimize::Stopping;

/// The rules are numbered `pcp1, pcp2, pcp3, icp1, icp2, icp3, onatski, ratio`.
const RULES: usize = 8;
const ICP2: usize = 4;
const ONATSKI: usize = 6;
const RATIO: usize = 7;
/// The eigenvalues in Onatski's regression.
const EDGE: usize = 5;
/// Filling that is good enough to count by.
const ROUGH: Stopping = Stopping { tol: 1e-3, max_iter: 15 };

/// How many factors to extract.
#[derive(Clone, Copy, Debug)]
pub enum Number {
    Fixed(usize),
    /// By one of the rules, up to `most` or the default.
    Chosen {
        rule: usize,
        most: Option<usize>,
    },
}

/// What the rules make of one spectrum.
pub struct Evidence {
    /// A row for each number of factors from 0, and a column for each rule. Onatski's holds the gap
    /// to the next eigenvalue over his threshold.
    pub criteria: Mat<f64>,
    pub counts: Vec<usize>,
    pub eigenvalues: Vec<f64>,
}

impl Sample<'_> {
    /// The most factors to consider. The default grows as slowly as Bai and Ng suggest, and stays
    /// well below the panel's shorter side, near which the criteria break down.
    pub fn most_factors(&self, asked: Option<usize>) -> usize {
        let side = self.shape().0.min(self.shape().1);
        let usual = (10.0 * (side as f64 / 100.0).powf(0.25)) as usize;
        asked.unwrap_or(usual.min(side / 4).max(1)).min(self.rank() - 1)
    }

    /// The most factors that `number` could come to, if it is chosen.
    pub fn limit(&self, number: Number) -> Option<usize> {
        match number {
            Number::Fixed(_) => None,
            Number::Chosen { most, .. } => Some(self.most_factors(most)),
        }
    }

    /// The most that the centred panel can have.
    fn rank(&self) -> usize {
        (self.shape().0 - 1).min(self.shape().1)
    }

    /// Applies every rule, up to `most` factors.
    pub fn count(&self, most: usize) -> Result<Evidence> {
        let (_, spectrum) = self.survey(most, EDGE, &mut WarmStart::default())?;
        Ok(Evidence::new(&spectrum, most, self.shape()))
    }

    /// Extracts a given or a chosen number of components.
    pub fn choose_and_extract(
        &self,
        number: Number,
        stopping: Stopping,
        warm: &mut WarmStart,
    ) -> Result<Extraction> {
        let (rule, most) = match number {
            Number::Fixed(count) => return self.extract(count, stopping, warm),
            Number::Chosen { rule, most } => (rule, self.most_factors(most)),
        };
        let beyond = [(ONATSKI, EDGE), (RATIO, 1)].into_iter().find(|pair| pair.0 == rule);
        let (panel, mut spectrum) = self.survey(most, beyond.map_or(0, |pair| pair.1), warm)?;
        let count = Evidence::new(&spectrum, most, self.shape()).counts[rule];
        if self.gaps.count() > 0 {
            return self.extract(count, stopping, &mut WarmStart::default());
        }
        let components = Components::new(&panel, &mut spectrum, count)?;
        Ok(Extraction { components, factors: None, iterations: 0, converged: true })
    }

    /// The spectrum to count by, with `beyond` more eigenvalues than `most`.
    ///
    /// Gaps filled from too few factors leave traces that look like further ones, and gaps filled
    /// from too many make those real. So the number that fills them rises from zero until ICp2 finds
    /// no more than it.
    fn survey(
        &self,
        most: usize,
        beyond: usize,
        warm: &mut WarmStart,
    ) -> Result<(Completed<'_>, Spectrum)> {
        let mut fills = vec![0.0; self.gaps.count()];
        let mut filling = 0;
        loop {
            let mut panel = self.completed(&fills);
            let spectrum =
                warm.decompose(&mut panel, self.rank().min(most + beyond), FULL_ACCURACY)?;
            let found = Evidence::new(&spectrum, most, self.shape()).counts[ICP2];
            if fills.is_empty() || found <= filling {
                return Ok((panel, spectrum));
            }
            filling = (filling + found).div_ceil(2);
            self.iterate(filling, &mut fills, ROUGH, &mut WarmStart(warm.0.clone()))?;
        }
    }
}

impl Evidence {
    fn new(spectrum: &Spectrum, most: usize, (periods, width): (usize, usize)) -> Self {
        let (values, side) = (&spectrum.values, periods.min(width) as f64);
        let share = (periods + width) as f64 / (periods * width) as f64;
        let penalties = [-share * share.ln(), share * side.ln(), side.ln() / side];
        let (onatski, threshold) = onatski(values, most);
        let criteria = Mat::from_fn(most + 1, RULES, |k, rule| match rule {
            0..3 => {
                spectrum.unexplained(k) + k as f64 * spectrum.unexplained(most) * penalties[rule]
            }
            3..ONATSKI => spectrum.unexplained(k).ln() + k as f64 * penalties[rule - 3],
            _ if k == 0 || k >= values.len() => f64::NAN,
            ONATSKI => (values[k - 1] - values[k]) / threshold,
            _ => values[k - 1] / values[k],
        });
        // The first of equals, and never a NaN.
        let best = |rule: usize, sign: f64| {
            let scores = criteria.col_as_slice(rule).iter().map(|value| sign * value).enumerate();
            scores
                .fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best })
                .0
        };
        let counts = (0..ONATSKI).map(|rule| best(rule, 1.0)).chain([onatski, best(RATIO, -1.0)]);
        Self { counts: counts.collect(), criteria, eigenvalues: values.clone() }
    }
}

/// Onatski's (2010) count and threshold. On a narrow panel the regression takes the last eigenvalues.
fn onatski(values: &[f64], most: usize) -> (usize, f64) {
    let (mut count, mut threshold) = (most, f64::NAN);
    // The iteration can cycle, but visits no more than every count.
    for _ in 0..=most + 1 {
        let first = count.min(values.len().saturating_sub(EDGE).max(1));
        let points: Vec<(f64, f64)> = (first..values.len().min(first + EDGE))
            .map(|j| ((j as f64).powf(2.0 / 3.0), values[j]))
            .collect();
        let mean = points.iter().map(|point| point.0).sum::<f64>() / points.len() as f64;
        let products: f64 = points.iter().map(|(x, y)| (x - mean) * y).sum();
        threshold =
            2.0 * products.abs() / points.iter().map(|(x, _)| (x - mean).powi(2)).sum::<f64>();
        let stands_out =
            |&k: &usize| values[k - 1] > values[k] && values[k - 1] - values[k] >= threshold;
        let found = (1..values.len().min(most + 1)).rev().find(stands_out).unwrap_or(0);
        if std::mem::replace(&mut count, found) == found {
            break;
        }
    }
    (count, threshold)
}
