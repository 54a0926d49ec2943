//! Starts the program in a scratch folder and reads what it wrote.

#![allow(dead_code, reason = "each subject uses a part of it")]

mod cores;

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use hdf5::types::VarLenUnicode;
use ndarray::ArrayD;
use wait_timeout::ChildExt;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_beamfrac");
/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(180);

pub struct Scratch {
    folder: tempfile::TempDir,
    _core: cores::Core,
}

pub struct Finished {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), _core: cores::Core::take() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    /// `MPIRUN` names another launcher.
    pub fn launcher(&self) -> Command {
        let mut command = Command::new(std::env::var("MPIRUN").unwrap_or("mpirun".into()));
        command.envs([
            ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
            ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
            ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
            ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
            // The ranks stay on the test's core, and take turns there.
            ("OMPI_MCA_hwloc_base_binding_policy", "none"),
            ("PRTE_MCA_hwloc_default_binding_policy", "none"),
            ("OMPI_MCA_mpi_yield_when_idle", "1"),
            // These spare each start its probing for networks, and each failure a pause.
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_btl", "self,vader"),
            ("OMPI_MCA_odls_base_sigkill_timeout", "0"),
        ]);
        // Linux shares a core fairly among sessions, so ranks that yield lose nothing to strangers.
        // SAFETY: `setsid` may be called between a fork and an exec.
        unsafe {
            command.pre_exec(|| {
                libc::setsid();
                Ok(())
            });
        }
        command
    }

    pub fn finish(&self, command: &mut Command) -> Finished {
        let logs = tempfile::tempdir().unwrap();
        let [stdout, stderr] = ["stdout", "stderr"].map(|name| logs.path().join(name));
        command.current_dir(self.folder.path()).stdin(Stdio::null()).env("RUST_LOG", "info");
        command.stdout(File::create(&stdout).unwrap()).stderr(File::create(&stderr).unwrap());
        // Two mpiruns with one temporary folder race to make and remove their files in it.
        command.env("TMPDIR", logs.path());
        let mut child = command.spawn().unwrap();
        let Some(status) = child.wait_timeout(PATIENCE).unwrap() else {
            child.kill().and_then(|()| child.wait()).unwrap();
            panic!("{command:?} hangs");
        };
        let [stdout, stderr] = [stdout, stderr].map(|log| fs::read_to_string(log).unwrap());
        Finished { status: status.code().unwrap_or(-1), stdout, stderr }
    }

    /// One rank runs with no launcher.
    pub fn beamfrac(&self, ranks: usize, arguments: &[&str]) -> Finished {
        match ranks {
            1 => self.finish(Command::new(PROGRAM).args(arguments)),
            _ => self
                .finish(self.launcher().args(["-n", &ranks.to_string(), PROGRAM]).args(arguments)),
        }
    }

    /// Runs an input to its end, in a new folder.
    pub fn run(&self, ranks: usize, input: &str, settings: &[&str]) -> Run {
        self.write("input.toml", input);
        let out = (0..).map(|k| format!("run-{k}")).find(|name| !self.path(name).exists()).unwrap();
        let mut arguments = vec!["run", "input.toml", "--out", &out];
        arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
        let finished = self.beamfrac(ranks, &arguments);
        assert_eq!(finished.status, 0, "{settings:?} on {ranks} ranks: {}", finished.stderr);
        Run { folder: self.path(&out), finished }
    }
}

impl Finished {
    /// Checks for one error message with this status and these words.
    pub fn assert_error(&self, status: i32, words: &[&str]) {
        let errors: Vec<_> =
            self.stderr.lines().filter(|line| line.starts_with("error:")).collect();
        assert_eq!((self.status, errors.len()), (status, 1), "{words:?}: {}", self.stderr);
        for word in words {
            assert!(errors[0].contains(word), "`{word}` is not in: {}", errors[0]);
        }
    }
}

pub struct Run {
    pub folder: PathBuf,
    pub finished: Finished,
}

pub fn read(file: &Path, dataset: &str) -> ArrayD<f64> {
    hdf5::File::open(file).unwrap().dataset(dataset).unwrap().read_dyn().unwrap()
}

pub fn members(file: &Path) -> Vec<String> {
    hdf5::File::open(file).unwrap().member_names().unwrap()
}

impl Run {
    pub fn column(&self, name: &str) -> Vec<f64> {
        read(&self.folder.join("run.h5"), name).into_iter().collect()
    }

    pub fn text(&self, attribute: &str) -> String {
        let file = hdf5::File::open(self.folder.join("run.h5")).unwrap();
        file.attr(attribute).unwrap().read_scalar::<VarLenUnicode>().unwrap().to_string()
    }

    /// `[step, orientation, j, i]`, in the recorded order.
    pub fn breaks(&self) -> Vec<[usize; 4]> {
        let columns =
            ["step", "orientation", "j", "i"].map(|name| self.column(&format!("breaks/{name}")));
        (0..columns[0].len()).map(|k| columns.each_ref().map(|column| column[k] as usize)).collect()
    }

    pub fn fields_file(&self, step: usize) -> PathBuf {
        self.folder.join(format!("fields/{step:08}.h5"))
    }

    pub fn last_fields_file(&self) -> PathBuf {
        self.fields_file(self.column("steps/time").len())
    }

    pub fn field(&self, name: &str) -> ArrayD<f64> {
        read(&self.last_fields_file(), name)
    }

    /// The same breaks, and the same numbers but for solver noise.
    pub fn assert_same_record_as(&self, other: &Run, context: &str) {
        assert_eq!(self.breaks(), other.breaks(), "{context}");
        assert_eq!(self.text("stop"), other.text("stop"), "{context}");
        for name in
            ["time", "load", "radius", "volume", "leak_off"].map(|name| format!("steps/{name}"))
        {
            assert_close(
                &self.column(&name),
                &other.column(&name),
                1e-6,
                &format!("{context} {name}"),
            );
        }
    }

    pub fn assert_same_as(&self, other: &Run, context: &str) {
        self.assert_same_record_as(other, context);
        // A loose piece's displacement is arbitrary, and these are not.
        let fields = members(&self.last_fields_file());
        for name in ["force", "stress", "pressure", "flux"]
            .into_iter()
            .filter(|name| fields.iter().any(|f| f == name))
        {
            assert_close(&self.field(name), &other.field(name), 1e-6, &format!("{context} {name}"));
        }
    }
}

/// Relative to the largest expected value.
pub fn assert_close<'a>(
    found: impl IntoIterator<Item = &'a f64>,
    expected: impl IntoIterator<Item = &'a f64>,
    tolerance: f64,
    context: &str,
) {
    let (found, expected): (Vec<_>, Vec<_>) =
        (found.into_iter().collect(), expected.into_iter().collect());
    assert_eq!(found.len(), expected.len(), "{context}");
    let scale = expected.iter().fold(0.0_f64, |largest, value| largest.max(value.abs()));
    for (index, (found, expected)) in found.into_iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance * scale,
            "{context}[{index}]: {found} ≠ {expected}"
        );
    }
}

pub const CASE_2: &str = include_str!("../../inputs/case-2.toml");
pub const ETA_0: &str = include_str!("../../inputs/eta-0.toml");
pub const STRONG_DISORDER: &str = include_str!("../../inputs/strong-disorder.toml");
pub const PLAIN: &str = "model = \"impermeable\"\n[lattice]\nsize = 16\n";
