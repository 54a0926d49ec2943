//! `[beams]`, `[rock]`, and the distributions of the beams' properties.

use crate::case::{Compliances, Distribution, Map, Model, Rock};
use crate::error::Result;
use crate::input::keys::PROPERTY;
use crate::input::kinds::{choice, not_negative, positive, real, text};
use crate::input::reader::Reader;
use crate::input::samples::Samples;
use crate::parallel::Group;

const STOUT: Compliances = Compliances { a: 1.0, b: 0.0017, c: 8.6 };

pub fn beams(reader: &mut Reader, model: Model) -> Result<(Compliances, Option<Rock>)> {
    const KEYS: [&str; 3] = ["beams.a", "beams.b", "beams.c"];
    if !reader.has_section("rock") {
        let compliances = Compliances {
            a: reader.or("beams.a", positive(), STOUT.a)?,
            b: reader.or("beams.b", not_negative(), STOUT.b)?,
            c: reader.or("beams.c", positive(), STOUT.c)?,
        };
        if !model.has_elasticity() && compliances != STOUT {
            KEYS.iter().for_each(|key| reader.unused(key, "in this model"));
        }
        return Ok((compliances, None));
    }
    if let Some(key) = KEYS.iter().find(|key| reader.has(key)) {
        return Err(reader.error(key, "is set by [rock]; give either [beams] or [rock]"));
    }
    let has_flow = reader.has("rock.permeability") || reader.has("rock.viscosity");
    let mut value = |name| reader.required(&format!("rock.{name}"), positive());
    let rock = Rock {
        young_modulus: value("young_modulus")?,
        shear_modulus: value("shear_modulus")?,
        beam_length: value("beam_length")?,
        beam_width: value("beam_width")?,
        mobility: if has_flow { Some(value("permeability")? / value("viscosity")?) } else { None },
    };
    let b = rock.young_modulus / rock.shear_modulus;
    let c = 12.0 * (rock.beam_length / rock.beam_width).powi(2);
    Ok((Compliances { a: 1.0, b, c }, Some(rock)))
}

/// `unused` says why the property has no effect on this run, if it has none.
pub fn distribution(
    reader: &mut Reader,
    group: &Group,
    property: &'static str,
    size: [usize; 2],
    unused: Option<&str>,
) -> Result<Distribution> {
    const NAMES: &[(&str, (&str, &[&str]))] = &[
        ("constant", ("constant", &["mean"])),
        ("power", ("power", &["mean", "exponent"])),
        ("weibull", ("weibull", &["mean", "shape"])),
        ("lognormal", ("lognormal", &["mean", "sigma"])),
        ("samples", ("samples", &["file", "column"])),
        ("map", ("map", &["file"])),
    ];
    let key = |name: &str| format!("{property}.{name}");
    let (name, parameters) = reader.or(&key("distribution"), choice(NAMES), "constant")?;
    for other in PROPERTY[1..].iter().filter(|other| !parameters.contains(other)) {
        reader.unused(&key(other), &format!("while `{}` is \"{name}\"", key("distribution")));
    }
    let has_mean = parameters.contains(&"mean");
    let mean = if has_mean { reader.or(&key("mean"), positive(), 1.0)? } else { 1.0 };
    let place = format!("{}: `{}`", reader.origin(&key("file")), key("file"));
    let distribution = match name {
        "constant" => Distribution::Constant { mean },
        "power" => {
            let above = real("a number above -1", |exponent| exponent > -1.0);
            Distribution::Power { mean, exponent: reader.required(&key("exponent"), above)? }
        }
        "weibull" => {
            // Below this Γ(1 + 1/shape) overflows.
            let wide = real("a number of at least 0.01", |shape| shape >= 0.01);
            Distribution::Weibull { mean, shape: reader.required(&key("shape"), wide)? }
        }
        "lognormal" => {
            Distribution::Lognormal { mean, sigma: reader.required(&key("sigma"), not_negative())? }
        }
        "samples" => {
            let file = reader.path(group, &key("file"))?;
            let column = reader.optional(&key("column"), text())?;
            let samples = Samples::load(group, &place, &file, property, column.as_deref())?;
            reader.note(&key("file"), &samples.note);
            reader.warnings.extend(samples.warnings);
            Distribution::Samples(samples.values.into())
        }
        _ => {
            let map = Map { file: reader.path(group, &key("file"))?, property, size, place };
            group.on_root(|| map.check_layout())?;
            Distribution::Map(map)
        }
    };
    if let Some(reason) = unused.filter(|_| distribution.constant() != Some(1.0)) {
        reader.unused(&key(if name == "constant" { "mean" } else { "distribution" }), reason);
    }
    Ok(distribution)
}
