//! The tree on lattices of several tiles, against `green`, which shares none of its algebra.

use proptest::prelude::*;

use super::{BOUNDARIES, Case, SLENDER, STOUT, assert_close};
use crate::lattice::{Beam, Draws, Purpose};

const TREE: &str = "solver.preconditioner=tree";

fn assert_same_solution(tree: &mut Case, green: &mut Case, likely: &[Beam], context: &str) {
    let (found, expected) = (tree.solve_expecting(likely.iter().copied()), green.solve());
    assert_close(found.volume, expected.volume, 1e-8, context);
    assert_close(found.leak_off, expected.leak_off, 1e-8, context);
    let forces: Vec<_> =
        green.crack.surface().iter().map(|&beam| (beam, green.force(beam))).collect();
    tree.assert_forces(forces.iter(), 1e-7, context);
}

#[test]
fn dry_cracks_round_the_torus_let_it_turn_and_set_bands_loose() {
    let settings =
        ["model=impermeable", "lattice.size=[100,97]", "growth.candidates=all", "crack.length=9"];
    let (mut tree, mut green) =
        (Case::new(&[&settings[..], &[TREE]].concat()), Case::new(&settings));
    let row = |j| (0..100).map(move |i| Beam::vertical(i, j)).collect::<Vec<_>>();
    let column = |i| (0..97).map(move |j| Beam::horizontal(i, j)).collect::<Vec<_>>();
    for (stage, line) in [row(20), row(80), column(11), column(70)].into_iter().enumerate() {
        // The last beams go through the border.
        for beams in [&line[3..], &line[1..3], &line[..1]] {
            tree.crack.extend(beams);
            green.crack.extend(beams);
            assert_same_solution(
                &mut tree,
                &mut green,
                &line[..1][..usize::from(beams[0] != line[0])],
                &format!("line {stage}"),
            );
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded(24))]

    #[test]
    fn guesses_in_turn_out_of_turn_or_wrong_give_greens_solution(
        seed in 0..1_000_000_u64,
        (nx, ny) in (prop_oneof![20..60, 91..200], 91..190),
        (x, y) in (0..3_usize, 0..3_usize),
        model in prop::sample::select(vec!["impermeable", "impermeable", "tension", "laplacian", "permeable"]),
        beams in prop::sample::select(vec![STOUT, SLENDER]),
        bulk in prop::sample::select(vec!["solver.bulk=auto", "solver.bulk=always"]),
    ) {
        let [x, y] = if model == "tension" { [x % 2, 2] } else { [x, y] }.map(|axis| BOUNDARIES[axis]);
        // The pressure's tiles are twice as wide.
        let [nx, ny] = [nx, ny].map(|side| if model == "laplacian" { 2 * side } else { side });
        let lattice = format!("lattice={{size=[{nx},{ny}],boundary=['{x}','{y}']}}");
        let settings = [&format!("model={model}"), &lattice, beams, "crack.length=5"];
        let mut tree = Case::new(&[&settings[..], &[TREE, bulk]].concat());
        let (mut green, mut ahead) = (Case::new(&settings), Case::new(&settings));
        (0..12).for_each(|stage| ahead.break_some(Draws::new(seed, Purpose::Breaking).with(stage)));
        let beams = &ahead.crack.beams()[5..];
        for (step, &beam) in beams.iter().enumerate() {
            let mut likely = beams[step..].to_vec();
            match step % 5 {
                1 => likely.chunks_mut(2).for_each(<[Beam]>::reverse),
                3 => _ = likely.remove(likely.len().min(3) - 1),
                _ => (),
            }
            assert_same_solution(&mut tree, &mut green, &likely, &format!("step {step} of {settings:?}"));
            tree.crack.extend(&[beam]);
            green.crack.extend(&[beam]);
        }
        tree.response.check().unwrap();
    }
}
