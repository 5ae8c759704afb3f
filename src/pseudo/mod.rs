//! Norm-conserving pseudopotentials.

use crate::crystal::Element;
use crate::xc::Functional;

/// A norm-conserving pseudopotential.
#[derive(Clone, Debug)]
pub(crate) struct Pseudopotential {
    pub element: Element,
    /// The charge of the ion.
    pub valence: f64,
    /// The functional that it was made for, if that is one of ours.
    pub functional: Option<Functional>,
}
