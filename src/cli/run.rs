//! `pwmini run`.

use std::path::{Path, PathBuf};

use super::folder::OutputFolder;
use super::terminal::Terminal;
use super::{InputArguments, Outcome};
use crate::error::Result;
use crate::input::Input;
use crate::job::Job;
use crate::report::{bands_csv, bands_svg, log};
use crate::results::Results;

const RESULTS: &str = "results.json";
const BANDS_TABLE: &str = "bands.csv";
const BANDS_PLOT: &str = "bands.svg";

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    input: InputArguments,
    /// The folder for the results [default: STEM.pwmini in the current folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub(super) fn execute(arguments: &Arguments, terminal: &Terminal) -> Result<Outcome> {
    let input: Input = arguments.input.read()?;
    let job: Job = Job::new(&input, terminal)?;
    let stem = arguments.input.input.file_stem().unwrap_or_default().to_string_lossy();
    let title: String = job.title().unwrap_or_else(|| stem.to_string());
    let default_folder: String = format!("{stem}.pwmini");
    let folder: &Path = arguments.out.as_deref().unwrap_or(Path::new(&default_folder));
    let folder: OutputFolder = OutputFolder::prepare(folder, &[RESULTS, BANDS_TABLE, BANDS_PLOT])?;

    let results: Results = job.run()?;

    // The files come before the summary, so that a closed pipe loses no work.
    let mut written: Vec<PathBuf> = vec![folder.write(RESULTS, &results.to_json())?];
    if !results.bands.is_empty() {
        written.push(folder.write(BANDS_TABLE, &bands_csv(&results))?);
        written.push(folder.write(BANDS_PLOT, &bands_svg(&results, &title))?);
    }
    let files: Vec<String> = written.iter().map(|path| format!("  {}", path.display())).collect();
    terminal.result(&format!("{}\n\nFiles\n{}", log::summary(&results).trim_end(), files.join("\n")))?;
    Ok(if results.converged { Outcome::Done } else { Outcome::NotConverged })
}
