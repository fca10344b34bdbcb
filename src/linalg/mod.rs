//! Numerical kernels. No result here depends on the number of threads.

mod dense;
pub mod factor;
mod lanczos;
mod matrix;
mod memory;
mod panels;
mod pieces;
mod pool;
mod quasi_definite;
pub mod random;
mod real;
pub mod semidefinite;
mod spans;
mod sparse;
pub mod system;
mod vector;

pub use dense::Dense;
pub use lanczos::extreme_eigenvalues;
pub use matrix::Matrix;
pub use memory::{prefetch, zeros};
pub use pieces::pieces;
pub use pool::{Pool, Workspace};
pub use quasi_definite::QuasiDefinite;
pub use real::{Precise, Real};
pub(crate) use spans::with_length;
pub use spans::{Spans, gather, scatter};
pub use sparse::Sparse;
pub use vector::*;
pub(crate) use vector::{by_size, simd};
