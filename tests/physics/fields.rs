//! The fields files: their layout, and that they hold the equilibrium they claim to.

use ndarray::{ArrayD, Axis};

use crate::support::{CASE_2, ETA_0, PLAIN, Scratch, assert_close, members, read};

#[test]
fn each_model_writes_its_own_datasets() {
    let scratch = Scratch::new();
    for (model, expected) in [
        ("model=tension", "crack displacement force rotation stress"),
        ("model=impermeable", "crack displacement force rotation stress"),
        ("model=permeable", "crack displacement flux force pressure rotation stress velocity"),
        ("model=laplacian", "crack flux force pressure velocity"),
    ] {
        let run = scratch.run(2, PLAIN, &[model, "lattice.size=[11,9]", "stop.steps=2"]);
        let names = members(&run.last_fields_file());
        assert_eq!(names.join(" "), expected);
        for name in &names[1..] {
            let shape: &[usize] = match name.as_str() {
                "force" | "flux" => &[2, 9, 11],
                "rotation" | "pressure" => &[9, 11],
                _ => &[9, 11, 3],
            };
            assert_eq!(run.field(name).shape(), shape, "{name}");
        }
        assert!(members(&run.folder.join("material.h5")).is_empty());
    }
}

#[test]
fn permeable_fields_are_in_balance_at_the_steps_load() {
    let scratch = Scratch::new();
    let (nx, ny) = (14, 11);
    let run = scratch.run(3, CASE_2, &["lattice.size=[14,11]", "stop.beams=5"]);
    let file = hdf5::File::open(run.last_fields_file()).unwrap();
    let attribute = |name| file.attr(name).unwrap().read_scalar::<f64>().unwrap();
    let last = |name: &str| *run.column(&format!("steps/{name}")).last().unwrap();
    assert_eq!([attribute("time"), attribute("load")], [last("time"), last("load")]);
    assert_eq!(attribute("step"), run.column("steps/time").len() as f64);
    let [u, force, stress, pressure, flux] =
        ["displacement", "force", "stress", "pressure", "flux"].map(|name| run.field(name));
    let solved = &run.breaks()[..last("beams") as usize];

    let stretch = ArrayD::from_shape_fn(&[2, ny, nx][..], |at| {
        let (o, j, i) = (at[0], at[1], at[2]);
        let broken = solved.iter().any(|beam| beam[1..] == [o, j, i]);
        u.get([j + o, i + 1 - o, o]).filter(|_| !broken).map_or(0.0, |far| far - u[[j, i, o]])
    });
    assert_close(&force, &stretch, 1e-9, "force");
    let drop = ArrayD::from_shape_fn(&[2, ny, nx][..], |at| {
        let (o, j, i) = (at[0], at[1], at[2]);
        pressure[[(j + ny - 1 + o) % ny, (i + nx - o) % nx]] - pressure[[j, i]]
    });
    assert_close(&flux, &drop, 1e-12, "flux");
    let normal = ArrayD::from_shape_fn(&[ny, nx][..], |at| {
        (force[[0, at[0], at[1]]] + force[[0, at[0], (at[1] + nx - 1) % nx]]) / 2.0
    });
    assert_close(stress.index_axis(Axis(2), 0), &normal, 1e-12, "σxx");
    assert_eq!(pressure.iter().copied().fold(0.0, f64::max), last("load"));

    let upwards = (0..nx).map(|i| flux[[0, ny - 1, i]] - flux[[0, 0, i]]);
    let sideways = (0..ny).map(|j| flux[[1, j, nx - 1]] - flux[[1, j, 0]]);
    assert_close(&[upwards.chain(sideways).sum()], &[last("leak_off")], 1e-8, "flux into the rim");
    // Across any cut of a free lattice, the beams' forces balance the pore pressure.
    let pull: f64 = (0..nx).map(|i| force[[1, 2, i]]).sum();
    assert_close(&[pull], &[(0..nx).map(|i| pressure[[2, i]]).sum()], 1e-7, "force across a cut");
}

#[test]
fn an_intact_lattice_in_tension_is_evenly_stressed() {
    let scratch = Scratch::new();
    let run = scratch.run(
        2,
        PLAIN,
        &["model=tension", "crack.length=0", "growth.candidates=all", "strength.mean=3"],
    );
    let even = ArrayD::from_shape_fn(&[16, 16, 3][..], |at| [0.0, 3.0, 0.0][at[2]]);
    assert_close(&run.field("stress"), &even, 1e-9, "stress");
    let lifted =
        ArrayD::from_shape_fn(&[16, 16, 3][..], |at| [0.0, 3.0 * (at[0] + 1) as f64, 0.0][at[2]]);
    assert_close(&run.field("displacement"), &lifted, 1e-9, "displacement");
}

#[test]
fn shear_stress_follows_the_displacements() {
    let scratch = Scratch::new();
    let run = scratch.run(2, PLAIN, &["stop.steps=1"]);
    let (u, stress, beta) =
        (run.field("displacement"), run.field("stress"), 1.0 / (0.0017 + 8.6 / 12.0));
    let (j, i) = (10, 11);
    let slide = u[[j, i + 1, 1]] - u[[j, i - 1, 1]] + u[[j + 1, i, 0]] - u[[j - 1, i, 0]];
    let turn = run.field("rotation");
    let twist = turn[[j + 1, i]] + turn[[j - 1, i]] - turn[[j, i + 1]] - turn[[j, i - 1]];
    assert_close(&[stress[[j, i, 2]]], &[beta * (slide + twist / 2.0) / 4.0], 1e-9, "σxy");
}

#[test]
fn fields_come_every_so_many_beams_and_the_index_lists_them() {
    let scratch = Scratch::new();
    let run = scratch.run(2, ETA_0, &["lattice.size=30", "stop.beams=26", "output.fields=10"]);
    let index = std::fs::read_to_string(run.folder.join("run.xdmf")).unwrap();
    assert_eq!(std::fs::read_dir(run.folder.join("fields")).unwrap().count(), 3);
    for step in [10, 20, 25] {
        assert!(index.contains(&format!("fields/{step:08}.h5:/displacement")));
        assert_eq!(read(&run.fields_file(step), "crack/step").len(), step);
    }
    let none = scratch.run(1, ETA_0, &["lattice.size=30", "stop.beams=5", "output.fields=none"]);
    assert!(
        ["fields", "material.h5", "run.xdmf"].iter().all(|name| !none.folder.join(name).exists())
    );
}

#[test]
fn a_strip_larger_than_one_batch_is_written_whole() {
    let scratch = Scratch::new();
    let wide = ["lattice.size=[8192,11]", "stop.steps=1"];
    // The strips have 5 and 6 rows, and a batch of vectors 5.
    assert_close(
        &scratch.run(2, PLAIN, &wide).field("stress"),
        &scratch.run(3, PLAIN, &wide).field("stress"),
        1e-9,
        "stress",
    );
}
