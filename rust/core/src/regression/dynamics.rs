//! The recursion behind forecasts and dynamic multipliers.

/// `x[t] = input[t] + ar[0] x[t-1] + ar[1] x[t-2] + ...`, following `past`, or else zeros.
pub fn recursion(ar: &[f64], past: &[f64], input: &[f64]) -> Vec<f64> {
    let mut path = past.to_vec();
    for value in input {
        let carried: f64 = ar.iter().zip(path.iter().rev()).map(|(a, x)| a * x).sum();
        path.push(value + carried);
    }
    path.split_off(past.len())
}
