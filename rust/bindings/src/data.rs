//! Taking in a caller's table.

use cotrend_core::numeric::scan;
use numpy::{PyArray2, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::call::compute;
use crate::convert::{Record, record, strided};

#[pyfunction]
fn copy_and_scan<'py>(py: Python<'py>, table: PyReadonlyArray2<'py, f64>) -> Record<'py> {
    let source = strided(&table);
    // NumPy's allocator asks for huge pages, which halves the time of a large copy.
    // SAFETY: every element is written before the array is returned.
    let values = unsafe { PyArray2::<f64>::new(py, source.shape(), true) };
    let mut writable = values.readwrite();
    let target = writable.as_slice_mut()?;
    let extents = compute(py, || scan::copy_and_scan(source, target))?;
    let scanned = record!(py, {
        count: extents.iter().map(|extent| extent.count).collect::<Vec<_>>(),
        low: extents.iter().map(|extent| extent.low).collect::<Vec<_>>(),
        high: extents.iter().map(|extent| extent.high).collect::<Vec<_>>(),
    })?;
    scanned.set_item("values", &values)?;
    Ok(scanned)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(copy_and_scan, module)?)
}
