//! The command line.

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, CommandFactory, FromArgMatches, Parser};

use super::wall_time;
use crate::error::Result;
use crate::input::Input;
use crate::parallel::{Group, launch};
use crate::{run, solver};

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
    /// Grow one crack for each seed, into DIR/seed-N
    Ensemble {
        #[command(flatten)]
        options: RunOptions,
        /// The seeds, both ends included
        #[arg(long, value_name = "FIRST-LAST", value_parser = parse_seeds)]
        seeds: RangeInclusive<u64>,
        /// The ranks that share one crack
        #[arg(long, value_name = "K", default_value = "1")]
        ranks_per_run: NonZeroUsize,
    },
    /// Print an input with its defaults filled in, and the memory that it needs; run nothing
    Check {
        #[command(flatten)]
        source: Source,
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

pub fn parse() -> std::result::Result<Command, clap::Error> {
    let version = format!(
        "{}\n{}\n{}\nSIMD: {}",
        env!("CARGO_PKG_VERSION"),
        launch::library_version(),
        run::library_version(),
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

impl Source {
    /// Reads the input, and logs its warnings and its notes. Collective.
    pub fn load(&self, group: &Group) -> Result<Input> {
        let input = self.load_without_notes(group)?;
        input.notes.iter().filter(|_| group.is_root()).for_each(|note| log::info!("{note}"));
        Ok(input)
    }

    pub fn load_without_notes(&self, group: &Group) -> Result<Input> {
        let input = Input::load(group, &self.input, &self.settings)?;
        input
            .warnings
            .iter()
            .filter(|_| group.is_root())
            .for_each(|warning| log::warn!("{warning}"));
        Ok(input)
    }
}

impl RunOptions {
    /// Always valid UTF-8, which the HDF5 crate needs.
    pub fn folder(&self) -> PathBuf {
        let stem = self.source.input.file_stem().unwrap_or_default().to_string_lossy();
        self.out.as_ref().map_or_else(|| Path::new("runs").join(&*stem), PathBuf::from)
    }
}
