//! Ranks that were given different inputs are refused, and those that mean the same are not.

use std::process::Command;

use beamfrac::{Case, Error, Simulation, World};
use ndarray::Array3;

use crate::support::{Finished, PLAIN, PROGRAM, Run, Scratch};

/// Starts two ranks with their own shell commands, in the folders `a` and `b`. `$0` is the program.
fn pair(scratch: &Scratch, [first, second]: [&str; 2]) -> Finished {
    let mut launcher = scratch.launcher();
    launcher.args(["-n", "1", "sh", "-c", &format!("cd a && {first}"), PROGRAM, ":"]);
    launcher.args(["-n", "1", "sh", "-c", &format!("cd b && {second}"), PROGRAM]);
    scratch.finish(&mut launcher)
}

fn with_words(scratch: &Scratch, words: [&str; 2]) -> Finished {
    let [first, second] = words.map(|words| format!("exec \"$0\" {words}"));
    pair(scratch, [&first, &second])
}

/// Both folders hold `in.toml`, and files of the same names with other values.
fn scratch() -> Scratch {
    let scratch = Scratch::new();
    for (folder, value) in [("a", 1), ("b", 2)] {
        let write = |name: &str, text: &str| scratch.write(&format!("{folder}/{name}"), text);
        write("in.toml", PLAIN);
        write("own.toml", &format!("seed = {value}\n{PLAIN}"));
        write("pump.csv", &format!("time,rate\n0,{value}\n"));
        write("joints.csv", &format!("x1,y1,x2,y2\n2,3,{},3\n", 5 + value));
        write("cores.csv", &format!("1\n{}\n", 1 + value));
        for (name, corner) in [("own.h5", f64::from(value)), ("copy.h5", 3.0)] {
            let mut map = Array3::<f64>::ones((2, 16, 16));
            map[[0, 3, 3]] = corner;
            let file = hdf5::File::create(scratch.path(&format!("{folder}/{name}"))).unwrap();
            file.new_dataset_builder().with_data(&map).create("strength").unwrap();
        }
    }
    scratch
}

fn assert_refused(scratch: &Scratch, finished: &Finished, difference: &str) {
    finished.assert_error(2, &[difference, "rank 1", "`beamfrac ensemble`"]);
    assert!(["x", "y", "a/runs", "b/runs"].iter().all(|name| !scratch.path(name).exists()));
}

#[test]
fn different_command_lines_are_refused() {
    let scratch = scratch();
    let (run, ensemble) = ("run in.toml --out ../x", "ensemble in.toml --out ../x --seeds");
    for (start, first, second, difference) in [
        (run, "--set seed=1", "--set seed=2", "`seed` is 1 on rank 0 and 2 on"),
        (run, "", "--set stop.beams=3", "`stop.beams` is not set on rank 0 and 3"),
        (run, "", "--set lattice.sise=3", "lattice.sise"),
        (run, "", "--set injection.schedule=pump.csv", "`injection."),
        (run, "--resume", "--overwrite", "`run --overwrite`"),
        ("run --out ../x", "in.toml", "own.toml", "`seed`"),
        ("run --out ../x", "in.toml", "absent.toml", "absent.toml"),
        ("run in.toml --out", "../x", "../y", "`--out`"),
        (ensemble, "1-2", "3-4", "`--seeds`"),
        (ensemble, "1-2 --vary lattice.size=8,9", "1-2 --vary lattice.size=8,10", "`lattice.size`"),
        (ensemble, "1-2 --vary lattice.size=8,9", "1-2", "`--vary`"),
        ("", run, "ensemble in.toml --seeds 1-2", "`ensemble`"),
    ] {
        let words = [first, second].map(|end| format!("{start} {end}"));
        assert_refused(&scratch, &with_words(&scratch, [&words[0], &words[1]]), difference);
    }
}

#[test]
fn other_contents_behind_one_name_are_refused() {
    let scratch = scratch();
    for (input, difference) in [
        ("own.toml", "`seed`"),
        ("in.toml --set injection.schedule=pump.csv", "pump.csv"),
        ("in.toml --set crack.joints=joints.csv", "joints.csv"),
        ("in.toml --set strength.distribution=samples --set strength.file=cores.csv", "cores.csv"),
        ("in.toml --set strength.distribution=map --set strength.file=own.h5", "`strength.file`"),
        ("/dev/stdin <own.toml", "`seed`"),
    ] {
        let words = format!("run --out ../x {input}");
        assert_refused(&scratch, &with_words(&scratch, [&words, &words]), difference);
    }
}

#[test]
fn a_rank_that_will_not_run_leaves_none_waiting() {
    if std::env::var_os("MPIRUN").is_some() {
        // Only Open MPI tells a process that the others have commands of their own.
        return;
    }
    let (scratch, run) = (scratch(), "run in.toml --out ../x");
    for other in ["--help", "check in.toml", "run --nonsense"] {
        for words in [[run, other], [other, run]] {
            assert_refused(&scratch, &with_words(&scratch, words), other);
        }
    }
    // Within a script a command cannot know what follows it, so the launcher ends the job.
    let in_script = |other| pair(&scratch, [&format!("\"$0\" {run}"), other]);
    in_script("\"$0\" run --nonsense; exit $?").assert_error(2, &["rank 1", "--nonsense"]);
    assert_ne!(in_script("\"$0\" --help; exit").status, 0);
}

#[test]
fn one_input_may_be_spelt_differently_or_reach_only_the_root() {
    let scratch = scratch();
    let expected = scratch.run(1, PLAIN, &[]);
    scratch.write("a/root.toml", PLAIN);
    scratch.write("a/root.csv", "1\n1\n");
    scratch
        .write("b/other.toml", "# A copy\r\nlattice.size = [16, 16]\r\nmodel = 'impermeable'\r\n");
    let samples = "run in.toml --set strength.distribution=samples --set strength.file=root.csv";
    let map = "run in.toml --set strength.distribution=map --set strength.file=copy.h5";
    let start = |words: &str| format!("\"$0\" {words} --overwrite --out ../x");
    for commands in [
        [
            start("run in.toml"),
            "\"$0\" run ./other.toml --set seed=1 --overwrite --out ../a/../x/".into(),
        ],
        [start("run root.toml"), start("run root.toml --wall-time 90 --report r")],
        [start("run /dev/stdin <in.toml"), start("run /dev/stdin </dev/null")],
        [samples; 2].map(start),
        [map; 2].map(start),
        ["check in.toml && \"$0\" run in.toml"; 2].map(start),
    ] {
        let finished = pair(&scratch, [&commands[0], &commands[1]]);
        assert!(finished.stdout.contains("on 2 rank(s)"), "{commands:?}: {}", finished.stderr);
        assert_eq!(Run { folder: scratch.path("x"), finished }.breaks(), expected.breaks());
    }
}

#[test]
fn the_switch_for_mpi_is_understood_or_refused() {
    let scratch = scratch();
    let status = |value| {
        let mut command = Command::new(PROGRAM);
        command.args(["run", "a/in.toml", "--overwrite"]).env("BEAMFRAC_MPI", value);
        // MPI's start would fail, or find that these four processes do not exist.
        scratch.finish(command.envs([("OMPI_MCA_pml", "missing"), ("PMI_SIZE", "4")]))
    };
    assert_eq!(["0", "False", "no", "OFF"].map(|value| status(value).status), [0; 4]);
    assert_ne!(status("1").status, 0);
    status("maybe").assert_error(2, &["BEAMFRAC_MPI=maybe"]);
}

/// This test starts itself on two ranks.
#[test]
fn the_library_refuses_different_cases() {
    if std::env::var_os("AS_RANK").is_none() {
        let (scratch, program) = (Scratch::new(), std::env::current_exe().unwrap());
        let mut launcher = scratch.launcher();
        launcher.env("AS_RANK", "1").args(["-n", "2"]).arg(program);
        let finished = scratch.finish(launcher.args(["the_library_refuses", "--nocapture"]));
        assert_eq!(finished.stdout.matches("1 passed").count(), 2, "{}", finished.stderr);
        return assert!(!scratch.path("0").exists());
    }
    let is_refused = |error: Option<Error>, words: &str| {
        assert!(matches!(&error, Some(Error::Input(text)) if text.contains(words)), "{error:?}");
    };
    let outcome = World::launch(|world| {
        let case = |seed| Case::parse(&format!("seed = {seed}\n{PLAIN}"));
        let (own, same, rank) = (case(world.rank())?, case(1)?, world.rank().to_string());
        is_refused(Simulation::on(world, &own).err(), "`seed` is 0 on rank 0");
        is_refused(beamfrac::Run::create(world, &own, "0").err(), "`seed`");
        is_refused(beamfrac::Run::resume(world, &same, &rank).err(), "folder");
        Simulation::on(world, &same)?.step()?;
        // Only the first rank has a valid case, and the second leaves.
        let uneven = Case::parse(&PLAIN.replace("16", ["16", "0"][world.rank()]))?;
        Simulation::on(world, &uneven).map(drop)
    });
    assert!(matches!(outcome, Err(Error::Input(_))));
}
