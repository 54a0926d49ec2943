//! Material from files, and real rock.

use ndarray::{Array3, ArrayD};

use crate::support::{PLAIN, Scratch, assert_close, read};

const PROPERTIES: [&str; 3] = ["strength", "stiffness", "permeability"];

fn write_map<T: hdf5::H5Type>(scratch: &Scratch, name: &str, values: &Array3<T>) {
    let file = hdf5::File::create(scratch.path(name)).unwrap();
    file.new_dataset_builder()
        .chunk((1, 5, 4))
        .deflate(4)
        .with_data(values)
        .create("strength")
        .unwrap();
}

#[test]
fn a_runs_own_material_as_a_map_gives_the_same_crack() {
    let scratch = Scratch::new();
    let base = ["model=permeable", "lattice.size=[15,13]"];
    let with = |ranks, table: &str| {
        let settings = PROPERTIES.map(|property| format!("{property}={table}"));
        scratch.run(ranks, PLAIN, &[&base[..], &settings.each_ref().map(String::as_str)].concat())
    };
    let drawn = with(1, "{distribution='lognormal',sigma=0.6}");
    for ranks in [1, 3] {
        with(ranks, "{distribution='map',file='run-0/material.h5'}")
            .assert_same_as(&drawn, "a map:");
    }
}

#[test]
fn a_map_may_be_compressed_integers() {
    let scratch = Scratch::new();
    let values = Array3::from_shape_fn((2, 16, 16), |(o, j, i)| (1 + o + 3 * j + i % 5) as u8);
    write_map(&scratch, "grès map.h5", &values);
    let run = scratch.run(2, PLAIN, &["strength={distribution='map',file='grès map.h5'}"]);
    assert_eq!(
        read(&run.folder.join("material.h5"), "strength"),
        values.mapv(f64::from).into_dyn()
    );
}

#[test]
fn a_bad_map_is_named_with_its_position_by_the_rank_that_reads_it() {
    let scratch = Scratch::new();
    scratch
        .write("input.toml", format!("{PLAIN}[strength]\ndistribution = 'map'\nfile = 'map.h5'\n"));
    let spoilt = |value: f32| {
        Array3::from_shape_fn((2, 16, 16), |at| if at == (1, 12, 3) { value } else { 1.0 })
    };
    for (values, words) in [
        (spoilt(f32::NAN), "NaN at [1, 12, 3]"),
        (spoilt(0.0), "0 at [1, 12, 3]"),
        (Array3::ones((2, 16, 15)), "[2, 16, 15]"),
    ] {
        write_map(&scratch, "map.h5", &values);
        scratch
            .beamfrac(3, &["run", "input.toml"])
            .assert_error(2, &["line 6", "strength.file", words]);
        scratch.beamfrac(1, &["check", "input.toml"]).assert_error(2, &[words]);
        assert!(!scratch.path("runs").exists());
    }
}

#[test]
fn samples_are_drawn_evenly_from_a_file_beside_the_input() {
    let scratch = Scratch::new();
    scratch.write(
        "lab/cores.csv",
        "\u{feff}Cores, well 7\r\n\r\ncore;Strength\r\nA;0,5\r\nB;2\r\nC;3,25\r\n",
    );
    scratch.write(
        "lab/input.toml",
        format!(
            "{PLAIN}[strength]\ndistribution = 'samples'\nfile = 'cores.csv'\ncolumn = 'strength'\n"
        ),
    );
    assert_eq!(
        scratch.beamfrac(2, &["run", "lab/input.toml", "--set", "lattice.size=60"]).status,
        0
    );
    let strength: ArrayD<f64> = read(&scratch.path("runs/input/material.h5"), "strength");
    let counts =
        [0.5, 2.0, 3.25].map(|value| strength.iter().filter(|&&drawn| drawn == value).count());
    assert_eq!(counts.iter().sum::<usize>(), 7200);
    // Four standard deviations.
    assert!(counts.iter().all(|count| count.abs_diff(2400) < 160), "{counts:?}");
}

#[test]
fn check_and_run_say_once_what_samples_they_read() {
    let scratch = Scratch::new();
    let samples = "[strength]\ndistribution = 'samples'\nfile = 'cores.csv'\ncolumn = 'strength'\n";
    scratch.write("input.toml", format!("{PLAIN}{samples}"));
    scratch.write("cores.csv", "sample,strength\n,MPa\nA,10.5\nB,\nC,8.25\n");
    for (ranks, command) in [(1, "check"), (2, "run")] {
        let stderr = scratch.beamfrac(ranks, &[command, "input.toml"]).stderr;
        for words in
            ["2 sample(s) from 8.25 to 10.5", "1 empty cell(s)", "line 2: the values are in MPa"]
        {
            assert_eq!(stderr.matches(words).count(), 1, "{words}: {stderr}");
        }
    }
    scratch.write(
        "cores.csv",
        "sample,strength\nA,10\nB,8\nC,12\nMean value,10\nStandard deviation,2\n",
    );
    scratch
        .beamfrac(1, &["check", "input.toml"])
        .assert_error(2, &["cores.csv, line 5", "Mean value"]);
}

#[test]
fn rock_sets_the_compliances_and_adds_si_values() {
    let scratch = Scratch::new();
    let rock = "rock={young_modulus=1e11,shear_modulus=4e10,beam_length=1e-5,beam_width=1e-6,permeability=1e-15,viscosity=1e-3}";
    let base = ["model=permeable", "injection.rate=100", "stop.steps=4"];
    let run = scratch.run(1, PLAIN, &[&base[..], &[rock]].concat());
    run.assert_same_as(
        &scratch.run(1, PLAIN, &[&base[..], &["beams={b=2.5,c=1200}"]].concat()),
        "rock:",
    );
    for (name, unit) in
        [("load", 1e10), ("time", 1e-9), ("radius", 1e-5), ("volume", 1e-16), ("leak_off", 1e-7)]
    {
        let scaled: Vec<_> =
            run.column(&format!("steps/{name}")).iter().map(|value| value * unit).collect();
        assert_close(&run.column(&format!("si/{name}")), &scaled, 1e-12, name);
    }
    assert!([" Pa)", " s)", " m³)"].iter().all(|unit| run.finished.stdout.contains(unit)));
}
