//! Chooses the units of the results from those of the input.

use super::units::{Dimension, FORCE, LENGTH, PRESSURE, RATE, Reading, TIME, VOLUME, spelt_out};
use crate::case::Shown;

/// Each quantity, and the keys that may lend it a unit, or the top or bottom of one, best first.
const LENDERS: [(&str, Dimension, &str); 6] = [
    (
        "pressure",
        PRESSURE,
        "stress.yy stress.xx strength.mean strength.file injection.storage rock.toughness rock.young_modulus",
    ),
    ("force", FORCE, "strength.mean strength.file"),
    ("length", LENGTH, "stress.xx stress.yy crack.joints rock.spacing rock.beam_length"),
    (
        "time",
        TIME,
        "stop.time injection.schedule injection.longest_step injection.dt injection.rate",
    ),
    ("rate", RATE, "injection.rate injection.schedule"),
    ("volume", VOLUME, "injection.rate injection.schedule injection.storage"),
];

/// `given` has each key with the units that it was given in, in order.
pub fn shown(given: &[(String, String)]) -> Vec<Shown> {
    let choose = |(quantity, dimension, keys): (&'static str, Dimension, &str)| {
        keys.split(' ').find_map(|key| {
            let units =
                || given.iter().filter(|(own, _)| own == key).map(|(_, unit)| unit.as_str());
            let parts = units().flat_map(|unit| {
                let unit = spelt_out(unit).unwrap_or(unit);
                unit.split(['/', ' ', '*', '·', '√', '-']).filter(|part| !part.is_empty())
            });
            let fits = |unit: &&str| dimension.size_of(unit, Reading::Exact).is_ok();
            let symbol = match units().find(fits).or_else(|| parts.into_iter().find(fits))? {
                // A modulus is thousands of times any pressure.
                modulus if key == "rock.young_modulus" => {
                    if modulus.to_lowercase().ends_with("si") { "psi" } else { "MPa" }
                }
                symbol => symbol,
            };
            Some(Shown {
                quantity,
                symbol: symbol.to_owned(),
                size: dimension.size_of(symbol, Reading::Exact).ok()?,
            })
        })
    };
    LENDERS.into_iter().filter_map(choose).collect()
}
