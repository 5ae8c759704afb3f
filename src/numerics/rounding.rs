//! Numbers that are meant to be round.

/// Whether `x` lies `within` this distance of a whole number.
pub(crate) fn is_whole(x: f64, within: f64) -> bool {
    (x - x.round()).abs() < within
}

/// `x` to so many decimals, with no sign on zero.
pub(crate) fn rounded(x: f64, decimals: i32) -> f64 {
    (x * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals) + 0.0
}
