//! The command line.

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, CommandFactory, FromArgMatches, Parser};

use super::wall_time;
use crate::error::{Error, Result};
use crate::input::{Combination, Input, Variation};
use crate::parallel::{Group, launch};
use crate::run::{Existing, Seeds};
use crate::solver;

const EXIT_STATUSES: &str = "\
Start with:
  beamfrac example case-2 > case-2.toml
  mpirun -n 2 beamfrac run case-2.toml

Exit status:
   0  the run met one of its stops
   1  it failed
   2  the command line or the input is wrong, and nothing was written
  75  a signal or the wall time interrupted it, and --resume will continue it";

/// Grows fluid-driven cracks in a lattice of elastic beams. Runs alone, under mpirun or under srun.
#[derive(Parser)]
#[command(name = "beamfrac", after_help = EXIT_STATUSES)]
pub enum Command {
    /// Grow one crack
    Run(RunOptions),
    /// Grow one crack for each seed and each combination of values, into DIR/KEY=VALUE/seed-N
    Ensemble(EnsembleOptions),
    /// Count the finished, running, interrupted, failed and missing runs at or below a folder
    Status {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// List every run, as JSON
        #[arg(long)]
        json: bool,
    },
    /// Print an input with its defaults filled in, and the memory that it needs; run nothing
    Check {
        #[command(flatten)]
        source: Source,
        #[command(flatten)]
        grid: Grid,
        /// The number of ranks to plan for
        #[arg(long, value_name = "P", default_value = "1")]
        ranks: NonZeroUsize,
        /// Print only the size and the memory, as lines of KEY=VALUE for a program to read
        #[arg(long)]
        porcelain: bool,
    },
    /// Print a built-in input, or list them all
    Example {
        /// Such as case-2
        name: Option<String>,
        /// Write it into this folder instead, with any map that it reads
        #[arg(long, value_name = "DIR", requires = "name")]
        out: Option<PathBuf>,
    },
    /// Print a script that completes beamfrac's commands in a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Source {
    /// The input, a TOML file
    pub input: PathBuf,
    /// Override a key of the input, as in --set lattice.size=200
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub settings: Vec<String>,
}

#[derive(Args)]
pub struct RunOptions {
    #[command(flatten)]
    pub source: Source,
    /// The folder to write [default: runs/ plus the input's stem]
    #[arg(long, value_name = "DIR")]
    out: Option<String>,
    /// Continue from the folder's run.h5, or start afresh if there is none
    #[arg(long, conflicts_with = "overwrite")]
    pub resume: bool,
    /// Replace the run that the folder holds
    #[arg(long)]
    pub overwrite: bool,
    /// Save and exit with 75 just before this time is up; spelt as for sbatch: 90, 1:30:00, 2-12
    #[arg(long, value_name = "TIME", value_parser = wall_time::parse)]
    pub wall_time: Option<Duration>,
    /// At the end, write this start's exit status and steps here, as lines of KEY=VALUE
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
}

#[derive(Args)]
pub struct Grid {
    /// Take each of these values of a key in turn, as in --vary lattice.size=64,128,256
    #[arg(long = "vary", value_name = "KEY=VALUE,...")]
    variations: Vec<Variation>,
}

#[derive(Args)]
pub struct EnsembleOptions {
    #[command(flatten)]
    pub run: RunOptions,
    /// The seeds, both ends included
    #[arg(long, value_name = "FIRST-LAST", value_parser = parse_seeds)]
    seeds: RangeInclusive<u64>,
    #[command(flatten)]
    pub grid: Grid,
    /// The ranks that share one crack. One that needs more memory gets a multiple of them
    #[arg(long, value_name = "K", default_value = "1")]
    pub ranks_per_run: NonZeroUsize,
    /// Grow only the I-th of J equal shares of the seeds, as one of J jobs
    #[arg(long, value_name = "I/J", default_value = "1/1", value_parser = parse_share)]
    share: [u32; 2],
}

/// clap's error also stands for `--help` and `--version`.
pub type Parsed = std::result::Result<Command, clap::Error>;

pub fn parse() -> Parsed {
    let (major, minor, patch) = hdf5::library_version();
    let version = format!(
        "{}\n{}\nHDF5 {major}.{minor}.{patch}\nSIMD: {}",
        env!("CARGO_PKG_VERSION"),
        launch::library_version(),
        solver::simd::level()
    );
    Command::from_arg_matches(&Command::command().version(version).try_get_matches()?)
}

pub fn completions(shell: clap_complete::Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "beamfrac", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

fn parse_seeds(text: &str) -> std::result::Result<RangeInclusive<u64>, &'static str> {
    // A seed must fit TOML's signed integers.
    let seed = |text: &str| u64::try_from(text.trim().parse::<i64>().ok()?).ok();
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let seeds = seed(first).zip(seed(last)).map(|(first, last)| first..=last);
    seeds.filter(|seeds| !seeds.is_empty()).ok_or("expected two whole numbers in order, as in 1-60")
}

fn parse_share(text: &str) -> std::result::Result<[u32; 2], &'static str> {
    let pair = text.split_once('/').and_then(|(i, j)| Some([i.parse().ok()?, j.parse().ok()?]));
    pair.filter(|[i, j]| (1..=*j).contains(i)).ok_or("expected I/J with I from 1 to J, as in 3/10")
}

pub fn log_warnings(group: &Group, input: &Input) {
    input.warnings.iter().filter(|_| group.is_root()).for_each(|warning| log::warn!("{warning}"));
}

pub fn log_notes(group: &Group, input: &Input) {
    input.notes.iter().filter(|_| group.is_root()).for_each(|note| log::info!("{note}"));
}

impl Grid {
    /// Reads every combination, and logs the warnings. Collective.
    pub fn load(&self, group: &Group, source: &Source) -> Result<Vec<Combination>> {
        let all = Combination::all(group, &source.input, &source.settings, &self.variations)?;
        log_warnings(group, &all[0].input);
        Ok(all)
    }
}

impl EnsembleOptions {
    /// Those that all ranks must have been given alike.
    pub fn values(&self) -> [(String, String); 3] {
        [
            ("`--seeds`".into(), format!("{}-{}", self.seeds.start(), self.seeds.end())),
            ("`--share`".into(), format!("{}/{}", self.share[0], self.share[1])),
            ("`--ranks-per-run`".into(), self.ranks_per_run.to_string()),
        ]
    }

    pub fn seeds(&self) -> Result<Seeds> {
        let (all, [share, shares]) = (self.seeds.clone(), self.share);
        let count = u128::from(all.end() - all.start()) + 1;
        if count < shares.into() {
            return Err(Error::Input(format!(
                "`--share` divides {count} seed(s) among {shares} jobs; use fewer jobs"
            )));
        }
        let end =
            |share: u32| all.start() + (count * u128::from(share) / u128::from(shares)) as u64;
        Ok(Seeds { own: end(share - 1)..=end(share) - 1, all })
    }
}

impl RunOptions {
    pub fn existing(&self) -> Existing {
        match (self.resume, self.overwrite) {
            (true, _) => Existing::Resume,
            (_, true) => Existing::Overwrite,
            _ => Existing::Refuse,
        }
    }

    /// Always valid UTF-8, which the HDF5 crate needs.
    pub fn folder(&self) -> PathBuf {
        let stem = self.source.input.file_stem().unwrap_or_default().to_string_lossy();
        self.out.as_ref().map_or_else(|| Path::new("runs").join(&*stem), PathBuf::from)
    }
}
