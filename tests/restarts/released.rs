//! Runs that a released version wrote.

use std::fs;
use std::path::Path;

use crate::support::{Run, Scratch};

#[test]
fn a_run_of_format_1_opens_and_resumes() {
    let scratch = Scratch::new();
    let kept = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1");
    for name in ["run.h5", "run.xdmf", "material.h5", "mesh.h5", "fields/00000040.h5"] {
        scratch.write(&format!("old/{name}"), fs::read(kept.join(name)).unwrap());
    }
    let input = fs::read_to_string(kept.join("input.toml")).unwrap();
    let unbroken = scratch.run(1, &input, &["stop.steps=1000"]);
    let finished = scratch.beamfrac(
        2,
        &["run", "input.toml", "--out", "old", "--resume", "--set", "stop.steps=1000"],
    );
    assert!(finished.stderr.contains("resuming after step 40"), "{}", finished.stderr);
    let resumed = Run { folder: scratch.path("old"), finished };
    resumed.assert_same_as(&unbroken, "format 1:");
    assert!(
        resumed.fields_file(40).exists() && resumed.breaks().iter().any(|&[step, ..]| step > 40)
    );
}
