//! Drawing a panel from the basic model.

use faer::{Mat, MatRef};

use crate::Result;
use crate::numeric::dense::product;
use crate::numeric::random::Stream;
use crate::numeric::threads::checkpoint;

/// The data and the trends. `loadings` is series × trends.
pub fn simulate(
    loadings: MatRef<'_, f64>,
    noise_var: &[f64],
    periods: usize,
    mut random: Stream,
) -> Result<(Mat<f64>, Mat<f64>)> {
    let mut trends = Mat::zeros(periods, loadings.ncols());
    for a in 0..trends.ncols() {
        let mut level = 0.0;
        trends.col_as_slice_mut(a).fill_with(|| {
            level += random.normal();
            level
        });
    }
    let mut data = product(trends.as_ref(), loadings.transpose());
    for (i, variance) in noise_var.iter().enumerate() {
        checkpoint()?;
        let sd = variance.sqrt();
        data.col_as_slice_mut(i).iter_mut().for_each(|value| *value += sd * random.normal());
    }
    Ok((data, trends))
}
