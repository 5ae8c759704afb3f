//! The keys of INPUT_PW, and what becomes of those that have no translation.

use super::{Task, Translation};
use crate::error::{Error, Result};
use crate::formats::pw_input::Entry;

/// The keys of a namelist, apart by spaces.
struct Namelist {
    name: &'static str,
    translated: &'static str,
    /// Those that steer only pw.x's numerics or files, or only a feature that a key of `refused` turns on.
    ignored: &'static str,
    /// Those that change the physics, each with the values, after `=` and apart by `|`, that leave it alone.
    refused: &'static str,
}

const NAMELISTS: &[Namelist] = &[
    Namelist {
        name: "control",
        translated: "calculation title prefix outdir pseudo_dir disk_io tprnfor tstress nstep forc_conv_thr",
        ignored: "verbosity restart_mode wf_collect iprint isave dt wfcdir lkpoint_dir max_seconds etot_conv_thr \
            gdir nppstr nberrycyc point_label_type",
        refused: "tefield=f dipfield=f lelfield=f lorbm=f lberry=f gate=f lfcpopt=f lfcp=f trism=f twochem=f \
            lecrpa=f tqmmm=f",
    },
    Namelist {
        name: "system",
        translated: "ibrav celldm a b c cosab cosac cosbc nat ntyp nbnd tot_charge tot_magnetization \
            starting_magnetization ecutwfc ecutrho nr1 nr2 nr3 nosym force_symmorphic use_all_frac occupations \
            degauss smearing nspin input_dft",
        ignored: "nr1s nr2s nr3s noinv no_t_rev starting_charge starting_spin_angle ecfixed q2sigma ecutfock ace \
            exxdiv_treatment x_gamma_extrapolation ecutvcut nqx1 nqx2 nqx3 localization_thr screening_parameter \
            lda_plus_u_kind starting_ns_eigenvalue u_projection_type edir emaxpos eopreg eamp angle1 angle2 \
            fixed_magnetization lambda report esm_bc esm_w esm_efield esm_nfit fcp_mu london_s6 london_c6 \
            london_rvdw london_rcut dftd3_version dftd3_threebody ts_vdw_econv_thr ts_vdw_isolated xdm_a1 xdm_a2 \
            uniqueb origin_choice rhombohedral zgate relaxz block_1 block_2 block_height spline_ps",
        refused: "nosym_evc=f one_atom_occupations=f noncolin=f lspinorb=f lforcet=f qcutz=0 exx_fraction=0 \
            lda_plus_u=f hubbard_u=0 hubbard_j0=0 hubbard_j=0 hubbard_v=0 hubbard_alpha=0 hubbard_beta=0 \
            hubbard_parameters=input ensemble_energies=f constrained_magnetization=none b_field=0 \
            assume_isolated=none vdw_corr=none london=f ts_vdw=f xdm=f space_group=0 block=f la2f=f dmft=f",
    },
    Namelist {
        name: "electrons",
        translated: "conv_thr electron_maxstep",
        ignored: "scf_must_converge adaptive_thr conv_thr_init conv_thr_multi mixing_mode mixing_beta mixing_ndim \
            mixing_fixed_ns diagonalization diago_thr_init diago_cg_maxiter diago_ppcg_maxiter diago_david_ndim \
            diago_rmm_ndim diago_rmm_conv diago_gs_nblock diago_full_acc ortho_para startingpot startingwfc \
            exx_maxstep efield_phase",
        refused: "efield=0 efield_cart=0 tqr=f real_space=f tq_smoothing=f tbeta_smoothing=f",
    },
    Namelist {
        name: "ions",
        translated: "",
        ignored: "ion_velocities pot_extrapolation wfc_extrapolation tempw tolp delta_t nraise refold_pos upscale \
            bfgs_ndim trust_radius_max trust_radius_min trust_radius_ini w_1 w_2 fire_alpha_init fire_falpha \
            fire_nmin fire_f_inc fire_f_dec fire_dtmax",
        refused: "ion_dynamics=bfgs|damp|fire ion_positions=default|from_input remove_rigid_rot=f \
            ion_temperature=not_controlled",
    },
    Namelist {
        name: "cell",
        translated: "press press_conv_thr",
        ignored: "wmass cell_factor",
        refused: "cell_dynamics=bfgs|damp-pr|damp-w cell_dofree=all",
    },
];

const CARDS: [&str; 4] = ["ATOMIC_SPECIES", "ATOMIC_POSITIONS", "K_POINTS", "CELL_PARAMETERS"];

impl Namelist {
    fn keys(&self) -> impl Iterator<Item = &'static str> {
        let words = [self.translated, self.ignored, self.refused].into_iter().flat_map(str::split_whitespace);
        words.filter_map(|word| word.split('=').next())
    }

    /// pw.x skips &ions and &cell unless they move.
    fn is_read(&self, task: Task) -> bool {
        match self.name {
            "ions" => matches!(task, Task::Relax | Task::CellRelax),
            "cell" => task == Task::CellRelax,
            _ => true,
        }
    }
}

/// Refuses every card and key that is unknown or not supported.
pub(super) fn sift(pw: &mut Translation, task: Task) -> Result<()> {
    if let Some(card) = pw.input.cards.iter().find(|card| !CARDS.contains(&card.name)) {
        return Err(card.error("this card is not supported", "remove it, if the calculation can do without"));
    }
    for entry in &pw.input.entries {
        let Some(namelist) = NAMELISTS.iter().find(|namelist| namelist.name == entry.namelist) else {
            let remedy: &str = "the namelists are &control, &system, &electrons, &ions and &cell";
            return Err(entry.error(format!("the namelist &{} is not supported", entry.namelist), remedy));
        };
        if !namelist.keys().any(|key| key == entry.name) {
            return Err(unknown(entry));
        }
        let mut refused = namelist.refused.split_whitespace().filter_map(|word| word.split_once('='));
        if let Some((_, neutral)) = refused.find(|(key, _)| *key == entry.name && namelist.is_read(task)) {
            let (is_neutral, shown): (bool, String) = match neutral {
                "f" => (!entry.flag()?, ".false.".into()),
                "0" => (entry.number()? == 0.0, "0".into()),
                _ => (
                    neutral.split('|').any(|value| value.eq_ignore_ascii_case(&entry.value)),
                    format!("'{}'", neutral.replace('|', "' or '")),
                ),
            };
            if !is_neutral {
                let cause: String = format!("{} is not supported, and it would change the result", entry.value);
                return Err(entry.error(cause, format!("remove the key or set it to {shown}, if you can do without")));
            }
        }
    }
    Ok(())
}

fn unknown(entry: &Entry) -> Error {
    let all = NAMELISTS.iter().flat_map(|namelist| namelist.keys().map(|key| (namelist.name, key)));
    let (namelist, key) = all.min_by_key(|(_, key)| strsim::osa_distance(key, &entry.name)).expect("there are keys");
    entry
        .error(format!("&{} has no such key", entry.namelist), format!("the nearest known one is {key} in &{namelist}"))
}
