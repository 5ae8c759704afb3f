//! What jobs share that solve one geometry after another.

use super::Calculation;
use super::run::Solved;
use crate::Result;
use crate::basis::{Discretisation, Outline};
use crate::observer::{Event, Observer};

/// One SCF of many, of which only the warnings are told.
pub(super) fn solve_quietly(
    calculation: &Calculation,
    nearby: Option<Solved>,
    observer: &dyn Observer,
) -> Result<Solved> {
    Solved::new(calculation, nearby, &|event: Event<'_>| {
        if matches!(event, Event::Warning(_)) {
            observer.notify(event);
        }
    })
}

/// The default FFT grid of the calculation's crystal.
pub(super) fn grid_of(calculation: &Calculation) -> Result<[usize; 3]> {
    let choices = Discretisation { fft_grid: None, ..calculation.discretisation.clone() };
    Ok(Outline::new(&calculation.model.crystal, &choices)?.grid)
}
