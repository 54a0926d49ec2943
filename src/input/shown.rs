//! Chooses the units of the results from those of the input.

use super::units::{Dimension, FORCE, LENGTH, PRESSURE, RATE, Reading, TIME, VOLUME, spelt_out};
use crate::case::Shown;

/// Each quantity, and the keys that may lend it a unit, or the top or bottom of one, best first.
const LENDERS: [(&str, Dimension, &str); 6] = [
    ("pressure", PRESSURE, PRESSURES),
    ("force", FORCE, "strength.mean strength.file"),
    ("length", LENGTH, "stress.xx stress.yy crack.joints rock.spacing rock.beam_length"),
    ("time", TIME, TIMES),
    ("rate", RATE, "injection.rate injection.schedule"),
    ("volume", VOLUME, "injection.rate injection.schedule injection.storage"),
];
const PRESSURES: &str = "stress.yy stress.xx strength.mean strength.file injection.storage \
    rock.toughness rock.young_modulus";
const TIMES: &str =
    "stop.time injection.schedule injection.longest_step injection.dt injection.rate";

/// `given` has each key with the units that it was given in, in order.
pub fn shown(given: &[(String, String)]) -> Vec<Shown> {
    let choose = |(quantity, dimension, keys): (&'static str, Dimension, &str)| {
        keys.split(' ').find_map(|key| {
            let units = given.iter().filter(|(own, _)| own == key).map(|(_, unit)| unit.as_str());
            let spelt = units.clone().map(|unit| spelt_out(unit).unwrap_or(unit));
            let parts = spelt.flat_map(|unit| unit.split(['/', ' ', '*', '·', '√', '-']));
            let size = |unit: &str| dimension.size_of(unit, Reading::Exact).ok();
            let mut symbol = units.chain(parts).find(|unit| size(unit).is_some())?;
            // A modulus is thousands of times any pressure.
            if key == "rock.young_modulus" {
                symbol = if symbol.to_lowercase().ends_with("si") { "psi" } else { "MPa" };
            }
            Some(Shown { quantity, symbol: symbol.to_owned(), size: size(symbol)? })
        })
    };
    LENDERS.into_iter().filter_map(choose).collect()
}
