//! `[growth]` and `[injection]`.

use crate::case::{Candidates, Injection, Loading, Model, Needs, Rule, Stepping};
use crate::error::Result;
use crate::growth::RULES;
use crate::input::kinds::{choice, flag, not_negative, positive, real};
use crate::input::reader::Reader;

/// 2^0.1: ten quiet steps double dt.
const DT_GROWTH: f64 = 1.071_773_462_536_293_1;

pub fn growth(reader: &mut Reader, model: Model) -> Result<(Rule, f64, Candidates, bool)> {
    const CANDIDATES: &[(&str, Candidates)] =
        &[("surface", Candidates::Surface), ("all", Candidates::All)];
    let rules: Vec<_> = RULES.iter().map(|rule| (rule.facts.name, rule.facts)).collect();
    let rule = reader.or("growth.rule", choice(&rules), rules[0].0)?;
    let eta = reader.or("growth.eta", not_negative(), 1.0)?;
    if rule.uses_strength() && eta != 1.0 {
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
    Ok((rule, eta, candidates, compression))
}

pub fn loading(reader: &mut Reader, model: Model, rule: Rule) -> Result<Loading> {
    type Build = fn(f64, f64) -> Stepping;
    const STEPPINGS: &[(&str, Build)] = &[
        ("event", |_, _| Stepping::Event),
        ("fixed", |dt, _| Stepping::Fixed { dt }),
        ("adaptive", |dt, dt_growth| Stepping::Adaptive { dt, dt_growth }),
    ];
    if !reader.has_section("injection") {
        let complaint =
            format!("\"{}\" needs injection; set `injection.rate` or use \"weakest\"", rule.name);
        return match rule.needs {
            Needs::Injection => Err(reader.error("growth.rule", &complaint)),
            Needs::Threshold => Ok(Loading::Critical),
            Needs::UnitLoad => Ok(Loading::Unit),
        };
    }
    if !model.holds_fluid() {
        let complaint = "applies only to `impermeable` and `permeable`; remove [injection]";
        return Err(reader.error("injection.rate", complaint));
    }
    if rule.needs == Needs::UnitLoad {
        let complaint =
            format!("\"{}\" takes no injection; remove [injection] or use another rule", rule.name);
        return Err(reader.error("growth.rule", &complaint));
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
    Ok(Loading::Injection(Injection { rate, stepping }))
}
