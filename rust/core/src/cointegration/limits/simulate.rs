//! Simulates the limit distributions of Johansen's statistics, and writes their quantiles as CSV.
//!
//! ```text
//! cargo run --release --example johansen_limits > quantiles.csv
//! cargo run --release --example johansen_limits held-out > held_out.csv
//! ```
//!
//! With n common trends the statistics tend to the trace and the largest eigenvalue of
//! `∫dB F' (∫F F')⁻¹ ∫F dB'`, where B is an n-dimensional Brownian motion and F is B with the case's
//! polynomial added or projected out.
//!
//! A random walk of K steps approaches that limit with an error of order n/K. Here dB is expanded
//! in K Legendre polynomials instead. Its coefficients are independent normal, integration is a
//! three-term recurrence, and 1, t and t² span the first three coordinates. What the terms beyond K
//! would add is replaced by its mean and variance, which leaves an error of order (n/K)³.

use cotrend_core::Result;
use cotrend_core::numeric::dense::{Cholesky, add_product, gram, product};
use cotrend_core::numeric::random::Stream;
use cotrend_core::numeric::threads;
use faer::{Mat, MatRef, Side};

/// Numbers of trends that share their draws, and how many draws.
type Batch = (&'static [usize], usize);

const TABLE: [Batch; 4] = [
    (&[1, 2, 3, 4], 1_000_000),
    (&[5, 6, 7, 8, 10, 12], 250_000),
    (&[16, 22, 32], 60_000),
    (&[64], 25_000),
];
/// Between and beyond the dimensions of the table, to test its rule for those.
const HELD_OUT: [Batch; 3] = [(&[9], 40_000), (&[20, 45], 6_000), (&[200], 1_000)];

const PVALUES: [f64; 15] =
    [0.999, 0.99, 0.95, 0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.05, 0.025, 0.01, 0.004, 0.001];

/// Each case's name, the number of polynomials that B is made orthogonal to, and whether the last
/// of these takes the place of one of the Brownian motions, because it dominates the levels.
const CASES: [(&str, usize, bool); 6] = [
    ("none", 0, false),
    ("restricted-const", 1, false),
    ("const", 2, true),
    ("restricted-trend", 2, false),
    ("trend", 3, true),
    ("restricted-quadratic", 3, false),
];

/// `(∫F F')^-½ ∫F dB'` with 0 to 3 polynomials, below the row of the last polynomial itself.
///
/// The root is triangular, so the leading block of each is a draw for fewer trends.
fn whitened_integrals(trends: usize, random: &mut Stream) -> Result<Vec<Mat<f64>>> {
    let terms = 16 * trends;
    let shocks = Mat::from_fn(terms, trends, |_, _| random.normal());
    let weights: Vec<f64> =
        (0..terms).map(|k| 0.5 / (((2 * k + 1) * (2 * k + 3)) as f64).sqrt()).collect();
    let motion = Mat::from_fn(terms, trends, |k, j| {
        let below = if k == 0 { 0.5 * shocks[(0, j)] } else { weights[k - 1] * shocks[(k - 1, j)] };
        below - if k + 1 < terms { weights[k] * shocks[(k + 1, j)] } else { 0.0 }
    });
    let mut moments = gram(motion.as_ref());
    let mut integral = product(motion.transpose(), shocks.as_ref());
    // Both the mean of what is left of ∫B², and the variance of what is left of Lévy's area.
    let remainder = 0.25 / (2 * terms - 1) as f64;
    for i in 0..trends {
        moments[(i, i)] += remainder;
        // The series gives Stratonovich's integral, and the limit has Itô's.
        integral[(i, i)] -= 0.5;
        for j in 0..i {
            let area = remainder.sqrt() * random.normal();
            integral[(i, j)] += area;
            integral[(j, i)] -= area;
        }
    }
    (0..4)
        .map(|polynomials| {
            let mut stacked = Mat::zeros(trends + 1, trends);
            if polynomials > 0 {
                let (level, shock) =
                    (motion.subrows(polynomials - 1, 1), shocks.subrows(polynomials - 1, 1));
                add_product(moments.as_mut(), -1.0, level.transpose(), level);
                add_product(integral.as_mut(), -1.0, level.transpose(), shock);
                stacked.subrows_mut(0, 1).copy_from(shock);
            }
            stacked.subrows_mut(1, trends).copy_from(&integral);
            Cholesky::new(moments.as_ref())?.whiten(stacked.subrows_mut(1, trends));
            Ok(stacked)
        })
        .collect()
}

fn trace_and_largest(root: MatRef<'_, f64>) -> [f32; 2] {
    let values = gram(root).self_adjoint_eigenvalues(Side::Lower).expect("the matrix is finite");
    [values.iter().sum::<f64>() as f32, values[values.len() - 1] as f32]
}

/// Both statistics, by dimension and then by case.
fn draw(dimensions: &[usize], random: &mut Stream) -> Result<Vec<[f32; 2]>> {
    let integrals = whitened_integrals(dimensions[dimensions.len() - 1], random)?;
    let statistics = |n: usize| {
        CASES.map(|(_, polynomials, dominant)| {
            trace_and_largest(integrals[polynomials].get(..n + usize::from(!dominant), ..n))
        })
    };
    Ok(dimensions.iter().flat_map(|&n| statistics(n)).collect())
}

fn main() -> Result<()> {
    let held_out = std::env::args().any(|argument| argument == "held-out");
    println!("case,statistic,trends,draws,{}", PVALUES.map(|p| p.to_string()).join(","));
    for &(dimensions, count) in if held_out { &HELD_OUT[..] } else { &TABLE[..] } {
        let seed = dimensions[0] as u64;
        let draws = threads::map(0..count as u64, usize::MAX, |i| {
            draw(dimensions, &mut Stream::new(seed, i))
        })?;
        for cell in 0..dimensions.len() * CASES.len() {
            let (trends, case) = (dimensions[cell / CASES.len()], CASES[cell % CASES.len()].0);
            for (which, statistic) in ["trace", "max_eig"].iter().enumerate() {
                let mut values: Vec<f32> = draws.iter().map(|draw| draw[cell][which]).collect();
                values.sort_unstable_by(f32::total_cmp);
                let quantiles = PVALUES.map(|p| {
                    let quantile = values[((1.0 - p) * count as f64) as usize];
                    let decimals = (4.0 - quantile.log10().floor()).max(1.0) as usize;
                    format!("{quantile:.decimals$}")
                });
                println!("{case},{statistic},{trends},{count},{}", quantiles.join(","));
            }
        }
    }
    Ok(())
}
