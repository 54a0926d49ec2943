//! A failure anywhere ends the whole job, with a status that says so.

use std::process::Command;

use crate::support::{ETA_0, PLAIN, PROGRAM, Run, Scratch};

#[test]
fn no_convergence_is_a_failure_that_keeps_the_record() {
    let scratch = Scratch::new();
    scratch.write("input.toml", PLAIN);
    let solver = "solver={preconditioner='jacobi',max_iterations=3}";
    let finished = scratch.beamfrac(3, &["run", "input.toml", "--set", solver]);
    finished.assert_error(1, &["did not converge", "solver.max_iterations"]);
    assert_eq!(Run { folder: scratch.path("runs/input"), finished }.text("stop"), "interrupted");
}

#[test]
fn a_write_that_fails_on_the_root_alone_ends_all_ranks() {
    let scratch = Scratch::new();
    scratch.write("input.toml", PLAIN);
    scratch.write("runs/input/fields", "a file where the folder should be");
    scratch.beamfrac(3, &["run", "input.toml"]).assert_error(1, &["cannot write", "fields"]);
}

#[test]
fn a_map_that_one_rank_cannot_see_ends_all_ranks() {
    let scratch = Scratch::new();
    scratch.run(1, PLAIN, &["strength={distribution='weibull',shape=2}"]);
    scratch.write("elsewhere/empty", "");
    let run = [
        PROGRAM,
        "run",
        "input.toml",
        "--set",
        "strength={distribution='map',file='run-0/material.h5'}",
    ];
    let mut launcher = scratch.launcher();
    launcher
        .args(["-n", "1"])
        .args(run)
        .args([":", "-n", "1", "-wdir"])
        .arg(scratch.path("elsewhere"))
        .args(run);
    scratch.finish(&mut launcher).assert_error(2, &["elsewhere/run-0/material.h5"]);
}

#[test]
fn a_rank_that_dies_mid_run_ends_the_job() {
    let scratch = Scratch::new();
    scratch.write("input.toml", ETA_0);
    let run = [PROGRAM, "run", "input.toml", "--set", "solver.preconditioner=jacobi"];
    let mut launcher = scratch.launcher();
    // After a second of processor time, the system kills the second rank.
    launcher
        .args(["-n", "1"])
        .args(run)
        .args([":", "-n", "1", "sh", "-c", "ulimit -t 1; exec \"$@\"", "sh"])
        .args(run);
    assert_ne!(scratch.finish(&mut launcher).status, 0);
}

#[test]
fn a_cap_on_memory_refuses_a_large_lattice_unless_it_needs_no_field() {
    let scratch = Scratch::new();
    scratch.write(
        "input.toml",
        PLAIN.replace("16", "8192") + "[stop]\nbeams = 21\n[output]\nfields = 'none'\n",
    );
    let capped = |bulk: &str| {
        let script = "ulimit -v 3000000; exec \"$0\" run input.toml --set \"$1\"";
        scratch.finish(Command::new("sh").args(["-c", script, PROGRAM, bulk]))
    };
    capped("solver.bulk=always").assert_error(2, &["lattice.size", "memory", "2 ranks"]);
    assert_eq!(capped("solver.bulk=never").status, 0);
}

#[test]
fn endless_quiet_steps_are_refused_at_once() {
    let scratch = Scratch::new();
    scratch.write(
        "input.toml",
        format!("{PLAIN}[injection]\nrate = 1\nstepping = 'fixed'\ndt = 1e-12\n"),
    );
    scratch.beamfrac(2, &["run", "input.toml"]).assert_error(1, &["break nothing", "event"]);
}
