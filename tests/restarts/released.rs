//! Runs that a released version wrote.

use std::fs;
use std::path::Path;

use crate::support::{Run, Scratch};

/// Copies a kept run into `old/`, with its input and the files that this names.
fn unpack(scratch: &Scratch, from: &Path, to: &str) {
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let name = format!("{to}/{}", entry.file_name().to_str().unwrap());
        match entry.path().is_dir() {
            true => unpack(scratch, &entry.path(), &name),
            false => scratch.write(&name, fs::read(entry.path()).unwrap()),
        }
    }
}

fn resume(scratch: &Scratch, ranks: usize, folder: &str, settings: &[&str]) -> Run {
    let input = format!("{folder}/input.toml");
    let mut arguments = vec!["run", &input, "--out", folder, "--resume"];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    let finished = scratch.beamfrac(ranks, &arguments);
    assert_eq!(finished.status, 0, "{folder}: {}", finished.stderr);
    Run { folder: scratch.path(folder), finished }
}

#[test]
fn a_run_of_format_1_goes_on_as_its_release_did_in_every_model() {
    let scratch = Scratch::new();
    let kept = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1");
    for name in ["tension", "impermeable", "impermeable-injection", "permeable", "laplacian"] {
        for (ranks, backend) in [(2, "green"), (1, "jacobi"), (3, "tree")] {
            let folder = format!("{name}-{backend}");
            unpack(&scratch, &kept.join(name), &folder);
            let record = fs::read(kept.join(name).join("run.h5")).unwrap();
            let old = resume(&scratch, 1, &folder, &[]);
            assert_eq!(fs::read(old.folder.join("run.h5")).unwrap(), record, "{name} was finished");
            let (steps, beams) = (old.column("steps/time").len(), old.breaks().len());

            // Twice, so that the migrated record is resumed too.
            let backend = format!("solver.preconditioner={backend}");
            let first =
                resume(&scratch, ranks, &folder, &[&backend, &format!("stop.steps={}", steps + 2)]);
            assert!(first.finished.stderr.contains(&format!("resuming after step {steps} ")));
            let resumed = resume(&scratch, ranks, &folder, &[&backend, "stop.steps=1000"]);
            scratch
                .write("unbroken/run.h5", fs::read(kept.join(name).join("unbroken.h5")).unwrap());
            resumed
                .assert_same_record_as(&Run { folder: scratch.path("unbroken"), ..old }, &folder);
            assert!(resumed.breaks().len() > beams + 3, "{folder}");
        }
    }
}
