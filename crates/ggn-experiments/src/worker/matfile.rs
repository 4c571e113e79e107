//! MAT-files of version 4, which MATLAB, Octave and SciPy read.

use std::io::{self, BufWriter, Write};

use ggn_core::Mat;

/// Each array is five 32-bit integers, its name with a zero byte, and its entries by columns.
pub(super) fn write(file: impl Write, arrays: &[(&str, Mat<f64>)]) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    for (name, array) in arrays {
        // Type 0 is a little-endian matrix of doubles; the second 0 says that it is real.
        for field in [0, array.nrows(), array.ncols(), 0, name.len() + 1] {
            out.write_all(&i32::try_from(field).map_err(io::Error::other)?.to_le_bytes())?;
        }
        out.write_all(format!("{name}\0").as_bytes())?;
        (0..array.ncols())
            .flat_map(|j| array.col_as_slice(j))
            .try_for_each(|entry| out.write_all(&entry.to_le_bytes()))?;
    }
    out.flush()
}
