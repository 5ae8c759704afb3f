//! Ranks as threads of one process: the meetings and the shared physics, without MPI.

use std::sync::{Barrier, Mutex};

use serde_json::Value;

use super::meetings::{self, Network};
use super::{Ending, Failure};
use crate::hamiltonian::Hamiltonian;
use crate::io::job::Job;
use crate::numerics::ranks::Ranks;
use crate::planewave::Grids;
use crate::scf::{Orbitals, ScfOptions, band_tolerances, guess};
use crate::{Event, Input, Result, Results};

/// A table on which each rank lays its words.
struct Table(Mutex<Vec<Vec<i64>>>, Barrier);

impl Table {
    fn show(&self, rank: usize, words: &[i64]) -> Vec<Vec<i64>> {
        self.0.lock().unwrap()[rank] = words.to_vec();
        self.1.wait();
        let all = self.0.lock().unwrap().clone();
        self.1.wait();
        all
    }
}

impl Network for (&Table, usize) {
    fn gather_into(&self, words: &[i64], lengths: &[usize], room: &mut [i64]) {
        let all = self.0.show(self.1, words);
        assert!(all.iter().map(Vec::len).eq(lengths.iter().copied()));
        room.copy_from_slice(&all.concat());
    }

    fn sum(&self, words: &[i64]) -> Vec<i64> {
        let all = self.0.show(self.1, words);
        (0..words.len()).map(|i| all.iter().map(|words| words[i]).sum()).collect()
    }
}

/// How each of `count` ranks ends. Odd ranks have two threads.
fn endings(count: usize, command: impl Fn(&Ranks) -> Ending + Clone + Send + 'static) -> Vec<Ending> {
    let table = Table(Mutex::new(vec![Vec::new(); count]), Barrier::new(count));
    std::thread::scope(|scope| {
        let couriers = (0..count).map(|rank| {
            let ((desk, courier), command, table) = (meetings::open(), command.clone(), &table);
            std::thread::spawn(move || {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(1 + rank % 2).build().unwrap();
                desk.end(pool.install(|| {
                    let command = command;
                    command(&Ranks::new(rank, count, 1, desk.clone()))
                }));
            });
            scope.spawn(move || courier.serve(&(table, rank), count))
        });
        couriers.collect::<Vec<_>>().into_iter().map(|courier| courier.join().unwrap()).collect()
    })
}

/// The one message with which all of three ranks end.
fn failure(command: fn(&Ranks) -> Ending) -> Failure {
    let all = endings(3, command);
    assert!(all.iter().all(|ending| *ending == all[0]), "{all:?}");
    all[0].clone().unwrap_err()
}

#[test]
fn all_ranks_end_with_the_code_of_the_first() {
    assert_eq!(endings(3, |ranks| Ok(3 - ranks.rank as u8)), [Ok(3), Ok(3), Ok(3)]);
}

#[test]
fn a_failure_reaches_ranks_that_wait_and_ranks_that_are_done() {
    let told = failure(|ranks| {
        ranks.meet();
        match ranks.rank {
            0 => Ok(ranks.sum(vec![1; 5])[0] as u8),
            rank => Err(Failure { code: 100 + rank as u8, text: format!("Å {rank}") }),
        }
    });
    assert!(told.code == 101 && told.text.starts_with("Å 1\n") && told.text.contains("on rank 1"), "{told:?}");
    let told = failure(|ranks| if ranks.is_first() { Err(Failure { code: 2, text: "full".into() }) } else { Ok(0) });
    assert_eq!(told, Failure { code: 2, text: "full".into() });
}

#[test]
fn ranks_out_of_step_end_instead_of_waiting() {
    let commands: [fn(&Ranks) -> Ending; 4] = [
        |ranks| Ok(if ranks.rank == 2 { 0 } else { ranks.gather(()).len() as u8 }),
        |ranks| Ok(if ranks.rank == 2 { ranks.sum(vec![]).len() } else { ranks.gather(()).len() } as u8),
        |ranks| Ok(ranks.sum(vec![0; 1 + ranks.rank / 2]).len() as u8),
        |ranks| {
            ranks.expect_same(&[1.0 + 1e-6 * (ranks.rank / 2) as f64]);
            Ok(0)
        },
    ];
    for command in commands {
        assert!(failure(command).text.contains("ranks 0 and 2 are not doing the same"));
    }
}

const CELL: &str = "
    [structure]
    scale = '7 bohr'
    cell = [[0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]]";

/// Checks that every rank, of any number, finds the results of one process to the bit.
fn same_on_any_ranks(text: &str, command: fn(Job) -> Result<Results>) -> Value {
    let input = Input::parse(&format!("{CELL}\n{text}")).unwrap();
    let found = move |ranks: &Ranks| {
        let mut results = command(Job::new(&input, &|_: Event| {}).unwrap().on(ranks)).unwrap();
        (results.timing_s, results.setup.memory_mb) = (None, 0.0);
        results.scf.iter_mut().flat_map(|scf| &mut scf.history).for_each(|cycle| cycle.seconds = 0.0);
        let volumes: Vec<Vec<f64>> = results.volumes.iter().map(|volume| volume.values.clone()).collect();
        serde_json::json!({ "results": results, "volumes": volumes })
    };
    let serial = found(&Ranks::alone());
    for count in [2, 5] {
        let (found, serial) = (found.clone(), serial.clone());
        let same = move |ranks: &Ranks| match found(ranks) == serial {
            true => Ok(0),
            false => Err(Failure { code: 1, text: format!("{count} ranks give other results") }),
        };
        assert_eq!(endings(count, same)[0], Ok(0));
    }
    serial["results"].clone()
}

#[test]
fn a_magnetic_metal_has_the_same_bits_on_any_number_of_ranks() {
    let results = same_on_any_ranks(
        "atoms = [{ element = 'Al', position = [0, 0, 0], moment = 1 }]
        [model]
        spin = 'collinear'
        [basis]
        ecut = '4 Ha'
        kgrid = [2, 2, 2]
        [electrons]
        smearing = 'fermi-dirac'
        width = '0.08 Ha'
        [bands]
        kpoints = [[0, 0, 0], [0.1, 0.2, 0.3]]
        count = 3
        character = true
        [dos]
        kgrid = [3, 3, 3]
        [properties]
        stress = true
        dos = true
        orbitals = [{ band = 2, k = [0.5, 0, 0] }]",
        |job| job.run(&mut None),
    );
    // Three k-points with two spins each: five ranks part the spins of all.
    assert!(results["converged"] == true && results["setup"]["kpoints"] == 3 && results["dos"].is_object());
}

#[test]
fn a_relaxation_has_the_same_bits_with_more_ranks_than_k_points() {
    let results = same_on_any_ranks(
        "atoms = [{ element = 'He', position = [0, 0, 0] }, { element = 'He', position = [0.46, 0.46, 0.46] }]
        [basis]
        ecut = '5 Ha'
        kgrid = [2, 2, 2]
        [bands]
        kpoints = [[0, 0, 0]]
        count = 4
        [properties]
        masses = true",
        |mut job| Ok(job.relax(false, &mut None)?.0),
    );
    assert!(results["setup"]["kpoints"] == 4 && results["masses"].is_array());
    assert!(results["relax"]["steps"].as_array().unwrap().len() > 1);
}

#[test]
fn ranks_that_share_the_bands_of_one_k_point_find_the_same() {
    let text = "repeat = [3, 2, 1]
        atoms = [{ element = 'Al', position = [0, 0, 0] }, { element = 'Si', position = [0.27, 0.25, 0.25] }]
        [basis]
        ecut = '8 Ha'
        kgrid = [1, 1, 1]
        [electrons]
        bands = 36
        smearing = 'gaussian'
        width = '0.03 Ha'
        [properties]
        stress = true";
    let run: fn(Job) -> Result<Results> = |job| job.run(&mut None);
    let relax: fn(Job) -> Result<Results> = |mut job| Ok(job.relax(false, &mut None)?.0);
    let cases = [
        (2, run, &[("scf.tolerance", "1e-12 Ha")][..]),
        (3, run, &[("basis.kshift", "[0.5, 0, 0]"), ("solver.draft", "false")]),
        (
            2,
            run,
            &[
                ("model.xc", "pbe0"),
                ("basis.ecut", "4 Ha"),
                ("scf.tolerance", "1e-6 Ha"),
                ("properties.stress", "false"),
            ],
        ),
        // The forces are summed in another order, so later geometries differ in the last bit. Single precision would
        // make 1e-7 of that.
        (2, relax, &[("relax.max_steps", "3"), ("scf.tolerance", "1e-14 Ha")]),
    ];
    for (count, command, settings) in cases {
        let mut input = Input::parse(&format!("{}\n{text}", CELL.replace("7 bohr", "9.5 bohr"))).unwrap();
        settings.iter().for_each(|(key, to)| input.set(key, to).unwrap());
        let found = move |ranks: &Ranks| {
            let results = command(Job::new(&input, &|_: Event| {}).unwrap().on(ranks)).unwrap();
            let rest = results.forces_ha_bohr.iter().chain(results.stress_ha_bohr3.iter().flatten()).flatten();
            let numbers = [results.energy_ha.unwrap().total].into_iter().chain(rest.copied());
            let messages = results.timing_s.and_then(|timing| timing.mpi).map_or(0, |traffic| traffic.messages);
            (
                numbers.chain(results.kpoints[0].energies_ha[0].clone()).collect::<Vec<f64>>(),
                results.setup.shares_bands,
                messages,
            )
        };
        let serial = found(&Ranks::alone()).0;
        let same = move |ranks: &Ranks| {
            let (shared, is_shared, messages) = found(ranks);
            let miss = shared.iter().zip(&serial).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            match is_shared && messages > 50 && shared.len() == serial.len() && miss < 1e-9 {
                true => Ok(0),
                false => Err(Failure { code: 1, text: format!("{settings:?}: {is_shared}, {messages}, {miss:e}") }),
            }
        };
        assert_eq!(endings(count, same)[0], Ok(0));
    }
}

#[test]
fn orbitals_change_hands_whole_in_either_precision() {
    let text = "atoms = [{ element = 'He', position = [0, 0, 0] }]\n[basis]\necut = '4 Ha'\nkgrid = [6, 6, 6]";
    let input = Input::parse(&format!("{CELL}\n{text}")).unwrap();
    let handed_over = move |ranks: &Ranks| {
        let job = Job::new(&input, &|_: Event| {}).unwrap().on(ranks);
        let calculation = job.calculation();
        let grids = Grids::new(&calculation.model, &calculation.discretisation).unwrap();
        let hamiltonian = Hamiltonian::new(calculation.basis(grids));
        let (basis, potential) = (&hamiltonian.basis, hamiltonian.potential(&guess::state(&hamiltonian.basis)));
        let (mut orbitals, mut same) = (Orbitals::new(basis, 1), true);
        for accuracy in [1e-2, 1e-9] {
            orbitals.refine(
                basis,
                &potential,
                &ScfOptions::default().solver,
                &band_tolerances(basis, 1, None, accuracy),
                crate::scf::Drafting::Sweep,
            );
            let density = |orbitals: &Orbitals| orbitals.state(basis, &orbitals.occupations(basis)).density.spins;
            let before = density(&orbitals);
            ranks.take_traffic();
            // Whatever the hands were, one of these moves some.
            orbitals.even_out(basis, &[9.0, 1.0]);
            orbitals.even_out(basis, &[1.0, 9.0]);
            same &= ranks.take_traffic().bytes > 1000 && density(&orbitals)[0][..] == before[0][..];
        }
        Ok(same.into())
    };
    assert_eq!(endings(2, handed_over)[0], Ok(1));
}
