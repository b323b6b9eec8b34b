//! Principal-component and dynamic factor models.
