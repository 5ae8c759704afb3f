//! The work function of a slab: the electrostatic potential in the vacuum, less the Fermi level (Lang and Kohn, Phys. Rev. B 3,
//! 1215, 1971). Exchange and correlation are left out, since they die away far more slowly and to nothing.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::planewave::{Basis, Field};
use crate::system::boundary::Boundary;
use crate::system::model::Model;
use crate::system::units::EV_PER_HARTREE;
use crate::tasks::observer::{Event, Observer};
use crate::tasks::results::{PlaneAverage, Results};

/// The distance between two planes of the curve, and the stretch over which the vacuum must be level, in bohr.
const STEP: f64 = 0.1;
const STRETCH: f64 = 1.5;
/// By this many eV at most.
const LEVEL: f64 = 0.01;

/// The lattice vector that leads from a slab to its next copy, if the other two lie in its plane.
pub(crate) fn axis_across(model: &Model) -> Option<usize> {
    let periodicity = model.periodicity();
    (0..3).find(|&axis| periodicity.dimensions() == 2 && !periodicity.disperses(&model.crystal.lattice, axis))
}

/// Adds the work function and the plane average of the electrostatic `potential`.
pub(crate) fn add(results: &mut Results, basis: &Basis, potential: &Field, observer: &dyn Observer) {
    let (Some(axis), Some(fermi)) = (axis_across(&basis.model), results.fermi_ha) else { return };
    let length = basis.lattice().thickness(axis);
    let millers = basis.fields.sticks.millers().zip(potential.iter());
    let waves: Vec<_> =
        millers.filter(|(m, _)| (0..3).all(|i| i == axis || m[i] == 0)).map(|(m, &v)| (m[axis], v)).collect();
    let at = |height: f64| -> f64 {
        let wave = |&(n, v): &(i32, Complex64)| (v * Complex64::cis(TAU * f64::from(n) * height / length)).re;
        waves.iter().map(|own| if own.0 == 0 { wave(own) } else { 2.0 * wave(own) }).sum()
    };
    // A mean over a bohr irons out the ripples that the jump of a dipole correction makes.
    let smooth = |height: f64| {
        (-10..=10_i32).map(|i| at(height + 0.05 * f64::from(i)) * f64::from(11 - i.abs())).sum::<f64>() / 121.0
    };

    let [bottom, top] = faces(basis, axis).map(|x| x * length);
    let half = 0.5 * (length - (top - bottom));
    let [below, above] = match (basis.model.sawtooth, basis.model.boundary) {
        (Some(jump), _) => {
            let start = (jump.start * length - top).rem_euclid(length);
            [2.0 * half - start - jump.width * length, start].map(|room| room - STRETCH)
        }
        // The cut interaction reaches half a cell from each charge. The electrons' tails on the two faces share what is left.
        (_, Boundary::Sheet) => [0.5 * (0.5 * length - (top - bottom)); 2],
        _ => [half; 2],
    };
    if below.min(above) < STRETCH {
        return observer.notify(Event::Warning(
            "there is no work function, since no vacuum is left to read it in; give the slab more",
        ));
    }
    let vacuum = [bottom - below, top + above];
    let rise = |(height, inward): (f64, f64)| (smooth(height) - smooth(height + inward)).abs() * EV_PER_HARTREE;
    let rise = vacuum.into_iter().zip([STRETCH, -STRETCH]).map(rise).fold(0.0, f64::max);
    if rise > LEVEL {
        let tilted = if basis.model.boundary == Boundary::Periodic {
            ", and if its two sides differ set model.boundary = \"slab\""
        } else {
            ""
        };
        observer.notify(Event::Warning(&format!(
            "the potential is not level in the vacuum: it changes by {rise:.2} eV over {STRETCH} bohr, so the work function is \
             uncertain; give the slab more vacuum{tilted}"
        )));
    }
    let count = (length / STEP).ceil();
    let heights: Vec<f64> = (0..=count as usize).map(|plane| bottom - half + length * plane as f64 / count).collect();
    results.work_function_ev = Some(vacuum.map(|height| (smooth(height) - fermi) * EV_PER_HARTREE));
    results.plane_average = Some(PlaneAverage {
        axis,
        potential_ha: heights.iter().map(|&height| at(height)).collect(),
        heights_bohr: heights,
        vacuum_bohr: vacuum,
    });
}

/// The fractions of the lowest and the highest atom, which lie on the two sides of the widest opening.
fn faces(basis: &Basis, axis: usize) -> [f64; 2] {
    let places = basis.crystal().heights(axis);
    [places.iter().copied().fold(f64::INFINITY, f64::min), places.iter().copied().fold(f64::NEG_INFINITY, f64::max)]
}
