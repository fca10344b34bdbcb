//! NumPy's `.npy` files: two-dimensional arrays of floats, integers or booleans.

use crate::error::require;
use crate::limits;
use crate::linalg::{Dense, Matrix};

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// The header's text and the data.
fn parts(bytes: &[u8]) -> Option<(&str, &[u8])> {
    let (length, rest) = match *bytes.get(MAGIC.len()..)? {
        [1, _, a, b, ref rest @ ..] => (u32::from_le_bytes([a, b, 0, 0]), rest),
        [2 | 3, _, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]), rest),
        _ => return None,
    };
    let (header, data) = rest.split_at_checked(length as usize)?;
    Some((str::from_utf8(header).ok()?, data))
}

/// The type, whether the order is Fortran's, and the shape.
fn describe(header: &str) -> Option<(&str, bool, Vec<usize>)> {
    let value = |key: &str| Some(header.split_once(key)?.1.split_once(':')?.1.trim_start());
    let kind = value("descr")?.get(1..)?.split(['\'', '"']).next()?;
    let sizes = value("shape")?.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
    let shape = sizes.filter(|size| !size.is_empty()).map(|size| size.trim_end_matches('L').parse().ok());
    Some((kind, value("fortran_order")?.starts_with("True"), shape.collect::<Option<_>>()?))
}

pub fn read(bytes: &[u8]) -> Result<Matrix, String> {
    const DAMAGED: &str = "the .npy header is damaged; save the array again with numpy.save";
    let (header, data) = parts(bytes).ok_or(DAMAGED)?;
    let (kind, fortran, shape) = describe(header).ok_or(DAMAGED)?;
    let &[rows, cols] = &shape[..] else {
        return Err(format!("expected an array of 2 dimensions, found {}; reshape it", shape.len()));
    };
    let entries = limits::within("entries in a matrix", &[rows, cols], limits::ENTRIES)?;
    require!(entries > 0, "expected at least one row and column, found {rows} x {cols}");
    let &[order, class @ (b'f' | b'i' | b'u' | b'b'), size @ (b'1' | b'2' | b'4' | b'8')] = kind.as_bytes() else {
        return Err(format!(
            "expected real numbers, found the type {}; save it with astype(float)",
            super::quoted(kind)
        ));
    };
    let size = usize::from(size - b'0');
    require!(
        class != b'f' || size >= 4,
        "expected float32 or float64, found a smaller float; save it with astype(float)"
    );
    require!(
        data.len() == entries * size,
        "expected {} bytes for {rows} x {cols} entries, found {}",
        entries * size,
        data.len()
    );
    let matrix = Matrix::Dense(Dense::from_fn(rows, cols, |i, j| {
        let raw = data[if fortran { j * rows + i } else { i * cols + j } * size..][..size].iter();
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let (bits, spare) = (if order == b'>' { raw.fold(0, push) } else { raw.rfold(0, push) }, 64 - 8 * size);
        match (class, size) {
            (b'f', 8) => f64::from_bits(bits),
            (b'f', _) => f32::from_bits(bits as u32).into(),
            (b'i', _) => ((bits << spare) as i64 >> spare) as f64,
            _ => bits as f64,
        }
    }));
    Ok(matrix)
}
