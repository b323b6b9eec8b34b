//! What a vector autoregression implies, however its coefficients were estimated.

use faer::{Mat, MatMut, MatRef};

use crate::numeric::dense::{self, Cholesky};
use crate::numeric::threads::checkpoint;
use crate::{Error, Result};

/// The system `y_t = A_1 y_{t−1} + … + A_p y_{t−p} + terms + e_t`, with `Var e = sigma`.
#[derive(Clone, Debug)]
pub struct Dynamics {
    /// `A_1′` above `A_2′` and so on: a row per lag and series, a column per equation.
    pub slopes: Mat<f64>,
    pub sigma: Mat<f64>,
}

impl Dynamics {
    /// The number of series.
    pub fn width(&self) -> usize {
        self.slopes.ncols()
    }

    /// The number of lags.
    pub fn order(&self) -> usize {
        self.slopes.nrows() / self.width()
    }

    /// Runs the recursion for each column of `past`, which stacks the last values, newest first.
    ///
    /// At every step `visit` gets what the lags imply, and may add to it.
    fn iterate(
        &self,
        mut past: Mat<f64>,
        steps: usize,
        mut visit: impl FnMut(usize, MatMut<'_, f64>),
    ) -> Result<()> {
        let (width, depth) = (self.width(), past.nrows());
        let mut next = Mat::zeros(width, past.ncols());
        let steps_per_check = 1 + 1_000_000 / (1 + depth * width * past.ncols());
        for step in 0..steps {
            if step % steps_per_check == 0 {
                checkpoint()?;
            }
            dense::set_product(next.as_mut(), self.slopes.transpose(), past.as_ref());
            visit(step, next.as_mut());
            for j in (0..past.ncols()).filter(|_| depth > 0) {
                let column = past.col_as_slice_mut(j);
                column.copy_within(..depth - width, width);
                column[..width].copy_from_slice(next.col_as_slice(j));
            }
        }
        Ok(())
    }

    /// The path that follows the last rows of `history` when row `t` of `inputs`, the terms and
    /// shocks together, enters at step `t`.
    pub fn path(&self, history: MatRef<'_, f64>, inputs: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let (width, end) = (self.width(), history.nrows());
        let past =
            Mat::from_fn(self.slopes.nrows(), 1, |i, _| history[(end - 1 - i / width, i % width)]);
        let mut path = inputs.to_owned();
        self.iterate(past, inputs.nrows(), |step, mut next| {
            for i in 0..width {
                path[(step, i)] += next[(i, 0)];
                next[(i, 0)] = path[(step, i)];
            }
        })?;
        bounded(path)
    }

    /// Passes the moving-average matrices of the first `steps` steps to `visit`, series × shocks.
    fn each_response(
        &self,
        steps: usize,
        orthogonal: bool,
        mut visit: impl FnMut(usize, MatRef<'_, f64>),
    ) -> Result<()> {
        let width = self.width();
        let impact = match orthogonal {
            true => Cholesky::new(self.sigma.as_ref())?.lower().to_owned(),
            false => Mat::identity(width, width),
        };
        self.iterate(Mat::zeros(self.slopes.nrows(), width), steps, |step, mut next| {
            if step == 0 {
                next.copy_from(&impact);
            }
            visit(step, next.as_ref());
        })
    }

    /// The responses at steps `0..=horizon`: a row per step, and a column per shock and series.
    ///
    /// The shocks are unit innovations, or if `orthogonal` the columns of `sigma`'s Cholesky factor.
    pub fn responses(&self, horizon: usize, orthogonal: bool) -> Result<Mat<f64>> {
        let width = self.width();
        let mut responses = Mat::zeros(horizon + 1, width * width);
        self.each_response(horizon + 1, orthogonal, |step, response| {
            for cell in 0..width * width {
                responses[(step, cell)] = response[(cell % width, cell / width)];
            }
        })?;
        bounded(responses)
    }

    /// The standard deviations of the forecast errors at steps `1..=horizon`, steps × series.
    pub fn forecast_se(&self, horizon: usize) -> Result<Mat<f64>> {
        let mut variances = vec![0.0; self.width()];
        let mut se = Mat::zeros(horizon, self.width());
        self.each_response(horizon, true, |step, response| {
            for (i, variance) in variances.iter_mut().enumerate() {
                *variance += response.row(i).iter().map(|x| x * x).sum::<f64>();
                se[(step, i)] = variance.sqrt();
            }
        })?;
        bounded(se)
    }
}

fn bounded(values: Mat<f64>) -> Result<Mat<f64>> {
    if values.is_all_finite() {
        return Ok(values);
    }
    Err(Error::Data(
        "The system is explosive, and its path overflows. Shorten the horizon, or take logs or \
         differences of the series."
            .into(),
    ))
}

#[cfg(test)]
mod tests {
    use faer::mat;

    use super::*;

    #[test]
    fn an_ar2_follows_the_fibonacci_numbers() {
        let system = Dynamics { slopes: mat![[1.0], [1.0]], sigma: mat![[4.0]] };
        assert_eq!(system.responses(4, false).unwrap().col_as_slice(0), [1.0, 1.0, 2.0, 3.0, 5.0]);
        assert_eq!(system.forecast_se(3).unwrap()[(2, 0)], 24.0_f64.sqrt());
        let path = system.path(mat![[9.0], [2.0], [3.0]].as_ref(), mat![[0.0], [1.0]].as_ref());
        assert_eq!(path.unwrap().col_as_slice(0), [5.0, 9.0]);
        assert!(system.responses(2000, true).is_err());
    }
}
