//! Numerical kernels. No result here depends on the number of threads.

mod dense;
pub mod factor;
mod lanczos;
mod matrix;
mod pieces;
mod pool;
pub mod random;
mod sparse;
mod vector;

pub use dense::Dense;
pub use lanczos::extreme_eigenvalues;
pub use matrix::Matrix;
pub use pieces::pieces;
pub use pool::{Pool, Workspace};
pub use sparse::Sparse;
pub(crate) use vector::simd;
pub use vector::*;
