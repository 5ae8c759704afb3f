//! The crystal: its cell, symmetry, k-point grid and band path.

mod cell;
mod element;

pub(crate) use cell::{Atom, Cartesian, Crystal, Fractional, Lattice, WaveVector};
pub(crate) use element::Element;

/// A Monkhorst-Pack grid: k = (n + shift) / size.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct KGrid {
    pub size: [usize; 3],
    pub shift: [f64; 3],
}
