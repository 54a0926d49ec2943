//! Each key's type and default, and the combinations that the model allows.

use std::collections::HashSet;

use super::keys::PROPERTY;
use super::reader::{
    Reader, choice, count, count_within, flag, not_negative, per_axis, positive, real, text,
};
use super::{
    Boundary, Bulk, Candidates, Compliances, Distribution, Fields, Injection, Input, Limits, Map,
    Model, Preconditioner, Rock, Rule, SolverSettings, Stepping, samples,
};
use crate::error::Result;
use crate::parallel::Group;

const SMALLEST_SIDE: usize = 4;
/// Keeps a row within one MPI message and a beam's global number within 64 bits.
const LARGEST_SIDE: usize = 1 << 24;
const STOUT: Compliances = Compliances { a: 1.0, b: 0.0017, c: 8.6 };
/// 2^0.1: ten quiet steps double dt.
const DT_GROWTH: f64 = 1.071_773_462_536_293_1;
/// Jacobi needs some tens of iterations for each site along a side, and more with disorder.
const ITERATIONS_PER_SIDE: usize = 1000;

pub fn read(mut reader: Reader, group: &Group) -> Result<Input> {
    const MODELS: &[(&str, Model)] = &[
        ("tension", Model::Tension),
        ("impermeable", Model::Impermeable),
        ("permeable", Model::Permeable),
        ("laplacian", Model::Laplacian),
    ];
    let model = reader.required("model", choice(MODELS))?;
    let seed = reader.or("seed", count(0), 1)? as u64;
    let (size, boundary) = lattice(&mut reader, model)?;
    let (compliances, rock) = beams(&mut reader, model)?;
    let crack = crack(&mut reader, model, size, boundary)?;
    let (rule, candidates, compression) = growth(&mut reader, model)?;
    if crack.is_empty() && !(model == Model::Tension && candidates == Candidates::All) {
        let key = if reader.has("crack.beams") { "crack.beams" } else { "crack.length" };
        let complaint = "leaves no initial crack, which only `tension` with \
                         `growth.candidates = \"all\"` can do without; give at least one beam";
        return Err(reader.error(key, complaint));
    }
    let injection = injection(&mut reader, model, rule)?;
    let mut property = |name, unused| distribution(&mut reader, group, name, size, unused);
    let random = matches!(rule, Rule::Random { .. });
    let mut input = Input {
        model,
        seed,
        size,
        boundary,
        compliances,
        rock,
        crack,
        rule,
        candidates,
        compression,
        injection,
        strength: property("strength", random.then_some("under the `random` rule"))?,
        stiffness: property("stiffness", (!model.has_elasticity()).then_some("in this model"))?,
        permeability: property("permeability", (!model.has_flow()).then_some("in this model"))?,
        limits: Limits {
            beams: reader.optional("stop.beams", count(1))?,
            steps: reader.optional("stop.steps", count(1))?,
            time: reader.optional("stop.time", positive())?,
        },
        solver: solver(&mut reader, size)?,
        fields: fields(&mut reader)?,
        checkpoint_seconds: reader.or("output.checkpoint_seconds", not_negative(), 60.0)?,
        resolved: toml::Table::new(),
        warnings: Vec::new(),
    };
    input.solver.bulk = bulk(&reader, &input)?;
    (input.resolved, input.warnings) = (reader.resolved, reader.warnings);
    Ok(input)
}

fn lattice(reader: &mut Reader, model: Model) -> Result<([usize; 2], [Boundary; 2])> {
    const BOUNDARIES: &[(&str, Boundary)] = &[
        ("periodic", Boundary::Periodic),
        ("free", Boundary::Free),
        ("clamped", Boundary::Clamped),
    ];
    let expected = format!("a whole number from {SMALLEST_SIDE} to {LARGEST_SIDE}");
    let side = || count_within(expected.clone(), SMALLEST_SIDE, LARGEST_SIDE);
    let size = reader.required("lattice.size", per_axis(side))?;
    let default: toml::Value = match model {
        Model::Tension => vec!["periodic", "clamped"].into(),
        _ => "periodic".into(),
    };
    let boundary = reader.or("lattice.boundary", per_axis(|| choice(BOUNDARIES)), default)?;
    if model == Model::Tension && boundary[1] != Boundary::Clamped {
        let complaint = "must be clamped along y for `tension`, as in [\"free\", \"clamped\"]";
        return Err(reader.error("lattice.boundary", complaint));
    }
    Ok((size, boundary))
}

fn beams(reader: &mut Reader, model: Model) -> Result<(Compliances, Option<Rock>)> {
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

fn crack(
    reader: &mut Reader,
    model: Model,
    [nx, ny]: [usize; 2],
    boundary: [Boundary; 2],
) -> Result<Vec<[usize; 3]>> {
    // A hydraulic crack on the rim has already broken through. A tensile one may start at an edge.
    let keep_off_rim = model != Model::Tension;
    let key = "crack.beams";
    let listed = count(0).array("").list("a list of [orientation, i, j] in whole numbers from 0");
    let Some(beams) = reader.optional(key, listed)? else {
        let longest = if keep_off_rim { nx - 2 } else { nx - 1 };
        let expected = format!("a whole number up to {longest}, to keep the notch off the rim");
        let length = reader.or("crack.length", count_within(expected, 0, longest), 1)?;
        let first = nx / 2 - length / 2;
        if keep_off_rim && first + length == nx {
            return Err(reader.error("crack.length", "reaches the rim; shorten the notch"));
        }
        return Ok((first..first + length).map(|i| [1, i, (ny - 1) / 2]).collect());
    };
    if reader.has("crack.length") {
        return Err(reader.error(key, "stands instead of `crack.length`; give only one of them"));
    }
    let mut seen = HashSet::new();
    for &beam in &beams {
        let [orientation, i, j] = beam;
        let fault = if orientation > 1 {
            "whose orientation is neither 0 (horizontal) nor 1 (vertical)".to_owned()
        } else if i >= nx || j >= ny {
            format!("which is outside the lattice; keep i below {nx} and j below {ny}")
        } else if boundary[orientation] != Boundary::Periodic
            && [i == nx - 1, j == ny - 1][orientation]
        {
            "which is outside the lattice, since only a periodic axis wraps round".to_owned()
        } else if keep_off_rim && (i == nx - 1 || j == ny - 1 || [j, i][orientation] == 0) {
            "which is on the rim; move it inwards".to_owned()
        } else if !seen.insert(beam) {
            "which is listed twice; remove one".to_owned()
        } else {
            continue;
        };
        return Err(reader.error(key, &format!("holds {beam:?}, {fault}")));
    }
    Ok(beams)
}

fn growth(reader: &mut Reader, model: Model) -> Result<(Rule, Candidates, bool)> {
    const RULES: &[(&str, Option<Rule>)] = &[
        ("weakest", Some(Rule::Weakest)),
        ("overstressed", Some(Rule::Overstressed)),
        ("random", None),
    ];
    const CANDIDATES: &[(&str, Candidates)] =
        &[("surface", Candidates::Surface), ("all", Candidates::All)];
    let threshold_rule = reader.or("growth.rule", choice(RULES), "weakest")?;
    let eta = reader.or("growth.eta", not_negative(), 1.0)?;
    if threshold_rule.is_some() && eta != 1.0 {
        reader.unused("growth.eta", "unless `growth.rule` is \"random\"");
    }
    let candidates = reader.or("growth.candidates", choice(CANDIDATES), "surface")?;
    if candidates == Candidates::All && model.has_flow() {
        let complaint = "can be \"all\" only for `tension` and `impermeable`; use \"surface\"";
        return Err(reader.error("growth.candidates", complaint));
    }
    let compression = reader.or("growth.compression", flag(), false)?;
    if compression && !model.has_elasticity() {
        reader.unused("growth.compression", "in this model");
    }
    Ok((threshold_rule.unwrap_or(Rule::Random { eta }), candidates, compression))
}

fn injection(reader: &mut Reader, model: Model, rule: Rule) -> Result<Option<Injection>> {
    type Build = fn(f64, f64) -> Stepping;
    const STEPPINGS: &[(&str, Build)] = &[
        ("event", |_, _| Stepping::Event),
        ("fixed", |dt, _| Stepping::Fixed { dt }),
        ("adaptive", |dt, dt_growth| Stepping::Adaptive { dt, dt_growth }),
    ];
    if !reader.has_section("injection") {
        let complaint = "\"overstressed\" needs injection; set `injection.rate` or use \"weakest\"";
        return match rule {
            Rule::Overstressed => Err(reader.error("growth.rule", complaint)),
            _ => Ok(None),
        };
    }
    if !matches!(model, Model::Impermeable | Model::Permeable) {
        let complaint = "applies only to `impermeable` and `permeable`; remove [injection]";
        return Err(reader.error("injection.rate", complaint));
    }
    if matches!(rule, Rule::Random { .. }) {
        let complaint = "\"random\" takes no injection; remove [injection] or use another rule";
        return Err(reader.error("growth.rule", complaint));
    }
    let rate = reader.required("injection.rate", positive())?;
    let build = reader.or("injection.stepping", choice(STEPPINGS), "event")?;
    let dt = reader.or("injection.dt", positive(), 1.0)?;
    let growing = real("a number of at least 1", |factor| factor >= 1.0);
    let dt_growth = reader.or("injection.dt_growth", growing, DT_GROWTH)?;
    let stepping = build(dt, dt_growth);
    if stepping == Stepping::Event && dt != 1.0 {
        reader.unused("injection.dt", "with `event` stepping");
    }
    if !matches!(stepping, Stepping::Adaptive { .. }) && dt_growth != DT_GROWTH {
        reader.unused("injection.dt_growth", "unless `injection.stepping` is \"adaptive\"");
    }
    Ok(Some(Injection { rate, stepping }))
}

/// `unused` says why the property has no effect on this run, if it has none.
fn distribution(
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
            let file = reader.path(&key("file"))?;
            let column = reader.optional(&key("column"), text())?;
            Distribution::Samples(samples::load(group, &place, &file, column.as_deref())?.into())
        }
        _ => {
            let map = Map { file: reader.path(&key("file"))?, property, size, place };
            group.on_root(|| map.check_layout())?;
            Distribution::Map(map)
        }
    };
    if let Some(reason) = unused.filter(|_| distribution.constant() != Some(1.0)) {
        reader.unused(&key(if name == "constant" { "mean" } else { "distribution" }), reason);
    }
    Ok(distribution)
}

fn solver(reader: &mut Reader, [nx, ny]: [usize; 2]) -> Result<SolverSettings> {
    const PRECONDITIONERS: &[(&str, Preconditioner)] =
        &[("green", Preconditioner::Green), ("jacobi", Preconditioner::Jacobi)];
    const BULKS: &[(&str, Bulk)] =
        &[("auto", Bulk::Auto), ("always", Bulk::Always), ("never", Bulk::Never)];
    let fraction = real("a number between 0 and 1", |number| number > 0.0 && number < 1.0);
    let settings = SolverSettings {
        preconditioner: reader.or("solver.preconditioner", choice(PRECONDITIONERS), "green")?,
        tolerance: reader.or("solver.tolerance", fraction, 1e-9)?,
        bulk: reader.or("solver.bulk", choice(BULKS), "auto")?,
        max_iterations: reader
            .optional("solver.max_iterations", count(1))?
            .unwrap_or(ITERATIONS_PER_SIDE * nx.max(ny)),
        factor_megabytes: reader.optional("solver.factor_megabytes", not_negative())?,
    };
    if settings.preconditioner == Preconditioner::Jacobi {
        reader.unused("solver.factor_megabytes", "with the `jacobi` preconditioner");
    }
    Ok(settings)
}

/// `auto` means `always` where the bulk cannot be skipped.
fn bulk(reader: &Reader, input: &Input) -> Result<Bulk> {
    let model = input.model;
    let needs = [
        (
            !model.has_elasticity() || input.has_uniform_beams(),
            "a constant `stiffness`, which is 1 if there are grips",
        ),
        (!model.has_flow() || input.permeability.constant().is_some(), "a constant `permeability`"),
        // Grips give the beams a larger torus than the pressure's, so no one table joins the two.
        (
            model != Model::Permeable || !input.boundary.contains(&Boundary::Clamped),
            "a `permeable` lattice without a clamped axis",
        ),
        (input.candidates == Candidates::Surface, "`growth.candidates = \"surface\"`"),
        (
            input.solver.preconditioner == Preconditioner::Green,
            "`solver.preconditioner = \"green\"`",
        ),
        (
            input.solver.bulk != Bulk::Never || input.fields == Fields::None,
            "`output.fields = \"none\"`",
        ),
    ];
    match (needs.iter().find(|(met, _)| !met), input.solver.bulk) {
        (None, bulk) => Ok(bulk),
        (Some((_, need)), Bulk::Never) => Err(reader
            .error("solver.bulk", &format!("= \"never\" needs {need}; otherwise use \"auto\""))),
        (Some(_), _) => Ok(Bulk::Always),
    }
}

fn fields(reader: &mut Reader) -> Result<Fields> {
    const WORDS: &[(&str, Fields)] = &[("last", Fields::Last), ("none", Fields::None)];
    reader.or("output.fields", choice(WORDS).or(count(1).map(Fields::Every)), "last")
}
