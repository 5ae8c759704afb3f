//! The log of a relaxation.

use super::log::row;
use super::{counted, decimal};
use crate::crystal::{Cartesian, Tensor};
use crate::results::{Relaxation, Step};
use crate::units::{ANGSTROM_PER_BOHR, GPA_PER_ATOMIC_UNIT};

/// One step, under the heading of the table if it is the first.
pub(crate) fn line(step: &Step) -> String {
    let Step { step: number, energy_ha, largest_force_ha_bohr: force, scf_cycles, .. } = step;
    let mut heading: String = " step      energy (Ha)  cycles  force (Ha/bohr)".into();
    let mut line: String = format!("{number:>5} {energy_ha:>16.7} {scf_cycles:>7} {force:>16.1e}");
    if let Some(stress) = step.largest_stress_ha_bohr3 {
        heading += "  stress (GPa)  volume (Å³)";
        line += &format!(" {:>13.3} {:>12.3}", stress * GPA_PER_ATOMIC_UNIT, cell(step).determinant().abs());
    }
    if *number == 1 { format!("{heading}\n{line}") } else { line }
}

/// How the relaxation ended, and with which cell if that was free.
pub(super) fn summary(relaxation: &Relaxation, converged: bool) -> String {
    let steps: String = counted(relaxation.steps.len(), "step");
    let mut lines: Vec<String> = vec![match converged {
        true => format!("Relaxed in {steps}."),
        false => format!("NOT CONVERGED after {steps}: the figures below are those of the last geometry."),
    }];
    if let Some(last) = relaxation.steps.last().filter(|_| relaxation.cell) {
        let a: [Cartesian; 3] = [0, 1, 2].map(|i| cell(last).column(i).into());
        let angles = [0, 1, 2].map(|i| decimal(a[(i + 1) % 3].angle(&a[(i + 2) % 3]).to_degrees(), 2));
        lines.push(String::new());
        lines.push(row("Cell", format!("{} Å", a.map(|a| decimal(a.norm(), 4)).join(", "))));
        lines.push(row("  angles", format!("{}°", angles.join("°, "))));
        lines.push(row("  volume", format!("{:.3} Å³", cell(last).determinant().abs())));
    }
    lines.join("\n")
}

/// The lattice vectors as columns, in ångströms.
fn cell(step: &Step) -> Tensor {
    ANGSTROM_PER_BOHR * Tensor::from(step.structure.cell_bohr)
}
