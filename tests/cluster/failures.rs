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
    assert_eq!(Run { folder: scratch.path("runs/input"), finished }.text("stop"), "failed");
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
    let settings = ["--set=output.checkpoint_seconds=1e-3", "--set=output.fields=1"];
    let run = [&[PROGRAM, "run", "input.toml", "--out=run"][..], &settings].concat();
    // The shell becomes the second rank. Its child kills it once the third step has its fields.
    let doomed = "(until [ -e run/fields/00000003.h5 ]; do kill -0 $$ || exit; sleep 0.01; done; \
                  kill -KILL $$) & exec \"$@\"";
    let mut launcher = scratch.launcher();
    launcher.args(["-n", "1"]).args(&run);
    launcher.args([":", "-n", "1", "sh", "-c", doomed, "sh"]).args(&run);
    let finished = scratch.finish(&mut launcher);
    // Open MPI gives 128 more than the signal, and MPICH the signal.
    assert!([137, 9].contains(&finished.status), "{}: {}", finished.status, finished.stderr);

    let killed = Run { folder: scratch.path("run"), finished };
    let steps = killed.column("steps/time").len();
    assert!(steps >= 2 && killed.text("stop") == "running", "{steps} steps");
    // The folder's lock is free, so the first rank is gone too.
    let limit = format!("stop.steps={}", steps + 3);
    let resume = ["run", "input.toml", "--out=run", "--resume", "--set", &limit];
    assert_eq!(scratch.beamfrac(1, &resume).status, 0);
    killed.assert_same_record_as(&scratch.run(1, ETA_0, &[&limit]), "after the kill");
}

#[test]
fn a_folder_that_one_rank_cannot_see_is_refused_and_leaves_nothing() {
    let scratch = Scratch::new();
    scratch.write("input.toml", PLAIN);
    // The second rank has a folder of the same name, but it is another one.
    scratch.write("elsewhere/new/run/mine", "");
    for command in [&["run"][..], &["ensemble", "--seeds=1-2"]] {
        let run = [&[PROGRAM], command, &["input.toml", "--out=new/run"]].concat();
        let mut launcher = scratch.launcher();
        launcher.args(["-n", "1"]).args(&run);
        launcher.args([":", "-n", "1", "-wdir"]).arg(scratch.path("elsewhere")).args(&run);
        scratch.finish(&mut launcher).assert_error(2, &["rank 1", "new/run", "--out"]);
        assert!(!scratch.path("new").exists());
        assert_eq!(scratch.path("elsewhere/new/run").read_dir().unwrap().count(), 1);
    }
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
