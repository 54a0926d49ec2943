//! One input and seed give one crack, on any number of ranks and with any backend.

use crate::support::{CASE_2, ETA_0, PLAIN, STRONG_DISORDER, Scratch, assert_close};

const DISORDER: &str = "strength={distribution='weibull',shape=1.5}";
const GREEN: &str = "solver.preconditioner=green";

fn assert_one_crack(input: &str, settings: &[&str], least_beams: usize) {
    let scratch = Scratch::new();
    let alone = scratch.run(1, input, settings);
    assert!(alone.breaks().len() >= least_beams, "only {} beams broke", alone.breaks().len());
    for (ranks, solver) in [
        (2, "green"),
        (3, "green"),
        (7, "green"),
        (1, "jacobi"),
        (2, "jacobi"),
        (1, "tree"),
        (3, "tree"),
    ] {
        let solver = format!("solver.preconditioner={solver}");
        let run = scratch.run(ranks, input, &[settings, &[&solver]].concat());
        run.assert_same_as(&alone, &format!("{solver} on {ranks} ranks:"));
    }
}

#[test]
fn random_growth_on_a_prime_torus() {
    assert_one_crack(ETA_0, &["lattice.size=[41,37]", "stop.beams=120"], 80);
}

#[test]
fn a_compact_crack_with_loose_pieces() {
    let settings =
        ["lattice={size=[23,22],boundary='free'}", "growth.compression=true", "stop.beams=150"];
    assert_one_crack(ETA_0, &settings, 80);
}

#[test]
fn bursts_under_fixed_stepping_between_clamps() {
    assert_one_crack(STRONG_DISORDER, &["lattice={size=[30,25],boundary=['clamped','free']}"], 20);
}

#[test]
fn a_permeable_crack_under_adaptive_stepping() {
    assert_one_crack(CASE_2, &["lattice.size=[26,31]", "strength.mean=1e-4"], 20);
}

#[test]
fn one_row_for_each_rank() {
    for boundary in ["periodic", "free", "clamped"] {
        let lattice = format!("lattice={{size=[29,7],boundary=['periodic','{boundary}']}}");
        assert_one_crack(PLAIN, &["model=permeable", &lattice, "crack.length=5"], 9);
    }
}

#[test]
fn a_crack_along_the_edge_of_a_strip() {
    // On 2 and on 7 ranks, the notch's beams join the last row of one strip to the next.
    assert_one_crack(PLAIN, &["lattice.size=[31,28]", "injection.rate=0.1"], 29);
    let wall = "crack.beams=[[0,13,14],[0,13,13],[1,14,14],[1,13,13]]";
    assert_one_crack(PLAIN, &["lattice.size=[31,28]", wall, DISORDER], 15);
}

#[test]
fn tension_with_cracks_everywhere() {
    let settings =
        ["model=tension", "lattice={size=[13,15],boundary=['free','clamped']}", DISORDER];
    assert_one_crack(
        PLAIN,
        &[&settings[..], &["growth.candidates=all", "crack.length=0"]].concat(),
        20,
    );
}

#[test]
fn dry_cracks_that_fill() {
    let weak = "strength={distribution='power',exponent=-0.6}";
    assert_one_crack(PLAIN, &["lattice.size=[19,17]", "growth.candidates=all", weak], 30);
}

#[test]
fn laplacian_growth_through_uneven_rock() {
    let pores = "permeability={distribution='lognormal',sigma=0.7}";
    assert_one_crack(
        PLAIN,
        &["model=laplacian", "lattice.size=[33,29]", "growth.rule=random", "stop.beams=40", pores],
        30,
    );
}

#[test]
fn uneven_stiffness_needs_iteration_and_still_agrees() {
    let stiffness = "stiffness={distribution='lognormal',sigma=0.5}";
    assert_one_crack(PLAIN, &["model=permeable", "lattice.size=[18,15]", stiffness, DISORDER], 8);
}

#[test]
fn a_full_factor_breaks_the_same_beams_and_says_so_once() {
    let (scratch, small) = (Scratch::new(), ["lattice.size=40", "stop.beams=90"]);
    let roomy = scratch.run(1, ETA_0, &small);
    assert_eq!(roomy.column("steps/iterations").iter().sum::<f64>(), 0.0);
    for ranks in [1, 2] {
        let tight = scratch.run(ranks, ETA_0, &[small[0], small[1], "solver.factor_megabytes=0.1"]);
        tight.assert_same_as(&roomy, "a full factor:");
        assert_eq!(tight.finished.stderr.matches("memory budget").count(), 1);
    }
}

#[test]
fn a_crack_long_enough_to_look_ahead() {
    // The factor of `green` passes the size for it on one rank and on two.
    let scratch = Scratch::new();
    for settings in [
        ["model=impermeable", "lattice.size=[230,220]", "stop.beams=1150"],
        ["model=laplacian", "lattice.size=[2100,2000]", "stop.beams=400"],
    ] {
        let with = |backend| [&settings[..], &["output.fields=none", backend]].concat();
        let plain = scratch.run(1, ETA_0, &with("solver.preconditioner=tree"));
        assert!(plain.breaks().len() >= 400);
        for ranks in [1, 2] {
            let run = scratch.run(ranks, ETA_0, &with(GREEN));
            run.assert_same_record_as(&plain, "looking ahead:");
            assert_eq!(run.column("steps/iterations").iter().sum::<f64>(), 0.0);
        }
    }
}

#[test]
fn a_permeable_run_goes_on_as_either_factor_fills() {
    let scratch = Scratch::new();
    let small = ["model=permeable", "lattice.size=[90,88]", "stop.beams=130"];
    let always = scratch.run(1, ETA_0, &[&small[..], &["solver.bulk=always"]].concat());
    for (megabytes, full) in [(0.3, "pressure has reached"), (0.7, "beams has reached")] {
        let budget = format!("solver.factor_megabytes={megabytes}");
        let tight = scratch.run(2, ETA_0, &[&small[..], &[&budget]].concat());
        tight.assert_same_as(&always, &budget);
        assert!(tight.finished.stderr.contains(full), "{}", tight.finished.stderr);
    }
}

#[test]
fn skipping_the_bulk_breaks_the_same_beams() {
    let scratch = Scratch::new();
    for settings in [
        ["model=impermeable", "lattice.boundary=periodic", "growth={rule='random',eta=0}"],
        ["model=impermeable", "lattice.boundary=free", "growth={rule='random',compression=true}"],
        ["model=impermeable", "injection.rate=0.1", DISORDER],
        ["model=tension", "lattice.boundary=[free,clamped]", DISORDER],
        ["model=laplacian", "lattice.boundary=clamped", "growth.rule=random"],
        ["model=permeable", "lattice.boundary=periodic", "growth.rule=random"],
        ["model=permeable", "lattice.boundary=free", DISORDER],
    ] {
        let with = |ranks, more: &[&str]| {
            scratch.run(
                ranks,
                PLAIN,
                &[&settings[..], &["lattice.size=[59,54]", "stop.beams=300"], more].concat(),
            )
        };
        let always = with(1, &["solver.bulk=always"]);
        assert!(always.breaks().len() > 40);
        with(2, &["solver.bulk=auto"]).assert_same_as(&always, "auto:");
        for ranks in [1, 3] {
            with(ranks, &["solver.bulk=never", "output.fields=none"])
                .assert_same_record_as(&always, "never:");
        }
    }
}

#[test]
fn displacements_carry_no_arbitrary_rigid_motion() {
    let scratch = Scratch::new();
    for boundary in ["lattice.boundary=free", "lattice.boundary=periodic"] {
        let green = scratch.run(1, PLAIN, &[boundary, "stop.steps=4", DISORDER]);
        let jacobi = scratch.run(
            3,
            PLAIN,
            &[boundary, "stop.steps=4", DISORDER, "solver.preconditioner=jacobi"],
        );
        for name in ["displacement", "rotation"] {
            assert_close(&jacobi.field(name), &green.field(name), 1e-6, name);
        }
    }
}
