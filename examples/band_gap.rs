//! Silicon's band gap, with a line for each SCF cycle: `cargo run --release --example band_gap`

use pwmini::{Event, Input};

fn main() -> pwmini::Result<()> {
    let input = Input::parse(include_str!("../inputs/si.toml"))?;
    let results = pwmini::run(&input, &|event: Event| match event {
        Event::Cycle(cycle) => println!("cycle {}: {:.8} Ha", cycle.cycle, cycle.energy_ha),
        Event::Warning(warning) => eprintln!("warning: {warning}"),
        _ => {}
    })?;
    match (results.gap_ev, results.band_edges) {
        _ if !results.converged => println!("not converged"),
        (Some(gap), Some(edges)) => println!("gap {gap:.3} eV, smallest direct gap {:.3} eV", edges.direct_gap_ev),
        _ => println!("no gap"),
    }
    Ok(())
}
