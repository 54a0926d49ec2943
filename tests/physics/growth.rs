//! The step of the model, read back from the record.

use crate::support::{CASE_2, ETA_0, PLAIN, Run, STRONG_DISORDER, Scratch, assert_close, read};

/// Integrates the leak-off between the recorded steps by quadrature.
fn fluid_lost(run: &Run, rate: f64) -> Vec<f64> {
    let [time, volume, leak_off] =
        ["time", "volume", "leak_off"].map(|name| run.column(&format!("steps/{name}")));
    let (mut lost, mut held, mut now) = (0.0, 0.0, 0.0);
    let slices = 2000;
    let steps = (0..time.len()).map(|step| {
        let (dt, drain) = ((time[step] - now) / f64::from(slices), leak_off[step] / volume[step]);
        for _ in 0..slices {
            let flow = drain * (held + dt / 2.0 * (rate - drain * held));
            (lost, held) = (lost + dt * flow, held + dt * (rate - flow));
        }
        now = time[step];
        lost
    });
    steps.collect()
}

#[test]
fn injected_fluid_is_the_crack_volume_plus_the_leak_off() {
    let scratch = Scratch::new();
    for model in ["model=permeable", "model=impermeable"] {
        for stepping in ["{stepping='event'}", "{stepping='fixed',dt=0.3}", "{stepping='adaptive'}"]
        {
            let stepping = format!("injection={stepping}");
            let run = scratch.run(
                2,
                CASE_2,
                &[
                    model,
                    &stepping,
                    "lattice.size=30",
                    "strength.exponent=-0.5",
                    "strength.mean=2e-4",
                ],
            );
            let lost = fluid_lost(&run, 1e-3);
            let injected: Vec<_> =
                run.column("steps/time").iter().map(|time| 1e-3 * time).collect();
            let found: Vec<_> = run
                .column("steps/volume")
                .iter()
                .zip(&lost)
                .map(|(held, lost)| held + lost)
                .collect();
            assert_close(&found, &injected, 1e-6, &stepping);
            assert!(run.breaks().len() > 15);
            assert_eq!(lost[lost.len() - 1] > 0.0, model == "model=permeable");
        }
    }
}

/// The force in each beam at the step that broke it.
fn breaking_forces(run: &Run) -> Vec<f64> {
    let broken = run.breaks().into_iter().filter(|&[step, ..]| step > 0);
    broken.map(|[step, o, j, i]| read(&run.fields_file(step), "force")[[o, j, i]]).collect()
}

#[test]
fn a_compressed_beam_breaks_only_when_asked_for() {
    let (scratch, small) =
        (Scratch::new(), ["lattice.size=30", "stop.beams=60", "output.fields=1"]);
    assert!(breaking_forces(&scratch.run(1, ETA_0, &small)).iter().all(|&force| force > 0.0));
    assert!(
        breaking_forces(&scratch.run(1, STRONG_DISORDER, &small)).iter().all(|&force| force > 0.0)
    );
    let asked = scratch.run(1, ETA_0, &[&small[..], &["growth.compression=true"]].concat());
    assert!(breaking_forces(&asked).iter().any(|&force| force < 0.0));
}

#[test]
fn event_stepping_breaks_each_beam_at_its_strength_or_within_a_burst() {
    let scratch = Scratch::new();
    let run =
        scratch.run(2, CASE_2, &["lattice.size=24", "injection.stepping=event", "output.fields=1"]);
    let (strength, time) =
        (read(&run.folder.join("material.h5"), "strength"), run.column("steps/time"));
    let (mut waits, mut bursts) = (0, 0);
    for ([step, o, j, i], force) in run.breaks().into_iter().skip(1).zip(breaking_forces(&run)) {
        let ratio = force / strength[[o, j, i]];
        if step == 1 || time[step - 1] > time[step - 2] {
            assert!((ratio - 1.0).abs() < 1e-9, "step {step}: {ratio}");
            waits += 1;
        } else {
            assert!(ratio > 1.0 - 1e-6, "step {step}: {ratio}");
            bursts += 1;
        }
    }
    assert!(waits > 0 && bursts > 0);
}

#[test]
fn adaptive_stepping_grows_dt_while_quiet_and_resets_it_after_a_break() {
    let scratch = Scratch::new();
    let run = scratch.run(1, CASE_2, &["lattice.size=20", "injection.dt_growth=1.5"]);
    let bursts = run.column("steps/burst");
    let (mut dt, mut expected) = (1e-3, vec![0.0]);
    for burst in &bursts {
        expected.push(expected[expected.len() - 1] + dt);
        dt = if *burst > 0.0 { 1e-3 } else { 1.5 * dt };
    }
    assert_close(&run.column("steps/time"), &expected[1..], 1e-12, "time");
    assert!(bursts.contains(&0.0) && bursts.contains(&1.0));
}

#[test]
fn a_symmetric_crack_grows_straight_at_both_tips() {
    let scratch = Scratch::new();
    let run = scratch.run(2, PLAIN, &["lattice.size=21", "lattice.boundary=free"]);
    let tips = (1..=10).flat_map(|step| [[step, 1, 10, 10 - step], [step, 1, 10, 10 + step]]);
    assert_eq!(run.breaks(), [[0, 1, 10, 10]].into_iter().chain(tips).collect::<Vec<_>>());
    assert_eq!(run.text("stop"), "breakthrough");
    let radii: Vec<_> =
        run.column("steps/beams").iter().map(|n| ((n * n - 1.0) / 12.0).sqrt()).collect();
    assert_close(&run.column("steps/radius"), &radii, 1e-12, "radius");
    assert_eq!(run.column("steps/time"), (1..=10).map(f64::from).collect::<Vec<_>>());
}

#[test]
fn a_tensile_crack_across_the_periodic_seam_has_the_radius_of_any_other() {
    let scratch = Scratch::new();
    for first in [0, 17, 36, 37, 38, 39] {
        let beams: Vec<_> = (first..first + 4).map(|i| [1, i % 40, 20]).collect();
        let crack = format!("crack.beams={beams:?}");
        let run =
            scratch.run(1, PLAIN, &["model=tension", "lattice.size=40", &crack, "stop.steps=4"]);
        let radii = [4.0_f64, 6.0, 8.0, 10.0].map(|n| ((n * n - 1.0) / 12.0).sqrt());
        assert_close(&run.column("steps/radius"), &radii, 1e-12, &crack);
    }
}

#[test]
fn tension_between_clamped_sides_runs_unless_its_load_is_lost_in_rounding() {
    let scratch = Scratch::new();
    let input = "model = 'tension'\nlattice.boundary = 'clamped'\n";
    scratch.write("clamped.toml", input);
    for (command, size) in [("check", "[10,128]"), ("run", "[4,128]"), ("check", "[200,2000]")] {
        let size = format!("lattice.size={size}");
        scratch
            .beamfrac(1, &[command, "clamped.toml", "--set", &size])
            .assert_error(2, &["clamped sides"]);
    }
    assert!(!scratch.path("runs").exists());
    let run = scratch.run(2, input, &["lattice.size=20", "output.fields=1"]);
    assert_eq!(run.text("stop"), "separated");
    assert_eq!(run.finished.stderr.matches("the size of that force").count(), 1);
    // The grip goes on pulling, and each beam breaks at its strength.
    assert!(breaking_forces(&run).iter().all(|force| (force - 1.0).abs() < 2e-6));
}

#[test]
fn every_stop_is_met_and_named() {
    let scratch = Scratch::new();
    let seeping = ["model=permeable", "injection.rate=1e-3"];
    for (settings, stop, steps) in [
        (&["stop.beams=4"][..], "beams", Some(2)),
        (&["stop.steps=3"], "steps", Some(3)),
        (&["stop.time=2.5", "injection={rate=1e-3,stepping='fixed'}"], "time", Some(3)),
        (&seeping, "arrested", Some(1)),
        (&[seeping[0], seeping[1], "injection.stepping=adaptive"], "arrested", None),
        (&["model=tension", "lattice.size=15"], "separated", Some(7)),
    ] {
        let run = scratch.run(1, PLAIN, settings);
        let time = run.column("steps/time");
        assert_eq!((run.text("stop").as_str(), time.len()), (stop, steps.unwrap_or(time.len())));
        assert!(run.finished.stdout.contains(stop));
        if stop == "arrested" {
            let tau = run.column("steps/volume")[0] / run.column("steps/leak_off")[0];
            let waited = |time: f64| time >= 10.0 * tau * (1.0 - 1e-12);
            assert_eq!(time.iter().filter(|&&time| waited(time)).count(), 1);
        }
    }
}

#[test]
fn a_uniform_medium_needs_at_most_two_iterations_a_solve() {
    let scratch = Scratch::new();
    let run = scratch.run(2, CASE_2, &[]);
    let solves =
        2.0 * run.column("steps/burst").iter().filter(|&&burst| burst > 0.0).count() as f64;
    assert!(run.column("steps/iterations").iter().sum::<f64>() <= 2.0 * solves);
}
