//! The main job: the ground state, then the bands.

use std::sync::Mutex;

use super::solved::Solved;
use super::{Calculation, frozen, review};
use crate::Result;
use crate::numerics::buffer::Buffer;
use crate::numerics::memory;
use crate::system::model::Theory;
use crate::tasks::observer::{Event, Observer};
use crate::tasks::results::Results;

/// Runs a calculation. Its SCF starts from the one that is `kept`, if any, and takes its place. The results' `input` is left
/// for the caller to fill in.
pub(crate) fn run(calculation: &Calculation, kept: &mut Option<Solved>, observer: &dyn Observer) -> Result<Results> {
    let nearby = kept.take();
    reviewed(calculation, observer, |observer| match &calculation.storage.frozen {
        None if calculation.model.theory == Theory::KohnSham => {
            kept.insert(Solved::new(calculation, nearby, observer)?).results(calculation, observer)
        }
        saved => frozen::run(calculation, saved.as_deref(), observer),
    })
}

/// Runs a job with a review before and after it, and puts each of its warnings into its results once.
pub(super) fn reviewed(
    calculation: &Calculation,
    observer: &dyn Observer,
    job: impl FnOnce(&dyn Observer) -> Result<Results> + Send,
) -> Result<Results> {
    let warnings: Mutex<Vec<String>> = Mutex::default();
    let keeping = |event: Event<'_>| {
        if let (Event::Warning(text), Ok(mut warnings)) = (event, warnings.lock()) {
            if warnings.iter().any(|known| known == text) {
                return;
            }
            warnings.push(text.to_owned());
        }
        observer.notify(event);
    };
    let reviewing = |event: Event<'_>| {
        if let Event::Setup(setup, _) = event {
            review::before(calculation, setup, &keeping);
        }
        keeping(event);
    };
    memory::keep_freed_blocks();
    // On a thread of the pool, parallel loops start without a hand-over.
    let results = rayon::scope(|_| job(&reviewing))?;
    review::after(calculation, &results, &keeping);
    Buffer::release_spares();
    Ok(Results { warnings: warnings.into_inner().unwrap_or_default(), ..results })
}
