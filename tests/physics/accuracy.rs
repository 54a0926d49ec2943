//! A number is right to a part in a million, or the run stops and says so.

use ndarray::Array3;

use crate::support::{ETA_0, PLAIN, Run, Scratch};

const WEIBULL: &str = "strength={distribution='weibull',shape=2}";
const BACKENDS: [&str; 3] =
    ["solver.preconditioner=green", "solver.preconditioner=tree", "solver.preconditioner=jacobi"];

/// Writes a map that depends on (i, j), and returns the setting that names it.
fn map(
    scratch: &Scratch,
    property: &str,
    size: usize,
    value: impl Fn(usize, usize) -> f64,
) -> String {
    let values = Array3::from_shape_fn((2, size, size), |(_, j, i)| value(i, j));
    let file = hdf5::File::create(scratch.path("map.h5")).unwrap();
    file.new_dataset_builder().with_data(&values).create(property).unwrap();
    format!("{property}={{distribution='map',file='map.h5'}}")
}

fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() < tolerance, "{found} ≠ {expected}");
}

/// The values are those of a sparse direct solver, to the digits given.
#[test]
fn a_sand_lens_in_shale_has_its_leak_off() {
    let scratch = Scratch::new();
    let is_sand = |i, j| (6..26).contains(&i) && (11..21).contains(&j);
    let lens = map(&scratch, "permeability", 32, |i, j| if is_sand(i, j) { 1.0 } else { 1e-9 });
    let rock =
        ["model=permeable", "seed=3", "lattice={size=32,boundary='free'}", "injection.rate=1e-7"];
    for (ranks, backend) in [1, 2].into_iter().cycle().zip(BACKENDS) {
        let run = scratch.run(
            ranks,
            PLAIN,
            &[&rock[..], &[&lens, WEIBULL, backend, "stop.steps=8"]].concat(),
        );
        assert_near(run.column("steps/leak_off")[1] / run.column("steps/load")[1], 9.4903e-9, 6e-6);
        assert_near(run.column("steps/time")[7], 2.98316e8, 3e-6);
    }
}

#[test]
fn a_soft_bed_has_its_load() {
    let scratch = Scratch::new();
    let bed = map(&scratch, "stiffness", 24, |_, j| if (4..7).contains(&j) { 1e-8 } else { 1.0 });
    let rock = ["model=tension", "seed=3", "lattice.size=24", "crack.length=3", "stop.steps=8"];
    for (ranks, backend) in [2, 1].into_iter().cycle().zip(BACKENDS) {
        let run = scratch.run(ranks, PLAIN, &[&rock[..], &[&bed, WEIBULL, backend]].concat());
        assert_near(run.column("steps/load")[7], 0.313_954, 3e-6);
    }
}

/// Beds in series all carry the grips' force, so the weakest beam breaks at its strength.
#[test]
fn beds_of_any_contrast_carry_one_force_or_the_run_stops() {
    let scratch = Scratch::new();
    scratch.write(
        "beds.toml",
        "model='tension'\nlattice.size=20\ncrack.length=0\ngrowth.candidates='all'\nstop.steps=1",
    );
    for backend in BACKENDS {
        for decades in [-14, -11, -8, -5, 4, 7, 13] {
            let bed =
                map(
                    &scratch,
                    "stiffness",
                    20,
                    |_, j| if j % 7 == 3 { 10_f64.powi(decades) } else { 1.0 },
                );
            let finished = scratch
                .beamfrac(1, &["run", "beds.toml", "--overwrite", "--set", &bed, "--set", backend]);
            let run = Run { folder: scratch.path("runs/beds"), finished };
            if run.finished.status == 0 || decades.abs() <= 8 {
                assert_eq!(run.finished.status, 0, "{decades}, {backend}: {}", run.finished.stderr);
                let force = run.field("force");
                (0..19).for_each(|j| assert_near(force[[1, j, 5]], 1.0, 1e-6));
            } else {
                run.finished.assert_error(1, &["did not converge", "milder contrasts"]);
                assert_eq!((run.text("stop").as_str(), run.breaks().len()), ("failed", 0));
            }
        }
    }
}

/// Beside grips that much stiffer, the lattice's own stiffness no longer matters.
#[test]
fn a_uniformly_soft_lattice_between_grips_has_the_loads_of_a_softer_one() {
    let scratch = Scratch::new();
    let [soft, softer] = ["stiffness.mean=1e-7", "stiffness.mean=1e-11"].map(|stiffness| {
        scratch.run(
            1,
            PLAIN,
            &["model=tension", "lattice.size=24", "crack.length=3", WEIBULL, stiffness],
        )
    });
    soft.assert_same_as(&softer, "soft:");
}

#[test]
fn probes_that_are_off_stop_the_run_and_their_steps_are_dropped() {
    let scratch = Scratch::new();
    scratch.write("input.toml", PLAIN);
    let rock =
        ["lattice.size=60", "crack.length=15", "beams.c=1e9", "output.fields=none", "stop.steps=5"];
    let with = |bulk: &str| {
        let settings = rock.iter().chain([&bulk]).flat_map(|setting| ["--set", setting]);
        let arguments: Vec<_> =
            ["run", "input.toml", "--resume"].into_iter().chain(settings).collect();
        Run { finished: scratch.beamfrac(2, &arguments), folder: scratch.path("runs/input") }
    };
    let never = with("solver.bulk=never");
    never.finished.assert_error(1, &["skipped the bulk", "solver.bulk=always", "5 steps"]);
    assert_eq!((never.text("stop").as_str(), never.column("steps/time").len()), ("failed", 0));
    assert!(never.text("failure").contains("skipped the bulk"));
    with("solver.bulk=always").assert_same_record_as(&scratch.run(1, PLAIN, &rock), "mended:");
}

#[test]
fn steps_that_an_interrupt_left_unchecked_are_checked_by_the_next_start() {
    let scratch = Scratch::new();
    let rock = "lattice.size=3000 crack.length=15 beams.c=1e9 output.fields=none solver.preconditioner=green solver.bulk=never";
    scratch.write("input.toml", ETA_0);
    let start = |more: &[&str]| {
        let settings = rock.split(' ').flat_map(|setting| ["--set", setting]);
        let arguments = ["run", "input.toml", "--resume"]
            .into_iter()
            .chain(settings)
            .chain(more.iter().copied());
        Run {
            finished: scratch.beamfrac(1, &arguments.collect::<Vec<_>>()),
            folder: scratch.path("runs/input"),
        }
    };
    let interrupted = start(&["--wall-time=0:01", "--set=stop.beams=100000"]);
    let steps = interrupted.column("steps/time").len();
    assert!(interrupted.finished.status == 75 && steps > 0);
    let closed = start(&[&format!("--set=stop.steps={steps}")]);
    closed.finished.assert_error(1, &["skipped the bulk", &format!("The {steps} steps")]);
    assert!(closed.column("steps/time").is_empty());
}

#[test]
fn probes_that_are_off_are_caught_at_the_first_checkpoint() {
    let scratch = Scratch::new();
    scratch.write("input.toml", ETA_0);
    for model in ["model=impermeable", "model=permeable"] {
        let rock = "lattice.size=60 crack.length=15 beams.c=1e9 output.fields=none solver.bulk=never \
                    stop.steps=50 output.checkpoint_seconds=0";
        let settings = rock.split(' ').chain([model]).flat_map(|setting| ["--set", setting]);
        let arguments = ["run", "input.toml", "--overwrite"].into_iter().chain(settings);
        let finished = scratch.beamfrac(1, &Vec::from_iter(arguments));
        finished.assert_error(1, &["skipped the bulk", "The 1 step"]);
    }
}
