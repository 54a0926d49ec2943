//! The distributions of the beams' properties.

use crate::case::{Distribution, Map};
use crate::error::Result;
use crate::input::keys::PROPERTY;
use crate::input::kinds::{choice, not_negative, positive, real, text};
use crate::input::reader::Reader;
use crate::input::samples::Samples;
use crate::input::units::{Reading, Scale, rounded};
use crate::parallel::Group;

/// What a property's section is read with.
pub struct Property {
    pub name: &'static str,
    pub scale: Scale,
    /// Why it has no effect on this run, if it has none.
    pub unused: Option<&'static str>,
    /// As a bare number, if `rock.toughness` has set it.
    pub mean: Option<f64>,
}

/// Without `has_rock` a file's unit is not converted. Collective.
pub fn distribution(
    reader: &mut Reader,
    group: &Group,
    Property { name: property, scale, unused, mean }: Property,
    (size, has_rock): ([usize; 2], bool),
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
    let mean = match mean {
        Some(_) if !has_mean => {
            let complaint =
                format!("sets a mean, which \"{name}\" strengths do not take; remove it");
            return Err(reader.error("rock.toughness", &complaint));
        }
        Some(mean) => mean / scale.model,
        None if !has_mean => 1.0,
        // A strength of 1 Pa would be no default to speak of.
        None if scale.model != 1.0 && !reader.has(&key("mean")) && unused.is_some() => 1.0,
        None if scale.model != 1.0 && !reader.has(&key("mean")) => {
            let complaint = "is missing; give it, as in \"1 MPa m^0.5\", or `strength.mean`";
            return Err(reader.error("rock.toughness", complaint));
        }
        None => {
            reader.convert(&key("mean"), &[scale])?;
            reader.or(&key("mean"), positive(), 1.0)? / scale.model
        }
    };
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
            let samples = Samples::load(
                group,
                &place,
                &file,
                (property, column.as_deref()),
                has_rock.then_some(scale),
            )?;
            reader.note(&key("file"), &samples.note);
            reader.warnings.extend(samples.warnings);
            let unit = samples.unit.filter(|_| reader.reading != Reading::BareSamples);
            let mut values = samples.values;
            if let Some((unit, _)) = &unit {
                let factor = scale.factor_as(unit, reader.reading).unwrap_or(1.0);
                values.iter_mut().for_each(|value| *value = rounded(*value * factor));
                reader.units.push((key("file"), unit.clone()));
            }
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            reader.check_range(&key("file"), 0, scale, (mean, unit.is_some()));
            Distribution::Samples(values.iter().map(|value| value / scale.model).collect())
        }
        _ => {
            let file = reader.path(group, &key("file"))?;
            let map = Map { file, property, size, unit: scale.model, place };
            group.on_root(|| map.check_layout())?;
            Distribution::Map(map)
        }
    };
    if let Some(reason) = unused.filter(|_| distribution.constant() != Some(1.0)) {
        reader.unused(&key(if name == "constant" { "mean" } else { "distribution" }), reason);
    }
    Ok(distribution)
}
