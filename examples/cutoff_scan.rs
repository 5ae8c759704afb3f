//! How silicon's energy and gap settle as the cutoff rises: `cargo run --release --example cutoff_scan`

use pwmini::{Event, Input};

fn main() -> pwmini::Result<()> {
    let mut input = Input::parse(include_str!("../inputs/si.toml"))?;
    input.set("bands.path", "G X")?;
    println!("ecut (Ha)  plane waves  energy (Ha)  gap (eV)");
    for ecut in [5, 10, 15, 20, 25] {
        input.set("basis.ecut", &format!("{ecut} Ha"))?;
        let results = pwmini::run(&input, &|_: Event| {})?;
        match (results.converged, results.energy_ha, results.gap_ev) {
            (true, Some(energy), Some(gap)) => {
                println!("{ecut:9}  {:11}  {:11.6}  {gap:8.3}", results.setup.plane_waves, energy.total);
            }
            _ => println!("{ecut:9}  not converged, or no gap"),
        }
    }
    Ok(())
}
