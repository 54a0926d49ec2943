//! Beside `[rock]`, values are given in SI, and one that was meant as SI gets a warning.

use crate::support::Scratch;

/// One model unit of rate is k E d / μ = 2.5 × 10⁻⁸ m³/s, and one of time μ l² / (E k) = 0.02 s.
const GRANITE: &str = "model = 'permeable'\nlattice.size = 16\nstop.steps = 1\n\
    injection.rate = 0.6\nstrength.mean = 2e-4\n\
    [rock]\nyoung_modulus = 50e9\nshear_modulus = 20e9\nbeam_length = 1e-3\nbeam_width = 5e-4\n\
    permeability = 1e-18\nviscosity = 1e-3\n";

#[test]
fn check_and_run_give_the_input_in_si_once() {
    let scratch = Scratch::new();
    scratch.write("input.toml", GRANITE);
    for (ranks, command) in [(1, "check"), (2, "run")] {
        let finished = scratch.beamfrac(ranks, &[command, "input.toml", "--set", "stop.time=50"]);
        let stderr = finished.stderr;
        for words in
            ["2e-4 is 1e7 Pa over a beam's section, or 2.5 N", "0.6 is 1.5e-8 m³/s", "50 is 1 s"]
        {
            assert_eq!(stderr.matches(words).count(), 1, "{words}: {stderr}");
        }
        assert!(!stderr.contains("warning"), "{stderr}");
        assert!(command == "run" || stderr.starts_with("memory: "), "{stderr}");
    }
}

#[test]
fn a_value_meant_as_si_is_told_what_to_write() {
    let scratch = Scratch::new();
    scratch.write("input.toml", GRANITE);
    scratch.write("pascals.csv", "8e6\n12e6\n");
    for (setting, remedy) in [
        ("strength.mean=10e6", "for 1e7 Pa, write 2e-4"),
        ("strength.mean=10", "for 10 MPa, write 2e-4"),
        ("strength={distribution='samples',file='pascals.csv'}", "divide values in Pa by 5e10"),
        ("injection.rate=1.667e-8", "for 1.667e-8 m³/s, write 0.6668"),
        ("stiffness.mean=25e9", "for 2.5e10 Pa, write 0.5"),
        ("permeability.mean=2e-18", "for 2e-18 m², write 2"),
        ("rock.shear_modulus=20", "write 30 GPa as 30e9"),
    ] {
        let finished = scratch.beamfrac(1, &["check", "input.toml", "--set", setting]);
        let is_remedy = |line: &str| line.starts_with("warning: ") && line.ends_with(remedy);
        assert!(
            finished.status == 0 && finished.stderr.lines().any(is_remedy),
            "{}",
            finished.stderr
        );
    }
}
