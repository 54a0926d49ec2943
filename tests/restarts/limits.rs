//! No step passes `stop.time`, and a run that it has cut short goes on as if it had not.

use crate::support::{PLAIN, Run, Scratch};

#[test]
fn rounding_in_the_time_adds_no_step() {
    let scratch = Scratch::new();
    for (dt, limit, steps) in [(0.1, 1.0, 10), (0.1, 0.3, 3), (0.7, 2.1, 3), (1e-3, 5.0, 5000)] {
        let injection = format!("injection={{rate=0.01,stepping='fixed',dt={dt}}}");
        let time = scratch
            .run(1, PLAIN, &[&injection, &format!("stop.time={limit}")])
            .column("steps/time");
        assert!(
            time.len() == steps && (time[steps - 1] / limit - 1.0).abs() < 1e-9,
            "{dt}: {time:?}"
        );
    }
    assert_eq!(scratch.run(1, PLAIN, &["stop.time=2.5"]).column("steps/time"), [1.0, 2.0]);
}

/// `[time, orientation, j, i]` of each break.
fn timed_breaks(run: &Run) -> Vec<(f64, [usize; 3])> {
    let time = run.column("steps/time");
    run.breaks()[1..].iter().map(|&[step, o, j, i]| (time[step - 1], [o, j, i])).collect()
}

#[test]
fn a_run_ends_at_its_time_limit_and_is_extended_to_the_same_breaks() {
    let scratch = Scratch::new();
    for (model, stepping) in [
        ("model=impermeable", "injection={rate=0.05}"),
        ("model=impermeable", "injection={rate=0.05,stepping='fixed',dt=70}"),
        ("model=impermeable", "injection={rate=0.05,stepping='adaptive',dt=3,dt_growth=1.5}"),
        ("model=permeable", "injection={rate=20}"),
    ] {
        let whole = scratch.run(1, PLAIN, &[model, stepping]);
        let (expected, out) = (timed_breaks(&whole), format!("{model} {stepping}"));
        let (first, last) = (expected[0].0, expected[expected.len() - 1].0);
        for limit in [first / 6.3, first * 0.99, first.midpoint(last) * 0.999, 1e9] {
            let stop = format!("stop.time={limit:e}");
            let settings = ["--set", model, "--set", stepping, "--set", &stop];
            let finished = scratch.beamfrac(
                1,
                &[&["run", "input.toml", "--out", &out, "--resume"], &settings[..]].concat(),
            );
            let part = Run { folder: scratch.path(&out), finished };
            let (found, time) = (timed_breaks(&part), part.column("steps/time"));
            assert_eq!(
                found.len(),
                expected.iter().filter(|(time, _)| *time <= limit).count(),
                "{out}"
            );
            for ((time, beam), (then, same)) in found.iter().zip(&expected) {
                assert!(beam == same && (time / then - 1.0).abs() < 1e-9, "{out}: {time} ≠ {then}");
            }
            if limit < last {
                assert_eq!((part.text("stop").as_str(), time[time.len() - 1]), ("time", limit));
            }
            if model == "model=impermeable" {
                let volume = part.column("steps/volume")[time.len() - 1];
                assert!((volume / (0.05 * time[time.len() - 1]) - 1.0).abs() < 1e-12);
            }
        }
    }
}
