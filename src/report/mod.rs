//! Results for people to read: the log, tables and plots. Each is a function from data to text.

mod bands;
mod character;
pub(crate) mod compare;
pub(crate) mod converge;
mod dos;
pub(crate) mod eos;
pub(crate) mod html;
pub(crate) mod log;
pub(crate) mod plot;
pub(crate) mod relax;
pub(crate) mod solvers;
#[cfg(test)]
mod tests;

pub(crate) use bands::{bands_csv, bands_svg};
pub(crate) use dos::{dos_csv, dos_svg};

use crate::results::BandEdge;

/// `value` to so many decimals, with no sign on what rounds to zero.
fn decimal(value: f64, decimals: usize) -> String {
    let text: String = format!("{value:.decimals$}");
    if text.chars().all(|c| "-0.".contains(c)) { text.replace('-', "") } else { text }
}

/// `value` to at most so many decimals.
fn short(value: f64, decimals: usize) -> String {
    let text: String = decimal(value, decimals);
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}

/// `1 atom`, `2 atoms`.
fn counted(count: impl ToString, noun: &str) -> String {
    let count: String = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// The k-point of a band edge: in words if it lies on the path.
fn place(edge: &BandEdge) -> String {
    edge.place.as_deref().map(typeset).unwrap_or_else(|| format!("k = ({})", edge.k.map(|x| short(x, 4)).join(", ")))
}

/// Text with its labels as books print them: `W_2` as W₂.
fn typeset(text: &str) -> String {
    let digits = "₀₁₂₃₄₅₆₇₈₉".chars().enumerate();
    digits.fold(text.to_owned(), |text, (digit, lowered)| text.replace(&format!("_{digit}"), &lowered.to_string()))
}

/// The name of a spin channel, where there are two.
fn spin_name(spin: usize) -> &'static str {
    if spin == 0 { "up" } else { "down" }
}
