//! Short decimals on the safe side of a number, so that what is printed of a limit still holds.

/// The least number of so many significant `digits`, 17 at most, that is not below the `value`.
///
/// ```
/// use ggn_model::decimal::{rounded_down, rounded_up};
///
/// assert_eq!([rounded_up(1.0 / 3.0, 3), rounded_up(0.25, 3), rounded_up(-0.9996, 3)], [0.334, 0.25, -0.999]);
/// assert_eq!(rounded_down(9.9996, 4), 9.999);
/// ```
pub fn rounded_up(value: f64, digits: usize) -> f64 {
    // These many digits tell every float from the next.
    let exact = format!("{value:.16e}");
    let Some((mantissa, exponent)) = exact.split_once('e') else { return value };
    let (Ok(mantissa), Ok(exponent)) = (mantissa.replace('.', "").parse::<i64>(), exponent.parse::<i32>())
    else {
        return value;
    };
    let digits = digits.clamp(1, 17) as i32;
    let below = mantissa.div_euclid(10_i64.pow((17 - digits) as u32));
    let read = |units: i64| format!("{units}e{}", exponent + 1 - digits).parse().unwrap_or(value);
    if read(below) >= value { read(below) } else { read(below + 1) }
}

/// The greatest that is not above it.
pub fn rounded_down(value: f64, digits: usize) -> f64 {
    0.0 - rounded_up(-value, digits)
}

/// All its digits, with an exponent in place of a row of zeros.
pub fn shown(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// A float within this share of a short decimal is meant as that.
pub const FLOAT_ROUNDING: f64 = 2e-14;

/// A short decimal just beyond the `limit`, in the direction of its `change`. The limit itself may leave one point, which
/// a solver in floats can miss.
pub fn outward(limit: f64, change: f64) -> f64 {
    // Of the limit, and of the change at least.
    const DIGITS: f64 = 9.0;
    const DIGITS_OF_CHANGE: f64 = 6.0;
    let digits = DIGITS.max(DIGITS_OF_CHANGE + (limit / change).abs().log10().ceil());
    let rounding = (FLOAT_ROUNDING * limit.abs()).min(1e-3 * change.abs());
    change.signum() * rounded_up(change.signum() * limit - rounding, digits as usize) + 0.0
}
