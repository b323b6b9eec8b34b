//! Seeded random numbers that do not depend on the order in which replications run.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// The random numbers of one replication.
pub struct Stream(ChaCha8Rng);

impl Stream {
    pub fn new(seed: u64, replication: u64) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(replication);
        Self(generator)
    }

    /// A standard normal draw.
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// A uniform draw from [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// A uniform draw from `0..length`.
    pub fn index(&mut self, length: usize) -> usize {
        self.0.random_range(0..length)
    }
}
