//! Trend, cycle, predictions and responses at given parameters.

use super::model::{Model, changes};
use super::polynomial::Wold;
use crate::statespace::kalman::{Inference, System, filter};
use crate::{Error, Result};

/// The filter's output in the data's units: its levels are the series, with any gaps filled, and
/// its signal is the cycle.
pub type Split = Inference;

/// Filters and smooths `levels`, which start with a value. Missing values at the end are forecast.
///
/// `estimates` holds the drift, its change at each row in `breaks`, and the model's parameters.
pub fn split(
    model: &dyn Model,
    levels: &[f64],
    breaks: &[usize],
    estimates: &[f64],
) -> Result<Split> {
    let (drifts, parameters) = estimates.split_at(1 + breaks.len());
    let (parameters, unit) = without_units(model, parameters);
    let mut system = System::zeros(model.states());
    model.system(&parameters, &mut system);
    let mut data = changes(levels, breaks);
    data.standardize(drifts, unit);

    let inference = filter(model.states()).infer(&system, &data, &model.cycle(&parameters));
    let mut split = inference.map_err(|error| match error {
        Error::Singular => Error::Data(
            "These parameters have no likelihood: the AR part is not stationary, or the shocks cancel.".into(),
        ),
        other => other,
    })?;

    split.llf -= data.count() as f64 * unit.ln();
    // The filter measures a level from the last observation, carried on by the drift.
    let mut origin = f64::NAN;
    for (t, &level) in levels.iter().enumerate() {
        let changed = breaks.iter().zip(&drifts[1..]).filter(|&(&row, _)| t >= row);
        origin += drifts[0] + changed.map(|(_, change)| change).sum::<f64>();
        split.predicted[t] = origin + unit * split.predicted[t];
        origin = if level.is_nan() { origin } else { level };
        for path in [&mut split.filtered, &mut split.smoothed] {
            path.level[t] = origin + unit * path.level[t];
            path.signal[t] *= unit;
        }
        split.predicted_sd[t] *= unit;
        split.smoothed_signal_sd[t] *= unit;
    }
    Ok(split)
}

/// The series' changes in terms of their own prediction errors.
pub fn wold(model: &dyn Model, parameters: &[f64]) -> Result<Wold> {
    let (parameters, unit) = without_units(model, parameters);
    let wold = model.wold(&parameters)?;
    Ok(Wold { innovation_sd: unit * wold.innovation_sd, ..wold })
}

/// The parameters in units of the largest standard deviation, so that no variance overflows.
fn without_units(model: &dyn Model, parameters: &[f64]) -> (Vec<f64>, f64) {
    let mut parameters = parameters.to_vec();
    let unit = parameters[model.deviations()].iter().copied().fold(0.0, f64::max);
    parameters[model.deviations()].iter_mut().for_each(|deviation| *deviation /= unit);
    (parameters, unit)
}
