//! `check`, `example`, and how `run` treats its folder and its input.

use std::fs;
use std::process::Command;

use crate::support::{CASE_2, PLAIN, PROGRAM, Scratch};

#[test]
fn check_fills_in_the_defaults_and_its_output_is_an_input() {
    let scratch = Scratch::new();
    scratch.write("input.toml", PLAIN);
    let checked =
        scratch.beamfrac(1, &["check", "input.toml", "--set", "lattice.boundary=[Free,clamped]"]);
    let expected = toml::toml! {
        model = "impermeable"
        seed = 1
        lattice = { size = 16, boundary = ["free", "clamped"] }
        beams = { a = 1.0, b = 0.0017, c = 8.6 }
        crack = { length = 1 }
        growth = { rule = "weakest", eta = 1.0, candidates = "surface", compression = false }
        strength = { distribution = "constant", mean = 1.0 }
        stiffness = { distribution = "constant", mean = 1.0 }
        permeability = { distribution = "constant", mean = 1.0 }
        solver = { preconditioner = "auto", tolerance = 1e-9, bulk = "auto" }
        output = { fields = "last", checkpoint_seconds = 60.0 }
    };
    assert_eq!(checked.stdout.parse::<toml::Table>().unwrap(), expected);
    assert!(checked.stderr.starts_with("memory: ") && !scratch.path("runs").exists());
    let run = scratch.run(1, &checked.stdout, &[]);
    assert_eq!(run.text("input"), checked.stdout);
    assert!(!run.finished.stderr.contains("warning"));
}

#[test]
fn every_example_is_its_file_and_is_listed() {
    let scratch = Scratch::new();
    let list = scratch.beamfrac(1, &["example"]).stdout;
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/inputs")).unwrap() {
        let path = entry.unwrap().path();
        let Some(name) = path.file_name().unwrap().to_str().unwrap().strip_suffix(".toml") else {
            continue;
        };
        assert_eq!(
            scratch.beamfrac(1, &["example", name]).stdout,
            fs::read_to_string(&path).unwrap()
        );
        assert!(list.lines().any(|line| line.starts_with(&format!("{name} "))), "{name}");
        let checked = scratch.beamfrac(1, &["check", path.to_str().unwrap()]);
        assert!(
            checked.status == 0 && !checked.stderr.contains(".toml, line"),
            "{}",
            checked.stderr
        );
    }
    scratch.beamfrac(1, &["example", "case-4"]).assert_error(2, &["case-4", "case-2"]);
}

#[test]
fn an_example_comes_with_its_map_and_replaces_nothing() {
    let scratch = Scratch::new();
    let shell = |line: &str| scratch.finish(Command::new("sh").args(["-c", line, PROGRAM]));
    let write_out = |folder| scratch.beamfrac(1, &["example", "layered-rock", "--out", folder]);
    assert_eq!(shell("mkdir a && \"$0\" example layered-rock > a/x.toml").status, 0);
    assert_eq!([write_out("b").status, write_out("b").status], [0, 0]);
    for input in ["a/x.toml", "b/layered-rock.toml"] {
        let finished = scratch.beamfrac(1, &["run", input, "--set", "stop.steps=1"]);
        assert_eq!(finished.status, 0, "{}", finished.stderr);
    }
    assert!(shell("\"$0\" example layered-rock | cat").stderr.contains("--out DIR"));

    scratch.write("c/layered-rock.h5", "mine");
    write_out("c").assert_error(2, &["c/layered-rock.h5", "exists"]);
    assert!(!scratch.path("c/layered-rock.toml").exists());
    assert!(shell("\"$0\" example layered-rock > c/x.toml").stderr.starts_with("warning: "));
    assert_eq!(fs::read(scratch.path("c/layered-rock.h5")).unwrap(), b"mine");
}

#[test]
fn a_run_is_replaced_only_when_asked_and_other_files_stay() {
    let scratch = Scratch::new();
    scratch.write("my rock.toml", PLAIN);
    assert_eq!(scratch.beamfrac(1, &["run", "my rock.toml", "--set", "output.fields=1"]).status, 0);
    scratch.write("runs/my rock/fields/notes.h5", "mine");
    let record = fs::read(scratch.path("runs/my rock/run.h5")).unwrap();
    scratch.beamfrac(2, &["run", "my rock.toml"]).assert_error(2, &["--resume", "--overwrite"]);
    scratch
        .beamfrac(1, &["run", "my rock.toml", "--overwrite", "--set", "seed=x"])
        .assert_error(2, &["seed"]);
    assert_eq!(fs::read(scratch.path("runs/my rock/run.h5")).unwrap(), record);

    assert_eq!(
        scratch
            .beamfrac(2, &["run", "my rock.toml", "--overwrite", "--set", "stop.steps=2"])
            .status,
        0
    );
    let mut left: Vec<_> = fs::read_dir(scratch.path("runs/my rock/fields"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name())
        .collect();
    left.sort();
    assert_eq!(left, ["00000002.h5", "notes.h5"]);
}

#[test]
fn a_users_file_with_one_of_our_names_is_not_replaced_unasked() {
    let scratch = Scratch::new();
    scratch.write("input.toml", PLAIN);
    scratch.write("mesh.h5", "mine");
    scratch.beamfrac(1, &["run", "input.toml", "--out", "."]).assert_error(2, &["--overwrite"]);
    assert_eq!(fs::read(scratch.path("mesh.h5")).unwrap(), b"mine");
}

#[test]
fn the_program_describes_itself() {
    let scratch = Scratch::new();
    let version = scratch.beamfrac(1, &["--version"]).stdout;
    assert!(
        ["beamfrac ", "MPI", "HDF5 ", "SIMD: "].iter().all(|part| version.contains(part)),
        "{version}"
    );
    assert!(scratch.beamfrac(1, &["completions", "bash"]).stdout.contains("--wall-time"));
}

#[test]
fn it_runs_with_no_launcher_and_no_ssh() {
    let scratch = Scratch::new();
    scratch.write("input.toml", PLAIN);
    let finished =
        scratch.finish(Command::new(PROGRAM).args(["run", "input.toml"]).env("PATH", "/nowhere"));
    assert_eq!(finished.status, 0, "{}", finished.stderr);
}

#[test]
fn any_folder_name_works() {
    let scratch = Scratch::new();
    scratch.write("input.toml", PLAIN);
    for name in ["grès & <sable> $HOME 100%", "2026-01-01T10:30"] {
        assert_eq!(scratch.beamfrac(2, &["run", "input.toml", "--out", name]).status, 0, "{name}");
        assert!(scratch.path(name).join("run.xdmf").exists());
    }
}

#[test]
fn an_input_as_people_save_it_gives_the_same_run() {
    let scratch = Scratch::new();
    let clean = CASE_2.replace("size = 100", "size = 20");
    let expected = scratch.run(1, &clean, &[]);
    let typed = clean
        .replace("\"free\"", "\"Free\"")
        .replace("a = 1.0", "a = 1")
        .replace("size = 20", "size = 2e1");
    let typed = format!("\u{feff}# grès\n{typed}").replace('\n', "\r\n");
    scratch
        .write("windows.toml", typed.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(scratch.beamfrac(1, &["check", "windows.toml"]).stdout, expected.text("input"));
    scratch.run(2, &typed, &[]).assert_same_as(&expected, "as typed:");
}

#[test]
fn a_key_with_no_effect_gets_one_warning() {
    let scratch = Scratch::new();
    let run =
        scratch.run(2, PLAIN, &["growth.eta=2", "strength.exponent=1", "permeability.mean=3"]);
    for key in ["growth.eta", "strength.exponent", "permeability.mean"] {
        assert_eq!(
            run.finished.stderr.matches(&format!("`{key}` has no effect")).count(),
            1,
            "{key}"
        );
    }
}
